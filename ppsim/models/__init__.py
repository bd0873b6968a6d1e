"""The rules and kernels of the five sources, and models that are a list of reactions.
A model knows its parameters and its rules, and nothing of plots, files or workers.
"""
