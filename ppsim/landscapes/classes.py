"""From a file's values to cover and open ground."""

import re
from typing import Any

import numpy as np
import pandas as pd

_BOOLEANS = {"true": 1.0, "t": 1.0, "yes": 1.0, "false": 0.0, "f": 0.0, "no": 0.0}
_NOTHING = ("", "na", "nan", "n/a", "#n/a", "<na>", "null", "none")
#: Programs mark no-data with numbers beyond this, such as -3.4e38, and each rounds them otherwise.
_FILLER = 1e30


class LandscapeError(ValueError):
    """Raised when a file is no map, or could be read as more than one.

    The message names the argument of `read_landscape` that settles it, or says what to mend.
    """


def meaning(cell: Any) -> float | str:
    """Read one cell as a number, as NaN if it is missing, or as the name of a class."""
    text = str(cell).strip().lower()
    try:
        return np.nan if text in _NOTHING else float(_BOOLEANS.get(text, text.replace("−", "-")))
    except ValueError:
        return text


def as_list(cover: Any) -> list[Any]:
    return [cover] if isinstance(cover, str) or not np.iterable(cover) else list(cover)


def missing_cells(values: np.ndarray, no_data: float = np.nan) -> np.ndarray:
    if values.dtype.kind in "biu":
        return values == no_data
    numbers = values
    if values.dtype == object:
        is_name = np.vectorize(lambda cell: isinstance(cell, str), [bool])(values)
        numbers = np.where(is_name, np.inf, values).astype(float)
    gaps = np.isnan(numbers) | (np.isfinite(numbers) & (np.abs(numbers) > np.float64(_FILLER)))
    if not np.isnan(no_data):
        # A header may have fewer digits than the cells, or be of another precision.
        is_exact = abs(no_data) < 2**24 and no_data % 1 == 0
        gaps |= np.isclose(numbers, no_data, rtol=0 if is_exact else 5e-6, atol=0)
    return gaps


def settle(is_cover: np.ndarray, gaps: np.ndarray, missing: bool | None) -> np.ndarray:
    """Make the missing cells cover or open ground, or refuse if the user has not said which."""
    if gaps.any() and missing is None:
        raise LandscapeError(
            f"it has {gaps.sum()} missing cells, the first {_place(gaps)}. Give "
            "missing=False to make them open ground, or missing=True to make them cover"
        )
    return is_cover | gaps if missing else is_cover & ~gaps


def classify(
    values: np.ndarray,
    cover: Any,
    missing: bool | None,
    threshold: float | None,
    gaps: np.ndarray | None = None,
    is_picture: bool = False,
) -> np.ndarray:
    """Decide which cells of a grid of values are cover.

    `values` holds numbers, or what `meaning` gives. `gaps` marks the missing ones.
    """
    gaps = missing_cells(values) if gaps is None else gaps
    if values.dtype == object and cover is not None:
        # A spreadsheet's error, such as #DIV/0!, says nothing about the ground.
        for each in set(values.ravel()) - set(map(meaning, as_list(cover))):
            if re.fullmatch(r"#[a-z/0]+[!?]", str(each)):
                gaps = gaps | (values == each)
    is_cover = settle(np.zeros(values.shape, bool), gaps, missing)
    present = values[~gaps]
    if threshold is not None:
        for each in pd.unique(present) if present.dtype == object else ():
            if isinstance(each, str):
                raise LandscapeError(f"threshold needs numbers, and it holds {each!r}")
        chosen = (present > threshold) & ~_equal(present, threshold)
    elif cover is not None:
        chosen = np.zeros(present.shape, bool)
        for each in as_list(cover):
            chosen |= _equal(present, meaning(each))
        if not chosen.any():
            raise LandscapeError(f"it has no cell of cover={cover!r}. Its {_listed(present)}")
    else:
        chosen = present == 1
        if (others := (values != 0) & (values != 1) & ~gaps).any():
            or_else = ', or pixels="colours" if it is a drawing' if is_picture else ""
            raise LandscapeError(
                f"its {_listed(present)}, and not just 0 and 1 ({_show(values[others][0])} is "
                f"{_place(others)}). Give cover= with the values that are cover, or "
                f"threshold= if all above some value are{or_else}"
            )
    is_cover[~gaps] = chosen
    return is_cover


def _equal(values: np.ndarray, wanted: float | str) -> np.ndarray:
    """Mark the cells that hold this value, also if it has been through single precision.

    A float32 raster cannot hold 0.3 exactly. Its copies, as text or in double precision, have
    0.300000012 or 0.30000001192092896 in its place, and these still mean 0.3.
    """
    is_equal = values == wanted
    if isinstance(wanted, str):
        return is_equal
    single = float(np.float32(wanted))
    for copy in {float(f"{single:.{digits}g}") for digits in range(9, 18)}:
        # A whole number, or one with few digits, is meant just as it is written.
        if not copy.is_integer() and copy != float(f"{copy:.8g}"):
            is_equal |= values == copy
    return is_equal


def _listed(values: np.ndarray) -> str:
    classes = pd.unique(values.astype(values.dtype.newbyteorder("="), copy=False))
    listed = ", ".join(_show(each) for each in classes[:20])
    return f"values are {listed}, …" if len(classes) > 20 else f"values are {listed}"


def _show(value: Any) -> str:
    return repr(value[:20]) if isinstance(value, str) else f"{value:.12g}"


def _place(marked: np.ndarray) -> str:
    row, column = np.unravel_index(marked.argmax(), marked.shape)
    return f"in the map's row {row + 1}, column {column + 1}"
