"""Each model's rules in slow, obvious Python. They share no code with the kernels.

`run(parameters, steps, seed)` returns the observables after each step.
"""

FOUR = [(0, -1), (0, 1), (-1, 0), (1, 0)]
EIGHT = FOUR + [(-1, -1), (-1, 1), (1, -1), (1, 1)]


def sites(size):
    return [(i, j) for i in range(size) for j in range(size)]


def wrap(site, step, size):
    return (site[0] + step[0]) % size, (site[1] + step[1]) % size
