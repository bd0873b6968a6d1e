"""Measures of time series: correlations and spectra."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy  # it loads its slow parts when they are first used
from numpy.typing import ArrayLike

from ..core.parameters import check_number
from .estimates import UNMEASURED, Estimate, mean

_SEGMENT = 256
# A spectrum that falls by more than this over its four lowest frequencies has not levelled off.
_STEEP_FALL = 10


def cross_correlation(prey: ArrayLike, predators: ArrayLike, max_lag: int) -> pd.Series:
    """Measure how closely the prey follow the predators, at each lag in time.

    This is r(τ) of Droz & Pękalski (2010), Eqs. 2 to 6. At a lag τ > 0, the prey are taken τ steps
    later than the predators. We read Eq. 6 with a product under the root, and Eq. 4 with the
    absolute value of τ. Give the same series twice for its autocorrelation.

    Parameters
    ----------
    prey : array_like
        The prey's density at each step. Drop the start of the run first, while it is still
        settling, as ``run.second_half`` does.
    predators : array_like
        The predators' density at the same steps.
    max_lag : int
        The longest lag, in steps. It must be less than the length of the series.

    Returns
    -------
    pandas.Series
        r for each lag from ``-max_lag`` to ``max_lag``. It is NaN if either series is constant.

    Examples
    --------
    These prey peak five steps before their predators.

    >>> import numpy as np
    >>> from ppsim import analysis
    >>> t = np.arange(1000)
    >>> prey, predators = np.sin(2 * np.pi * t / 20), np.sin(2 * np.pi * (t - 5) / 20)
    >>> int(analysis.cross_correlation(prey, predators, max_lag=10).idxmax())
    -5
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
        every_lag = scipy.signal.correlate(late, early, method="fft")
        products = every_lag[len(late) - 1 : len(late) + max_lag]
        terms = len(late) - np.arange(max_lag + 1)
        late_mean = np.cumsum(late[::-1])[terms - 1] / terms  # Eq. 5
        return products - late_mean * np.cumsum(early)[terms - 1]

    sums = np.concatenate([shifted(y, x)[:0:-1], shifted(x, y)])
    return pd.Series(sums / np.sqrt((x @ x) * (y @ y)), lags, name="r")


def decay_time(r: pd.Series) -> float:
    """Find the lag at which a correlation first falls to 1/e of its value at lag 0.

    Parameters
    ----------
    r : pandas.Series
        A correlation indexed by negative and positive lags, as `cross_correlation` returns it.

    Returns
    -------
    float
        The lag in steps, interpolated between whole lags, and averaged over the two signs of the
        lag. It is NaN if the correlation does not fall so far on both sides.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from ppsim import analysis
    >>> lags = np.arange(-30, 31)
    >>> round(analysis.decay_time(pd.Series(np.exp(-abs(lags) / 10), lags)), 1)
    10.0
    """
    times = []
    for side in (r.loc[0:].to_numpy(), r.loc[:0].to_numpy()[::-1]):
        left = side / side[0] - 1 / math.e
        if not (left < 0).any():
            return np.nan
        lag = int((left < 0).argmax())
        times.append(lag + left[lag] / (left[lag - 1] - left[lag]))
    return float(np.mean(times))


def recurrence(series: ArrayLike, max_lag: int) -> float:
    """Measure how nearly a series repeats itself, by the highest return of its autocorrelation.

    Parameters
    ----------
    series : array_like
        A value at each step, such as ``run.second_half.prey``.
    max_lag : int
        The longest lag to look at, in steps. It should be longer than the period that you suspect,
        and must be less than the length of the series.

    Returns
    -------
    float
        The highest autocorrelation once it has turned negative. That is near 1 for a periodic
        series, and near 0 for noise. It is 0 if the autocorrelation never turns negative, and NaN
        for a constant series.

    Examples
    --------
    >>> import numpy as np
    >>> from ppsim import analysis
    >>> wave = np.sin(2 * np.pi * np.arange(1000) / 20)
    >>> round(analysis.recurrence(wave, max_lag=50), 2)
    0.98
    """
    r = cross_correlation(series, series, max_lag).loc[0:].to_numpy()
    if np.isnan(r).any():
        return np.nan
    return float(r[(r < 0).argmax() :].max()) if (r < 0).any() else 0.0


def segment_for(steps: int) -> int:
    """Choose the window of `power_spectrum` that suits a series of this length.

    A longer window sees slower cycles, but leaves fewer windows to average. With a quarter of its
    length, a long series shows each cycle that it holds eight times or more.

    Parameters
    ----------
    steps : int
        The length of the series.

    Returns
    -------
    int
        The window in steps: a quarter of the length, and 256 at least.

    Examples
    --------
    >>> from ppsim import analysis
    >>> analysis.segment_for(500), analysis.segment_for(4000)
    (256, 1000)
    """
    return max(_SEGMENT, steps // 4)


def power_spectrum(series: ArrayLike, segment: int = _SEGMENT) -> pd.Series:
    """Measure how strongly a series swings at each frequency, by Welch's method.

    The spectrum is the mean over overlapping stretches of the series, called windows. It shows no
    cycle that is longer than half a window, so give a long series ``segment_for(len(series))``.

    Parameters
    ----------
    series : array_like
        A value at each step, such as ``run.second_half.prey``. Its mean is taken off.
    segment : int, default 256
        The length of a window, in steps. A series that is shorter makes a single window.

    Returns
    -------
    pandas.Series
        The spectral density, indexed by frequency in cycles a step, without the zero frequency. A
        cycle's period is 1 over the frequency of its peak.

    Examples
    --------
    >>> import numpy as np
    >>> from ppsim import analysis
    >>> wave = np.sin(2 * np.pi * np.arange(2000) / 32)
    >>> float(1 / analysis.power_spectrum(wave).idxmax())
    32.0
    """
    values = np.asarray(series, float)
    segment = min(check_number("segment", segment, int, 2, np.inf), len(values))
    values = values - values[0]  # a constant has no power, and not that of its mean's rounding
    frequency, power = scipy.signal.welch(values - values.mean(), nperseg=segment, detrend=False)
    return pd.Series(power, pd.Index(frequency, name="frequency"), name="power").iloc[1:]


def peak_ratio(spectrum: pd.Series) -> float:
    """Measure how far the peak of one run's spectrum stands above its level at low frequencies.

    A cycle gives a high ratio, but noise alone raises it to about 2 in a series of 1500 steps,
    because some frequency is highest by chance. `pooled_peak_ratio` is free of that bias.

    Parameters
    ----------
    spectrum : pandas.Series
        What `power_spectrum` returned.

    Returns
    -------
    float
        The highest power over the mean of the three lowest frequencies. Only frequencies below the
        peak make that level, and a spectrum that just falls gives 1. It is NaN if the level is 0,
        as for a constant series.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim import analysis
    >>> analysis.peak_ratio(pd.Series([1.0, 2.0, 3.0, 10.0, 4.0]))
    5.0
    """
    power = spectrum.to_numpy()
    level = _level_below(power, power.argmax())
    return float(power.max()) / level if level > 0 else np.nan


def pooled_peak_ratio(spectra: Sequence[pd.Series]) -> Estimate:
    """Estimate how far the spectral peak of several runs stands above their low-frequency level.

    This is the `peak_ratio` of the runs' mean spectrum, without the bias of picking a maximum. Each
    run is read where the others have their peak, so white noise gives about 1. The level leaves out
    the frequency next to the peak, unless that is the lowest.

    It is our criterion for a cycle, which is found if the whole interval lies above 2, and ruled
    out if it lies below. The manual's page "Claims and verdicts" shows how well that works.

    Parameters
    ----------
    spectra : sequence of pandas.Series
        The `power_spectrum` of each of two or more independent runs, all with the same window.

    Returns
    -------
    Estimate
        The ratio, with a 95% interval from the spread between the runs. If the spectrum still falls
        steeply at its lowest frequencies, a slower cycle may hide below them. The interval then has
        no upper limit: use a longer window, or longer runs. The estimate is NaN for fewer than two
        spectra, or for constant series.

    Examples
    --------
    >>> import numpy as np
    >>> from ppsim import analysis
    >>> rng = np.random.default_rng(1)
    >>> wave = np.sin(2 * np.pi * np.arange(2000) / 32)
    >>> spectra = [analysis.power_spectrum(wave + rng.normal(size=2000)) for _ in range(8)]
    >>> print(analysis.pooled_peak_ratio(spectra).above(2))
    reproduced
    """
    if len(spectra) < 2:
        return UNMEASURED
    power = np.array(spectra)
    places = (power.sum(axis=0) - power).argmax(axis=1)
    peaks = power[np.arange(len(power)), places]
    # A window smears a peak onto the next frequency, which would raise a slow cycle's own level.
    levels = np.array(list(map(_level_below, power, places - 1)))
    if not levels.mean() > 0:
        return UNMEASURED
    ratio = peaks.mean() / levels.mean()
    found = mean(ratio + (peaks - ratio * levels) / levels.mean())  # the delta method
    pooled = power.mean(axis=0)
    if len(pooled) < 4 or pooled[:3].max() > _STEEP_FALL * pooled[3]:
        return dataclasses.replace(found, high=np.inf)
    return found


def _level_below(power: np.ndarray, place: int) -> float:
    return float(power[: np.clip(place, 1, 3)].mean())
