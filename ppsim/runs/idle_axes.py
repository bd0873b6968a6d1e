"""Refusing a grid that varies a parameter where it has no effect.

Its values would get different seeds, and so chance would look like an effect.
"""

from collections.abc import Callable

from ..core.declarations import names_in_use, unread_parameters
from ..core.model import Model, canonical, plain

_CAUSES = {
    "rule": "your rule does not read it",
    "nothing": "no method or reaction uses it",
    "switches": "the switches that it would set are given too",
}


def refuse_idle_axes(points: list[Model]) -> None:
    """Refuse points that vary any parameter where it has no effect."""
    kind = type(points[0])
    unread = dict.fromkeys(unread_parameters(kind), "nothing")
    # A reading acts only through its switches. Under a rule, so do its seeds.
    if any(kind.readings.values()) and "rules" in kind.specs and "own_rule" not in kind.specs:
        unread["rules"] = "switches"
    _refuse(points, lambda point: unread | point.overridden)


def refuse_axes_that_arrays_override(points: list[Model]) -> None:
    """Refuse only what a map or a start makes idle.

    That is all for a paper's claims and figures, which keep their grids under any reading or rule.
    """

    def by_arrays(point: Model) -> dict[str, str]:
        idle = point.overridden if point._implied() else {}
        return {name: source for name, source in idle.items() if source in point._shaping}

    _refuse(points, by_arrays)


def _refuse(points: list[Model], idle_at: Callable[[Model], dict[str, str]]) -> None:
    if len(points) < 2 or not any(idle := [idle_at(point) for point in points]):
        return
    # A subclass may well read a parameter that its base has no use for.
    used = names_in_use(type(points[0]))
    # Two readings are alike only if all their switches are.
    always_idle = set.intersection(*map(set, idle)) - {"rules"}
    first_alike: dict[str, Model] = {}
    for point, sources in zip(points, idle, strict=True):
        unused = [name for name in sources if name not in used]
        acting = {name: value for name, value in point.parameters.items() if name not in unused}
        alike = first_alike.setdefault(canonical(acting), point)
        for name in unused:
            other = points[0] if name in always_idle else alike
            if plain(getattr(point, name)) != plain(getattr(other, name)):
                raise ValueError(_problem(point, name, sources[name]))


def _problem(point: Model, name: str, source: str) -> str:
    cause = _CAUSES.get(source, f"{source} decides in its place")
    return (
        f"the grid varies {name}, which has no effect in {point!r}: {cause}. Leave it out. To vary "
        "it only where it acts, give a list of grids."
    )
