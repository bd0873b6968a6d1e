"""Grids in which chance, or the lattice's shape, would pass for the effect of a parameter."""

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim.claims.evidence import Runner

MAP, TREES = np.eye(6, dtype=bool), [0.1, 0.3]
OBLONG = np.ones((4, 9))


class Coin(ppsim.Model):
    bias: float = 0.5
    spare: float = 0.5

    def start(self, rng):
        return toss(self, rng)

    def step(self, state, rng):
        pass


def toss(model, rng):
    return (rng.random((3, 3)) < model.bias).astype(int)


class Dying(ppsim.LotkaVolterra):
    reactions = {"prey -> empty": "prey_death"}


class Thinning(ppsim.Cover):
    def start(self, rng):
        state = super().start(rng)
        state.trees &= rng.random(self.shape) < self.trees
        return state


class Pasture(ppsim.RuleModel):
    h: float = ppsim.field(1.0)
    compiled = False

    def rule(m, world):
        world.h[0] = 0


def idle(m, world):
    pass


def by_moves(m, world):
    world.chance(0.5 if m.moves == "four" else 0.25)


@pytest.mark.parametrize("call", [ppsim.sweep, ppsim.sweep_series])
@pytest.mark.parametrize(
    ("model", "grid", "name"),
    [
        (ppsim.Cover(layout=MAP), {"trees": TREES}, "trees"),
        (ppsim.Cover(size=6), {"layout": ["scattered", MAP], "trees": TREES}, "trees"),
        (ppsim.Cover(layout=MAP), pd.DataFrame({"trees": TREES, "litter": [1, 2]}), "trees"),
        (ppsim.Refuge(layout=MAP), {"refuges": TREES}, "refuges"),
        (ppsim.Refuge(initial_state=1 * MAP), {"layout": ["scattered", "reserve"]}, "layout"),
        (ppsim.Hunting(initial_state=1 * MAP), {"initial_prey": TREES}, "initial_prey"),
        (ppsim.Cover(), {"blocked_move": ["mover_reacts", "blocker_reacts"]}, "blocked_move"),
        (ppsim.Martini(rules="reconstructed"), {"prey_death": TREES}, "prey_death"),
        (
            ppsim.Martini(pairs="all", dead_prey="removed"),
            {"rules": ppsim.Martini.readings},
            "rules",
        ),
        (Coin(), {"spare": TREES}, "spare"),
        (Dying(), {"predation": TREES}, "predation"),
        (ppsim.Hunting().with_rule(idle, False), {"litter": [1, 2]}, "litter"),
        (ppsim.Refuge().with_rule(idle, False), {"rules": ["lush", "together"]}, "rules"),
    ],
)
def test_a_parameter_without_effect_is_not_swept(call, model, grid, name, computed):
    with pytest.raises(ValueError, match=f"varies {name}, which has no effect.*Leave it out"):
        call(model, grid, steps=1)
    assert not computed


@pytest.mark.parametrize(
    ("model", "grid", "points"),
    [
        (ppsim.Cover(size=6), [{"layout": MAP}, {"layout": "scattered", "trees": TREES}], 3),
        (ppsim.Cover(size=6), {"rules": ppsim.Cover.readings}, 4),
        (ppsim.Martini(size=6, prey_death=0.1), {"rules": ppsim.Martini.readings}, 2),
        (ppsim.Cover(size=6).with_rule(by_moves, False), {"rules": ppsim.Cover.readings}, 4),
        (
            ppsim.Cover(size=6, reaction="before_move"),
            {"rules": ["as_printed", "reconstructed"]},
            2,
        ),
        (Thinning(layout=MAP), {"trees": TREES}, 2),
        (Coin(), {"bias": TREES}, 2),
        (Dying(size=6), {"prey_death": TREES}, 2),
    ],
)
def test_a_parameter_is_swept_where_it_acts(model, grid, points):
    assert len(ppsim.sweep(model, grid, steps=1)) == points


def test_a_paper_keeps_its_grids_under_any_reading_or_rule_but_not_under_a_map():
    restored = ppsim.Martini(size=6, rules="reconstructed")
    assert len(Runner(1).table(restored, {"prey_death": TREES}, 1, 1)) == 2
    mine = ppsim.Refuge(size=6).with_rule(idle, False)
    assert Runner(1).series(mine, {"rules": ["lush", "together"]}, 1, 1).seed.nunique() == 1
    with pytest.raises(ValueError, match="varies trees"):
        Runner(1).table(ppsim.Cover(layout=MAP), {"trees": TREES}, 1, 1)


@pytest.mark.parametrize(
    ("model", "grid", "mend"),
    [
        (Pasture(), {"h": {"map": OBLONG, "even": 0.5}}, r"np.full\(\(4, 9\), 0.5\)"),
        (Pasture(size=4), [{"h": 0.5}, {"h": OBLONG}], r"np.full\(\(4, 9\), 0.5\)"),
        (ppsim.Cover(), {"layout": [MAP, "scattered"]}, "Give the size"),
        (ppsim.Cover(layout=OBLONG), {"layout": [OBLONG, "forest"]}, "a grid of its own"),
        (ppsim.Hunting(), {"initial_state": [1 * MAP, "default"]}, "Give the size"),
        (ppsim.Migration(), {"initial_state": [np.ones((2, 4, 5)), "default"]}, "rows and col"),
    ],
)
def test_a_value_without_a_shape_does_not_run_on_another_lattice(model, grid, mend):
    with pytest.raises(ValueError, match=f"would run on a lattice of shape.*{mend}"):
        ppsim.sweep(model, grid, steps=1)


@pytest.mark.parametrize(
    ("model", "grid", "sizes"),
    [
        (Pasture(size=6), {"h": {"map": 1.0 * MAP, "even": 0.5}}, [6, 6]),
        (Pasture(), {"h": [OBLONG, np.full((4, 9), 0.5)]}, [4, 4]),
        (Pasture(), [{"h": OBLONG}, {"h": 0.5, "size": 7}], [4, 7]),
        (Pasture(layout=OBLONG), {"h": [OBLONG, 0.5]}, [4, 4]),
        (ppsim.Cover(size=7), {"layout": [OBLONG, "scattered"]}, [4, 7]),
    ],
)
def test_a_shape_that_fits_or_was_asked_for_runs(model, grid, sizes):
    assert ppsim.sweep(model, grid, steps=1)["size"].tolist() == sizes
