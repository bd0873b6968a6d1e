"""Refusing a model's class that cannot work, or of which a part would be ignored.

Names are checked as the class is defined. What goes unused is checked only before a run, since a
subclass, a rule or a helper that comes later may yet use it.
"""

import dataclasses
import difflib
import inspect
import weakref
from collections.abc import Iterator, Sequence
from types import CodeType
from typing import Any

from .fingerprint import codes_in, mentioned

#: The columns that a sweep, its store and its summary have for any model.
COLUMNS = ("steps", "replicate", "seed", "outcome", "key", "root_seed", "arrays", "revision")
#: A parameter may stand in the place of these, since they are values too.
_VALUES = ("revision", "unit", "extinction_level", "geometry")
#: Only a class with a rule needs these.
_OF_RULES = ("counters", "tallies", "compiled", "with_rule")
#: These members can name a parameter without giving it an effect.
_NO_USES = ("validate", "presets", "readings", "reactions", "overridden", "_made_from", "_shaping")
#: Code with one of these words can read any parameter without naming it.
_READ_ALL = {
    "parameters",
    "changes",
    "getattr",
    "attrgetter",
    "vars",
    "__dict__",
    "asdict",
    "astuple",
}
_found_sound: weakref.WeakSet[type] = weakref.WeakSet()


def own_classes(kind: type) -> list[type]:
    """The user's classes among this one and its bases."""
    return [each for each in kind.__mro__[:-1] if not each.__module__.startswith("ppsim.")]


def built_in(kind: type) -> Any:
    """The model of ours that this class is, or builds on."""
    return next(x for x in kind.__mro__ if "specs" in vars(x) and x not in own_classes(kind))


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
    """Refuse a parameter that hides a part of the model, or that would be lost."""
    ours = [each for each in kind.__mro__[1:] if each not in own_classes(kind)]
    for name in inspect.get_annotations(kind).keys() & kind.specs.keys() - set(_VALUES):
        is_spare = name in _OF_RULES and "own_rule" not in kind.specs
        if is_spare or (name == "step" and has_kernel(kind)):
            continue
        if any(name in vars(each) and name not in getattr(each, "specs", ()) for each in ours):
            problem = f"the parameter {name!r} hides the model's own {name}: rename it"
            raise TypeError(f"{kind.__name__}: {problem}")
    for mixin in (each for each in kind.__bases__ if not hasattr(each, "specs")):
        for name, value in vars(mixin).items():
            if isinstance(value, dataclasses.Field) and name not in kind.specs:
                raise TypeError(
                    f"{kind.__name__}: {name!r} is no parameter, since {mixin.__name__} derives "
                    f"from no model. Declare it in {kind.__name__}"
                )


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


def _runs_our_kernel(kind: type) -> bool:
    return has_kernel(kind) and kind.__mro__[_holder(kind, "advance")] not in own_classes(kind)


def idle_methods(kind: Any) -> list[str]:
    """The user's `step` or `observe`, if one of our kernels runs in their place."""
    idle = []
    for name in ("step", "observe"):
        method = getattr(kind, name)
        # A rule that a subclass adds is meant to replace them, and a rule may be called `step`.
        is_added = _holder(kind, name) < _holder(kind, "advance")
        is_own = kind.__mro__[_holder(kind, name)] in own_classes(kind)
        if is_added and is_own and callable(method) and method is not getattr(kind, "rule", None):
            idle.append(name)
    return idle if _runs_our_kernel(kind) else []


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


def names_in_use(kind: Any) -> set[str]:
    """The names that the user's code for a model mentions, or that its declarations lead to."""
    return mentioned(kind, [*kind.specs, *_NO_USES]) | kind._used_by_declaration()


def unread_parameters(kind: Any) -> list[str]:
    """The rates, and the user's own parameters, that nothing reads. A rule tells of them itself."""
    used = names_in_use(kind)
    if used & _READ_ALL or "own_rule" in kind.specs:
        return []
    declared = [name for each in own_classes(kind) for name in new_names(each)]
    declared += [name for name, spec in kind.specs.items() if spec.is_rate]
    return [name for name in declared if name in kind.specs and name not in used]


def check_all_is_used(kind: type) -> None:
    """Refuse a class that is about to run, if the run would ignore a part of it."""
    if own_classes(kind) and kind not in _found_sound:
        for problem in [*_ignored_by_kernel(kind), *_unused_names(kind)]:
            raise TypeError(f"{kind.__name__}: {problem}")
        _found_sound.add(kind)


def _ignored_by_kernel(kind: Any) -> Iterator[str]:
    if not _runs_our_kernel(kind):
        return
    because = "as it inherits a compiled advance. Define advance too"
    if "step" in idle_methods(kind):
        yield f"its step is never called, {because}, or make your step a rule(m, world)"
    if "observe" in idle_methods(kind):
        yield f"its observe gives only step 0, {because}, or remove observe"
    kernel = kind.__mro__[_holder(kind, "advance")]
    if kernel._has_fixed_observables and len(kind.observables) != len(kernel.observables):
        yield f"its observables must be {kernel.observables}, {because}, or remove observables"
    if "rule" in vars(kind) and not {"rule", "own_rule"} & {*kind.specs, *names_in_use(kind)}:
        yield f"its rule is never called, {because}, or derive from ppsim.RuleModel"


def _unused_names(kind: Any) -> Iterator[str]:
    used, unread = names_in_use(kind) | {"rule"}, unread_parameters(kind)
    ours = {name for each in kind.__mro__ if each not in own_classes(kind) for name in vars(each)}
    meaningful = {*ours, *kind.specs, *kind._used_by_declaration(), *used.intersection(dir(kind))}
    if "own_rule" in kind.specs:
        used.add("setup")
    elif "with_rule" in ours and callable(getattr(kind, "setup", None)) and "setup" not in used:
        yield "its setup is never called, as it has no rule. Give it a rule(m, world) too"
    for each in own_classes(kind):
        for name in new_names(each):
            if name in used or name in ours or (name in kind.specs and name not in unread):
                continue
            if name.lower().replace("_", "") == "setup" and "own_rule" in kind.specs:
                yield f"nothing uses {name!r}. Did you mean 'setup'? If not, rename it"
            for near in difflib.get_close_matches(name, meaningful - vars(each).keys(), 3, 0.85):
                if callable(getattr(kind, name)) == callable(getattr(kind, near, None)):
                    yield f"nothing uses {name!r}. Did you mean {near!r}? If not, rename it"
            # Text may be a label, and a base may have parameters for some of its subclasses.
            is_number = name in unread and kind.specs[name].kind is not str
            is_needed = is_number or name.startswith("initial_")
            if is_needed and each is kind and _runs_our_kernel(kind) and "rule" not in dir(kind):
                yield f"nothing uses {name!r}, so it has no effect. Use it, or remove it"
    for reading, switches in kind.readings.items():
        for name in switches:
            if name not in kind.specs or not kind.specs[name].is_switch:
                yield f"the reading {reading!r} sets {name!r}, which is no ppsim.switch. Remove it"


def new_names(kind: type) -> list[str]:
    """The public names that this class has, and none of its bases."""
    names = [name for name in vars(kind) if not name.startswith("_") and name != "revision"]
    return [name for name in names if not any(hasattr(base, name) for base in kind.__bases__)]
