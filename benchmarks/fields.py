"""A rule with a field, beside the same model in Mesa with a property layer, on one core."""

import sys
import time
from typing import Any

import numpy as np
import pandas as pd

import ppsim

from . import mesa_meadow
from .kernels import ROUNDS, SAME_DENSITY

SETTLING_STEPS, OUR_STEPS, MESA_STEPS = 300, 4000, 100


class Meadow(ppsim.RuleModel):
    """Prey graze on grass that grows back, and predators eat them. Both breed on their energy."""

    height: float = ppsim.field(0.5, "grass on a site", low=0, high=1)
    growth: float = ppsim.parameter(0.05, "height that grass gains in a step")
    upkeep: float = ppsim.parameter(0.1, "energy that an animal uses in a step")
    meal: float = ppsim.parameter(0.5, "energy that a predator gets from a prey")
    first_energy: float = ppsim.parameter(1.0, "energy of the animals at the start")
    breeding_energy: float = ppsim.parameter(2.0, "energy at which an animal divides")
    counters = {"energy": float}

    def setup(m: Any, world: Any) -> None:
        for kin in (world.prey, world.predators):
            for site in kin.sites():
                kin.energy[site] = m.first_energy

    def rule(m: Any, world: Any) -> None:
        prey, predators = world.prey, world.predators
        for site in range(world.area):
            world.height[site] = min(world.height[site] + m.growth, 1.0)
        for _, site in world.turns(prey):
            prey.energy[site] += world.height[site]
            world.height[site] = 0.0
            live(m, world, prey, site, world.neighbour(site))
        for _, site in world.turns(predators):
            target = world.neighbour(site)
            if target in prey:
                prey.remove(target)
                predators.energy[site] += m.meal
            live(m, world, predators, site, target)


def live(m: Any, world: Any, kin: Any, site: int, target: int) -> None:
    """Starve, or move to the target if it is free, and leave a newborn behind if well fed."""
    kin.energy[site] -= m.upkeep
    if kin.energy[site] <= 0:
        kin.remove(site)
    elif world.is_empty(target):
        kin.move(site, target)
        if kin.energy[target] >= m.breeding_energy:
            kin.energy[target] /= 2
            kin.add(site)
            kin.energy[site] = kin.energy[target]


def measure(model: Meadow) -> dict[str, Any]:
    """Rounds alternate between the two, so that a busy moment slows both. Figures are medians.

    Each round continues a run that has settled, so neither side's time includes its set-up.
    """
    sides = [
        (ppsim.Simulation(model, seed=0).advance, OUR_STEPS),
        (mesa_meadow.Meadow(model, seed=0).run, MESA_STEPS),
    ]
    for advance, _ in sides:
        advance(SETTLING_STEPS)  # ours compiles here
    pace, means = np.zeros((2, ROUNDS)), np.zeros((2, ROUNDS, len(model.observables)))
    for turn, side in np.ndindex(ROUNDS, 2):
        advance, steps = sides[side]
        began = time.perf_counter()
        rows = advance(steps)
        updates = rows[:, :2].sum() * model.size**2
        pace[side, turn] = (time.perf_counter() - began) / updates * 1e9
        means[side, turn] = rows.mean(axis=0)
    ours, mesa = means.mean(axis=1)
    return {
        "ns an animal": round(np.median(pace[0]), 1),
        "Mesa's ns": round(np.median(pace[1])),
        "times as fast": round(np.median(pace[1] / pace[0])),
        "prey/predators/height": "{:.3f}/{:.3f}/{:.3f}".format(*ours),
        "Mesa's": "{:.3f}/{:.3f}/{:.3f}".format(*mesa),
        "agree": bool(np.abs(ours - mesa).max() < SAME_DENSITY),
    }


if __name__ == "__main__":
    table = pd.DataFrame([measure(Meadow())])
    print(table.to_string(index=False))
    sys.exit(0 if table["agree"].all() else "The rule's means differ from Mesa's.")
