"""Functions that only the notebooks and programs of earlier releases call, through `released`."""

import functools
import operator
import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display

from . import landscapes
from .analysis.estimates import Verdict, mean, proportion
from .claims.evidence import Evidence
from .claims.verdict_table import MissingRuns
from .core.model import COVER, GRASS, PREDATOR, PREY, Model
from .core.parameters import ROUNDING_NOISE
from .runs.outcomes import outcome_of
from .runs.simulation import Run, Simulation
from .sources.hunting.runs import perfect


def select(table: pd.DataFrame, **values: Any) -> pd.DataFrame:
    """Select the rows with these values. If there are none, a claim that asked is inconclusive."""
    for name, value in values.items():
        if isinstance(value, float) and pd.api.types.is_float_dtype(table[name]):
            table = table[(table[name] - value).abs() <= ROUNDING_NOISE * abs(value)]
        else:
            table = table[table[name] == value]
    if table.empty:
        raise MissingRuns("no runs at " + ", ".join(f"{k}={v}" for k, v in values.items()))
    return table


def all_of(verdicts: Iterable[Verdict]) -> Verdict:
    """Judge that all of these verdicts hold. With no verdicts at all, that is inconclusive."""
    found = list(verdicts)
    return functools.reduce(operator.and_, found) if found else Verdict.INCONCLUSIVE


def predators_alive(runs: pd.DataFrame) -> pd.Series:
    return runs["predators_last_seen"] == runs["steps"]


def survive(runs: pd.DataFrame) -> Verdict:
    """Judge whether predators are alive at the last step in over half of the runs."""
    return proportion(predators_alive(runs)).above(0.5)


def perfect_hunters(e: Evidence[Any], n: int, steps: int, replicates: int) -> list[Run]:
    return e.runs(steps, replicates, **perfect(e, n))


def say(text: str) -> None:
    """Show a paragraph of Markdown, such as a sentence whose numbers have just been computed."""
    text = " ".join(text.split())
    display({"text/markdown": text, "text/plain": text}, raw=True)


def is_drawing(start: bytes) -> bool:
    return landscapes.is_picture(start) or landscapes.is_tiff(start)


def read_drawing(path: Path, cover: Any, threshold: float | None) -> np.ndarray:
    return landscapes.read_landscape(path, cover, threshold=threshold, pixels="colours")


def name_outcome(prey_alive: Any, predators_alive: Any) -> np.ndarray:
    return outcome_of({"prey": prey_alive, "predators": predators_alive})


Directions = Sequence[tuple[int, int]]
FOUR: Directions = ((0, -1), (0, 1), (-1, 0), (1, 0))
SIX: Directions = (*FOUR, (-1, 1), (1, -1))
EIGHT: Directions = (*SIX, (-1, -1), (1, 1))
_LAYERS = {"prey": PREY, "predators": PREDATOR, "grass": GRASS, "cover": COVER}


def beside_kernel(
    step: Callable[[Any, Any, random.Random], None],
    model: Model,
    founders: Mapping[str, Any] | None = None,
    directions: Directions = EIGHT,
    walls: bool = False,
    steps: int = 8,
    runs: int = 40,
) -> pd.DataFrame:
    """Compare the mean densities after a few steps of a plain-Python rule and of the kernel.

    `step(m, world, rng)` gets the parameters as attributes. `world.near` maps each site to its
    neighbours, in the order of `directions`. Beyond `walls`, a neighbour is no site. `world.prey`,
    `.predators`, `.grass` and `.cover` map the sites that they hold to what `founders` gives them.
    """
    names = [name for name in model.observables if name in _LAYERS]
    plain, compiled = [], []
    for seed in range(runs):
        start = Simulation(model, runs + seed).snapshot()
        world = _plain_world(start, founders or {}, directions, walls)
        values, rng = SimpleNamespace(**model.parameters), random.Random(seed)
        for _ in range(steps):
            step(values, world, rng)
        plain.append([len(getattr(world, name)) / start.size for name in names])
        last = Simulation(model, seed).advance(steps)[-1]
        compiled.append([last[model.observables.index(name)] for name in names])
    means = [[mean(column) for column in np.transpose(each)] for each in (plain, compiled)]
    return pd.DataFrame(means, ["plain Python", "the kernel"], names)


def _plain_world(
    start: np.ndarray, founders: Mapping[str, Any], directions: Directions, walls: bool
) -> SimpleNamespace:
    rows, columns = start.shape
    near = {
        (i, j): [
            (i + a, j + b) if walls else ((i + a) % rows, (j + b) % columns) for a, b in directions
        ]
        for i, j in np.ndindex(rows, columns)
    }
    layers = {
        name: {site: founders.get(name) for site in near if start[site] & flag}
        for name, flag in _LAYERS.items()
    }
    return SimpleNamespace(near=near, **layers)
