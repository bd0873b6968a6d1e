"""Made-up worlds in which a source is right, and a runner that serves them in place of the kernels.

A world maps a point's parameters to what is true there. Nothing is simulated.
"""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import signal

from ppsim import COVER, PREY, Run
from ppsim.claims.evidence import Runner
from ppsim.runs.grids import points_of
from ppsim.runs.plans import run_seeds
from ppsim.sources.cover.runs import STATED_ODDS
from ppsim.sources.migration import PRINTED

#: Denominators of autoregressive filters: noise without a cycle, with a damped one, and periodic.
RED, CYCLIC, PERIODIC = (1, -0.9), (1, -1.85, 0.9), (1, -1.945, 0.995)


@dataclasses.dataclass
class MadeUp(Runner):
    world: object = None
    #: From the parameters and the truth to what is true instead.
    twist: object = None

    def _truth(self, model):
        p = SimpleNamespace(**model.parameters)
        truth = self.world(p)
        return truth | ((self.twist and self.twist(p, SimpleNamespace(**truth))) or {})

    def _sweep(self, points, replicates, steps, measure):
        rng, tables = np.random.default_rng(0), []
        for point in points:
            truth = self._truth(point)
            # Each state gets its share of the runs exactly.
            edges = np.cumsum(truth.get("odds", (0, 1, 0)))
            state = np.searchsorted(edges, (np.arange(replicates) + 0.5) / replicates)
            columns = {
                name: value * (1 + 1e-5 * rng.normal(size=replicates))
                for name, value in truth.items()
                if isinstance(value, float)
            } | {
                "steps": steps,
                "replicate": np.arange(replicates),
                "seed": rng.integers(2**48, size=replicates),
                "outcome": np.array(["empty", "coexistence", "prey_only"])[state],
                "prey_last_seen": np.where(state == 0, 5, steps),
                "predators_last_seen": np.where(state == 1, steps, 5 + truth.get("outlive", 0)),
            }
            tables.append(pd.DataFrame(point.parameters | columns))
        return pd.concat(tables, ignore_index=True)

    def _sweep_series(self, model, grid, replicates, steps, **kept):
        runs = self._record(points_of(model, grid, 1)[0], replicates, steps, None)
        tables = [run.series for run in runs]
        return pd.concat(tables, keys=range(replicates), names=["replicate", "step"]).reset_index()

    def _record(self, points, replicates, steps, keep):
        runs = []
        for model, seed in ((p, seed) for p in points for seed in run_seeds(1, p, replicates)):
            truth, rng = self._truth(model), np.random.default_rng(seed)
            series = truth.get("series")
            if series is None:
                a, b = signal.lfilter([1e-4], truth["noise"], rng.normal(size=(2, steps + 1)))
                transient = 0.2 * (np.arange(steps + 1) < truth.get("transient", 0))
                mirrored = truth["mirrored"]
                series = {"prey": 0.5 + a + transient, "predators": 0.3 - (a if mirrored else b)}
            runs.append(Run(model, seed, pd.DataFrame(series)[: steps + 1], truth["snapshot"]))
        return runs


def dots(spacing):
    snapshot = np.zeros((8, 8), np.uint8)
    snapshot[::spacing] = PREY
    return snapshot


def hunting(p):
    n, k = min(p.mobility, 15), p.effectiveness
    lasts = k >= {1: 1, 2: 0.33, 3: 0.15}.get(n, 0.05) and p.litter >= 4 and p.reserve >= 8
    best, at_one = {
        1: (1, 0.17), 2: (1, 0.25), 3: (0.8, 0.22), 5: (0.4, 0.2), 8: (0.25, 0.18), 15: (0.1, 0.15),
    }[n]  # fmt: skip
    valley = 0.33 + max(0.075 * (0.3 - k), 0.03 * (k - 0.3))
    truth = {
        "odds": (0, 1, 0) if lasts else (0, 0, 1),
        "predators": (at_one + 0.2 * (1 - best - abs(k - best))) * lasts,
        "prey": {1: 0.65, 2: 0.75 - 0.4 * k, 3: 0.75 - 0.4 * k}.get(n, valley) if lasts else 1.0,
        "prey_births": 0.4 * k if n <= 2 else 1 - 0.8 * k,
        "predator_births": 0.2 * k**0.5 + (n > 2) * (0.2 + 0.01 * n - 0.3 * k),
        "predator_age": 10 - 2 * k if n <= 2 else 6 - 0.1 * n + k,
        "steps_walked": 0.3 + 0.01 * n - 0.1 * k,
        "hunting_success": 0.2 * k / n,
        "noise": {1: (1, -0.999), 8: CYCLIC}.get(n, RED),
        "mirrored": True,
        "snapshot": dots(1 if k == 1 else 2),
    }
    if k <= 0.05:  # close to extinction
        truth |= {"predator_births": 0.05, "predator_age": 7.0, "steps_walked": 0.1}
    return truth


def forest(depth_reached):
    snapshot = np.full((20, 20), PREY, np.uint8)
    snapshot[2:18, 2:18] |= COVER
    inner = slice(2 + depth_reached, 18 - depth_reached)
    snapshot[inner, inner] = COVER
    return snapshot


def cover(p):
    is_open = p.layout == "forest" or p.trees == 0
    wolves = p.initial_predators
    odds = (0.8, 0, 0.2) if wolves > 0.4 else (0, 0.6, 0.4) if wolves < 0.3 else (0, 0, 1)
    if is_open:
        odds = {20: (1, 0, 0), 100: (0, 1, 0)}.get(p.size, (0.1, 0.8, 0.1))
    for setting, stated, _ in STATED_ODDS.values():
        if all(getattr(p, name) == value for name, value in ({"size": 50} | setting).items()):
            odds = stated
    if p.litter == 3 or p.breeding_rations == 3 or p.trees == 0.3 or p.rations == 5:
        odds = (0, 0, 1)
    if p.litter == 5 and wolves >= 0.3:
        odds = (0, 1, 0)
    if p.birth_rations == 1:
        odds = (1, 0, 0)
    return {
        "odds": odds,
        "prey": 0.5 if wolves else 0.9,
        "predators": 0.32,
        "prey_std": 0.1 / p.size,
        "outlive": 50 * (p.birth_rations == 3),
        "noise": CYCLIC if is_open else RED,
        "mirrored": is_open,
        "transient": 100,
        "snapshot": forest(1),
    }


def martini(p):
    return {"prey": 0.3 * p.prey_birth**-0.1, "predators": 0.4 * p.prey_birth}


def migration(p):
    step, is_cylinder = np.arange(101), p.boundary == "cylinder"
    wobble = 1 + 0.04 * np.sin(step) * (is_cylinder or p.initial_prey == 60)
    gap = np.select([step < 15, step < 80], [1, 0.7], 1.3) if is_cylinder else 1
    series = {
        "prey": 4000 * gap * wobble,
        "predators": 59 * wobble * np.where(step < 15, 1, 1 + 0.5 * is_cylinder),
        "prey_patches": 9,
        "predator_patches": 5 if is_cylinder else 3,
    }
    return {"series": series, "snapshot": PRINTED[p.boundary]}


def densities(p, escape, rabbits, wolves):
    level = escape * p.escape + rabbits * p.rabbit_hunting + wolves * p.wolf_hunting
    return dict.fromkeys(["prey", "predators", "grass"], 0.1 + 0.1 * level)


def refuge(p):
    return densities(p, 3 + p.refuges, 2, 1)
