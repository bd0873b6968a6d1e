"""Reactions by events against the default, through `sweep`, on one core."""

import sys
import time
from typing import Any

import numpy as np
import pandas as pd

import ppsim

from .kernels import ROUNDS


class Surface(ppsim.ReactionModel):
    """Carbon monoxide burns on a catalyst, after Ziff, Gulari and Barshad (1986)."""

    monoxide_lands: float = ppsim.rate(0.45)
    oxygen_lands: float = ppsim.rate(0.55)
    burns: float = ppsim.rate(1000)

    species = ["monoxide", "oxygen"]
    reactions = {
        "empty -> monoxide": "monoxide_lands",
        "empty + empty -> oxygen + oxygen": "oxygen_lands",
        "monoxide + oxygen -> empty + empty": "burns",
    }


def one_founder() -> ppsim.LotkaVolterra:
    start = np.zeros((256, 256), np.uint8)
    start[128, 128] = ppsim.PREY
    rates: Any = {"prey_birth": 1.6488, "prey_death": 1, "predation": 0, "predator_death": 0}
    return ppsim.LotkaVolterra(initial_state=start, **rates)


#: A model, its steps, its runs in a round, and the column on which both algorithms must agree.
CASES: dict[str, tuple[Any, int, int, str]] = {
    # A few long runs take nearly all of the time, so a round needs many.
    "one founder at the threshold, L=256, t=1024": (one_founder(), 1024, 600, "prey_last_seen"),
    "a surface reaction with a rate of 1000": (Surface(size=64), 100, 2, "oxygen"),
    "dense Lotka-Volterra": (ppsim.LotkaVolterra(), 500, 4, "prey"),
}


def measure(name: str, model: Any, steps: int, runs: int, column: str) -> dict[str, Any]:
    """The sides alternate, so that a busy moment slows both."""
    sides = [model, model.replace(algorithm="events")]
    seconds, values = np.zeros(2), np.zeros((2, ROUNDS, runs))
    for side in sides:
        ppsim.sweep(side, steps=1)  # compiles
    for seed, side in np.ndindex(ROUNDS, 2):
        began = time.perf_counter()
        table = ppsim.sweep(sides[side], {}, runs, steps, seed, workers=1, progress=False)
        seconds[side] += time.perf_counter() - began
        values[side, seed] = table[column]
    default, events = (pd.Series(each.ravel()) for each in values)
    return {
        "case": name,
        "default ms a run": round(1000 * seconds[0] / ROUNDS / runs, 2),
        "events ms a run": round(1000 * seconds[1] / ROUNDS / runs, 2),
        "times as fast": round(seconds[0] / seconds[1], 2),
        "agree": abs(default.mean() - events.mean()) < 4 * np.hypot(default.sem(), events.sem()),
    }


if __name__ == "__main__":
    table = pd.DataFrame(measure(name, *case) for name, case in CASES.items())
    print(table.to_string(index=False))
    sys.exit(0 if table["agree"].all() else "The two algorithms give different results.")
