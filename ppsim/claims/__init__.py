"""From numbers to verdicts: a source and its claims, their evidence, and the table of verdicts.
What a particular paper states belongs in `sources`.
"""
