"""Brockmann's "Lotka Martini": it takes two predators to turn a prey into a third."""

import itertools
from functools import cache

import numpy as np

from ..core.lattice import HEXAGONAL, MOORE, Lattice, new_stream, scatter, slide_rows
from ..core.model import EMPTY, PREDATOR, PREY, Model
from ..core.parameters import (
    check_room,
    initial_state,
    lattice_size,
    parameter,
    probability,
    switch,
)
from ..core.starts import GivenStart
from ..rules.on_lattice import TakesLatticeRule
from .martini_kernel import make_rules, run

NEIGHBOURS = {"hexagonal": HEXAGONAL, "square": MOORE}


class Martini(TakesLatticeRule, GivenStart, Model):
    """Brockmann's "Lotka Martini", in which it takes two predators to turn a prey into a third.

    With X for a prey, Y for a predator and ∅ for an empty site, its reactions are X + ∅ → 2X,
    X → ∅, 2Y + X → 3Y and Y → ∅. The lattice is periodic. In a hexagonal snapshot the odd rows lie
    half a site to the right. That torus is a rhombus, so its top edge meets its bottom edge with a
    sideways shift. The defaults are those of the author's program, version 2.0.4.

    The manual's page "Models and readings" explains its readings and switches.

    Examples
    --------
    >>> import ppsim
    >>> ppsim.simulate(ppsim.Martini(size=30), steps=10, seed=1).snapshot.shape
    (30, 30)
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

    _shares_sites = False

    @property
    def _space(self) -> tuple[int, bool]:
        return len(NEIGHBOURS[self.lattice]), False

    @property
    def geometry(self) -> str:
        return self.lattice

    @property
    def overridden(self) -> dict[str, str]:
        is_built_in = type(self).advance is Martini.advance
        if is_built_in and self.parameters["dead_prey"] == "restored":
            return super().overridden | {"prey_death": "dead_prey"}
        return super().overridden

    def validate(self) -> None:
        check_room(initial_prey=self.initial_prey, initial_predators=self.initial_predators)
        self.check_state((EMPTY, PREY, PREDATOR), square=True)

    def pair_counts(self) -> np.ndarray:
        """Count the pairs of predators that threaten a prey, for each pattern of its neighbours.

        Returns
        -------
        ndarray
            The number of pairs, q, for each pattern. Bit d of the index is set if neighbour d is a
            predator.
        """
        return _pair_counts(self.lattice, self.parameters["pairs"])

    def start(self, rng: np.random.Generator) -> Lattice:
        if self.given_state is None:
            cells = scatter(rng, self.size, self.initial_prey, self.initial_predators)
        else:
            cells = self._slide_rows(self.given_state, -1)
        return Lattice(cells, new_stream(rng))

    def _slide_rows(self, array: np.ndarray, sense: int) -> np.ndarray:
        return array.copy() if self.lattice == "square" else slide_rows(array, sense)

    def snapshot(self, state: Lattice) -> np.ndarray:
        return self._slide_rows(state.cells, +1)

    def paint(self, state: Lattice, where: np.ndarray, brush: int) -> None:
        state.cells[self._slide_rows(where, -1)] = brush

    def advance(self, state: Lattice, rng: np.random.Generator, rows: np.ndarray) -> None:
        death = self.prey_death if self.parameters["dead_prey"] == "removed" else 0.0
        steps, counts_all = NEIGHBOURS[self.lattice], self.parameters["pairs"] == "all"
        offsets = steps @ np.array([self.size + 2, 1])
        # A prey's danger is its number of pairs or, if all pairs count, of predators around it.
        watched = [(d, d) for d in range(len(steps))] if counts_all else _adjacent(self.lattice)
        danger = np.arange(len(watched) + 1)
        pairs = danger * (danger - 1) // 2 if counts_all else danger
        spared = np.cumprod([1.0] + [1 - self.predator_birth] * pairs[-1])[pairs]
        rules = make_rules(self.prey_birth, self.predator_death, 1 - (1 - death) * spared)
        framed = np.zeros((5, self.size + 2, self.size + 2), np.uint8)
        framed[0, 1:-1, 1:-1] = state.cells
        state.stream = run(
            framed.reshape(5, -1), self.size + 2, np.empty(1024, np.int64), offsets,
            offsets[np.array(watched)], rules, state.stream, rows,
        )  # fmt: skip
        state.cells[:] = framed[0, 1:-1, 1:-1]


@cache
def _adjacent(lattice: str) -> list[tuple[int, int]]:
    """The pairs of directions that are neighbours of each other."""
    steps = NEIGHBOURS[lattice]
    pairs = itertools.combinations(range(len(steps)), 2)
    return [(a, b) for a, b in pairs if (steps[a] - steps[b]).tolist() in steps.tolist()]


@cache
def _pair_counts(lattice: str, pairs: str) -> np.ndarray:
    steps = NEIGHBOURS[lattice]
    patterns = np.arange(2 ** len(steps))
    counts = np.zeros_like(patterns)
    for a, b in itertools.combinations(range(len(steps)), 2):
        if pairs == "all" or (a, b) in _adjacent(lattice):
            counts += patterns >> a & patterns >> b & 1
    counts.flags.writeable = False
    return counts
