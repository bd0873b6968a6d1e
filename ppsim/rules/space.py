"""A rule's lattice: the neighbours of each site, in the order of a snapshot."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..core.lattice import HEXAGONAL, MOORE


def may_be_map(value: Any, side: int) -> bool:
    """Whether this is, or holds, enough numbers to have one for each row or column."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return len(value) >= side or any(may_be_map(each, side) for each in value)
    return isinstance(value, np.ndarray | pd.DataFrame) and value.size >= side


@lru_cache(16)
def neighbourhoods(
    shape: tuple[int, int], directions: int, walls: bool, has_map: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The `case` and `offsets` of a Memory. Most sites share a case, so both stay in the cache.

    A hexagonal torus is the rhombus that the kernels have, whose top edge meets its bottom edge
    half a turn along. With a map on it, the edges join straight across.
    """
    rows, columns = shape
    area = rows * columns

    def offsets_of(sites: np.ndarray, down: int, right: int) -> np.ndarray:
        row, column = np.divmod(sites, columns)
        to_row = row + down if walls else (row + down) % rows
        to_column = column + right
        if directions == 6:  # a snapshot shows the rhombus of hexagons as a rectangle
            to_column += to_row // 2 - row // 2
            if has_map:
                to_column += (row + down) // rows * (rows // 2)
        is_inside = (to_row >= 0) & (to_row < rows) & (to_column >= 0) & (to_column < columns)
        offsets = to_row * columns + to_column % columns - sites
        return np.where(is_inside, offsets, area) if walls else offsets

    steps = HEXAGONAL if directions == 6 else MOORE[:directions]
    sites, case = np.arange(area), np.zeros(area, np.int64)
    for down, right in steps:
        case = pd.factorize(case * 4 * area + offsets_of(sites, down, right))[0]
    examples = np.unique(case, return_index=True)[1]
    offsets = np.zeros((len(examples) + 1, 8), np.int64)  # the wall's neighbours are the wall
    for direction, (down, right) in enumerate(steps):
        offsets[:-1, direction] = offsets_of(examples, down, right)
    return 8 * np.append(case, len(examples)).astype(np.uint16), offsets.ravel()
