"""Maps from files: drawings, tables, ESRI ASCII grids and NumPy arrays."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..models.parameters import check_number
from .classes import LandscapeError, check_shape, classify
from .drawings import is_drawing, read_drawing
from .tables import read_text

__all__ = ["LandscapeError", "read_landscape"]


def read_landscape(
    path: str | os.PathLike[str],
    cover: Any = None,
    missing: bool | None = None,
    threshold: float | None = None,
) -> np.ndarray:
    """A boolean map, true where there is cover, with the file's top row first.

    In a drawing, dark on light is cover. In a table, grid or array, 1 or TRUE is. For any other
    file, say what is cover, in one of two ways:

    - `cover`: a value or a colour, or a list of them, such as ``[41, 42]`` or ``"#228b22"``;
    - `threshold`: values above it are cover. In a drawing, greys below it are, from 0 to 255.

    `missing` says whether empty and no-data cells are cover (True) or open (False).
    """
    path = Path(path).expanduser()
    if cover is not None and threshold is not None:
        raise ValueError("give cover or threshold, and not both")
    if not (missing is None or (np.ndim(missing) == 0 and missing in (True, False))):
        raise ValueError(f"missing={missing!r} must be True (cover) or False (open ground)")
    if threshold is not None:
        threshold = check_number("threshold", threshold, float, -np.inf, np.inf)
    with path.open("rb") as file:
        start = file.read(16)
    try:
        if is_drawing(start):
            return read_drawing(path, cover, threshold)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise LandscapeError("it is a workbook or an archive. Save the sheet as CSV or .npy")
        values = _read_array(path) if start.startswith(b"\x93NUMPY") else read_text(path)
        return classify(values, cover, missing, threshold)
    except LandscapeError as error:
        raise LandscapeError(f"{path}: {error}") from None


def _read_array(path: Path) -> np.ndarray:
    try:
        # Mapping reads the header alone, so the shape is known before any data.
        mapped = np.load(path, mmap_mode="r")
    except (ValueError, EOFError) as error:
        raise LandscapeError(f"it is damaged, or holds no plain array ({error})") from None
    shape = [side for side in mapped.shape if side != 1] if mapped.ndim > 2 else mapped.shape
    if len(shape) != 2 or mapped.dtype.kind not in "biuf":
        raise LandscapeError(f"it must be a 2-D array of numbers, not {mapped.dtype}{mapped.shape}")
    check_shape(*shape)
    return np.array(mapped, float).reshape(shape)
