"""The manual's Wolf Sheep, beside the example that comes with Mesa, on one core."""

import re
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from mesa.examples import WolfSheep as MesaWolfSheep
from mesa.experimental.devs import ABMSimulator

import ppsim

PAGE = Path(__file__).parent.parent / "docs" / "own_model.md"
ROUNDS, STEPS = 5, 100
#: Five runs say little about their own spread, so this many of ours give it, and our means.
MANY = 200


def from_the_manual(old: str = "", new: str = "") -> Any:
    """The class as the page prints it, with one piece of its text replaced if `old` is given."""
    blocks = re.findall(
        r"<!-- wolf_sheep.py -->\n```python\n(.*?)```", PAGE.read_text("utf-8"), re.S
    )
    code = "\n".join(blocks)
    if old and code.count(old) != 1:
        raise ValueError(f"{old!r} stands {code.count(old)} times in the page's code")
    names: dict[str, Any] = {"__name__": "__main__"}
    exec(code.replace(old, new), names)
    return names["WolfSheep"]


def in_ppsim(model: Any, steps: int, seed: int) -> np.ndarray:
    """The numbers of sheep, wolves and grown grass, from step 0."""
    return ppsim.simulate(model, steps, seed).series.to_numpy()


def in_mesa(model: Any, steps: int, seed: int) -> np.ndarray:
    """The same from Mesa's example, at this model's parameters."""
    simulator = ABMSimulator()  # it is what regrows the grass
    example = MesaWolfSheep(
        width=model.size,
        height=model.size,
        initial_sheep=model.initial_sheep,
        initial_wolves=model.initial_wolves,
        sheep_reproduce=model.sheep_birth,
        wolf_reproduce=model.wolf_birth,
        sheep_gain_from_food=model.sheep_gain,
        wolf_gain_from_food=model.wolf_gain,
        grass_regrowth_time=model.regrowth,
        seed=seed,
        simulator=simulator,
    )
    simulator.run_for(steps)
    return example.datacollector.get_model_vars_dataframe()[["Sheep", "Wolves", "Grass"]].to_numpy()


def measure(model: Any) -> dict[str, Any]:
    """Rounds alternate between the two, so that a busy moment slows both. Times are medians."""
    began = time.perf_counter()
    in_ppsim(model, 1, 0)
    compiling = time.perf_counter() - began
    seconds, means = np.zeros((2, ROUNDS)), np.zeros((2, ROUNDS, 3))
    for seed, side in np.ndindex(ROUNDS, 2):
        began = time.perf_counter()
        counts = (in_ppsim, in_mesa)[side](model, STEPS, seed)
        seconds[side, seed], means[side, seed] = time.perf_counter() - began, counts.mean(axis=0)
    many = np.array([in_ppsim(model, STEPS, seed).mean(axis=0) for seed in range(MANY)])
    ours, mesa = many.mean(axis=0), means[1].mean(axis=0)
    error = many.std(axis=0, ddof=1) * np.sqrt(1 / ROUNDS + 1 / MANY)
    return {
        "compile s": round(compiling, 1),
        "ms a run": round(1000 * np.median(seconds[0])),
        "Mesa's ms": round(1000 * np.median(seconds[1])),
        "times as fast": round(np.median(seconds[1] / seconds[0])),
        "sheep/wolves/grass": "{:.0f}/{:.0f}/{:.0f}".format(*ours),
        "Mesa's": "{:.0f}/{:.0f}/{:.0f}".format(*mesa),
        "agree": bool((np.abs(ours - mesa) < 4 * error).all()),
    }


if __name__ == "__main__":
    table = pd.DataFrame([measure(from_the_manual()())])
    print(table.to_string(index=False))
    sys.exit(0 if table["agree"].all() else "The means differ from Mesa's.")
