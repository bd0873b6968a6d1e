"""Measure a threshold from many short runs that each start from one animal, the founder.

A population's threshold is the rate at which it changes from always dying out to sometimes
spreading for ever. There, the mean number of animals follows a power of time. Make the runs with
`ppsim.sweep_series`, reduce them with `log_means`, and give the result to `measure`.

These estimators assume a continuous transition, in which the lasting density falls smoothly to 0
at the threshold. If it jumps, their numbers mean nothing, even if the fit passes its tests, and a
plain sweep misleads too. The manual's page "Measuring a threshold" has an example, and the limits.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from . import slopes
from .estimates import UNMEASURED, Estimate
from .sensitivity import jackknife
from .slopes import EARLIEST, FitError, Problem, exponent, local_slopes, threshold, veering

__all__ = [
    "EARLIEST", "FitError", "examine", "exponent", "local_slopes", "log_means", "measure",
    "threshold", "veering",
]  # fmt: skip

_BATCHES = 20
#: How often chance alone may fail each of two tests: of the earliest time, and of the grid.
_FALSE_ALARMS = 0.025
#: The fit has three terms, so fewer slopes than this hardly test it.
_ENOUGH_SLOPES = 5
#: The fit allows for a small departure from a power law, and a wider range of slopes is not small.
#: We set this between the benchmarks' ranges (up to 0.14) and early chase-escape's (0.39 and up).
_WIDEST_RANGE = 0.25
_ROUNDING = 1e-9

Statistic = Callable[..., float]
#: A `log_means` for each argument of a statistic. In a fit, each table carries its earliest time.
Samples = Sequence[list[pd.DataFrame]]


def log_means(series: pd.DataFrame, rate: str, value: str) -> list[pd.DataFrame]:
    """Reduce many runs to the logarithm of their mean at each rate and time, for `measure`.

    The runs are also split into 20 batches by their replicate numbers, and each batch is left out
    in turn. How much that moves an answer gives `measure` its interval.

    Parameters
    ----------
    series : pandas.DataFrame
        A table from `ppsim.sweep_series` that varies one rate. Each kept step should be twice the
        one before, as with ``at=[1, 2, 4, 8, ...]``. Make 1000 runs or more at each of five rates.
    rate : str
        The column of the parameter that was varied, such as ``"prey_birth"``.
    value : str
        The column to average, such as ``"prey"``. Choose the animals that are still spreading.
        Runs that have died out count in the mean.

    Returns
    -------
    list of pandas.DataFrame
        Tables with a row for each rate and a column for each step. The first is from all the runs,
        and each of the others lacks one batch. Where a mean is not positive, the cell is NaN.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim.analysis import spreading
    >>> rows = [(b, r, t, b * t) for b in (1.6, 1.7) for r in range(40) for t in (1, 2, 4)]
    >>> series = pd.DataFrame(rows, columns=["prey_birth", "replicate", "step", "prey"])
    >>> logs = spreading.log_means(series, "prey_birth", "prey")
    >>> len(logs), logs[0].shape
    (21, (2, 3))
    """
    batch = series["replicate"] % _BATCHES
    groups = series.groupby([rate, "step", batch])[value]
    sums, counts = (each.unstack(fill_value=0) for each in (groups.sum(), groups.size()))
    total, runs = sums.sum(axis=1), counts.sum(axis=1)
    means = [total / runs, *((total - sums[b]) / (runs - counts[b]) for b in sums)]
    return [np.log(each.where(each > 0).unstack()) for each in means]


def measure(
    statistic: Statistic, *samples: list[pd.DataFrame], earliest: float = EARLIEST
) -> Estimate:
    """Estimate a threshold or an exponent with its 95% interval, or refuse if the fit is poor.

    The interval is the jackknife's: it comes from leaving out each batch of runs in turn. It allows
    only for chance, so the fit is tested too. The tests can miss a fault, above all with few runs,
    on a small lattice, or if the density jumps to 0 at the threshold. The manual's page "Measuring
    a threshold" explains the method and each test.

    Parameters
    ----------
    statistic : callable
        What to measure: `threshold`, or a function of your own that takes one table from each of
        the `samples` and returns a number, such as ``lambda logs: exponent(logs, 1.65)``.
    *samples : list of pandas.DataFrame
        What `log_means` returned, once for each argument of the statistic.
    earliest : float, default 8
        Local slopes that end before this time are left out. Raise it for a model that is slow to
        get going. It holds for every call that the statistic makes to `threshold`, `exponent`,
        `veering` or `local_slopes`, so give it here, and not inside the statistic.

    Returns
    -------
    Estimate
        The statistic of all the runs, with its interval.

    Raises
    ------
    FitError
        If the slopes have not settled or are too few to test, if the answer depends on the earliest
        time or on the grid of rates, or if nothing can be measured. It says what to run instead.

    Examples
    --------
    These made-up counts have no noise, and follow a power of time at a birth rate of 1.65.

    >>> import numpy as np
    >>> import pandas as pd
    >>> from ppsim.analysis import spreading
    >>> rows = [
    ...     (birth, replicate, t, t**0.23 * np.exp((birth - 1.65) * t / 10))
    ...     for birth in (1.60, 1.62, 1.64, 1.66, 1.68)
    ...     for replicate in range(20)
    ...     for t in (1, 2, 4, 8, 16, 32, 64, 128)
    ... ]
    >>> series = pd.DataFrame(rows, columns=["prey_birth", "replicate", "step", "prey"])
    >>> logs = spreading.log_means(series, "prey_birth", "prey")
    >>> print(spreading.measure(spreading.threshold, logs))
    1.650
    >>> print(spreading.measure(lambda each: spreading.exponent(each, 1.65), logs))
    0.230
    """
    found, problem = examine(statistic, *samples, earliest=earliest)
    if problem:
        raise FitError(problem.full)
    return found


def examine(
    statistic: Statistic, *samples: list[pd.DataFrame], earliest: float = EARLIEST
) -> tuple[Estimate, Problem | None]:
    """Estimate as `measure` does, but return the number and the reason if the fit is poor.

    Parameters
    ----------
    statistic : callable
        What to measure: `threshold`, or a function of your own that takes one table from each of
        the `samples` and returns a number.
    *samples : list of pandas.DataFrame
        What `log_means` returned, once for each argument of the statistic.
    earliest : float, default 8
        Local slopes that end before this time are left out, also inside your own statistic.

    Returns
    -------
    found : Estimate
        The statistic with its 95% interval. It is NaN if nothing could be measured. If the fit has
        failed a test, the interval has no limits, so that the number decides no verdict.
    problem : Problem or None
        None if the fit passed its tests. Otherwise ``problem.brief`` is the reason in a few words,
        ``problem.full`` is the message of the error that `measure` would raise, and
        ``problem.rejected`` is the estimate with the interval that cannot be trusted.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim.analysis import spreading
    >>> rows = [(b, r, t, b * t) for b in (1.6, 1.7) for r in range(20) for t in (1, 2, 4)]
    >>> series = pd.DataFrame(rows, columns=["prey_birth", "replicate", "step", "prey"])
    >>> logs = spreading.log_means(series, "prey_birth", "prey")
    >>> found, problem = spreading.examine(spreading.threshold, logs)
    >>> problem.brief
    'too few rates'
    """
    fit = _from_time(samples, earliest)
    tables = [logs for sample in fit for logs in sample]
    if problem := next(filter(None, map(slopes.why_no_fit, tables)), None):
        return UNMEASURED, problem
    values = _values(statistic, fit)
    if np.isnan(values).any():
        otherwise = slopes.unmeasured("the statistic is NaN", "Try it on each of the tables.")
        return UNMEASURED, next(filter(None, map(slopes.why_no_threshold, tables)), otherwise)
    found = Estimate(*jackknife(pd.DataFrame([values[1:]]).assign(all=values[0])).iloc[0])
    if problem := _about_time(statistic, fit, values):
        remedy = _later_or_longer(statistic, fit)
    elif problem := _about_grid(statistic, fit, values):
        remedy = f"Run {_closer_rates(tables[0], 4)}, for as long as before."
    else:
        return found, None
    lead = f"The interval of {found:.5g} may not hold the truth, because {problem.brief}."
    unbounded = Estimate(found.value, -np.inf, np.inf)
    return unbounded, Problem(problem.brief, f"{lead} {problem.full} {remedy}", found)


def _from_time(samples: Samples, earliest: float) -> Samples:
    return [[slopes.from_time(logs, earliest) for logs in sample] for sample in samples]


def _values(statistic: Statistic, fit: Samples) -> np.ndarray:
    """Compute the statistic of all runs, and then without each batch."""
    return np.array([statistic(*tables) for tables in zip(*fit, strict=True)], float)


def _starts(logs: pd.DataFrame) -> list[float]:
    """List the times from which a fit has three slopes or more."""
    return list(slopes.fitted_part(logs).columns[2:-2])


def _disagreement(
    statistic: Statistic, fit: Samples, values: np.ndarray, refits: Mapping[str, Samples]
) -> str:
    """Describe the first of these other fits that differs from `values` by more than chance."""
    for name, refit in refits.items():
        first, second = values, _values(statistic, refit)
        seen = f"gives {second[0]:.5g}, which is further off than chance explains"
        if np.isnan(second).any():
            # Noise too can push a threshold out of the rates. So we ask if the old one still fits.
            rates = _values(threshold, fit[-1:])
            first, second = 0 * rates, np.array(list(map(veering, rates, refit[-1])))
            seen = "finds no such threshold among these rates"
        shift, batches = second - first, len(first) - 1
        error, own_error = (np.sqrt((batches - 1) * each[1:].var()) for each in (shift, first))
        chance = error * special.stdtrit(batches - 1, 1 - _FALSE_ALARMS / (2 * len(refits)))
        # A shift within the first fit's own standard error does little harm to its interval.
        if np.isnan(error) or abs(shift[0]) > max(chance, own_error, _ROUNDING):
            return f"The fit {name} {seen}."
    return ""


def _about_time(statistic: Statistic, fit: Samples, values: np.ndarray) -> Problem | None:
    """Test that the mean is a power of time throughout the fit, and say why if it is not.

    If it is, a fit that starts later differs only by chance.
    """
    first, *later = min((_starts(sample[0]) for sample in fit), key=len)
    refits = {f"from time {start:g}": _from_time(fit, start) for start in reversed(later)}
    if seen := _disagreement(statistic, fit, values, refits):
        return Problem("it depends on the earliest time", seen)
    for logs, *_ in fit:
        rate = threshold(logs)
        if not np.isnan(rate) and np.ptp(there := local_slopes(logs, rate)) > _WIDEST_RANGE:
            seen = f"At the threshold they run from {there.min():.2f} to {there.max():.2f}."
            return Problem("the slopes have not settled", f"{seen} A power of time has one slope.")
    if (count := len(later) + 3) < _ENOUGH_SLOPES:
        seen = f"There are {count} from time {first:g} on, and a test needs {_ENOUGH_SLOPES}."
        return Problem("there are too few slopes to test the fit", seen)
    return None


def _about_grid(statistic: Statistic, fit: Samples, values: np.ndarray) -> Problem | None:
    """Test that a parabola joins the rates well, and say why if it does not.

    If it does, the fit can do without the rate at either end.
    """
    rates, refits = fit[0][0].index, {}
    for end in (rates.min(), rates.max()):
        refits[f"without {end:g}"] = [[_without(logs, end) for logs in sample] for sample in fit]
    seen = _disagreement(statistic, fit, values, refits)
    return Problem("it depends on the grid of rates", seen) if seen else None


def _without(logs: pd.DataFrame, rate: float) -> pd.DataFrame:
    """Replace one rate's row, in a copy of the table, by what the other rates predict for it."""
    logs = logs.copy()
    if rate in logs.index:
        others = slopes.fitted_part(logs).drop(rate)
        degree = min(2, len(others) - 1)
        logs.loc[rate, others.columns] = np.polyfit(others.index - rate, others, degree)[-1]
    return logs


def _later_or_longer(statistic: Statistic, fit: Samples) -> str:
    """Advise a later fit of these runs if one passes, and else runs four times as long."""
    logs = fit[0][0]
    for start in _starts(logs)[1:-2]:
        later = _from_time(fit, start)
        if not _about_time(statistic, later, _values(statistic, later)):
            return f"A later fit passes this test: measure these runs with earliest={start:g}."
    last = logs.columns.max()
    return (
        f"Run {_closer_rates(logs, 6)} to time {4 * last:.0f}, on a lattice so large that no run "
        f"reaches round it, and measure with earliest={last // 4:.0f}."
    )


def _closer_rates(logs: pd.DataFrame, narrowing: int) -> str:
    """Suggest rates around the latest fit's threshold, at least as far out as the fits differ."""
    low, high = logs.index.min(), logs.index.max()
    fits = [threshold(slopes.from_time(logs, start)) for start in _starts(logs)]
    found = [rate for rate in fits if not np.isnan(rate)] or [low, (low + high) / 2]
    return slopes.five_rates(found[-1], max((high - low) / narrowing, np.ptp(found)))
