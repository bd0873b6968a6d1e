"""Cover's rules, one at a time, its landscapes, and its cross-check values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import fisher_exact

import ppsim
from ppsim import COVER, PREDATOR, PREY
from ppsim.analysis import cluster_sizes
from ppsim.models.cover import RATION

from .helpers import SIGMAS, after_one_step, assert_chance, places

BARE = ppsim.Cover(size=7, initial_prey=0, initial_predators=0, trees=0)


def step_from(rabbits=(), wolves=(), rations=3, trees=False, **changes):
    def arrange(state):
        state.trees[:] = trees
        for layer, sites in zip(state.cells, (rabbits, wolves), strict=True):
            for site in sites:
                layer[site] = RATION * rations

    return after_one_step(BARE.replace(**changes), arrange, trials=600)


def stocks(simulation, layer):
    cells = simulation.state.cells[layer]
    return sorted((cells[cells > 0] // RATION).tolist())


@pytest.mark.parametrize(("moves", "count"), [("four", 4), ("eight", 8)])
def test_moves_wrap_round_the_edges(moves, count):
    ends = [places(s, PREY)[0] for s in step_from([(0, 0)], moves=moves)]
    assert len(set(ends)) == count
    assert_chance((end == (6, 0) for end in ends), 1 / count)


@pytest.mark.parametrize(
    ("changes", "left"),
    [
        ({}, [3]),
        ({"trees": True}, [2]),
        ({"trees": True, "rations": 1}, []),
        ({"rations": 6, "stock": "uncapped"}, [6]),
        ({"rations": 6, "stock": "capped"}, [5]),
        ({"meal": "k_rations", "stock": "capped"}, [5]),
    ],
)
def test_a_lone_rabbits_rations(changes, left):
    assert all(stocks(s, 0) == left for s in step_from([(3, 3)], **changes))


def test_a_wolf_eats_on_grass_and_never_under_trees():
    everywhere = list(np.ndindex(7, 7))
    safe = step_from(everywhere, [(3, 3)], trees=True, rules="as_printed")
    assert all(len(stocks(s, 0)) == 49 and stocks(s, 1) == [2] for s in safe)
    hunted = step_from(everywhere, [(3, 3)], litter=0)
    assert all(stocks(s, 1) == [2 + 49 - len(stocks(s, 0))] for s in hunted)
    assert any(len(stocks(s, 0)) < 49 for s in hunted)


def test_breeding_needs_a_partner_rations_and_grass():
    pair = [(3, 3), (3, 4)]

    def litters(wolves=pair, **changes):
        return {tuple(stocks(s, 1)) for s in step_from(wolves=wolves, **changes)}

    assert litters(wolves=pair[:1]) == {(2,)}
    assert litters(breeding_rations=4) == litters(trees=True) == {(2, 2)}
    born = litters(birth_rations=6)
    assert {stock for litter in born for stock in litter} == {2, 5}
    assert max(map(len, born)) <= 2 + 2 * 4


@given(
    st.integers(3, 30), st.floats(0, 1), st.floats(0, 1), st.sampled_from(["forest", "scattered"])
)
def test_counts_are_exact_and_trees_stand(size, trees, prey, layout):
    model = ppsim.Cover(size=size, trees=trees, initial_prey=prey, layout=layout)
    first, last = (ppsim.simulate(model, steps, 1).snapshot for steps in (0, 10))
    for flag, density in [(COVER, trees), (PREY, prey), (PREDATOR, 0.3)]:
        assert np.count_nonzero(first & flag) == round(density * size**2)
    assert np.array_equal(first & COVER, last & COVER)
    if layout == "forest":
        assert len(cluster_sizes(first & COVER > 0, diagonal=False)) <= 1


def test_a_territory_is_new_for_each_run_unless_given():
    def trees(layout, seed):
        return ppsim.simulate(ppsim.Cover(size=9, layout=layout), 3, seed).snapshot & COVER > 0

    mine = np.eye(9, dtype=bool)
    assert not np.array_equal(trees("scattered", 1), trees("scattered", 2))
    assert np.array_equal(trees(mine, 1), mine) and np.array_equal(trees(mine.T.tolist(), 2), mine)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (np.zeros((50, 40), bool), r"layout has shape \(50, 40\), but size=50"),
        (np.zeros((50, 50)), "array of booleans, not of float64"),
        (np.zeros(50, bool), "2-D"),
        ([[True], [True, False]], "different lengths"),
        ("wood", "'scattered', 'forest', or an array"),
    ],
)
def test_a_bad_landscape_is_refused(layout, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ppsim.Cover(layout=layout)


@pytest.mark.parametrize(
    ("rules", "start", "trees", "expected"),
    [
        ("reconstructed", (0.25, 0.06), 0.1, (0.453, 0.356)),
        ("reconstructed", (0.25, 0.06), 0.2, (0.559, 0.242)),
        ("reconstructed", (0.4, 0), 0.1, (0.900, 0)),
        ("as_printed", (0.4, 0), 0.1, (0.849, 0)),
    ],
)
def test_cross_check_densities(rules, start, trees, expected):
    model = ppsim.Cover(rules=rules, trees=trees, layout="scattered")
    runs = ppsim.sweep(model, {"initial_prey": start[0], "initial_predators": start[1]}, 16, 500, 1)
    found = runs[(runs.outcome == "coexistence") == bool(start[1])][["prey", "predators"]]
    # The independent value is rounded, and is taken to have an error like ours.
    assert (abs(found.mean() - list(expected)) <= SIGMAS * np.sqrt(2) * found.sem() + 0.0005).all()


@pytest.mark.parametrize(
    ("rules", "layout", "of_400"),
    [
        ("reconstructed", "scattered", (0, 20, 380)),
        ("reconstructed", "forest", (0, 290, 110)),
        ("as_printed", "scattered", (239, 0, 161)),
        ("as_printed", "forest", (192, 0, 208)),
    ],
)
def test_cross_check_outcomes(rules, layout, of_400):
    outcomes = ppsim.sweep(ppsim.Cover(rules=rules, layout=layout), {}, 100, 500, 1).outcome
    for name, theirs in zip(("empty", "coexistence", "prey_only"), of_400, strict=True):
        ours = (outcomes == name).sum()
        assert fisher_exact([[ours, 100 - ours], [theirs, 400 - theirs]]).pvalue > 0.001
