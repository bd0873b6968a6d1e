"""The explorer's Python side, and the GIF."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageColor, ImageSequence

import ppsim
from ppsim.explorer import session, widget
from ppsim.plots.style import COLOURS

from ..helpers import MODELS, small


def ask(view, *actions, frames=0):
    """One request, as the browser sends it. Returns the one reply."""
    replies = []
    view.send = lambda content, buffers: replies.append((content, buffers))
    request = {"view": "a", "actions": actions, "frames": frames, "stepsPerFrame": 2}
    view._handle_custom_msg(request | {"wantsSnippet": True}, [])
    ((reply, buffers),) = replies
    reply = json.loads(json.dumps(reply, allow_nan=False))
    return reply | {"buffers": buffers, "step": reply["steps"][-1]}


@pytest.mark.parametrize("kind", MODELS)
def test_the_live_run_is_the_simulated_one(kind):
    view = ppsim.explore(small(kind), seed=5)
    for _ in range(6):
        frame = ask(view, ["step", 1])
    names = {}
    exec(frame["snippet"], names)
    assert names["viewed"] == view.model and frame["step"] == 6
    pd.testing.assert_frame_equal(view.series, names["run"].series)
    assert frame["buffers"][-1] == names["run"].snapshot.tobytes() == view.snapshot.tobytes()


@pytest.mark.parametrize("kind", MODELS)
def test_every_control_and_preset_works(kind):
    view = ppsim.explore(small(kind), seed=1)
    assert [control["name"] for control in view.setup["controls"]] == list(kind.specs)
    for control in view.setup["controls"]:
        for value in control.get("choices") or [control["low"], control["high"]]:
            problem = ask(ppsim.explore(small(kind)), ["change", {control["name"]: value}])[
                "problem"
            ]
            if control["name"] in view.model.overridden:
                assert "has no effect" in problem
            else:
                assert not problem or "cannot fit" in problem
    for name, changes in kind.presets.items():
        assert not ask(view, ["preset", name], ["step", 1])["problem"]
        assert view.model == kind(**changes)
    for brush in kind.brushes:
        assert not ask(view, ["paint", [[1, 1]], 2, brush])["problem"]


def test_a_clip_has_each_of_its_frames(monkeypatch):
    for module in (session, widget):
        monkeypatch.setattr(module, "FRAME_SECONDS", 1e9)
    view = ppsim.explore(ppsim.Hunting(size=20), seed=1)
    reply = ask(view, frames=3)
    expected = [ppsim.simulate(view.model, step, 1).snapshot.tobytes() for step in (2, 4, 6)]
    assert reply["steps"] == [2, 4, 6] and reply["buffers"][1:] == expected


def test_a_rule_that_raises_is_reported():
    class Broken(ppsim.Model):
        def start(self, rng):
            return np.zeros((2, 2), int)

    assert "must define step" in ask(ppsim.explore(Broken()), frames=2)["problem"]


def test_a_rate_acts_at_once_and_a_size_waits_for_the_reset():
    view = ppsim.explore(ppsim.Hunting(size=20), seed=1)
    frame = ask(view, ["step", 1], ["change", {"size": 30, "mobility": 9}])
    assert (frame["waiting"], view.model.size, view.model.mobility) == (["size"], 20, 9)
    assert "will differ" in view.snippet
    frame = ask(view, ["reset", " 7 "])
    assert (frame["waiting"], frame["shape"], frame["step"], view.seed) == ([], [30, 30], 0, 7)


def test_choosing_a_reading_resets_the_switches():
    view = ppsim.explore(ppsim.Hunting(age_unit="picks"))
    ask(view, ["change", {"rules": "as_printed"}])
    assert view.model == ppsim.Hunting(rules="as_printed")


@pytest.mark.parametrize(
    ("action", "message"),
    [(["change", {"effectiveness": 7}], "effectiveness=7"), (["reset", "x"], "seed='x'")],
)
def test_bad_input_is_shown_and_loses_nothing(action, message):
    view = ppsim.explore(ppsim.Hunting(size=20), seed=1)
    frame = ask(view, ["step", 1], action)
    assert message in frame["problem"] and frame["step"] == 1 and view.model.effectiveness == 1


def test_the_brush_is_a_disc_that_stops_at_the_edge():
    view = ppsim.explore(ppsim.Cover(size=9, initial_prey=0, initial_predators=0, trees=0))
    ask(view, ["paint", [[0, 0]], 1, "cover"])
    assert np.argwhere(view.snapshot == ppsim.COVER).tolist() == [[0, 0], [0, 1], [1, 0]]


def test_history_and_frames_are_bounded(monkeypatch):
    monkeypatch.setattr(session, "HISTORY_STEPS", 600)
    view = ppsim.explore(ppsim.Hunting(size=20), seed=1)
    while (frame := ask(view, ["step", 250]))["step"] < 1500:
        pass
    expected = ppsim.simulate(view.model, frame["step"], 1).series.iloc[-600:]
    pd.testing.assert_frame_equal(view.series, expected)
    assert ask(ppsim.explore(ppsim.Hunting(size=2000)))["shape"] == [500, 500]


@pytest.mark.parametrize("kind", MODELS)
def test_animate_saves_a_gif_in_the_shared_colours(kind, tmp_path):
    path = ppsim.animate(small(kind), tmp_path / "run.gif", steps=5, steps_per_frame=2, seed=1)
    with Image.open(path) as gif:
        assert gif.n_frames == 4 and gif.width == 720 and b"seed 1" in gif.info["comment"]
        lattice = np.asarray(gif.convert("RGB"), int)[:300, :330]
    assert (abs(lattice - ImageColor.getrgb(COLOURS["predators"])).max(axis=2) < 24).any()


def test_animate_refuses_what_would_not_be_a_small_gif(tmp_path):
    with pytest.raises(ValueError, match="must end in .gif"):
        ppsim.animate(ppsim.Hunting(), tmp_path / "run.mp4")
    with pytest.raises(ValueError, match="raise steps_per_frame"):
        ppsim.animate(ppsim.Hunting(), tmp_path / "run.gif", steps=10**6)


@pytest.mark.parametrize("fps", [15, 35, 50])
def test_a_gif_plays_at_the_rate_asked_for(fps, tmp_path):
    model = ppsim.Hunting(size=10)
    with Image.open(ppsim.animate(model, tmp_path / "a.gif", 13, 1, fps=fps, width=200)) as gif:
        delays = [frame.info["duration"] for frame in ImageSequence.Iterator(gif)]
    assert min(delays) >= 20 and abs(sum(delays) - 14_000 / fps) <= 5


def run_snippet(view):
    names = {}
    exec(view.snippet, names)
    return names


@pytest.mark.parametrize("kind", MODELS)
def test_a_painted_start_is_the_snippets_very_run(kind):
    view = ppsim.explore(small(kind), seed=5)
    for brush in kind.brushes:
        ask(view, ["paint", [[len(brush) % 3, len(brush)]], 2, brush])
    painted = view.snapshot
    for _ in range(4):
        ask(view, ["step", 1])
    names = run_snippet(view)
    assert names["viewed"] == view.model and np.array_equal(view.model.initial_state, painted)
    pd.testing.assert_frame_equal(view.series, names["run"].series)


def test_a_painting_in_mid_run_becomes_the_start_and_updates_the_readout():
    view = ppsim.explore(ppsim.Hunting(size=20), seed=1)
    ask(view, ["step", 1], ["paint", [[10, 10]], 20, "prey"])
    assert view.series.iloc[-1][["prey", "predators"]].tolist() == [1, 0]
    assert ask(view, ["step", 1])["extinct"] == {"predators": 1}
    assert run_snippet(view)["run"].series.prey.tolist() == [1, 1] and "differ" in view.snippet
    assert not ask(view, ["paint", [[3, 3]], 0, "predator"])["extinct"]
    ask(view, ["reset", "1"])
    assert view.model == ppsim.Hunting(size=20)


@pytest.mark.parametrize("kind", [ppsim.Cover, ppsim.Refuge])
@pytest.mark.parametrize("radius", [3, 20])
def test_painted_cover_survives_a_reset(kind, radius):
    start = ppsim.simulate(small(kind), 2, 1).snapshot
    for model in (small(kind), kind(initial_state=start)):
        view = ppsim.explore(model, seed=1)
        reply = ask(view, ["step", 1], ["paint", [[4, 9]], radius, "cover"])
        cover = view.snapshot & ppsim.COVER
        assert not reply["problem"] and not reply["waiting"] and cover[2:6, 7:11].all()
        assert not ask(view, ["reset", "2"])["problem"]
        assert np.array_equal(view.snapshot & ppsim.COVER, cover)
    view = ppsim.explore(small(kind))
    ask(view, ["paint", [[4, 9]], radius, "cover"])
    assert "leave size out" in ask(view, ["change", {"size": 30}])["problem"]
    assert not ask(view, ["change", {"layout": "scattered"}], ["change", {"size": 30}])["problem"]


def test_a_change_in_mid_run_is_marked_once():
    view = ppsim.explore(ppsim.Hunting(size=20), seed=1)
    drag = [["change", {"effectiveness": k}] for k in (0.9, 0.8)]
    assert ask(view, drag[0], ["step", 1], ["change", {"size": 30}])["marks"] == []
    assert ask(view, drag[1], drag[0])["marks"] == [[1, "effectiveness 0.9"]]


def test_it_opens_with_what_python_would_answer():
    view = ppsim.explore(ppsim.Cover(rules="refitted", size=9), seed=1)
    assert view.opening["reply"]["values"]["rules"] == "refitted"
    assert view.opening["buffers"][1] == view.snapshot.astype("u1").tobytes()


@pytest.mark.parametrize(
    ("controls", "shown"),
    [(["litter", "mobility", "litter"], ["litter", "mobility"]), ("size", ["size"]), ([], [])],
)
def test_a_teacher_chooses_the_controls(controls, shown):
    setup = ppsim.explore(ppsim.Hunting(), controls=controls).setup
    assert [each["name"] for each in setup["controls"]] == shown and not setup["presets"]


@pytest.mark.parametrize(
    ("controls", "message"), [(["mobilty"], "Did you mean 'mobility'"), (3, "must be a list")]
)
def test_an_unknown_control_is_refused(controls, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ppsim.explore(ppsim.Hunting(), controls=controls)


def test_the_csv_has_each_parameter_that_changed_as_it_was_during_each_step():
    class Named(ppsim.Hunting):
        note: str = ppsim.parameter("plain")

        def validate(self):
            assert self.note

    session = ppsim.explore(Named(size=9), seed=1)._session
    assert session.csv == session.series.to_csv(lineterminator="\n")
    session.change({"litter": 3})  # before the first step, which is no change in mid-run
    session.advance(1)
    session.change({"mobility": 5, "size": 12, "note": "=1+1"})  # the size waits for a reset
    session.advance(1)
    table = pd.read_csv(io.StringIO(session.csv), index_col="step").drop(
        columns=list(session.series)
    )
    assert table.to_dict("list") == {"mobility": [2, 2, 5], "note": ["plain", "plain", "'=1+1"]}
