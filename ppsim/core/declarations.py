"""Checking a model's class as it is defined, to tell its author of parts that go unused.

A class that cannot work is refused. One that works, but of which a part is idle, gets a warning.
"""

import dataclasses
import difflib
import inspect
import sys
import warnings
from collections.abc import Iterator, Sequence
from types import CodeType
from typing import Any

from .fingerprint import codes_in

#: The columns that a sweep, its store and its summary have for any model.
COLUMNS = ("steps", "replicate", "seed", "outcome", "key", "root_seed", "arrays", "revision")
#: A parameter may stand in the place of these, since they are values too.
_VALUES = ("revision", "unit", "extinction_level", "geometry")
#: A run can do without these.
_OPTIONAL = ("step", "paint", "with_cover", "needs_restart", "mean_field", "presets", "brushes")
#: Only a class with a rule needs these.
_OF_RULES = ("counters", "tallies", "compiled", "with_rule")


def own_classes(kind: type) -> list[type]:
    """The user's classes among this one and its bases."""
    return [each for each in kind.__mro__[:-1] if not each.__module__.startswith("ppsim.")]


def warn(kind: type, problem: str) -> None:
    """Warn the user, pointing at the line that defines their class."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("ppsim."):
        frame, level = frame.f_back, level + 1
    warnings.warn(f"{kind.__name__}: {problem}", stacklevel=level)


def adopt_defaults(kind: Any) -> None:
    """Take `rate = 3.0` in a subclass or a mixin as a new default, with or without its type."""
    for name, spec in kind.specs.items():
        holder = next(each for each in kind.__mro__ if name in vars(each))
        # With its type, a number is declared afresh. A field must stay a field.
        is_afresh = name in inspect.get_annotations(kind) and not spec.is_field
        if not ("specs" in vars(holder) or is_afresh):
            value = vars(holder)[name]
            if not isinstance(value, dataclasses.Field):
                try:
                    set_default(kind, name, spec.as_default(name, value))
                except (TypeError, ValueError) as error:
                    raise type(error)(f"{kind.__name__}: {error}") from None


def set_default(kind: Any, name: str, value: Any, **notes: Any) -> None:
    """Declare an inherited parameter again. Seeds still derive from its first default."""
    inherited = next(
        each.__dataclass_fields__[name]
        for each in kind.__mro__
        if name in getattr(each, "specs", ())
    )
    metadata = {"spec": kind.specs[name], "first_default": first_default(inherited), **notes}
    kind.__annotations__ = inspect.get_annotations(kind) | {name: inherited.type}
    setattr(kind, name, dataclasses.field(default=value, metadata=metadata))


def first_default(field: dataclasses.Field) -> Any:
    return field.metadata.get("first_default", field.default)


def check_names(kind: Any) -> None:
    """Refuse a parameter that hides a part of the model, and two columns of one name."""
    for name in inspect.get_annotations(kind).keys() & kind.specs.keys() - set(_VALUES):
        if name in _OF_RULES and "own_rule" not in kind.specs:
            continue
        ours = [each for each in kind.__mro__[1:] if each not in own_classes(kind)]
        if any(name in vars(each) and name not in getattr(each, "specs", ()) for each in ours):
            problem = f"the parameter {name!r} hides the model's own {name}: rename it"
            if name not in _OPTIONAL or (name == "step" and not has_kernel(kind)):
                raise TypeError(f"{kind.__name__}: {problem}")
            if name != "step":
                warn(kind, problem)
    _, problem = column_clash(kind)
    if problem:
        warn(kind, f"{problem}. Until then it cannot be swept")


def spread_columns(species: Sequence[str]) -> list[str]:
    """Name the columns that a sweep has for each of these species, beside its mean."""
    return [f"{name}_{what}" for what in ("std", "last_seen") for name in species]


def column_clash(kind: Any) -> tuple[str, str]:
    """A name that two columns would have, and the message. Both are empty if there is none."""
    taken = {*COLUMNS, *spread_columns(kind._tracked())}
    for name in kind.observables:
        if name in taken or kind.observables.count(name) > 1:
            return name, f"the observable {name!r} has the name of a column: rename it"
    for name in kind.specs:
        if name != "revision" and (name in taken or name in kind.observables):
            return name, f"the parameter {name!r} has the name of a column: rename it"
    return "", ""


def _holder(kind: type, name: str) -> int:
    """How far up the bases this name is defined."""
    return next(place for place, each in enumerate(kind.__mro__) if name in vars(each))


def has_kernel(kind: type) -> bool:
    """Whether it has an `advance` in place of the one that calls `step`."""
    return sum("advance" in vars(each) for each in kind.__mro__) > 1


def idle_methods(kind: type) -> list[str]:
    """The user's `step` or `observe`, if one of our kernels runs in their place."""
    own = own_classes(kind)
    if not has_kernel(kind) or kind.__mro__[_holder(kind, "advance")] in own:
        return []
    names = [name for name in ("step", "observe") if callable(getattr(kind, name))]
    return [name for name in names if kind.__mro__[_holder(kind, name)] in own]


def words_in_code(kind: type) -> set[str]:
    """Every attribute and text that the methods of the user's classes mention."""
    found: set[str] = set()
    for each in own_classes(kind):
        for name, member in vars(each).items():
            for wrapper in ("fget", "func", "__func__", "__wrapped__"):
                member = getattr(member, wrapper, member)
            is_generated = name.startswith("__") and name != "__post_init__"
            if inspect.isfunction(member) and not is_generated:
                found.add("self")
                for code in codes_in(member.__code__):
                    found.update(code.co_names)
                    found.update(str(x) for x in code.co_consts if not isinstance(x, CodeType))
    return found


def idle_parts(kind: Any) -> Iterator[str]:
    """What this class itself declares, and nothing will use."""
    idle = [name for name in idle_methods(kind) if name in vars(kind)]
    because = "as it inherits a compiled advance. Define advance too"
    if "step" in idle:
        yield f"its step is never called, {because}"
    if "observe" in idle:
        yield f"its observe gives only step 0, {because}"
    kernel: Any = kind.__mro__[_holder(kind, "advance")]
    if has_kernel(kind) and kernel not in own_classes(kind) and kernel._has_fixed_observables:
        for name in vars(kind).get("observables", ())[len(kernel.observables) :]:
            yield f"{name!r} stays empty, {because}"
    for mixin in (each for each in kind.__bases__ if not hasattr(each, "specs")):
        for name, value in vars(mixin).items():
            if isinstance(value, dataclasses.Field) and name not in kind.specs:
                yield f"{name!r} is no parameter, since {mixin.__name__} derives from no model"
    for reading, switches in vars(kind).get("readings", {}).items():
        for name in switches:
            if name not in kind.specs or not kind.specs[name].is_switch:
                yield f"the reading {reading!r} sets {name!r}, which is no switch"
    used = words_in_code(kind) | kind._used_by_declaration()
    needed = kind._needing_a_use()
    if "own_rule" in kind.specs:
        used |= {"rule", "own_rule"}
    elif has_kernel(kind) and "rule" in vars(kind):
        needed.append("rule")
    known = {name for each in kind.__mro__[1:] for name in vars(each)} | kind._used_by_declaration()
    for name in dict.fromkeys([*needed, *new_names(kind)]):
        near = difflib.get_close_matches(name, known - {name}, 1, 0.85)
        is_misspelt = near and name not in kind.specs
        if name not in used and (name in needed or is_misspelt):
            yield f"nothing uses {name!r}" + (f". Did you mean {near[0]!r}?" if near else "")


def new_names(kind: type) -> list[str]:
    """The public names that this class has, and none of its bases."""
    names = [name for name in vars(kind) if not name.startswith("_") and name != "revision"]
    return [name for name in names if not any(hasattr(base, name) for base in kind.__bases__)]
