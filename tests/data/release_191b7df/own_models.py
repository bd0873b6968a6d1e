"""A user's models, written against this release, with today's import paths."""

import numpy as np

import ppsim
from ppsim.analysis import estimates
from ppsim.core import lattice
from ppsim.core.compiling import kernel
from ppsim.core.lattice import MOORE, torus
from ppsim.core.primitives import ratio

SPACE = torus(6)


class Grazing(ppsim.ReactionModel):
    growth: float = ppsim.rate(0.2)
    grazing: float = ppsim.rate(1.0)
    predation: float = ppsim.rate(1.5)
    death: float = ppsim.rate(0.15)
    initial_grass: float = ppsim.parameter(0.2, low=0, high=1, restart=True)

    species = ["grass"]
    reactions = {
        "empty -> grass": "growth",
        "prey + grass -> prey + prey": "grazing",
        "predator + prey -> predator + predator": "predation",
        "prey -> empty": "death",
        "predator -> empty": "death",
    }


class Declared(Grazing):
    revision = 3


class Hopping(ppsim.LotkaVolterra):
    hop: float = ppsim.rate(0.5)
    reactions = ppsim.LotkaVolterra.reactions | {"prey + empty -> empty + prey": "hop"}


class Lottery(ppsim.Model):
    size: int = 6
    turnover: float = ppsim.parameter(0.1, low=0, high=1)

    def start(self, rng):
        return lattice.scatter(rng, self.size, 0.4, 0.4)

    def step(self, state, rng):
        donors = np.roll(state, MOORE[rng.integers(8)], (0, 1))
        np.copyto(state, donors, where=rng.random(state.shape) < self.turnover)

    def observe(self, state):
        prey = estimates.mean(state.ravel() == ppsim.PREY).value
        return [prey, share(int((state == ppsim.PREDATOR).sum()), len(SPACE.case))]


@kernel
def share(count, total):
    return ratio(count, total)


class Culled(ppsim.Hunting):
    def advance(self, state, rng, rows):
        for row in range(len(rows)):
            self.paint(state, rng.random((self.size, self.size)) < 0.01, ppsim.EMPTY)
            super().advance(state, rng, rows[row : row + 1])
