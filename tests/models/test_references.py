"""The kernels against the plain-Python rules: every observable, early and later in a run."""

from types import SimpleNamespace

import numpy as np
import pytest

import ppsim
from ppsim.sources.judging import flips

from ..helpers import SIGMAS
from .reference import cover, hunting, martini, migration, refuge

HUNTING = ppsim.Hunting(size=10, reserve=4, mobility=3, effectiveness=0.5)
COVER = ppsim.Cover(size=8, rules="reconstructed", initial_predators=0.15, layout="scattered")
MARTINI = ppsim.Martini(size=10, initial_prey=0.4, initial_predators=0.3, prey_death=0.1)
REFUGE = ppsim.Refuge(
    size=8, rules="lush", feeding=0.4, health=3, wolf_hunting=0.7, rabbit_hunting=0.4
)


def variants(model):
    """Each reading, and the model's own with each switch flipped alone."""
    yield from (model.replace(rules=name) for name in model.readings)
    yield from flips(model).values()


CASES = [
    *((hunting, model) for model in variants(HUNTING)),
    (hunting, HUNTING.replace(mobility=30, effectiveness=0.05, litter=7)),
    (hunting, HUNTING.replace(reserve=40, litter=2)),  # sites of 32 bits
    *((cover, model) for model in variants(COVER)),
    (cover, COVER.replace(layout="forest", rations=3, birth_rations=4, breeding_rations=3)),
    *((cover, model) for model in flips(COVER.replace(rules="reacts_first")).values()),
    (cover, COVER.replace(rules="reacts_first", litter=11)),
    *((martini, model) for model in variants(MARTINI)),
    *((martini, MARTINI.replace(lattice="square", rules=name)) for name in MARTINI.readings),
    *((refuge, model) for model in variants(REFUGE)),
    (refuge, REFUGE.replace(escape=1, initial_predators=0.6)),
    *((refuge, model) for model in flips(REFUGE.replace(rules="together")).values()),
    (refuge, REFUGE.replace(rules="together", escape=1, initial_predators=0.6, health=0)),
]


def largest_gap(reference, model, rules_of):
    """In standard errors."""
    steps, parameters = 8, SimpleNamespace(**rules_of.parameters)
    slow = np.array([reference.run(parameters, steps, seed) for seed in range(120)])
    fast = np.array([ppsim.Simulation(model, seed).advance(steps) for seed in range(600)])
    slow, fast = slow[:, [1, -1]], fast[:, [1, -1]]
    variance = sum(np.nanvar(x, 0, ddof=1) / (~np.isnan(x)).sum(0) for x in (slow, fast))
    return np.max(np.abs(np.nanmean(slow, 0) - np.nanmean(fast, 0)) / np.sqrt(variance + 1e-24))


@pytest.mark.parametrize(("reference", "model"), CASES, ids=[repr(model) for _, model in CASES])
def test_kernel_matches_reference(reference, model):
    assert largest_gap(reference, model, model) < SIGMAS


@pytest.mark.parametrize(
    ("reference", "model", "wrong"),
    [
        (hunting, HUNTING, {"prey_meets_predator": "eaten_with_k"}),
        (hunting, HUNTING, {"starvation": "when_empty"}),
        (cover, COVER, {"newborns": "breed"}),
        (cover, COVER.replace(rules="reacts_first"), {"reaction": "on_arrival"}),
        (refuge, REFUGE.replace(rules="together"), {"meeting": "wolf_arrives"}),
        (martini, MARTINI, {"pairs": "all"}),
        (refuge, REFUGE, {"meeting": "either_arrives"}),
    ],
)
def test_comparison_notices_one_wrong_rule(reference, model, wrong):
    assert largest_gap(reference, model.replace(**wrong), model) > SIGMAS


@pytest.mark.parametrize("boundary", ["rectangle", "cylinder", "torus"])
@pytest.mark.parametrize("shape", [(3, 3), (4, 7), (1, 5), (1, 1)])
def test_migration_matches_reference_exactly(boundary, shape):
    patchy = np.random.default_rng(0).uniform(500, 3000, shape)
    base = ppsim.Migration(rows=shape[0], columns=shape[1], boundary=boundary)
    for model in [*variants(base), base.replace(capacity=patchy)]:
        expected = migration.run(SimpleNamespace(**model.parameters), 40, None)
        np.testing.assert_allclose(ppsim.Simulation(model).advance(40)[:, :2], expected, rtol=1e-9)
