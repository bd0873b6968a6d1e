"""The shapes that a map may have, and bringing a large one down to a lattice."""

import math
from typing import Any

import numpy as np

from ..core.parameters import MAX_SIZE, MIN_SIZE, check_number
from .classes import LandscapeError

#: Rows, or rows and columns. None keeps the file's own.
Size = int | tuple[int, int] | None
#: A file is read whole before it is brought down.
MAX_CELLS = 2**29


def check_size(size: Any) -> Size:
    if size is None:
        return None
    if not np.ndim(size):
        return check_number("size", size, int, MIN_SIZE, MAX_SIZE)
    if len(size) != 2:
        raise ValueError(f"size={size!r} must be a number of rows, or (rows, columns)")
    rows, columns = (check_number("size", side, int, MIN_SIZE, MAX_SIZE) for side in size)
    return rows, columns


def check_shape(rows: int, columns: int, size: Size = None) -> None:
    """Refuse a file of this shape, if it is too large to read, or is no map and is not shrunk."""
    has = f"it has {rows} × {columns} cells"
    if rows * columns > MAX_CELLS:
        raise LandscapeError(f"{has}, which is too large to read. Cut out the part that you need")
    if size is None or min(rows, columns) < MIN_SIZE:
        _check_sides(rows, columns, has)


def _check_sides(rows: int, columns: int, has: str) -> None:
    if min(rows, columns) < MIN_SIZE or max(rows, columns) > MAX_SIZE:
        advice = ". Give size= to bring it down" if min(rows, columns) >= MIN_SIZE else ""
        raise LandscapeError(f"{has}, and a map's sides are from {MIN_SIZE} to {MAX_SIZE}{advice}")


def _target(rows: int, columns: int, size: int | tuple[int, int], aspect: float) -> tuple[int, int]:
    if math.isclose(aspect, 1, rel_tol=0.01):  # reprojecting leaves pixels a little out of square
        aspect = 1
    target = (size, round(columns * aspect * size / rows)) if isinstance(size, int) else size
    gives = f"size={size} gives {target[0]} × {target[1]} cells"
    if target[0] > rows or target[1] > columns:
        raise LandscapeError(
            f"it has {rows} × {columns} cells, and {gives}, but can only make a map smaller"
        )
    _check_sides(*target, gives)
    return target


def shrink(cover: np.ndarray, size: Size, aspect: float = 1) -> np.ndarray:
    """Bring a map down to this size, keeping its share of cover.

    The cells with the most cover become cover, as many as keep that share. A majority in each cell
    would wipe out scattered trees, and close all small clearings. `aspect` is the width of the
    old cells over their height: if `size` is a number of rows, the new cells are square.
    """
    if size is None:
        return cover
    rows, columns = _target(cover.shape[0], cover.shape[1], size, aspect)
    tops = np.linspace(0, cover.shape[0], rows + 1).round().astype(int)
    lefts = np.linspace(0, cover.shape[1], columns + 1).round().astype(int)
    shares = np.empty((rows, columns))
    for row in range(rows):
        strip = cover[tops[row] : tops[row + 1]].mean(axis=0)
        shares[row] = np.add.reduceat(strip, lefts[:-1]) / np.diff(lefts)
    # Equal shares must not favour the top rows, and the same file must give the same map.
    ties = np.random.default_rng(0).random(shares.size)
    fullest_first = np.lexsort((ties, -shares.ravel().round(9)))
    chosen = np.zeros(shares.size, bool)
    chosen[fullest_first[: round(shares.sum())]] = True
    return chosen.reshape(rows, columns)
