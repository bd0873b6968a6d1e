"""The explorer in a real JupyterLab. PPSIM_SCREENSHOTS names a folder for its pictures."""

import os
from pathlib import Path

import pytest

from tools.lab import find_chromium, open_lab, step_shown

from .helpers import MODELS, wait_for

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    if not find_chromium():
        reason = "no Chromium on PATH: install it, or name a browser in PPSIM_CHROMIUM"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with open_lab(tmp_path_factory.mktemp("lab")) as lab:
        errors, requests = [], []
        lab.page.on("pageerror", lambda error: errors.append(error.stack))
        lab.page.on("request", lambda request: requests.append(request.url))
        yield lab
    assert not [stack for stack in errors if "blob:" in stack]  # the widget's code runs from a blob
    assert all(url.startswith(("http://127.0.0.1:", "blob:", "data:")) for url in requests)


def press(view, name):
    view.get_by_role("button", name=name, exact=True).click()


def pixels(view):
    return view.locator("canvas").evaluate("canvas => canvas.toDataURL()")


def play_for(view, steps):
    goal = step_shown(view) + steps
    press(view, "Play")
    wait_for(lambda: step_shown(view) >= goal)
    press(view, "Pause")


def assert_stopped(lab):
    """The first look lets the one reply in flight arrive."""
    looks = []
    for _ in range(3):
        looks.append(lab.evaluate("len(view.series)"))
        lab.page.wait_for_timeout(400)
    assert looks[1] == looks[2]


@pytest.mark.parametrize("name", [kind.__name__ for kind in MODELS])
def test_play_changes_the_count_and_the_pixels(lab, name):
    view = lab.explore(f"ppsim.{name}()")
    canvas, before = view.locator("canvas").element_handle(), pixels(view)
    play_for(view, 70)
    assert pixels(view) != before and canvas.evaluate("canvas => canvas.isConnected")
    assert len(view.locator("polyline").first.get_attribute("points").split()) > 70
    if folder := os.environ.get("PPSIM_SCREENSHOTS"):
        view.screenshot(path=Path(folder) / f"{name}.png")
    press(view, "Reset")
    wait_for(lambda: step_shown(view) == 0)
    assert pixels(view) == before


def test_it_starts_paused_steps_and_pauses(lab):
    view = lab.explore("ppsim.Hunting()")
    assert lab.evaluate("len(view.series)") == 1
    press(view, "Step")
    wait_for(lambda: step_shown(view) == 1)
    play_for(view, 5)
    assert_stopped(lab)


def test_a_slider_changes_the_running_dynamics(lab):
    view = lab.explore("ppsim.Hunting(size=50)")
    play_for(view, 30)
    assert lab.evaluate("view.series.predators.iloc[-1]") > 0.05
    press(view, "Play")
    view.get_by_role("slider", name="effectiveness").fill("0")
    view.get_by_text("predators 0.000").wait_for()
    assert lab.evaluate("view.model.effectiveness") == 0


def test_restarts_presets_and_errors_are_explained(lab):
    view = lab.explore("ppsim.Hunting()")
    view.get_by_role("slider", name="size").fill("40")
    view.get_by_text("Press Reset to apply: size.").wait_for()
    box = view.get_by_label("effectiveness value")
    box.fill("7")
    box.press("Enter")
    view.get_by_text("effectiveness=7 is out of range").wait_for()
    assert box.input_value() == "1"
    view.get_by_label("preset").select_option("Overhunting (n=15, k=1)")
    view.get_by_text("Python for these settings").click()
    wait_for(lambda: "ppsim.Hunting(mobility=15)" in view.get_by_label("Python code").input_value())
    assert view.get_by_role("slider", name="mobility").input_value() == "15"


@pytest.mark.parametrize(
    ("model", "brush", "flag"),
    [("Cover(trees=0, ", "cover", 4), ("Martini(size=50, ", "predator", 2)],
)
def test_painting_follows_the_mouse(lab, model, brush, flag):
    view = lab.explore(f"ppsim.{model}initial_prey=0, initial_predators=0)")
    view.get_by_label("brush", exact=True).select_option(brush)
    view.get_by_role("slider", name="radius").fill("0")
    box, mouse = view.locator("canvas").bounding_box(), lab.page.mouse
    y = box["y"] + box["height"] * 10.5 / 50
    mouse.move(box["x"] + box["width"] * 5.5 / 50, y)
    mouse.down()
    mouse.move(box["x"] + box["width"] * 20.5 / 50, y)
    mouse.up()
    painted = f"[a.tolist() for a in (view.snapshot == {flag}).nonzero()]"
    wait_for(lambda: lab.evaluate(painted) == [[10] * 16, list(range(5, 21))], 30)


def test_the_keyboard_plays_steps_and_paints(lab):
    view = lab.explore("ppsim.Hunting(size=21, initial_prey=0, initial_predators=0)")
    view.locator("canvas").focus()
    for key in ("s", "ArrowUp", "Enter"):
        lab.page.keyboard.press(key)
    view.get_by_text("step 1", exact=True).wait_for()
    wait_for(lambda: lab.evaluate("view.snapshot[5:14, 10].tolist()") == [0, *[1] * 7, 0], 30)
    view.locator("canvas").press("Space")
    wait_for(lambda: step_shown(view) > 5)


def test_other_cells_run_while_it_plays_and_frames_never_queue(lab):
    view = lab.explore("ppsim.Hunting()")
    slow_down = "import time\nsend = view.send\nview.send = lambda *a: (time.sleep(0.2), send(*a))"
    lab.run(slow_down)
    press(view, "Play")
    wait_for(lambda: step_shown(view) >= 8)
    assert lab.evaluate("6 * 7") == 42
    press(view, "Pause")
    shown = step_shown(view)
    lab.page.wait_for_timeout(1000)
    reached = lab.evaluate("len(view.series) - 1")
    assert step_shown(view) == reached <= shown + 8  # one clip may have been on its way


def test_it_stops_when_its_view_goes(lab):
    view = lab.explore("ppsim.Hunting()")
    press(view, "Play")
    wait_for(lambda: step_shown(view) > 5)
    lab.command("notebook:clear-all-cell-outputs")
    assert_stopped(lab)


def test_text_follows_the_dark_theme(lab):
    view = lab.explore("ppsim.Refuge()")
    play_for(view, 40)

    def brightness():
        colour = view.locator("svg text").first.evaluate("text => getComputedStyle(text).fill")
        return int(colour.split("(")[1].split(",")[0])

    assert brightness() < 100
    lab.command("apputils:change-theme", theme="JupyterLab Dark")
    wait_for(lambda: brightness() > 200)
    if folder := os.environ.get("PPSIM_SCREENSHOTS"):
        lab.page.locator("#jupyterlab-splash").wait_for(state="detached")
        view.screenshot(path=Path(folder) / "dark.png")


def test_a_sweep_shows_a_progress_bar(lab):
    lab.run("import os, ppsim\nos.environ.pop('PPSIM_PROGRESS', None);")
    lab.page.evaluate(
        """() => new MutationObserver(() => {
            window.sawBar ||= Boolean(document.querySelector(".widget-hprogress"));
        }).observe(document.body, {childList: true, subtree: true})"""
    )
    output = lab.run("len(ppsim.sweep(ppsim.Hunting(), replicates=12, seed=1))")
    output.get_by_text("12", exact=True).wait_for()
    assert lab.page.evaluate("window.sawBar")
