"""The explorer in a real JupyterLab. PPSIM_SCREENSHOTS names a folder for its pictures."""

import os
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbconvert import HTMLExporter
from PIL import Image

from tools.lab import LAPTOP, find_chromium, open_lab, step_shown

from ..helpers import MODELS, wait_for

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    if not find_chromium():
        reason = "no Chromium on PATH: install it, or name a browser in PPSIM_CHROMIUM"
        (pytest.fail if "PPSIM_CHROMIUM" in os.environ else pytest.skip)(reason)
    with open_lab(folder := tmp_path_factory.mktemp("lab")) as lab:
        lab.path = folder / "live.ipynb"
        errors, requests = [], []
        lab.page.on("pageerror", lambda error: errors.append(error.stack))
        lab.page.on("request", lambda request: requests.append(request.url))
        yield lab
    assert not [stack for stack in errors if "blob:" in stack]  # the widget's code runs from a blob
    assert all(url.startswith(("http://127.0.0.1:", "blob:", "data:")) for url in requests)


def press(view, name):
    view.get_by_role("button", name=name, exact=True).click()


def screenshot(lab, name):
    if folder := os.environ.get("PPSIM_SCREENSHOTS"):
        lab.page.screenshot(path=Path(folder) / f"{name}.png")


def pixels(view):
    return view.locator("canvas").evaluate("canvas => canvas.toDataURL()")


def play_for(view, steps):
    goal = step_shown(view) + steps
    press(view, "Play")
    wait_for(lambda: step_shown(view) >= goal)
    press(view, "Pause")


def wait_for_toolbar(lab):
    """After a resize, JupyterLab's toolbar spills over the notebook for up to half a second."""
    fits = """() => {
        const bar = jupyterapp.shell.currentWidget.toolbar.node;
        const { bottom } = bar.getBoundingClientRect();
        return [...bar.children].every((item) => item.getBoundingClientRect().bottom <= bottom + 1);
    }"""
    lab.page.wait_for_function(fits)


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
    screenshot(lab, name)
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


def test_the_error_of_a_rule_goes_once_it_is_mended_and_plays(lab):
    lab.run("SITE = -1\ndef step(m, world): world.grass.add(SITE)")
    view = lab.explore("ppsim.RuleModel(size=9).with_rule(step)")
    press(view, "Play")
    view.get_by_text("this site is out of range").wait_for()
    lab.run("SITE = 0")
    play_for(view, 5)
    assert "out of range" not in view.inner_text()


@pytest.mark.parametrize(
    ("model", "brush", "flag"),
    [("Cover(trees=0, ", "cover", 4), ("Martini(size=50, ", "predator", 2)],
)
def test_painting_follows_the_mouse(lab, model, brush, flag):
    view = lab.explore(f"ppsim.{model}initial_prey=0, initial_predators=0)")
    view.get_by_label("brush", exact=True).select_option(brush)
    view.get_by_role("slider", name="radius").fill("0")
    view.locator("canvas").scroll_into_view_if_needed()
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


@pytest.mark.parametrize("width", [LAPTOP["width"], 560])
@pytest.mark.parametrize("name", ["Cover", "Refuge"])
def test_the_picture_play_and_any_control_are_on_screen_together(lab, name, width):
    view = lab.explore(f"ppsim.{name}()")
    lab.page.set_viewport_size(LAPTOP | {"width": width})
    if width < LAPTOP["width"]:
        lab.command("application:toggle-left-area")
    try:
        play_for(view, 20)
        wait_for_toolbar(lab)
        view.evaluate("view => view.scrollIntoView()")
        # What is covered, clipped or off screen is not the element at its own corners.
        hidden = view.evaluate(
            """view => {
                const shows = (element) => {
                    const { left, right, top, bottom } = element.getBoundingClientRect();
                    return [[left + 4, top + 4], [right - 4, bottom - 4]].every(
                        (corner) => element.contains(document.elementFromPoint(...corner)));
                };
                const always = [view.querySelector("canvas"), view.querySelector(".pp-play")];
                return [...view.querySelectorAll(".pp-panel :is(input, select)")].filter((each) => {
                    each.scrollIntoView({ block: "nearest" });
                    return ![each, ...always].every(shows);
                }).map((each) => each.ariaLabel);
            }"""
        )
        screenshot(lab, f"{name}-{width}")
        assert not hidden and view.locator("canvas").bounding_box()["width"] > 150
    finally:
        lab.page.set_viewport_size(LAPTOP)
        if width < LAPTOP["width"]:
            lab.command("application:toggle-left-area")


def test_the_chart_marks_changes_and_announces_extinction(lab):
    view = lab.explore("ppsim.Hunting(size=40, rules='as_printed')")
    play_for(view, 20)
    view.get_by_role("slider", name="effectiveness").fill("0")
    view.locator(".pp-mark text").get_by_text("effectiveness 0").wait_for()
    press(view, "Play")
    view.get_by_text("The predators died out at step").wait_for()
    press(view, "Pause")
    view.get_by_label("chart").select_option("predator_age")
    assert view.get_by_label("Time series").locator("polyline").count() == 1
    view.get_by_label("Time series").get_by_text("predator age").wait_for()
    screenshot(lab, "marks")


def test_brushes_have_the_legends_words_and_painting_moves_the_readout(lab):
    view = lab.explore("ppsim.Refuge(size=20, initial_prey=0)")
    brushes = view.get_by_label("brush", exact=True).locator("option").all_inner_texts()
    assert brushes == ["rabbit", "wolf", "refuge", "grass", "erase"]
    view.get_by_role("slider", name="radius").fill("20")
    view.locator("canvas").click()
    view.get_by_text("prey 1.000").wait_for()
    colours = "c => new Set(new Uint32Array(c.getContext('2d').getImageData(0, 0, c.width, c.height).data.buffer)).size"  # noqa: E501
    assert view.locator("canvas").evaluate(colours) == 3  # a rabbit alone, in a refuge, with a wolf


def test_a_field_shows_with_its_scale_and_its_start_can_change(lab):
    lab.run(
        """import numpy as np, ppsim
class Hills(ppsim.RuleModel):
    height: float = ppsim.field(np.linspace(20, 70, 600).reshape(20, 30))
    compiled = False
    def rule(m, world):
        for site in world.prey.sites(): world.height[site] += 1"""
    )
    view = lab.explore("Hills()")
    animals, legend = pixels(view), view.locator(".pp-lattice .pp-legend")

    def legend_is(*words):
        wait_for(lambda: legend.inner_text().split() == list(words), 30)

    view.get_by_label("show", exact=True).select_option("height")
    legend_is("height", "20", "70")
    corners = """c => [[0, 0], [c.width - 2, c.height - 2]].map(
        (at) => [...c.getContext("2d").getImageData(...at, 1, 1).data])"""
    assert view.locator("canvas").evaluate(corners) == [[68, 1, 84, 255], [253, 231, 37, 255]]
    view.get_by_label("chart").select_option("mean_height")
    view.get_by_label("Time series").get_by_text("50", exact=True).wait_for()
    play_for(view, 30)
    assert float(legend.inner_text().split()[-1]) > 70
    screenshot(lab, "field")

    box = view.get_by_label("height value")
    for typed, ends in [("-5", ("-5", "0")), ("", ("20", "70"))]:
        box.fill(typed)
        box.press("Enter")
        view.get_by_text("Press Reset to apply: height.").wait_for()
        press(view, "Reset")
        legend_is("height", *ends)
    view.get_by_label("show", exact=True).select_option("")
    legend.get_by_text("predator").wait_for()
    assert pixels(view) == animals


def test_migrations_predators_have_their_own_scale(lab):
    view = lab.explore("ppsim.Migration()")
    play_for(view, 30)
    for line in view.get_by_label("Time series").locator("polyline").all():
        assert line.evaluate("line => line.getBBox().height") > 60


def test_a_fields_png_has_its_name_and_its_colour_scale(lab):
    lab.run(
        """import numpy as np, ppsim
class Slope(ppsim.RuleModel):
    soil_depth: float = ppsim.field(np.linspace(-18, 57, 600).reshape(20, 30))
    def rule(m, world): world.soil_depth[0] += 1"""
    )
    view = lab.explore("Slope()")
    view.get_by_label("show", exact=True).select_option("soil_depth")
    legend = view.locator(".pp-lattice .pp-legend")
    legend.get_by_text("soil depth").wait_for()
    lab.page.evaluate(
        """() => {
            const context = CanvasRenderingContext2D.prototype, { fillText } = context;
            window.written = [];
            context.fillText = function (text, ...place) {
                written.push(text);
                fillText.call(this, text, ...place);
            };
        }"""
    )
    with lab.page.expect_download() as download:
        press(view, "PNG")
    assert lab.page.evaluate("written") == legend.inner_text().splitlines()
    with Image.open(download.value.path()) as picture:
        below = picture.crop((0, picture.width * 20 // 30 + 1, *picture.size)).convert("RGB")
    colours = {colour for _, colour in below.getcolors(10_000)}
    assert {(68, 1, 84), (253, 231, 37)} <= colours  # the two ends, which no site has


def test_the_large_view_and_the_downloads(lab):
    view = lab.explore("ppsim.Martini(size=40, initial_prey=0.3, initial_predators=0.3)")
    play_for(view, 9)
    press(view, "Large")
    wait_for(lambda: view.locator("canvas").bounding_box()["width"] > 550, 30)
    screenshot(lab, "large")
    saved = {}
    for kind in ("PNG", "CSV"):
        with lab.page.expect_download() as download:
            press(view, kind)
        saved[kind] = download.value.path()
    press(view, "Small")
    with Image.open(saved["PNG"]) as picture:
        assert picture.width >= 1600 and len(picture.getcolors()) == 4
    series = pd.read_csv(saved["CSV"], converters={"prey": float})
    assert series.prey.tolist() == lab.evaluate("view.series.prey.tolist()")


def test_it_has_its_picture_and_values_while_python_is_busy(lab):
    """As during Run All. The cell goes on until this test has looked."""
    lab.explore("ppsim.Migration()")
    flag = lab.path.with_name("seen")
    code = f"""import os, time
display(ppsim.explore(ppsim.Cover(rules="refitted", litter=5), 7, controls=["rules", "litter"]))
while not os.path.exists({str(flag)!r}): time.sleep(0.05)"""
    lab.page.evaluate(
        """code => {
            const notebook = jupyterapp.shell.currentWidget.content;
            notebook.model.sharedModel.getCell(notebook.activeCellIndex).setSource(code);
            jupyterapp.commands.execute("notebook:run-cell");
        }""",
        code,
    )
    try:
        view = lab.page.locator(".ppsim", has_text="Cover")
        view.get_by_text("step 0", exact=True).wait_for()
        assert view.get_by_label("rules").input_value() == "refitted"
        assert view.get_by_label("litter value").input_value() == "5"
        assert view.locator(".pp-controls > div").count() == 2
        wait_for(lambda: len(pixels(view)) > 5000, 30)
        screenshot(lab, "busy")
    finally:
        flag.touch()
    play_for(view, 3)


def test_text_follows_the_dark_theme(lab):
    view = lab.explore("ppsim.Refuge()")
    play_for(view, 40)

    def brightness():
        colour = view.locator("svg text").first.evaluate("text => getComputedStyle(text).fill")
        return int(colour.split("(")[1].split(",")[0])

    assert brightness() < 100
    lab.command("apputils:change-theme", theme="JupyterLab Dark")
    wait_for(lambda: brightness() > 200)
    lab.page.locator("#jupyterlab-splash").wait_for(state="detached")
    screenshot(lab, "dark")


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


def test_after_a_restart_and_in_a_saved_notebook(lab):
    """It comes last, since it ends the kernel that the others share."""
    view, page = lab.explore("ppsim.Hunting(size=30)"), lab.page
    still = page.locator(".jp-OutputArea img")
    assert still.count() == 1 and not still.is_visible()
    lab.run("len(ppsim.sweep(ppsim.Hunting(), replicates=12, seed=1))").get_by_text("12").wait_for()
    lab.command("docmanager:save")
    page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.session.kernel.restart()")
    view.get_by_text("Run this cell again").wait_for()
    assert view.get_by_role("button", name="Play").is_disabled()

    lab.command("docmanager:save")
    page.reload()
    still.wait_for()
    page.get_by_text("model not found").first.wait_for(state="attached")
    screenshot(lab, "reopened")
    shown = page.locator(".jp-Notebook").inner_text()
    assert "A still picture" in shown and "model not found" not in shown and "0%" not in shown

    exported, _ = HTMLExporter().from_notebook_node(nbformat.read(lab.path, 4))
    assert exported.partition("<body")[2].count("data:image/png") == 1 and "0%|" not in exported
    assert "widget-view+json" not in exported.partition("<body")[2]
