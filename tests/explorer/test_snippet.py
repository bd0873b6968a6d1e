"""The code that the live view gives: it repeats the run, or its first line says that it cannot."""

import pytest

import ppsim
from ppsim.explorer import session

from ..rules.cells import cell
from .test_explorer import ask

HELPER = "def risk(): return 0.1"
RULE = """
def step(m, world):
    for site in world.prey.sites():
        if world.chance(risk()):
            world.prey.remove(site)
"""


@pytest.fixture
def live():
    """A view that has made two steps, and the notebook's names."""
    names = cell(f"{HELPER}\n{RULE}")
    view = ppsim.explore(ppsim.RuleModel(size=8).with_rule(names["step"], compiled=False), seed=1)
    ask(view, ["step", 2])
    return view, names


def warns(view):
    return view.snippet.startswith("# This will differ from the live run")


def test_it_repeats_the_run_and_leaves_the_readers_model_alone(live):
    view, names = live
    cell(f"{HELPER}\n{RULE}\nmodel = 'mine'", names)  # a cell that is run again is no edit
    exec(view.snippet, names)
    assert not warns(view) and names["model"] == "mine"
    assert names["run"].series.equals(view.series)


@pytest.mark.parametrize("edit", [HELPER.replace("0.1", "0.5"), RULE.replace("risk()", "0.5")])
def test_an_edit_of_the_rule_in_mid_run(live, edit):
    view, names = live
    cell(edit, names)
    ask(view, ["step", 2])
    exec(view.snippet, names)
    assert warns(view) and not names["run"].series.equals(view.series)


def test_an_edit_that_was_undone_still_counts_until_a_reset(live, monkeypatch):
    view, names = live
    monkeypatch.setattr(session, "RULE_SECONDS", -1)
    for helper in (HELPER.replace("0.1", "0.5"), HELPER):
        cell(helper, names)
        ask(view, ["step", 1])
    assert warns(view)
    ask(view, ["reset", "1"], ["step", 2])
    assert not warns(view)


def test_a_painting_in_mid_run(live):
    view, _ = live
    ask(view, ["paint", [[2, 2]], 1, "prey"])
    assert warns(view)
