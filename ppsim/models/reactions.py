"""Models that are a list of reactions, at compiled speed."""

import dataclasses
import inspect
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..core import declarations
from ..core.lattice import HEXAGONAL, MOORE, PeriodicLattice, Torus, new_stream, slide_rows, torus
from ..core.model import COVER, EMPTY, GRASS, PREDATOR, PREY, Model
from ..core.parameters import (
    MAX_STEPS,
    check_number,
    check_room,
    initial_state,
    lattice_size,
    parameter,
    probability,
    unknown_name,
)
from ..core.starts import GivenStart
from ..rules.on_lattice import TakesLatticeRule
from ..rules.ruled import Ruled
from . import event_kernel, reaction_kernel
from .reaction_text import Reaction, parse

MAX_RATE = 1000.0
#: What a snapshot holds for each state. Those of further species give them their colours.
_SITE_VALUES = np.array([EMPTY, PREY, PREDATOR, GRASS, COVER, PREY | PREDATOR], np.uint8)
_STEPS = {len(steps): tuple(map(tuple, steps.tolist())) for steps in (MOORE[:4], HEXAGONAL, MOORE)}
_tabulate = lru_cache(64)(reaction_kernel.tabulate)


@lru_cache(4)
def _torus(shape: tuple[int, ...], neighbours: int) -> Torus:
    return torus(shape, np.array(_STEPS[neighbours]))


def rate(default: float, doc: str = "", **details: Any) -> Any:
    """Declare the rate of a reaction, as a parameter of a `ReactionModel`.

    Parameters
    ----------
    default : float
        The rate unless another is given, in events for each site and step. Rates are from 0 to
        1000.
    doc : str, optional
        What happens at this rate, in a few words.
    **details
        Any keyword of `ppsim.parameter`, such as ``symbol``, ``high`` or ``slider``.

    Returns
    -------
    dataclasses.Field
        The declaration, to assign to an annotated name in the class. `ReactionModel` has an
        example.
    """
    limits = {"low": 0, "high": MAX_RATE, "slider": (0, max(2.0, 3.0 * default))}
    return parameter(float(default), doc, is_rate=True, **limits | details)


class ReactionModel(GivenStart, Model):
    """The base of models that are a list of reactions between neighbouring sites.

    The reactions happen in continuous time, on a torus with at most one animal a site. A step is
    one unit of time. They run at compiled speed, with nothing for you to compile.

    A subclass maps each reaction to the name of its rate, in `reactions`. In ``"a -> b"``, each
    site that holds a becomes b at that rate. In ``"a + b -> c + d"``, each site that holds a tries
    one random neighbour at that rate. If that holds b, the site becomes c and the neighbour d. So
    ``"prey + empty -> empty + prey"`` is a hop.

    The states are empty, prey, predator, and up to three more that `species` names. Such a species
    starts at the density ``initial_<name>``, if the subclass has that parameter. Prey or predators
    that no reaction names start at 0.

    Examples
    --------
    >>> import ppsim
    >>> class Contact(ppsim.ReactionModel):
    ...     birth: float = ppsim.rate(4.0, "a prey tries to fill a neighbour")
    ...     death: float = ppsim.rate(1.0, "a prey dies")
    ...     reactions = {"prey + empty -> prey + prey": "birth", "prey -> empty": "death"}
    >>> ppsim.simulate(Contact(size=30), steps=20, seed=1).outcome
    'prey_only'
    """

    size: int = lattice_size(128)
    neighbours: int = parameter(
        4, "of each site; six make the lattice hexagonal", choices=(4, 6, 8), restart=True
    )
    initial_prey: float = probability(0.3, "prey density at the start", restart=True)
    initial_predators: float = probability(0.3, "predator density at the start", restart=True)
    initial_state: str | np.ndarray = initial_state()
    algorithm: str = parameter(
        "attempts",
        "try every site, or go from event to event: faster for few animals or one fast reaction",
        choices=("attempts", "events"),
    )

    #: Each reaction, as text, with the name of the parameter that is its rate.
    reactions: ClassVar[Mapping[str, str]] = {}
    #: The names of up to three species beside prey and predators.
    species: ClassVar[Sequence[str]] = ()
    revision = 1
    _has_fixed_observables = False
    _has_ground = False

    def __init_subclass__(cls) -> None:
        for name in inspect.get_annotations(cls).keys() & {"species", "reactions"}:
            if isinstance(vars(cls).get(name), dataclasses.Field):
                raise ValueError(f"{cls.__name__}: a model has {name} of its own: rename it")
        states = cls._states()
        of_a_rule = cls.observables if issubclass(cls, Ruled) else ()
        cls.observables = tuple(dict.fromkeys([*cls._tracked(), *of_a_rule]))
        cls.site_labels = dict(zip(_SITE_VALUES.tolist(), states, strict=False))
        painted = {name: value for value, name in cls.site_labels.items() if value != EMPTY}
        cls.brushes = painted | {"erase": EMPTY}
        super().__init_subclass__()

    @classmethod
    def _named(cls) -> list[str]:
        """The observables whose states stand in a reaction."""
        states = {
            state for reaction, _ in cls._parsed(False) for side in reaction for state in side
        }
        return [name for state, name in enumerate(cls._tracked(), 1) if state in states]

    @classmethod
    def _populations(cls) -> tuple[str, ...]:
        named = cls._named()
        # Between prey and predators, a further species is their world, as Refuge's grass is.
        return ("prey", "predators") if {"prey", "predators"} <= set(named) else tuple(named)

    @classmethod
    def _tracked(cls) -> tuple[str, ...]:
        return ("prey", "predators", *cls.species)

    @classmethod
    def _set_defaults(cls) -> None:
        if not cls.reactions:
            return
        fields, named = cls.__dataclass_fields__, cls._named()
        for species in ("prey", "predators"):
            name = f"initial_{species}"
            is_ours = fields[name] is _OUR_FIELDS[name] or fields[name].metadata.get("is_derived")
            default = _OUR_FIELDS[name].default if species in named else 0.0
            if is_ours and name not in vars(cls) and default != fields[name].default:
                declarations.set_default(cls, name, default, is_derived=True)

    @classmethod
    def _used_by_declaration(cls) -> set[str]:
        return {*cls.reactions.values(), *(f"initial_{name}" for name in cls.species)}

    @classmethod
    def _check_declarations(cls) -> None:
        rates = {name for _, name in cls._parsed()}
        name, clash = declarations.column_clash(cls)
        if name in (*cls.species, *rates):
            raise ValueError(f"{cls.__name__}: {clash}")
        for name in rates & set(dir(ReactionModel)) - set(ReactionModel.specs):
            raise ValueError(f"{cls.__name__}: a model has a {name} of its own: rename it")
        super()._check_declarations()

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
    def _parsed(cls, with_rates: bool = True) -> list[tuple[Reaction, str]]:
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
                if with_rates and name not in cls.specs:
                    raise ValueError(unknown_name(name, cls.specs, "the model").rstrip("."))
                if with_rates and cls.specs[name].kind not in (int, float):
                    raise ValueError(f"its rate, {name}, must be a number")
            except ValueError as error:
                raise ValueError(f"{cls.__name__}, reaction {text!r}: {error}") from None
        return found

    @property
    def _rates(self) -> tuple[tuple[Reaction, float], ...]:
        return tuple((reaction, getattr(self, name)) for reaction, name in self._parsed())

    @property
    def _densities(self) -> dict[str, float]:
        names = [f"initial_{name}" for name in self._tracked()]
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
        if self.algorithm == "events" and self.overridden.get("algorithm") == "rule":
            raise ValueError("algorithm='events' is for reactions, and a rule takes their place")

    def _slid(self, array: np.ndarray, sense: int) -> np.ndarray:
        return slide_rows(array, sense) if self.neighbours == 6 else array.copy()

    def start(self, rng: np.random.Generator) -> PeriodicLattice:
        if self.given_state is None:
            limits = np.cumsum(list(self._densities.values()))
            cells = 1 + np.searchsorted(limits, rng.random(self.shape), "right")
            cells[cells > len(limits)] = EMPTY
        else:
            given = self._slid(self.given_state, -1)
            cells = given.copy()
            for state in range(3, 3 + len(self.species)):  # the others have their own numbers
                cells[given == _SITE_VALUES[state]] = state
        space = _torus(self.shape, self.neighbours)
        return PeriodicLattice(np.ascontiguousarray(cells, np.uint8), new_stream(rng), space)

    def snapshot(self, state: PeriodicLattice) -> np.ndarray:
        return self._slid(_SITE_VALUES[state.cells], +1)

    def _animals(self, snapshot: np.ndarray) -> dict[str, np.ndarray]:
        species = zip(self._tracked(), _SITE_VALUES[1:], strict=False)
        return {name: snapshot == value for name, value in species}

    def paint(self, state: PeriodicLattice, where: np.ndarray, brush: int) -> None:
        state.cells[self._slid(where, -1)] = _SITE_VALUES.tolist().index(brush)

    def observe(self, state: PeriodicLattice) -> Sequence[float]:
        states = range(1, len(self.observables) + 1)
        return [np.count_nonzero(state.cells == each) / state.cells.size for each in states]

    def advance(self, state: PeriodicLattice, rng: np.random.Generator, rows: np.ndarray) -> None:
        if self.algorithm == "events":
            self._advance_by_events(state, rows)
            return
        table, pace = _tabulate(self._rates)
        attempts = rng.poisson(pace * state.cells.size, len(rows))
        state.stream = reaction_kernel.run(
            state.cells.ravel(), state.space, self.neighbours, table, attempts, state.stream, rows
        )

    def _advance_by_events(self, state: PeriodicLattice, rows: np.ndarray) -> None:
        known: Any = state.lists or (None, None, None)
        model, table, lists = known
        if model is not self:  # the run is new, or its rates have changed
            earlier, table = table, event_kernel.tabulate(self._rates, _STEPS[self.neighbours])
            if earlier is None or not np.array_equal(earlier.chores, table.chores):
                lists = event_kernel.new_lists(state.cells.size, table)
            state.lists = self, table, lists
        state.stream = event_kernel.run(
            state.cells.ravel(), state.space, table, lists, state.stream, rows
        )

    def mean_field(self, steps: int = 2000) -> pd.DataFrame:
        """Solve the reactions' mean-field equations, which hold if the lattice is always stirred.

        They start from the model's own densities. A model whose reactions were replaced by
        ``with_rule`` has no such equations, and raises a TypeError.

        Parameters
        ----------
        steps : int, default 2000
            The time up to which they are solved.

        Returns
        -------
        DataFrame
            The density of each species at steps 0 to `steps`, in the form of a run's series. Give
            it to ``run.plot(theory=...)`` to compare the two.

        Examples
        --------
        >>> import ppsim
        >>> theory = ppsim.LotkaVolterra(predation=1, predator_death=0.2).mean_field(500)
        >>> print(theory.prey.iloc[-1].round(3))
        0.2
        """
        from . import mean_field  # slow to import

        if "own_rule" in self.specs:
            raise TypeError(
                "mean_field solves the reactions, and a rule takes their place. For the "
                "original's, use without_rule().mean_field()"
            )
        steps = check_number("steps", steps, int, 1, MAX_STEPS)
        if self.given_state is None:
            first = list(self._densities.values())
        else:
            first = [(self.given_state == value).mean() for value in list(self.site_labels)[1:]]
        empty = max(0.0, 1 - sum(first))
        densities = mean_field.solve(self._rates, np.array([empty, *first]), steps)
        time = pd.RangeIndex(steps + 1, name="step")
        return pd.DataFrame(densities[:, 1:], time, list(self.observables))


_OUR_FIELDS = {field.name: field for field in dataclasses.fields(ReactionModel)}


class LotkaVolterra(TakesLatticeRule, ReactionModel):
    """The standard lattice Lotka-Volterra model, as four reactions in continuous time.

    Prey breed into an empty neighbour and die. Predators turn a neighbouring prey into a predator,
    and die. With prey alone this is the contact process, and without prey birth it is the SIR model
    of an epidemic. It is the built-in example of a `ReactionModel`, and none of the five sources.

    Examples
    --------
    >>> import ppsim
    >>> ppsim.simulate(ppsim.LotkaVolterra(size=50), steps=50, seed=1).outcome
    'coexistence'
    """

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
    revision = ReactionModel.revision  # add to it when only these reactions change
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
    _shares_sites = False

    @property
    def _space(self) -> tuple[int, bool]:
        return self.neighbours, False
