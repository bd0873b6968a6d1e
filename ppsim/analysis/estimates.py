"""Measurements with 95% intervals, and the verdicts that they allow."""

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
from .tables import distinct_runs

_Z = float(special.ndtri(0.975))


class Verdict(enum.StrEnum):
    """Three-valued logic: combine with ``&``, ``|`` and ``~``."""

    REPRODUCED = "reproduced"
    NOT_REPRODUCED = "not reproduced"
    INCONCLUSIVE = "inconclusive"

    @classmethod
    def of(cls, holds: Any, fails: Any = None) -> "Verdict":
        """From what is known to hold and to fail. With one argument the matter is certain."""
        if holds:
            return cls.REPRODUCED
        return cls.NOT_REPRODUCED if fails is None or fails else cls.INCONCLUSIVE

    def __and__(self, other: "Verdict") -> "Verdict":
        return Verdict.of(self is other is Verdict.REPRODUCED, self.NOT_REPRODUCED in (self, other))

    def __invert__(self) -> "Verdict":
        return Verdict.of(self is Verdict.NOT_REPRODUCED, self is Verdict.REPRODUCED)

    def __or__(self, other: "Verdict") -> "Verdict":
        return ~(~self & ~other)

    def __bool__(self) -> bool:
        raise TypeError("a verdict has three values: use &, | or `is Verdict.REPRODUCED`")


@dataclasses.dataclass(frozen=True)
class Estimate:
    """A value and its 95% interval. NaN stands for nothing measured, and decides nothing."""

    value: float
    low: float
    high: float

    def above(self, limit: float) -> Verdict:
        return Verdict.of(self.low > limit, self.high <= limit)

    def below(self, limit: float) -> Verdict:
        return Verdict.of(self.high < limit, self.low >= limit)

    def between(self, low: float, high: float) -> Verdict:
        # 0.35 must count as within 0.05 of 0.30.
        return self.above(low - ROUNDING_NOISE) & self.below(high + ROUNDING_NOISE)

    def near(self, target: float, tolerance: float) -> Verdict:
        return self.between(target - tolerance, target + tolerance)

    def __sub__(self, other: "Estimate") -> "Estimate":
        """The difference of independent estimates, by Newcombe's square-and-add rule."""
        value = self.value - other.value
        down = math.hypot(self.value - self.low, other.high - other.value)
        up = math.hypot(self.high - self.value, other.value - other.low)
        return Estimate(value, value - down, value + up)

    def __mul__(self, factor: float) -> "Estimate":
        return Estimate(factor * self.value, *sorted((factor * self.low, factor * self.high)))

    def __format__(self, spec: str) -> str:
        if math.isnan(self.value):
            return "none"
        value, low, high = (format(x, spec or ".3f") for x in dataclasses.astuple(self))
        return value if low == high else f"{value} [{low}, {high}]"

    def __str__(self) -> str:
        return format(self)


UNMEASURED = Estimate(math.nan, math.nan, math.nan)


def _known(values: ArrayLike) -> np.ndarray:
    sample = np.asarray(values)
    return sample[~pd.isna(sample)].astype(float)


def mean(values: ArrayLike) -> Estimate:
    """The mean of the values that are not NaN, with Student's interval."""
    sample = _known(values)
    if len(sample) < 2:
        return Estimate(float(sample[0]), -math.inf, math.inf) if len(sample) else UNMEASURED
    if np.ptp(sample) == 0:  # a sum's rounding must not tell two equal constants apart
        return Estimate(*[float(sample[0])] * 3)
    half = special.stdtrit(len(sample) - 1, 0.975) * sample.std(ddof=1) / math.sqrt(len(sample))
    centre = sample.mean()
    return Estimate(float(centre), float(centre - half), float(centre + half))


def proportion(events: ArrayLike) -> Estimate:
    """The share of true values among those that are not missing, with Wilson's interval."""
    sample = _known(events) != 0
    if not (n := sample.size):
        return UNMEASURED
    share, pull = float(sample.mean()), _Z**2 / n
    centre = (share + pull / 2) / (1 + pull)
    half = _Z * math.sqrt(share * (1 - share) / n + pull / (4 * n)) / (1 + pull)
    return Estimate(share, max(0.0, min(share, centre - half)), min(1.0, max(share, centre + half)))


def slope(x: ArrayLike, y: ArrayLike) -> Estimate:
    """The least-squares slope, with Student's interval. That of a constant is exactly 0."""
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
    """A row a group, with `value`, `low`, `high` and `runs`: a proportion for a boolean column."""
    keys = [by] if isinstance(by, str) else list(by)
    table = distinct_runs(table)
    # Empty cells make a column of booleans one of objects.
    estimate = proportion if pd.api.types.infer_dtype(table[column]) == "boolean" else mean
    rows = [
        (*key, *dataclasses.astuple(estimate(group)), group.count())
        for key, group in table.groupby(keys, dropna=False)[column]
    ]
    return pd.DataFrame(rows, columns=[*keys, "value", "low", "high", "runs"])


def means_by(table: pd.DataFrame, by: list[str], column: str) -> pd.DataFrame:
    """As `estimates_by` for a column of numbers, and quick for a group at each of many steps."""
    groups = table.groupby(by, dropna=False)[column]
    value, runs = groups.mean(), groups.count()
    half = (special.stdtrit(runs - 1, 0.975) * groups.sem()).where(runs != 1, math.inf)
    found = {"value": value, "low": value - half, "high": value + half, "runs": runs}
    return pd.DataFrame(found).reset_index()


def place_of_maximum(table: pd.DataFrame, x: str, y: str) -> Estimate:
    """The x at which the mean of y is greatest. The interval redraws each mean from its error."""
    groups = distinct_runs(table).groupby(x)[y].agg(["mean", "sem", "count"]).query("count > 1")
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
    """The x above which an event happens in over half of the runs.

    The interval runs from the grid value below, at which it clearly does not, to the first at
    which it clearly does.
    """
    shares = estimates_by(table, x, event)
    likely = shares.loc[shares["value"] > 0.5, x].min()
    if pd.isna(likely):
        return UNMEASURED
    high = shares.loc[shares["low"] > 0.5, x].to_numpy(float).min(initial=math.inf)
    before = shares[shares[x] < likely]
    low = before.loc[before["high"] <= 0.5, x].to_numpy(float).max(initial=-math.inf)
    value = (before[x].max() + likely) / 2 if len(before) else likely
    return Estimate(float(value), float(low), float(high))
