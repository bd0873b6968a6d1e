"""The values and claims of Banzon's paper.

Nothing is random, so its claims have no intervals, and its scales are alike.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..claims.comparisons import above, below, between, every, exact, near
from ..claims.evidence import Evidence
from ..claims.source import Finding, Source
from ..models.migration import ONE_ANIMAL, Migration
from ..runs.simulation import Run
from .source import ONLY_SINCE


@dataclasses.dataclass(frozen=True)
class Scale:
    """A scale with nothing to set, since every claim is checked in full at any scale."""


#: The paper: its reference, the scales at which it is checked, and its claims.
SOURCE = Source(
    Migration,
    "Migration (Banzon)",
    'R. S. Banzon, "A Two-Dimensional Predator-Prey Model", Science Diliman, University of the '
    "Philippines Diliman",
    scales=dict.fromkeys(["smoke", "quick", "paper"], Scale()),
    large_enough=lambda _: True,
    reading_titles={"as_printed": "Printed rules", "reconstructed": "With our two changes"},
)
claim = SOURCE.claim
E = Evidence[Scale]

#: The two boundaries that the paper compares.
BOUNDARIES = ["rectangle", "cylinder"]
#: The paper's tables at step 20. For each boundary, the prey and then the predators in each patch.
PRINTED = {
    "rectangle": np.array(
        [[[200, 200, 352], [317, 200, 688], [1964, 200, 200]], [[0, 0, 0], [0, 32, 17], [0, 10, 0]]]
    ),
    "cylinder": np.array(
        [[[200, 200, 367], [200, 200, 317], [688, 200, 200]], [[0, 15, 0], [16, 32, 8], [0, 19, 0]]]
    ),
}
#: The other start that the paper tries, as changes to the model's parameters.
SECOND_START = {"initial_prey": 60, "initial_predators": 5}
#: The paper gives no run length, but speaks of step 80.
STEPS = 100
_SPECIES = ["prey", "predators"]
_SETTLED = 0.05


def both_boundaries(e: E, steps: int, **changes: Any) -> dict[str, Run]:
    """Run the model once on the rectangle, and once on the cylinder.

    Parameters
    ----------
    e : Evidence
        The model and the scale to run, as ``study.evidence(SOURCE, model)`` gives them.
    steps : int
        The length of each run.
    **changes
        Changes to the model's parameters, such as those of `SECOND_START`.

    Returns
    -------
    dict of str to Run
        The two runs, under ``"rectangle"`` and ``"cylinder"``.
    """
    return {name: e.runs(steps, boundary=name, **changes)[0] for name in BOUNDARIES}


def matches(runs: Mapping[str, Run]) -> int:
    """Count the entries of the paper's tables that these runs give, after rounding.

    Parameters
    ----------
    runs : mapping of str to Run
        For each boundary, a run of 20 steps on the paper's 3 by 3 patches, as `both_boundaries`
        gives.

    Returns
    -------
    int
        The number of equal entries. Each boundary has 18, so 36 is a full match.

    Examples
    --------
    >>> import ppsim
    >>> from ppsim.sources.migration import BOUNDARIES, matches
    >>> models = {name: ppsim.Migration(boundary=name) for name in BOUNDARIES}
    >>> matches({name: ppsim.simulate(model, 20, seed=1) for name, model in models.items()})
    36
    """
    return sum(int((run.snapshot.round() == PRINTED[name]).sum()) for name, run in runs.items())


def _totals(e: E, **changes: Any) -> list[pd.DataFrame]:
    return [run.series[_SPECIES] for run in both_boundaries(e, STEPS, **changes).values()]


def _late_range(totals: pd.DataFrame) -> pd.Series:
    """Measure each species' range over the last quarter, as a share of its mean."""
    end = totals.iloc[3 * STEPS // 4 :]
    return (end.max() - end.min()) / end.mean().clip(1)


@claim(
    "M1",
    "The four tables at step 20",
    "36 entries",
    fitted=True,
    says="At step 20, the patches hold the 36 numbers of prey and predators that the paper prints",
)
def _(e: E) -> Finding:
    """Every entry is equal after rounding."""
    count = matches(both_boundaries(e, 20))
    return f"{count} of 36 match", near("entries", exact(count), 36, 0).showing(f"{count} of 36")


@claim(
    "M2",
    "All nine patches hold prey at step 20",
    "9 and 9",
    fitted=True,
    says="At step 20, all 9 patches hold prey, on the rectangle and on the cylinder",
)
def _(e: E) -> Finding:
    """Under both boundaries, every patch rounds to one prey or more."""
    counts = [run.series["prey_patches"].iloc[-1] for run in both_boundaries(e, 20).values()]
    full = every(near("patches", exact(count), 9, 0) for count in counts)
    brief = "{:.0f} and {:.0f}".format(*counts)
    return "rectangle {:.0f}, cylinder {:.0f}".format(*counts), full.showing(brief)


@claim(
    "M3",
    "The cylinder has more predators at step 20, in more patches",
    "90 in 5 patches against 59 in 3",
    fitted=True,
    says="At step 20, the cylinder has 90 predators in 5 patches, and the rectangle 59 in 3",
)
def _(e: E) -> Finding:
    """The cylinder's total is the greater, and it fills 5 patches against 3."""
    rectangle, cylinder = (run.series.iloc[-1] for run in both_boundaries(e, 20).values())
    measured = " against ".join(
        f"{last.predators:.1f} in {last.predator_patches:.0f} patches"
        for last in (cylinder, rectangle)
    )
    brief = "; ".join(
        f"{x.predators:.0f} in {x.predator_patches:.0f}" for x in (cylinder, rectangle)
    )
    return measured, (
        above("predators", exact(cylinder.predators), rectangle.predators)
        & near("patches", exact(cylinder.predator_patches), 5, 0)
        & near("patches", exact(rectangle.predator_patches), 3, 0)
    ).showing(brief)


@claim(
    "M4",
    "The totals part after about step 15",
    "about 15",
    fitted=("reconstructed",),
    revised="one stray early step decided it. The paper speaks of a marked difference. "
    + ONLY_SINCE,
    says="After about step 15, the totals of prey and of predators differ markedly between "
    "rectangle and cylinder",
)
def _(e: E) -> Finding:
    """For each species, the totals first differ by 10% for five steps in a row between steps 10 and
    20."""
    rectangle, cylinder = _totals(e)
    apart = (cylinder - rectangle).abs() > 0.1 * rectangle
    lasting = apart.rolling(5).sum().shift(-4) == 5
    step, single = (each.idxmax().where(each.any(), STEPS + 1) for each in (lasting, apart))

    def when(number: int) -> str:
        return f"at step {number}" if number <= STEPS else "never"

    measured = (
        f"prey {when(step.prey)}, predators {when(step.predators)} "
        f"(for a single step: {when(single.min())})"
    )
    check = every(between("steps", exact(number), 10, 20) for number in step)
    brief = " and ".join(f"step {number}" if number <= STEPS else "never" for number in step)
    return measured, check.showing(brief)


@claim(
    "M5",
    "The rectangle settles, and the cylinder does not",
    "steady against unsaturated",
    says="The totals settle on the rectangle, but not on the cylinder",
)
def _(e: E) -> Finding:
    """Over the last quarter, both totals range by under 5% on the rectangle, and not on the
    cylinder."""
    rectangle, cylinder = (_late_range(totals).max() for totals in _totals(e))
    measured = f"widest range: rectangle {rectangle:.0%}, cylinder {cylinder:.0%}"
    settles = below("the rectangle's range", exact(rectangle), _SETTLED)
    check = settles & above("the cylinder's range", exact(cylinder), _SETTLED)
    return measured, check.showing(f"they vary by {rectangle:.0%} and {cylinder:.0%}")


@claim(
    "M6",
    "The cylinder has more prey after about step 80",
    "about 80",
    says="After about step 80, the cylinder has more prey than the rectangle",
)
def _(e: E) -> Finding:
    """The cylinder takes the lead between steps 70 and 90, and keeps it to the end."""
    rectangle, cylinder = _totals(e)
    step = max(rectangle.index[cylinder["prey"] <= rectangle["prey"]], default=-1) + 1
    measured = f"ahead from step {step}" if step <= STEPS else "not ahead at the end"
    brief = f"step {step}" if step <= STEPS else measured
    return measured, between("steps", exact(step), 70, 90).showing(brief)


@claim(
    "M7",
    "From N=60, P=5 the cylinder again has more predators",
    "more",
    says="From 60 prey and 5 predators, the cylinder has more predators than the rectangle",
)
def _(e: E) -> Finding:
    """The cylinder's mean over the second half is the greater, and rounds to one animal or more."""
    runs = both_boundaries(e, STEPS, **SECOND_START).values()
    rectangle, cylinder = (run.second_half["predators"].mean() for run in runs)
    measured = f"cylinder {cylinder:.1f}, rectangle {rectangle:.1f}"
    more = above("predators", exact(cylinder), max(rectangle, ONE_ANIMAL))
    return measured, more.showing(f"{cylinder:.0f} against {rectangle:.0f}")


@claim(
    "M8",
    "From N=60, P=5 nothing saturates, under either boundary",
    "no clear saturation",
    says="From 60 prey and 5 predators, no total clearly settles, on rectangle or cylinder",
)
def _(e: E) -> Finding:
    """Over the last quarter, each of the four totals ranges by over 5%."""
    ranges = dict(zip(BOUNDARIES, map(_late_range, _totals(e, **SECOND_START)), strict=True))
    measured = "; ".join(
        f"{name}: prey {each.prey:.0%}, predators {each.predators:.0%}"
        for name, each in ranges.items()
    )
    shares = [share for each in ranges.values() for share in each]
    restless = every(above("range", exact(share), _SETTLED) for share in shares)
    return measured, restless.showing(f"the steadiest varies by {min(shares):.0%}")


@claim(
    "M9",
    "A patch that nobody enters settles at its two tolerances",
    "steady at the tolerances",
    says="A patch that no migrant enters settles at its two tolerances, of which the prey's is 200",
)
def _(e: E) -> Finding:
    """From the paper's start, the centre patch makes one step at a time among empty neighbours.
    Over the last quarter both numbers range by under 5%, and the prey round to K/10. Some of both
    species still leave, which only those beyond a tolerance do."""
    path = [(e.model.initial_prey, e.model.initial_predators)]
    for _ in range(STEPS):
        prey, predators = path[-1]
        patches = e.runs(1, initial_prey=prey, initial_predators=predators)[0].snapshot
        path.append(tuple(patches[:, 1, 1].round(6)))
    (prey, predators), leaving = path[-1], patches.sum(axis=(1, 2)) - patches[:, 1, 1]
    spread = _late_range(pd.DataFrame(path)).max()
    measured = f"{prey:.1f} prey and {predators:.1f} predators, with a range of {spread:.0%}; "
    measured += "{:.1f} and {:.1f} leave in each step".format(*leaving)
    brief = f"{prey:.0f} prey, {predators:.0f} predators"
    if spread >= _SETTLED:
        brief = f"it varies by {spread:.0%}"
    elif leaving.min() <= 0:
        brief = "it stays below a tolerance"
    return measured, (
        below("range", exact(spread), _SETTLED)
        & near("prey", exact(prey), e.model.prey_tolerance * e.model.capacity, ONE_ANIMAL)
        & above("animals that leave", exact(leaving.min()), 0)
    ).showing(brief)
