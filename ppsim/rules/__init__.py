"""A user's rule, in plain Python, in the place of a model's own.
`world` is what a rule sees, `compiler` makes it fast, and `ruled` makes a model of it.
"""
