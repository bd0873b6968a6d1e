"""The short texts that stand beside a verdict's mark, in the forms that several claims share."""

import math
from collections.abc import Iterable, Mapping

from ..analysis.estimates import Estimate, Verdict
from ..claims.comparisons import Check


def numbers(template: str, *values: Estimate | float, missing: str) -> str:
    """Fill a template with values, without their intervals, or say why one is `missing`."""
    plain = [each.value if isinstance(each, Estimate) else each for each in values]
    return template.format(*plain) if all(map(math.isfinite, plain)) else missing


def largest(estimates: Iterable[Estimate]) -> float:
    """The greatest absolute value among those that were measured, or NaN if none was."""
    sizes = [abs(each.value) for each in estimates if not math.isnan(each.value)]
    return max(sizes, default=math.nan)


def density_change(gaps: Iterable[Estimate]) -> str:
    """Give the largest change of a density, for a claim that nothing changes."""
    return numbers("densities move by {:.3f}", largest(gaps), missing="no densities to compare")


def how_periodic(returns: Iterable[Estimate]) -> str:
    """Give the highest of some values of `periodicity`, for a claim that nothing is periodic."""
    highest = max((each.value for each in returns if not math.isnan(each.value)), default=math.nan)
    return numbers("periodicity {:.2f} of 1", highest, missing="the prey do not vary")


def weak_parts(parts: Mapping[str, Check], otherwise: str) -> str:
    """Name the parts of a claim that fail, or else those that are open, or else say `otherwise`."""
    for verdict, word in [(Verdict.NOT_REPRODUCED, "fails"), (Verdict.INCONCLUSIVE, "unclear")]:
        names = [name for name, check in parts.items() if check.verdict is verdict]
        if names:
            return f"{word} for {'all parts' if len(names) == len(parts) else ', '.join(names)}"
    return otherwise


def controlled(check: Check, control: Check, brief: str, if_vacuous: str) -> Check:
    """Apply `Check.given`, and show `if_vacuous` if it is the control that leaves a pass open."""
    result = check.given(control)
    return result.showing(brief if result.verdict is check.verdict else if_vacuous)
