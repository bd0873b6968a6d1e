"""The interface that every model implements."""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self, dataclass_transform

import numpy as np

from . import declarations
from .fingerprint import fingerprint
from .named_arrays import digest, frozen, is_array
from .parameter_docs import as_html, with_parameters
from .parameters import Parameter, unknown_name

# A lattice snapshot holds the sum of these flags at each site.
#: A site that holds nothing.
EMPTY = 0
#: The flag of a site that holds a prey. ``(snapshot & ppsim.PREY) > 0`` is a map of the prey.
PREY = 1
#: The flag of a site that holds a predator.
PREDATOR = 2
#: The flag of a site that has cover, such as a tree or a refuge.
COVER = 4
#: The flag of a site that has grass.
GRASS = 8


class _AutomaticRevision:
    """Gives a class that declares no revision one that follows from its code.

    It is worked out at each use, since a notebook's cells are run again.
    """

    def __get__(self, _model: Any, kind: Any) -> int:
        defaults = {field.name: field.default for field in dataclasses.fields(kind)}
        return fingerprint(kind, defaults, kind._also_in_revision())


@dataclass_transform(kw_only_default=True, eq_default=False, frozen_default=True)
class Model:
    """The base of all models: a set of parameters, and the rules that they drive.

    A model is made with its parameters as keywords, and they are checked at once. It cannot be
    changed afterwards, and it can be compared and hashed. `replace` gives a changed copy. In a
    notebook, a model shows as a table of its parameters.

    To write a model of your own, declare its parameters as annotated fields of a subclass, and
    define `start` and `step`. Define `observe` too if there is more to record than the two
    densities. A fast model defines `advance` in place of `step`. The *state*, such as the lattice,
    belongs to the run and not to the model, so a live run can be handed from one model to another
    between steps. `ReactionModel` and `RuleModel` are shorter ways to a new model.

    Examples
    --------
    >>> import ppsim
    >>> class Culling(ppsim.Model):
    ...     death: float = ppsim.parameter(0.5, "chance that a prey dies", low=0, high=1)
    ...
    ...     def start(self, rng):
    ...         return rng.choice([ppsim.EMPTY, ppsim.PREY], (20, 20))
    ...
    ...     def step(self, state, rng):
    ...         state[rng.random(state.shape) < self.death] = ppsim.EMPTY
    >>> ppsim.simulate(Culling(death=1), steps=1, seed=1).outcome
    'empty'
    """

    #: The version of the model's rules, so that a run stored under other rules is not reused. It
    #: changes whenever the rules or the random stream do. If a class declares none, it is worked
    #: out from the class's code.
    revision: ClassVar[int]
    #: The names of the numbers that a run records at each step. They include `prey` and
    #: `predators`.
    observables: ClassVar[tuple[str, ...]] = ("prey", "predators")
    #: What `prey` and `predators` measure, such as "density" or "total".
    unit: ClassVar[str] = "density"
    #: A species is alive while its observable is above this.
    extinction_level: ClassVar[float] = 0.0
    #: The readings of the source, by name. Each sets all the switches, and ``rules=`` chooses one.
    readings: ClassVar[Mapping[str, Mapping[str, str]]] = {}
    #: Settings that are worth seeing, by name, as changes to the defaults. The live view has them.
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    #: The values that a snapshot's sites can take, each with its word for a legend.
    site_labels: ClassVar[Mapping[int, str]] = {EMPTY: "empty", PREY: "prey", PREDATOR: "predator"}
    #: Whether the flag GRASS is ground that animals stand on, and not a species like them.
    _has_ground: ClassVar[bool] = True
    #: What can be painted on the lattice, by name, each with the value that `paint` is given.
    brushes: ClassVar[Mapping[str, int]] = {"prey": PREY, "predator": PREDATOR, "erase": EMPTY}
    #: Each parameter's declaration, by name, with its `doc`, `symbol`, `low`, `high` and `choices`.
    specs: ClassVar[Mapping[str, Parameter]] = {}
    #: The parameters whose arrays set the lattice's shape.
    _shaping: ClassVar[tuple[str, ...]] = ()
    #: Later parameters, each with the value at which a run has the key that it had without them.
    _left_out_of_keys: ClassVar[Mapping[str, str]] = {}
    #: Whether it can have a rule with a `world`, which is where fields are kept.
    _has_world: ClassVar[bool] = False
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
        cls._follow_specs()
        cls.__doc__ = with_parameters(doc, cls)
        if cls in declarations.own_classes(cls):
            cls._check_declarations()

    @classmethod
    def _set_defaults(cls) -> None:
        """Give inherited parameters the defaults that follow from its other declarations."""

    @classmethod
    def _follow_specs(cls) -> None:
        """Declare what follows from its parameters, once all of them are known."""
        for name, spec in cls.specs.items():
            if spec.is_field and not cls._has_world:
                raise TypeError(
                    f"{cls.__name__} cannot have the field {name!r}. A field needs a rule that "
                    "has a world, as in a subclass of ppsim.RuleModel"
                )

    @classmethod
    def _field_names(cls) -> tuple[str, ...]:
        """The fields that a run of it has."""
        return ()

    @classmethod
    def _counter_names(cls) -> tuple[str, ...]:
        """The counters that a run of it can tell of."""
        return ()

    @classmethod
    def _check_declarations(cls) -> None:
        declarations.check_names(cls)

    @classmethod
    def _used_by_declaration(cls) -> set[str]:
        """The names that our code looks up, because the class's declarations lead to them."""
        return set()

    @classmethod
    def _populations(cls) -> tuple[str, ...]:
        """The observables that live and die, and so make a run's outcome."""
        return ("prey", "predators")

    @classmethod
    def _tracked(cls) -> tuple[str, ...]:
        """The observables that get a `_std` and a `_last_seen` in a sweep."""
        return ("prey", "predators")

    @classmethod
    def _also_in_revision(cls) -> list[Any]:
        """Values that count in an automatic revision, although the user's code does not show it."""
        return []

    @classmethod
    def has_automatic_revision(cls) -> bool:
        """Whether the revision is worked out from the class's code, and not declared."""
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

    def __setstate__(self, values: dict[str, Any]) -> None:
        """Fill a copied or unpickled model. NumPy has made its arrays writable on the way."""
        for name, value in values.items():
            is_given_array = name in self.specs and isinstance(value, np.ndarray)
            vars(self)[name] = frozen(value) if is_given_array else value

    def _implied(self) -> dict[str, tuple[str, int]]:
        """The parameters that an array's shape sets, each with that array's name and the value."""
        return {}

    @property
    def overridden(self) -> dict[str, str]:
        """The parameters that have no effect in this model, each with what decides in its place.

        For example, an `initial_state` decides in place of `initial_prey`. A sweep refuses to vary
        such a parameter.
        """
        return {}

    def with_cover(self, cover: np.ndarray) -> Self:
        """Make a copy of this model that has cover at the given sites whenever it starts.

        Parameters
        ----------
        cover : ndarray of bool
            A map of the lattice that is true where there is cover.

        Returns
        -------
        Model
            The copy. A model that has no cover, as most have not, returns itself.
        """
        return self

    def validate(self) -> None:
        """Check that the parameters go together. It is called whenever a model is made.

        Each parameter is already known to be in its own range. A subclass overrides this to raise a
        ValueError for a combination that cannot be run.
        """

    @property
    def geometry(self) -> str:
        """How a snapshot is laid out, which is "square", "hexagonal" or "patches"."""
        return "square"

    def start(self, rng: np.random.Generator) -> Any:
        """Make the state at which a run begins. Every model defines this.

        Parameters
        ----------
        rng : numpy.random.Generator
            The run's source of random numbers. Use no other, or a seed will not repeat the run.

        Returns
        -------
        object
            A new state. The simplest is an array with the flags of each site, such as `ppsim.PREY`.
            With any other, override `snapshot` and `paint` too.
        """
        raise NotImplementedError(f"{type(self).__name__} must define start(self, rng)")

    def step(self, state: Any, rng: np.random.Generator) -> None:
        """Advance a state by one step, in place. A model defines either this or `advance`.

        Parameters
        ----------
        state : object
            The state that `start` made, as the earlier steps left it.
        rng : numpy.random.Generator
            The run's source of random numbers.
        """
        raise NotImplementedError(f"{type(self).__name__} must define step(self, state, rng)")

    def observe(self, state: Any) -> Sequence[float]:
        """Measure a state. Unless it is overridden, this gives the densities of the two species.

        Parameters
        ----------
        state : object
            The state of a run.

        Returns
        -------
        sequence of float
            One value for each name in `observables`, in that order.
        """
        snapshot = self.snapshot(state)
        return [np.count_nonzero(snapshot & flag) / snapshot.size for flag in (PREY, PREDATOR)]

    def advance(self, state: Any, rng: np.random.Generator, rows: np.ndarray) -> None:
        """Make several steps, and record the observables after each.

        Unless it is overridden, this calls `step` and `observe` in turn. The result must not depend
        on how a run's steps are divided among calls.

        Parameters
        ----------
        state : object
            The state of a run, which is changed in place.
        rng : numpy.random.Generator
            The run's source of random numbers.
        rows : ndarray
            The array to fill. It has a row for each step to make, and a column for each observable.
        """
        for row in rows:
            self.step(state, rng)
            row[:] = self.observe(state)

    def snapshot(self, state: Any) -> np.ndarray:
        """Copy the lattice out of a state, for drawing or analysis.

        Parameters
        ----------
        state : object
            The state of a run.

        Returns
        -------
        ndarray
            What each site holds, in the values of `site_labels`. Later steps do not change it.
        """
        return np.array(state)

    def _unused_layers(self) -> int:
        """The sum of the flags, of COVER and GRASS, that it allows but has no use for."""
        return 0

    def _field_values(self, state: Any) -> dict[str, np.ndarray]:
        """Copy each field out of a state, in the shape of a snapshot."""
        return {}

    def _counter_values(self, state: Any) -> dict[str, np.ndarray]:
        """Copy each counter out of a state, with a value for each of `_animals` in turn."""
        return {}

    def _animals(self, snapshot: np.ndarray) -> dict[str, np.ndarray]:
        """Find the sites of each species in a snapshot."""
        if self.geometry == "patches" or np.ndim(snapshot) != 2:
            kind = type(self).__name__
            raise AttributeError(f"{kind} has no single animals on sites: see run.snapshot")
        flags = np.asarray(snapshot).astype(int)
        return {"prey": flags & PREY > 0, "predators": flags & PREDATOR > 0}

    def paint(self, state: Any, where: np.ndarray, brush: int) -> None:
        """Put animals or cover on some sites of a state, or erase them, in place.

        Parameters
        ----------
        state : object
            The state of a run.
        where : ndarray of bool
            A map of the lattice that is true at the sites to paint.
        brush : int
            What to paint, as one of the values in `brushes`.
        """
        state[where] = brush

    @property
    def parameters(self) -> dict[str, Any]:
        """A dict of every parameter, with each switch at the value that is in force.

        A switch's own attribute, such as ``model.failed_attack``, is None while it follows the
        reading.
        """
        values = {name: getattr(self, name) for name in self.specs}
        reading = self._reading
        return {name: reading[name] if value is None else value for name, value in values.items()}

    @property
    def _reading(self) -> dict[str, Any]:
        """The value of each parameter that may be None, for when it is."""
        return self.switches_under(getattr(self, "rules", ""))

    @classmethod
    def switches_under(cls, rules: str) -> dict[str, str]:
        """Look up the value that a reading gives to each switch.

        Parameters
        ----------
        rules : str
            The name of a reading, which is a key of `readings`.

        Returns
        -------
        dict
            Each switch's value. A switch that the reading omits takes its first choice.
        """
        first = {name: spec.choices[0] for name, spec in cls.specs.items() if spec.is_switch}
        return first | dict(cls.readings.get(rules, {}))

    @property
    def changes(self) -> dict[str, Any]:
        """A dict of the fewest arguments that make this model, which leaves out the defaults."""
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
        """Make a copy of this model with some parameters changed.

        Parameters
        ----------
        **changes
            The new values, by the names of their parameters. They are checked as in a new model.

        Returns
        -------
        Model
            The copy, which is of the same class.

        Examples
        --------
        >>> import ppsim
        >>> ppsim.Hunting(size=50).replace(mobility=15)
        Hunting(size=50, mobility=15)
        """
        fields = [f for f in dataclasses.fields(self) if f.init]  # type: ignore[arg-type]
        kept = {field.name: getattr(self, field.name) for field in fields}
        if any(is_array(changes.get(name)) for name in self._shaping):
            kept = {k: v for k, v in kept.items() if k not in ("size", "rows", "columns")}
        return type(self)(**kept | changes)

    def needs_restart(self, other: "Model") -> list[str]:
        """Find the parameters that keep a run of this model from going on under another.

        Parameters
        ----------
        other : Model
            A model of the same class.

        Returns
        -------
        list of str
            The parameters that differ between the two, and cannot change in mid-run, such as
            `size`.
        """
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

    def _compile(self, seed: int) -> None:
        """Compile a user's rule, and give it its trial from the start that this seed makes."""

    def _lacking(self) -> dict[str, str]:
        """The observables that a user's rule does not give, each with the reason."""
        return {}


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
