"""Models that are a list of reactions, at compiled speed."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from . import reaction_kernel
from .base import COVER, EMPTY, GRASS, PREDATOR, PREY, Model
from .lattice import HEXAGONAL, MOORE, PeriodicLattice, new_stream, slide_rows, torus
from .parameters import (
    MAX_STEPS,
    check_number,
    check_room,
    initial_state,
    lattice_size,
    parameter,
    probability,
    unknown_name,
)
from .reaction_text import Reaction, parse
from .starts import GivenStart

MAX_RATE = 1000.0
#: What a snapshot holds for each state. Those of further species give them their colours.
_SITE_VALUES = np.array([EMPTY, PREY, PREDATOR, GRASS, COVER, PREY | PREDATOR], np.uint8)
_STEPS = {4: MOORE[:4], 6: HEXAGONAL, 8: MOORE}
_tabulate = lru_cache(64)(reaction_kernel.tabulate)


def rate(default: float, doc: str = "", **details: Any) -> Any:
    """Declare the rate of a reaction, in events a step."""
    limits = {"low": 0, "high": MAX_RATE, "slider": (0, max(2.0, 3.0 * default))}
    return parameter(float(default), doc, **limits | details)


class ReactionModel(GivenStart, Model):
    """Reactions in continuous time on a torus, with one animal a site. A step is a unit of time.

    A subclass maps each reaction to the name of its rate, in `reactions`. In "a + b -> c + d",
    each site that holds a tries one uniform neighbour at that rate. If that holds b, the site
    becomes c and the neighbour d. So "prey + empty -> empty + prey" is a hop.

    The states are empty, prey, predator, and up to three more that `species` names. Such a species
    starts at the density `initial_<name>`, if the subclass has that parameter.
    """

    size: int = lattice_size(128)
    neighbours: int = parameter(
        4, "of each site; six make the lattice hexagonal", choices=(4, 6, 8), restart=True
    )
    initial_prey: float = probability(0.3, "prey density at the start", restart=True)
    initial_predators: float = probability(0.3, "predator density at the start", restart=True)
    initial_state: str | np.ndarray = initial_state()

    reactions: ClassVar[Mapping[str, str]] = {}
    species: ClassVar[Sequence[str]] = ()
    revision = 1

    def __init_subclass__(cls) -> None:
        states = cls._states()
        cls.observables = ("prey", "predators", *cls.species)
        cls.site_labels = dict(zip(_SITE_VALUES.tolist(), states, strict=False))
        painted = {name: value for value, name in cls.site_labels.items() if value != EMPTY}
        cls.brushes = painted | {"erase": EMPTY}
        super().__init_subclass__()
        cls._parsed()

    @classmethod
    def _states(cls) -> list[str]:
        if isinstance(cls.species, str) or len(cls.species) > len(_SITE_VALUES) - 3:
            raise ValueError(f"{cls.__name__}.species must be a list of three names at most")
        states = ["empty", "prey", "predator"]
        for name in cls.species:
            is_taken = name in (*states, "predators", "erase", "state")
            if is_taken or not (isinstance(name, str) and name.isidentifier()):
                raise ValueError(f"{cls.__name__}.species: {name!r} is taken, or is not one word")
            states.append(name)
        return states

    @classmethod
    def _parsed(cls) -> list[tuple[Reaction, str]]:
        if not isinstance(cls.reactions, Mapping):
            raise TypeError(
                f"{cls.__name__}.reactions must map each reaction to its rate's name, as in "
                "{'predator -> empty': 'death'}"
            )
        found = []
        for text, name in cls.reactions.items():
            try:
                if not isinstance(text, str) or not isinstance(name, str):
                    raise ValueError("a reaction is text, and its rate is a parameter's name")
                found.append((parse(text, tuple(cls._states())), name))
                if name not in cls.specs:
                    raise ValueError(unknown_name(name, cls.specs, "the model").rstrip("."))
                if cls.specs[name].kind not in (int, float):
                    raise ValueError(f"its rate, {name}, must be a number")
            except ValueError as error:
                raise ValueError(f"{cls.__name__}, reaction {text!r}: {error}") from None
        return found

    @property
    def _rates(self) -> tuple[tuple[Reaction, float], ...]:
        return tuple((reaction, getattr(self, name)) for reaction, name in self._parsed())

    @property
    def _densities(self) -> dict[str, float]:
        names = [f"initial_{name}" for name in self.observables]
        return {name: getattr(self, name, 0.0) for name in names}

    @property
    def overridden(self) -> dict[str, str]:
        unused = [name for name in self._densities if name in self.specs]
        return dict.fromkeys(unused if self.given_state is not None else [], "initial_state")

    @property
    def geometry(self) -> str:
        return "hexagonal" if self.neighbours == 6 else "square"

    def validate(self) -> None:
        if not self.reactions:
            raise TypeError(f"{type(self).__name__} has no reactions: list them in a subclass")
        for name in self.reactions.values():
            check_number(name, getattr(self, name), float, 0, MAX_RATE)
        for name, density in self._densities.items():
            check_number(name, density, float, 0, 1)
        check_room(**self._densities)
        self.check_state(list(self.site_labels))

    def _slid(self, array: np.ndarray, sense: int) -> np.ndarray:
        return slide_rows(array, sense) if self.neighbours == 6 else array.copy()

    def start(self, rng: np.random.Generator) -> PeriodicLattice:
        if self.given_state is None:
            limits = np.cumsum(list(self._densities.values()))
            cells = (np.searchsorted(limits, rng.random(self.shape), "right") + 1) % (
                len(limits) + 1
            )
        else:
            cells = (self._slid(self.given_state, -1)[..., None] == _SITE_VALUES).argmax(axis=-1)
        space = torus(self.shape, _STEPS[self.neighbours])
        return PeriodicLattice(np.ascontiguousarray(cells, np.uint8), new_stream(rng), space)

    def snapshot(self, state: PeriodicLattice) -> np.ndarray:
        return self._slid(_SITE_VALUES[state.cells], +1)

    def paint(self, state: PeriodicLattice, where: np.ndarray, brush: int) -> None:
        state.cells[self._slid(where, -1)] = _SITE_VALUES.tolist().index(brush)

    def observe(self, state: PeriodicLattice) -> Sequence[float]:
        counts = np.bincount(state.cells.ravel(), minlength=len(self.observables) + 1)
        return (counts[1:] / state.cells.size).tolist()

    def advance(self, state: PeriodicLattice, rng: np.random.Generator, rows: np.ndarray) -> None:
        table, pace = _tabulate(self._rates)
        attempts = rng.poisson(pace * state.cells.size, len(rows))
        state.stream = reaction_kernel.run(
            state.cells.ravel(), state.space, self.neighbours, table, attempts, state.stream, rows
        )

    def mean_field(self, steps: int = 2000) -> pd.DataFrame:
        """The densities if the lattice were stirred all the time, in the form of a run's series."""
        from scipy.integrate import solve_ivp  # slow to import

        steps = check_number("steps", steps, int, 1, MAX_STEPS)
        count, rates = len(self.observables) + 1, self._rates
        gains = [
            np.bincount(after, minlength=count) - np.bincount(before, minlength=count)
            for (before, after), _ in rates
        ]

        def change(_time: float, densities: np.ndarray) -> np.ndarray:
            # Rounding can take a density below zero, from where it must not run away.
            flows = [rate * densities[list(r.before)].clip(0).prod() for r, rate in rates]
            return np.array(flows) @ gains

        if self.given_state is None:
            first = list(self._densities.values())
        else:
            first = [(self.given_state == value).mean() for value in _SITE_VALUES[1:count]]
        time = pd.RangeIndex(steps + 1, name="step")
        found = solve_ivp(
            change, (0, steps), [1 - sum(first), *first], "LSODA", time, rtol=1e-9, atol=1e-14
        )
        if not found.success:
            raise RuntimeError(f"the mean-field equations of {self!r} failed: {found.message}")
        return pd.DataFrame(found.y[1:].T.clip(0, 1), time, list(self.observables))


class LotkaVolterra(ReactionModel):
    """The field's standard lattice model. Prey alone are the contact process, and without prey
    birth it is SIR."""

    prey_birth: float = rate(1.0, "a prey tries to fill a neighbour")
    prey_death: float = rate(0.0, "a prey dies")
    predation: float = rate(1.0, "a predator tries to turn a neighbour into one more")
    predator_death: float = rate(0.2, "a predator dies")

    reactions = {
        "prey + empty -> prey + prey": "prey_birth",
        "prey -> empty": "prey_death",
        "predator + prey -> predator + predator": "predation",
        "predator -> empty": "predator_death",
    }
    revision = 1
    presets = {
        "Coexistence": {},
        "Pursuit waves": {"prey_birth": 0.3, "predation": 3, "predator_death": 0.3},
        "The contact process, at its threshold": {
            "prey_birth": 1.6488, "prey_death": 1, "initial_prey": 1, "initial_predators": 0,
        },
        "An epidemic (SIR), at its threshold": {
            "prey_birth": 0, "predation": 4.66571, "predator_death": 1,
            "initial_prey": 0.999, "initial_predators": 0.001,
        },
    }  # fmt: skip
