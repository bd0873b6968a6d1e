"""Each notebook's rule, beside the tuned kernel and beside plain numba, on one core."""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import ppsim
from tools.notebook_rules import notebook_rule

from . import plain_cover, plain_hunting, plain_refuge, plain_small
from .kernels import ROUNDS, SAME_DENSITY

_FOUNDERS: Any = {"initial_prey": 0.25, "initial_predators": 0.06, "trees": 0.1}
#: A notebook, its model, the steps, and its plain numba: from a seed to the counts at each step.
CASES: list[tuple[str, Any, int, Any]] = [
    ("hunting", ppsim.Hunting(), 1000, partial(plain_hunting.run, 100, 1000, 2, 1.0, 8, 4)),
    (
        "hunting", ppsim.Hunting(mobility=15, effectiveness=0.1), 1000,
        partial(plain_hunting.run, 100, 1000, 15, 0.1, 8, 4),
    ),
    (
        "cover", ppsim.Cover(rules="reacts_first", layout="scattered", **_FOUNDERS), 2000,
        partial(plain_cover.run_reacts_first, 50, 2000, 0.25, 0.06, 0.1, 4),
    ),
    (
        "martini", ppsim.Martini(initial_prey=0.3, initial_predators=0.3), 1000,
        partial(plain_small.martini, 105, 1000, 0.6, 0.26, 0.1),
    ),
    (
        "refuge", ppsim.Refuge(rules="together"), 300,
        partial(plain_refuge.run_together, 100, 300, 0.5, 0.2),
    ),
    (
        "extinction", ppsim.LotkaVolterra(), 500,
        partial(plain_small.lotka_volterra, 128, 500, 1.0, 1.0, 0.2),
    ),
    ("migration", ppsim.Migration(rows=100, columns=100), 500, None),
]  # fmt: skip


def measure(name: str, model: Any, steps: int, plain: Any) -> dict[str, Any]:
    """The sides alternate, so that a busy moment slows all. The first round compiles."""
    mine, sites = model.with_rule(notebook_rule(name)), getattr(model, "size", 1) ** 2
    began = time.perf_counter()
    ppsim.simulate(mine, 1, 0)
    compiling = time.perf_counter() - began

    def counts(which: Any, seed: int) -> np.ndarray:
        return ppsim.simulate(which, steps, seed).series.to_numpy()[1:] * sites

    sides: list[Callable[[int], np.ndarray]] = [partial(counts, mine), partial(counts, model)]
    sides += [plain] if plain else []
    seconds, densities = np.zeros((len(sides), ROUNDS + 1)), np.zeros((len(sides), ROUNDS + 1, 2))
    for seed, side in np.ndindex(ROUNDS + 1, len(sides)):
        began = time.perf_counter()
        densities[side, seed] = sides[side](seed)[steps // 2 :, :2].mean(axis=0) / sites
        seconds[side, seed] = time.perf_counter() - began
    rule, kernel, *baseline = seconds[:, 1:]
    spread = np.ptp(densities.mean(axis=1), axis=0) / max(1, densities.max())
    return {
        "rule": f"{name}, n={model.mobility}" if name == "hunting" else name,
        "compile s": round(compiling, 1),
        "times the kernel's time": round(np.median(rule / kernel), 2),
        "times as fast as plain numba": round(np.median(baseline[0] / rule), 2) if plain else "",
        "agree": bool(spread.max() < SAME_DENSITY),
    }


if __name__ == "__main__":
    table = pd.DataFrame(measure(*case) for case in CASES)
    print(table.to_string(index=False))
    sys.exit(0 if table["agree"].all() else "A rule's densities differ from its kernel's.")
