"""Grass and cover have a brush and a place in a legend only if the model has them."""

import numpy as np
import pytest

import ppsim
from ppsim import plots

from ..rules.cells import cell

CODE = """
import numpy as np, ppsim

def idle(m, world):
    '''It needs neither grass nor cover.'''

def sow(world):
    world.grass.add(0)

def sowing(m, world):
    sow(world)

def hiding(m, world):
    if 0 in world.cover:
        world.prey.add(0)

def ruled(rule=idle, **parameters):
    return ppsim.RuleModel(size=6).with_rule(rule, compiled=False, **parameters)

def rare_grass(rng):
    return (rng.random((6, 6)) < 1e-9) * np.uint8(ppsim.GRASS)

class Plain(ppsim.RuleModel):
    size = 6
    rule, compiled = idle, False

class Scented(ppsim.RuleModel):
    scent: float = ppsim.field(0.0)
    counters, tallies, compiled = {"energy": float}, ["meals"], False

    def rule(m, world):
        world.scent[0] += 1

class Renamed(Plain):
    site_labels = {**ppsim.RuleModel.site_labels, ppsim.PREY: "hare"}

class FewLabels(Plain):
    site_labels = {ppsim.EMPTY: "empty", ppsim.PREY: "hare", ppsim.PREDATOR: "lynx"}

class Wooded(ppsim.RuleModel):
    def start(self, rng):
        return np.full((6, 6), 4, np.uint8)

class Barren(ppsim.RuleModel):
    def start(self, rng):
        return rare_grass(rng)

class WithPreset(Plain):
    presets = {"A wood": {"layout": np.eye(6, dtype=bool)}}
"""
GRASS, COVER = {"grass"}, {"cover", "prey in cover"}


def labels(figure):
    return {text.get_text() for text in figure.legends[0].get_texts()}


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("ruled()", set()),
        ("Plain()", set()),
        ("Scented(size=6)", set()),
        ("Scented(size=6).with_rule(Scented.rule, compiled=False)", set()),
        ("Renamed()", set()),
        ("FewLabels()", set()),
        ("ruled(sowing)", GRASS),
        ("ruled(hiding)", COVER),
        ("ruled(initial_grass=0.0)", GRASS),  # its slider can bring some
        ("ruled(layout=np.eye(6, dtype=bool))", COVER),
        ("ruled(initial_state=np.full((6, 6), ppsim.PREY))", set()),
        ("ruled(initial_state=np.full((6, 6), ppsim.GRASS + ppsim.COVER))", GRASS | COVER),
        ("Wooded(size=6).with_rule(idle, compiled=False)", COVER),
        ("Barren(size=6).with_rule(idle, compiled=False)", GRASS),
        ("WithPreset()", COVER),
    ],
)
def test_a_rule_model_shows_only_the_layers_that_it_has(code, expected):
    model = eval(code, cell(CODE))
    setup = ppsim.explore(model, seed=1).setup
    assert set(setup["brushes"]) == {"prey", "predator", "erase"} | expected - {"prey in cover"}
    assert {label for _, label in setup["legend"]} & (GRASS | COVER) == expected
    assert labels(ppsim.simulate(model, 1, seed=1).plot()) & (GRASS | COVER) == expected


@pytest.mark.parametrize("kind", [ppsim.Hunting, ppsim.Cover, ppsim.Refuge])
def test_a_built_in_model_keeps_its_layers_under_a_rule(kind):
    model = kind(size=20)
    own = ppsim.explore(model.with_rule(cell(CODE)["idle"], compiled=False)).setup
    original = ppsim.explore(model).setup
    assert (own["brushes"], own["legend"]) == (original["brushes"], original["legend"])


def test_grass_that_was_painted_from_python_is_named():
    live = ppsim.Simulation(cell(CODE)["Plain"](), seed=1)
    live.paint(np.ones((6, 6), bool), "grass")
    figure, _ = plots.snapshots({"painted": live.snapshot()}, live.model)
    assert "grass" in labels(figure)
