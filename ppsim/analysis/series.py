"""Measures of time series, lattices and factorial sweeps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft, signal, sparse, special

from .models.lattice import MOORE
from .models.parameters import check_number


def cross_correlation(prey: ArrayLike, predators: ArrayLike, max_lag: int) -> pd.Series:
    """r(τ) of Droz & Pękalski (2010), Eqs. 2 to 6. At τ > 0 the prey are taken τ steps later.

    Eq. 6 is read with a product under the root, and Eq. 4 with |τ|. Drop the transient first. A
    constant series gives NaN.
    """
    x, y = np.asarray(prey, float), np.asarray(predators, float)
    if x.ndim != 1 or x.shape != y.shape:
        raise ValueError(f"the series must be equally long, not of shapes {x.shape} and {y.shape}")
    max_lag = check_number("max_lag", max_lag, int, 0, len(x) - 1)
    lags = pd.RangeIndex(-max_lag, max_lag + 1, name="lag")
    if np.ptp(x) == 0 or np.ptp(y) == 0:
        return pd.Series(np.nan, lags, name="r")
    x, y = x - x.mean(), y - y.mean()

    def shifted(late: np.ndarray, early: np.ndarray) -> np.ndarray:
        products = signal.correlate(late, early, method="fft")[len(late) - 1 :][: max_lag + 1]
        terms = len(late) - np.arange(max_lag + 1)
        late_mean = np.cumsum(late[::-1])[terms - 1] / terms  # Eq. 5
        return products - late_mean * np.cumsum(early)[terms - 1]

    sums = np.concatenate([shifted(y, x)[:0:-1], shifted(x, y)])
    return pd.Series(sums / np.sqrt((x @ x) * (y @ y)), lags, name="r")


def decay_time(r: pd.Series) -> float:
    """The lag at which r(τ) first falls to 1/e of r(0), averaged over both signs of τ."""
    times = []
    for side in (r.loc[0:].to_numpy(), r.loc[:0].to_numpy()[::-1]):
        left = side / side[0] - 1 / np.e
        if not (left < 0).any():
            return np.nan
        lag = int((left < 0).argmax())
        times.append(lag + left[lag] / (left[lag - 1] - left[lag]))
    return float(np.mean(times))


def recurrence(series: ArrayLike, max_lag: int) -> float:
    """The highest autocorrelation after the first negative one: near 1 if periodic, 0 for noise."""
    r = cross_correlation(series, series, max_lag).loc[0:].to_numpy()
    if np.isnan(r).any():
        return np.nan
    return float(r[(r < 0).argmax() :].max()) if (r < 0).any() else 0.0


def power_spectrum(series: ArrayLike, segment: int = 256) -> pd.Series:
    """Welch's spectral density against frequency, in cycles a step, without the zero frequency."""
    values = np.asarray(series, float)
    segment = min(check_number("segment", segment, int, 2, np.inf), len(values))
    values = values - values[0]  # a constant has no power, and not that of its mean's rounding
    frequency, power = signal.welch(values - values.mean(), nperseg=segment, detrend=False)
    return pd.Series(power, pd.Index(frequency, name="frequency"), name="power").iloc[1:]


def peak_ratio(spectrum: pd.Series) -> float:
    """The highest power over that of the three lowest frequencies: about 1 without a cycle.

    Only frequencies below the peak make that level, so a spectrum that just falls gives 1.
    """
    plateau = spectrum.iloc[: np.clip(spectrum.to_numpy().argmax(), 1, 3)].mean()
    return float(spectrum.max() / plateau) if plateau > 0 else np.nan


def cluster_sizes(occupied: ArrayLike, diagonal: bool = True, periodic: bool = False) -> np.ndarray:
    """The sizes of the connected groups of true sites on a square lattice, largest first."""
    mask = np.asarray(occupied)
    if mask.dtype != bool or mask.ndim != 2:
        raise ValueError("occupied must be a 2-D boolean array, such as snapshot == ppsim.PREY")
    mask = np.pad(mask, (0, int(not periodic)))  # an empty margin keeps the edges apart
    count = int(mask.sum())
    if not count:
        return np.zeros(0, int)
    number = np.cumsum(mask).reshape(mask.shape) - 1
    links = []
    for step in MOORE[: 8 if diagonal else 4]:
        linked = mask & np.roll(mask, step, (0, 1))
        links.append([number[linked], np.roll(number, step, (0, 1))[linked]])
    ends = np.concatenate(links, axis=1)
    graph = sparse.coo_array((np.ones(ends.shape[1], bool), tuple(ends)), (count, count))
    return np.sort(np.bincount(sparse.csgraph.connected_components(graph, directed=False)[1]))[::-1]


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
        counts = fft.irfft2(fft.rfft2(x * 1.0, shape).conj() * fft.rfft2(y * 1.0, shape), shape)
        return np.bincount(distance, counts[np.ix_(offsets, offsets)].round().ravel())[
            1 : reach + 1
        ]

    everywhere, by_chance = np.ones_like(a), a.mean() * b.mean() or np.nan
    g = pairs(a, b) / pairs(everywhere, everywhere) / by_chance
    return pd.Series(g, pd.RangeIndex(1, reach + 1, name="distance"), name="g")


def influence(table: pd.DataFrame, factors: Sequence[str], output: str) -> pd.DataFrame:
    """Variance-based (Sobol') effects of each factor, from a full grid with replicates.

    The main effect is the share of the mean response's variance that a factor explains alone, and
    the total effect includes its interactions. The factors are uniform over their grid values.
    Products of different replicates stand in for squares, so run-to-run noise adds no bias.
    The 95% intervals are the jackknife's, over replicates: they need three or more.
    """
    return jackknife(influence_samples(table, factors, output))


def influence_samples(table: pd.DataFrame, factors: Sequence[str], output: str) -> pd.DataFrame:
    """The effects from all replicates (column "all"), and with each one left out.

    Rows are indexed by effect and factor. Pass a difference of rows to `jackknife` to compare them.
    """
    axes = ["replicate", *factors]
    response = table.set_index(axes)[output].sort_index()
    shape = [table[axis].nunique() for axis in axes]
    if len(response) != np.prod(shape) or response.index.has_duplicates:
        raise ValueError(f"the table must have one run for each combination of {axes}")
    cube = response.to_numpy(float).reshape(shape)
    cube = cube - cube.flat[0]  # keeps the variance of a constant at exactly 0
    samples = {"all": _effects(cube)}
    samples |= {f"without {r}": _effects(np.delete(cube, r, 0)) for r in range(len(cube))}
    index = pd.MultiIndex.from_product([["main", "total"], factors], names=["effect", "factor"])
    return pd.DataFrame(samples, index)


def jackknife(samples: pd.DataFrame) -> pd.DataFrame:
    """`value`, `low` and `high` for each row of `influence_samples`."""
    value, partial = samples["all"], samples.drop(columns="all")
    n = partial.shape[1]
    half = special.stdtrit(n - 1, 0.975) * np.sqrt(
        (n - 1) * partial.var(axis=1, ddof=0, skipna=False)
    )
    return pd.DataFrame({"value": value, "low": value - half, "high": value + half})


def _effects(cube: np.ndarray) -> np.ndarray:
    """Main effects, then total effects, of an array indexed by replicate and each factor."""
    n, axes = len(cube), range(1, cube.ndim)

    def variance(part: np.ndarray) -> float:
        flat = part.reshape(n, -1) - part.reshape(n, -1).mean(axis=1, keepdims=True)
        return float((flat.sum(axis=0) ** 2 - (flat**2).sum(axis=0)).mean()) / (n * (n - 1))

    if n < 2 or (whole := variance(cube)) <= 0:
        return np.full(2 * len(axes), np.nan)
    main = [variance(cube.mean(axis=tuple(set(axes) - {axis}))) / whole for axis in axes]
    total = [1 - variance(cube.mean(axis=axis)) / whole for axis in axes]
    return np.array(main + total)
