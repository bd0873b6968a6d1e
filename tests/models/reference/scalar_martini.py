"""Martini with a kernel that goes site by site. A seed gives the same run."""

import numpy as np

import ppsim
from ppsim import EMPTY, PREDATOR, PREY
from ppsim.core.compiling import helper, kernel
from ppsim.core.lattice import Lattice, Torus, neighbour, torus
from ppsim.core.primitives import choose, draw, get, put
from ppsim.models.martini import NEIGHBOURS

_HALF = 32
_ONE = 2**_HALF


class ScalarMartini(ppsim.Martini):
    def advance(self, state: Lattice, rng: np.random.Generator, rows: np.ndarray) -> None:
        death = self.prey_death if self.parameters["dead_prey"] == "removed" else 0.0
        # A site's fate: it empties under `dies`, else it becomes a predator under `changes`.
        dies = np.array([0, death, self.predator_death])
        spared = np.cumprod([1.0] + [1 - self.predator_birth] * 28)[self.pair_counts()]
        changes = np.zeros((3, 256))
        changes[PREY, : len(spared)] = 1 - (1 - death) * spared
        dies, changes = (np.rint(_ONE * p).astype(np.int64).ravel() for p in (dies, changes))
        framed = np.zeros((self.size + 2, self.size + 2), np.uint8)
        patterns, seeded = np.zeros((2, self.size**2), np.uint8)
        space = torus(self.size, NEIGHBOURS[self.lattice])
        state.stream = _run(
            state.cells.ravel(), framed, patterns, seeded, space, NEIGHBOURS[self.lattice],
            dies, changes, round(_ONE * self.prey_birth), state.stream, rows,
        )  # fmt: skip


@helper
def _find_predators(
    cells: np.ndarray, framed: np.ndarray, steps: np.ndarray, patterns: np.ndarray
) -> None:
    """Give each site the pattern of predators around it, in loops that vectorise."""
    size = len(framed) - 2
    for i in range(size + 2):
        source, copy = cells[(i - 1) % size * size :], framed[i, 1:]
        for j in range(size):
            copy[j] = source[j] == PREDATOR
        framed[i, 0], framed[i, size + 1] = copy[size - 1], copy[0]
    patterns[:] = 0
    for direction in range(len(steps)):
        bit = np.uint8(1 << direction)
        for i in range(size):
            around = framed[i + 1 + steps[direction, 0], 1 + steps[direction, 1] :]
            pattern = patterns[i * size :]
            for j in range(size):
                pattern[j] |= bit if around[j] else np.uint8(0)


@kernel
def _run(
    cells: np.ndarray, framed: np.ndarray, patterns: np.ndarray, seeded: np.ndarray,
    space: Torus, steps: np.ndarray, dies: np.ndarray, changes: np.ndarray, birth: int,
    stream: int, rows: np.ndarray,
) -> int:  # fmt: skip
    was_empty = 4  # marks the sites that can take a newborn in this step
    prey, predators = _census(cells)
    for row in rows:
        frozen = prey + predators == 0 or (prey == cells.size and dies[PREY] == 0)
        if not frozen:
            _find_predators(cells, framed, steps, patterns)
            for site in range(cells.size):
                stream, bits = draw(stream)
                kind = get(cells, site)
                # The whole part of the product is a direction, and its fraction a fresh number.
                attempt = (bits >> _HALF & (_ONE - 1)) * len(steps)
                nest = neighbour(space, site, attempt >> _HALF)
                breeds = (kind == PREY) & (attempt & (_ONE - 1) < birth)
                put(seeded, nest, get(seeded, nest) | breeds)
                fate = bits & (_ONE - 1)
                eaten = fate < get(changes, 256 * kind + get(patterns, site))
                after = choose(fate < get(dies, kind), EMPTY, choose(eaten, PREDATOR, kind))
                put(cells, site, choose(kind == EMPTY, was_empty, after))
            for site in range(cells.size):
                cells[site] = seeded[site] if cells[site] == was_empty else cells[site]
                seeded[site] = EMPTY
            prey, predators = _census(cells)
        row[0], row[1] = prey / cells.size, predators / cells.size
    return stream


@helper
def _census(cells: np.ndarray) -> tuple[int, int]:
    prey = predators = 0
    for site in range(cells.size):
        prey += cells[site] == PREY
        predators += cells[site] == PREDATOR
    return prey, predators
