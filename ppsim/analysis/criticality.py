"""Estimate where a population dies out, and how long that takes, from the rows of sweeps.

These estimators are for runs that start from a crowd. For runs from one animal, see `spreading`.
`critical_point` and `decay_exponent` assume a continuous transition, in which the lasting density
falls smoothly to 0 at the threshold. If it jumps, their numbers mean nothing, and a plain sweep
misleads too. The manual's page "Measuring a threshold" describes the signs of a jump.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from .estimates import UNMEASURED, Estimate
from .settings import check_seeds
from .tables import distinct_runs

_REDRAWS = 2000
# The bias that is left, as a share of the shift from the rung below. One rung up, the corrections
# to a power law fall about threefold. A threshold gains from a bend that at least doubles as well.
_LEFT_IN_EXPONENT, _LEFT_IN_THRESHOLD = 1 / (3 - 1), 1 / (6 - 1)


class CriticalPoint(NamedTuple):
    """A threshold and the exponent there, as `critical_point` returns them.

    Parameters
    ----------
    threshold : Estimate
        The value of the control at which the population changes from dying out to lasting.
    exponent : Estimate
        At the threshold, the mean value falls as the scale to the power of minus this.
    """

    #: The value of the control at the threshold.
    threshold: Estimate
    #: The value falls as the scale to the power of minus this.
    exponent: Estimate


def ladder(top: int, ratio: int = 4, rungs: int = 4) -> list[int]:
    """List run lengths, or other scales, that grow by one ratio, as `critical_point` needs them.

    Parameters
    ----------
    top : int
        The largest value. It must be a multiple of ``ratio ** (rungs - 1)``.
    ratio : int, default 4
        Each value is this many times the one before.
    rungs : int, default 4
        The number of values.

    Returns
    -------
    list of int
        The values, smallest first.

    Examples
    --------
    >>> from ppsim.analysis import criticality
    >>> criticality.ladder(1024)
    [16, 64, 256, 1024]
    """
    if top % ratio ** (rungs - 1):
        raise ValueError(
            f"{top} is the top of a ladder: make it a multiple of {ratio ** (rungs - 1)}"
        )
    return [top // ratio**rung for rung in reversed(range(rungs))]


def critical_point(
    runs: pd.DataFrame, control: str, scale: str, value: str, exponent: float | None = None
) -> CriticalPoint:
    """Find the threshold at which a mean falls as a power of the run length, and that power.

    The runs are made at several values of a parameter, the control, and on a ladder of scales with
    one ratio, such as runs of 16, 64, 256 and 1024 steps. On logarithmic axes, the mean against the
    scale bends down where the population dies, and up where it lasts. The threshold is where the
    two top slopes of that plot agree. A higher control may help the population or kill it.

    The method assumes that the lasting density falls smoothly to 0 at the threshold. If it jumps,
    the result means nothing.

    Parameters
    ----------
    runs : pandas.DataFrame
        A row for each run, such as the tables of several sweeps joined with `pandas.concat`.
    control : str
        The column of the parameter whose threshold is sought, such as ``"prey_birth"``. Its values
        should lie close to the threshold, on both sides of it.
    scale : str
        The column that holds the ladder, usually ``"steps"``. It must take four or more values with
        one ratio, or three or more if `exponent` is given. See `ladder`.
    value : str
        The column to average, such as ``"prey"``.
    exponent : float, optional
        The exponent, if it is known. The threshold is then where the top slope is minus this.

    Returns
    -------
    CriticalPoint
        The `threshold` and the `exponent`, each an `Estimate`. Their 95% intervals come from
        redrawing the runs (a bootstrap), and are widened to allow for a bias in the threshold: a
        fifth of the shift that leaving out the largest scale gives. Both are NaN if the threshold
        lies outside the controls that were run, if only one control was run, or if any control has
        just one run at some scale.

    Examples
    --------
    These made-up densities have no noise, and follow a power of time at a birth rate of 1.65.

    >>> import pandas as pd
    >>> from ppsim.analysis import criticality
    >>> rows = [
    ...     (birth, steps, steps**-0.45 * (1 + (birth - 1.65) * steps / 100))
    ...     for birth in (1.62, 1.64, 1.66, 1.68)
    ...     for steps in criticality.ladder(1024)
    ...     for replicate in range(2)
    ... ]
    >>> runs = pd.DataFrame(rows, columns=["prey_birth", "steps", "prey"])
    >>> found = criticality.critical_point(runs, "prey_birth", "steps", "prey")
    >>> print(found.threshold, found.exponent)
    1.650 0.450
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
    """Estimate the exponent with which a mean falls with the run length, at a known threshold.

    Like `critical_point`, it assumes that the lasting density falls smoothly to 0 at the threshold.

    Parameters
    ----------
    runs : pandas.DataFrame
        A row for each run, at two or more values of the control and at each scale.
    control : str
        The column of the parameter that has the threshold, such as ``"prey_birth"``.
    scale : str
        The column of the run length, usually ``"steps"``, or of another scale. It must take three
        or more values with one ratio. See `ladder`.
    value : str
        The column to average, such as ``"prey"``.
    at : float
        The known threshold. It may lie between the controls that were run.

    Returns
    -------
    Estimate
        Minus the slope, on logarithmic axes, between the two largest scales. Its 95% interval is a
        bootstrap's, widened by half of the shift that leaving out the largest scale gives. It is
        NaN if `at` lies outside the controls that were run, if only one control was run, or if any
        control has just one run at some scale.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim.analysis import criticality
    >>> rows = [(b, t, b * t**-0.45) for b in (1.6, 1.7) for t in (16, 64, 256) for _ in range(2)]
    >>> runs = pd.DataFrame(rows, columns=["prey_birth", "steps", "prey"])
    >>> print(criticality.decay_exponent(runs, "prey_birth", "steps", "prey", at=1.65))
    0.450
    """
    ladder = _Ladder(runs, control, scale, value, rungs=3)
    if not (ladder.is_usable and ladder.window[0] <= at <= ladder.window[1]):
        return UNMEASURED
    top, below = (ladder.decay(np.full(1 + _REDRAWS, at), rung) for rung in (-1, -2))
    return _interval(top, _LEFT_IN_EXPONENT * (top[0] - below[0]))


def lifetime(last_seen: ArrayLike, steps: int, after: int = 0) -> Estimate:
    """Estimate the mean time to extinction, from runs of which some may outlive their length.

    It assumes a constant risk of extinction, and divides the time for which the runs were watched
    by the number of extinctions. Runs that are alive at their last step count for the time that
    they were watched, so at a constant risk the result does not depend on the run length.

    Parameters
    ----------
    last_seen : array_like
        For each run, the last step at which the species was alive, such as a sweep's column
        ``predators_last_seen``.
    steps : int
        The length of the runs. A run that was last seen at this step has not died out.
    after : int, default 0
        Count time from this step, and leave out the runs that had died out by then. Use it to skip
        the start of the runs, during which the risk is not yet constant.

    Returns
    -------
    Estimate
        The mean number of steps left to a population that has lasted `after` steps, with its 95%
        interval. With no extinction at all, only the lower limit is finite. It is NaN if no run was
        watched beyond `after`.

    Examples
    --------
    >>> from ppsim.analysis import criticality
    >>> print(f"{criticality.lifetime([19, 49, 79, 100, 100], steps=100):.0f}")
    117 [40, 566]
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
    """Estimate the median time to extinction, from runs of which some may outlive their length.

    Unlike `lifetime`, it does not assume a constant risk.

    Parameters
    ----------
    last_seen : array_like
        For each run, the last step at which the species was alive, such as a sweep's column
        ``predators_last_seen``.
    steps : int
        The length of the runs. A run that was last seen at this step has not died out.

    Returns
    -------
    Estimate
        The median of the first step without the species, which is infinite unless over half of the
        runs died out. The limits of its 95% interval are two of the runs' own times, chosen by
        rank. With fewer than six runs they are 0 and infinity.

    Examples
    --------
    >>> from ppsim.analysis import criticality
    >>> criticality.median_lifetime([9, 19, 29, 39, 49, 59, 100], steps=100)
    Estimate(value=40.0, low=10.0, high=inf)
    """
    ends = np.sort(np.asarray(last_seen, float))
    times = np.concatenate([[0], np.where(ends < steps, ends + 1, np.inf), [np.inf]])
    rank = int((special.bdtr(np.arange(len(ends)), len(ends), 0.5) <= 0.025).sum())
    middle = float(np.median(times[1:-1]))
    return Estimate(middle, float(times[rank]), float(times[-1 - rank]))


class _Ladder:
    """Curves of the mean value against the control, at each scale, for the runs and each redraw.

    Each is a parabola, because a straight line would lie too high mid-window at the longest scales.
    """

    def __init__(
        self, runs: pd.DataFrame, control: str, scale: str, value: str, rungs: int
    ) -> None:
        runs = distinct_runs(runs).dropna(subset=[control, scale, value])
        check_seeds(runs, [control, scale], has_by=False)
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
        """Return minus the log-log slope from the rung below to this one."""
        lower, upper = (
            np.log(np.polyval(curve, at - self.window[0]).clip(1e-300))
            for curve in (self.curves[rung - 1], self.curves[rung])
        )
        return (lower - upper) / (self.logs[rung] - self.logs[rung - 1])


def _redrawn_means(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    # Drawing one fewer than there are makes up for a small sample's narrow spread.
    return np.append(values.mean(), rng.choice(values, (_REDRAWS, len(values) - 1)).mean(axis=1))


def _root(bend: Callable[[np.ndarray], np.ndarray], low: float, high: float) -> np.ndarray:
    """Find where each redraw's bend changes sign, by bisection in twice the window."""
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
