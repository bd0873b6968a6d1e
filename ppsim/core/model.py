"""The interface that every model implements."""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self, dataclass_transform

import numpy as np

from . import declarations
from .fingerprint import fingerprint
from .named_arrays import digest, is_name
from .parameter_docs import as_html, with_parameters
from .parameters import Parameter, unknown_name

# A lattice snapshot holds the sum of these flags at each site.
EMPTY, PREY, PREDATOR, COVER, GRASS = 0, 1, 2, 4, 8


class _AutomaticRevision:
    """Stands in for a revision. It is worked out at each use, as a notebook's cells are rerun."""

    def __get__(self, _model: Any, kind: Any) -> int:
        defaults = {field.name: field.default for field in dataclasses.fields(kind)}
        is_vouched = "_declared_revision" in vars(kind)  # a class with a rule keeps it there
        return fingerprint(kind, defaults, kind._values_from_libraries(), is_vouched)


@dataclass_transform(kw_only_default=True, eq_default=False, frozen_default=True)
class Model:
    """A frozen, validated set of parameters, and the rules that they drive.

    A subclass declares its parameters as annotated fields and defines `start`, `step` and
    `observe`. A fast one defines `advance` in place of `step`. The state belongs to the run and not
    to the model, so a live run can be handed from one model to another between steps.
    """

    #: Part of every stored run's key. It changes whenever the rules or the random stream do.
    revision: ClassVar[int]
    observables: ClassVar[tuple[str, ...]] = ("prey", "predators")
    #: What `prey` and `predators` measure.
    unit: ClassVar[str] = "density"
    #: A species is alive while its observable is above this.
    extinction_level: ClassVar[float] = 0.0
    #: Named values for the switches, chosen with ``rules=``.
    readings: ClassVar[Mapping[str, Mapping[str, str]]] = {}
    #: Notable regimes, as changes to the defaults.
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    #: The values that a snapshot's sites can take.
    site_labels: ClassVar[Mapping[int, str]] = {EMPTY: "empty", PREY: "prey", PREDATOR: "predator"}
    #: Whether the flag GRASS is ground that animals stand on, and not a species like them.
    _has_ground: ClassVar[bool] = True
    brushes: ClassVar[Mapping[str, int]] = {"prey": PREY, "predator": PREDATOR, "erase": EMPTY}
    specs: ClassVar[Mapping[str, Parameter]] = {}
    #: The parameters whose arrays set the lattice's shape.
    _shaping: ClassVar[tuple[str, ...]] = ()
    #: Whether its `advance` fills only the observables that it came with.
    _has_fixed_observables: ClassVar[bool] = True

    def __init_subclass__(cls) -> None:
        if "revision" not in vars(cls):
            cls.revision = _AutomaticRevision()  # type: ignore[assignment]
        if not {"prey", "predators"} <= set(cls.observables):
            raise TypeError(f"{cls.__name__}.observables must include 'prey' and 'predators'")
        doc = cls.__doc__ or f"The {cls.__name__} model."
        declarations.adopt_defaults(cls)
        cls._set_defaults()
        dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
        fields = dataclasses.fields(cls)  # type: ignore[arg-type]
        specs = {f.name: f.metadata.get("spec") or _plain_spec(f) for f in fields}
        if "rules" in specs:
            specs["rules"] = dataclasses.replace(specs["rules"], choices=tuple(cls.readings))
        cls.specs = specs
        cls.__doc__ = with_parameters(doc, cls)
        if cls in declarations.own_classes(cls):
            cls._check_declarations()

    @classmethod
    def _set_defaults(cls) -> None:
        """Give inherited parameters the defaults that follow from its other declarations."""

    @classmethod
    def _check_declarations(cls) -> None:
        declarations.check_names(cls)
        for problem in declarations.idle_parts(cls):
            declarations.warn(cls, problem)

    @classmethod
    def _used_by_declaration(cls) -> set[str]:
        """The names that our code looks up, because the class's declarations lead to them."""
        return set()

    @classmethod
    def _needing_a_use(cls) -> list[str]:
        """The parameters that are idle unless a declaration or a user's method names them."""
        # A method could hand the whole model to a function, which we do not follow.
        if declarations.has_kernel(cls) and not declarations.words_in_code(cls):
            return [name for name in declarations.new_names(cls) if name in cls.specs]
        return []

    @classmethod
    def _populations(cls) -> tuple[str, ...]:
        """The observables that live and die, and so make a run's outcome."""
        return ("prey", "predators")

    @classmethod
    def _tracked(cls) -> tuple[str, ...]:
        """The observables that get a `_std` and a `_last_seen` in a sweep."""
        return ("prey", "predators")

    @classmethod
    def _values_from_libraries(cls) -> list[Any]:
        """Values that count in an automatic revision, although installed code holds them."""
        return []

    @classmethod
    def has_automatic_revision(cls) -> bool:
        return isinstance(vars(cls)["revision"], _AutomaticRevision)

    def __new__(cls, *_: Any, **parameters: Any) -> Self:
        for name in parameters:
            if name not in cls.specs:
                raise TypeError(unknown_name(name, cls.specs, cls.__name__))
        model = super().__new__(cls)
        vars(model)["_given"] = tuple(parameters)
        return model

    def __post_init__(self) -> None:
        for name, spec in self.specs.items():
            value = getattr(self, name)
            if name == "initial_state" and spec.array_of and value is None:
                value = "default"
            object.__setattr__(self, name, spec.check(name, value))
        given = vars(self).pop("_given", ())
        for name, (source, value) in self._implied().items():
            if name in given and getattr(self, name) != value:
                raise ValueError(
                    f"{source} has shape {getattr(self, source).shape}, but {name}="
                    f"{getattr(self, name)}. An array sets the shape itself: leave {name} out"
                )
            object.__setattr__(self, name, value)
        self.validate()

    def _implied(self) -> dict[str, tuple[str, int]]:
        """The parameters that an array's shape sets, each with that array's name and the value."""
        return {}

    @property
    def overridden(self) -> dict[str, str]:
        """The parameters that have no effect, each with the array that decides in its place."""
        return {}

    def with_cover(self, cover: np.ndarray) -> Self:
        """This model, with cover at these sites whenever it starts. Most models have none."""
        return self

    def validate(self) -> None:
        """Raise ValueError if parameters that are each in range do not go together."""

    @property
    def geometry(self) -> str:
        """How a snapshot is laid out: "square", "hexagonal" or "patches"."""
        return "square"

    def start(self, rng: np.random.Generator) -> Any:
        """A new state."""
        raise NotImplementedError(f"{type(self).__name__} must define start(self, rng)")

    def step(self, state: Any, rng: np.random.Generator) -> None:
        """Advance the state by one step, in place."""
        raise NotImplementedError(f"{type(self).__name__} must define step(self, state, rng)")

    def observe(self, state: Any) -> Sequence[float]:
        """One value for each of `observables`."""
        snapshot = self.snapshot(state)
        return [np.count_nonzero(snapshot & flag) / snapshot.size for flag in (PREY, PREDATOR)]

    def advance(self, state: Any, rng: np.random.Generator, rows: np.ndarray) -> None:
        """Make one step for each row, and fill the row with the observables after it."""
        for row in rows:
            self.step(state, rng)
            row[:] = self.observe(state)

    def snapshot(self, state: Any) -> np.ndarray:
        """A copy of the lattice, in the values of `site_labels`."""
        return np.array(state)

    def paint(self, state: Any, where: np.ndarray, brush: int) -> None:
        """Apply one of `brushes` to the sites that the boolean array marks."""
        state[where] = brush

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter, with each switch at the value that is in force."""
        values = {name: getattr(self, name) for name in self.specs}
        reading = self._reading
        return {name: reading[name] if value is None else value for name, value in values.items()}

    @property
    def _reading(self) -> dict[str, str]:
        return self.switches_under(getattr(self, "rules", ""))

    @classmethod
    def switches_under(cls, rules: str) -> dict[str, str]:
        """Each switch's value in a reading. One that the reading omits takes its first choice."""
        first = {name: spec.choices[0] for name, spec in cls.specs.items() if spec.is_switch}
        return first | dict(cls.readings.get(rules, {}))

    @property
    def changes(self) -> dict[str, Any]:
        """The fewest arguments that make this model."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        defaults = {field.name: field.default for field in fields if field.default is not None}
        return self._differing(self._reading | defaults)

    @property
    def _departures(self) -> dict[str, Any]:
        """What differs from the defaults as they were first declared. Seeds derive from this."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return self._differing(
            {f.name: declarations.first_default(f) for f in fields} | self._reading
        )

    def _differing(self, usual: Mapping[str, Any]) -> dict[str, Any]:
        return {name: v for name, v in self.parameters.items() if plain(v) != plain(usual[name])}

    def replace(self, **changes: Any) -> Self:
        """A copy with some parameters changed."""
        fields = [f for f in dataclasses.fields(self) if f.init]  # type: ignore[arg-type]
        kept = {field.name: getattr(self, field.name) for field in fields}
        new_arrays = [changes[name] for name in self._shaping if name in changes]
        if any(is_name(value) or not isinstance(value, str | None) for value in new_arrays):
            kept = {k: v for k, v in kept.items() if k not in ("size", "rows", "columns")}
        return type(self)(**kept | changes)

    def needs_restart(self, other: "Model") -> list[str]:
        """The parameters that keep a run of this model from going on under `other`."""
        mine, theirs = self.parameters, other.parameters
        fixed = [name for name, spec in self.specs.items() if spec.restart]
        return [name for name in fixed if plain(mine[name]) != plain(theirs[name])]

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return canonical(self.parameters) == canonical(other.parameters)

    def __hash__(self) -> int:
        return hash(canonical(self.parameters))

    def _repr_html_(self) -> str:
        return as_html(self)

    def __repr__(self) -> str:
        shown = {
            name: f"<{v.shape} array>" if isinstance(v, np.ndarray) else repr(v)
            for name, v in self.changes.items()
        }
        return self._as_code(shown, "")

    def _as_code(self, arguments: dict[str, str], prefix: str) -> str:
        """The call that makes this model. `prefix` goes before a class of ppsim's."""
        prefix = prefix if type(self).__module__.startswith("ppsim.") else ""
        listed = ", ".join(f"{name}={text}" for name, text in arguments.items())
        return f"{prefix}{type(self).__name__}({listed})"

    def _lacking(self) -> dict[str, str]:
        """The observables that a user's rule does not give, each with the reason."""
        return {}

    @property
    def _latest_warning(self) -> str:
        """What a user's rule was warned of. The live view has no cell in which to show it."""
        return ""


def plain(value: Any) -> Any:
    """A parameter's value as JSON can hold it: an array becomes its digest."""
    if isinstance(value, np.ndarray):
        return digest(value)
    return value


def canonical(parameters: Mapping[str, Any]) -> str:
    """One text for each set of values, the same on every machine."""
    return json.dumps({name: plain(v) for name, v in parameters.items()}, sort_keys=True)


def _plain_spec(field: dataclasses.Field) -> Parameter:
    if type(field.default) not in (bool, int, float, str):
        raise TypeError(f"{field.name} needs a default that is a bool, int, float or str")
    # Nothing says whether `start` reads it, so a change restarts the run.
    return Parameter(float if field.type in (float, "float") else type(field.default), restart=True)
