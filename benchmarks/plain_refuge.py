"""Refuge (at its defaults) as one would first write it in numba."""

import numba
import numpy as np

RABBIT, WOLF, NOBODY = 0, 1, -1
ROW_STEP = np.array([0, 0, -1, 1, -1, -1, 1, 1])
COLUMN_STEP = np.array([-1, 1, 0, 0, -1, 1, -1, 1])
HEALTH, FEEDING, GROWTH, BIRTH, START = 5, 0.2, 0.2, 0.8, 0.3


@numba.njit
def _start(size: int, refuge_density: float, seed: int) -> tuple[np.ndarray, ...]:
    np.random.seed(seed)
    ground = np.random.random((size, size))
    refuge, grass = ground < refuge_density, np.random.random((size, size)) < START
    health = np.empty((2, size, size), np.int32)
    health[RABBIT] = np.where(np.random.random((size, size)) < START, HEALTH, NOBODY)
    health[WOLF] = np.where(ground > 1 - START, HEALTH, NOBODY)
    return refuge, grass, health


@numba.njit
def _spread(grass: np.ndarray) -> None:
    before, size = grass.copy(), len(grass)
    for i, j in np.ndindex(size, size):
        if before[i, j]:
            for d in range(4):
                a, b = (i + ROW_STEP[d]) % size, (j + COLUMN_STEP[d]) % size
                if not grass[a, b] and np.random.random() < GROWTH:
                    grass[a, b] = True


@numba.njit
def run(size: int, steps: int, will: float, refuge_density: float, seed: int) -> np.ndarray:
    """Rabbits, wolves and grass after each step, under lush. `will` is H_w, H_r and E."""
    refuge, grass, health = _start(size, refuge_density, seed)
    free, food, safest, wolves = np.zeros((4, 8), np.int64)
    series = np.zeros((steps, 3))
    for step in range(steps):
        waiting = health >= 0
        animals = np.argwhere(waiting)
        for number in np.random.permutation(len(animals)):
            s, i, j = animals[number, 0], animals[number, 1], animals[number, 2]
            if not waiting[s, i, j]:
                continue
            waiting[s, i, j] = False
            n_free = n_food = n_wolves = 0
            for d in range(8):
                a, b = (i + ROW_STEP[d]) % size, (j + COLUMN_STEP[d]) % size
                if health[WOLF, a, b] >= 0:
                    wolves[n_wolves] = d
                    n_wolves += 1
                if health[s, a, b] < 0 and not (s == WOLF and refuge[a, b]):
                    free[n_free] = d
                    n_free += 1
                    if health[RABBIT, a, b] >= 0 if s == WOLF else grass[a, b]:
                        food[n_food] = d
                        n_food += 1
            a, b = i, j
            if n_free:
                threatened = s == RABBIT and (n_wolves > 0 or health[WOLF, i, j] >= 0)
                if threatened and np.random.random() < will:
                    least, n_safest = 9, 0
                    for d in free[:n_free]:
                        danger = 0
                        if not refuge[(i + ROW_STEP[d]) % size, (j + COLUMN_STEP[d]) % size]:
                            for w in wolves[:n_wolves]:
                                down = abs(ROW_STEP[d] - ROW_STEP[w])
                                danger += max(down, abs(COLUMN_STEP[d] - COLUMN_STEP[w])) <= 1
                        if danger < least:
                            least, n_safest = danger, 0
                        if danger == least:
                            safest[n_safest] = d
                            n_safest += 1
                    d = safest[np.random.randint(n_safest)]
                elif n_food and np.random.random() < will:
                    d = food[np.random.randint(n_food)]
                else:
                    d = free[np.random.randint(n_free)]
                a, b = (i + ROW_STEP[d]) % size, (j + COLUMN_STEP[d]) % size
            left = health[s, i, j] - 1
            health[s, i, j] = NOBODY
            meets = health[RABBIT, a, b] >= 0 if s == WOLF else grass[a, b]
            if meets and np.random.random() < FEEDING:
                left = HEALTH
                if s == WOLF:
                    health[RABBIT, a, b], waiting[RABBIT, a, b] = NOBODY, False
                else:
                    grass[a, b] = False
                if np.random.random() < BIRTH:
                    health[s, i, j] = HEALTH
            health[s, a, b] = left
        _spread(grass)
        series[step] = (health[RABBIT] >= 0).sum(), (health[WOLF] >= 0).sum(), grass.sum()
    return series


@numba.njit
def run_together(
    size: int, steps: int, will: float, refuge_density: float, seed: int
) -> np.ndarray:
    """The same, under the reading together."""
    refuge, grass, health = _start(size, refuge_density, seed)
    free, food, safe = np.zeros((3, 8), np.int64)
    series = np.zeros((steps, 3))
    for step in range(steps):
        animals = np.argwhere(health >= 0)
        for number in np.random.permutation(len(animals)):
            s, i, j = animals[number, 0], animals[number, 1], animals[number, 2]
            n_free = n_food = n_safe = 0
            threatened = health[WOLF, i, j] >= 0
            for d in range(8):
                a, b = (i + ROW_STEP[d]) % size, (j + COLUMN_STEP[d]) % size
                threatened |= health[WOLF, a, b] >= 0
                if health[s, a, b] < 0 and not (s == WOLF and refuge[a, b]):
                    free[n_free] = d
                    n_free += 1
                    if health[RABBIT, a, b] >= 0 if s == WOLF else grass[a, b]:
                        food[n_food] = d
                        n_food += 1
                    if health[WOLF, a, b] < 0:
                        safe[n_safe] = d
                        n_safe += 1
            if n_free:
                if s == RABBIT and threatened and np.random.random() < will:
                    d = (
                        safe[np.random.randint(n_safe)]
                        if n_safe
                        else free[np.random.randint(n_free)]
                    )
                elif n_food and np.random.random() < will:
                    d = food[np.random.randint(n_food)]
                else:
                    d = free[np.random.randint(n_free)]
                a, b = (i + ROW_STEP[d]) % size, (j + COLUMN_STEP[d]) % size
                health[s, a, b], health[s, i, j] = health[s, i, j], NOBODY
        spared = np.zeros((2, size, size), np.bool_)
        for s in (WOLF, RABBIT):
            eaters = np.argwhere((health[s] >= 0) & (health[RABBIT] >= 0 if s == WOLF else grass))
            for number in np.random.permutation(len(eaters)):
                i, j = eaters[number, 0], eaters[number, 1]
                if np.random.random() >= FEEDING:
                    continue
                if s == WOLF:
                    health[RABBIT, i, j] = NOBODY
                else:
                    grass[i, j] = False
                health[s, i, j], spared[s, i, j], n_free = HEALTH, True, 0
                for d in range(8):
                    a, b = (i + ROW_STEP[d]) % size, (j + COLUMN_STEP[d]) % size
                    if health[s, a, b] < 0 and not (s == WOLF and refuge[a, b]):
                        free[n_free] = d
                        n_free += 1
                if n_free and np.random.random() < BIRTH:
                    d = free[np.random.randint(n_free)]
                    a, b = (i + ROW_STEP[d]) % size, (j + COLUMN_STEP[d]) % size
                    health[s, a, b], spared[s, a, b] = HEALTH, True
        for s, i, j in np.ndindex(health.shape):
            if health[s, i, j] >= 0 and not spared[s, i, j]:
                health[s, i, j] -= 1
        _spread(grass)
        series[step] = (health[RABBIT] >= 0).sum(), (health[WOLF] >= 0).sum(), grass.sum()
    return series
