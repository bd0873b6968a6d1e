"""From numbers to verdicts: a claim, the evidence that it may ask for, and the table of verdicts.
What a particular paper states belongs in `sources`.
"""
