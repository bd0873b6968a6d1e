"""The live view: `session` holds a run and its edits, and `widget` connects it to the browser.
The scripts beside them draw it there.
"""

from collections.abc import Iterable

from ..core.model import Model
from .widget import Explorer

__all__ = ["Explorer", "explore"]


def explore(
    model: Model, seed: int | None = None, controls: str | Iterable[str] | None = None
) -> Explorer:
    """A live view of a model, for JupyterLab. It starts paused.

    Keep the result to read its `model`, `series`, `snapshot` and `snippet` from other cells.
    `controls` names the only parameters that it offers, as for a class.
    """
    return Explorer(model, seed, controls)
