"""`setup`, which is called once before step 0, and `world.normal`, which it often uses."""

import pickle

import pytest
from scipy import stats

import ppsim
from ppsim.explorer.session import Session

from ..helpers import assert_mean
from .cells import both_ways, cell, counted, counting


class Herd(ppsim.RuleModel):
    size = 12
    initial_prey = initial_predators = 0.0
    founders: int = ppsim.parameter(30, low=0)
    spread: float = ppsim.parameter(0.1)
    height: float = ppsim.field(0.0)
    counters = {"speed": float}
    tallies = ["born", "clock"]
    observables = ("prey", "predators", "prey_speed")

    def setup(m, world):
        place(m, world)
        world.height[0] += world.area

    def rule(m, world):
        world.tally("clock", world.time)


def place(m, world):
    while len(world.prey) < m.founders:
        site = world.any_site()
        if world.is_empty(site):
            world.prey.add(site)
            world.prey.speed[site] = world.normal(1.0, m.spread)
            world.tally("born")


class PlainHerd(Herd):
    compiled = False


def idle(m, world):
    pass


def age_them(m, world):
    for site in world.predators.sites():
        world.predators.age[site] = 5 + world.integer(2)


@pytest.mark.parametrize("kind", [Herd, PlainHerd])
def test_row_0_shows_it_and_no_step_does(kind):
    series = ppsim.simulate(kind(spread=0.0), 2, seed=1).series
    assert series.prey.tolist() == [30 / 144] * 3 and series.prey_speed.tolist() == [1] * 3
    assert series.mean_height.tolist() == [1] * 3
    assert series.born.tolist()[1:] == [0, 0] and series.clock.tolist()[1:] == [0, 1]
    assert len(ppsim.simulate(kind(), 0, seed=1).animals) == 30


def test_it_follows_the_seed_compiled_or_not_also_on_a_crowded_lattice():
    size = {"size": 40, "founders": 1000}
    first, second, other = (
        ppsim.Simulation(kind(**size), seed).animals
        for kind, seed in [(Herd, 1), (PlainHerd, 1), (Herd, 2)]
    )
    assert first.equals(second) and not first.equals(other)


def test_a_parameter_that_only_its_helper_reads_can_be_swept_and_needs_a_restart():
    table = ppsim.sweep(Herd(), {"founders": [0, 72]}, steps=1, seed=1)
    assert table.prey.tolist() == [0, 0.5] and table.prey_last_seen.tolist() == [-1, 1]
    with pytest.raises(ValueError, match="founders cannot change in mid-run"):
        ppsim.Simulation(Herd()).update(founders=3)


def test_with_rule_takes_it_keeps_it_and_writes_it_as_code():
    model = ppsim.Hunting(size=10).with_rule(idle, compiled=False, setup=age_them)
    assert repr(model) == "Hunting(size=10).with_rule(idle, compiled=False, setup=age_them)"
    for each in (model, pickle.loads(pickle.dumps(model)), model.with_rule(idle, compiled=False)):
        predators = ppsim.Simulation(each, 1).animals.query("species == 'predators'")
        assert set(predators.age) == {5, 6} and set(predators.reserve) == {8}
    assert len(ppsim.Simulation(PlainHerd().with_rule(idle, compiled=False)).animals) == 30


def test_an_edit_to_it_or_to_what_it_reads_gives_new_stored_runs(tmp_path):
    names = cell("""
        COUNT = 1
        def setup(m, world):
            for site in range(COUNT):
                world.grass.add(site)
    """)

    def grass():
        model = ppsim.RuleModel(size=4).with_rule(idle, setup=names["setup"], observables=["grass"])
        return 16 * ppsim.sweep(model, steps=1, seed=1, store=tmp_path).grass[0]

    assert grass() == 1
    cell("COUNT = 2", names)
    assert grass() == 2
    cell("def setup(m, world):\n    pass", names)
    assert grass() == 0


@both_ways
def test_a_mistake_is_shown_at_its_line(compiled):
    names = cell("def begin(m, world):\n    world.prey.remove(world.area - 1)")
    model = ppsim.RuleModel(size=4, initial_prey=0).with_rule(idle, compiled, setup=names["begin"])
    with pytest.raises(ppsim.RuleError, match="in begin, line 2: this layer has nothing"):
        ppsim.Simulation(model)


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        ("def setup(m): pass\n    def rule(m, world): pass", r"as in def setup\(m, world\)"),
        ("def set_up(m, world): pass\n    def rule(m, world): pass", "Did you mean 'setup'"),
        ("def setup(m, world): pass", "its setup is never called"),
    ],
)
def test_a_setup_that_would_not_run_is_refused(body, problem):
    with pytest.raises((TypeError, ppsim.RuleError), match=problem):
        ppsim.simulate(cell(f"class Mine(ppsim.Hunting):\n    {body}")["Mine"](), 1)


def test_it_must_be_a_function_of_a_world():
    with pytest.raises(TypeError, match="setup must be a function"):
        ppsim.RuleModel().with_rule(idle, setup="corner")
    with pytest.raises(ValueError, match="Migration's rule has two arrays"):
        ppsim.Migration().with_rule(lambda m, a, b: None, setup=lambda m, a, b: None)


def test_painting_in_the_live_view_does_not_place_its_animals_again():
    def add_one(m, world):
        world.predators.add(world.choice([s for s in range(world.area) if world.is_empty(s)]))

    empty = ppsim.RuleModel(size=9, initial_prey=0, initial_predators=0)
    session = Session(empty.with_rule(idle, compiled=False, setup=add_one), seed=1)
    for column in range(3):
        session.paint([(0, column)], 0, "prey")
    assert session.simulation.animals.species.value_counts().to_dict() == {
        "prey": 3,
        "predators": 1,
    }
    assert session.snippet.startswith("# This will differ")


def test_an_animal_that_is_painted_before_the_first_step_is_set_up():
    model = ppsim.Hunting(size=9, initial_predators=0).with_rule(idle, False, setup=age_them)
    session = Session(model, seed=1)
    session.paint([(0, 0)], 0, "predator")
    assert session.simulation.animals.age.max() >= 5 and not session.snippet.startswith("#")


def test_normal_has_its_distribution():
    speeds = ppsim.Simulation(Herd(size=200, founders=20_000, spread=3.0), seed=1).animals.speed
    assert_mean(speeds, 1)
    assert_mean((speeds - 1) ** 2, 9)
    assert stats.kstest(speeds, stats.norm(1, 3).cdf).pvalue > 1e-4  # as rare as 4 standard errors


@both_ways
@pytest.mark.parametrize("arguments", ["0, -1", "math.nan, 1", "0, math.inf"])
def test_normal_refuses_what_has_no_distribution(compiled, arguments):
    names = cell(f"def step(m, world):\n    world.tally('x', world.normal({arguments}) > 0)")
    with pytest.raises(ppsim.RuleError, match="line 2: this needs a finite mean"):
        counted(counting(names, compiled))
