"""What makes a notebook read as an article: computed sentences, and its rule beside the kernel."""

import random
from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display

from .estimates import mean
from .models.base import COVER, GRASS, PREDATOR, PREY, Model
from .simulation import Simulation

Directions = Sequence[tuple[int, int]]
FOUR: Directions = ((0, -1), (0, 1), (-1, 0), (1, 0))
SIX: Directions = (*FOUR, (-1, 1), (1, -1))
EIGHT: Directions = (*SIX, (-1, -1), (1, 1))
_LAYERS = {"prey": PREY, "predators": PREDATOR, "grass": GRASS, "cover": COVER}


def say(text: str) -> None:
    """Show a paragraph of Markdown, such as a sentence whose numbers have just been computed."""
    text = " ".join(text.split())
    display({"text/markdown": text, "text/plain": text}, raw=True)


def beside_kernel(
    step: Callable[[Any, Any, random.Random], None],
    model: Model,
    founders: Mapping[str, Any] | None = None,
    directions: Directions = EIGHT,
    walls: bool = False,
    steps: int = 8,
    runs: int = 40,
) -> pd.DataFrame:
    """The mean densities after a few steps of a plain-Python rule, and of the model's kernel.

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
