"""Refuge's rules, one at a time, and what its default reading must do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ppsim
from ppsim import COVER, GRASS, PREDATOR, PREY

from ..helpers import SIGMAS, after_one_step, assert_chance, assert_mean, places

BARE = ppsim.Refuge(
    size=7, rules="lush", refuges=0, initial_prey=0, initial_predators=0, initial_grass=0
)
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


def test_together_a_wolf_often_finds_its_rabbit_gone():
    """If it moves first, the rabbit leaves. If second, it reaches 4 of the rabbit's 8 sites."""
    runs = step_from(["...", "Yx.", "..."], rules="together", wolf_hunting=1, escape=0, feeding=1)
    assert_chance((not places(s, PREY) for s in runs), 0.5 * 4 / 8)


def test_together_a_fleeing_rabbit_avoids_only_the_wolves_own_sites():
    def arrange(state):
        state.cells[1:4, 1:4] = COVER
        state.cells[2, 2], state.cells[3, 3] = PREDATOR, PREY | COVER
        state.cells[2, 3] |= GRASS

    model = BARE.replace(rules="together", escape=1, rabbit_hunting=1, feeding=0, grass_growth=0)
    ends = [places(s, PREY)[0] for s in after_one_step(model, arrange)]
    assert (2, 2) not in ends
    assert_chance((end == (2, 3) for end in ends), 1 / 7)


def test_together_a_newborn_lands_anywhere_and_neither_eats_nor_weakens():
    def arrange(state):
        state.cells[:], state.health[:] = GRASS, 0
        state.cells[3, 3] |= PREY

    model = BARE.replace(rules="together", feeding=1, birth=1, grass_growth=0)
    runs = after_one_step(model, arrange, trials=800)
    for s in runs:
        assert [s.state.health[(*site, 0)] for site in places(s, PREY)] == [5, 5]
        assert len(places(s, GRASS)) == 48
    assert_chance(((3, 3) in places(s, PREY) for s in runs), 1 / 8)


def test_together_an_unfed_animal_dies_at_the_sixth_step():
    simulation = step_from(["...", ".Y.", "..."], rules="together")[0]
    assert (simulation.advance(5)[:, 1] > 0).tolist() == [True] * 4 + [False]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (0.679, 0.335, 0.870)),
        ({"escape": 0}, (0.620, 0.356, 0.884)),
        ({"escape": 1}, (0.737, 0.284, 0.854)),
        ({"birth": 1}, (0.635, 0.556, 0.889)),
    ],
)
def test_cross_check_together(changes, expected):
    runs = ppsim.sweep(ppsim.Refuge(rules="together", **changes), {}, 8, 300, 1)
    found = runs[["prey", "predators", "grass"]]
    # The independent value is rounded, and is the mean of four runs.
    error = found.std() * np.sqrt(1 / 8 + 1 / 4)
    assert (abs(found.mean() - list(expected)) <= SIGMAS * error + 0.0005).all()


def test_together_the_wolves_last_at_all_wills():
    grid = dict.fromkeys(["wolf_hunting", "rabbit_hunting", "escape"], (0, 0.5, 1))
    runs = ppsim.sweep(ppsim.Refuge(rules="together", size=60), grid, 1, 300, 1)
    assert set(runs.outcome) == {"coexistence"}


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
        meeting=st.sampled_from(["wolf_arrives", "either_arrives", "after_all_move"]),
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
