"""Hunting's rules, one at a time, and its cross-check values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ppsim
from ppsim import PREDATOR, PREY
from ppsim.models.hunting import RESERVE_BITS, STARVED, WALL

from ..helpers import SIGMAS, after_one_step, assert_chance, assert_mean, places

BARE = ppsim.Hunting(size=5, initial_prey=0, initial_predators=0)
OPEN = [".....", ".....", "..{}..", ".....", "....."]
YEAR = 1 << RESERVE_BITS[2]


def step_from(picture, reserve=8, age=1, **changes):
    """x is a prey, Y a predator and # a wall. So is all outside the picture."""
    codes = {".": 0, "x": PREY, "#": WALL, "Y": STARVED + reserve + age * YEAR}

    def arrange(state):
        state.cells[:] = WALL
        state.cells[1 : len(picture) + 1, 1 : len(picture[0]) + 1] = [
            [codes[mark] for mark in row] for row in picture
        ]

    return after_one_step(BARE.replace(**changes), arrange)


def alone(mark):
    return [row.format(mark) for row in OPEN]


def predators(simulation):
    """(reserve, age) of each."""
    cells = simulation.state.cells
    return sorted((int(c) % YEAR - STARVED, int(c) // YEAR) for c in cells[cells >= STARVED])


def test_prey_moves_to_each_neighbour_alike():
    ends = [places(s, PREY)[0] for s in step_from(alone("x"), litter=0)]
    assert (2, 2) not in ends
    for site in set(np.ndindex(3, 3)) - {(1, 1)}:
        assert_chance((end == (site[0] + 1, site[1] + 1) for end in ends), 1 / 8)


def test_a_wall_blocks_a_prey_and_its_breeding():
    runs = step_from(["x.", ".."])
    assert_chance((s.last["prey_births"] == 0 and s.state.cells[1, 1] == PREY for s in runs), 5 / 8)


@pytest.mark.parametrize("litter", [1, 4, 9])
def test_each_newborn_gets_one_try(litter):
    births = [s.last["prey_births"] for s in step_from(alone("x"), litter=litter)]
    assert_mean(births, 8 * (1 - (7 / 8) ** litter))


@pytest.mark.parametrize("reserve", [0, 2, 7, 8])
def test_hunger_kills(reserve):
    assert_chance((not predators(s) for s in step_from(["Y"], reserve)), 1 - reserve / 8)


@pytest.mark.parametrize("reserve", [0, 1, 7])
def test_the_other_starvation_kills_with_an_empty_reserve_and_with_no_other(reserve):
    runs = step_from(["Y"], reserve, starvation="when_empty")
    assert {not predators(s) for s in runs} == {reserve == 0}


def test_only_adults_breed_and_all_age_and_hunger():
    assert all(predators(s) == [(7, 8)] for s in step_from(alone("Y"), age=7, mobility=1))
    for s in step_from(alone("Y"), age=8, mobility=1):
        *young, parent = predators(s)
        assert parent == (7, 9) and set(young) == {(7, 1)}


def test_age_in_picks_is_raised_before_breeding():
    for s in step_from(alone("Y"), age=7, mobility=1, age_unit="picks"):
        *young, parent = predators(s)
        assert parent == (7, 8) and set(young) == {(7, 0)}


def test_age_stops_and_does_not_wrap():
    assert predators(step_from(["Y"], age=2047)[0]) == [(7, 2047)]


@pytest.mark.parametrize("n", [3, 50])
def test_a_wall_spends_a_draw_and_the_walk_goes_on(n):
    assert_mean((s.last["steps_walked"] for s in step_from(["Y."], mobility=n)), 1 / 8)


@pytest.mark.parametrize("failed_attack", ["ends_walk", "spends_draw"])
@pytest.mark.parametrize("meeting", ["eaten_with_k", "always_eaten"])
def test_chance_of_a_kill(failed_attack, meeting):
    n, k = 25, 0.2
    hunt = k * (1 - (7 / 8) ** n) if failed_attack == "ends_walk" else 1 - (1 - k / 8) ** n
    blunder = (k if meeting == "eaten_with_k" else 1) / 8
    rules = {"failed_attack": failed_attack, "prey_meets_predator": meeting}
    runs = step_from(["Yx"], mobility=n, effectiveness=k, **rules)
    for_each_pick = (hunt + blunder) / 2
    assert_chance((s.last["prey"] == 0 for s in runs), 1 - (1 - for_each_pick) ** 2)


def test_a_meal_fills_the_reserve():
    runs = [s for s in step_from(["Yx"], reserve=5, mobility=4) if predators(s)]
    assert {(s.last["prey"] == 0, predators(s)[0][0]) for s in runs} == {(True, 7), (False, 4)}


def test_a_kill_alone_gives_no_right_to_breed():
    runs = step_from(["Yx"], age=8, mobility=1, litter=20)
    only_killed = [s for s in runs if s.last["hunting_success"] == s.last["steps_walked"] == 1]
    assert only_killed and all(len(predators(s)) == 1 for s in only_killed)


def test_snapshot_and_first_row():
    run = ppsim.simulate(ppsim.Hunting(size=200, initial_prey=0.1, initial_predators=0.3), 0, 1)
    assert_chance((run.snapshot == PREY).ravel(), 0.1)
    assert_chance((run.snapshot == PREDATOR).ravel(), 0.3)
    assert run.series.predator_age[0] == 1


@given(
    st.builds(
        ppsim.Hunting,
        size=st.integers(3, 14),
        mobility=st.integers(1, 45),
        effectiveness=st.floats(0, 1),
        reserve=st.sampled_from([1, 3, 8, 28, 29, 1000]),
        litter=st.integers(0, 20),
        initial_prey=st.floats(0, 0.5),
        initial_predators=st.floats(0, 0.5),
        rules=st.sampled_from(["as_printed", "reconstructed"]),
        age_unit=st.sampled_from(["steps", "picks"]),
        starvation=st.sampled_from(["by_equation", "when_empty"]),
    ),
    st.integers(0, 2**32),
)
def test_births_less_deaths_is_the_change_and_walls_stand(model, seed):
    simulation = ppsim.Simulation(model, seed)
    walls = simulation.state.cells == WALL
    rows = np.vstack([simulation.observe(), simulation.advance(30)])
    change = np.nan_to_num(rows[1:, 2:4] - rows[1:, 4:6]) * rows[:-1, :2]
    np.testing.assert_allclose(np.diff(rows[:, :2], axis=0), change, atol=1e-12)
    assert walls.sum() == 4 * model.size + 4
    assert np.array_equal(simulation.state.cells == WALL, walls)


# From an independent simulator: (predators, prey), and their spread over its 16 runs.
@pytest.mark.parametrize(
    ("rules", "n", "k", "expected", "spread"),
    [
        ("as_printed", 1, 1, (0.103, 0.731), (0.004, 0.010)),
        ("as_printed", 2, 1, (0.235, 0.401), (0.001, 0.002)),
        ("as_printed", 8, 0.8, (0.218, 0.346), (0.001, 0.003)),
        ("reconstructed", 1, 1, (0.103, 0.731), (0.004, 0.010)),
        ("reconstructed", 2, 1, (0.235, 0.401), (0.001, 0.002)),
        ("reconstructed", 2, 0.35, (0.036, 0.910), (0.008, 0.021)),
        ("reconstructed", 8, 0.6, (0.235, 0.277), (0.001, 0.001)),
        ("reconstructed", 15, 0.1, (0.280, 0.342), (0.001, 0.001)),
        ("reconstructed", 15, 1, (0.154, 0.338), (0.002, 0.005)),
    ],
)
def test_cross_check(rules, n, k, expected, spread):
    runs = ppsim.sweep(ppsim.Hunting(rules=rules, mobility=n, effectiveness=k), {}, 4, 2000, 1)
    runs = runs[runs.outcome == "coexistence"]
    rounding = 0.0005  # of the means and of the spreads
    error = (np.array(spread) + rounding) * np.sqrt(1 / len(runs) + 1 / 16)
    assert (
        abs(runs[["predators", "prey"]].mean() - list(expected)) < SIGMAS * error + rounding
    ).all()


def test_as_printed_predators_die_at_low_effectiveness():
    grid = [{"mobility": 2, "effectiveness": 0.6}, {"mobility": 15, "effectiveness": 0.4}]
    runs = ppsim.sweep(ppsim.Hunting(rules="as_printed"), grid, 16, 2000, 1)
    assert set(runs.outcome) == {"prey_only"}
