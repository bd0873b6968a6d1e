"""Brockmann's "Lotka Martini": it takes two predators to turn a prey into a third."""

import itertools
from functools import cache

import numpy as np

from .base import EMPTY, PREDATOR, PREY, Model
from .jit import helper, kernel
from .lattice import MOORE, PeriodicLattice, Torus, neighbour, new_stream, scatter, torus
from .parameters import check_room, initial_state, lattice_size, parameter, probability, switch
from .primitives import choose, draw, get, put
from .starts import GivenStart

# Hexagons are stored as a rhombus, in which each row lies half a site right of the one above.
NEIGHBOURS = {
    "hexagonal": np.array([(0, -1), (0, 1), (-1, 0), (1, 0), (-1, 1), (1, -1)]),
    "square": MOORE,
}
_HALF = 32  # a site's draw is two numbers of 32 bits: its fate, and its try at a birth
_ONE = 2**_HALF


class Martini(GivenStart, Model):
    """The reactions X + ∅ → 2X, X → ∅, 2Y + X → 3Y and Y → ∅, on a periodic lattice.

    In a hexagonal snapshot the odd rows lie half a site to the right.
    """

    size: int = lattice_size(105)
    lattice: str = parameter(
        "hexagonal", "six neighbours, or eight", choices=tuple(NEIGHBOURS), restart=True
    )
    prey_birth: float = probability(0.6, "prey birth rate, X + ∅ → 2X")
    prey_death: float = probability(0.0, "prey death rate, X → ∅", slider=(0, 0.1))
    predator_birth: float = probability(0.26, "predator birth rate, 2Y + X → 3Y", slider=(0, 0.5))
    predator_death: float = probability(0.1, "predator death rate, Y → ∅", slider=(0, 0.5))
    initial_prey: float = probability(0.01, "prey density at the start", restart=True)
    initial_predators: float = probability(0.05, "predator density at the start", restart=True)
    initial_state: str | np.ndarray = initial_state()
    rules: str = parameter("as_printed", "the reading of the source")
    pairs: str | None = switch("adjacent", "all", doc="which two neighbours of a prey are a pair")
    dead_prey: str | None = switch("removed", "restored", doc="whether prey death has an effect")

    revision = 1
    readings = {
        "as_printed": {"pairs": "adjacent", "dead_prey": "removed"},
        "reconstructed": {"pairs": "all", "dead_prey": "restored"},
    }
    presets = {
        "As the text has it": {},
        "As the program runs": {"rules": "reconstructed"},
        "Faster prey": {"rules": "reconstructed", "prey_birth": 0.9},
        "Square lattice": {"rules": "reconstructed", "lattice": "square", "size": 201},
        "A crowded start": {"initial_prey": 0.3, "initial_predators": 0.3},
    }

    @property
    def geometry(self) -> str:
        return self.lattice

    def validate(self) -> None:
        check_room(initial_prey=self.initial_prey, initial_predators=self.initial_predators)
        self.check_state((EMPTY, PREY, PREDATOR), square=True)

    def pair_counts(self) -> np.ndarray:
        """q for each pattern of predators around a prey. Bit d stands for neighbour d."""
        return _pair_counts(self.lattice, self.parameters["pairs"])

    def start(self, rng: np.random.Generator) -> PeriodicLattice:
        if self.given_state is None:
            cells = scatter(rng, self.size, self.initial_prey, self.initial_predators)
        else:
            cells = self._slide_rows(self.given_state, -1)
        return PeriodicLattice(cells, new_stream(rng), torus(self.size, NEIGHBOURS[self.lattice]))

    def _slide_rows(self, array: np.ndarray, sense: int) -> np.ndarray:
        """Between the stored rhombus and the rectangle that is shown."""
        if self.lattice == "square":
            return array.copy()
        return np.array([np.roll(row, sense * (number // 2)) for number, row in enumerate(array)])

    def snapshot(self, state: PeriodicLattice) -> np.ndarray:
        return self._slide_rows(state.cells, +1)

    def paint(self, state: PeriodicLattice, where: np.ndarray, brush: int) -> None:
        state.cells[self._slide_rows(where, -1)] = brush

    def advance(self, state: PeriodicLattice, rng: np.random.Generator, rows: np.ndarray) -> None:
        death = self.prey_death if self.parameters["dead_prey"] == "removed" else 0.0
        # A site's fate: it empties under `dies`, else it becomes a predator under `changes`.
        dies = np.array([0, death, self.predator_death])
        spared = np.cumprod([1.0] + [1 - self.predator_birth] * 28)[self.pair_counts()]
        changes = np.zeros((3, 256))
        changes[PREY, : len(spared)] = 1 - (1 - death) * spared
        dies, changes = (np.rint(_ONE * p).astype(np.int64).ravel() for p in (dies, changes))
        framed = np.zeros((self.size + 2, self.size + 2), np.uint8)
        patterns, seeded = np.zeros((2, self.size**2), np.uint8)
        state.stream = _run(
            state.cells.ravel(), framed, patterns, seeded, state.space, NEIGHBOURS[self.lattice],
            dies, changes, round(_ONE * self.prey_birth), state.stream, rows,
        )  # fmt: skip


@cache
def _pair_counts(lattice: str, pairs: str) -> np.ndarray:
    steps = NEIGHBOURS[lattice]
    patterns = np.arange(2 ** len(steps))
    counts = np.zeros_like(patterns)
    for a, b in itertools.combinations(range(len(steps)), 2):
        if pairs == "all" or (steps[a] - steps[b]).tolist() in steps.tolist():
            counts += patterns >> a & patterns >> b & 1
    counts.flags.writeable = False
    return counts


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
