"""The shapes that a map may have, and bringing a large one down to a lattice."""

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
    """Refuse a file of this shape, if it cannot give a map of this size."""
    has = f"it has {rows} × {columns} cells"
    if rows * columns > MAX_CELLS:
        raise LandscapeError(f"{has}, which is too large to read. Cut out the part that you need")
    target = _target(rows, columns, size)
    if target[0] > rows or target[1] > columns:
        raise LandscapeError(f"{has}, and size={size} can only make a map smaller")
    if min(target) < MIN_SIZE or max(target) > MAX_SIZE:
        if size is not None:
            has = f"size={size} gives {target[0]} × {target[1]} cells"
        advice = ". Give size= to bring it down" if min(target) >= MIN_SIZE else ""
        raise LandscapeError(f"{has}, and a map's sides are from {MIN_SIZE} to {MAX_SIZE}{advice}")


def _target(rows: int, columns: int, size: Size) -> tuple[int, int]:
    if isinstance(size, int):
        return size, round(columns * size / max(rows, 1))
    return size or (rows, columns)


def shrink(cover: np.ndarray, size: Size) -> np.ndarray:
    """Bring a map down to this size, keeping its share of cover.

    The cells with the most cover become cover, as many as keep that share. A majority in each cell
    would wipe out scattered trees, and close all small clearings.
    """
    if size is None:
        return cover
    rows, columns = _target(cover.shape[0], cover.shape[1], size)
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
