"""Comparisons that give a verdict and, if they fail, the size of the miss."""

import dataclasses
import functools
import math
import operator
from collections.abc import Iterable

from ..analysis.estimates import Estimate, Verdict


@dataclasses.dataclass(frozen=True)
class Check:
    """The verdict of a comparison and, if it fails, the size of the miss.

    Combine checks with ``&``. Of several misses, the largest certain one is kept.

    Parameters
    ----------
    verdict : Verdict
        Reproduced, not reproduced, or inconclusive.
    miss : float
        How far the measured value lies beyond its limit.
    miss_in : str
        The quantity in which it does.
    brief : str
        The result in a few characters, to stand beside the verdict's mark in a table.

    Examples
    --------
    >>> from ppsim.analysis.estimates import Estimate
    >>> from ppsim.claims.comparisons import near
    >>> check = near("density", Estimate(0.75, 0.70, 0.80), 0.25, 0.125)
    >>> check.verdict.value, check.miss
    ('not reproduced', 0.375)
    """

    verdict: Verdict
    miss: float = math.nan
    miss_in: str = ""
    brief: str = dataclasses.field(default="", compare=False)

    def showing(self, brief: str) -> "Check":
        """Give this check the short number that a table of verdicts shows beside its mark.

        Parameters
        ----------
        brief : str
            A few characters, such as ``"0.75"`` or ``"none last"``. Call this last, since
            combining checks does not combine their texts.

        Returns
        -------
        Check
            The same verdict and miss, with that text.
        """
        return dataclasses.replace(self, brief=brief)

    def __and__(self, other: "Check") -> "Check":
        def badness(check: Check) -> tuple[bool, float]:
            return check.verdict is Verdict.NOT_REPRODUCED, check.miss if check.miss_in else -1

        worst = max(self, other, key=badness)
        return dataclasses.replace(worst, verdict=self.verdict & other.verdict)

    def given(self, control: "Check") -> "Check":
        """Count a pass only if a control shows that the test could have failed.

        Parameters
        ----------
        control : Check
            The check that must pass too, such as that coexistence occurs at all.

        Returns
        -------
        Check
            This check, or an inconclusive one if it passed and the control did not.
        """
        is_vacuous = control.verdict is not Verdict.REPRODUCED
        return OPEN if is_vacuous and self.verdict is Verdict.REPRODUCED else self


#: The check of a claim that the runs cannot decide.
OPEN = Check(Verdict.INCONCLUSIVE)


def _judged(what: str, verdict: Verdict, excess: float) -> Check:
    """Make a check. An open verdict has a miss too, if the value itself is beyond the limit."""
    misses = verdict is Verdict.NOT_REPRODUCED or (verdict is Verdict.INCONCLUSIVE and excess > 0)
    return Check(verdict, max(0.0, excess), what) if misses else Check(verdict)


def _check_estimate(estimate: Estimate) -> None:
    if not isinstance(estimate, Estimate):
        raise TypeError(
            f"a comparison needs an Estimate, which has an interval, and not a "
            f"{type(estimate).__name__}. Use mean(values) or proportion(events) from "
            "ppsim.analysis.estimates, or exact(value) if the number is certain"
        )


def above(what: str, estimate: Estimate, limit: float) -> Check:
    """Check that a measurement lies above a limit.

    Parameters
    ----------
    what : str
        The quantity, in the words in which a miss is reported.
    estimate : Estimate
        The measurement, with its interval.
    limit : float
        The value that it must exceed.

    Returns
    -------
    Check
        It is inconclusive if the interval straddles a limit.
    """
    _check_estimate(estimate)
    return _judged(what, estimate.above(limit), limit - estimate.value)


def below(what: str, estimate: Estimate, limit: float) -> Check:
    """Check that a measurement lies below a limit.

    Parameters
    ----------
    what : str
        The quantity, in the words in which a miss is reported.
    estimate : Estimate
        The measurement, with its interval.
    limit : float
        The value that it must stay under.

    Returns
    -------
    Check
        It is inconclusive if the interval straddles a limit.
    """
    _check_estimate(estimate)
    return _judged(what, estimate.below(limit), estimate.value - limit)


def between(what: str, estimate: Estimate, low: float, high: float) -> Check:
    """Check that a measurement lies in a range.

    Parameters
    ----------
    what : str
        The quantity, in the words in which a miss is reported.
    estimate : Estimate
        The measurement, with its interval.
    low, high : float
        The ends of the range, which belong to it.

    Returns
    -------
    Check
        It is inconclusive if the interval straddles a limit.
    """
    _check_estimate(estimate)
    excess = max(low - estimate.value, estimate.value - high)
    return _judged(what, estimate.between(low, high), excess)


def near(what: str, estimate: Estimate, target: float, tolerance: float) -> Check:
    """Check that a measurement is close to a target.

    Parameters
    ----------
    what : str
        The quantity, in the words in which a miss is reported.
    estimate : Estimate
        The measurement, with its interval.
    target : float
        The value that the source gives.
    tolerance : float
        How far from the target the measurement may lie, on either side.

    Returns
    -------
    Check
        It is inconclusive if the interval straddles a limit.
    """
    return between(what, estimate, target - tolerance, target + tolerance)


def exact(value: float) -> Estimate:
    """Make an estimate of a number that has no sampling error.

    Parameters
    ----------
    value : float
        The number, such as a result of a deterministic model.

    Returns
    -------
    Estimate
        Both ends of its interval are that number.
    """
    return Estimate(float(value), float(value), float(value))


def every(checks: Iterable[Check]) -> Check:
    """Check that all of several checks pass.

    Parameters
    ----------
    checks : iterable of Check
        The checks.

    Returns
    -------
    Check
        It fails if any fails. Otherwise it is inconclusive if any is, or if there are none.
    """
    found = list(checks)
    return functools.reduce(operator.and_, found) if found else OPEN
