"""Hunting (reconstructed) as one would first write it in numba: 2-D arrays and np.random."""

import numba
import numpy as np

EMPTY, PREY, PREDATOR = 0, 1, 2
ROW_STEP = np.array([-1, -1, -1, 0, 0, 1, 1, 1])
COLUMN_STEP = np.array([-1, 0, 1, -1, 1, -1, 0, 1])


@numba.njit
def run(size: int, steps: int, n: int, k: float, f: int, litter: int, seed: int) -> np.ndarray:
    """Prey, predators, their births, total age, steps walked and kills, for each step."""
    np.random.seed(seed)
    kind = np.zeros((size, size), np.int8)
    reserve = np.full((size, size), f, np.int32)
    age = np.ones((size, size), np.int32)
    for i in range(size):
        for j in range(size):
            u = np.random.random()
            kind[i, j] = PREY if u < 0.2 else PREDATOR if u < 0.4 else EMPTY
    series = np.zeros((steps, 7))
    alive = np.count_nonzero(kind)
    for step in range(steps):
        prey_births = predator_births = walked = kills = 0
        for _ in range(alive):
            if alive == 0:
                break
            i, j = np.random.randint(size), np.random.randint(size)
            while kind[i, j] == EMPTY:
                i, j = np.random.randint(size), np.random.randint(size)
            species, breeds = kind[i, j], False
            if species == PREY:
                d = np.random.randint(8)
                a, b = i + ROW_STEP[d], j + COLUMN_STEP[d]
                if 0 <= a < size and 0 <= b < size:
                    if kind[a, b] == EMPTY:
                        kind[i, j], kind[a, b] = EMPTY, PREY
                        i, j, breeds = a, b, True
                    elif kind[a, b] == PREDATOR:
                        kind[i, j], reserve[a, b] = EMPTY, f
                        alive -= 1
            elif np.random.random() < 1 - reserve[i, j] / f:
                kind[i, j] = EMPTY
                alive -= 1
            else:
                for _ in range(n):
                    d = np.random.randint(8)
                    a, b = i + ROW_STEP[d], j + COLUMN_STEP[d]
                    if not (0 <= a < size and 0 <= b < size):
                        continue
                    killed = kind[a, b] == PREY and np.random.random() < k
                    if killed or kind[a, b] == EMPTY:
                        kind[i, j], kind[a, b] = EMPTY, PREDATOR
                        reserve[a, b], age[a, b] = reserve[i, j], age[i, j]
                        i, j = a, b
                        walked += 1
                        if killed:
                            reserve[i, j] = f
                            kills += 1
                            alive -= 1
                            break
                        breeds = age[i, j] >= f
            if breeds:
                for _ in range(litter):
                    d = np.random.randint(8)
                    a, b = i + ROW_STEP[d], j + COLUMN_STEP[d]
                    if 0 <= a < size and 0 <= b < size and kind[a, b] == EMPTY:
                        kind[a, b] = species
                        alive += 1
                        if species == PREY:
                            prey_births += 1
                        else:
                            reserve[a, b], age[a, b] = f, 0
                            predator_births += 1
        prey = predators = total_age = 0
        for i in range(size):
            for j in range(size):
                if kind[i, j] == PREY:
                    prey += 1
                elif kind[i, j] == PREDATOR:
                    predators += 1
                    reserve[i, j] -= 1
                    age[i, j] += 1
                    total_age += age[i, j]
        series[step] = prey, predators, prey_births, predator_births, total_age, walked, kills
    return series
