"""The statements of Droz & Pękalski (2010), each with its test.

n is the mobility, and k the effectiveness. H8, H9, H11 and H14b all ask one thing: do the results
saturate in n?
"""

import itertools

import numpy as np
import pandas as pd

from ... import analysis
from ...analysis.estimates import Estimate, mean, onset, place_of_maximum, proportion, slope
from ...claims.claim import DENSITY_TOLERANCE, THRESHOLD_TOLERANCE
from ...claims.comparisons import OPEN, Check, above, below, between, every, near
from ...claims.evidence import Evidence
from ...claims.source import Finding
from ...core.model import PREY
from ..briefs import controlled, density_change, how_periodic, largest, numbers, weak_parts
from ..source import ADDED_LATE, ONLY_SINCE, PERIODIC, listing, periodicity, spectral_peak
from .runs import (
    NAMED_MOBILITIES,
    PAPER_CORRELATION_STEPS,
    PAPER_STEPS,
    POINT,
    SHARES,
    SOURCE,
    THRESHOLD,
    TRAITS,
    Scale,
    by_lag,
    correlations,
    grid_runs,
    lasting,
    perfect,
    slow_correlations,
    steady_series,
    typical,
)

claim = SOURCE.claim
E = Evidence[Scale]
_ROAMING = (2, 3, 5, 8, 15, 30)
_SUCCESS_AND_AGE = ("hunting_success", "predator_age")
_BIRTHS = ("prey_births", "predator_births")
_NONE_LAST = "no predators last"
_TOO_FEW = "too few predators last"
_NO_CURVE = "no correlation to measure"
#: Curves that are closer than this share of their panel's range look alike.
_LOOKS_ALIKE = 0.1
#: A search of about 18,000 readings was scored on these claims too, and kept this one.
_SEARCHED_ON = ("reconstructed",)


def _at(e: E, n: int, k: float) -> pd.DataFrame:
    return grid_runs(e, [n], [k])


def _level(runs: pd.DataFrame, column: str) -> Estimate:
    """Average a column over the runs in which predators survive."""
    return mean(runs.loc[runs["alive"], column])


def _survive(runs: pd.DataFrame) -> Check:
    return above("share of runs that keep predators", proportion(runs["alive"]), 0.5)


def _die_out(runs: pd.DataFrame) -> Check:
    """Check that predators die out in most runs, at each point of these runs."""
    shares = (proportion(alive) for _, alive in runs.groupby(POINT)["alive"])
    return every(below("share of runs that keep predators", share, 0.5) for share in shares)


def _if_long_enough(steps: int, needed: int, measured: str, check: Check) -> Finding:
    """Leave a claim open in runs shorter than the paper's, which hide slow declines."""
    if steps >= needed:
        return measured, check
    return f"{measured} (too short to tell)", OPEN.showing("runs too short")


def _if_they_last(runs: pd.DataFrame, brief: str) -> str:
    """Give this brief if predators last in most of the runs, and otherwise say that they do not."""
    share = runs["alive"].mean()
    if share > 0.5:
        return brief
    return f"only {share:.0%} keep predators" if share else _NONE_LAST


def _unmeasured(measured: str, *needed: pd.DataFrame) -> Finding:
    """Fail a claim if predators die out in runs that it needs, and otherwise leave it open."""
    check = every(map(_survive, needed)) & OPEN
    return measured, check.showing(_NONE_LAST)


def _at_15_and_30(places: dict[int, Estimate]) -> str:
    template = "{:g}" if places[15].value == places[30].value else "{:g}, then {:g}"
    return numbers(template, places[15], places[30], missing=_TOO_FEW)


def _one_step_from(e: E, place: Estimate, k: float) -> Check:
    lower, higher = [x for x in e.scale.ks if x < k], [x for x in e.scale.ks if x > k]
    return between("k", place, max(lower, default=k), min(higher, default=k))


def _shares(runs: pd.DataFrame) -> tuple[str, dict[str, Estimate]]:
    found = {column: _level(runs, column) for column in SHARES}
    measured = ", ".join(f"{column} {value}" for column, value in found.items())
    return measured if runs["alive"].any() else _NONE_LAST, found


def _three_shares(runs: pd.DataFrame, found: dict[str, Estimate]) -> str:
    return _if_they_last(runs, ", ".join(f"{share.value:.3f}" for share in found.values()))


def _best_k(e: E, n: int) -> Estimate:
    return place_of_maximum(lasting(grid_runs(e, [n])), "effectiveness", "predators")


@claim(
    "H1",
    "n=1: predators survive only at k=1",
    "only k=1",
    fitted=True,
    revised="it stopped at k=0.9, and so passed rules whose predators last at 0.95.",
    says="At mobility 1, predators survive only at an effectiveness of 1",
)
def _(e: E) -> Finding:
    """Over half of the runs keep predators at k=1, and at no lower grid value."""
    flawless, poor = _at(e, 1, 1.0), grid_runs(e, [1], [k for k in e.scale.ks if k < 1])
    best = poor.groupby(POINT)["alive"].mean().max()
    measured = f"survival at k=1: {proportion(flawless['alive']):.2f}; below it: up to {best:.2f}"
    lowest = lasting(poor)["effectiveness"].min()
    brief = numbers("also at {:g}", lowest, missing=_if_they_last(flawless, "only at 1"))
    check = _survive(flawless) & _die_out(poor)
    return _if_long_enough(e.scale.steps, PAPER_STEPS, measured, check.showing(brief))


@claim(
    "H2",
    "n=1, k=1: prey exceed 0.60; predators and empty sites are about equal",
    "over 0.60",
    fitted=True,
    says="At mobility 1 and effectiveness 1, prey hold over 0.60 of sites; predators and empty "
    "sites are about equal",
)
def _(e: E) -> Finding:
    """Prey are above 0.60, and predators within 0.05 of the empty sites."""
    runs = _at(e, 1, 1.0).eval("gap = predators - empty")
    measured, found = _shares(runs)
    equal = near("predators less empty sites", _level(runs, "gap"), 0, DENSITY_TOLERANCE)
    check = _survive(runs) & above("prey", found["prey"], 0.6) & equal
    brief = "{prey.value:.2f}; {predators.value:.2f} against {empty.value:.2f}".format(**found)
    return measured, check.showing(_if_they_last(runs, brief))


@claim(
    "H3",
    "n=2, k=1: the shares of predators, prey and empty sites",
    "0.25, 0.35, 0.40",
    fitted=True,
    says="At mobility 2 and effectiveness 1, predators, prey and empty sites have shares of "
    "0.25, 0.35, 0.40",
)
def _(e: E) -> Finding:
    """Each of the three is within 0.05."""
    runs = _at(e, 2, 1.0)
    measured, found = _shares(runs)
    close = every(near(name, found[name], SHARES[name], DENSITY_TOLERANCE) for name in SHARES)
    return measured, (_survive(runs) & close).showing(_three_shares(runs, found))


@claim(
    "H4",
    "n=2: predators die out below a threshold in k",
    "0.33",
    fitted=True,
    says="At mobility 2, predators die out below an effectiveness of 0.33",
)
def _(e: E) -> Finding:
    """The grid values that bracket the threshold are within 0.05 of 0.33."""
    runs = grid_runs(e, [2])
    threshold = onset(runs, "effectiveness", "alive")
    close = _survive(_at(e, 2, 1.0)) & near("k", threshold, THRESHOLD, THRESHOLD_TOLERANCE)
    brief = _if_they_last(_at(e, 2, 1.0), f"{threshold.value:g}")
    return _if_long_enough(e.scale.steps, PAPER_STEPS, f"k = {threshold}", close.showing(brief))


@claim(
    "H5",
    "n=2: the predator density is highest at k=1",
    "k=1",
    says="At mobility 2, the predator density peaks at an effectiveness of 1",
)
def _(e: E) -> Finding:
    """The maximum is within one grid step of k=1."""
    place = _best_k(e, 2)
    return f"k = {place:g}", _one_step_from(e, place, 1).showing(
        numbers("{:g}", place, missing=_TOO_FEW)
    )


@claim(
    "H6",
    "As n grows, the predator maximum moves to lower k",
    "falls",
    _SEARCHED_ON,
    says="As mobility grows, the predator density peaks at a lower effectiveness",
)
def _(e: E) -> Finding:
    """From n=2 on, no next mobility has it at a higher k, and the last has it lower than the
    first."""
    places = {n: _best_k(e, n) for n in _ROAMING}
    never_up = every(
        below("rise in k", b - a, 1e-9) for a, b in itertools.pairwise(places.values())
    )
    check = never_up & below("rise in k", places[30] - places[2], 0)
    rises = [(a, b) for a, b in itertools.pairwise(places.values()) if b.value > a.value]
    brief = numbers("from {:g} to {:g}", places[2], places[30], missing=_TOO_FEW)
    if rises:
        brief = numbers("a rise from {:g} to {:g}", *rises[0], missing=_TOO_FEW)
    return listing(places, "n", "g"), check.showing(brief)


@claim(
    "H7",
    "As n grows from 2, the predator density at k=1 falls",
    "falls",
    fitted=True,
    revised=f"the paper describes a trend, and one small rise failed the first test. {ONLY_SINCE}",
    says="At effectiveness 1, the predator density falls as mobility grows from 2",
)
def _(e: E) -> Finding:
    """Its slope against ln n is negative, and it is lower at n=30 than at n=2."""
    runs = grid_runs(e, _ROAMING, [1.0])
    levels = {n: _level(group, "predators") for n, group in runs.groupby("mobility")}
    alive = runs[runs["alive"]]
    trend = slope(np.log(alive["mobility"]), alive["predators"])
    falls = below("slope", trend, 0) & below("rise in predators", levels[30] - levels[2], 0)
    brief = numbers("from {:.2f} to {:.2f}", levels[2], levels[30], missing=_TOO_FEW)
    return f"slope {trend}; " + listing(levels, "n"), falls.showing(brief)


@claim(
    "H8",
    "For n > 10 the predator maximum stays at k=0.1",
    "k=0.1",
    _SEARCHED_ON,
    revised="a maximum that halved from n=15 to 30 passed, as that is one grid step there.",
    says="Above mobility 10, the predator density's peak stays at an effectiveness of 0.1",
)
def _(e: E) -> Finding:
    """For n=15 and n=30 the maximum is at the same grid value, within one step of 0.1."""
    places = {n: _best_k(e, n) for n in (15, 30)}
    there = every(_one_step_from(e, place, 0.1) for place in places.values())
    check = there & near("shift in k", places[30] - places[15], 0, 0)
    return listing(places, "n", "g"), check.showing(_at_15_and_30(places))


@claim(
    "H9",
    "No mobility saves predators at very low k",
    "k < 0.05 (in the conclusions, k < 0.01)",
    fitted=True,
    revised="it passed where predators die at any k up to 0.6.",
    says="At any mobility, predators die out below an effectiveness of 0.05 (0.01 in the "
    "conclusions)",
)
def _(e: E) -> Finding:
    """Predators last at no grid point below 0.05, and at none below 0.01. Both must hold. The
    control is n=30 at k=0.1, where the paper has most predators: they must last there."""
    runs = grid_runs(e, e.scale.mobilities, [k for k in e.scale.ks if k < 0.05])
    doomed = {limit: _die_out(runs[runs["effectiveness"] < limit]) for limit in (0.05, 0.01)}
    measured = "; ".join(f"below {limit}: {check.verdict}" for limit, check in doomed.items())
    if runs["lasts"].any():
        measured = f"they last down to k={lasting(runs)['effectiveness'].min():g}; {measured}"
    control = _at(e, 30, 0.1)
    measured += f"; survival in the control {control['alive'].mean():.2f}"
    lowest = lasting(runs)["effectiveness"].min()
    brief = numbers("they last at {:g}", lowest, missing="they die out")
    check = controlled(
        every(doomed.values()), _survive(control), brief, "they die in the control too"
    )
    return _if_long_enough(e.scale.steps, PAPER_STEPS, measured, check)


@claim(
    "H10",
    "n=2 and 3: the prey density rises as k falls",
    "rises",
    says="At mobility 2 and 3, the prey density rises as effectiveness falls",
)
def _(e: E) -> Finding:
    """Where predators last, each lower value of the main k grid has more prey."""
    runs = lasting(grid_runs(e, [2, 3], e.scale.effectiveness))
    checks, ends, rises = [], {}, []
    for n in (2, 3):
        curve = runs[runs["mobility"] == n].groupby("effectiveness")["prey"]
        levels = [mean(prey) for _, prey in curve]
        checks.append(every(above("rise in prey", a - b, 0) for a, b in itertools.pairwise(levels)))
        rises += [a.value - b.value for a, b in itertools.pairwise(levels)]
        ends[n] = ", ".join(f"{each.value:.2f}" for each in reversed(levels)) or "none"
    brief = numbers("every rise is {:.3f} or more", min(rises, default=np.nan), missing=_TOO_FEW)
    if rises and min(rises) <= 0:
        brief = f"a drop of {abs(min(rises)):.3f}"
    return "prey from k=1 down, " + listing(ends, "n", ""), every(checks).showing(brief)


@claim(
    "H11",
    "For n > 5 the prey minimum settles at k=0.3",
    "k=0.3",
    _SEARCHED_ON,
    says="Above mobility 5, the prey density's minimum settles at an effectiveness of 0.3",
)
def _(e: E) -> Finding:
    """It may still be moving at n=8. For n=15 and n=30 it is within one grid step of 0.3."""
    runs = lasting(grid_runs(e, [8, 15, 30])).eval("scarcity = -prey")
    places = {
        n: place_of_maximum(runs[runs["mobility"] == n], "effectiveness", "scarcity")
        for n in (8, 15, 30)
    }
    there = every(_one_step_from(e, places[n], 0.3) for n in (15, 30))
    return listing(places, "n", "g"), there.showing(_at_15_and_30(places))


@claim(
    "H12",
    "n=15, k=1: almost half of the sites are empty",
    "almost 0.5",
    fitted=True,
    says="At mobility 15 and effectiveness 1, almost half of the sites are empty",
)
def _(e: E) -> Finding:
    """The empty share is within 0.05 of one half."""
    runs = _at(e, 15, 1.0)
    empty = _level(runs, "empty")
    check = _survive(runs) & near("empty", empty, 0.5, DENSITY_TOLERANCE)
    return f"empty {empty}", check.showing(_if_they_last(runs, f"{empty.value:.0%}"))


@claim(
    "H13",
    "n=15, k=0.1: predators, prey and empty sites are about equal, prey slightly ahead",
    "nearly equal",
    fitted=True,
    says="At mobility 15 and effectiveness 0.1, predators, prey and empty sites are about equal, "
    "prey slightly ahead",
)
def _(e: E) -> Finding:
    """Each share is within 0.05 of a third, which is our number, and prey outnumber predators."""
    runs = _at(e, 15, 0.1)
    measured, found = _shares(runs)
    thirds = every(near(name, share, 1 / 3, DENSITY_TOLERANCE) for name, share in found.items())
    ahead = above("prey less predators", found["prey"] - found["predators"], 0)
    return measured, (_survive(runs) & thirds & ahead).showing(_three_shares(runs, found))


def _saturates(gaps: dict[str, Estimate], what: str, tolerance: float, brief: str) -> Finding:
    if not gaps:
        return _NONE_LAST, OPEN.showing(_NONE_LAST)
    worst = max(gaps, key=lambda key: abs(gaps[key].value))
    alike = every(near(what, gap, 0, tolerance) for gap in gaps.values())
    return f"largest {what} {gaps[worst]}, for {worst}", alike.showing(brief)


@claim(
    "H14",
    "The curves of Fig. 4 are nearly the same for n=15 and n=30",
    "nearly identical",
    revised="these words are about Fig. 4, and were tested on the densities. That is now H14b.",
    needs=TRAITS,
    says="Predators' age, walks, hunting success and births are nearly the same at mobility 15 "
    "and 30",
)
def _(e: E) -> Finding:
    """At each main k where both last, each trait differs by under 10% of its range over n = 2, 8,
    15 and 30."""
    runs = lasting(grid_runs(e, NAMED_MOBILITIES, e.scale.effectiveness))
    points, gaps = dict(iter(runs.groupby(POINT))), {}
    for trait, k in itertools.product(TRAITS, e.scale.effectiveness):
        if (15, k) in points and (30, k) in points:
            span = np.ptp(runs.groupby(POINT)[trait].mean()) or 1
            gap = mean(points[15, k][trait]) - mean(points[30, k][trait])
            gaps[f"{trait.replace('_', ' ')} at k={k:g}"] = gap * (1 / span)
    brief = numbers("gap of {:.1%} of the range", largest(gaps.values()), missing=_TOO_FEW)
    return _saturates(gaps, "relative gap", _LOOKS_ALIKE, brief)


@claim(
    "H14b",
    "Beyond n=15 no result changes (the conclusions)",
    "no changes",
    _SEARCHED_ON,
    revised="it passed where no predators last at either mobility.",
    says="Raising the mobility beyond 15 changes no result",
)
def _(e: E) -> Finding:
    """At each main k, both densities of Figs. 1 and 2 agree within 0.05 for n=15 and n=30.
    Predators must last at some such point."""
    runs = typical(grid_runs(e, [15, 30], e.scale.effectiveness))
    if not runs["lasts"].any():
        return _NONE_LAST, OPEN.showing(_NONE_LAST)
    points = dict(iter(runs.groupby(POINT)))
    gaps = {
        f"{species} at k={k:g}": mean(points[15, k][species]) - mean(points[30, k][species])
        for k, species in itertools.product(e.scale.effectiveness, ("predators", "prey"))
    }
    return _saturates(gaps, "gap", DENSITY_TOLERANCE, density_change(gaps.values()))


@claim(
    "H15",
    "n=2: the prey birth rate is lower at k=0.35 than at k=1",
    "well below",
    needs=["prey_births"],
    says="At mobility 2, the prey's birth rate is much lower at effectiveness 0.35 than at 1",
)
def _(e: E) -> Finding:
    """Predators last at k=0.35, and the births for each prey are fewer there."""
    births = {k: _level(_at(e, 2, k), "prey_births") for k in (0.35, 1)}
    fewer = below("change in births", births[0.35] - births[1], 0)
    poor = _at(e, 2, 0.35)
    brief = numbers("{:.2f} against {:.2f}", *births.values(), missing=_TOO_FEW)
    return listing(births, "k"), (_survive(poor) & fewer).showing(_if_they_last(poor, brief))


@claim(
    "H16",
    "At high n and low k, predators have the highest birth rate, lowest age and longest walks",
    "all three",
    revised="n=1 decided it, and the text on Fig. 4 names only n = 2, 8, 15 and 30.",
    needs=["predator_births", "predator_age", "steps_walked"],
    says="At high mobility and low effectiveness, predators breed most, are youngest and walk "
    "furthest",
)
def _(e: E) -> Finding:
    """Among n = 2, 8, 15 and 30, the extreme point with n > 10 and k ≤ 0.3 beats all the others."""
    runs = lasting(grid_runs(e, NAMED_MOBILITIES)).eval("youth = -predator_age")
    corner = (runs["mobility"] > 10) & (runs["effectiveness"] <= 0.3)
    if not corner.any():
        return _unmeasured(f"{_NONE_LAST} there", _at(e, 15, 0.1))
    checks, places = {}, []
    names = {"predator_births": "births", "youth": "youth", "steps_walked": "walks"}
    for column, name in names.items():
        inside, outside = (
            max((mean(x) for _, x in part.groupby(POINT)[column]), key=_value, default=mean([]))
            for part in (runs[corner], runs[~corner])
        )
        checks[name] = above(f"lead in {name}", inside - outside, 0)
        n, k = runs.groupby(POINT)[column].mean().idxmax()
        places.append(f"{name} at n={n}, k={k:g}")
    return "most " + "; ".join(places), every(checks.values()).showing(
        weak_parts(checks, "all three")
    )


def _value(estimate: Estimate) -> float:
    return estimate.value


def _linear_success(runs: pd.DataFrame) -> Finding:
    k, success = runs["effectiveness"], runs["hunting_success"]
    if k.nunique() < 3:
        return "predators last at under three values of k", OPEN.showing(_TOO_FEW)
    gain, ageing = slope(k, success), slope(k, runs["predator_age"])
    residual = success - success.mean() - gain.value * (k - k.mean())
    departures = [
        mean(x) * (1 / (abs(gain.value) * np.ptp(k) or 1)) for _, x in residual.groupby(k)
    ]
    furthest = max(abs(each.value) for each in departures)
    measured = f"slopes: success {gain}, age {ageing:.2f}; up to {furthest:.1%} off the line"
    straight = every(near("share off the line", each, 0, _LOOKS_ALIKE) for each in departures)
    check = above("slope of success", gain, 0) & below("slope of age", ageing, 0) & straight
    if gain.value <= 0:
        return measured, check.showing("success does not fall")
    if ageing.value >= 0:
        return measured, check.showing("age does not rise")
    return measured, check.showing(numbers("{:.1%} off a line", furthest, missing=_TOO_FEW))


@claim(
    "H17",
    "n=2: as k falls, hunting success falls linearly and the mean age rises",
    "linear; rises",
    needs=_SUCCESS_AND_AGE,
    says="At mobility 2, as effectiveness falls, hunting success falls linearly and predators' "
    "age rises",
)
def _(e: E) -> Finding:
    """Both slopes have that sign, and no success lies further from the line than 10% of its
    rise."""
    finding = _linear_success(lasting(grid_runs(e, [2])))
    return _if_long_enough(e.scale.steps, PAPER_STEPS, *finding)


@claim(
    "H17b",
    "The same, without the value of k beside extinction",
    "linear; rises",
    fitted=True,
    revised=f"added, because that one point decides H17. {ONLY_SINCE}",
    needs=_SUCCESS_AND_AGE,
    says="At mobility 2, as effectiveness falls, success falls linearly and age rises (tested "
    "away from extinction)",
)
def _(e: E) -> Finding:
    """As H17, without the lowest k at which predators last."""
    runs = lasting(grid_runs(e, [2]))
    finding = _linear_success(runs[runs["effectiveness"] > runs["effectiveness"].min()])
    return _if_long_enough(e.scale.steps, PAPER_STEPS, *finding)


@claim(
    "H18",
    "The densities have no simple periodic oscillation at n=1, 3 and 15",
    "none in 20,000 steps",
    fitted=True,
    revised="it failed any damped cycle, although the paper reports one itself (H21). The limit of "
    f"one half is ours, and was set after runs were seen. {ONLY_SINCE}",
    says="At mobility 1, 3 and 15, the densities show no simple periodic oscillation",
)
def _(e: E) -> Finding:
    """At k=1, once the prey's autocorrelation has turned negative, it never returns to 0.5. That
    of a periodic series returns to 1."""
    peaks, returns = {}, {}
    for n in (1, 3, 15):
        late = steady_series(e, **perfect(e, n))
        peaks[n] = spectral_peak(late)
        returns[n] = periodicity(late)
    measured = f"it returns to {listing(returns, 'n', '.2f')}. "
    measured += f"Spectral peak over level, {listing(peaks, 'n', '.1f')}"
    damped = every(below("return", each, PERIODIC) for each in returns.values())
    return measured, damped.showing(how_periodic(returns.values()))


@claim(
    "H19",
    "n=2, k=0.6: r(τ) is only negative, and vanishes beyond about 50 steps",
    "r < 0; gone at 50",
    says="At mobility 2 and effectiveness 0.6, the species' correlation is only negative, and is "
    "gone beyond 50 steps",
)
def _(e: E) -> Finding:
    """r(0) is negative, r never rises to 0.1, and beyond 50 steps it is within 0.1 of zero."""
    table = correlations(e, 2)
    if table.empty:
        return _unmeasured(_NONE_LAST, _at(e, 2, 0.6))
    found = {lag: mean(row) for lag, row in table.iterrows()}
    far = [r for lag, r in found.items() if abs(lag) > 50]
    highest = max(r.value for r in found.values())
    measured = (
        f"r(0) = {found[0]:.2f}; highest {highest:.2f}; "
        f"beyond 50, |r| up to {max((abs(r.value) for r in far), default=0):.2f}"
    )
    negative = below("r(0)", found[0], 0) & every(below("r", r, 0.1) for r in found.values())
    gone = every(near("r beyond 50 steps", r, 0, 0.1) for r in far)
    brief = numbers("{:.2f}; beyond 50, {:.2f}", found[0], largest(far), missing=_NO_CURVE)
    if highest >= 0.1:
        brief = f"it reaches {highest:+.2f}"
    return measured, (negative & gone).showing(brief)


@claim(
    "H20",
    "n=1: r(0) is near −1, and decays about 100 times more slowly than for n=2",
    "near −1; 100 times",
    says="At mobility 1, the species' correlation is near -1, and fades about 100 times more "
    "slowly than at mobility 2",
)
def _(e: E) -> Finding:
    """r(0) is under −0.9, and the time to fall to 1/e is 30 to 300 times that of n=2, k=0.6."""
    slow, fast = slow_correlations(e), correlations(e, 2)
    if slow.empty or fast.empty:
        return _unmeasured(_NONE_LAST, _at(e, 1, 1.0), _at(e, 2, 0.6))
    one, two = (mean(table.apply(analysis.decay_time)) for table in (slow, fast))
    start = mean(slow.loc[0])
    measured = f"r(0) = {start:.2f}; decay in {one:.0f} steps against {two:.1f}"
    slower = above("steps", one - two * 30, 0) & below("steps", one - two * 300, 0)
    ratio = one.value / two.value if two.value else np.nan
    brief = numbers("{:.2f}; {:.0f} times", start, ratio, missing="no fading to measure")
    check = (below("r(0)", start, -0.9) & slower).showing(brief)
    return _if_long_enough(e.scale.correlation_steps, PAPER_CORRELATION_STEPS, measured, check)


@claim(
    "H21",
    "n=8, k=0.6: r(τ) alternates in sign with decaying amplitude, and is strongest at τ=0",
    "strongest at τ=0",
    says="At mobility 8 and effectiveness 0.6, the species' correlation is strongest at lag 0, "
    "then alternates and fades",
)
def _(e: E) -> Finding:
    """The trough is within one step of τ=0. A weaker peak follows it, then a weaker trough."""
    table = correlations(e, 8).dropna(axis=1)
    if table.empty:
        return _unmeasured(_NONE_LAST, _at(e, 8, 0.6))
    average = table.mean(axis=1)
    lags = [average.idxmin()]
    lags.append(average.loc[lags[0] :].idxmax())
    lags.append(average.loc[lags[1] :].idxmin())
    depths = [mean(table.loc[lag]) * sign for lag, sign in zip(lags, (-1, 1, -1), strict=True)]
    decays = every(above("fall in amplitude", a - b, 0) for a, b in itertools.pairwise(depths))
    place = place_of_maximum(by_lag(-table), "lag", "r")
    measured = "extremes: " + ", ".join(f"r({lag}) = {average[lag]:.2f}" for lag in lags)
    check = decays & above("second trough", depths[2], 0) & near("lag", place, 0, 1)
    alternates = depths[0].value > depths[1].value > depths[2].value > 0
    brief = f"strongest at lag {lags[0]}" if alternates else "no fading alternation"
    return measured, check.showing(brief)


@claim(
    "H22",
    "A larger lattice, or a denser start, leaves the result unchanged",
    "no effect",
    says="A larger lattice or a denser start leaves the result unchanged",
)
def _(e: E) -> Finding:
    """Twice the side, or 0.3 of each species, moves no density by 0.05 at (2, 1) and (8, 0.8)."""
    denser = {"initial_prey": 0.3, "initial_predators": 0.3}
    changes: list[dict[str, float]] = [{"size": 2 * e.scale.size}, denser]
    gaps = []
    for change, (n, k) in itertools.product(changes, [(2, 1.0), (8, 0.8)]):
        grid = {"mobility": n, "effectiveness": k} | change
        changed = e.sweep(grid, e.scale.side_replicates, e.scale.steps)
        gaps += [mean(changed[s]) - mean(_at(e, n, k)[s]) for s in ("prey", "predators")]
    worst = max(gaps, key=lambda gap: abs(gap.value))
    alike = every(near("change in density", gap, 0, DENSITY_TOLERANCE) for gap in gaps)
    return f"largest change {worst}", alike.showing(density_change(gaps))


@claim(
    "H23",
    "n=15: prey clusters are larger at k=1 than at k=0.1",
    "larger",
    says="At mobility 15, prey clusters are larger at effectiveness 1 than at 0.1",
)
def _(e: E) -> Finding:
    """At the last step, the cluster (eight neighbours) of a random prey is larger on average."""
    found = {}
    for k in (1.0, 0.1):
        ends = e.snapshots(e.scale.steps, 4 * e.scale.side_replicates, mobility=15, effectiveness=k)
        clusters = [analysis.cluster_sizes(snapshot == PREY) for snapshot in ends]
        found[k] = mean([sizes @ sizes / sizes.sum() for sizes in clusters if len(sizes)])
    larger = above("sites", found[1.0] - found[0.1], 0)
    brief = numbers("{:.0f} against {:.0f} sites", *found.values(), missing="no prey last")
    return "sites, " + listing(found, "k", ".0f"), larger.showing(brief)


@claim(
    "H24",
    "nb=4 and f=8 are the least for coexistence over a wide range",
    "minimal",
    says="A litter of 4 and a food reserve of 8 are the least that give coexistence over a wide "
    "range",
)
def _(e: E) -> Finding:
    """Pooled over n = 2, 8, 15 and k = 0.2, 0.4 … 1, over half of the runs coexist. With nb=3, and
    with f=7, under half do."""
    plane = {"mobility": [2, 8, 15], "effectiveness": [0.2, 0.4, 0.6, 0.8, 1.0]}
    shares = {}
    for name, change in {"nb=4, f=8": {}, "nb=3": {"litter": 3}, "f=7": {"reserve": 7}}.items():
        runs = e.sweep({**plane, **change}, e.scale.side_replicates, e.scale.steps)
        shares[name] = proportion(runs["outcome"] == "coexistence")
    usual, *lower = shares.values()
    what = "share of runs that coexist"
    least = above(what, usual, 0.5) & every(below(what, share, 0.5) for share in lower)
    brief = f"{usual.value:.0%} coexist; {largest(lower):.0%} with less"
    measured = listing(shares, digits=".2f")
    return _if_long_enough(e.scale.steps, PAPER_STEPS, measured, least.showing(brief))


@claim(
    "H25",
    "n=2: as k falls, the predators' births fall faster than linearly",
    "faster",
    needs=["predator_births"],
    says="At mobility 2, as effectiveness falls, the predators' births fall faster than linearly",
)
def _(e: E) -> Finding:
    """Where predators last, births rise with k, and more steeply over the lower half of that range
    than over the upper."""
    runs = lasting(grid_runs(e, [2]))
    k = runs["effectiveness"]
    middle = (k.min() + k.max()) / 2
    whole, lower, upper = (
        slope(part["effectiveness"], part["predator_births"])
        for part in (runs, runs[k <= middle], runs[k >= middle])
    )
    measured = f"slope {lower} over the lower half, and {upper} over the upper"
    check = above("slope", whole, 0) & above("difference in slope", lower - upper, 0)
    brief = numbers("slope {:.2f}, then {:.2f}", upper, lower, missing=_TOO_FEW)
    return measured, check.showing(brief)


@claim(
    "H26",
    "n=15, k=1: both species have few young",
    "quite low",
    revised="added when the predators' two birth rates were already known.",
    needs=_BIRTHS,
    says="At mobility 15 and effectiveness 1, both birth rates are quite low (tested against "
    "effectiveness 0.1)",
)
def _(e: E) -> Finding:
    """Predators last at k=0.1, where the paper has both birth rates high, and each rate is lower at
    k=1 than there."""
    flawless, poor = _at(e, 15, 1.0), _at(e, 15, 0.1)
    parts, ratios, check = [], [], _survive(poor)
    for column in _BIRTHS:
        at_one, at_a_tenth = _level(flawless, column), _level(poor, column)
        name = column.replace("_", " ")
        parts.append(f"{name} {at_one} at k=1, and {at_a_tenth} at k=0.1")
        ratios.append(at_one.value / at_a_tenth.value if at_a_tenth.value else np.nan)
        check &= below(f"change in {name}", at_one - at_a_tenth, 0)
    brief = numbers("{:.2f} and {:.2f} times as high", *ratios, missing="no births to compare")
    return "; ".join(parts), check.showing(_if_they_last(poor, brief))


@claim(
    "H27",
    "Near extinction, below k=0.05, fast predators breed far less, are older, and walk less",
    "births drop dramatically",
    revised=ADDED_LATE,
    needs=["predator_births", "predator_age", "steps_walked"],
    says="Near extinction, below effectiveness 0.05, fast predators breed far less, are older "
    "and walk less",
)
def _(e: E) -> Finding:
    """For n=15 and n=30, take the lowest k at which predators last, which must be 0.05 or less.
    Births there are under half of those at k=0.1, the age is higher, and the walks are shorter."""
    parts, checks, ratios = [], [], []
    for n in (15, 30):
        runs = lasting(grid_runs(e, [n], [k for k in e.scale.ks if k <= 0.05]))
        if runs.empty:
            return _unmeasured(f"{_NONE_LAST} there", _at(e, n, 0.05))
        k = runs["effectiveness"].min()
        births, age, walks = (
            [_level(_at(e, n, each), column) for each in (0.1, k)]
            for column in ("predator_births", "predator_age", "steps_walked")
        )
        parts.append(
            f"n={n}, from k=0.1 to {k:g}: births {births[0].value:.3f} to {births[1].value:.3f}, "
            f"age {age[0].value:.1f} to {age[1].value:.1f}, "
            f"walks {walks[0].value:.2f} to {walks[1].value:.2f}"
        )
        ratios.append(births[1].value / births[0].value if births[0].value else np.nan)
        checks += [
            below("births", births[1] - births[0] * 0.5, 0),
            above("change in age", age[1] - age[0], 0),
            below("change in walks", walks[1] - walks[0], 0),
        ]
    fewer = numbers("births change by {:+.0%}", np.max(ratios) - 1, missing="no births to compare")
    brief = weak_parts({"age": every(checks[1::3]), "walks": every(checks[2::3])}, fewer)
    check = every(checks).showing(brief)
    return _if_long_enough(e.scale.steps, PAPER_STEPS, "; ".join(parts), check)


@claim(
    "H28",
    "n=15, k=0.1: prey have far more young than predators",
    "much larger",
    revised=ADDED_LATE,
    needs=_BIRTHS,
    says="At mobility 15 and effectiveness 0.1, prey have a far higher birth rate than predators",
)
def _(e: E) -> Finding:
    """Predators last, and a prey has over twice as many young in a step as a predator has."""
    runs = _at(e, 15, 0.1).eval("lead = prey_births - 2 * predator_births")
    prey, predators = (_level(runs, column) for column in _BIRTHS)
    measured = f"prey {prey}, predators {predators}" if runs["alive"].any() else _NONE_LAST
    check = _survive(runs) & above("prey births", _level(runs, "lead"), 0)
    brief = numbers("{:.2f} against {:.2f}", prey, predators, missing="no births to compare")
    return measured, check.showing(_if_they_last(runs, brief))
