"""Models that run a user's rule: what they share, and how a model becomes one."""

import dataclasses
import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ..core import declarations
from ..core.model import Model
from ..core.named_arrays import NamedArray, is_array
from .recipes import Recipe, as_code, checked_names, declared, kinds_in, own_rule, ruled_class
from .sources import Contents, check_rule, setup_of
from .trial import silencing


class TakesRule:
    """Gives a model `with_rule`, and lets its subclasses define `rule`.

    It comes before Model among the bases.
    """

    #: The numbers that each animal carries: the names of whole ones, or a dict such as
    #: ``{"energy": float, "age": int}``.
    counters: ClassVar[Sequence[str] | Mapping[str, type]] = ()
    #: What a rule adds up in each step: the names of whole numbers, or a dict as for `counters`.
    tallies: ClassVar[Sequence[str] | Mapping[str, type]] = ()
    #: The type of each counter, and of each tally, that was declared with one.
    _counter_kinds: ClassVar[Mapping[str, type]] = {}
    _tally_kinds: ClassVar[Mapping[str, type]] = {}
    #: False runs the rule as Python, with the same numbers.
    compiled: ClassVar[bool] = True
    #: The base that runs a rule in this model's place.
    _ruled: ClassVar[type["Ruled"]]

    def __init_subclass__(cls: Any) -> None:
        own = declarations.own_classes(cls)
        has_rule = any(callable(vars(each).get("rule")) for each in own)
        # A class whose own methods call its `rule` means something else by the word.
        is_meant = "_made_from" in vars(cls) or "rule" not in declarations.words_in_code(cls)
        if has_rule and (is_meant or issubclass(cls, Ruled)):
            if not issubclass(cls, Ruled):
                cls.__bases__ = (cls._ruled, *cls.__bases__)
            cls._adopt_rule()
        super().__init_subclass__()

    def with_rule(
        self: Any,
        rule: Callable[..., None],
        compiled: bool = True,
        counters: Sequence[str] | Mapping[str, type] = (),
        tallies: Sequence[str] | Mapping[str, type] = (),
        name: str | None = None,
        *,
        observables: Sequence[str] = (),
        setup: Callable[..., None] | None = None,
        **parameters: Any,
    ) -> Any:
        """Make a copy of this model in which your own function makes each step.

        The copy keeps this model's parameters, start and counters, and can be simulated, swept and
        explored like any other. An edit to a helper or a constant that the rule uses takes effect
        at the next run. After editing the rule itself, call this again, which keeps what an earlier
        call added. The manual's page "Your own rule" says what a rule can do.

        Parameters
        ----------
        rule : function
            One step, as ``rule(m, world)``, where `m` holds the parameters and `world` is the
            lattice. For Migration it is ``rule(m, prey, predators)``, and changes those two arrays
            of patches in place.
        compiled : bool, default True
            Whether to compile the rule, which takes a few seconds at its first run. False runs it
            as plain Python, which is some hundreds of times slower, but allows a debugger and code
            that cannot be compiled.
        counters : list of str or dict, optional
            Names of further whole numbers that each animal carries. With ``["fear"]``, the rule can
            use ``world.prey.fear[site]``. A dict also allows fractions, as in
            ``{"energy": float, "fear": int}``.
        tallies : list of str or dict, optional
            Names of further events that the rule counts with ``world.tally``. Each becomes an
            observable: its count in each step. A dict also allows fractions, as in
            ``{"intake": float}``.
        name : str, optional
            The rule's label in tables. By default it is the function's name.
        observables : list of str, optional
            Further numbers for a run to record: "grass" or "cover" for their density, or a
            counter's mean over a species, such as "prey_energy" or "predator_energy".
        setup : function, optional
            A function ``setup(m, world)`` that is called once, when the lattice has been filled and
            before step 0 is recorded. It can do all that a rule can. Migration has none.
        **parameters
            New parameters for the rule to read from `m`, each as a value or a `ppsim.parameter`.
            One has its value's type, so write ``1.0`` if it may be fractional. A `ppsim.field` adds
            a number on every site. A name that the model already has sets that parameter.

        Returns
        -------
        Model
            The model with your rule. Its ``without_rule()`` gives the original back.

        Examples
        --------
        >>> import ppsim
        >>> def starve(m, world):
        ...     for site in world.predators.sites():
        ...         if world.chance(m.death):
        ...             world.predators.remove(site)
        >>> mine = ppsim.Hunting(size=10).with_rule(starve, compiled=False, death=0.5)
        >>> ppsim.simulate(mine, steps=50, seed=1).outcome
        'prey_only'
        >>> mine.without_rule()
        Hunting(size=10)
        """
        # This model may have come from `with_rule` itself, and keeps what was added then.
        earlier = vars(type(self)).get("_made_from", Recipe(type(self)))
        base = earlier.base
        check_rule(rule, base._ruled.rule_arguments)
        if setup is not None:
            check_rule(setup, base._ruled.rule_arguments, "setup")
        if not isinstance(compiled, bool):
            raise TypeError(f"compiled={compiled!r} must be True or False")
        label = rule.__name__ if name is None else name
        if not (isinstance(label, str) and label):
            raise TypeError(f"name={name!r} must be some text")
        values = {key: value for key, value in self.changes.items() if key != "own_rule"}
        added = {key: (key, default, spec) for key, default, spec in earlier.added}
        for key, value in parameters.items():
            is_declaration = isinstance(value, dataclasses.Field)
            if is_declaration and key in base.specs:
                raise TypeError(f"{base.__name__} has a parameter {key!r} already: rename yours")
            if key in base.specs or (key in self._field_names() and not is_declaration):
                is_shaped = is_array(value) or "size" in parameters or "columns" in parameters
                if key in self._field_names() and not is_shaped:
                    self.replace(**{key: value})  # it refuses to make an oblong lattice square
                values[key] = value
                continue
            added[key] = declared(key, value)
            values.pop(key, None)
            if is_declaration and isinstance(value.default, NamedArray):
                values[key] = value.default
        if any(is_array(values.get(key)) for key in parameters):
            for key in self._implied().keys() - parameters.keys():  # the size of an earlier array
                values.pop(key, None)
        counter_kinds = dict(earlier.counter_kinds) | kinds_in("counter", counters)
        tally_kinds = dict(earlier.tally_kinds) | kinds_in("tally", tallies)
        recipe = Recipe(
            base, rule, label, compiled, checked_names("counters", counters, earlier.counters),
            checked_names("tallies", tallies, earlier.tallies), tuple(added.values()),
            tuple(counter_kinds.items()),
            checked_names("observables", observables, earlier.observables),
            tuple(tally_kinds.items()), setup or earlier.setup,
        )  # fmt: skip
        return ruled_class(recipe)(**values)


def _remade(recipe: Any, values: dict[str, Any]) -> Any:
    model = object.__new__(ruled_class(recipe))
    model.__setstate__(values)
    return model


class Ruled:
    """Runs a user's rule in place of a model's own. It is the first base of such a model."""

    #: Part of each such model's fingerprint. It changes when a rule would give other numbers.
    revision = 3
    rule_arguments: ClassVar[tuple[str, ...]]
    _has_fixed_observables = False

    @classmethod
    def _adopt_rule(cls: Any) -> None:
        check_rule(cls.rule, cls.rule_arguments)
        if setup := setup_of(cls):
            check_rule(setup, cls.rule_arguments, "setup")
        if "revision" in vars(cls):  # it counts in the fingerprint, and so hides no edit
            cls._declared_revision = cls.revision
            del cls.revision
        if "rule" in vars(cls) and "own_rule" not in vars(cls):
            cls.own_rule = own_rule(cls.__name__)
            cls.__annotations__ = inspect.get_annotations(cls) | {"own_rule": str}
        for what, one in [("counters", "counter"), ("tallies", "tally")]:
            kinds: dict[str, type] = {}
            for members in map(vars, cls.__mro__[::-1]):
                kinds |= members.get(f"_{one}_kinds", {}) | kinds_in(one, members.get(what))
            if kinds:  # a needless attribute would change its revision
                setattr(cls, f"_{one}_kinds", kinds)
            inherited = [name for each in cls.__mro__[:0:-1] for name in vars(each).get(what, ())]
            setattr(cls, what, checked_names(what, getattr(cls, what), inherited))

    @classmethod
    def _also_in_revision(cls: Any) -> list[Any]:
        constants = [value for each in cls._all_contents() for value in each.from_libraries]
        return [*constants, *super()._also_in_revision()]  # type: ignore[misc]

    @classmethod
    def _all_contents(cls: Any) -> list[Contents]:
        """What its rule is made of, and then its set-up, if it has one."""
        return [Contents(function) for function in (cls.rule, setup_of(cls)) if function]

    def _compile(self: Any, seed: int) -> None:
        if self.compiled:
            rng = np.random.default_rng(seed)
            with silencing():
                self.advance(self.start(rng), rng, np.empty((1, len(self.observables))))

    def _trial_start(self, state: Any, side: int) -> tuple[Any, ...]:
        """The loop's arguments for one step, on a copy of at most `side` rows and columns."""
        raise NotImplementedError

    def _trial_values(self, state: Any) -> dict[str, np.ndarray]:
        """All that a rule can change, under the words in which an error names it."""
        raise NotImplementedError

    @property
    def _contents(self: Any) -> Contents:
        return Contents(type(self).rule)

    @property
    def _words(self) -> set[str]:
        """Every attribute and text that the user's functions, helpers and methods mention."""
        words = [contents.words for contents in self._all_contents()]
        return declarations.words_in_code(type(self)).union(*words)

    @property
    def overridden(self: Any) -> dict[str, str]:
        """The parameters that have no effect, each with what decides in its place.

        They include those that the rule does not read, and that do not shape the start.
        """
        used = self._words | self._for_the_start()
        unread = [name for name in self.specs if name not in used]
        if any(spec.is_switch and name not in unread for name, spec in self.specs.items()):
            unread = [name for name in unread if name != "rules"]
        return dict.fromkeys(unread, "rule") | super().overridden  # type: ignore[misc]

    @classmethod
    def _for_the_start(cls: Any) -> set[str]:
        """The parameters that may shape a run's start, although no rule reads them."""
        names = {name for name, spec in cls.specs.items() if spec.restart}
        if any("start" in vars(each) for each in declarations.own_classes(cls)):
            return names
        built_in = declarations.built_in(cls)
        return {x for x in names if x in (*built_in.specs, "own_rule") or x.startswith("initial_")}

    @property
    def _departures(self: Any) -> dict[str, Any]:
        """What differs from the first defaults, among the parameters that have an effect.

        What the rule does not read changes no seed, so that noise cannot pass for an effect.
        """
        usual = self.switches_under(self._usual_reading()) if "rules" in self.specs else {}
        found = {k: v for k, v in super()._departures.items() if k not in usual}  # type: ignore[misc]
        for name in usual:  # the reading counts only by the switches that it sets
            if self.parameters[name] != usual[name]:
                found[name] = self.parameters[name]
        idle = [
            k for k, by in self.overridden.items() if by == "rule" and not self.specs[k].restart
        ]
        return {name: value for name, value in found.items() if name not in ("rules", *idle)}

    @classmethod
    def _usual_reading(cls: Any) -> str:
        """The reading from which seeds count: the user's own default, or else our first one."""
        if any("rules" in vars(each) for each in declarations.own_classes(cls)):
            return cls.rules
        return declarations.first_default(cls.__dataclass_fields__["rules"])

    def validate(self: Any) -> None:
        super().validate()  # type: ignore[misc]
        # A switch that was flipped, or a parameter that was added, is surely meant to act.
        flipped = [name for name in self.changes if self.specs[name].is_switch]
        for name in [*flipped, *(self.specs.keys() - self._original().specs.keys() - {"own_rule"})]:
            is_unread = self.overridden.get(name) == "rule"
            if is_unread and not any(each.is_incomplete for each in self._all_contents()):
                owner = "world" if self.specs[name].is_field else "m"
                warnings.warn(
                    f"your rule does not read {owner}.{name}, so it has no effect", stacklevel=4
                )

    @classmethod
    def _original(cls) -> Any:
        return next(x for x in cls.__mro__ if issubclass(x, Model) and not issubclass(x, Ruled))

    def without_rule(self: Any) -> Model:
        """Get back the model whose rules were replaced. Only a model with a rule has this method.

        Returns
        -------
        Model
            The original kind of model, at the same parameters, without those that were added for
            the rule.
        """
        base = self._original()
        return base(**{name: value for name, value in self.changes.items() if name in base.specs})

    def __reduce_ex__(self, protocol: Any) -> Any:
        if recipe := vars(type(self)).get("_made_from"):
            return _remade, (recipe, vars(self))
        return super().__reduce_ex__(protocol)

    def _as_code(self: Any, arguments: dict[str, str], prefix: str) -> str:
        if "_made_from" not in vars(type(self)):
            return super()._as_code(arguments, prefix)  # type: ignore[misc]
        return as_code(self, arguments, prefix)
