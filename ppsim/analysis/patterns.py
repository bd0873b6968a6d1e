"""Measures of a lattice's pattern: its clusters, and how its sites are correlated."""

import numpy as np
import pandas as pd
import scipy  # it loads its slow parts when they are first used
from numpy.typing import ArrayLike

from ..core.lattice import MOORE
from ..core.parameters import check_number


def cluster_sizes(occupied: ArrayLike, diagonal: bool = True, periodic: bool = False) -> np.ndarray:
    """Count the sites in each connected group of occupied sites on a square lattice.

    Parameters
    ----------
    occupied : array_like of bool
        A 2-D map that is true at the sites to group, such as ``run.snapshot == ppsim.PREY``.
    diagonal : bool, default True
        Whether sites that touch only at a corner are connected. If so, a site has eight neighbours,
        and otherwise four.
    periodic : bool, default False
        Whether the edges wrap round, so that a cluster can continue on the opposite side.

    Returns
    -------
    numpy.ndarray
        The number of sites in each cluster, largest first. It is empty if no site is occupied.

    Examples
    --------
    >>> import numpy as np
    >>> from ppsim import analysis
    >>> occupied = np.array([[1, 1, 0, 0], [0, 0, 1, 0], [1, 0, 0, 0]], bool)
    >>> analysis.cluster_sizes(occupied).tolist()
    [3, 1]
    >>> analysis.cluster_sizes(occupied, diagonal=False).tolist()
    [2, 1, 1]
    """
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
    """Measure how strongly two kinds of site lie together at each distance, on a square lattice.

    The pair correlation g(r) says how many times likelier than by chance a `second` site lies at
    the distance r from a `first` one. It is 1 without structure, higher where they gather, and
    lower where they avoid each other.

    Parameters
    ----------
    first : array_like of bool
        A 2-D map that is true at the first kind of site, such as ``run.snapshot == ppsim.PREY``.
    second : array_like of bool, optional
        A map of the second kind, of the same shape. By default `first` is compared with itself.
    max_distance : int, default 20
        The greatest distance, in sites. It must be less than the map's shorter side, or less than
        half of that side if the map is periodic.
    periodic : bool, default False
        Whether the edges wrap round, so that pairs are counted across them.

    Returns
    -------
    pandas.Series
        g for each distance from 1 to `max_distance`. Distances are straight lines, rounded to whole
        sites. It is NaN if either map has no true site.

    Examples
    --------
    In stripes that are five sites wide, near neighbours are alike more often than by chance.

    >>> import numpy as np
    >>> from ppsim import analysis
    >>> stripes = np.tile(np.arange(20) % 10 < 5, (20, 1))
    >>> g = analysis.pair_correlation(stripes, max_distance=5, periodic=True)
    >>> round(float(g.loc[1]), 2)
    1.7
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
