"""Comparisons that give a verdict and, if they fail, the size of the miss."""

import dataclasses
import functools
import math
import operator
from collections.abc import Iterable

from ..analysis.estimates import Estimate, Verdict


@dataclasses.dataclass(frozen=True)
class Check:
    """Combine with ``&``. Of several misses, the largest certain one is kept."""

    verdict: Verdict
    #: How far the measured value lies beyond its limit, and what was measured.
    miss: float = math.nan
    miss_in: str = ""
    #: The result in a few characters, to stand beside the verdict's mark in a table.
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
        """A pass means nothing if the control does not show that it could have failed."""
        is_vacuous = control.verdict is not Verdict.REPRODUCED
        return OPEN if is_vacuous and self.verdict is Verdict.REPRODUCED else self


OPEN = Check(Verdict.INCONCLUSIVE)


def _judged(what: str, verdict: Verdict, excess: float) -> Check:
    """An open verdict has a miss too, if the value itself is beyond the limit."""
    misses = verdict is Verdict.NOT_REPRODUCED or (verdict is Verdict.INCONCLUSIVE and excess > 0)
    return Check(verdict, max(0.0, excess), what) if misses else Check(verdict)


def above(what: str, estimate: Estimate, limit: float) -> Check:
    return _judged(what, estimate.above(limit), limit - estimate.value)


def below(what: str, estimate: Estimate, limit: float) -> Check:
    return _judged(what, estimate.below(limit), estimate.value - limit)


def between(what: str, estimate: Estimate, low: float, high: float) -> Check:
    excess = max(low - estimate.value, estimate.value - high)
    return _judged(what, estimate.between(low, high), excess)


def near(what: str, estimate: Estimate, target: float, tolerance: float) -> Check:
    return between(what, estimate, target - tolerance, target + tolerance)


def exact(value: float) -> Estimate:
    """A measurement with no sampling error."""
    return Estimate(float(value), float(value), float(value))


def every(checks: Iterable[Check]) -> Check:
    """Their conjunction. No evidence at all is inconclusive."""
    found = list(checks)
    return functools.reduce(operator.and_, found) if found else OPEN
