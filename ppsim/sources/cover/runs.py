"""The paper's values and settings, and the runs that its claims and figures share."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from ...analysis.estimates import Estimate, slope
from ...claims.evidence import Evidence
from ...core.model import COVER, PREDATOR, PREY
from ...models.cover import Cover
from ...runs.grids import Grid
from ...runs.outcomes import OUTCOMES
from ..source import Source

TENTHS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6)


@dataclasses.dataclass(frozen=True)
class Scale:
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
        "reacts_first": "Eat and breed before moving",
    },
)


def start(
    prey: Any, predators: Any, trees: float, layout: str = "scattered", **more: Any
) -> dict[str, Any]:
    return dict(initial_prey=prey, initial_predators=predators, trees=trees, layout=layout, **more)


COEXISTING = {"prey": 0.50, "predators": 0.32}
PREY_ALONE = 0.90
STARTS = ["initial_prey", "initial_predators"]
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
LANDSCAPES = {
    "scattered, 0.2": (0.2, "scattered"),
    "forest, 0.2": (0.2, "forest"),
    "no trees": (0.0, "scattered"),
}


def final_states(
    e: Evidence[Scale], grid: Grid, replicates: int | None = None, steps: int | None = None
) -> pd.DataFrame:
    """A sweep, with each run's `state` and a true or false column for each state.

    It is the outcome, except that a lone rabbit is "empty": it can never breed, and the paper's
    state of prey only has a density of 0.9.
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
    """Where the text names no start: 0.1, 0.3 and 0.5 of each species."""
    return final_states(e, start([0.1, 0.3, 0.5], [0.1, 0.3, 0.5], trees, layout, **changes))


def phase_diagram(e: Evidence[Scale]) -> pd.DataFrame:
    """The runs of Fig. 4."""
    return final_states(e, start(e.scale.densities, e.scale.densities, 0.2))


def stated_odds(e: Evidence[Scale], claim: str) -> pd.DataFrame:
    return final_states(e, STATED_ODDS[claim][0], e.scale.claim_replicates)


def steady_series(e: Evidence[Scale], landscape: str) -> list[pd.DataFrame]:
    """Coexisting runs at twice the usual side, as in Fig. 6, without their first quarter."""
    setting = start(0.1, 0.1, *LANDSCAPES[landscape], size=2 * e.scale.size)
    runs = e.densities(e.scale.series_steps, e.scale.side_replicates, **setting)
    return [run.iloc[e.scale.series_steps // 4 :] for run in runs if run.iloc[-1].all()]


def fluctuations(e: Evidence[Scale]) -> tuple[pd.DataFrame, Estimate]:
    """The coexisting runs at each side, and the exponent of the rabbits' standard deviation."""
    grid = start(0.1, 0.1, 0.1, size=e.scale.sizes)
    runs = e.sweep(grid, e.scale.side_replicates, e.scale.steps).query("outcome == 'coexistence'")
    return runs, slope(np.log(runs["size"]), np.log(runs["prey_std"]))


def forest_profile(e: Evidence[Scale]) -> pd.DataFrame:
    """In Fig. 8's setting, the occupied share of cells at each depth in the forest.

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
