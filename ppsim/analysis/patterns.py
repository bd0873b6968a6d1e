"""Measures of a lattice's pattern: its clusters, and how its sites are correlated."""

import numpy as np
import pandas as pd
import scipy  # it loads its slow parts when they are first used
from numpy.typing import ArrayLike

from ..core.lattice import MOORE
from ..core.parameters import check_number


def cluster_sizes(occupied: ArrayLike, diagonal: bool = True, periodic: bool = False) -> np.ndarray:
    """The sizes of the connected groups of true sites on a square lattice, largest first."""
    mask = np.asarray(occupied)
    if mask.dtype != bool or mask.ndim != 2:
        raise ValueError("occupied must be a 2-D boolean array, such as snapshot == ppsim.PREY")
    if not periodic:
        mask = np.pad(mask, (0, 1))  # an empty margin keeps the edges apart
    count = int(mask.sum())
    if not count:
        return np.zeros(0, int)
    number = np.cumsum(mask).reshape(mask.shape) - 1
    links = []
    for step in MOORE[: 8 if diagonal else 4]:
        linked = mask & np.roll(mask, step, (0, 1))
        links.append([number[linked], np.roll(number, step, (0, 1))[linked]])
    ends = np.concatenate(links, axis=1)
    graph = scipy.sparse.coo_array((np.ones(ends.shape[1], bool), tuple(ends)), (count, count))
    _, cluster_of = scipy.sparse.csgraph.connected_components(graph, directed=False)
    return np.sort(np.bincount(cluster_of))[::-1]


def pair_correlation(
    first: ArrayLike,
    second: ArrayLike | None = None,
    max_distance: int = 20,
    periodic: bool = False,
) -> pd.Series:
    """g(r): how much likelier than by chance a `second` site lies at distance r from a `first` one.

    It is 1 without structure. Both are boolean maps of a square lattice, such as
    ``snapshot == ppsim.PREY``, and `second` defaults to `first`. Distances are rounded.
    """
    a = np.asarray(first)
    b = a if second is None else np.asarray(second)
    if a.dtype != bool or b.dtype != bool or a.ndim != 2 or a.shape != b.shape:
        raise ValueError("give 2-D boolean arrays of one shape, such as snapshot == ppsim.PREY")
    farthest = (min(a.shape) - 1) // 2 if periodic else min(a.shape) - 1
    reach = check_number("max_distance", max_distance, int, 1, farthest)
    # Between walls, a margin keeps pairs from wrapping round, and far pairs are fewer.
    shape = np.add(a.shape, 0 if periodic else reach)
    offsets = np.arange(-reach, reach + 1)
    distance = np.rint(np.hypot(*np.meshgrid(offsets, offsets))).astype(int).ravel()

    def pairs(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        first, second = scipy.fft.rfft2(x * 1.0, shape), scipy.fft.rfft2(y * 1.0, shape)
        at_offset = scipy.fft.irfft2(first.conj() * second, shape)[np.ix_(offsets, offsets)]
        return np.bincount(distance, at_offset.round().ravel())[1 : reach + 1]

    everywhere = np.ones_like(a)
    by_chance = a.mean() * b.mean() if a.any() and b.any() else np.nan
    g = pairs(a, b) / pairs(everywhere, everywhere) / by_chance
    return pd.Series(g, pd.RangeIndex(1, reach + 1, name="distance"), name="g")
