"""The paper's values and settings, and the runs that its claims and figures share."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from ...analysis.estimates import Estimate, slope
from ...claims.evidence import Evidence
from ...claims.source import Source
from ...core.model import COVER, PREDATOR, PREY
from ...models.cover import Cover
from ...runs.grids import Grid
from ...runs.outcomes import OUTCOMES

#: The initial densities of each species in our version of the paper's Figs. 4 and 7.
TENTHS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6)


@dataclasses.dataclass(frozen=True)
class Scale:
    """The sizes, lengths and numbers of the runs that check this paper."""

    size: int
    #: The paper gives no run length.
    steps: int
    #: The starts of Figs. 4 and 7.
    densities: Sequence[float]
    #: The sides at which fluctuations are measured. Fig. 2 takes the largest.
    sizes: Sequence[int]
    replicates: int
    #: Where the text states probabilities.
    claim_replicates: int
    #: For time series and large lattices.
    side_replicates: int
    series_steps: int


#: The paper: its reference, the scales at which it is checked, and its claims.
SOURCE = Source(
    Cover,
    "Cover (Droz & Pękalski 2001)",
    'M. Droz and A. Pękalski, "Coexistence in a predator-prey system", Phys. Rev. E 63, 051909 '
    "(2001), doi:10.1103/PhysRevE.63.051909",
    scales={
        "smoke": Scale(16, 40, (0.1, 0.5), (12, 16, 24), 2, 2, 2, 100),
        "quick": Scale(50, 500, TENTHS, (20, 32, 50, 100, 256), 4, 40, 2, 800),
        "paper": Scale(50, 500, TENTHS, (20, 32, 50, 100, 160, 256), 100, 400, 10, 2000),
    },
    large_enough=lambda scale: scale.size >= 50 and scale.steps >= 200,
    reading_titles={
        "as_printed": "Printed rules",
        "reconstructed": "Move first, fitted to densities and some odds",
        "refitted": "Move first, fitted to all odds",
        "reacts_first": "Our rules, with eating before moving",
    },
)


def start(
    prey: Any, predators: Any, trees: float, layout: str = "scattered", **more: Any
) -> dict[str, Any]:
    """Name the parameters of a start: the initial densities, and the trees.

    Parameters
    ----------
    prey : float or sequence of float
        The initial density of rabbits, or several to sweep over.
    predators : float or sequence of float
        The initial density of wolves, or several to sweep over.
    trees : float
        The share of cells with a tree.
    layout : str
        How the trees stand: ``"scattered"``, or together as a ``"forest"``.
    **more
        Any other parameters of `ppsim.Cover`, such as ``size=20``.

    Returns
    -------
    dict
        The parameters by name. It serves as a sweep's grid or, with single values, as a model's
        keywords.

    Examples
    --------
    >>> from ppsim.sources.cover import start
    >>> start(0.1, 0.2, 0.1, "forest")
    {'initial_prey': 0.1, 'initial_predators': 0.2, 'trees': 0.1, 'layout': 'forest'}
    """
    return dict(initial_prey=prey, initial_predators=predators, trees=trees, layout=layout, **more)


#: The paper's densities of rabbits and wolves where they coexist.
COEXISTING = {"prey": 0.50, "predators": 0.32}
#: The paper's density of rabbits where the wolves have died out.
PREY_ALONE = 0.90
#: The two parameters that make up a start: the initial densities of rabbits and wolves.
STARTS = ["initial_prey", "initial_predators"]
#: The three final states, in the order in which we give their chances.
TRIPLE = ["empty", "coexistence", "prey_only"]
#: For each claim that states the three chances: its setting, the chances, and a title.
STATED_ODDS = {
    "C5": (start(0.3, 0.3, 0.2), (0.01, 0.02, 0.97), "(0.3, 0.3), scattered 0.2"),
    "C6": (start(0.3, 0.3, 0.2, "forest"), (0.07, 0.81, 0.12), "(0.3, 0.3), forest 0.2"),
    "C12": (start(0.1, 0.2, 0.1, "forest"), (0.0, 0.83, 0.17), "(0.1, 0.2), forest 0.1"),
    "C13": (
        start(0.1, 0.2, 0.1, "forest", size=20),
        (0.56, 0.30, 0.14),
        "(0.1, 0.2), forest 0.1, L = 20",
    ),
}
#: The three landscapes that claims compare. Each label has its share of trees, and their layout.
LANDSCAPES = {
    "scattered, 0.2": (0.2, "scattered"),
    "forest, 0.2": (0.2, "forest"),
    "no trees": (0.0, "scattered"),
}


def final_states(
    e: Evidence[Scale], grid: Grid, replicates: int | None = None, steps: int | None = None
) -> pd.DataFrame:
    """Run a sweep, and tell in which of the paper's final states each run ends.

    The state is the sweep's ``outcome``, except that a lone rabbit counts as empty: it can never
    breed, and the paper's state of prey only has a density of 0.9.

    Parameters
    ----------
    e : Evidence
        The model and the scale to run, as ``study.evidence(SOURCE, model)`` gives them.
    grid : dict, pandas.DataFrame or list of these
        The parameters to run, as `ppsim.sweep` takes them. `start` makes such a grid.
    replicates : int, optional
        The number of runs at each point of the grid. By default, the scale's.
    steps : int, optional
        The length of each run. By default, the scale's.

    Returns
    -------
    pandas.DataFrame
        A row for each run, as `ppsim.sweep` gives, with its ``state``, and a true or false column
        for each state, such as ``empty``, ``coexistence`` and ``prey_only``.
    """
    steps = steps or e.scale.steps
    runs = e.sweep(grid, replicates or e.scale.replicates, steps)
    rows = runs["size"]  # a map may have another number of columns
    sites = rows * (rows if e.model.given_cover is None else e.model.shape[1])
    no_wolves = runs["outcome"] == "prey_only"
    # A mean under two means that one was left at some step, and so for good.
    lone = no_wolves & (runs["prey"] * sites < 2 - 1e-6)
    # No value of a series lies further from its mean than this. Only the rest need a second look.
    fewest = (runs["prey"] - runs["prey_std"] * np.sqrt(steps - steps // 2)) * sites
    unsure = runs[no_wolves & ~lone & (fewest < 1.5)]
    last = np.array([run.series["prey"].iloc[-1] for run in e.replays(unsure, steps)])
    lone[unsure.index] = last * sites[unsure.index] < 1.5
    state = runs["outcome"].mask(lone, "empty")
    return runs.assign(state=state, **{name: state == name for name in OUTCOMES})


def nine_starts(
    e: Evidence[Scale], trees: float = 0.2, layout: str = "scattered", **changes: Any
) -> pd.DataFrame:
    """Get the final states from nine starts, with 0.1, 0.3 and 0.5 of each species.

    We use these wherever the paper names no start.

    Parameters
    ----------
    e : Evidence
        The model and the scale to run, as ``study.evidence(SOURCE, model)`` gives them.
    trees : float
        The share of cells with a tree.
    layout : str
        How the trees stand: ``"scattered"``, or together as a ``"forest"``.
    **changes
        Any other parameters of `ppsim.Cover`, such as ``litter=3``.

    Returns
    -------
    pandas.DataFrame
        A row for each run, as `final_states` gives.
    """
    return final_states(e, start([0.1, 0.3, 0.5], [0.1, 0.3, 0.5], trees, layout, **changes))


def phase_diagram(e: Evidence[Scale]) -> pd.DataFrame:
    """Get the final states behind the paper's Figure 4, with scattered trees at 0.2.

    The starts are all pairs of the scale's ``densities``.

    Parameters
    ----------
    e : Evidence
        The model and the scale to run, as ``study.evidence(SOURCE, model)`` gives them.

    Returns
    -------
    pandas.DataFrame
        A row for each run, as `final_states` gives.
    """
    return final_states(e, start(e.scale.densities, e.scale.densities, 0.2))


def stated_odds(e: Evidence[Scale], claim: str) -> pd.DataFrame:
    """Get the final states at a start for which the paper states the three chances.

    Parameters
    ----------
    e : Evidence
        The model and the scale to run, as ``study.evidence(SOURCE, model)`` gives them.
    claim : str
        The claim that names the start, a key of `STATED_ODDS`: ``"C5"``, ``"C6"``, ``"C12"`` or
        ``"C13"``.

    Returns
    -------
    pandas.DataFrame
        A row for each run, as `final_states` gives.
    """
    return final_states(e, STATED_ODDS[claim][0], e.scale.claim_replicates)


def steady_series(e: Evidence[Scale], landscape: str) -> list[pd.DataFrame]:
    """Get the densities of long coexisting runs, without the first quarter of each.

    As in the paper's Fig. 6, they start from 0.1 of each species, on twice the usual side.

    Parameters
    ----------
    e : Evidence
        The model and the scale to run, as ``study.evidence(SOURCE, model)`` gives them.
    landscape : str
        A key of `LANDSCAPES`, such as ``"no trees"``.

    Returns
    -------
    list of pandas.DataFrame
        For each run in which both species last, ``prey`` and ``predators``, indexed by step.
    """
    setting = start(0.1, 0.1, *LANDSCAPES[landscape], size=2 * e.scale.size)
    runs = e.densities(e.scale.series_steps, e.scale.side_replicates, **setting)
    return [run.iloc[e.scale.series_steps // 4 :] for run in runs if run.iloc[-1].all()]


def fluctuations(e: Evidence[Scale]) -> tuple[pd.DataFrame, Estimate]:
    """Get the coexisting runs at each side, and the exponent of the rabbits' fluctuations."""
    grid = start(0.1, 0.1, 0.1, size=e.scale.sizes)
    runs = e.sweep(grid, e.scale.side_replicates, e.scale.steps).query("outcome == 'coexistence'")
    return runs, slope(np.log(runs["size"]), np.log(runs["prey_std"]))


def forest_profile(e: Evidence[Scale]) -> pd.DataFrame:
    """Measure the occupied share of cells at each depth in the forest, in Fig. 8's setting.

    Each run in which rabbits last gives a row for each depth. The forest's rim has depth 1.
    """
    ends = e.snapshots(e.scale.steps, 2 * e.scale.side_replicates, **start(0.1, 0.1, 0.1, "forest"))
    depths = ndimage.distance_transform_cdt(ends[0] & COVER, "chessboard")
    rows = [
        (depth, np.mean(snapshot[depths == depth] & (PREY | PREDATOR) > 0))
        for snapshot in ends
        if np.count_nonzero(snapshot & PREY) > 1
        for depth in range(1, depths.max() + 1)
    ]
    return pd.DataFrame(rows, columns=["depth", "occupied"])
