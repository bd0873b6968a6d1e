"""One run, many runs, and where they are kept.
Seeds, workers and the store belong here, and nothing that interprets a result.
"""
