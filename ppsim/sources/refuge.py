"""The values and claims of Lee (2018).

We have its abstract's results, and not the equations that gave them.
"""

import dataclasses
import itertools
from collections.abc import Sequence

import pandas as pd

from .. import analysis
from ..analysis.estimates import Estimate, mean
from ..claims.claim import DENSITY_TOLERANCE
from ..claims.comparisons import OPEN, above, every, near
from ..claims.evidence import Evidence
from ..claims.source import Finding, Source
from ..models.refuge import Refuge
from .briefs import density_change, numbers

_QUARTERS = (0.0, 0.25, 0.5, 0.75, 1.0)


@dataclasses.dataclass(frozen=True)
class Scale:
    """The sizes, lengths and numbers of the runs that check this paper."""

    size: int
    steps: int
    #: The values that each of the three wills takes.
    levels: Sequence[float]
    replicates: int
    #: For L4. Near extinction, a small or short run gives another answer.
    grass_size: int
    grass_steps: int
    refuge_densities: Sequence[float] = (0.1, 0.2, 0.3)


#: The paper: its reference, the scales at which it is checked, and its claims.
SOURCE = Source(
    Refuge,
    "Refuge (Lee 2018)",
    'S.-H. Lee, "Dynamics of Predators and Prey with Hunting and Escaping Activities in a '
    'Landscape with a Prey Refuge", J. Korean Phys. Soc. 72, 533 (2018), '
    "doi:10.3938/jkps.72.533",
    scales={
        "smoke": Scale(16, 30, (0.0, 1.0), 3, 16, 30),
        "quick": Scale(40, 200, _QUARTERS, 3, 100, 300),
        "paper": Scale(100, 300, _QUARTERS, 4, 100, 300),
    },
    large_enough=lambda scale: scale.size >= 40 and scale.steps >= 200,
    open_parameters=("birth",),
    counted_apart="We have not seen its equations: these verdicts are on our own rules.",
    reading_titles={
        "lush": "Our rules, in which wolves attack on arrival",
        "sparse": "Our rules, with slow grass and dodging",
        "fitted": "Our rules, with dodging, fitted to the ranking",
        "together": "Our rules, in which all move before any feed",
    },
)
claim = SOURCE.claim
E = Evidence[Scale]

#: The three wills, which are the rabbits' willingness to escape and each species' willingness to
#: hunt. Each parameter's name has the paper's symbol.
WILLS = {"escape": "E", "rabbit_hunting": "H_r", "wolf_hunting": "H_w"}
_CHOSEN_FOR_IT = ("fitted", "together")
_NO_EFFECT = "a density does not vary"


def full_grid(e: E) -> pd.DataFrame:
    """Get the runs at every combination of the three wills and the density of refuges.

    Parameters
    ----------
    e : Evidence
        The model and the scale to run, as ``study.evidence(SOURCE, model)`` gives them.

    Returns
    -------
    pandas.DataFrame
        A row for each run, as `ppsim.sweep` gives.
    """
    grid = {"refuges": e.scale.refuge_densities, **dict.fromkeys(WILLS, e.scale.levels)}
    return e.sweep(grid, e.scale.replicates, e.scale.steps)


def influences(runs: pd.DataFrame) -> pd.DataFrame:
    """Measure how much each of the three wills influences the densities.

    A will's influence is its total effect: the share of a density's variance over the grid that it
    causes, alone or together with the other wills. This is averaged over rabbits, wolves and grass,
    and over the densities of refuges.

    Parameters
    ----------
    runs : pandas.DataFrame
        A table from `full_grid`, with one run for each replicate at every combination.

    Returns
    -------
    pandas.DataFrame
        A row for each will. The column ``all`` is from all replicates, and each other column leaves
        one replicate out. Pass a row, or a difference of rows, to `estimate` for an interval.
    """
    parts = [
        analysis.influence_samples(part, list(WILLS), column).loc["total"]
        for _, part in runs.groupby("refuges")
        for column in Refuge.observables
    ]
    return pd.concat(parts).groupby("factor").mean()


def estimate(samples: pd.Series) -> Estimate:
    """Turn a row of `influences` into a value with its 95% interval, by the jackknife.

    Parameters
    ----------
    samples : pandas.Series
        The value from all replicates, under ``all``, and the values with each replicate left out.

    Returns
    -------
    Estimate
        The ``value``, and the ``low`` and ``high`` ends of its interval.
    """
    return Estimate(*analysis.jackknife(samples.to_frame().T).iloc[0])


def _spreads(runs: pd.DataFrame) -> pd.DataFrame:
    """Measure the spread that escape causes in each species' density, as samples for `estimate`."""
    rows = {
        name: analysis.influence_samples(runs, list(WILLS), name, True).loc["total", "escape"]
        for name in Refuge.observables
    }
    return pd.DataFrame(rows).T


def _ranking(e: E, brief: str, *pairs: tuple[str, str]) -> Finding:
    """Check that the first will of each pair has more influence. `brief` takes all three."""
    found = influences(full_grid(e))
    measured = ", ".join(f"{WILLS[will]} {estimate(found.loc[will]):.2f}" for will in WILLS)
    check = every(
        above(f"effect of {WILLS[a]} less {WILLS[b]}", estimate(found.loc[a] - found.loc[b]), 0)
        for a, b in pairs
    )
    return measured, check.showing(
        numbers(brief, *found.loc[list(WILLS), "all"], missing=_NO_EFFECT)
    )


@claim(
    "L1",
    "E has the greatest influence on the densities",
    "E first",
    _CHOSEN_FOR_IT,
    says="The rabbits' will to escape influences the densities more than either will to hunt",
)
def _(e: E) -> Finding:
    """The mean total effect of E is above those of H_r and H_w."""
    brief = "{:.2f} against {:.2f} and {:.2f}"
    return _ranking(e, brief, ("escape", "rabbit_hunting"), ("escape", "wolf_hunting"))


@claim(
    "L2",
    "H_r comes second, and H_w last",
    "E > H_r > H_w",
    _CHOSEN_FOR_IT,
    says="In influence, escape comes first, the rabbits' hunting second, and the wolves' hunting "
    "last",
)
def _(e: E) -> Finding:
    """The mean total effect of H_r lies below that of E and above that of H_w."""
    brief = "{:.2f}, {:.2f}, {:.2f}"
    return _ranking(e, brief, ("escape", "rabbit_hunting"), ("rabbit_hunting", "wolf_hunting"))


@claim(
    "L3",
    "More refuges strengthen the effect of E",
    "enhanced",
    revised="it passed on E's share of the variance, which also grows if the other wills weaken.",
    says="More refuges strengthen the effect of the rabbits' will to escape",
)
def _(e: E) -> Finding:
    """The spread in density that E causes, as a standard deviation and averaged over the three
    species, is greater at the highest refuge density than at the lowest."""
    runs = full_grid(e)
    low, high = runs["refuges"].min(), runs["refuges"].max()
    few, many = (_spreads(runs[runs["refuges"] == N]) for N in (low, high))
    steps = (f"{name} {few['all'][name]:.3f} to {many['all'][name]:.3f}" for name in few.index)
    change = estimate((many - few).mean(skipna=False))
    measured = f"from N={low:g} to {high:g}: {', '.join(steps)}; mean change {change:+.3f}"
    if few["all"].isna().any() or many["all"].isna().any():
        measured = "a density does not vary with the wills"
    if low == high:
        return measured, OPEN.showing("only one refuge density")
    effects = (each["all"].mean(skipna=False) for each in (few, many))
    brief = numbers("from {:.3f} to {:.3f}", *effects, missing=_NO_EFFECT)
    return measured, above("change in effect", change, 0).showing(brief)


@claim(
    "L4",
    "Initial grass between 0.1 and 0.4 does not change the result",
    "no change",
    says="An initial grass density between 0.1 and 0.4 does not change the result",
)
def _(e: E) -> Finding:
    """With all wills at 0, at 0.5 and at 1, no density differs by 0.05 between the two starts."""
    starts = {"size": e.scale.grass_size, "initial_grass": [0.1, 0.4]}
    grid = [starts | dict.fromkeys(WILLS, will) for will in (0, 0.5, 1)]
    runs = e.sweep(grid, 2 * e.scale.replicates, e.scale.grass_steps)
    gaps = []
    for (_, part), column in itertools.product(runs.groupby("escape"), Refuge.observables):
        little, much = (mean(group) for _, group in part.groupby("initial_grass")[column])
        gaps.append(much - little)
    worst = max(gaps, key=lambda gap: abs(gap.value))
    alike = every(near("change in density", gap, 0, DENSITY_TOLERANCE) for gap in gaps)
    return f"largest change {worst}", alike.showing(density_change(gaps))
