"""The manual's Wolf Sheep: the same model as Mesa's example, and another than any rule."""

import functools

import numpy as np
import pytest

import ppsim
from benchmarks.wolf_sheep import from_the_manual, in_mesa, in_ppsim
from ppsim.explorer.session import Session

from .helpers import SIGMAS
from .notebook.test_findings import says

WolfSheep = from_the_manual()
CROWDED = {"size": 10, "initial_sheep": 60, "initial_wolves": 12, "regrowth": 4}
STEPS, LOOKS = 20, [1, 4, 6, 12, 20]


@functools.cache
def mesas_runs():
    return np.array([in_mesa(WolfSheep(**CROWDED), STEPS, seed)[LOOKS] for seed in range(400)])


def largest_gap(model):
    """In standard errors, over the sheep, the wolves and the grass, early and later in a run."""
    ours = np.array([in_ppsim(model, STEPS, seed)[LOOKS] for seed in range(1200)])
    variance = sum(side.var(axis=0, ddof=1) / len(side) for side in (ours, mesas_runs()))
    return np.max(np.abs(ours.mean(axis=0) - mesas_runs().mean(axis=0)) / np.sqrt(variance))


def test_it_agrees_with_mesas_example_and_other_rules_do_not():
    assert largest_gap(WolfSheep(**CROWDED)) < SIGMAS
    for old, new in [
        ("self.regrowth + 1", "self.regrowth"),
        ("delay + 1", "delay"),
        ("-1 if danger[other] else ", ""),
        ("min(food[other], 1)", "food[other]"),
        ("energy / family", "energy"),
    ]:
        assert largest_gap(from_the_manual(old, new)(**CROWDED)) > SIGMAS, old


def test_a_store_finds_its_runs_again_and_notices_an_edit(tmp_path, computed):
    arguments = {"grid": {"regrowth": [2, 9]}, "replicates": 2, "steps": 9, "seed": 1}
    sweep = functools.partial(ppsim.sweep, **arguments, store=tmp_path)
    first = sweep(WolfSheep(**CROWDED))
    assert sweep(from_the_manual()(**CROWDED)).equals(first) and len(computed) == 4
    edited = from_the_manual(".energy - 1", ".energy - 2")
    assert not sweep(edited(**CROWDED)).equals(first) and len(computed) == 8
    assert ppsim.replay(WolfSheep(), first.iloc[0]).outcome == first.outcome[0]


def test_the_live_view_plays_and_paints_it():
    session = Session(WolfSheep(size=9, initial_sheep=0, initial_wolves=0), seed=1)
    for brush, site in [("prey", (1, 1)), ("prey", (1, 1)), ("predator", (5, 5))]:
        session.paint([site], 1, brush)
    session.paint([(1, 1), (5, 5)], 0, "erase")
    assert session.recent(1)[0, :2].tolist() == [8, 4]
    with pytest.raises(AttributeError, match="several animals on a site"):
        _ = session.simulation.animals
    session.change({"wolf_birth": 1.0, "sheep_birth": 0.0})
    session.advance(1)
    assert session.recent(1)[0, :2].tolist() == [8, 8]


class OneToASite(ppsim.RuleModel):
    """The nearest rule: a move needs a site without the animal's kind, and so does a newborn."""

    neighbours = 4
    initial_prey, initial_predators = 0.1, 0.05
    wait: float = ppsim.field(0.0)
    counters = {"energy": float}

    def setup(m, world):
        for kin, site in world.turns(world.prey, world.predators):
            kin.energy[site] = world.random() * (10 if kin is world.prey else 26)
        for site in range(world.area):
            delay = world.integer(2) * world.integer(10)
            world.wait[site] = delay + 1 if delay else 0

    def rule(m, world):
        sheep, wolves = world.prey, world.predators
        for site in range(world.area):
            world.wait[site] = max(0, world.wait[site] - 1)
        for _, site in world.turns(sheep):
            free = [s for s in world.neighbours(site) if world.is_empty(s)]
            target = go(world, sheep, site, free, [s for s in free if world.wait[s] == 0])
            if world.wait[target] == 0:
                world.wait[target] = 11
                sheep.energy[target] += 5
            die_or_breed(world, sheep, target, 0.4)
        for _, site in world.turns(wolves):
            free = [s for s in world.neighbours(site) if s not in wolves]
            target = go(world, wolves, site, free, [s for s in free if s in sheep])
            if target in sheep:
                sheep.remove(target)
                wolves.energy[target] += 13
            die_or_breed(world, wolves, target, 0.2)


def go(world, kin, site, free, with_food):
    target = world.choice(with_food) if with_food else world.choice(free) if free else site
    kin.move(site, target)
    kin.energy[target] -= 1
    return target


def die_or_breed(world, kin, site, birth):
    nests = [s for s in world.neighbours(site) if s not in kin]
    if kin.energy[site] < 0:
        kin.remove(site)
    elif len(nests) > 0 and world.chance(birth):
        nest = world.choice(nests)
        kin.add(nest)
        kin.energy[site] /= 2
        kin.energy[nest] = kin.energy[site]


def test_one_animal_to_a_site_turns_the_outcome_round():
    crowding, single = (ppsim.sweep(kind(), {}, 20, 200, 1) for kind in (WolfSheep, OneToASite))
    assert set(crowding.outcome) == {"coexistence"}
    says("docs/rules.md", "both died out in {} of 20", (single.outcome == "empty").sum())


def test_the_two_agree_while_animals_are_too_few_to_meet():
    crowding = ppsim.sweep(WolfSheep(initial_sheep=50, initial_wolves=50), {}, 200, 2, 1)
    single = ppsim.sweep(OneToASite(initial_prey=0.005, initial_predators=0.005), {}, 200, 2, 1)
    for species in ("prey", "predators"):
        first, second = crowding[species], 100**2 * single[species]
        assert abs(first.mean() - second.mean()) < SIGMAS * np.hypot(first.sem(), second.sem())
