"""Martini's rules, one at a time, and the values of the author's program."""

import numpy as np
import pytest

import ppsim
from ppsim import PREDATOR, PREY

from ..helpers import SIGMAS, after_one_step, assert_chance, places
from .reference.scalar_martini import ScalarMartini

STILL = ppsim.Martini(
    size=7, initial_prey=0, initial_predators=0, prey_birth=0, predator_birth=0, predator_death=0
)


def step_from(prey=(), predators=(), **changes):
    """Sites are given as in a snapshot, where odd rows lie half a site to the right."""
    model = STILL.replace(**changes)

    def arrange(state):
        for flag, sites in [(PREY, prey), (PREDATOR, predators)]:
            where = np.zeros((7, 7), bool)
            for site in sites:
                where[site] = True
            model.paint(state, where, flag)

    return after_one_step(model, arrange, trials=800)


@pytest.mark.parametrize(
    ("lattice", "site", "neighbours"),
    [
        ("hexagonal", (3, 3), {(3, 2), (3, 4), (2, 3), (2, 4), (4, 3), (4, 4)}),
        ("hexagonal", (2, 0), {(2, 6), (2, 1), (1, 6), (1, 0), (3, 6), (3, 0)}),
        ("square", (0, 0), {(6, 6), (6, 0), (6, 1), (0, 6), (0, 1), (1, 6), (1, 0), (1, 1)}),
    ],
)
def test_a_prey_seeds_one_neighbour(lattice, site, neighbours):
    born = [
        set(places(s, PREY)) - {site} for s in step_from([site], lattice=lattice, prey_birth=0.6)
    ]
    assert set().union(*born) == neighbours and max(map(len, born)) == 1
    for neighbour in neighbours:
        assert_chance((neighbour in each for each in born), 0.6 / len(neighbours))


@pytest.mark.parametrize(
    ("predators", "adjacent", "all_pairs"),
    [
        ([(3, 2)], 0, 0),
        ([(3, 2), (2, 3)], 1, 1),
        ([(3, 2), (3, 4)], 0, 1),
        ([(3, 2), (2, 3), (2, 4)], 2, 3),
        ([(3, 2), (3, 4), (2, 3), (2, 4), (4, 3), (4, 4)], 6, 15),
    ],
)
def test_each_pair_of_predators_has_its_chance(predators, adjacent, all_pairs):
    for pairs, q in [("adjacent", adjacent), ("all", all_pairs)]:
        runs = step_from([(3, 3)], predators, predator_birth=0.2, pairs=pairs)
        assert_chance((s.snapshot()[3, 3] == PREDATOR for s in runs), 1 - 0.8**q)


@pytest.mark.parametrize(("dead_prey", "chance"), [("removed", 0.3), ("restored", 0)])
def test_deaths(dead_prey, chance):
    runs = step_from([(1, 1)], [(4, 4)], prey_death=0.3, predator_death=0.6, dead_prey=dead_prey)
    assert_chance((not places(s, PREY) for s in runs), chance)
    assert_chance((not places(s, PREDATOR) for s in runs), 0.6)


def test_the_newborn_take_no_part_in_their_first_step():
    assert all(len(places(s, PREY)) == 1 for s in step_from([(3, 3)], prey_birth=1, prey_death=1))
    runs = step_from([(3, 3)], [(3, 2), (2, 3)], predator_birth=1, predator_death=1)
    assert all(places(s, PREDATOR) == [(3, 3)] for s in runs)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (0.353, 0.250)),
        ({"prey_death": 0.05}, (0.353, 0.250)),
        ({"prey_birth": 0.9}, (0.292, 0.303)),
        ({"lattice": "square", "size": 201}, (0.169, 0.220)),
        ({"rules": "as_printed", "initial_prey": 0.3, "initial_predators": 0.3}, (0.456, 0.281)),
    ],
)
def test_cross_check(changes, expected):
    runs = ppsim.sweep(ppsim.Martini(**{"rules": "reconstructed"} | changes), {}, 8, 700, 1)
    found = runs[runs.outcome == "coexistence"][["prey", "predators"]]
    error = found.std() * np.sqrt(1 / len(found) + 1 / 3)  # theirs are means of three or four runs
    assert (abs(found.mean() - list(expected)) < SIGMAS * error + 0.0005).all()


@pytest.mark.parametrize("lattice", ["hexagonal", "square"])
@pytest.mark.parametrize("pairs", ["adjacent", "all"])
def test_the_vectorised_kernel_gives_the_scalar_ones_numbers(lattice, pairs):
    rng = np.random.default_rng(0)
    names = ["prey_birth", "prey_death", "predator_birth", "predator_death"]
    for seed in range(60):
        rates = {name: rng.choice([0, 1, *rng.random(4) ** 2]) for name in names}
        start = {
            "size": rng.choice([3, 4, 17, 40, 131]),
            "initial_prey": 0.4,
            "initial_predators": 0.3,
        }
        ours, theirs = (
            ppsim.simulate(kind(lattice=lattice, pairs=pairs, **rates, **start), 8, seed)
            for kind in (ppsim.Martini, ScalarMartini)
        )
        assert ours.series.equals(theirs.series) and np.array_equal(ours.snapshot, theirs.snapshot)
