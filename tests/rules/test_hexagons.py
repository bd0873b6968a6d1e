"""Wherever a map lies on a hexagonal torus, its edges join straight across."""

import numpy as np
import pytest

import ppsim

from .cells import cell

NOTE = "def step(m, world): AROUND.extend([world.neighbours(x) for x in range(world.area)]); {}"


def neighbours(model, line="", **more):
    """Each site's neighbours, as a rule sees them."""
    names = cell(f"AROUND, MAP, RATES = [], [np.ones(12)], np.ones(3)\n{NOTE.format(line)}")
    ppsim.simulate(model.with_rule(names["step"], False, **more), 1, 1)
    return np.array(names["AROUND"])


def longest_step(around, rows, columns):
    """The most columns that lie between two neighbours, the short way round."""
    assert len(around) == rows * columns
    for site, others in enumerate(around):
        assert len(set(others)) == 6 and all(site in around[other] for other in others)
    apart = (around - np.arange(len(around))[:, None]) % columns
    return np.minimum(apart, columns - apart).max()


@pytest.mark.parametrize("shape", [(40, 40), (9, 9), (6, 15), (11, 8)])
def test_no_neighbour_is_far_across_a_field(shape):
    around = neighbours(ppsim.RuleModel(neighbours=6), "world.h[0]", h=ppsim.field(np.ones(shape)))
    assert longest_step(around, *shape) == 1


@pytest.mark.parametrize(
    ("model", "line", "more"),
    [
        (ppsim.RuleModel(neighbours=6, layout=np.eye(12, dtype=bool)), "", {}),
        (ppsim.RuleModel(neighbours=6, initial_state=np.eye(12, dtype=int)), "", {}),
        (ppsim.RuleModel(neighbours=6, size=12), "MAP[0]", {}),
        (ppsim.RuleModel(neighbours=6, size=12), "world.columns", {}),
        (ppsim.Martini(size=12), "world.h[0]", {"h": ppsim.field(np.ones((12, 12)))}),
        (ppsim.LotkaVolterra(neighbours=6, size=12), "MAP[0]", {}),
    ],
)
def test_nor_across_any_other_map(model, line, more):
    assert longest_step(neighbours(model, line, **more), 12, 12) == 1


def test_without_a_map_a_rule_has_the_rhombus_of_martinis_kernel():
    assert set(neighbours(ppsim.Martini(size=40), "RATES[0]")[5]) >= {39 * 40 + 24, 39 * 40 + 25}
