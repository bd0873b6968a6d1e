"""The parameters that made a result, in a form that the result can carry."""

from collections.abc import Mapping
from typing import Any

from ..core.model import plain

#: Texts such as "seed=1". What is made from several results has the union of their origins, so
#: ``origin - wanted`` is empty unless some part of it came from other parameters.
Origin = frozenset[str]
#: The origin of what depends on no parameter, or on none that we know of.
NO_ORIGIN: Origin = frozenset()


def origin_of(parameters: Mapping[str, Any]) -> Origin:
    return frozenset(f"{name}={plain(value)!r}" for name, value in parameters.items())
