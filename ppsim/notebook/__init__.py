"""What a notebook needs while it runs: its parameters, its runs, and its folder of results.
`Study` is the way in. Executing a notebook from outside belongs in `cli`.
"""
