"""`world.distance` and `world.within`, against a search that knows only `world.neighbours`."""

import numpy as np
import pytest

import ppsim

from .cells import both_ways, cell, counted, counting

SHAPES = [(3, 3), (4, 4), (7, 7), (8, 8), (3, 11), (10, 3), (5, 8), (12, 9)]


def survey(m, world):
    """Count the answers that differ from those of a breadth-first search from each site."""
    for site in range(world.area):
        steps, queue = np.full(world.area, -1), [site]
        steps[site] = 0
        for place in range(world.area):
            for other in world.neighbours(queue[place]):
                if not world.is_wall(other) and steps[other] < 0:
                    steps[other] = steps[queue[place]] + 1
                    queue.append(other)
        for other in range(world.area):
            world.tally("wrong", world.distance(site, other) != steps[other])
        for reach in (0, 1, 2, 3, 5, 10**12):
            near = np.flatnonzero((steps > 0) & (steps <= reach))
            world.tally("wrong", not np.array_equal(np.sort(world.within(site, reach)), near))
            world.tally("listed", len(near))


@both_ways
@pytest.mark.parametrize("neighbours", [4, 6, 8])
@pytest.mark.parametrize("walls", [False, True])
def test_they_count_steps_between_neighbours(compiled, neighbours, walls):
    for rows, columns in SHAPES:
        lattice = ppsim.RuleModel(size=rows, columns=columns, neighbours=neighbours, walls=walls)
        model = lattice.with_rule(survey, compiled, tallies=["wrong", "listed"])
        last = ppsim.simulate(model, 1, seed=1).series.iloc[-1]
        assert last.wrong == 0 and last.listed > rows * columns * (rows * columns - 1), model


def count_near(m, world):
    world.tally("near", len(world.within(0, 3)))


@pytest.mark.parametrize(
    ("model", "count"),
    [
        (ppsim.Hunting(size=20), 15),
        (ppsim.Cover(size=20), 48),
        (ppsim.Martini(size=20), 36),
        (ppsim.LotkaVolterra(size=20), 24),
    ],
)
def test_a_built_in_model_has_its_own_neighbours(model, count):
    mine = model.with_rule(count_near, compiled=False, tallies=["near"])
    assert ppsim.simulate(mine, 1, seed=1).series.near[1] == count


@both_ways
@pytest.mark.parametrize(
    ("call", "problem"),
    [
        ("world.distance(0, world.neighbour(0, 0))", "that site is a wall"),
        ("len(world.within(world.neighbour(0, 0), 1))", "that site is a wall"),
        ("world.distance(-1, 0)", "out of range"),
        ("len(world.within(0, -1))", "cannot be negative"),
        ("len(world.within(0, 1.5))", "needs a whole number, and has a fraction"),
    ],
)
def test_what_has_no_distance_is_refused(compiled, call, problem):
    names = cell(f"def step(m, world):\n    world.tally('x', {call})")
    with pytest.raises(ppsim.RuleError, match=f"line 2: .*{problem}"):
        counted(counting(names, compiled).replace(walls=True))
