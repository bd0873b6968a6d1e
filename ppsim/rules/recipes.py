"""The class that `with_rule` makes from its arguments, and the call that would make it again."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..core.model import Model
from ..core.named_arrays import NamedArray, is_array
from ..core.parameters import Parameter, parameter


class Recipe(NamedTuple):
    """All that `with_rule` makes a class from."""

    base: Any
    rule: Any = None
    label: str = ""
    compiled: bool = True
    counters: tuple[str, ...] = ()
    tallies: tuple[str, ...] = ()
    added: tuple[tuple[str, Any, Parameter], ...] = ()
    #: The type of each counter that was given with one.
    counter_kinds: tuple[tuple[str, type], ...] = ()
    observables: tuple[str, ...] = ()
    tally_kinds: tuple[tuple[str, type], ...] = ()
    setup: Any = None


def declared(name: str, value: Any) -> tuple[str, Any, Parameter]:
    """An added parameter's name, default and specification."""
    if isinstance(value, dataclasses.Field):
        default, spec = value.default, value.metadata["spec"]
        if isinstance(default, NamedArray):  # a map is the model's value, as a layout is
            default = float(min(max(0, spec.low), spec.high))
        return name, default, spec
    if isinstance(value, np.generic):
        value = value.item()
    if type(value) not in (bool, int, float, str):
        hint = f". For a map, write {name}=ppsim.field(your_array)" if is_array(value) else ""
        raise TypeError(f"the parameter {name} must be a bool, int, float or str{hint}")
    return name, value, Parameter(type(value))


def checked_names(what: str, given: Any, earlier: Sequence[str] = ()) -> tuple[str, ...]:
    """Check a list of names, and add it to the earlier ones."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        given = list(given)
        if all(isinstance(name, str) and name.isidentifier() for name in given):
            return tuple(dict.fromkeys([*earlier, *given]))
    raise TypeError(f"{what}={given!r} must be a list of names")


def kinds_in(what: str, given: Any) -> dict[str, type]:
    """Check the types in a dict of counters or of tallies. A list has none."""
    kinds = dict(given) if isinstance(given, Mapping) else {}
    for name, kind in kinds.items():
        if kind is not int and kind is not float:
            raise TypeError(
                f"the {what} {name!r} must be int or float, and not {kind!r}. Every {what} starts "
                "at 0. To give the animals other values at the start, write a setup(m, world)"
            )
    return kinds


def own_rule(label: str) -> Any:
    return parameter(label, "the name of your rule", choices=(label,), restart=True)


@lru_cache(256)
def ruled_class(recipe: Recipe) -> Any:
    base, rule, added = recipe.base, recipe.rule, recipe.added
    body: dict[str, Any] = {
        "rule": rule,
        "compiled": recipe.compiled,
        "counters": recipe.counters,
        "tallies": recipe.tallies,
        "own_rule": own_rule(recipe.label),
    }
    if recipe.counter_kinds:
        body["_counter_kinds"] = dict(recipe.counter_kinds)
    if recipe.tally_kinds:
        body["_tally_kinds"] = dict(recipe.tally_kinds)
    if recipe.setup:
        body["setup"] = recipe.setup
    if recipe.observables:
        body["observables"] = tuple(dict.fromkeys([*base.observables, *recipe.observables]))
    for name, default, spec in added:
        body[name] = dataclasses.field(default=default, metadata={"spec": spec})
    body["__annotations__"] = dict.fromkeys(["own_rule", *(name for name, _, _ in added)], Any)
    body |= {"__module__": rule.__module__ or "__main__", "__doc__": base.__doc__}
    body["_made_from"] = recipe
    return type(f"Own{base.__name__}", (base,), body)


def as_written(kind: type) -> list[Any]:
    """What the user wrote to get this class: the functions that `with_rule` got, or the class."""
    recipe = vars(kind).get("_made_from")
    return [each for each in (recipe.rule, recipe.setup) if each] if recipe else [kind]


def as_code(model: Any, arguments: dict[str, str], prefix: str) -> str:
    """Write the call that makes this model. `arguments` has the text of each changed value."""
    recipe = model._made_from
    given = [recipe.rule.__name__, *([] if recipe.compiled else ["compiled=False"])]
    for what, names, kinds in [
        ("counters", recipe.counters, dict(recipe.counter_kinds)),
        ("tallies", recipe.tallies, dict(recipe.tally_kinds)),
    ]:
        typed = ", ".join(f"{name!r}: {kinds.get(name, int).__name__}" for name in names)
        if names:
            given.append(f"{what}={{{typed}}}" if kinds else f"{what}={list(names)}")
    given += [f"setup={recipe.setup.__name__}"] if recipe.setup else []
    given += [f"name={recipe.label!r}"] if recipe.label != recipe.rule.__name__ else []
    given += [f"observables={list(recipe.observables)}"] if recipe.observables else []
    for name, _, spec in recipe.added:
        text = arguments.get(name, repr(getattr(model, name)))
        if spec.is_field:
            limits = {"low": spec.low, "high": spec.high}
            text += "".join(f", {key}={x}" for key, x in limits.items() if math.isfinite(x))
            text = f"{prefix}field({text})"
        given.append(f"{name}={text}")
    own = {key: text for key, text in arguments.items() if key in recipe.base.specs}
    start = Model._as_code(object.__new__(recipe.base), own, prefix)
    return f"{start}.with_rule({', '.join(given)})"
