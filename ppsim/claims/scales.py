"""How much a source computes at each scale: the default, and the checks of a user's own."""

import dataclasses
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np


@dataclasses.dataclass(frozen=True)
class Scale:
    """The number and the length of the runs, for a source that has no scales of its own."""

    replicates: int
    steps: int


#: They leave the lattice alone, since a model may have no `size`, or a map that sets its shape.
DEFAULT_SCALES: dict[str, Any] = {
    "smoke": Scale(2, 20),
    "quick": Scale(20, 400),
    "paper": Scale(100, 2000),
}
_EXAMPLE = '{"smoke": {"replicates": 2, "steps": 20}, "quick": {...}, "paper": {...}}'


def checked_scales(scales: Any) -> dict[str, Any]:
    """Check a source's scales, and make a dataclass of each one that is given as a dict."""
    if not (isinstance(scales, Mapping) and scales):
        raise TypeError(f"scales={scales!r} must give each scale its values, as in {_EXAMPLE}")
    found = {name: _as_dataclass(name, scale) for name, scale in scales.items()}
    first = next(iter(found))
    for name, scale in found.items():
        if unshared := vars(scale).keys() ^ vars(found[first]).keys():
            raise ValueError(
                f"only one of the scales {first!r} and {name!r} has {', '.join(sorted(unshared))}: "
                "give every scale the same names"
            )
    return found


def _as_dataclass(name: str, scale: Any) -> Any:
    if isinstance(scale, Mapping):
        return dataclasses.make_dataclass("Scale", list(scale), frozen=True)(**scale)
    if dataclasses.is_dataclass(scale) and not isinstance(scale, type):
        return scale
    raise TypeError(
        f"the scale {name!r} is {scale!r}, and must be a dict or an instance of a dataclass, as in "
        f"scales={_EXAMPLE}"
    )


def exceeds_smoke(scale: Any, scales: Mapping[str, Any]) -> bool:
    """Tell whether a scale is larger than the smoke scale in every way that all the others are.

    A notebook can change single values of a scale, so its name would not tell.
    """
    if "smoke" not in scales:
        return True
    others = [each for name, each in scales.items() if name != "smoke"]
    for name in vars(scale):
        at_smoke = _amount(scales["smoke"], name)
        grows = all(_amount(other, name) > at_smoke for other in others)
        if grows and _amount(scale, name) <= at_smoke:
            return False
    return True


def _amount(scale: Any, name: str) -> Any:
    """Measure one value of a scale: a number counts as itself, and a list by its length."""
    value = getattr(scale, name)
    return value if isinstance(value, Real) else np.size(value)
