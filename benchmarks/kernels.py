"""Each kernel beside its baseline, on one core, with a check that both give the same densities."""

import dataclasses
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import ppsim
from ppsim.core.compiling import kernel
from ppsim.core.lattice import MOORE
from ppsim.core.primitives import below, draw, get, put

from . import mesa_hunting, numpy_martini, plain_c, plain_cover, plain_hunting, plain_refuge

ROUNDS = 5
# Five runs pin a density to about 0.003. A wrong rule moves it by far more than this.
SAME_DENSITY = 0.015


@dataclasses.dataclass
class Case:
    name: str
    model: Any
    steps: int
    baseline_name: str
    #: From a seed to the counts of prey and predators at each step.
    baseline: Callable[[int], np.ndarray]
    per_site: bool = False


def _hunting_cases(n: int, k: float) -> list[Case]:
    name, model = f"Hunting n={n}, k={k}", ppsim.Hunting(mobility=n, effectiveness=k)
    agents = mesa_hunting.Hunting(100, n, k, seed=0)
    agents.run(100)  # Mesa is timed in its steady state, a stretch a round, without its set-up

    def plain(seed: int) -> np.ndarray:
        return plain_hunting.run(100, 2000, n, k, 8, 4, seed)

    return [
        Case(name, model, 2000, "plain numba", plain),
        Case(name, model, 2000, "Mesa", lambda _: agents.run(30)),
    ]


def _cover_case(name: str, steps: int, **settings: Any) -> Case:
    m = ppsim.Cover(layout="scattered", **settings)

    def plain(seed: int) -> np.ndarray:
        start = (m.initial_prey, m.initial_predators, m.trees)
        run = plain_cover.run_reacts_first if m.rules == "reacts_first" else plain_cover.run
        return run(m.size, steps, *start, m.litter, seed)

    return Case(name, m, steps, "plain numba", plain)


def _c_cases() -> list[Case]:
    try:
        plain_c.library()
    except plain_c.Unavailable as reason:
        print(f"The baselines in C are skipped: {reason}.")
        return []
    reactions = partial(plain_c.run, "lotka_volterra", 128, 1000, 1.0, 1.0, 0.2)
    cases = [Case("LotkaVolterra", ppsim.LotkaVolterra(), 1000, "C", reactions, per_site=True)]
    for n, k in [(2, 1.0), (15, 0.1)]:
        model = ppsim.Hunting(mobility=n, effectiveness=k)
        hunting = partial(plain_c.run, "hunting", 100, 2000, n, k, 8, 4)
        cases.append(Case(f"Hunting n={n}, k={k}", model, 2000, "C", hunting))
    return cases


def cases() -> list[Case]:
    def martini(seed: int) -> np.ndarray:
        return numpy_martini.run(105, 1000, 0.6, 0.26, 0.1, seed)

    def refuge(seed: int) -> np.ndarray:
        return plain_refuge.run(100, 500, 0.5, 0.2, seed)

    def together(seed: int) -> np.ndarray:
        return plain_refuge.run_together(100, 500, 0.5, 0.2, seed)

    founders = {"initial_prey": 0.25, "initial_predators": 0.06, "trees": 0.1}
    sparse = {"initial_prey": 0.01, "initial_predators": 0, "trees": 0}
    return [
        *_hunting_cases(2, 1.0),
        *_hunting_cases(15, 0.1),
        _cover_case("Cover", 2000, rules="reconstructed", **founders),
        _cover_case("Cover, reacts_first", 2000, rules="reacts_first", **founders),
        # Without births, a hundredth of the cells holds a rabbit, and ever fewer.
        _cover_case("Cover, nearly empty", 1000, rules="reconstructed", litter=0, **sparse),
        Case("Martini", ppsim.Martini(rules="reconstructed"), 1000, "NumPy", martini, True),
        *_c_cases(),
        Case("Refuge", ppsim.Refuge(rules="lush"), 500, "plain numba", refuge),
        Case("Refuge, together", ppsim.Refuge(rules="together"), 500, "plain numba", together),
    ]


def measure(case: Case) -> dict[str, Any]:
    """Rounds alternate between the two, so that a busy moment slows both. Figures are medians."""
    sites = case.model.size**2

    def ours(seed: int) -> np.ndarray:
        return ppsim.simulate(case.model, case.steps, seed).series.to_numpy()[1:] * sites

    pace, density = np.zeros((2, ROUNDS + 1)), np.zeros((2, ROUNDS + 1, 2))
    for seed, side in np.ndindex(ROUNDS + 1, 2):
        began = time.perf_counter()
        counts = (ours, case.baseline)[side](seed)[:, :2]
        updates = sites * len(counts) if case.per_site else counts.sum()
        pace[side, seed] = (time.perf_counter() - began) / updates * 1e9
        density[side, seed] = counts[len(counts) // 2 :].mean(axis=0) / sites
    pace, mean = pace[:, 1:], density.mean(axis=1)  # the first round compiles
    ratio = np.median(pace[1] / pace[0])
    return {
        "kernel": case.name,
        "update of": "site" if case.per_site else "animal",
        "ns": round(np.median(pace[0]), 1),
        "baseline": case.baseline_name,
        "baseline ns": round(np.median(pace[1]), 1),
        "ratio": round(ratio, 1),
        "densities": "{:.3f}/{:.3f}".format(*mean[0]),
        "baseline densities": "{:.3f}/{:.3f}".format(*mean[1]),
        "agree": bool(np.abs(mean[0] - mean[1]).max() < SAME_DENSITY),
    }


@kernel
def _pick_and_swap(cells: np.ndarray, near: np.ndarray, swaps: int) -> None:
    stream = 1
    for _ in range(swaps):
        stream, bits = draw(stream)
        site = near[7] + below(bits, cells.size - 2 * near[7])
        target = site + get(near, bits & 7)
        here = get(cells, site)
        put(cells, site, get(cells, target))
        put(cells, target, here)


def _nanoseconds(work: Callable[[], object], updates: int) -> float:
    times = []
    for _ in range(ROUNDS + 1):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return float(np.median(times[1:])) / updates * 1e9


def main() -> bool:
    table = pd.DataFrame(map(measure, cases()))
    print(table.to_string(index=False))
    cells, near = np.arange(102**2, dtype=np.uint16), MOORE @ np.array([102, 1])
    floor = _nanoseconds(lambda: _pick_and_swap(cells, near, 10**7), 10**7)
    print(f"\nFloor (pick a site, swap it with a neighbour): {floor:.1f} ns")
    patches = ppsim.Migration(rows=100, columns=100)
    patch = _nanoseconds(lambda: ppsim.simulate(patches, 500, 0), 500 * 100**2)
    print(f"Migration, 100 x 100 (no baseline): {patch:.1f} ns a patch")
    return bool(table["agree"].all())


if __name__ == "__main__":
    sys.exit(0 if main() else "A baseline's densities differ from its kernel's.")
