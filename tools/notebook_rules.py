"""The rules as the notebooks show them. For tests and benchmarks."""

from collections.abc import Callable
from functools import cache

import nbformat
import numpy as np

from ppsim.notebook.collection import NOTEBOOKS


@cache
def notebook_rule(
    name: str, old: str = "", new: str = "", function: str = "step"
) -> Callable[..., None]:
    """With one piece of its text replaced, if `old` is given."""
    cells = nbformat.read(NOTEBOOKS / f"{name}.ipynb", 4).cells
    text = "\n".join(cell.source for cell in cells if "rule" in cell.metadata.get("tags", []))
    if old and text.count(old) != 1:
        raise ValueError(f"{old!r} stands {text.count(old)} times in the rule of {name}")
    names: dict = {"np": np}
    exec(text.replace(old, new), names)
    return names[function]
