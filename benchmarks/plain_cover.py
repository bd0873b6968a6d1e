"""Cover (with scattered trees) as one would first write it in numba."""

import numba
import numpy as np

RABBIT, WOLF = 0, 1
ROW_STEP = np.array([0, 0, -1, 1, -1, -1, 1, 1])
COLUMN_STEP = np.array([-1, 1, 0, 0, -1, 1, -1, 1])
FULL, TO_BREED, AT_BIRTH = 6, 2, 2


@numba.njit
def _sample(size: int, density: float) -> np.ndarray:
    return np.random.permutation(size * size).reshape(size, size) < round(density * size * size)


@numba.njit
def _start(
    size: int, prey: float, predators: float, cover: float, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    np.random.seed(seed)
    trees = _sample(size, cover)
    food = np.zeros((2, size, size), np.int32)
    food[RABBIT], food[WOLF] = FULL * _sample(size, prey), FULL * _sample(size, predators)
    return trees, food


@numba.njit
def run(
    size: int, steps: int, prey: float, predators: float, cover: float, litter: int, seed: int
) -> np.ndarray:
    """Rabbits and wolves after each step, under the reading reconstructed."""
    trees, food = _start(size, prey, predators, cover, seed)
    newborn = np.zeros((2, size, size), np.bool_)
    series = np.zeros((steps, 2))
    animals = int(np.count_nonzero(food))
    for step in range(steps):
        for _ in range(animals):
            row, column = np.random.randint(size), np.random.randint(size)
            while food[RABBIT, row, column] == 0 and food[WOLF, row, column] == 0:
                row, column = np.random.randint(size), np.random.randint(size)
            for s in range(2):
                if food[s, row, column] == 0:
                    continue
                d = np.random.randint(8)
                i, j = (row + ROW_STEP[d]) % size, (column + COLUMN_STEP[d]) % size
                if food[s, i, j] == 0:
                    food[s, i, j], newborn[s, i, j] = food[s, row, column], newborn[s, row, column]
                    food[s, row, column] = 0
                if trees[i, j]:
                    continue
                if s == RABBIT:
                    food[s, i, j] += 1
                elif food[RABBIT, i, j] > 0:
                    food[RABBIT, i, j] = 0
                    food[s, i, j] += 1
                if food[s, i, j] < TO_BREED or newborn[s, i, j]:
                    continue
                for d in range(4):
                    a, b = (i + ROW_STEP[d]) % size, (j + COLUMN_STEP[d]) % size
                    if food[s, a, b] >= TO_BREED and not trees[a, b]:
                        break
                else:
                    continue
                for _ in range(litter):
                    d = np.random.randint(8)
                    a, b = (i + ROW_STEP[d]) % size, (j + COLUMN_STEP[d]) % size
                    if food[s, a, b] == 0:
                        food[s, a, b], newborn[s, a, b] = AT_BIRTH, True
        for s, i, j in np.ndindex(food.shape):
            if food[s, i, j] > 0:
                food[s, i, j] -= 1
                newborn[s, i, j] = False
                series[step, s] += food[s, i, j] > 0
        animals = int(series[step].sum())
        if animals == 0:
            break
    return series


@numba.njit
def run_reacts_first(
    size: int, steps: int, prey: float, predators: float, cover: float, litter: int, seed: int
) -> np.ndarray:
    """The same, under the reading reacts_first."""
    trees, food = _start(size, prey, predators, cover, seed)
    series, directions = np.zeros((steps, 2)), np.arange(8)
    animals = int(np.count_nonzero(food))
    for step in range(steps):
        picks = 0
        while picks < animals:
            i, j = np.random.randint(size), np.random.randint(size)
            has_rabbit, has_wolf = food[RABBIT, i, j] > 0, food[WOLF, i, j] > 0
            if not (has_rabbit or has_wolf):
                continue
            picks += 1
            s = WOLF if has_wolf else RABBIT
            if not trees[i, j]:
                if has_rabbit:
                    food[s, i, j] = min(FULL, food[s, i, j] + 1)
                    if has_wolf:
                        food[RABBIT, i, j] = 0
                        animals -= 1
                partner = False
                for d in range(8 if food[s, i, j] > TO_BREED else 0):
                    if food[s, (i + ROW_STEP[d]) % size, (j + COLUMN_STEP[d]) % size]:
                        partner = True
                        break
                for n in range(litter if partner else 0):
                    other = np.random.randint(n, 8)
                    d = directions[other]
                    directions[other], directions[n] = directions[n], d
                    a, b = (i + ROW_STEP[d]) % size, (j + COLUMN_STEP[d]) % size
                    if food[s, a, b] == 0:
                        food[s, a, b] = AT_BIRTH
                        animals += 1
            s, d = RABBIT if has_rabbit else WOLF, np.random.randint(4)
            a, b = (i + ROW_STEP[d]) % size, (j + COLUMN_STEP[d]) % size
            if food[s, a, b] == 0:
                food[s, a, b], food[s, i, j] = food[s, i, j], 0
        for s, i, j in np.ndindex(food.shape):
            if food[s, i, j] > 0:
                food[s, i, j] -= 1
                series[step, s] += food[s, i, j] > 0
        animals = int(series[step].sum())
    return series
