"""Where a population dies out, and how long it takes: estimates from the rows of sweeps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from .estimates import UNMEASURED, Estimate
from .tables import distinct_runs

_REDRAWS = 2000
# The bias that is left, as a share of the shift from the rung below. One rung up, the corrections
# to a power law fall about threefold. A threshold gains from a bend that at least doubles as well.
_LEFT_IN_EXPONENT, _LEFT_IN_THRESHOLD = 1 / (3 - 1), 1 / (6 - 1)


class CriticalPoint(NamedTuple):
    threshold: Estimate
    #: The value falls as the scale to the power of minus this.
    exponent: Estimate


def ladder(top: int, ratio: int = 4, rungs: int = 4) -> list[int]:
    if top % ratio ** (rungs - 1):
        raise ValueError(
            f"{top} is the top of a ladder: make it a multiple of {ratio ** (rungs - 1)}"
        )
    return [top // ratio**rung for rung in reversed(range(rungs))]


def critical_point(
    runs: pd.DataFrame, control: str, scale: str, value: str, exponent: float | None = None
) -> CriticalPoint:
    """The `control` at which the mean `value` is a power of the `scale`, and that power.

    The scales are a ladder with one ratio, such as runs of 16, 64, 256 and 1024 steps. At the
    threshold the two top slopes of its log-log plot agree or, if the `exponent` is given, the top
    slope has it. Each interval is a bootstrap's, widened by a fifth of the shift that leaving out
    the top rung gives. A higher control may help or kill. A threshold outside the controls that
    were run is not measured.
    """
    ladder = _Ladder(runs, control, scale, value, rungs=4 if exponent is None else 3)
    if not ladder.is_usable:
        return CriticalPoint(UNMEASURED, UNMEASURED)

    def bend(at: np.ndarray, top: int) -> np.ndarray:
        below = ladder.decay(at, top - 1) if exponent is None else exponent
        return ladder.decay(at, top) - below

    low, high = ladder.window
    place = _root(lambda at: ladder.sense * bend(at, -1), low, high)
    if not low < place[0] < high:
        return CriticalPoint(UNMEASURED, UNMEASURED)
    # A shorter ladder's threshold can lie far off, where the fitted curves mean nothing.
    near = np.full_like(place, place[0])
    nudge = 1e-3 * (high - low)
    shift = bend(near, -2)[0] * nudge / (bend(near + nudge, -2)[0] - bend(near, -2)[0])
    bias = _LEFT_IN_THRESHOLD * shift
    threshold = _interval(place, bias)
    decay = ladder.decay(place, -1)
    change = ladder.decay(near - bias, -1)[0] - decay[0]
    return CriticalPoint(threshold, _interval(decay, change))


def decay_exponent(runs: pd.DataFrame, control: str, scale: str, value: str, at: float) -> Estimate:
    """The exponent of `critical_point`, at a known threshold, widened by half of the shift."""
    ladder = _Ladder(runs, control, scale, value, rungs=3)
    if not (ladder.is_usable and ladder.window[0] <= at <= ladder.window[1]):
        return UNMEASURED
    top, below = (ladder.decay(np.full(1 + _REDRAWS, at), rung) for rung in (-1, -2))
    return _interval(top, _LEFT_IN_EXPONENT * (top[0] - below[0]))


def lifetime(last_seen: ArrayLike, steps: int, after: int = 0) -> Estimate:
    """The mean time left to a population that has lasted `after` steps, at a constant risk.

    Runs that are alive at their last step count for the time that they were watched, so the result
    does not depend on the run length. With no death at all, only the lower limit is finite.
    """
    ends = np.asarray(last_seen, float)
    ends = ends[ends >= after]
    deaths = int((ends < steps).sum())
    if not (watched := float((np.minimum(ends + 1, steps) - after).sum())):
        return UNMEASURED
    low = watched / special.gammaincinv(deaths + 1, 0.975)  # Garwood's limits for a Poisson count
    if not deaths:
        return Estimate(np.inf, float(low), np.inf)
    return Estimate(
        watched / deaths, float(low), float(watched / special.gammaincinv(deaths, 0.025))
    )


def median_lifetime(last_seen: ArrayLike, steps: int) -> Estimate:
    """The median time to extinction, with the interval of its order statistics."""
    ends = np.sort(np.asarray(last_seen, float))
    times = np.concatenate([[0], np.where(ends < steps, ends + 1, np.inf), [np.inf]])
    rank = int((special.bdtr(np.arange(len(ends)), len(ends), 0.5) <= 0.025).sum())
    middle = float(np.median(times[1:-1]))
    return Estimate(middle, float(times[rank]), float(times[-1 - rank]))


class _Ladder:
    """At each scale, a curve through value against control: that of the runs, then of redraws.

    It is a parabola, because a straight line would lie too high mid-window at the longest scales.
    """

    def __init__(
        self, runs: pd.DataFrame, control: str, scale: str, value: str, rungs: int
    ) -> None:
        runs = distinct_runs(runs).dropna(subset=[control, scale, value])
        self.logs = np.log(np.sort(runs[scale].unique()).astype(float))
        if len(self.logs) < rungs or np.ptp(np.diff(self.logs)) > 0.05:
            raise ValueError(f"{scale} must take {rungs} or more values, with one ratio")
        self.window = float(runs[control].min()), float(runs[control].max())
        self.is_usable = (
            runs[control].nunique() > 1 and runs.value_counts([control, scale]).min() > 1
        )
        rng, self.curves = np.random.default_rng(0), []
        if not self.is_usable:
            return
        for _, rung in runs.groupby(scale):
            points = rung.groupby(control)[value]
            means = [_redrawn_means(each.to_numpy(float), rng) for _, each in points]
            controls = np.array(list(points.groups), float) - self.window[0]
            self.curves.append(np.polyfit(controls, means, min(2, len(controls) - 1)))
        least, most = np.polyval(self.curves[-1][:, 0], [0, np.ptp(self.window)])
        #: +1 if a higher control helps the population, and −1 if it kills.
        self.sense = 1 if most >= least else -1

    def decay(self, at: np.ndarray, rung: int) -> np.ndarray:
        """Minus the log-log slope from the rung below to this one."""
        lower, upper = (
            np.log(np.polyval(curve, at - self.window[0]).clip(1e-300))
            for curve in (self.curves[rung - 1], self.curves[rung])
        )
        return (lower - upper) / (self.logs[rung] - self.logs[rung - 1])


def _redrawn_means(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    # Drawing one fewer than there are makes up for a small sample's narrow spread.
    return np.append(values.mean(), rng.choice(values, (_REDRAWS, len(values) - 1)).mean(axis=1))


def _root(bend: Callable[[np.ndarray], np.ndarray], low: float, high: float) -> np.ndarray:
    """For each redraw, where the bend turns from down to up, in twice the window."""
    left, right = np.full((1 + _REDRAWS, 2), [1.5 * low - high / 2, 1.5 * high - low / 2]).T
    for _ in range(40):
        middle = (left + right) / 2
        dies = bend(middle) > 0
        left, right = np.where(dies, middle, left), np.where(dies, right, middle)
    return left


def _interval(redrawn: np.ndarray, bias: float) -> Estimate:
    low, high = np.quantile(redrawn[1:], [0.025, 0.975])
    bias = abs(bias) if np.isfinite(bias) else np.inf
    return Estimate(float(redrawn[0]), float(low - bias), float(high + bias))
