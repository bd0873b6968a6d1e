"""Martini (as printed) and Lotka-Volterra as one would first write them in numba."""

import numba
import numpy as np

EMPTY, PREY, PREDATOR = 0, 1, 2
#: In order round a hexagon, so that each is adjacent to the next.
HEXAGON = np.array([(0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1), (1, 0)])
SQUARE = np.array([(0, 1), (-1, 0), (0, -1), (1, 0)])


@numba.njit
def _crowd(size: int, seed: int) -> np.ndarray:
    np.random.seed(seed)
    kind = np.zeros((size, size), np.int8)
    for i, j in np.ndindex(size, size):
        u = np.random.random()
        kind[i, j] = PREY if u < 0.3 else PREDATOR if u < 0.6 else EMPTY
    return kind


@numba.njit
def martini(
    size: int, steps: int, birth: float, kill: float, death: float, seed: int
) -> np.ndarray:
    kind, counts = _crowd(size, seed), np.zeros((steps, 2))
    for step in range(steps):
        old = kind.copy()
        for i, j in np.ndindex(size, size):
            if old[i, j] == PREDATOR and np.random.random() < death:
                kind[i, j] = EMPTY
            elif old[i, j] == PREY:
                d = np.random.randint(6)
                a, b = (i + HEXAGON[d, 0]) % size, (j + HEXAGON[d, 1]) % size
                if old[a, b] == EMPTY and np.random.random() < birth:
                    kind[a, b] = PREY
                for d in range(6):
                    one = old[(i + HEXAGON[d, 0]) % size, (j + HEXAGON[d, 1]) % size]
                    two = old[(i + HEXAGON[d - 1, 0]) % size, (j + HEXAGON[d - 1, 1]) % size]
                    if one == PREDATOR and two == PREDATOR and np.random.random() < kill:
                        kind[i, j] = PREDATOR
        counts[step] = (kind == PREY).sum(), (kind == PREDATOR).sum()
    return counts


@numba.njit
def lotka_volterra(
    size: int, steps: int, birth: float, kill: float, death: float, seed: int
) -> np.ndarray:
    kind, counts, pace = _crowd(size, seed), np.zeros((steps, 2)), max(birth, kill + death)
    for step in range(steps):
        for _ in range(np.random.poisson(pace * size * size)):
            i, j = np.random.randint(size), np.random.randint(size)
            if kind[i, j] == EMPTY:
                continue
            luck, d = pace * np.random.random(), np.random.randint(4)
            a, b = (i + SQUARE[d, 0]) % size, (j + SQUARE[d, 1]) % size
            if kind[i, j] == PREY:
                if kind[a, b] == EMPTY and luck < birth:
                    kind[a, b] = PREY
            elif luck < death:
                kind[i, j] = EMPTY
            elif kind[a, b] == PREY and luck < death + kill:
                kind[a, b] = PREDATOR
        counts[step] = (kind == PREY).sum(), (kind == PREDATOR).sum()
    return counts
