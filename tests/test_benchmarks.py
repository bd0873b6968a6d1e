"""The benchmark of fields is fair only if its two sides are the same model."""

import numpy as np
import pytest

import ppsim
from benchmarks import fields, mesa_meadow

from .helpers import SIGMAS

MODEL, STEPS, LOOKS = fields.Meadow(size=12), 30, [2, 9, 29]


@pytest.fixture(scope="module")
def in_mesa():
    return np.array([mesa_meadow.Meadow(MODEL, seed).run(STEPS)[LOOKS] for seed in range(100)])


def largest_gap(model, in_mesa):
    """In standard errors, over each observable, early and later in a run."""
    ours = np.array([ppsim.Simulation(model, seed).advance(STEPS)[LOOKS] for seed in range(500)])
    variance = sum(side.var(axis=0, ddof=1) / len(side) for side in (ours, in_mesa))
    return np.max(np.abs(ours.mean(axis=0) - in_mesa.mean(axis=0)) / np.sqrt(variance))


def test_the_rule_agrees_with_mesa(in_mesa):
    assert largest_gap(MODEL, in_mesa) < SIGMAS


@pytest.mark.parametrize("wrong", [{"growth": 0.06}, {"meal": 0.6}, {"breeding_energy": 1.6}])
def test_the_comparison_notices_a_parameter_that_is_a_fifth_off(in_mesa, wrong):
    assert largest_gap(MODEL.replace(**wrong), in_mesa) > SIGMAS
