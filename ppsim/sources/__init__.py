"""What each paper states: its reference, its published values, and a test for each claim.
`judging` scores a model's rules by those tests.
"""

from typing import Any

from ..core.model import Model
from . import cover, hunting, martini, migration, refuge
from .source import Source

SOURCES: dict[str, Source[Any]] = {
    module.SOURCE.name: module.SOURCE for module in (hunting, cover, migration, martini, refuge)
}


def source_of(model: Model) -> Source[Any]:
    """Find the source of a built-in model, or of one that derives from it."""
    for source in SOURCES.values():
        if isinstance(model, source.kind):
            return source
    kinds = ", ".join(source.kind.__name__ for source in SOURCES.values())
    raise TypeError(f"{type(model).__name__} has no source to be judged against. These do: {kinds}")
