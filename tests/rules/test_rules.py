"""Rules of a user's own: the world that they see, their mistakes, and the rest of ppsim."""

import concurrent.futures
import multiprocessing
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

import ppsim
from ppsim import COVER, GRASS, PREDATOR, PREY
from ppsim.core.lattice import HEXAGONAL, MOORE, slide_rows
from ppsim.rules.space import neighbourhoods
from ppsim.sources.judging import flips
from tools.notebook_rules import notebook_rule

from ..explorer.test_explorer import ask
from ..helpers import assert_chance, assert_mean
from .cells import both_ways, cell

SMALL = ppsim.Hunting(size=6)


def wander(m, world):
    for site in world.shuffled(world.prey.sites()):
        target = world.neighbour(site)
        if world.is_empty(target):
            world.prey.move(site, target)
        elif world.chance(m.effectiveness / 10):
            world.prey.remove(site)


# As text, since pytest would rewrite its assertions.
USES_EVERYTHING = """
def uses_everything(m, world):
    prey, grass = world.prey, world.grass
    lone = [site for site in prey.sites()]  # numba once dropped assignments beside one
    assert len(lone) == len(prey) == 1 and world.area == world.rows * world.columns == 12
    site = lone[0]
    prey.load[site] += 5
    before = prey.sites()
    prey.move(site, world.neighbour(site, 1))
    assert before[0] == site and site not in prey and prey.load[site + 1] == 5 * (site - 3)
    assert world.is_empty(site) and not world.is_empty(site + 1)
    for layer in (grass, world.cover):
        layer.add(site)
        layer.add(site)
        assert (layer is grass) == (layer == grass) == (layer is not world.cover)
    wall = world.neighbours(0)[0]
    assert world.is_wall(wall) and not world.is_empty(wall) and wall not in grass
    assert world.neighbour(wall) == wall and world.is_empty(site)
    assert any([other in grass for other in world.neighbours(site + 1)])
    world.tally("steps_made", m.stride)
"""


@both_ways
def test_the_world(compiled):
    start = np.zeros((3, 4), int)
    start[1, 0] = PREY
    uses_everything = cell(USES_EVERYTHING)["uses_everything"]
    model = ppsim.RuleModel(initial_state=start, neighbours=4, walls=True)
    run = ppsim.simulate(
        model.with_rule(uses_everything, compiled, ["load"], ["steps_made"], stride=3), 2
    )
    assert run.snapshot[1].tolist() == [COVER | GRASS, COVER | GRASS, PREY, 0]
    assert run.series.steps_made.tolist()[1:] == [3, 3]


def draws(m, world):
    world.tally("heads", world.chance(0.3))
    world.tally("die", world.integer(6))
    world.tally("picked", world.pick() in world.prey)
    world.tally("first", world.shuffled((1, 0, 0))[2])
    world.tally("events", world.poisson(700.5))
    world.tally("right", world.neighbour(5) == 6)


def test_the_draws_have_their_chances():
    start = np.array([[PREY, PREDATOR, PREY | PREDATOR, PREDATOR], [0] * 4, [0] * 4])
    names = ["heads", "die", "picked", "first", "events", "right"]
    model = ppsim.RuleModel(initial_state=start, neighbours=6).with_rule(draws, tallies=names)
    found = ppsim.simulate(model, 20_000, 1).series[1:]
    for name, chance in {"heads": 0.3, "picked": 0.5, "first": 1 / 3, "right": 1 / 6}.items():
        assert_chance(found[name], chance)
    assert_mean(found.die, 2.5)
    assert_mean(found.events, 700.5)
    assert_mean((found.events - 700.5) ** 2, 700.5)


@pytest.mark.parametrize("shape", [(3, 3), (4, 7), (7, 4)])
@pytest.mark.parametrize("directions", [4, 6, 8])
def test_the_neighbours_are_the_kernels_and_walls_only_cut_them(shape, directions):
    area, sense = shape[0] * shape[1], int(directions == 6)

    def table(walls):
        case, offsets = neighbourhoods(shape, directions, walls, False)
        return np.minimum(
            np.arange(area)[:, None] + offsets[case[:-1, None] + np.arange(directions)], area
        )

    stored = slide_rows(np.arange(area).reshape(shape), -sense)
    for direction, step in enumerate(HEXAGONAL if sense else MOORE[:directions]):
        expected = slide_rows(np.roll(stored, -step, (0, 1)), sense)
        assert table(False)[:, direction].tolist() == expected.ravel().tolist()
    walled = table(True)
    for site, direction in zip(*np.nonzero(walled < area), strict=True):
        other = walled[site, direction]
        assert other == table(False)[site, direction] and site in walled[other]
        assert np.abs(np.subtract(divmod(site, shape[1]), divmod(other, shape[1]))).max() == 1
    assert (walled[shape[1] + 1] < area).all() and (walled[0] == area).any()


@both_ways
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("world.prey.move(world.prey.sites()[0], world.area)", "is a wall"),
        ("world.prey.move(world.prey.sites()[0], world.prey.sites()[1])", "is occupied"),
        ("world.prey.add(-1)", "out of range"),
        ("world.is_empty(world.area + 1)", "out of range"),
        ("world.prey.add(1.5)", "needs a whole number"),
        ("world.predators.age[world.prey.sites()[0]] = 1", "nothing at that site"),
        ("world.pray.add(1)", "pray"),
        ("x = m.mobilty", "mobilty"),
        ("world.tally('kils')", "Did you mean 'kills'"),
        ("m.litter = 3", "cannot be assigned"),
        ("x = np.zeros(3)[world.area]", "IndexError"),
        ("x = np.random.rand()", "a seed would not repeat this"),
        ("import random", "a seed would not repeat this"),
        ("from numpy import random", "a seed would not repeat this"),
        ("from numpy.random import rand", "a seed would not repeat this"),
        ("clear(world); world.pick()", "none is left"),
        ("while world.any_site() >= 0: pass", "looking for something that is not there"),
    ],
)
def test_a_mistake_is_named_at_its_line(line, message, compiled):
    names = cell(
        f"def helper(m, world):\n    y = 1\n    {line}\n"
        "def clear(world):\n    for kin in (world.prey, world.predators):\n"
        "        for site in kin.sites(): kin.remove(site)\n"
        "def step(m, world): helper(m, world)"
    )
    live = ppsim.Simulation(SMALL.replace(size=4).with_rule(cell("def f(m, w): 0")["f"]), 3)
    live.model = live.model.with_rule(names["step"], compiled)
    with pytest.raises(ppsim.RuleError, match=f"^in helper, line 3: .*{message}") as mistake:
        live.advance()
    assert str(mistake.value).endswith(line) and len(str(mistake.value)) < 300
    counts = [np.count_nonzero(live.snapshot() & flag) for flag in (PREY, PREDATOR)]
    assert [16 * x for x in live.model.with_rule(wander).observe(live.state)[:2]] == counts


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x = any(s in world.prey for s in world.neighbours(1))", "line 2.*square brackets"),
        ("for s in world.prey: pass", r"line 2.*its sites\(\)"),
        ("import math", "line 2.*move the import out"),
        ("if world.is_empty: world.prey.add(0)", "line 2.*is_empty must be called"),
        ("import os", "line 2.*compiled=False"),
        ("x = world.aera", "line 2.*Did you mean 'area'"),
        ("x = m.failed_attack == 'end_walk'", "line 2.*Did you mean 'ends_walk'"),
        ("step(m, world)", "calls itself"),
        ("return 3", "returns nothing"),
        ("world.predators.add(world.prey.sites()[0])", "one animal a site"),
    ],
)
def test_what_cannot_be_compiled_or_cannot_be(line, message):
    with pytest.raises(ppsim.RuleError, match=message):
        ppsim.simulate(SMALL.with_rule(cell(f"def step(m, world):\n    {line}")["step"]), 1, 1)


def test_what_is_no_rule_is_refused_at_once():
    for arguments, message in [
        (("step",), "must be a function"),
        ((lambda m, world, rng: None,), "must take 2 arguments"),
        ((wander, True, "age"), "list of names"),
        ((wander, True, ["move"]), "cannot be named 'move'"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            SMALL.with_rule(*arguments)
    with pytest.raises(TypeError, match="has no rule"):
        ppsim.simulate(ppsim.RuleModel(size=5), 1)


def test_an_edit_is_noticed_by_the_compiler_and_the_store(tmp_path, computed):
    names = cell(
        "A, B, C = 1, [10], np.array([100])\n"
        "def helper(): return 1000\n"
        "def step(m, world): world.tally('sum', A + B[0] + C[0] + helper())"
    )
    mine = SMALL.with_rule(names["step"], tallies=["sum"])

    def total(edit):
        cell(edit, names)
        return ppsim.sweep(mine, steps=2, seed=1, store=tmp_path)["sum"][0]

    edits = ["", "unrelated = 1", "A = 2", "B[0] = 20", "C[0] = 200", "def helper(): return 2000"]
    assert [total(edit) for edit in edits] == [1111, 1111, 1112, 1122, 1222, 2222]
    assert len(computed) == 5


def test_helpers_in_a_module_of_the_users_and_in_a_closure(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_helpers.py").write_text("LEVEL = 3\ndef level(times=2): return LEVEL * times")
    names = cell(
        "import my_helpers\ndef make(extra):\n"
        "    def step(m, world): world.tally('sum', my_helpers.level() + extra)\n    return step"
    )

    def total(extra):
        mine = SMALL.with_rule(names["make"](extra), tallies=["sum"])
        return ppsim.simulate(mine, 1, 1).series["sum"][1]

    assert [total(1), total(2)] == [7, 8]
    names["my_helpers"].LEVEL = 5
    assert total(2) == 12


class Wary(ppsim.Hunting):
    caution: float = ppsim.parameter(0.5, low=0, high=1)
    counters = ["scares"]
    revision = 7
    LEAST = 1

    def rule(m, world):
        for site in world.prey.sites():
            world.prey.scares[site] += world.chance(m.caution)
            if world.prey.scares[site] >= m.LEAST:
                world.prey.remove(site)


def test_a_subclass_with_a_parameter_a_counter_and_a_constant(monkeypatch):
    assert Wary.counters == ("reserve", "age", "scares") and Wary().own_rule == "Wary"
    table = ppsim.sweep(Wary(size=20), {"caution": [0, 1]}, 1, 1, 1)
    assert table.prey_deaths.tolist() == [0, 1]
    revision = Wary.revision
    monkeypatch.setattr(Wary, "LEAST", 2)
    assert Wary.revision != revision
    assert ppsim.simulate(Wary(size=20, caution=1), 2, 1).series.prey_deaths.tolist()[1:] == [0, 1]


def scare(m, world):
    for site in world.prey.sites():
        world.prey.fear[site] += m.fright
        world.tally("fears", world.prey.fear[site])


def test_a_second_rule_keeps_what_the_first_added():
    def fears(model):
        series = ppsim.simulate(model, 2, 1).series
        return series.fears[2] / (series.prey[2] * 36)

    first = SMALL.with_rule(scare, False, iter(["fear"]), iter(["fears"]), fright=np.int64(2))
    assert first == SMALL.with_rule(scare, False, ["fear"], ["fears"], fright=2)
    assert fears(first.with_rule(scare, False)) == pytest.approx(4)
    assert fears(first.replace(fright=3).with_rule(scare, False)) == pytest.approx(6)
    assert fears(first.replace(fright=3).with_rule(scare, False, fright=5)) == pytest.approx(10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tallies": ["prey"]}, "a tally cannot be named 'prey'"),
        ({"tallies": ["grass"]}, "a tally cannot be named 'grass'"),
        ({"tallies": ["prey_births"]}, "a tally cannot be named 'prey_births'"),
        ({"counters": None}, "must be a list of names"),
        ({"counters": "fear"}, "must be a list of names"),
        ({"name": 3}, "name=3 must be some text"),
        ({"name": ""}, "must be some text"),
    ],
)
def test_what_with_rule_cannot_use_is_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        SMALL.with_rule(wander, **arguments)


def test_a_class_that_calls_its_own_rule_is_left_alone():
    class Older(ppsim.Hunting):
        def rule(self, state):
            self.paint(state, np.eye(self.size, dtype=bool), ppsim.EMPTY)

        def advance(self, state, rng, rows):
            super().advance(state, rng, rows)
            self.rule(state)

    assert not ppsim.simulate(Older(size=9), 3, 1).snapshot.diagonal().any()


@pytest.mark.parametrize("kind", [ppsim.Hunting, ppsim.Cover, ppsim.Martini, ppsim.Refuge])
def test_a_rule_keeps_the_start_and_can_be_painted_and_restarted(kind):
    def nothing(m, world):
        pass

    model = kind(size=9, initial_prey=0.3)
    live = ppsim.Simulation(model.with_rule(nothing, compiled=False), 1)
    original = ppsim.Simulation(model, 1)
    for brush in model.brushes:
        assert np.array_equal(live.snapshot(), original.snapshot())
        where = np.random.default_rng(len(brush)).random((9, 9)) < 0.3
        live.paint(where, brush)
        original.paint(where, brush)
        assert live.advance()[0, :2].tolist() == original.observe()[:2].tolist()
    again = ppsim.simulate(live.model.replace(initial_state=live.snapshot()), 1)
    assert np.array_equal(again.snapshot, original.snapshot())


def test_it_is_swept_stored_replayed_pickled_and_drawn(tmp_path):
    mine = SMALL.with_rule(wander, name="wandering")
    table = ppsim.sweep(mine, {"effectiveness": [0.2, 1]}, 2, 9, 1, store=tmp_path)
    row = ppsim.read_store(tmp_path, mine).iloc[-1]
    assert ppsim.replay(mine, row).second_half.prey.mean() == pytest.approx(table.prey[3])
    assert set(table.own_rule) == {"wandering"} and pickle.loads(pickle.dumps(mine)) == mine
    stepwise = ppsim.Simulation(mine, 1)
    rows = np.vstack([stepwise.advance() for _ in range(9)])
    np.testing.assert_array_equal(rows, ppsim.simulate(mine, 9, 1).series[1:])
    assert ppsim.animate(mine, tmp_path / "run.gif", 2, 1).stat().st_size
    view = ppsim.explore(mine, seed=1)
    assert not ask(view, ["paint", [[2, 2]], 1, "prey"], ["step", 3])["problem"]
    assert "does not read" in ask(view, ["change", {"litter": 1}])["problem"]
    names = {"wander": wander}
    exec(view.snippet, names)
    assert np.array_equal(names["run"].snapshot, view.snapshot)


@pytest.mark.slow
def test_it_runs_in_other_processes():
    from distributed import Client

    names = cell(
        "K = 2\ndef half(n): return n // K\ndef step(m, w): w.tally('n', half(w.any_site()))"
    )
    in_a_cell = SMALL.with_rule(names["step"], tallies=["n"])
    with Client(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
        body = "class Own(ppsim.Cover):\n    tallies = ['n']\n    rule = step"
        for model in (in_a_cell, cell(body, names)["Own"](size=6)):
            assert ppsim.sweep(model, {}, 3, 5, 1, executor=client).equals(
                ppsim.sweep(model, {}, 3, 5, 1)
            )
    mine = SMALL.with_rule(wander)
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert ppsim.sweep(mine, {}, 3, 5, 1, executor=pool).equals(ppsim.sweep(mine, {}, 3, 5, 1))


def waits(m, world):
    """It ends only if Python runs in the meantime."""
    world.grass.add(0)
    while 0 not in world.cover:
        world.integer(2)


def test_it_releases_the_gil_and_keeps_no_memory():
    empty = ppsim.RuleModel(size=300, initial_prey=0)
    live = ppsim.Simulation(empty.with_rule(waits), 1)

    def release():
        while not live.state.flags[0] & GRASS:
            pass
        live.state.flags[0] |= COVER

    (thread := threading.Thread(target=release, daemon=True)).start()
    live.advance()
    assert live.snapshot()[0, 0] & COVER
    thread.join()

    live = ppsim.Simulation(ppsim.Refuge(size=9).with_rule(notebook_rule("refuge")), 1)
    live.advance()
    _nrt_python.memsys_enable_stats()
    live.advance(50)
    counted = rtsys.get_allocation_stats()
    _nrt_python.memsys_disable_stats()
    assert counted.alloc == counted.free > 50


def test_a_switch_that_the_rule_does_not_read_does_not_seem_to_act():
    mine = SMALL.with_rule(wander)
    assert {"failed_attack", "rules", "litter"} <= set(mine.overridden) and not flips(mine)
    with pytest.raises(ValueError, match="varies litter.*your rule does not read it"):
        ppsim.sweep(mine, {"litter": [1, 2]}, 1, 9, 1)
    with pytest.warns(UserWarning, match="does not read m.caution"):
        SMALL.with_rule(wander, caution=0.5)
    reads_two = SMALL.with_rule(notebook_rule("hunting"))
    assert set(reads_two.overridden) == {"age_unit"} and len(flips(reads_two)) == 3


def test_it_is_judged_as_the_users_own_and_only_on_what_it_gives():
    walk = ppsim.Hunting().with_rule(notebook_rule("start_here", function="straight_walk"))
    table = ppsim.judge([ppsim.Hunting(), walk], claims="H3 H17").table.set_index(
        ["claim", "rules"]
    )
    assert table.fitted["H3"].to_dict() == {"reconstructed": True, "your rule straight_walk": False}
    assert "predators 0.17" in table.measured["H3", "your rule straight_walk"]
    row = table.loc["H17", "your rule straight_walk"]
    assert row.verdict == "inconclusive" and 'world.tally("kills")' in row.measured


@pytest.mark.slow
def test_a_module_can_sweep_its_rule_while_it_is_imported(tmp_path):
    (tmp_path / "study.py").write_text(
        "import ppsim\ndef step(m, world): world.pick()\n"
        "ppsim.sweep(ppsim.Hunting(size=5).with_rule(step), steps=1, seed=1)"
    )
    subprocess.run([sys.executable, "-c", "import study"], cwd=tmp_path, check=True, timeout=300)
