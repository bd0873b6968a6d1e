"""Martini (hexagonal, all pairs, no prey death) in vectorised NumPy."""

import numpy as np

STEPS = [(0, -1), (0, 1), (-1, 0), (1, 0), (-1, 1), (1, -1)]


def run(
    size: int,
    steps: int,
    prey_birth: float,
    predator_birth: float,
    predator_death: float,
    seed: int,
) -> np.ndarray:
    """Prey and predators after each step."""
    rng = np.random.default_rng(seed)
    shape = (size, size)
    start = rng.random(shape)
    prey, predators = start < 0.01, start > 0.95
    m = np.arange(7)
    conversion = 1 - (1 - predator_birth) ** (m * (m - 1) // 2)
    series = np.zeros((steps, 2))
    for step in range(steps):
        direction = rng.integers(6, size=shape, dtype=np.uint8)
        parents = prey & (rng.random(shape) < prey_birth)
        seeded, around = np.zeros(shape, bool), np.zeros(shape, np.uint8)
        for number, shift in enumerate(STEPS):
            seeded |= np.roll(parents & (direction == number), shift, (0, 1))
            around += np.roll(predators, shift, (0, 1))
        fate = rng.random(shape)
        born, eaten = seeded & ~prey & ~predators, prey & (fate < conversion[around])
        prey = prey & ~eaten | born
        predators = predators & (fate >= predator_death) | eaten
        series[step] = np.count_nonzero(prey), np.count_nonzero(predators)
    return series
