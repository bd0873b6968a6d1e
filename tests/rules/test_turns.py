"""`world.turns`: one turn for each animal, wherever it has got to."""

import numpy as np
import pytest

import ppsim

from ..helpers import assert_chance
from .cells import both_ways, cell, counted, counting


def jostle(m, world):
    """Animals move, push, kill and breed, onto sites whose turn may be still to come."""
    for kin in (world.prey, world.predators):
        for site in kin.sites():
            kin.had[site], kin.is_old[site] = 0, 1
    for kin, site in world.turns(world.prey, world.predators):
        kin.had[site] += 1
        world.tally("turns")
        other, target = world.neighbour(site), world.any_site()
        for layer in (world.prey, world.predators):
            if other in layer and world.chance(0.3):
                world.tally("missed", layer.is_old[other] - layer.had[other])
                layer.remove(other)
                if world.chance(0.7):
                    layer.add(other)
            elif other in layer and target not in layer:
                layer.move(other, target)
        if target not in kin:
            kin.move(site, target)
            kin.add(site)


def crowd(compiled):
    return ppsim.RuleModel(size=7, columns=9).with_rule(
        jostle, compiled, ["had", "is_old"], ["turns", "missed"]
    )


@both_ways
def test_each_survivor_has_one_turn_and_the_dead_and_the_newborn_have_none(compiled):
    live = ppsim.Simulation(crowd(compiled), seed=1)
    all_missed = 0
    for _ in range(12):
        before = len(live.animals)
        *_, turns, missed = live.advance()[0]
        animals = live.animals
        assert animals.had.equals(animals.is_old) and set(animals.had) == {0, 1}
        assert turns == before - missed
        all_missed += missed
        live.paint(np.random.default_rng(live.step).random((7, 9)) < 0.3, "erase")
    assert all_missed > 12


def test_it_is_the_same_compiled_and_however_the_steps_are_divided():
    first, second = (ppsim.simulate(crowd(compiled), 30, seed=2) for compiled in (True, False))
    assert first.series.equals(second.series) and first.animals.equals(second.animals)
    live = ppsim.Simulation(crowd(True), seed=2)
    assert np.array_equal([live.advance()[0] for _ in range(30)], first.series[1:])


@both_ways
def test_every_order_is_as_likely_also_on_a_shared_site(compiled):
    names = cell("""
        def step(m, world):
            order = 0
            for kin, site in world.turns(world.predators, world.prey, world.prey):
                order = 10 * order + (3 if kin is world.predators else 1 + site)
            world.tally("x", order)
    """)
    start = np.zeros((3, 3), int)
    start[0, :2] = ppsim.PREY + ppsim.PREDATOR, ppsim.PREY
    orders = counted(counting(names, compiled).replace(initial_state=start), 3000)
    assert set(orders) == {123, 132, 213, 231, 312, 321}
    for order in set(orders):
        assert_chance([each == order for each in orders], 1 / 6)


@both_ways
def test_the_animals_are_those_at_the_call_and_turns_may_be_nested_or_left(compiled):
    names = cell("""
        def shift(world, kin):
            for _, site in world.turns(kin):
                kin.move(site, site + 1)

        def step(m, world):
            world.grass.add(0)
            world.grass.add(12)
            turns = world.turns(world.grass)
            world.grass.add(24)
            for kin, site in turns:
                world.tally("x", 100 + site % 12)
                shift(world, kin)
            for kin, site in world.turns(world.grass):
                world.tally("x", 1000)
                break
            for kin, site in world.turns(world.cover):
                world.tally("x", 10000)
    """)
    assert counted(counting(names, compiled)) == [1201]


def test_for_one_layer_that_nothing_disturbs_it_is_a_shuffle_of_the_sites():
    runs = []
    for loop in (
        "_, site in world.turns(world.prey)",
        "site in world.shuffled(world.prey.sites())",
    ):
        names = cell(f"""
            def step(m, world):
                for {loop}:
                    if world.is_empty(target := world.neighbour(site)):
                        world.prey.move(site, target)
        """)
        runs.append(ppsim.simulate(counting(names, compiled=False), 5, seed=1).snapshot)
    assert np.array_equal(*runs)


@both_ways
@pytest.mark.parametrize("given", ["", "world.prey.sites()", "[world.prey]", "world.prey, 1"])
def test_it_takes_only_layers(compiled, given):
    names = cell(f"""
        def step(m, world):
            for kin, site in world.turns({given}):
                world.tally("x")
    """)
    with pytest.raises(ppsim.RuleError, match="line 2: this needs one layer or several"):
        counted(counting(names, compiled))


@both_ways
@pytest.mark.parametrize("use", ["world.neighbour(site)", "world.prey.age[site] += 1"])
def test_a_forgotten_kin_is_named(compiled, use):
    names = cell(f"""
        def step(m, world):
            for site in world.turns(world.prey):
                {use}
    """)
    with pytest.raises(ppsim.RuleError, match="for kin, site in"):
        counted(counting(names, compiled))


@both_ways
@pytest.mark.parametrize("test", ["kin == 'prey'", "kin != ppsim.PREY"])
def test_a_layer_is_no_name_or_flag(compiled, test):
    names = cell(f"""
        def step(m, world):
            for kin, site in world.turns(world.prey):
                world.tally("x", {test})
    """)
    with pytest.raises(ppsim.RuleError, match="line 3: .*Write: kin is world.prey"):
        counted(counting(names, compiled))


def test_a_helper_may_begin_to_use_it_in_mid_run():
    names = cell("""
        def helper(world):
            pass

        def step(m, world):
            helper(world)
    """)
    live = ppsim.Simulation(counting(names, compiled=False), seed=1)
    live.advance()
    cell("def helper(world):\n for _ in world.turns(world.prey): world.tally('x')", names)
    assert live.advance()[0, -1] == (live.animals.species == "prey").sum() > 0


def test_a_call_that_the_world_could_not_foresee_is_refused():
    names = cell("""
        class Mover:
            def go(self, world):
                return world.turns(world.prey)

        def step(m, world):
            Mover().go(world)
    """)
    with pytest.raises(ppsim.RuleError, match="write world.turns in the rule itself"):
        counted(counting(names, compiled=False))
