"""What each paper states: its reference, its published values, and a test for each claim.
`judging` finds the paper of a model, and sets our published verdicts beside its own.
"""

from typing import Any

from ..claims.source import Source
from ..core.model import Model
from . import cover, hunting, martini, migration, refuge, spreading

#: The papers that ppsim replicates, under the names of their notebooks.
SOURCES: dict[str, Source[Any]] = {
    module.SOURCE.name: module.SOURCE for module in (hunting, cover, migration, martini, refuge)
}
#: Every source that comes with ppsim. The extinction study replicates no paper.
BUILT_IN = SOURCES | {"extinction": spreading.SOURCE}


def source_of(model: Model) -> Source[Any]:
    """Find the source of a built-in model, or of one that derives from it."""
    for source in BUILT_IN.values():
        if isinstance(model, source.kind):
            return source
    kinds = ", ".join(source.kind.__name__ for source in BUILT_IN.values())
    raise TypeError(
        f"{type(model).__name__} has no source to be judged against. Describe its paper with "
        "source = ppsim.Source(...), add the claims with source.claim, and call "
        f"ppsim.judge(model, source=source). These models come with a source: {kinds}"
    )
