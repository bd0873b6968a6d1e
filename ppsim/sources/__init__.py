"""What each source states: its reference, its published values, and a test for each claim."""

from typing import Any

from ..models.base import Model
from . import cover, hunting, martini, migration, refuge
from .base import Source

SOURCES: dict[str, Source[Any]] = {
    module.SOURCE.name: module.SOURCE for module in (hunting, cover, migration, martini, refuge)
}


def source_of(model: Model) -> Source[Any]:
    """The source of a built-in model, or of one that derives from it."""
    for source in SOURCES.values():
        if isinstance(model, source.kind):
            return source
    kinds = ", ".join(source.kind.__name__ for source in SOURCES.values())
    raise TypeError(f"{type(model).__name__} has no source to be judged against. These do: {kinds}")
