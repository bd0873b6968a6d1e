"""What the notebooks work out or explain, against simulations that share none of that reasoning."""

import random

import nbformat
import numpy as np
import pytest

import ppsim

from ..helpers import ROOT, SIGMAS, assert_mean
from .prose import stated


def most_young(k, f, nb):
    cells = nbformat.read(ROOT / "notebooks" / "hunting.ipynb", 4).cells
    (cell,) = (cell for cell in cells if "ceiling" in cell.metadata.get("tags", []))
    exec(cell.source.partition("\n\n\n")[0], names := {"np": np})  # without its figure
    return names["most_young"](k, f, nb)


def lucky_life(k, f, nb, dice):
    """One predator among eight prey, event by event. Returns its young, and its age at death."""
    reserve, age, young, clock = f - 1, 1, 0, 0.0
    while True:
        clock += dice.expovariate(9)  # it and the eight prey are each picked once a step
        while clock > 1:
            reserve, age, clock = max(0, reserve - 1), age + 1, clock - 1
        if dice.randrange(9):  # a prey, which draws one of eight directions
            meets = dice.randrange(8) == 0
        elif dice.random() < 1 - reserve / f:
            return young, age
        else:
            meets = True
            young += len({dice.randrange(8) for _ in range(nb)}) if age >= f else 0
        if meets and dice.random() < k:
            reserve = f


def lives(k, f=8, nb=4, count=30_000):
    dice = random.Random(1)
    return np.array([lucky_life(k, f, nb, dice) for _ in range(count)]).T


@pytest.mark.parametrize(
    ("k", "f", "nb"), [(0.05, 8, 4), (0.1, 8, 4), (0.2, 8, 4), (0.1, 12, 2), (0.3, 1, 4)]
)
def test_the_ceiling_is_the_mean_of_single_lives(k, f, nb):
    young, _ = lives(k, f, nb)
    assert_mean(young, most_young(k, f, nb))


def test_few_newborns_reach_maturity_unfed():
    _, ages = lives(0)
    ((percent, rounding),) = stated("hunting", "only {}% get there unfed")
    mature = 100 * (ages >= 8)
    assert abs(mature.mean() - percent) <= rounding + SIGMAS * mature.std() / np.sqrt(len(mature))


def test_the_printed_rules_lose_their_predators_at_any_mobility():
    model = ppsim.Hunting(rules="as_printed", effectiveness=0.1, size=50, initial_prey=0.6)
    runs = ppsim.sweep(model, {"mobility": [1, 15, 1000]}, 4, 200, 1)
    assert most_young(0.1, 8, 4) < 1 and (runs.outcome == "prey_only").all()


@pytest.mark.parametrize(
    ("change", "best"),
    [
        ({"failed_attack": "spends_draw"}, [0.3, 0.15]),
        ({"prey_meets_predator": "always_eaten"}, [0.5] * 2),
    ],
)
def test_it_is_the_hunt_that_goes_on_which_removes_the_levelling_off(change, best):
    stated("hunting", "Our first change lifts that limit")
    grid = {"mobility": [15, 30], "effectiveness": [0.15, 0.3, 0.5, 0.8]}
    runs = ppsim.sweep(ppsim.Hunting(rules="as_printed", **change), grid, 2, 500, 2)
    assert runs.pivot_table("predators", "effectiveness", "mobility").idxmax().tolist() == best


@pytest.mark.parametrize("k", [0.005, 0.05])
def test_a_sweeps_means_give_the_share_of_meals_that_walked_in(k):
    """The notebook multiplies means over time. Here the meals are counted, step by step."""
    model = ppsim.Hunting(mobility=30, effectiveness=k)
    row = ppsim.sweep(model, {}, 1, 600, 1).iloc[0]
    from_means = 1 - row.hunting_success * 30 * row.predators / (row.prey_deaths * row.prey)
    series = ppsim.replay(model, row).series
    before, late = series.shift().loc[301:], series.loc[301:]
    kills, meals = late.hunting_success * 30 * before.predators, late.prey_deaths * before.prey
    assert from_means == pytest.approx(1 - kills.sum() / meals.sum(), abs=0.005)  # as it is shown


def test_predators_that_never_kill_last_for_long_only_on_our_departure():
    model = ppsim.Hunting(mobility=30, effectiveness=0, reserve=12)
    runs = ppsim.sweep(
        model, {"prey_meets_predator": ["always_eaten", "eaten_with_k"]}, 1, 10_000, 2
    )
    assert runs.outcome.tolist() == ["coexistence", "prey_only"] and runs.hunting_success[0] == 0


def test_covers_rabbits_alone_alternate_from_step_to_step():
    model = ppsim.Cover(
        rules="reacts_first", initial_prey=0.4, initial_predators=0, trees=0.1, layout="scattered"
    )
    rabbits = ppsim.simulate(model, 4000, 1).series.prey[500:]
    stated("cover", "a slight alternation between one step and the next")
    assert round(1 / ppsim.analysis.power_spectrum(rabbits, 32).idxmax()) == 2
