"""Refuge's rules, one at a time, and what its default reading must do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ppsim
from ppsim import COVER, GRASS, PREDATOR, PREY

from .helpers import SIGMAS, after_one_step, assert_chance, assert_mean, places

BARE = ppsim.Refuge(size=7, refuges=0, initial_prey=0, initial_predators=0, initial_grass=0)
CODES = {".": 0, "x": PREY, "Y": PREDATOR, "#": COVER, "g": GRASS}


def step_from(picture, health=5, **changes):
    """x is a rabbit, Y a wolf, # a refuge and g grass. The picture starts at row 2, column 2."""

    def arrange(state):
        state.cells[2:5, 2:5] = [[CODES[mark] for mark in row] for row in picture]
        state.health[:] = health

    return after_one_step(BARE.replace(**{"grass_growth": 0} | changes), arrange, trials=800)


def test_an_unfed_animal_moves_every_step_and_dies_at_the_sixth():
    simulation = step_from(["...", ".Y.", "..."])[0]
    trail = [(3, 3)]
    for _ in range(5):
        (here,) = places(simulation, PREDATOR)
        assert here != trail[-1]
        trail.append(here)
        simulation.advance()
    assert not places(simulation, PREDATOR)


@pytest.mark.parametrize("will", [0, 0.5, 1])
def test_the_will_to_hunt_leads_to_food(will):
    runs = step_from(["g..", ".x.", "..."], rabbit_hunting=will, feeding=0)
    assert_chance((places(s, PREY) == [(2, 2)] for s in runs), will + (1 - will) / 8)


def test_a_meal_restores_health_and_may_leave_an_offspring_behind():
    runs = step_from(["g..", ".x.", "..."], health=2, rabbit_hunting=1)
    fed = [s for s in runs if not places(s, GRASS)]
    assert_chance((s in fed for s in runs), 0.2)
    assert all(s.state.health[2, 2, 0] == (5 if s in fed else 1) for s in runs)
    assert_chance((places(s, PREY) == [(2, 2), (3, 3)] for s in fed), 0.8)


@pytest.mark.parametrize("escape", [0, 0.3, 1])
def test_escape_comes_before_hunger(escape):
    def arrange(state):
        state.cells[1:4, 1:4] = COVER  # these box the wolf in, on the only grass
        state.cells[2, 2], state.cells[3, 3] = PREDATOR | GRASS, PREY | COVER

    model = BARE.replace(escape=escape, rabbit_hunting=1, feeding=0, grass_growth=0)
    assert_chance((places(s, PREY) != [(2, 2)] for s in after_one_step(model, arrange)), escape)


@pytest.mark.parametrize(("spread", "sites"), [("each_neighbour", 0.8), ("one_neighbour", 0.2)])
def test_grass_spreads_to_the_four_nearest_sites(spread, sites):
    runs = step_from(["...", ".g.", "..."], grass_growth=0.2, grass_spread=spread)
    grown = [set(places(s, GRASS)) - {(3, 3)} for s in runs]
    assert set().union(*grown) == {(2, 3), (4, 3), (3, 2), (3, 4)}
    assert_mean(map(len, grown), sites)


@given(
    st.builds(
        ppsim.Refuge,
        size=st.integers(3, 15),
        refuges=st.floats(0.1, 0.7),
        wolf_hunting=st.floats(0, 1),
        escape=st.floats(0, 1),
        feeding=st.floats(0.2, 1),
        birth=st.floats(0.5, 1),
        moves=st.sampled_from(["four", "eight"]),
        meeting=st.sampled_from(["wolf_arrives", "either_arrives"]),
    ),
    st.integers(0, 2**32),
)
def test_no_wolf_is_ever_on_a_refuge(model, seed):
    """A newborn rests in its first step and an adult moves once, so the snapshots miss no one."""
    simulation = ppsim.Simulation(model, seed)
    refuges = simulation.snapshot() & COVER
    for step in range(25):
        snapshot = simulation.snapshot()
        assert np.array_equal(snapshot & COVER, refuges) and snapshot.max() < 16
        assert not (snapshot[refuges > 0] & PREDATOR).any()
        if step == 10:
            simulation.paint(np.ones(snapshot.shape, bool), "predator")
        else:
            simulation.advance()


def test_the_stated_densities_at_the_start():
    snapshot = ppsim.simulate(ppsim.Refuge(size=200), 0, 1).snapshot
    for flag, density in [(PREY, 0.3), (PREDATOR, 0.3), (GRASS, 0.3), (COVER, 0.2)]:
        assert_chance((snapshot & flag > 0).ravel(), density)


def test_all_three_species_last_by_default():
    runs = ppsim.sweep(ppsim.Refuge(), {"refuges": [0.1, 0.2, 0.3]}, 2, 1000, 1)
    assert (runs[["prey", "predators", "grass"]] > 0.1).all(axis=None)
    assert set(runs.outcome) == {"coexistence"}


@pytest.mark.parametrize("will", ["wolf_hunting", "rabbit_hunting", "escape"])
def test_each_will_has_a_measurable_effect(will):
    runs = ppsim.sweep(ppsim.Refuge(), {will: [0, 1]}, 5, 200, 1)
    groups = runs.groupby(will)[["prey", "predators", "grass"]]
    assert (groups.mean().diff().iloc[1].abs() > SIGMAS * np.hypot(*groups.sem().to_numpy())).any()
