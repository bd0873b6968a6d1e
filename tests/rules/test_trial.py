"""The short run, compiled and as Python, that each newly compiled rule gets."""

import datetime
import sys
import threading
import time

import numpy as np
import pytest

import ppsim
from ppsim.rules import trial
from ppsim.rules.copies import Arrays, PythonCopy
from ppsim.rules.on_lattice import RuledLattice

from ..explorer.test_explorer import ask
from .cells import cell, counted, counting

#: It is 1 in Python and 0 compiled. Nothing but the trial sees that.
DIFFERS = "int(round(2.675 + world.integer(1), 2) < 2.675)"


def in_third_step(line):
    return cell(f"""
        def step(m, world):
            site = world.prey.sites()[0]
            world.prey.age[site] += 1
            if world.prey.age[site] == 3:
                {line}
    """)


@pytest.mark.parametrize(
    ("line", "what"),
    [
        (f"world.grass.add({DIFFERS})", "differ in the sites of the grass"),
        (f"world.prey.age[site] += {DIFFERS}", "differ in the counter prey.age"),
        (f"world.tally('x', {DIFFERS})", "differ in the tally 'x'"),
        (f"for _ in range({DIFFERS}): world.random()", "differ in the number of random draws"),
        (f"x = 1 // (1 - {DIFFERS})", r"only Python stops \(ZeroDivisionError"),
    ],
)
def test_a_difference_is_refused_and_named_with_its_step(line, what):
    with pytest.raises(ppsim.RuleError, match=f"In step 3 of a trial .*{what}.*compiled=False"):
        counted(counting(in_third_step(line)))


def test_the_last_step_is_compared_however_slow_the_machine_is(monkeypatch):
    usual = RuledLattice._trial_values
    slow = lambda *arguments: time.sleep(0.025) or usual(*arguments)  # noqa: E731
    monkeypatch.setattr(RuledLattice, "_trial_values", slow)
    model = counting(cell(f"def step(m, world): world.tally('x', world.time // 19 * {DIFFERS})"))
    for _ in range(2):
        with pytest.raises(ppsim.RuleError, match="In step 20 .*the tally 'x'"):
            counted(model)


def test_patches_are_compared_up_to_rounding():
    names = cell("""
        TIE = 1.0
        def step(m, prey, predators):
            for i, j in np.ndindex(prey.shape):
                prey[i, j] = (prey[i, j] + 1.1) ** 7 / (prey[i, j] + 1.2) ** 6 * 999 % 1  # chaos
                predators[i, j] += round(TIE + len(prey) // 99, 2) < TIE
    """)
    model = ppsim.Migration(rows=40, columns=3).with_rule(names["step"])
    ppsim.simulate(model, 1)
    names["TIE"] = 2.675
    with pytest.raises(ppsim.RuleError, match="In step 1 .*the numbers of predators"):
        ppsim.simulate(model, 1)


def test_a_library_can_import_while_the_copy_runs():
    """NumPy's `mean` does so, at its first call in a process."""
    copy = PythonCopy(Arrays()).of(cell("def f(when): return when.strftime('%Y')")["f"])
    assert copy(datetime.date(2000, 1, 1)) == "2000"  # this imports `time` at each call


def test_it_changes_no_result_and_repeats_no_print(capsys):
    names = cell("""
        def step(m, world):
            site = world.pick()
            print("picked", site)
            world.tally('x', site)
    """)
    expected = counted(counting(names, False, 30), 3)
    printed = capsys.readouterr().out
    assert counted(counting(names, True, 30), 3) == expected
    assert capsys.readouterr().out == printed and printed.count("picked") == 3


def test_other_threads_print_meanwhile(capsys):
    other = threading.Thread(target=print, args=["kept"])
    with trial.silencing():
        print("dropped")
        other.start()
        other.join()
    assert capsys.readouterr().out == "kept\n"


def test_a_large_lattice_is_tried_on_a_piece_that_has_its_animals():
    start = np.zeros((1000, 1000), np.uint8)
    start[990, 3] = ppsim.PREY
    names = cell(f"""
        def step(m, world):
            assert m.size == world.rows
            for site in world.prey.sites():
                world.tally('x', {DIFFERS})
    """)
    model = ppsim.RuleModel(initial_state=start).with_rule(names["step"], tallies=["x"])
    with pytest.raises(ppsim.RuleError, match="In step 1 .*the tally 'x'"):
        counted(model)
    piece = model._trial_start(ppsim.Simulation(model, 1).state, trial.SIDES[0])[0]
    assert (piece.rows, piece.columns) == (16, 16)


def test_a_rule_that_needs_its_whole_lattice_is_tried_on_it():
    names = cell(f"""
        MAP = np.ones((40, 40), int)
        def step(m, world):
            world.tally('x', MAP.reshape(world.area)[0] * {DIFFERS})
    """)
    with pytest.raises(ppsim.RuleError, match="In step 1 .*the tally 'x'"):
        counted(counting(names, size=40))


def test_python_that_would_never_end_is_ended_without_an_alarm():
    names = cell("def step(m, world):\n    while world.rows < 30: pass\n    world.tally('x')")
    debugger = sys.gettrace()
    assert counted(counting(names, size=30)) == [1] and sys.gettrace() is debugger


def test_the_live_view_shows_the_refusal_until_the_rule_is_mended():
    names = cell(f"def amount(world): return 3 * {DIFFERS}")
    cell("def step(m, world): world.tally('x', amount(world))", names)
    view = ppsim.explore(counting(names), seed=1)
    assert "the tally 'x'" in ask(view, ["step", 1])["problem"]
    cell("def amount(world): return 3", names)
    assert not ask(view, ["step", 1])["problem"]


@pytest.mark.parametrize(
    ("line", "what"),
    [
        (f"world.height[5] += 1e-6 * {DIFFERS}", "the field height"),
        (f"world.prey.energy[site] += 1e-6 * {DIFFERS}", "the counter prey.energy"),
    ],
)
def test_it_compares_fields_and_fractions_on_a_piece_and_keeps_the_time(line, what):
    step = cell(f"""
        def step(m, world):
            site = world.prey.sites()[0]
            world.height[site] /= 2
            if world.time == 2:
                {line}
    """)["step"]
    height = ppsim.field(np.random.default_rng(1).random((40, 50)))
    model = ppsim.RuleModel().with_rule(step, counters={"energy": float}, height=height)
    with pytest.raises(ppsim.RuleError, match=f"In step 3 of a trial .*differ in {what}"):
        ppsim.simulate(model, 1, 1)


def test_a_float32_map_raises_no_alarm():
    text = "RAIN = np.full(3, 0.1, np.float32)\ndef step(m, world): world.height[0] += RAIN[0]"
    model = ppsim.RuleModel(size=3).with_rule(cell(text)["step"], height=ppsim.field(1))
    assert ppsim.simulate(model, 1, 1).fields["height"][0, 0] == 1.1


def test_a_sweeps_trial_is_of_its_first_run_whichever_thread_is_quickest():
    names = cell(f"""
        import time
        class Slow(ppsim.RuleModel):
            delay: float = 0.0
            tallies = ['x']
            def start(self, rng):
                time.sleep(self.delay)
                return super().start(rng)
            def rule(m, world): world.tally('x', (m.delay > 0) * {DIFFERS})
    """)
    with pytest.raises(ppsim.RuleError, match="the tally 'x'"):
        ppsim.sweep(names["Slow"](size=4), {"delay": [0.3, 0]}, steps=1, seed=1, workers=2)
