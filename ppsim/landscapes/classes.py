"""From a file's values to cover and open ground."""

from typing import Any

import numpy as np
import pandas as pd

from ..models.parameters import MAX_SIZE, MIN_SIZE

_BOOLEANS = {"true": 1.0, "t": 1.0, "yes": 1.0, "false": 0.0, "f": 0.0, "no": 0.0}
_NOTHING = ("", "na", "nan", "n/a", "#n/a", "<na>", "null", "none")


class LandscapeError(ValueError):
    """A file is no map, or could be read as more than one."""


def check_shape(rows: int, columns: int) -> None:
    if not (min(rows, columns) >= MIN_SIZE and max(rows, columns) <= MAX_SIZE):
        raise LandscapeError(
            f"it has {rows} × {columns} cells, and a map's sides are from {MIN_SIZE} to {MAX_SIZE}"
        )


def meaning(cell: Any) -> float | str:
    """A number, NaN for a missing cell, or the name of a class."""
    text = str(cell).strip().lower()
    try:
        return np.nan if text in _NOTHING else float(_BOOLEANS.get(text, text.replace("−", "-")))
    except ValueError:
        return text


def as_list(cover: Any) -> list[Any]:
    return [cover] if isinstance(cover, str) or not np.iterable(cover) else list(cover)


def classify(
    values: np.ndarray, cover: Any, missing: bool | None, threshold: float | None
) -> np.ndarray:
    """`values` holds what `meaning` gives."""
    check_shape(*values.shape)
    codes, classes = pd.factorize(values.ravel())
    codes = codes.reshape(values.shape)
    if (codes < 0).any() and missing is None:
        raise LandscapeError(
            f"it has {(codes < 0).sum()} missing cells, the first {_place(codes < 0)}. Give "
            "missing=False to make them open ground, or missing=True to make them cover"
        )
    listed = ", ".join(_show(each) for each in classes[:8]) + ", …" * (len(classes) > 8)
    if threshold is not None:
        if names := [each for each in classes if isinstance(each, str)]:
            raise LandscapeError(f"threshold needs numbers, and it holds {names[0]!r}")
        is_cover = [each > threshold for each in classes]
    elif cover is not None:
        wanted = [meaning(each) for each in as_list(cover)]
        is_cover = [each in wanted for each in classes]
        if not any(is_cover):
            raise LandscapeError(f"it has no cell of cover={cover!r}. Its values are {listed}")
    elif others := [number for number, each in enumerate(classes) if each not in (0, 1)]:
        raise LandscapeError(
            f"its values are {listed}, and not just 0 and 1 ({_show(classes[others[0]])} is "
            f"{_place(codes == others[0])}). Give cover= with the values that are cover, or "
            "threshold= if all above some value are"
        )
    else:
        is_cover = [each == 1 for each in classes]
    return np.array([*is_cover, bool(missing)], bool)[codes]  # a missing cell's code is −1


def _show(value: Any) -> str:
    return repr(value[:20]) if isinstance(value, str) else f"{value:g}"


def _place(marked: np.ndarray) -> str:
    row, column = np.unravel_index(marked.argmax(), marked.shape)
    return f"in the map's row {row + 1}, column {column + 1}"
