"""Thresholds and exponents from the local slopes of a mean against time.

A table of `logs` has the logarithm of a mean, with a row for each rate and a column for each time.
Each time is twice the one before. Slopes that end before the time `earliest` are not fitted.
Users reach these functions through `spreading`, which adds intervals and checks.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # it loads its slow parts when they are first used

from ..core.parameters import check_number
from .estimates import UNMEASURED, Estimate

#: The default for `earliest`. Slopes that end before this time still show the lattice's first few
#: events. That suits rates of about 1 for each neighbour, and a slower model needs a later time.
EARLIEST = 8


class FitError(ValueError):
    """Raised if a threshold or an exponent cannot be measured, or its fit fails a test.

    The message gives the reason, and says what to run instead. If it comes up in the test of a
    claim, that claim is inconclusive.
    """


class Problem(NamedTuple):
    """The reason why an estimate is missing or may be wrong, as `spreading.examine` returns it.

    Parameters
    ----------
    brief : str
        The reason in a few words.
    full : str
        The reason in full sentences, with what to run instead.
    rejected : Estimate
        What the fit gave, with the interval that cannot be trusted.
    """

    brief: str
    full: str
    rejected: Estimate = UNMEASURED


def local_slopes(logs: pd.DataFrame, rate: float, *, earliest: float | None = None) -> pd.Series:
    """Return the slope of log(mean) against log(time), from t/4 to t, as a Series indexed by t.

    `logs` is one table from `log_means`, with a row for each rate and a column for each time.
    `rate` may lie between the rates that were run, because a parabola joins them. Slopes that end
    before the time `earliest` (8 by default) are left out.
    """
    logs = fitted_part(logs, earliest)
    middle = np.mean(logs.index)
    here = np.polyval(np.polyfit(logs.index - middle, logs, 2), rate - middle)
    times = logs.columns.to_numpy(float)
    return pd.Series((here[2:] - here[:-2]) / np.log(times[2:] / times[:-2]), times[2:])


def exponent(logs: pd.DataFrame, rate: float, *, earliest: float | None = None) -> float:
    """Return the power of time that the mean follows in the long run, at this `rate`.

    It is where a straight line through the local slopes, against 1/t, meets 1/t = 0. `logs` is
    one table from `log_means`, and slopes that end before the time `earliest` are left out.
    """
    if problem := why_no_fit(logs, earliest):
        raise FitError(problem.full)
    slopes = local_slopes(logs, rate, earliest=earliest)
    return np.polyfit(1 / slopes.index, slopes, 1)[-1]


def veering(rate: float, logs: pd.DataFrame, *, earliest: float | None = None) -> float:
    """Return how fast the local slopes veer up or down at this `rate`. At the threshold it is 0.

    It is the c of the fit slope = a + b/t + c·t. `logs` is one table from `log_means`, and slopes
    that end before the time `earliest` are left out.
    """
    slopes = local_slopes(logs, rate, earliest=earliest)
    t = slopes.index.to_numpy()
    if len(t) < 3:
        raise ValueError(f"the fit needs 3 slopes, and has {len(t)}: run longer, or lower earliest")
    return np.linalg.lstsq(np.column_stack([t**0, 1 / t, t]), slopes)[0][-1]


def threshold(logs: pd.DataFrame, *, earliest: float | None = None) -> float:
    """Return the rate at which the slopes do not veer, or raise a `FitError` if none shows.

    `logs` is one table from `log_means`, and slopes that end before the time `earliest` are left
    out. This number is untested. To test the fit and get an interval, pass this to `measure`.
    """
    if problem := why_no_fit(logs, earliest) or why_no_threshold(logs, earliest):
        if "earliest" in logs.attrs:  # `examine` tries many tables, and gives the reason itself
            return np.nan
        raise FitError(problem.full)
    ends = logs.index.min(), logs.index.max()
    return scipy.optimize.brentq(lambda rate: veering(rate, logs, earliest=earliest), *ends)


def from_time(logs: pd.DataFrame, earliest: float) -> pd.DataFrame:
    """Copy a table and attach its earliest time, which then reaches into a user's statistic."""
    logs = logs.copy()
    logs.attrs["earliest"] = earliest
    return logs


def fitted_part(logs: pd.DataFrame, earliest: float | None = None) -> pd.DataFrame:
    """Select the columns that the slopes need. The first slope ends at the third of them."""
    if earliest is None:
        earliest = logs.attrs.get("earliest", EARLIEST)
    elif "earliest" in logs.attrs:
        raise ValueError(
            "give earliest to measure, and not inside its statistic, so that measure can test "
            f"later times too: measure(statistic, logs, earliest={earliest!r})"
        )
    times = logs.columns.to_numpy()
    first = np.searchsorted(times, check_number("earliest", earliest, float, 1, 1e18)) - 2
    return logs.iloc[:, max(first, np.sum(times <= 0)) :]  # step 0 has no logarithm


def why_no_fit(logs: pd.DataFrame, earliest: float | None = None) -> Problem | None:
    """Say what a table lacks if its slopes cannot be fitted at all, or return None."""
    part = fitted_part(logs, earliest)
    if len(part) < 3:
        return unmeasured("too few rates", f"The fit needs three, and has {len(part)}. Run five.")
    if (slopes := max(0, part.shape[1] - 2)) < 3:
        more = f"The fit needs three slopes, and has {slopes}. Run for longer, or lower earliest."
        return unmeasured("too few times", more)
    for row, column in np.argwhere(~np.isfinite(part.to_numpy(float))):
        more = (
            f"At the rate {part.index[row]:g} and time {part.columns[column]:g}, no run has an "
            "animal left, or too few do. Make ten times as many runs, or leave that rate out."
        )
        return unmeasured("too few runs survive", more)
    return None


def why_no_threshold(logs: pd.DataFrame, earliest: float | None = None) -> Problem | None:
    """Say where to look next if the slopes veer the same way at both ends of the rates."""
    low, high = logs.index.min(), logs.index.max()
    at_low, at_high = (veering(rate, logs, earliest=earliest) for rate in (low, high))
    if at_low * at_high < 0:
        return None
    seen = f"The slopes veer {'down' if at_low < 0 else 'up'} at both {low:g} and {high:g}."
    longer = "make longer runs, on a larger lattice, and raise earliest."
    last = logs.iloc[:, -1]
    is_above = (at_low < 0) == (last[high] > last[low])  # a higher rate may help, or kill
    # Towards a threshold beyond the rates, the slopes veer less and less.
    veers = pd.Series({rate: veering(rate, logs, earliest=earliest) for rate in logs.index})
    side, end, shift = ("above", high, 0.5) if is_above else ("below", low, -0.5)
    if (veers * at_low).idxmin() != end:
        more = f"{seen} The runs are too short or too few, or the lattice has filled up: {longer}"
        return unmeasured("no threshold shows", more)
    rates = five_rates(end + shift * (high - low), 0.75 * (high - low))
    more = f"{seen} Run {rates}. If the threshold cannot lie there, {longer}"
    return unmeasured(f"the threshold may lie near or {side} {end:g}", more)


def unmeasured(reason: str, more: str) -> Problem:
    return Problem(reason, f"Nothing was measured: {reason}. {more}")


def five_rates(centre: float, reach: float) -> str:
    """Name five evenly spaced rates for a message to advise: rounded, and none of them negative."""
    digits = 1 - int(np.floor(np.log10(reach)))
    step = round(reach / 2, digits)
    lowest = max(round(centre, digits) - 2 * step, step / 10)
    return "the rates " + ", ".join(f"{lowest + k * step:.10g}" for k in range(5))
