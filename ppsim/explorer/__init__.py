"""The live view: `session` holds a run and its edits, and `widget` connects it to the browser."""

from ..models.base import Model
from .widget import Explorer

__all__ = ["Explorer", "explore"]


def explore(model: Model, seed: int | None = None) -> Explorer:
    """A live view of a model, for JupyterLab. It starts paused.

    Keep the result to read its `model`, `series`, `snapshot` and `snippet` from other cells.
    """
    return Explorer(model, seed)
