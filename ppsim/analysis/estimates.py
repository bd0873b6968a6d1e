"""Measurements with 95% intervals, and the verdicts that they allow.

An `Estimate` is a value with its interval. Comparing it with a limit gives a `Verdict`. Intervals
are not adjusted for the number of comparisons that you, or a claim, make.
"""

import dataclasses
import enum
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ..core.parameters import ROUNDING_NOISE
from .declared_columns import possible_range
from .settings import check_seeds
from .tables import distinct_runs

_Z = float(special.ndtri(0.975))


class Verdict(enum.StrEnum):
    """The answer to whether a statement holds: reproduced, not reproduced, or inconclusive.

    An `Estimate` gives one when it is compared with a limit. Combine verdicts with ``&`` (and),
    ``|`` (or) and ``~`` (not). The result is inconclusive only if the parts that are decided do not
    settle it. A verdict is also a string, but it is neither true nor false, so test it with
    ``verdict is Verdict.REPRODUCED``.

    Examples
    --------
    >>> from ppsim.analysis.estimates import Verdict
    >>> print(Verdict.REPRODUCED & Verdict.INCONCLUSIVE)
    inconclusive
    >>> print(Verdict.REPRODUCED | Verdict.INCONCLUSIVE)
    reproduced
    >>> print(~Verdict.REPRODUCED)
    not reproduced
    """

    #: The statement holds.
    REPRODUCED = "reproduced"
    #: The statement fails.
    NOT_REPRODUCED = "not reproduced"
    #: The runs cannot decide, as when an interval straddles the limit.
    INCONCLUSIVE = "inconclusive"

    @classmethod
    def of(cls, holds: Any, fails: Any = None) -> "Verdict":
        """Make a verdict from whether a statement clearly holds, and whether it clearly fails.

        Parameters
        ----------
        holds : bool
            Whether the statement clearly holds. If so, the verdict is reproduced.
        fails : bool, optional
            Whether it clearly fails. If it is left out, the matter is certain: a statement that
            does not hold fails.

        Returns
        -------
        Verdict
            It is inconclusive if `holds` and `fails` are both given and false.

        Examples
        --------
        >>> from ppsim.analysis.estimates import Verdict
        >>> print(Verdict.of(2 > 3))
        not reproduced
        >>> print(Verdict.of(holds=False, fails=False))
        inconclusive
        """
        if holds:
            return cls.REPRODUCED
        return cls.NOT_REPRODUCED if fails is None or fails else cls.INCONCLUSIVE

    def __and__(self, other: "Verdict") -> "Verdict":
        """Judge that both hold, as ``verdict & other``.

        Parameters
        ----------
        other : Verdict
            The second verdict.

        Returns
        -------
        Verdict
            Reproduced if both are, not reproduced if either is not, and otherwise inconclusive.
        """
        return Verdict.of(self is other is Verdict.REPRODUCED, self.NOT_REPRODUCED in (self, other))

    def __invert__(self) -> "Verdict":
        """Judge the opposite statement, as ``~verdict``.

        Returns
        -------
        Verdict
            Reproduced and not reproduced change places, and inconclusive stays.
        """
        return Verdict.of(self is Verdict.NOT_REPRODUCED, self is Verdict.REPRODUCED)

    def __or__(self, other: "Verdict") -> "Verdict":
        """Judge that at least one holds, as ``verdict | other``.

        Parameters
        ----------
        other : Verdict
            The second verdict.

        Returns
        -------
        Verdict
            Reproduced if either is, not reproduced if both are not, and otherwise inconclusive.
        """
        return ~(~self & ~other)

    def __bool__(self) -> bool:
        """Refuse ``if verdict`` with a TypeError, because a verdict has three values."""
        raise TypeError("a verdict has three values: use &, | or `is Verdict.REPRODUCED`")


@dataclasses.dataclass(frozen=True)
class Estimate:
    """A measured value with its 95% interval.

    Its methods `above`, `below`, `between` and `near` compare the whole interval with a limit, and
    give a `Verdict`, which is inconclusive if the interval straddles the limit. An estimate of NaN
    stands for nothing measured, and decides nothing. You can subtract another estimate or a number
    from it, divide it by either, multiply it by a number, and format it as you would a float.

    Parameters
    ----------
    value : float
        The best estimate.
    low : float
        The lower limit of the interval. It is minus infinity if the data set none.
    high : float
        The upper limit of the interval. It is infinity if the data set none.

    Examples
    --------
    >>> from ppsim.analysis.estimates import Estimate
    >>> density = Estimate(0.33, 0.31, 0.35)
    >>> print(f"{density:.2f}")
    0.33 [0.31, 0.35]
    >>> print(density.above(0.3), density.above(0.32), density.above(0.4), sep=", ")
    reproduced, inconclusive, not reproduced
    >>> print(density.near(1 / 3, 0.05))
    reproduced
    """

    value: float
    low: float
    high: float

    def above(self, limit: float) -> Verdict:
        """Judge whether the true value is greater than a limit.

        Parameters
        ----------
        limit : float
            The number to exceed.

        Returns
        -------
        Verdict
            Reproduced if the whole interval is above the limit, not reproduced if none of it is,
            and otherwise inconclusive.
        """
        return Verdict.of(self.low > limit, self.high <= limit)

    def below(self, limit: float) -> Verdict:
        """Judge whether the true value is less than a limit.

        Parameters
        ----------
        limit : float
            The number to stay under.

        Returns
        -------
        Verdict
            Reproduced if the whole interval is below the limit, not reproduced if none of it is,
            and otherwise inconclusive.
        """
        return Verdict.of(self.high < limit, self.low >= limit)

    def between(self, low: float, high: float) -> Verdict:
        """Judge whether the true value lies in a range, whose ends count as inside it.

        Parameters
        ----------
        low : float
            The lower end of the range.
        high : float
            The upper end of the range.

        Returns
        -------
        Verdict
            Reproduced if the whole interval is in the range, not reproduced if none of it is, and
            otherwise inconclusive.
        """
        # 0.35 must count as within 0.05 of 0.30.
        return self.above(low - ROUNDING_NOISE) & self.below(high + ROUNDING_NOISE)

    def near(self, target: float, tolerance: float) -> Verdict:
        """Judge whether the true value is within a tolerance of a target.

        Parameters
        ----------
        target : float
            The value to compare with, such as the one that a paper states.
        tolerance : float
            The greatest distance that counts as near, in the value's own units.

        Returns
        -------
        Verdict
            Reproduced if the whole interval is that near, not reproduced if none of it is, and
            otherwise inconclusive.
        """
        return self.between(target - tolerance, target + tolerance)

    def __sub__(self, other: "Estimate | float") -> "Estimate":
        """Estimate the difference of two independent quantities, as ``estimate - other``.

        Parameters
        ----------
        other : Estimate or float
            The estimate to subtract, which must come from other runs, or an exact number.

        Returns
        -------
        Estimate
            The difference, with an interval by Newcombe's square-and-add rule.
        """
        other = _as_estimate(other)
        value = self.value - other.value
        down = math.hypot(self.value - self.low, other.high - other.value)
        up = math.hypot(self.high - self.value, other.value - other.low)
        return Estimate(value, value - down, value + up)

    def __mul__(self, factor: float) -> "Estimate":
        """Scale the value and its interval, as ``estimate * factor``.

        Parameters
        ----------
        factor : float
            An exact number, which may be negative.

        Returns
        -------
        Estimate
            The product.
        """
        return Estimate(factor * self.value, *sorted((factor * self.low, factor * self.high)))

    def __truediv__(self, other: "Estimate | float") -> "Estimate":
        """Estimate the ratio of two independent quantities, as ``estimate / other``.

        Parameters
        ----------
        other : Estimate or float
            The estimate to divide by, which must come from other runs, or an exact number.

        Returns
        -------
        Estimate
            The ratio. Its interval has each r for which that of ``estimate - other * r`` includes
            0, which is Fieller's method. It has no limits if the interval of `other` includes 0,
            and the estimate is NaN if the value of `other` is 0.
        """
        other = _as_estimate(other)
        if other.value == 0 or math.isnan(value := self.value / other.value):
            return UNMEASURED
        if other.low <= 0 <= other.high:
            return Estimate(value, -math.inf, math.inf)
        top, bottom = (self, other) if other.value > 0 else (self * -1, other * -1)
        low, high = _least_ratio(top, bottom), 0.0 - _least_ratio(top * -1, bottom)
        return Estimate(value, min(low, value), max(high, value))

    def __format__(self, spec: str) -> str:
        """Write the value with its interval, as in ``f"{estimate:.2f}"``.

        Parameters
        ----------
        spec : str
            The format for each of the three numbers. An empty one gives three decimals.

        Returns
        -------
        str
            Text such as ``0.33 [0.31, 0.35]``. It is the value alone if both limits look the same,
            and ``none`` if nothing was measured.
        """
        if math.isnan(self.value):
            return "none"
        value, low, high = (format(x, spec or ".3f") for x in dataclasses.astuple(self))
        return value if low == high else f"{value} [{low}, {high}]"

    def __str__(self) -> str:
        """Write the value with its interval, to three decimals."""
        return format(self)


#: The estimate that stands for nothing measured. Its value and both of its limits are NaN.
UNMEASURED = Estimate(math.nan, math.nan, math.nan)


def _as_estimate(given: Estimate | float) -> Estimate:
    return given if isinstance(given, Estimate) else Estimate(given, given, given)


def _least_ratio(top: Estimate, bottom: Estimate) -> float:
    """Solve (a − r b)² = d² + r² e² for the lower r, where d and e are the errors that lower it."""
    a, b, d = top.value, bottom.value, top.value - top.low
    if top.low == 0:
        return 0.0
    if top.low > 0:
        e = bottom.high - b
        return (a * a - d * d) / (a * b + math.sqrt(b * b * d * d + e * e * (a * a - d * d)))
    e = b - bottom.low
    return (a * b - math.sqrt(a * a * e * e + d * d * (b * b - e * e))) / (b * b - e * e)


def _known(values: ArrayLike) -> np.ndarray:
    sample = np.asarray(values)
    return sample[~pd.isna(sample)].astype(float)


def mean(values: ArrayLike) -> Estimate:
    """Estimate a mean, with Student's 95% interval.

    Parameters
    ----------
    values : array_like
        Independent measurements, such as one from each run. Missing ones (NaN) are left out.

    Returns
    -------
    Estimate
        The mean. With one value its limits are infinite, and with none it is NaN.

    Examples
    --------
    >>> from ppsim.analysis import estimates
    >>> print(estimates.mean([0.30, 0.34, 0.32, 0.36]))
    0.330 [0.289, 0.371]
    """
    sample = _known(values)
    if len(sample) < 2:
        return Estimate(float(sample[0]), -math.inf, math.inf) if len(sample) else UNMEASURED
    if np.ptp(sample) == 0:  # a sum's rounding must not tell two equal constants apart
        return Estimate(*[float(sample[0])] * 3)
    half = special.stdtrit(len(sample) - 1, 0.975) * sample.std(ddof=1) / math.sqrt(len(sample))
    centre = sample.mean()
    return Estimate(float(centre), float(centre - half), float(centre + half))


def proportion(events: ArrayLike) -> Estimate:
    """Estimate the probability of an event, with Wilson's 95% interval.

    Parameters
    ----------
    events : array_like of bool
        Whether the event happened in each run, such as ``table.outcome == "coexistence"``. Missing
        values are left out.

    Returns
    -------
    Estimate
        The share of true values. It is NaN if there are no values at all.

    Examples
    --------
    >>> from ppsim.analysis import estimates
    >>> print(estimates.proportion([True] * 8 + [False] * 2))
    0.800 [0.490, 0.943]
    """
    sample = _known(events) != 0
    if not (n := sample.size):
        return UNMEASURED
    share, pull = float(sample.mean()), _Z**2 / n
    centre = (share + pull / 2) / (1 + pull)
    half = _Z * math.sqrt(share * (1 - share) / n + pull / (4 * n)) / (1 + pull)
    return Estimate(share, max(0.0, min(share, centre - half)), min(1.0, max(share, centre + half)))


def slope(x: ArrayLike, y: ArrayLike) -> Estimate:
    """Estimate the slope of a straight line by least squares, with Student's 95% interval.

    Parameters
    ----------
    x : array_like
        The place of each point along the horizontal axis.
    y : array_like
        The value measured at each point. The errors are taken to be independent.

    Returns
    -------
    Estimate
        The change in y for each unit of x. That of a constant is exactly 0. It is NaN if there are
        fewer than three points, if x does not vary, or if any number is missing or infinite.

    Examples
    --------
    >>> from ppsim.analysis import estimates
    >>> print(f"{estimates.slope([1, 2, 3, 4], [2.1, 3.9, 6.1, 7.9]):.2f}")
    1.96 [1.72, 2.20]
    """
    xs, ys = np.asarray(x, float), np.asarray(y, float)
    if xs.size < 3 or np.ptp(xs) == 0 or not np.isfinite([xs, ys]).all():
        return UNMEASURED
    # Not SciPy's linregress, whose error for a constant is 0 in some versions and NaN in others.
    xs, ys = xs - xs.mean(), ys - ys[0] - (ys - ys[0]).mean()
    value = float(xs @ ys / (xs @ xs))
    variance = ((ys - value * xs) ** 2).sum() / (xs.size - 2) / (xs @ xs)
    half = float(special.stdtrit(xs.size - 2, 0.975)) * math.sqrt(variance)
    return Estimate(value, value - half, value + half)


def estimates_by(table: pd.DataFrame, by: str | Sequence[str], column: str) -> pd.DataFrame:
    """Estimate a column's mean in each group of runs, with its 95% interval.

    Parameters
    ----------
    table : pandas.DataFrame
        A row for each run, as `ppsim.sweep` gives. A run that is there twice, with the same seed
        and results, counts once. Two different rows of a group with one seed are refused.
    by : str or sequence of str
        The column or columns whose values make the groups, usually the varied parameters. Any
        other parameter that varies is averaged over.
    column : str
        The column to estimate. Numbers are treated as in `mean`, and booleans as in `proportion`.

    Returns
    -------
    pandas.DataFrame
        A row for each group, with the columns of `by`, the estimate as ``value``, ``low`` and
        ``high``, and the number of values that are not missing as ``runs``. `ppsim.plots.band`
        draws such a table.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim.analysis import estimates
    >>> table = pd.DataFrame({"rate": [1, 1, 1, 2, 2, 2], "prey": [0.1, 0.2, 0.3, 0.5, 0.6, 0.7]})
    >>> estimates.estimates_by(table, "rate", "prey").round(2)
       rate  value   low  high  runs
    0     1    0.2 -0.05  0.45     3
    1     2    0.6  0.35  0.85     3
    """
    keys = [by] if isinstance(by, str) else list(by)
    table = distinct_runs(table)
    check_seeds(table, keys)
    estimate = proportion if _is_true_or_false(table[column]) else mean
    rows = [
        (*key, *dataclasses.astuple(estimate(group)), group.count())
        for key, group in table.groupby(keys, dropna=False, observed=True)[column]
    ]
    found = pd.DataFrame(rows, columns=[*keys, "value", "low", "high", "runs"])
    found.attrs["range"] = possible_range(table, column)  # no figure draws beyond it
    return found


def _is_true_or_false(values: pd.Series) -> bool:
    return pd.api.types.infer_dtype(values) == "boolean"  # empty cells make it a column of objects


def means_by(table: pd.DataFrame, by: list[str], column: str) -> pd.DataFrame:
    """Estimate a column's mean in each of very many groups, such as one for each step.

    It is a quick form of `estimates_by`. It does not look for repeated runs.

    Parameters
    ----------
    table : pandas.DataFrame
        The measurements, such as a table from `ppsim.sweep_series`.
    by : list of str
        The columns whose values make the groups, such as ``["prey_birth", "step"]``.
    column : str
        The column to average. Numbers are treated as in `mean`, and booleans as in `proportion`.

    Returns
    -------
    pandas.DataFrame
        A row for each group, with the columns of `by`, the mean and its 95% interval as
        ``value``, ``low`` and ``high``, and the number of values that are not missing as ``runs``.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim.analysis import estimates
    >>> series = pd.DataFrame({"step": [0, 1, 0, 1], "prey": [0.25, 0.5, 0.25, 1.0]})
    >>> estimates.means_by(series, ["step"], "prey")["value"].tolist()
    [0.25, 0.75]
    """
    is_share = _is_true_or_false(table[column])
    if is_share:
        events = table[column].astype("boolean").to_numpy(float, na_value=np.nan)
        table = table.assign(**{column: events})
    groups = table.groupby(by, dropna=False, observed=True)[column]
    value, runs = groups.mean(), groups.count()
    half = (special.stdtrit(runs - 1, 0.975) * groups.sem()).where(runs != 1, math.inf)
    columns = {"value": value, "low": value - half, "high": value + half, "runs": runs}
    found = pd.DataFrame(columns).reset_index()
    if is_share:  # groups with the same share of the same number of runs have the same interval
        for (share, count), rows in found.groupby(["value", "runs"]).groups.items():
            estimate = proportion(np.arange(count) < round(share * count))
            found.loc[rows, ["low", "high"]] = estimate.low, estimate.high
    found.attrs["range"] = possible_range(table, column)
    return found


def place_of_maximum(table: pd.DataFrame, x: str, y: str) -> Estimate:
    """Estimate at which value of a swept parameter a mean is greatest.

    Parameters
    ----------
    table : pandas.DataFrame
        A row for each run, as `ppsim.sweep` gives. The rows at one x are taken together, as in
        `estimates_by`.
    x : str
        The column of the parameter. Values with fewer than two runs are left out.
    y : str
        The column whose mean is compared.

    Returns
    -------
    Estimate
        The place of the greatest mean. It and its limits are values of x that were run: the 95%
        interval comes from redrawing each mean from its error, and seeing where the maximum moves.
        It is NaN if fewer than two values of x are left, or if all the means are equal.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim.analysis import estimates
    >>> prey = [0.10, 0.11, 0.12, 0.50, 0.51, 0.52, 0.20, 0.21, 0.22]
    >>> table = pd.DataFrame({"rate": [1, 1, 1, 2, 2, 2, 3, 3, 3], "prey": prey})
    >>> estimates.place_of_maximum(table, "rate", "prey")
    Estimate(value=2.0, low=2.0, high=2.0)
    """
    table = distinct_runs(table)
    check_seeds(table, [x], has_by=False)
    groups = table.groupby(x)[y].agg(["mean", "sem", "count"]).query("count > 1")
    if len(groups) < 2 or groups["mean"].nunique() == 1:
        return UNMEASURED
    centre, error, count = groups.to_numpy().T
    noise = np.random.default_rng(0).standard_t(count - 1, (4000, len(groups)))
    places = groups.index.to_numpy(float)
    redrawn = places[(centre + error * noise).argmax(axis=1)]
    low, high = np.quantile(redrawn, [0.025, 0.975], method="nearest")
    best = places[centre.argmax()]
    return Estimate(float(best), float(min(low, best)), float(max(high, best)))


def onset(table: pd.DataFrame, x: str, event: str) -> Estimate:
    """Estimate the value of a swept parameter above which an event happens in most runs.

    Parameters
    ----------
    table : pandas.DataFrame
        A row for each run, as `ppsim.sweep` gives. The rows at one x are taken together, as in
        `estimates_by`.
    x : str
        The column of the parameter. The event should become likelier as it rises.
    event : str
        A column of booleans, which says whether the event happened in each run.

    Returns
    -------
    Estimate
        The point midway between the first x at which over half of the runs have the event and the
        x before it, or that first x if it is the lowest. The interval runs from the nearest lower x
        at which the share is clearly not over half, by its own 95% interval, to the first x at
        which it clearly is. A limit is infinite if there is no such x. The estimate is NaN if the
        share is nowhere over half.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim.analysis import estimates
    >>> table = pd.DataFrame({"rate": [1, 2, 3, 4] * 10})
    >>> table["survived"] = table["rate"] >= 3
    >>> estimates.onset(table, "rate", "survived")
    Estimate(value=2.5, low=2.0, high=3.0)
    """
    check_seeds(distinct_runs(table), [x], has_by=False)
    shares = estimates_by(table, x, event)
    likely = shares.loc[shares["value"] > 0.5, x].min()
    if pd.isna(likely):
        return UNMEASURED
    high = shares.loc[shares["low"] > 0.5, x].to_numpy(float).min(initial=math.inf)
    before = shares[shares[x] < likely]
    low = before.loc[before["high"] <= 0.5, x].to_numpy(float).max(initial=-math.inf)
    value = (before[x].max() + likely) / 2 if len(before) else likely
    return Estimate(float(value), float(low), float(high))
