"""The models. Each knows its parameters and rules, and nothing of plots, files or workers."""
