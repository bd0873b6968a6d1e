"""Fields in the live view: their picture, their controls, painting, and the code of a run."""

import numpy as np
import pytest

import ppsim
from ppsim.explorer import widget

from ..rules.cells import cell
from .test_explorer import ask

CODE = """
import numpy as np, ppsim

def step(m, world):
    for site in world.prey.sites():
        world.scent[site] += world.random()

scent = np.random.default_rng(0).random((6, 6))

class Marked(ppsim.RuleModel):
    scent: float = ppsim.field(scent)
    rule, compiled = step, False

def added(start):
    return ppsim.Hunting(size=6).with_rule(step, compiled=False, scent=ppsim.field(start))
"""


@pytest.fixture
def names():
    return cell(CODE)


def fields_of(view):
    return view._session.simulation.fields


@pytest.mark.parametrize("stride", [1, 2])
def test_a_frame_has_the_fields_values_on_its_scale(names, stride, monkeypatch):
    monkeypatch.setattr(widget, "MAX_FRAME_SIDE", 6 // stride)
    view = ppsim.explore(names["Marked"](), seed=1)
    reply = ask(view, ["show", "scent"], frames=2)
    for step, (low, high), shades in zip(
        reply["steps"], reply["scales"], reply["buffers"][1:], strict=True
    ):
        values = ppsim.simulate(view.model, step, 1).fields["scent"]
        shown = low + np.frombuffer(shades, np.uint8) / 255 * (high - low)
        expected = values[::stride, ::stride]
        np.testing.assert_allclose(shown, expected.ravel(), atol=(high - low) / 500)
    assert "Did you mean 'scent'" in ask(view, ["show", "sent"])["problem"]
    assert ask(view, ["reset", "1"])["field"] == "scent"
    assert ask(view, ["show", ""])["buffers"][1] == view.snapshot[::stride, ::stride].tobytes()


@pytest.mark.parametrize(
    "model",
    [
        "Marked()",
        "Marked(scent=0.25)",
        "Marked(scent=scent[:4] / 3)",
        "added(0.5)",
        "added(scent)",
        "added(scent).replace(scent=0.25)",
        "added(0.5).replace(scent=scent / 3)",
    ],
)
def test_the_snippet_repeats_the_run_and_leaves_the_readers_map_alone(names, model):
    view, own_map = ppsim.explore(eval(model, names), seed=1), names["scent"]
    ask(view, ["paint", [[1, 1]], 1, "prey"], ["step", 1], ["step", 1])
    exec(view.snippet, names)
    assert not view.snippet.startswith("#") and names["scent"] is own_map
    assert names["run"].series.equals(view.series)
    assert np.array_equal(names["run"].fields["scent"], fields_of(view)["scent"])


@pytest.mark.parametrize("size", [4, 9])
def test_a_number_replaces_a_map_at_the_reset_and_an_empty_box_brings_it_back(names, size):
    start = names["scent"][:4]
    view = ppsim.explore(names["Marked"](scent=start), seed=1)
    assert ask(view, ["change", {"scent": 3}])["waiting"] == ["scent"]
    assert np.array_equal(fields_of(view)["scent"], start)
    assert not ask(view, ["change", {"size": size}], ["reset", "1"])["problem"]
    assert np.array_equal(fields_of(view)["scent"], np.full((size, size), 3))
    assert not ask(view, ["change", {"scent": ""}], ["reset", "1"])["problem"]
    assert np.array_equal(fields_of(view)["scent"], start)


@pytest.mark.parametrize("start", [0.0, -5.0, 40.0, np.linspace(-7, 9, 36).reshape(6, 6)])
def test_the_slider_of_an_unbounded_field_spans_its_start(names, start):
    (control,) = ppsim.explore(names["added"](start), controls="scent").setup["controls"]
    assert control["low"] <= np.min(start) <= np.max(start) < control["high"] < np.inf


@pytest.mark.parametrize("brush", ["prey", "cover", "erase"])
def test_painting_keeps_the_fields(names, brush):
    view = ppsim.explore(names["Marked"](), seed=1)
    ask(view, ["step", 1])
    before = fields_of(view)["scent"]
    assert not ask(view, ["paint", [[2, 2]], 2, brush])["problem"]
    exec(view.snippet, names)
    for fields in (fields_of(view), names["run"].fields):
        assert np.array_equal(fields["scent"], before)
    ask(view, ["reset", "1"])
    assert np.array_equal(fields_of(view)["scent"], names["scent"])


def test_a_preset_keeps_the_map(names):
    view = ppsim.explore(names["added"](names["scent"]), seed=1)
    assert not ask(view, ["preset", "Overhunting (n=15, k=1)"])["problem"]
    assert view.model.mobility == 15 and np.array_equal(fields_of(view)["scent"], names["scent"])
