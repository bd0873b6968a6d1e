"""Cover's rules, one at a time, its landscapes, and its cross-check values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import fisher_exact

import ppsim
from ppsim import COVER, PREDATOR, PREY
from ppsim.analysis import cluster_sizes
from ppsim.claims.evidence import Evidence, Runner
from ppsim.models.cover import RATION
from ppsim.sources.cover import SOURCE, final_states, start

from ..helpers import SIGMAS, after_one_step, assert_chance, places

BARE = ppsim.Cover(size=7, rules="reconstructed", initial_prey=0, initial_predators=0, trees=0)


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


def first_pick(**arrangement):
    """Under reacts_first, with no young: a step of one or two picks is easy to follow."""
    return step_from(rules="reacts_first", **{"litter": 0} | arrangement)


def test_reacting_first_a_kill_ends_the_step_and_nobody_moves():
    """After the kill one pick has been made, and one animal is alive."""
    for s in first_pick(rabbits=[(3, 3)], wolves=[(3, 3)]):
        assert places(s, PREDATOR) == [(3, 3)] and stocks(s, 1) == [3] and not stocks(s, 0)


def test_reacting_first_the_cell_that_is_left_feeds():
    alone = np.ones((7, 7), bool)
    alone[3, 3] = False
    assert all(stocks(s, 0) == [3] for s in first_pick(rabbits=[(3, 3)], trees=alone))
    assert all(stocks(s, 0) == [2] for s in first_pick(rabbits=[(3, 3)], trees=~alone))


def test_from_a_shared_tree_only_the_rabbit_moves():
    """The second of the two picks finds the wolf in half of the runs."""
    runs = first_pick(rabbits=[(3, 3)], wolves=[(3, 3)], trees=True)
    assert_chance((places(s, PREDATOR) == [(3, 3)] for s in runs), 0.5)


def test_reacting_first_breeding_needs_more_than_k_min_and_any_of_eight():
    def breeds(rations, **changes):
        runs = first_pick(wolves=[(3, 3), (4, 4)], rations=rations, litter=8, **changes)
        return {len(stocks(s, 1)) >= 9 for s in runs}

    # The first pick fills all eight cells, which only distinct tries can do every time.
    assert breeds(3) == breeds(2, breeding_stock="at_least_k_min") == {True}
    assert breeds(2) == {False}
    assert False in breeds(3, nests="independent") and False in breeds(3, partner_range="four")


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
        (np.full((50, 50), 0.5), "holds 0.5"),
        (np.full((50, 50), "tree"), "array of numbers"),
        (np.zeros(50, bool), "2-D"),
        ([[True], [True, False]], "different lengths"),
        ("wood", "'scattered', 'forest', or an array"),
    ],
)
def test_a_bad_landscape_is_refused(layout, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ppsim.Cover(layout=layout)


@pytest.mark.parametrize(
    ("rules", "founders", "trees", "expected"),
    [
        ("reconstructed", (0.25, 0.06), 0.1, (0.453, 0.356)),
        ("reconstructed", (0.25, 0.06), 0.2, (0.559, 0.242)),
        ("reconstructed", (0.4, 0), 0.1, (0.900, 0)),
        ("as_printed", (0.4, 0), 0.1, (0.849, 0)),
        ("reacts_first", (0.25, 0.06), 0.1, (0.493, 0.326)),
        ("reacts_first", (0.4, 0), 0.1, (0.902, 0)),
    ],
)
def test_cross_check_densities(rules, founders, trees, expected):
    model = ppsim.Cover(rules=rules, trees=trees, layout="scattered")
    runs = ppsim.sweep(
        model, {"initial_prey": founders[0], "initial_predators": founders[1]}, 16, 500, 1
    )
    found = runs[(runs.outcome == "coexistence") == bool(founders[1])][["prey", "predators"]]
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
    assert_like(
        ppsim.sweep(ppsim.Cover(rules=rules, layout=layout), {}, 100, 500, 1).outcome, of_400
    )


@pytest.mark.parametrize(
    ("setting", "of_400"),
    [
        (start(0.3, 0.3, 0.2), (6, 13, 381)),
        (start(0.3, 0.3, 0.2, "forest"), (67, 202, 131)),
        (start(0.1, 0.2, 0.1, "forest"), (6, 355, 39)),
        (start(0.1, 0.2, 0.1, "forest", size=20), (211, 123, 66)),
        (start(0.3, 0.5, 0.2), (249, 0, 151)),
    ],
)
def test_cross_check_final_states_of_reacts_first(setting, of_400):
    evidence = SOURCE.evidence(ppsim.Cover(rules="reacts_first"), SOURCE.scales["paper"], Runner(1))
    assert_like(final_states(evidence, setting).state, of_400)


def test_a_lone_rabbit_counts_as_empty_even_after_a_late_collapse():
    model = ppsim.Cover(rules="reacts_first", **start(0.1, 0.2, 0.1, "forest", size=12))
    runs = final_states(Evidence(model, SOURCE.scales["paper"], Runner(1)), {}, 300, 120)
    last = np.array([ppsim.replay(model, row).series.prey.iloc[-1] for row in runs.itertuples()])
    lone = (runs.outcome == "prey_only") & (np.rint(last * 144) == 1)
    assert runs.state.tolist() == runs.outcome.mask(lone, "empty").tolist()
    assert (lone & (runs.prey * 144 > 2)).any() and (lone & (runs.prey * 144 < 2)).any()


def assert_like(outcomes, of_400):
    for name, theirs in zip(("empty", "coexistence", "prey_only"), of_400, strict=True):
        ours = (outcomes == name).sum()
        assert fisher_exact([[ours, 100 - ours], [theirs, 400 - theirs]]).pvalue > 0.001
