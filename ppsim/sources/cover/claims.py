"""The statements of Droz & Pękalski (2001), each with its test.

A pair of numbers is the initial densities of rabbits and wolves. Triples follow `TRIPLE`.
"""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from ... import analysis
from ...analysis.estimates import Estimate, Verdict, mean, proportion
from ...claims.claim import DENSITY_TOLERANCE, PROBABILITY_TOLERANCE
from ...claims.comparisons import OPEN, Check, above, below, between, every, near
from ...claims.evidence import Evidence
from ...claims.source import Finding
from ...runs.outcomes import OUTCOMES
from ..briefs import controlled, how_periodic, largest, numbers, weak_parts
from ..source import ADDED_LATE, CYCLE, ONLY_SINCE, PERIODIC, listing, periodicity, spectral_peak
from .runs import (
    COEXISTING,
    LANDSCAPES,
    PREY_ALONE,
    SOURCE,
    STARTS,
    STATED_ODDS,
    TRIPLE,
    Scale,
    final_states,
    fluctuations,
    forest_profile,
    nine_starts,
    phase_diagram,
    start,
    stated_odds,
    steady_series,
)

claim = SOURCE.claim
E = Evidence[Scale]
_ANIMALS = {"prey": "rabbits", "predators": "wolves"}
_REACTS_FIRST, _BOTH_FITS = ("reacts_first",), ("refitted", "reacts_first")
_LONE_RABBIT = "a lone rabbit counted as prey only, a state whose density the paper gives as 0.9."
_NO_CONTROL = "it passed where nothing ever coexists."
_NONE_COEXIST, _NO_START = "no run coexists", "no such start"
_NO_CONTROL_COEXISTS = "no control run coexists"
# Fewer runs than this can miss what the paper scale finds.
_ENOUGH_TO_RULE_OUT = 400


def _occurs(what: str, events: pd.Series) -> Check:
    """Check that an event occurs: it does if seen once, and not if unseen in hundreds of runs."""
    if events.any():
        return Check(Verdict.REPRODUCED)
    if len(events) < _ENOUGH_TO_RULE_OUT:
        return OPEN
    return Check(Verdict.NOT_REPRODUCED, 1, f"runs with {what}")


def _coexists(runs: pd.DataFrame) -> Check:
    return _occurs("coexistence", runs["coexistence"])


def _at_each_start(runs: pd.DataFrame, state: str) -> tuple[str, list[Estimate]]:
    found = {key: proportion(group) for key, group in runs.groupby(STARTS)[state]}
    if not found:
        return _NO_START, []
    low, high = (pick(found, key=lambda key: found[key].value) for pick in (min, max))
    name = state.replace("_", " ")
    if found[low].value == found[high].value:
        return f"{name} {found[low]:.2f} at every start", list(found.values())
    ends = (f"{found[key].value:.2f} at ({key[0]:g}, {key[1]:g})" for key in (low, high))
    return f"{name} from " + " to ".join(ends), list(found.values())


def _percent(chance: float) -> str:
    """Write a chance as a percentage, rounded as its two decimals are in the full measurement."""
    return f"{round(chance, 2):.0%}"


def _least_empty(chances: list[Estimate]) -> str:
    if not chances:
        return _NO_START
    return f"at worst {_percent(min(chance.value for chance in chances))} end empty"


def _against_its_rival(runs: pd.DataFrame, state: str) -> Estimate:
    """Measure a state's share among the runs that end in it, or in the commonest other state."""
    rival = max((other for other in OUTCOMES if other != state), key=lambda s: runs[s].sum())
    return proportion(runs.loc[runs[state] | runs[rival], state])


def _is_rare(runs: pd.DataFrame, control: pd.DataFrame, limit: float) -> Finding:
    """Check that coexistence is under the limit at each start, and commoner in the control."""
    measured, chances = _at_each_start(runs, "coexistence")
    pooled, usual = (proportion(each["coexistence"]) for each in (runs, control))
    rare = every(below("chance of coexistence", chance, limit) for chance in chances)
    measured += f"; pooled {pooled.value:.2f}, against {usual.value:.2f} in the control"
    brief = _NONE_COEXIST if chances else _NO_START
    if runs["coexistence"].any():
        brief = f"up to {_percent(largest(chances))} coexist"
    commoner = above("control", usual - pooled, 0)
    return measured, controlled(rare, commoner, brief, "rare in the control too")


def _leads(runs: pd.DataFrame, state: str) -> Check:
    what = f"share of {state.replace('_', ' ')} against its rival"
    return above(what, _against_its_rival(runs, state), 0.5)


@claim(
    "C1",
    "All three final states occur",
    "three states",
    revised=_LONE_RABBIT,
    says="Runs end in three states: empty, coexisting, or prey only",
)
def _(e: E) -> Finding:
    """Each occurs among the runs of Fig. 4, the stated odds, and trees at 0, 0.1 and 0.3."""
    tables = [phase_diagram(e), *(nine_starts(e, trees) for trees in (0.0, 0.1, 0.3))]
    runs = pd.concat(tables + [stated_odds(e, name) for name in STATED_ODDS])
    runs = runs.drop_duplicates("seed")
    measured = "runs: " + " / ".join(str(runs[state].sum()) for state in TRIPLE)
    check = every(_occurs(state.replace("_", " "), runs[state]) for state in TRIPLE)
    return measured, check.showing("{}, {}, {} runs".format(*runs[TRIPLE].sum()))


def _densities(runs: pd.DataFrame) -> Finding:
    found = {species: mean(runs.loc[runs["coexistence"], species]) for species in _ANIMALS}
    close = (near(_ANIMALS[s], found[s], COEXISTING[s], DENSITY_TOLERANCE) for s in found)
    measured = ", ".join(f"{_ANIMALS[species]} {value}" for species, value in found.items())
    brief = numbers("{:.2f} and {:.2f}", *found.values(), missing=_NONE_COEXIST)
    return measured, (_coexists(runs) & every(close)).showing(brief)


@claim(
    "C2",
    "The densities in coexistence, with trees at 0.1",
    "rabbits 0.50, wolves 0.32",
    True,
    says="Coexisting rabbits and wolves have densities of 0.50 and 0.32 (tested with trees at 0.1)",
)
def _(e: E) -> Finding:
    """Both are within 0.05. The text names no tree density: at 0.1 prey alone can reach 0.90."""
    return _densities(nine_starts(e, 0.1))


@claim(
    "C2b",
    "The same, with Fig. 2's trees at 0.2",
    "rabbits 0.50, wolves 0.32",
    revised="added, because the paper's own picture of coexistence has this tree density.",
    says="Coexisting rabbits and wolves have densities of 0.50 and 0.32 (tested with trees at 0.2)",
)
def _(e: E) -> Finding:
    """Both are within 0.05."""
    return _densities(nine_starts(e, 0.2))


@claim(
    "C3",
    "The density of prey alone",
    "0.90",
    fitted=True,
    revised="moved to a start without wolves, which has no slow transient.",
    says="Without wolves, the rabbits settle at a density of about 0.90",
)
def _(e: E) -> Finding:
    """From 0.4 of rabbits and no wolves, with scattered trees at 0.1, it is within 0.05."""
    rabbits = mean(e.sweep(start(0.4, 0, 0.1), e.scale.replicates, e.scale.steps)["prey"])
    close = near("rabbits", rabbits, PREY_ALONE, DENSITY_TOLERANCE)
    return f"rabbits {rabbits:.4f}", close.showing(f"{rabbits.value:.3f}")


@claim(
    "C4",
    "The coexisting densities do not depend on the initial ones",
    "the same",
    says="The densities in coexistence do not depend on the initial ones",
)
def _(e: E) -> Finding:
    """With scattered trees at 0.1, any two starts with three or more coexisting runs agree within
    0.05."""
    runs = nine_starts(e, 0.1)
    groups = [group for _, group in runs[runs["coexistence"]].groupby(STARTS) if len(group) > 2]
    gaps = [mean(a[s]) - mean(b[s]) for a, b in itertools.combinations(groups, 2) for s in _ANIMALS]
    widest = f", largest gap {max(abs(gap.value) for gap in gaps):.3f}" if gaps else ""
    alike = every(near("gap in density", gap, 0, DENSITY_TOLERANCE) for gap in gaps)
    brief = numbers("they differ by {:.3f}", largest(gaps), missing="too few runs coexist")
    return f"{len(groups)} starts coexist{widest}", (_coexists(runs) & alike).showing(brief)


def _claim_odds(name: str, setting: str, fitted: bool | tuple[str, ...]) -> None:
    _, triple, title = STATED_ODDS[name]
    published = " / ".join(f"{chance:.2f}" for chance in triple)
    says = "{}, {:.0%} of runs end empty, {:.0%} coexisting, {:.0%} prey only".format(
        setting, *triple
    )

    @claim(name, f"The final states from {title}", published, fitted, _LONE_RABBIT, says=says)
    def test(e: E) -> Finding:
        """Each of the three chances is within 0.10."""
        runs = stated_odds(e, name)
        found = {state: proportion(runs[state]) for state in TRIPLE}
        close = every(
            near(f"chance of {state.replace('_', ' ')}", found[state], x, PROBABILITY_TOLERANCE)
            for state, x in zip(TRIPLE, triple, strict=True)
        )
        measured = "chances " + " / ".join(f"{each.value:.2f}" for each in found.values())
        return measured, close.showing(", ".join(_percent(each.value) for each in found.values()))


_claim_odds("C5", "From 0.3 of each species among scattered trees", fitted=True)
_claim_odds("C6", "From 0.3 of each species with a forest", fitted=True)


def _many_wolves(e: E) -> pd.DataFrame:
    wolves = [density for density in e.scale.densities if density > 0.4]
    return final_states(e, start(e.scale.densities, wolves, 0.2))


@claim(
    "C7",
    "With trees at 0.2 and over 0.4 of wolves, empty is the likeliest state",
    "empty leads",
    _BOTH_FITS,
    _LONE_RABBIT,
    says="Among scattered trees, empty is the likeliest end if wolves start above a density of 0.4",
)
def _(e: E) -> Finding:
    """At each such start of Fig. 4, empty is likelier than any other state."""
    runs = _many_wolves(e)
    leads = every(_leads(group, "empty") for _, group in runs.groupby(STARTS))
    measured, chances = _at_each_start(runs, "empty")
    return measured, leads.showing(_least_empty(chances))


@claim(
    "C7b",
    "The same starts end mostly as prey only or empty",
    "either prevails",
    ("reconstructed", *_BOTH_FITS),
    "added, because the conclusions word it more weakly than the results do. Without a control, "
    f"{_NO_CONTROL} {ONLY_SINCE}",
    says="Among scattered trees, most runs end empty or prey only if wolves start above a "
    "density of 0.4",
)
def _(e: E) -> Finding:
    """At each such start of Fig. 4, the chance of coexistence is under one half. The other starts
    are the control, which must coexist more often."""
    return _is_rare(_many_wolves(e), phase_diagram(e).query("initial_predators <= 0.4"), 0.5)


@claim(
    "C8",
    "With a forest, coexistence from (0.6, 0.5) has a good chance",
    "over 0.20",
    _REACTS_FIRST,
    says="From 0.6 rabbits and 0.5 wolves with a forest, over 20% of runs end coexisting",
)
def _(e: E) -> Finding:
    """With a forest of 0.2, the chance is above 0.20."""
    runs = e.sweep(start(0.6, 0.5, 0.2, "forest"), e.scale.claim_replicates, e.scale.steps)
    chance = proportion(runs["outcome"] == "coexistence")
    good = above("chance of coexistence", chance, 0.2)
    return f"chance {chance:.2f}", good.showing(_percent(chance.value))


@claim(
    "C9",
    "With scattered trees, the wolves die out if they start above 0.3",
    "extinct",
    _REACTS_FIRST,
    _NO_CONTROL,
    says="Among scattered trees, the wolves die out if they start above a density of 0.3",
)
def _(e: E) -> Finding:
    """At each such start of Fig. 4, the chance of coexistence is under 0.10. The other starts are
    the control, which must coexist more often."""
    runs = phase_diagram(e)
    crowded = runs["initial_predators"] > 0.3
    return _is_rare(runs[crowded], runs[~crowded], PROBABILITY_TOLERANCE)


@claim(
    "C10",
    "With scattered trees at 0.3 or more, coexistence is rare",
    "at most 0.05",
    _REACTS_FIRST,
    _NO_CONTROL,
    says="With scattered trees on 0.3 of the cells or more, at most 5% of runs end coexisting",
)
def _(e: E) -> Finding:
    """With trees at 0.3, the chance is under 0.05 at each of the nine starts. Trees at 0.2 are the
    control, which must coexist more often."""
    return _is_rare(nine_starts(e, 0.3), nine_starts(e), 0.05)


@claim(
    "C11",
    "Without trees, prey only is never the likeliest state",
    "never",
    _REACTS_FIRST,
    _LONE_RABBIT,
    says="Without trees, prey only is never the likeliest end",
)
def _(e: E) -> Finding:
    """At each of the nine starts, another state is likelier."""
    runs = nine_starts(e, 0.0)
    shares = (_against_its_rival(group, "prey_only") for _, group in runs.groupby(STARTS))
    trails = every(below("share of prey only against its rival", share, 0.5) for share in shares)
    measured, chances = _at_each_start(runs, "prey_only")
    return measured, trails.showing(f"up to {_percent(largest(chances))} prey only")


_claim_odds("C12", "From 0.1 rabbits and 0.2 wolves with a forest", fitted=_BOTH_FITS)
_claim_odds("C13", "From 0.1 rabbits and 0.2 wolves with a forest, at side 20", fitted=_BOTH_FITS)


@claim(
    "C14",
    "L=20 with 0.5 of wolves ends empty, for every density of rabbits",
    "over 0.90",
    _BOTH_FITS,
    _LONE_RABBIT,
    says="From 0.5 wolves on a lattice of side 20, over 90% of runs end empty, however many "
    "rabbits start",
)
def _(e: E) -> Finding:
    """With a forest of 0.1, the chance is above 0.90 at each density."""
    grid = start(e.scale.densities, 0.5, 0.1, "forest", size=20)
    measured, chances = _at_each_start(final_states(e, grid, e.scale.claim_replicates), "empty")
    check = every(above("chance of empty", chance, 0.9) for chance in chances)
    return measured, check.showing(_least_empty(chances))


@claim(
    "C15",
    "Fluctuations fall as 1/L",
    "exponent −1",
    says="Fluctuations fall as one over the lattice's side, which is an exponent of -1",
)
def _(e: E) -> Finding:
    """In coexistence from (0.1, 0.1) with trees at 0.1, the rabbits' exponent is within 0.2 of
    −1."""
    _, exponent = fluctuations(e)
    check = _coexists(nine_starts(e, 0.1)) & near("exponent", exponent, -1, 0.2)
    brief = numbers("{:.2f}", exponent, missing="too few runs coexist")
    return f"exponent {exponent:.2f}", check.showing(brief)


@claim(
    "C16",
    "A quasi-steady state comes after about 100 steps",
    "about 100",
    revised="its first band of 0.02 measured steady noise, and not the transient.",
    says="The densities become nearly steady after about 100 steps",
)
def _(e: E) -> Finding:
    """In the setting of Fig. 2, the last step with a density 0.05 off its late mean is 50 to
    200."""
    setting = start(0.1, 0.1, 0.2, size=max(e.scale.sizes))
    runs = e.densities(e.scale.steps, e.scale.side_replicates, **setting)
    astray = [(run - run.loc[e.scale.steps // 2 + 1 :].mean()).abs().max(axis=1) for run in runs]
    wide, narrow = (
        mean([max(gap.index[gap > band], default=0) for gap in astray])
        for band in (DENSITY_TOLERANCE, 0.02)
    )
    measured = f"step {wide:.0f} (with a band of 0.02: {narrow.value:.0f})"
    return measured, between("steps", wide, 50, 200).showing(f"{wide.value:.0f} steps")


def _correlation(e: E, landscape: str) -> Estimate:
    """Measure the strongest correlation of the two densities, at lags of up to 50 steps."""
    curves = (
        analysis.cross_correlation(s["prey"], s["predators"], min(50, len(s) // 2))
        for s in steady_series(e, landscape)
    )
    return mean([r.abs().max() for r in curves])


@claim(
    "C17",
    "The densities are less correlated among scattered trees than with a forest or none",
    "weak against clear",
    fitted=("reconstructed",),
    revised="the paper gives a contrast and no number. The first limit, 0.5, is now C17b. "
    + ONLY_SINCE,
    says="The two densities are less correlated among scattered trees than with a forest or no "
    "trees",
)
def _(e: E) -> Finding:
    """In coexistence, the largest |r(τ)| is lower with scattered trees than with either."""
    found = {landscape: _correlation(e, landscape) for landscape in LANDSCAPES}
    scattered, *others = found.values()
    weaker = every(below("difference in |r|", scattered - other, 0) for other in others)
    brief = numbers("{:.2f} against {:.2f} or {:.2f}", *found.values(), missing=_NONE_COEXIST)
    return listing(found, digits=".2f"), (_coexists(phase_diagram(e)) & weaker).showing(brief)


@claim(
    "C17b",
    "Among scattered trees they are very weakly correlated",
    "very weakly",
    says="Among scattered trees, the two densities are very weakly correlated",
)
def _(e: E) -> Finding:
    """In coexistence, the largest |r(τ)| is under 0.5."""
    strength = _correlation(e, "scattered, 0.2")
    check = _coexists(phase_diagram(e)) & below("|r|", strength, 0.5)
    brief = numbers("correlation {:.2f}", strength, missing=_NONE_COEXIST)
    return f"|r| up to {strength:.2f}", check.showing(brief)


@claim(
    "C18",
    "With scattered trees the spectrum is broad, with no peak",
    "wide and uniform",
    fitted=_REACTS_FIRST,
    revised="white noise scored as a cycle, since each run's own maximum was taken. Also, a "
    "falling spectrum counted as a peak, the forest was not compared, and a window of 256 steps "
    f"hid slow cycles. {ONLY_SINCE}",
    says="Among scattered trees, the densities have a wide, uniform spectrum (tested only for "
    "having no peak)",
)
def _(e: E) -> Finding:
    """In coexistence, the rabbits' pooled spectrum peaks at under twice its low-frequency level,
    and less than with a forest."""
    found = {landscape: spectral_peak(steady_series(e, landscape)) for landscape in LANDSCAPES}
    scattered, forest, _ = found.values()
    flat = below("peak", scattered, CYCLE) & below("peak less the forest's", scattered - forest, 0)
    brief = numbers("peak {:.1f} times baseline", scattered, missing="too few runs coexist")
    if forest.value <= scattered.value < CYCLE:
        brief = "no flatter than with a forest"
    check = _coexists(phase_diagram(e)) & flat
    return "peak over level, " + listing(found, digits=".1f"), check.showing(brief)


@claim(
    "C19",
    "The forest's interior ends empty",
    "empty",
    revised="it looked only deeper than a full stock of rations can carry an animal.",
    says="The interior of a forest ends up empty of animals",
)
def _(e: E) -> Finding:
    """In Fig. 8's setting, under 0.05 of the cells hold an animal at each depth from 3 on. Young
    are born on the rim, at depth 1, and their rations take them a step further."""
    profile = {depth: mean(each) for depth, each in forest_profile(e).groupby("depth")["occupied"]}
    shares = ", ".join(f"{each.value:.2f}" for each in profile.values())
    inner = [share for depth, share in profile.items() if depth >= 3]
    empty = every(below("occupied share", share, DENSITY_TOLERANCE) for share in inner)
    if not profile:
        return "no rabbits last", empty.showing("no rabbits last")
    brief = numbers("up to {:.1%} occupied", largest(inner), missing="forest too small")
    return f"occupied, from the rim inwards: {shares}", empty.showing(brief)


@claim(
    "C20",
    "M=3 almost eliminates the wolves",
    "almost none",
    _REACTS_FIRST,
    says="A litter of 3 in place of 4 almost eliminates the wolves",
)
def _(e: E) -> Finding:
    """Coexistence is under 0.10 at each of the nine starts. M=4 is the control, which must coexist
    more often."""
    return _is_rare(nine_starts(e, litter=3), nine_starts(e), PROBABILITY_TOLERANCE)


@claim(
    "C21",
    "M=5 raises coexistence at high initial densities",
    "at least 4-fold",
    _REACTS_FIRST,
    says="From dense starts, a litter of 5 in place of 4 makes coexistence at least 4 times as "
    "likely",
)
def _(e: E) -> Finding:
    """Pooled over the starts with 0.3 or more of each, the chance is over four times that with
    M=4."""
    before, after = (
        proportion(runs.loc[(runs[STARTS] >= 0.3).all(axis=1), "coexistence"])
        for runs in (nine_starts(e), nine_starts(e, litter=5))
    )
    check = above("chance of coexistence", after - before * 4, 0)
    brief = f"from 0% to {after.value:.1%}" if after.value else _NONE_COEXIST
    if before.value:
        brief = f"{after.value / before.value:.1f} times"
    return f"from {before} to {after}", check.showing(brief)


@claim(
    "C22",
    "k=5 favours prey only over empty",
    "more prey only, less empty",
    _REACTS_FIRST,
    _LONE_RABBIT,
    says="A food store of 5 rations in place of 6 makes prey only likelier, and empty less likely",
)
def _(e: E) -> Finding:
    """Pooled over the nine starts, prey only is likelier and empty less likely than with k=6."""
    five, six = nine_starts(e, rations=5), nine_starts(e)
    prey, empty = (proportion(five[s]) - proportion(six[s]) for s in ("prey_only", "empty"))
    measured = f"change in prey only {prey:+.2f}, in empty {empty:+.2f}"
    check = above("change in prey only", prey, 0) & below("change in empty", empty, 0)
    return measured, check.showing(f"{prey.value:+.0%} and {empty.value:+.0%} of runs")


@claim(
    "C23",
    "k_of=1 kills both species",
    "both die",
    _REACTS_FIRST,
    _LONE_RABBIT,
    says="If newborns get 1 ration in place of 2, both species die out",
)
def _(e: E) -> Finding:
    """The chance of empty is above 0.90 at each of the nine starts."""
    measured, chances = _at_each_start(nine_starts(e, birth_rations=1), "empty")
    check = every(above("chance of empty", chance, 0.9) for chance in chances)
    return measured, check.showing(_least_empty(chances))


@claim(
    "C24",
    "A higher k_min eliminates the wolves",
    "as with M=3",
    _REACTS_FIRST,
    says="If breeding needs more than the usual 2 rations, the wolves are eliminated",
)
def _(e: E) -> Finding:
    """With k_min=3, coexistence is under 0.10 at each of the nine starts. k_min=2 is the control,
    which must coexist more often."""
    return _is_rare(nine_starts(e, breeding_rations=3), nine_starts(e), PROBABILITY_TOLERANCE)


@claim(
    "C25",
    "With a higher k_of, the wolves can outlive their prey",
    "they may",
    ("as_printed", "reconstructed", "reacts_first"),
    f'it tried only k_of=3, and the paper speaks of young that last "several" steps. {ONLY_SINCE}',
    says="If newborns get more than the usual 2 rations, wolves can outlive their prey",
)
def _(e: E) -> Finding:
    """With k_of = 3, 4 or 5, wolves outlast the last rabbit by over 2k steps in some run from the
    nine starts. With k_of=2 they must do so less often."""
    runs = nine_starts(e, birth_rations=[2, 3, 4, 5])
    outlive = runs["predators_last_seen"] - runs["prey_last_seen"] > 2 * runs["rations"]
    higher, usual = outlive[runs["birth_rations"] > 2], outlive[runs["birth_rations"] == 2]
    shares = dict(outlive.groupby(runs["birth_rations"]).mean())
    oftener = above("control", proportion(higher) - proportion(usual), 0)
    occurs = _occurs("wolves that outlive their prey", higher)
    brief = f"in {higher.sum()} of {len(higher)} runs"
    check = controlled(occurs, oftener, brief, "no rarer in the control")
    return "share of runs, " + listing(shares, "k_of", ".2f"), check


@claim(
    "C26",
    "A forest resembles no trees at all",
    "a clear similarity",
    says="A forest gives much the same chance of coexistence as no trees",
)
def _(e: E) -> Finding:
    """Over the nine starts, the chance of coexistence with a forest of 0.2 lies nearer to that with
    no trees than to that with scattered ones. The interval redraws each chance from its error."""
    tables = [nine_starts(e, *landscape) for landscape in LANDSCAPES.values()]
    hits = np.array([runs.groupby(STARTS)["coexistence"].sum() for runs in tables])

    def gaps(chances: np.ndarray) -> Any:
        scattered, forest, bare = np.moveaxis(chances, -2, 0)
        return np.abs(forest - bare).mean(axis=-1), np.abs(forest - scattered).mean(axis=-1)

    n = e.scale.replicates
    redrawn = np.random.default_rng(0).beta(hits + 0.5, n - hits + 0.5, (4000, *hits.shape))
    to_bare, to_scattered = gaps(hits / n)
    low, high = np.quantile(np.subtract(*gaps(redrawn)), [0.025, 0.975])
    lead = float(to_bare - to_scattered)
    measured = f"mean gap {to_bare:.2f} to no trees, and {to_scattered:.2f} to scattered ones"
    nearer = below("difference in gap", Estimate(lead, min(low, lead), max(high, lead)), 0)
    return measured, nearer.showing(f"gap {to_bare:.2f} (to scattered {to_scattered:.2f})")


@claim(
    "C27",
    "Cover does not increase the chance of coexistence",
    "no increase",
    revised="added, because the conclusions state it and no claim did.",
    says="Cover does not increase the chance of coexistence",
)
def _(e: E) -> Finding:
    """Pooled over the nine starts, neither scattered trees nor a forest of 0.2 raise the chance by
    0.10 over that with no trees. Coexistence must occur without trees."""
    tables = {name: nine_starts(e, *landscape) for name, landscape in LANDSCAPES.items()}
    found = {name: proportion(runs["coexistence"]) for name, runs in tables.items()}
    *covered, bare = found.values()
    no_gain = every(below("gain in chance", each - bare, PROBABILITY_TOLERANCE) for each in covered)
    brief = f"{_percent(largest(covered))} with, {_percent(bare.value)} without"
    check = controlled(no_gain, _coexists(tables["no trees"]), brief, _NO_CONTROL_COEXISTS)
    return listing(found, digits=".2f"), check


@claim(
    "C28",
    "At a fixed ratio of rabbits to wolves, a denser start leads from coexistence to prey only, "
    "and then to empty",
    "in that order",
    _BOTH_FITS,  # C5 and C7 were fitted on some of these very starts
    ADDED_LATE,
    says="At a fixed ratio of rabbits to wolves, ever denser starts end coexisting, then prey "
    "only, then empty",
)
def _(e: E) -> Finding:
    """Take Fig. 4's densities of wolves, with as many rabbits, and with half as many. In both rows,
    coexistence is the likeliest state at the thinnest start, empty at the densest, and prey only at
    some start between them."""
    parts, checks = [], []
    for ratio in (1, 0.5):
        row = [final_states(e, start(ratio * x, x, 0.2)) for x in sorted(e.scale.densities)]
        leaders = (runs["state"].mode()[0].replace("_", " ") for runs in row)
        parts.append(f"ratio {ratio}: {', '.join(leaders)}")
        checks += [_leads(row[0], "coexistence"), _leads(row[-1], "empty")]
        middle = max(row[1:-1], key=lambda runs: runs["prey_only"].sum(), default=None)
        checks.append(OPEN if middle is None else _leads(middle, "prey_only"))
    stages = {
        name: every(checks[i::3]) for i, name in enumerate(["coexisting", "empty", "prey only"])
    }
    brief = weak_parts(stages, "in that order")
    return "likeliest at " + "; ".join(parts), every(checks).showing(brief)


@claim(
    "C29",
    "With scattered trees at 0.1, prey only can be the likeliest state, in a narrow range",
    "a rather narrow range",
    says="With scattered trees on 0.1 of the cells, prey only can be the likeliest end, in a "
    "narrow range",
)
def _(e: E) -> Finding:
    """It is the likeliest at one of Fig. 4's starts at least, and at under half of them. The
    interval runs from the starts at which it surely is, to those at which it may be."""
    runs = final_states(e, start(e.scale.densities, e.scale.densities, 0.1))
    shares = [_against_its_rival(group, "prey_only") for _, group in runs.groupby(STARTS)]
    count = Estimate(
        sum(share.value > 0.5 for share in shares),
        sum(share.low > 0.5 for share in shares),
        sum(share.high > 0.5 for share in shares),
    )
    narrow = between("starts", count, 1, (len(shares) - 1) // 2)
    brief = f"at {count.value:.0f} of {len(shares)} starts"
    return f"likeliest at {count:.0f} of {len(shares)} starts", narrow.showing(brief)


@claim(
    "C30",
    "With many wolves and few rabbits, a larger lattice favours coexistence",
    "likelier",
    says="From many wolves and few rabbits, a larger lattice makes coexistence likelier",
)
def _(e: E) -> Finding:
    """With C12's forest, and pooled over the starts (0.1, 0.3) and (0.1, 0.5), the chance is
    greater at twice the usual side."""
    found = {}
    for side in (e.scale.size, 2 * e.scale.size):
        runs = final_states(e, start(0.1, [0.3, 0.5], 0.1, "forest", size=side))
        found[side] = proportion(runs["coexistence"])
    usual, larger = found.values()
    brief = f"from {_percent(usual.value)} to {_percent(larger.value)}"
    return listing(found, "L", ".2f"), above("gain in chance", larger - usual, 0).showing(brief)


@claim(
    "C31",
    "Without wolves, the rabbits do not oscillate periodically",
    "no oscillation",
    says="Without wolves, the rabbits do not oscillate periodically",
)
def _(e: E) -> Finding:
    """In C3's setting, and without the first quarter of each run: once the rabbits' autocorrelation
    has turned negative, it never returns to 0.5. This is the test of Hunting's H18."""
    runs = e.densities(e.scale.series_steps, e.scale.side_replicates, **start(0.4, 0, 0.1))
    late = [run.iloc[e.scale.series_steps // 4 :] for run in runs]
    returns = periodicity(late)
    measured = f"it returns to {returns:.2f}. Spectral peak over level {spectral_peak(late):.1f}"
    return measured, below("return", returns, PERIODIC).showing(how_periodic([returns]))


@claim(
    "C32",
    "M=5 changes nothing at low initial densities",
    "no change",
    says="From thin starts, a litter of 5 in place of 4 changes nothing",
)
def _(e: E) -> Finding:
    """Pooled over the four starts with 0.1 or 0.2 of each species, no state's chance differs by
    0.10 from that with M=4. Coexistence must occur with M=4."""
    thin = start([0.1, 0.2], [0.1, 0.2], 0.2)
    four, five = final_states(e, thin), final_states(e, thin | {"litter": 5})
    changes = [proportion(five[state]) - proportion(four[state]) for state in TRIPLE]
    same = every(near("change in chance", each, 0, PROBABILITY_TOLERANCE) for each in changes)
    measured = "change in chances " + " / ".join(f"{each.value:+.2f}" for each in changes)
    brief = f"{_percent(largest(changes))} of outcomes shift"
    return measured, controlled(same, _coexists(four), brief, _NO_CONTROL_COEXISTS)
