"""Thresholds and exponents from runs that start from one seed, by their local slopes.

A table of `logs` has the logarithm of a mean, with a row for each rate and a column for each time.
Each time is twice the one before.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy  # it loads its slow parts when they are first used

from .estimates import UNMEASURED, Estimate
from .sensitivity import jackknife

#: Slopes that end before this time still show the lattice's first few events.
EARLIEST = 8
_BATCHES = 20


def local_slopes(logs: pd.DataFrame, rate: float) -> pd.Series:
    """The log-log slope from t/4 to t, at any rate: a parabola joins those that were run."""
    here = np.polyfit(logs.index - rate, logs, 2)[-1]
    times = logs.columns.to_numpy(float)
    slopes = (here[2:] - here[:-2]) / np.log(times[2:] / times[:-2])
    return pd.Series(slopes, times[2:]).loc[EARLIEST:]


def exponent(logs: pd.DataFrame, rate: float) -> float:
    """Where a straight line through the slopes, against 1/t, meets 1/t = 0."""
    slopes = local_slopes(logs, rate)
    return np.polyfit(1 / slopes.index, slopes, 1)[-1]


def veering(rate: float, logs: pd.DataFrame) -> float:
    """The c of the fit slope = a + b/t + c·t. It is 0 at the threshold."""
    slopes = local_slopes(logs, rate)
    t = slopes.index
    return np.linalg.lstsq(np.column_stack([t**0, 1 / t, t]), slopes)[0][-1]


def threshold(logs: pd.DataFrame) -> float:
    """The rate at which the slopes do not veer. NaN if it is not among those that were run."""
    low, high = logs.index.min(), logs.index.max()
    if veering(low, logs) * veering(high, logs) >= 0:
        return np.nan
    return scipy.optimize.brentq(veering, low, high, (logs,))


def log_means(series: pd.DataFrame, rate: str, value: str) -> list[pd.DataFrame]:
    """From `sweep_series`: the `logs` of all runs, and then without each of twenty batches."""
    batch = series["replicate"] % _BATCHES
    groups = series.groupby([rate, "step", batch])[value]
    sums, counts = (each.unstack(fill_value=0) for each in (groups.sum(), groups.size()))
    total, runs = sums.sum(axis=1), counts.sum(axis=1)
    means = [total / runs, *((total - sums[b]) / (runs - counts[b]) for b in sums)]
    return [np.log(each.where(each > 0).unstack()) for each in means]


def measure(statistic: Callable[..., float], *samples: list[pd.DataFrame]) -> Estimate:
    """A function of one or more `log_means`, with the jackknife's 95% interval."""
    whole = samples[0][0]
    has_gaps = any(logs.isna().any(axis=None) for sample in samples for logs in sample)
    if has_gaps or len(whole) < 3 or (whole.columns[2:] >= EARLIEST).sum() < 3:
        return UNMEASURED
    value, *others = (statistic(*logs) for logs in zip(*samples, strict=True))
    if np.isnan([value, *others]).any():
        return UNMEASURED
    return Estimate(*jackknife(pd.DataFrame([others]).assign(all=value)).iloc[0])
