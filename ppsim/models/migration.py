"""Banzon: predators and prey on a grid of patches, which send their excess to a neighbour."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.compiling import helper, kernel
from ..core.model import EMPTY, PREY, Model
from ..core.parameters import MAX_SIZE, initial_state, parameter, probability, switch
from ..rules.calling import call_rule
from ..rules.errors import RuleError
from ..rules.ruled import Ruled, TakesRule
from ..rules.sources import setup_of
from ..rules.trial import window

# Eq. 2 lets predators multiply without prey. A patch stops here, short of infinity and NaN.
CEILING = 1e100
ONE_ANIMAL = 0.5  # the source's tables round to whole animals
_CANDIDATES = ((0, -1), (0, 1), (-1, 0), (1, 0))  # left, right, up, down: the first wins a tie


def _amount(default: float, doc: str, symbol: str, slider: tuple[float, float], **more: Any) -> Any:
    return parameter(default, doc, symbol=symbol, slider=slider, **{"low": 0, "high": 1e12, **more})


def _side(doc: str) -> Any:
    return parameter(3, doc, low=1, high=MAX_SIZE, slider=(1, 30), restart=True)


class RuledPatches(Ruled):
    """A rule that changes the arrays of prey and predators in place."""

    rule_arguments = ("m", "prey", "predators")

    def _lacking(self: Any) -> dict[str, str]:
        return dict.fromkeys(self.observables[2:6], "its arrays do not show who moved")

    def validate(self: Any) -> None:
        if self.counters or self.tallies or setup_of(type(self)):
            raise ValueError("Migration's rule has two arrays, and no counters or tallies or setup")
        if "_made_from" in vars(type(self)) and self._made_from.observables:
            raise ValueError("Migration's rule has two arrays, and no further observables")
        super().validate()

    def observe(self, state: np.ndarray) -> Sequence[float]:
        return [*state.sum(axis=(1, 2)), *[np.nan] * 4, *(state > ONE_ANIMAL).sum(axis=(1, 2))]

    def advance(self, state: np.ndarray, rng: np.random.Generator, rows: np.ndarray) -> None:
        call_rule(self, self._contents, _loop, "patches", state, rows)

    def _trial_start(self: Any, state: np.ndarray, side: int) -> tuple[Any, ...]:
        rows, columns = window(state.any(axis=0), side)
        return state[:, rows, columns].copy(), np.empty((1, len(self.observables)))

    def _trial_values(self, state: np.ndarray) -> dict[str, np.ndarray]:
        return {"the numbers of prey": state[0], "the numbers of predators": state[1]}


def _loop(step: Any, _is_compiled: bool) -> Any:
    def loop(m: Any, state: np.ndarray, rows: np.ndarray) -> None:
        for row in rows:
            step(m, state[0], state[1])
            row[0] = row[1] = row[6] = row[7] = 0
            for species, i, j in np.ndindex(state.shape):
                if not state[species, i, j] >= 0:
                    raise RuleError("the rule has left a patch below 0, or without a number")
                state[species, i, j] = min(state[species, i, j], CEILING)
                row[species] += state[species, i, j]
                row[6 + species] += state[species, i, j] > ONE_ANIMAL

    return loop


class Migration(TakesRule, Model):
    """Banzon's model of a grid of patches, each of which sends its excess animals to a neighbour.

    It is deterministic, its numbers of animals are real numbers, and it starts from the centre
    patch. In each step, the N prey and P predators of every patch first take these values, or 0 in
    place of a negative one::

        prey:       N + r·N·(1 − N/K) − N·P·R
        predators:  P − d·P + e·P·R             where R = A / (N + B)

    The excess prey then go to the neighbour with the fewest animals, and the excess predators to
    the one with the most prey. Both judge by the numbers at the start of the step, and a tie goes
    to the first of left, right, up and down. A patch's numbers are capped at 1e100, because
    predators can multiply without prey. A species is alive while it has over half an animal.

    `prey` (N) and `predators` (P) in its series are totals over the grid. Each step also records
    how many of each species migrated, how many of those were lost, and the patches that hold one
    animal or more after rounding. A snapshot has shape (2, rows, columns): the prey, and then the
    predators.

    The manual's page "Models and readings" explains its readings and switches.

    Examples
    --------
    >>> import ppsim
    >>> run = ppsim.simulate(ppsim.Migration(), steps=5)
    >>> print(run.series.prey[0], run.snapshot.shape)
    133.0 (2, 3, 3)
    """

    rows: int = _side("rows of patches")
    columns: int = _side("columns of patches")
    initial_prey: float = _amount(133.0, "prey at the start", "N", (0, 400), restart=True)
    initial_predators: float = _amount(2.0, "predators at the start", "P", (0, 20), restart=True)
    boundary: str = parameter(
        "cylinder", "which edges join", choices=("rectangle", "cylinder", "torus")
    )
    growth: float = _amount(1.0, "growth rate of prey", "r", (0, 3))
    capacity: float | np.ndarray = _amount(
        2000.0, "carrying capacity, for all patches or each", "K", (100, 5000),
        low=1e-9, array_of=float,
    )  # fmt: skip
    attack: float = _amount(3.0, "numerator of the predator response", "A", (0, 10))
    saturation: float = _amount(100.0, "offset of the predator response", "B", (1, 300), low=1e-9)
    predator_death: float = _amount(0.8, "death rate of predators", "d", (0, 2))
    enhancement: float = _amount(100.0, "gain from the predator response", "e", (0, 200))
    prey_tolerance: float = probability(0.1, "share of K above which prey leave")
    predator_tolerance: float = _amount(
        0.1, "predators per prey above which they leave", "", (0, 1)
    )
    initial_state: str | np.ndarray = initial_state(float, array_dimensions=3)
    rules: str = parameter("reconstructed", "the reading of the source")
    beyond_wall: str | None = switch("skipped", "clamped", doc="a candidate beyond a wall")
    arrivals: str | None = switch("add", "overwrite", doc="several groups that reach one patch")

    revision = 1
    _shaping = ("initial_state",)
    _ruled = RuledPatches
    unit = "total"
    extinction_level = ONE_ANIMAL
    observables = (
        "prey", "predators", "prey_migrants", "predator_migrants", "prey_lost", "predators_lost",
        "prey_patches", "predator_patches",
    )  # fmt: skip
    readings = {
        "as_printed": {"beyond_wall": "skipped", "arrivals": "add"},
        "reconstructed": {"beyond_wall": "clamped", "arrivals": "overwrite"},
    }
    presets = {
        "Cylinder": {},
        "Rectangle": {"boundary": "rectangle"},
        "Second start (N=60, P=5)": {"initial_prey": 60, "initial_predators": 5},
        "No migrant lost": {"arrivals": "add"},
        "A larger world": {"rows": 15, "columns": 15},
    }

    @property
    def geometry(self) -> str:
        return "patches"

    def _implied(self) -> dict[str, tuple[str, int]]:
        if not isinstance(self.initial_state, np.ndarray):
            return {}
        species, *sides = shape = self.initial_state.shape
        if species != 2 or not 1 <= min(sides) <= max(sides) <= MAX_SIZE:
            raise ValueError(f"initial_state has shape {shape}, and needs (2, rows, columns)")
        return {"rows": ("initial_state", sides[0]), "columns": ("initial_state", sides[1])}

    @property
    def overridden(self) -> dict[str, str]:
        unused = ["initial_prey", "initial_predators"] if self._implied() else []
        return dict.fromkeys(unused, "initial_state")

    def validate(self) -> None:
        shape = (self.rows, self.columns)
        if isinstance(self.capacity, np.ndarray) and self.capacity.shape != shape:
            raise ValueError(
                f"capacity has shape {self.capacity.shape}, but rows and columns need {shape}"
            )

    def start(self, rng: np.random.Generator) -> np.ndarray:
        if isinstance(self.initial_state, np.ndarray):
            return self.initial_state.clip(max=CEILING)
        state = np.zeros((2, self.rows, self.columns))
        state[:, self.rows // 2, self.columns // 2] = self.initial_prey, self.initial_predators
        return state

    def observe(self, state: np.ndarray) -> Sequence[float]:
        return [*state.sum(axis=(1, 2)), 0, 0, 0, 0, *(state > ONE_ANIMAL).sum(axis=(1, 2))]

    def paint(self, state: np.ndarray, where: np.ndarray, brush: int) -> None:
        """Add the source's founding stock, 133 prey or 2 predators, to each painted patch."""
        if brush == EMPTY:
            state[:, where] = 0
        elif brush == PREY:
            state[0, where] += Migration.initial_prey
        else:
            state[1, where] += Migration.initial_predators

    def advance(self, state: np.ndarray, rng: np.random.Generator, rows: np.ndarray) -> None:
        values = self.parameters
        rules = _Rules(
            **{name: values[name] for name in _Rules._fields if name in values},
            wrap_rows=self.boundary == "torus",
            wrap_columns=self.boundary != "rectangle",
            clamps=values["beyond_wall"] == "clamped",
            overwrites=values["arrivals"] == "overwrite",
        )
        capacity = np.full(state.shape[1:], self.capacity)
        _run(state, np.empty_like(state), np.empty_like(state), capacity, rules, rows)


class _Rules(NamedTuple):
    growth: float
    attack: float
    saturation: float
    predator_death: float
    enhancement: float
    prey_tolerance: float
    predator_tolerance: float
    wrap_rows: bool
    wrap_columns: bool
    clamps: bool
    overwrites: bool


@helper
def _destination(state: np.ndarray, rules: _Rules, species: int, i: int, j: int) -> tuple[int, int]:
    """Choose the patch to which a species' migrants go.

    Prey seek the least N + P, and predators the greatest N. With no candidate, they stay.
    """
    _, height, width = state.shape
    best, lowest = (i, j), np.inf
    for down, right in _CANDIDATES:
        a = (i + down) % height if rules.wrap_rows else i + down
        b = (j + right) % width if rules.wrap_columns else j + right
        if not (0 <= a < height and 0 <= b < width):
            if not rules.clamps:
                continue
            a, b = i, j
        cost = state[0, a, b] + state[1, a, b] if species == 0 else -state[0, a, b]
        if cost < lowest:
            best, lowest = (a, b), cost
    return best


@kernel
def _run(
    state: np.ndarray, kept: np.ndarray, arrived: np.ndarray, capacity: np.ndarray,
    rules: _Rules, rows: np.ndarray,
) -> None:  # fmt: skip
    for row in rows:
        row[:] = 0
        arrived[:] = 0
        for i, j in np.ndindex(capacity.shape):
            N, P, K = state[0, i, j], state[1, i, j], capacity[i, j]
            R = rules.attack / (N + rules.saturation)
            n = max(0.0, N + rules.growth * N * (1 - N / K) - N * P * R)
            p = max(0.0, P - rules.predator_death * P + rules.enhancement * P * R)
            tolerated = (K * rules.prey_tolerance, n * rules.predator_tolerance)
            for species, amount in enumerate((n, p)):
                kept[species, i, j] = min(amount, tolerated[species])
                excess = amount - tolerated[species]
                if excess > 0:
                    a, b = _destination(state, rules, species, i, j)
                    row[2 + species] += excess
                    if rules.overwrites:
                        row[4 + species] += arrived[species, a, b]
                        arrived[species, a, b] = 0
                    arrived[species, a, b] += excess
        for species, i, j in np.ndindex(state.shape):
            state[species, i, j] = min(kept[species, i, j] + arrived[species, i, j], CEILING)
            row[species] += state[species, i, j]
            row[6 + species] += state[species, i, j] > ONE_ANIMAL
