"""A kernel saves only under its first parameters and rule, and marks the figures of your rule."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from ppsim.notebook import cell_history, gallery

from .test_cells import GROWTH, PARAMETERS, run  # noqa: F401

# ruff: noqa: F811  (a test's argument `run` is the fixture)

FOLDER = Path("figures/quick/migration")
STUDY = """
import dataclasses, ppsim
from matplotlib.figure import Figure
from ppsim.claims.claim import Claim
from ppsim.claims.comparisons import OPEN
from ppsim.sources.migration import SOURCE
from ppsim.notebook.study import Study
def made_by(runs):
    return f"{runs.seed[0]} {runs.growth[0]}"
claim = Claim("T1", "", "", lambda e: (made_by(e.sweep({}, 1, 4)), OPEN))
source = dataclasses.replace(SOURCE, claims={"T1": claim})
scales = SOURCE.scales_table.assign(long_steps=9, map_points=2)
study = Study("migration", "Title", globals(), scales)
p = study.parameters
"""
MODEL = "model = study.model(ppsim.Migration)"
RUNS = "runs = study.sweep(model, {}, 1, 2)"
EVIDENCE = "evidence = {'reconstructed': study.evidence(source, model)}"
JUDGE = "claims = study.judge(source, evidence)"
FIGURE = "study.figure(Figure((0.1, 0.1)), 'fig1', runs[['seed', 'growth', 'prey']], 'A caption.')"
FINISH = "study.finish(claims);"
REST = [STUDY, MODEL, RUNS, FIGURE, EVIDENCE, JUDGE, FINISH]
RULE = "def step(m, N, P):\n    N += gain()"
GAIN = "def gain():\n    return 1"
MINE = "model = study.model(ppsim.Migration).with_rule(step, compiled=False)"
ONE_LINE = 'Not saved, because you have changed the {}. "Restart and Run All" saves it.'

pytestmark = pytest.mark.bytecode
one_shell = pytest.mark.parametrize("run", ["history"], indirect=True)


def parameters(seed=1, growth=1.0, more=""):
    text = PARAMETERS.replace("seed: int = 1", f"seed: int = {seed}")
    return text.replace(GROWTH, f"growth: float = {growth}") + f"\n{more}"


def saved(folder=FOLDER):
    """The seed and growth that a folder names, its measured claim, and its listed figures."""
    about = json.loads((folder / "provenance.json").read_bytes())
    figures = [(folder / f"{name}.csv").read_text() for name in about["figures"]]
    measured = gallery.Results.read(folder).claims.measured[0]
    return (about["seed"], about["parameters"]["growth"]), measured, figures


def files():
    return {path: path.read_bytes() for path in Path().glob("figures/*/migration/*")}


def in_a_script(*lines, names=None):
    exec("\n".join(lines), names := {} if names is None else names)
    return names


@one_shell
@pytest.mark.parametrize("change", [{"seed": 2}, {"growth": 1.3}, {"more": "rows = 5"}])
def test_after_a_change_everything_shows_and_only_a_restart_saves_it(run, change, capsys):
    first, before = run(parameters(), *REST), files()
    assert "Not saved" not in capsys.readouterr().out
    run(parameters(**change), *REST, "print(runs.growth[0], len(claims.table))")
    shown = capsys.readouterr().out
    assert shown.count(ONE_LINE.format("parameters")) == 2 and "Image" in shown
    assert shown.endswith(f"{change.get('growth', 1.0)} 1\n") and files() == before
    cell_history._watched.records.clear()  # as a restart does
    assert run(parameters(**change), *REST)["parameters"] != first["parameters"]


@one_shell
def test_parameters_that_the_set_up_refused_are_not_the_first(run):
    with pytest.raises(ValueError, match="growth=-1.0 is out of range"):
        run(parameters(growth=-1), f"{STUDY}{MODEL}")
    assert run(parameters(growth=1.3), *REST)["parameters"]["growth"] == 1.3
    with pytest.raises(ValueError):
        run(parameters(growth=-1), f"{STUDY}{MODEL}")
    assert run(parameters(growth=1.4), *REST)["parameters"]["growth"] == 1.3


@one_shell
def test_no_order_of_cells_changes_what_the_first_parameters_saved(run):
    run(parameters(), *REST)
    first, rng, refusals = saved(), random.Random(1), 0
    for _ in range(25):
        cells = [cell for cell in REST if rng.random() < 0.8]
        cells.insert(rng.randrange(len(cells) + 1), rng.choice(REST))
        for cell in [parameters(*rng.choice([(1, 1.0), (2, 1.0), (1, 1.3)])), *cells]:
            try:
                run(cell)
            except RuntimeError as refusal:
                assert "run the set-up cell" in str(refusal) or "run the cell" in str(refusal)
                refusals += 1
            assert saved() == first
    assert refusals


@one_shell
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (JUDGE, "the evidence has earlier parameters: run the cell that makes it"),
        ("evidence['reconstructed'].sweep({}, 1, 4)", "the evidence has earlier parameters"),
        (FINISH, r"judged under other parameters \(seed\): run the cell that judges them"),
    ],
)
def test_the_evidence_and_the_claims_of_earlier_parameters_are_refused(run, cell, message):
    with pytest.raises(RuntimeError, match=message):
        run(parameters(1), *REST, parameters(2), STUDY, cell)


@one_shell
def test_a_parameter_that_a_cell_sets_through_the_study_is_refused(run):
    with pytest.raises(RuntimeError, match=r"a cell has changed study.parameters \(steps\)"):
        run(parameters(), STUDY, MODEL, "p.steps = 5", RUNS, FIGURE)


@one_shell
def test_changing_where_the_work_is_done_changes_nothing(run):
    run(parameters(), STUDY, MODEL, RUNS, FIGURE)
    run(parameters(more="workers = 1"), STUDY, EVIDENCE, STUDY, JUDGE, FINISH)
    first = saved()
    run(parameters(more="out = 'elsewhere'"), STUDY, FINISH)
    assert first == saved(Path("elsewhere/migration")) and first[2]


CLASS = "class Mine(ppsim.Migration):\n    compiled = False\n    def rule(m, N, P):\n        N += 1"


@one_shell
@pytest.mark.parametrize(
    ("cells", "edit"),
    [
        ([GAIN, RULE, MINE], [GAIN.replace("1", "2")]),
        ([GAIN, RULE, MINE], [RULE.replace("+=", "*="), MINE]),
        ([CLASS, "model = Mine()"], [CLASS.replace("1", "2"), "model = Mine()"]),
    ],
    ids=["a helper", "the rule", "a class"],
)
def test_an_edited_rule_is_shown_and_not_saved(run, cells, edit, capsys):
    run(parameters(), STUDY, *cells, RUNS, FIGURE, *cells, RUNS, FIGURE)
    before = files()
    assert before and "Not saved" not in capsys.readouterr().out
    run("first = runs", *edit, RUNS, FIGURE, "assert runs.prey[0] != first.prey[0]")
    run(*cells, FIGURE)  # `runs` is still that of the edit
    assert capsys.readouterr().out.count(ONE_LINE.format("rule")) == 2 and files() == before


@one_shell
def test_a_rule_that_could_not_run_is_not_the_first(run):
    with pytest.raises(ValueError, match="gain"):
        run(parameters(), STUDY, RULE, MINE, RUNS)
    run(GAIN, RUNS, FIGURE)
    assert files()


@one_shell
def test_several_rules_side_by_side_are_no_edit(run, capsys):
    several = """
def adding(gain):
    def step(m, N, P):
        N += gain
    return step
for rule in (step, adding(2), adding(3)):
    runs = study.sweep(ppsim.Migration().with_rule(rule, compiled=False), {}, 1, 2)
runs = study.sweep(ppsim.Migration().with_rule(step, compiled=False, name="again"), {}, 1, 2)
"""
    run(parameters(), STUDY, GAIN, RULE, several, FIGURE)
    assert files() and "Not saved" not in capsys.readouterr().out


CURVE = "runs = study.sweep(model, {'rows': [3, 4], 'boundary': ['torus', 'cylinder']}, 1, 2)"
PLOT = "fig = ppsim.plot_curve(runs, 'rows')\nstudy.figure(fig, 'fig1', fig.numbers, 'A caption.')"
RUN_PLOT = "study.figure(one.plot(), 'fig1', one.series, 'A caption.')"


@one_shell
@pytest.mark.parametrize("own_rule", [True, False])
@pytest.mark.parametrize(
    ("cells", "is_marked"),
    [
        ([MODEL, f"{RUNS}\n{FIGURE}"], False),
        ([MINE, f"{RUNS}\n{FIGURE}"], True),
        ([MINE, RUNS, f"{RUNS}\n{FIGURE}"], True),
        ([MINE, RUNS, MODEL, f"{RUNS}\n{FIGURE}"], False),
        ([MINE, CURVE, PLOT], True),
        ([MINE, "(one,) = study.runs([model], 2)", RUN_PLOT], True),
        ([MINE, CURVE, MODEL, CURVE, PLOT], False),
    ],
)
def test_the_mark_follows_from_the_runs_that_are_drawn(run, cells, is_marked, own_rule):
    start = [parameters(more=f"own_rule = {own_rule}"), STUDY, GAIN, RULE]
    about = run(*start, *cells, EVIDENCE, JUDGE, FINISH)
    assert about["figures"]["fig1"].startswith("Your own rule") == is_marked


@one_shell
@pytest.mark.parametrize(("model", "is_headed"), [(MODEL, True), (MINE, False)])
def test_a_heading_names_the_rules_unless_they_are_yours(run, model, is_headed):
    plot = PLOT.replace("'A caption.'", "'A caption.', 'Printed rules, for $5 or $6'")
    words = "open('words', 'w').write(fig.texts[-1].get_text())"
    run(parameters(more="own_rule = True"), STUDY, GAIN, RULE, model, CURVE, plot, words)
    assert Path("words").read_text().startswith("Printed" if is_headed else "Drawn with own_rule")


@one_shell
def test_the_mark_stands_clear_above_the_legend(run):
    def rows_with_ink():
        picture = np.array(Image.open(FOLDER / "fig1.png").convert("L"))
        return np.flatnonzero((picture < 128).any(axis=1))

    run(parameters(), STUDY, GAIN, RULE, MINE, CURVE, PLOT)
    marked = rows_with_ink()
    run("runs = runs.drop(columns='own_rule')", PLOT)
    plain = rows_with_ink()
    mark, below = np.split(marked, [np.argmax(np.diff(marked) > 1) + 1])
    assert len(mark) > 10 and abs(np.ptp(below) - np.ptp(plain)) <= 2


@one_shell
def test_the_record_never_lists_a_figure_of_another_kernel(run):
    readme = FOLDER.parent / "README.md"
    run(parameters(1), STUDY)
    readme.write_text(gallery.MARKER)
    assert "fig1" in run(*REST, FIGURE)["figures"] and "fig1.png" in readme.read_text("utf-8")
    first = saved()
    in_a_script(parameters(2), STUDY, MODEL, RUNS, FIGURE)
    assert saved() == (*first[:2], []) and "fig1.png" not in readme.read_text("utf-8")
    run(FINISH)
    assert saved() == first
    in_a_script(parameters(1), STUDY, GAIN, RULE, MINE, RUNS, FIGURE)
    assert saved() == (*first[:2], [])


def test_a_script_saves_under_each_of_its_parameters(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = in_a_script(parameters(1), *REST)
    first = saved()
    in_a_script("seed = 2", *REST, names=names)
    assert saved()[0] == (2, 1.0) and saved()[1] != first[1]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([STUDY, JUDGE], "the evidence is another Study's"),
        ([STUDY, FINISH], r"other parameters \(seed\)"),
        (["old = study", STUDY, "claims = old.judge(source, evidence)", FINISH], r"\(seed\)"),
        ([STUDY, "study.finish(ppsim.judge(model, seed=3, claims='M1'))"], r"\(seed\)"),
    ],
)
def test_a_script_is_refused_the_verdicts_of_other_parameters(
    lines, message, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    names = in_a_script(parameters(1), *REST)
    with pytest.raises(RuntimeError, match=message):
        in_a_script("seed = 2", *lines, names=names)
    assert saved()[0] == (1, 1.0)
