"""What the names that a lattice rule's class declares stand for, and which of them clash."""

from typing import Any

from ..core import declarations
from ..core.parameters import unknown_name
from .world import LAYERS, Layer, World

#: How the name of a counter's mean begins, with the layer that it is taken over.
_PREFIXES = {"predator": LAYERS.index("predators")} | {x: LAYERS.index(x) for x in LAYERS}


def counter_means(kind: Any) -> dict[str, tuple[int, int]]:
    """Name each mean of a counter that could be recorded, with its layer and its slot."""
    means = {}
    for prefix, layer in _PREFIXES.items():
        for slot, counter in enumerate(kind.counters):
            means[f"{prefix}_{counter}"] = layer, slot
    return {name: place for name, place in means.items() if name not in kind.tallies}


def fields_of(kind: Any) -> tuple[str, ...]:
    return tuple(name for name, spec in kind.specs.items() if spec.is_field)


def field_means(kind: Any) -> list[str]:
    return [f"mean_{name}" for name in fields_of(kind)]


def measurable(kind: Any) -> list[str]:
    """List every observable that the world can measure for this class."""
    return [*LAYERS, *kind.tallies, *kind._from_rule, *counter_means(kind), *field_means(kind)]


def check_counters_and_tallies(kind: Any) -> None:
    for name in kind.counters:
        if name.startswith("_") or hasattr(Layer, name):
            raise ValueError(f"{kind.__name__}: a counter cannot be named {name!r}: rename it")
    for name in kind.tallies:
        if name in (*LAYERS, *kind._from_rule, *field_means(kind)):
            problem = f"a tally cannot be named {name!r}, which the world measures itself"
            raise ValueError(f"{kind.__name__}: {problem}: rename it")


def check_fields(kind: Any) -> None:
    for name in fields_of(kind):
        if clash := _clash_of_field(kind, name):
            raise ValueError(f"{kind.__name__}: a field cannot be named {name!r}, as {clash}")
    for base in kind.__bases__:
        for name, spec in getattr(base, "specs", {}).items():
            if spec.is_field and not kind.specs[name].is_field:
                raise ValueError(f"{kind.__name__}: {name!r} is a field, so use ppsim.field for it")


def _clash_of_field(kind: Any, name: str) -> str:
    columns = [*declarations.COLUMNS, *declarations.spread_columns(kind._tracked()), "step"]
    inherited = [getattr(base, "specs", {}).get(name) for base in kind.__mro__[1:]]
    if name.startswith("_"):
        return "that begins with an underscore"
    if hasattr(World, name):
        return f"world.{name} means something else"
    if any(spec and not spec.is_field for spec in inherited) or name == "initial_grass":
        return "a parameter has that name"
    if name in (*columns, *measurable(kind)):
        return "a table of runs has a column of that name"
    if f"mean_{name}" in kind.specs:
        return f"its mean would have the name of the parameter mean_{name}"
    return ""


def check_observables(kind: Any) -> None:
    """Refuse an observable that nothing would measure."""
    if not kind.advance.__module__.startswith("ppsim."):
        return  # the user's own method may
    known = measurable(kind)
    for name in kind.observables:
        if name in known:
            continue
        problem = unknown_name(name, known, "its world", "way to measure the observable")
        if name in kind.counters:
            problem = (
                f"the counter {name!r} is no observable, as each animal has its own. For its mean "
                f"over a species, write 'prey_{name}' or 'predator_{name}'"
            )
        raise ValueError(f"{kind.__name__}: {problem}")
