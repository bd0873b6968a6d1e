"""In whatever order cells run, a folder's numbers are those of the parameters that it names."""

import json
import random
from pathlib import Path

import nbformat
import pytest

from ppsim.notebook import gallery
from ppsim.notebook.cell_code import CellCode

from ..helpers import ROOT
from .test_cells import GROWTH, PARAMETERS, run  # noqa: F401

# ruff: noqa: F811  (a test's argument `run` is the fixture)

pytestmark = pytest.mark.bytecode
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
study
"""
MODEL = "model = study.model(ppsim.Migration)"
RUNS = "runs = study.sweep(model, {}, 1, 2)\nruns"
EVIDENCE = "evidence = {'reconstructed': study.evidence(source, model)}"
JUDGE = "claims = study.judge(source, evidence)"
FROM_A_TABLE = """
own = dataclasses.replace(source, claims={})
own.claim("T1", "")(lambda evidence, text=made_by(runs): (text, OPEN))
claims = study.judge(own, evidence)
"""
BLANK = "fig = Figure((0.1, 0.1))"
SAVE = "study.figure(fig, 'fig1', runs[['seed', 'growth']], 'A caption.')"
FIGURE = f"{BLANK}\n{SAVE}"
FINISH = "study.finish(claims);"
REST = [STUDY, MODEL, RUNS, FIGURE, EVIDENCE, JUDGE, FINISH]


def parameters(seed=1, growth=1.0, more=""):
    text = PARAMETERS.replace("seed: int = 1", f"seed: int = {seed}")
    return text.replace(GROWTH, f"growth: float = {growth}") + f"\n{more}"


def saved(folder=FOLDER):
    """The seed and growth that a folder names, its measured claim, and its listed figures."""
    about = json.loads((folder / "provenance.json").read_bytes())
    figures = [(folder / f"{name}.csv").read_text() for name in about["figures"]]
    measured = gallery.Results.read(folder).claims.measured[0]
    return (about["seed"], about["parameters"]["growth"]), measured, figures


one_shell = pytest.mark.parametrize("run", ["history"], indirect=True)


@one_shell
@pytest.mark.parametrize("claims", [JUDGE, FROM_A_TABLE], ids=["judged", "from a table"])
def test_no_order_of_cells_saves_numbers_under_the_wrong_name(run, claims):
    notebook = [claims if cell == JUDGE else cell for cell in REST]
    settings, right = [(1, 1.0), (2, 1.0), (1, 1.3)], {}
    for setting in settings:
        run(parameters(*setting), *notebook)
        _, *right[setting] = saved()
    assert len({measured for measured, _ in right.values()}) == len(settings)
    scratch = [
        "evidence = dict(evidence)",
        "runs = runs.copy()",
        "model = model.replace()",
        "kept = [study, p, model, runs, evidence, claims]",
        "study, p = kept[:2]",
        "model, runs, evidence, claims = kept[2:]",
    ]
    run(scratch[3])
    rng, finishes = random.Random(1), []
    for _ in range(25):
        cells = [cell for cell in notebook[:-1] if rng.random() < 0.8]
        cells.insert(rng.randrange(len(cells) + 1), rng.choice(scratch + notebook))
        for cell in [parameters(*rng.choice(settings)), *cells, FINISH]:
            try:
                run(cell)
                is_refused = False
            except RuntimeError as refusal:
                assert "run all cells" in str(refusal) or "run the cells" in str(refusal)
                is_refused = True
            named, measured, figures = saved()
            assert measured == right[named][0] and figures in ([], right[named][1])
        finishes.append(not is_refused)
    assert 3 < sum(finishes) < 22
    run(parameters(2), *notebook)
    assert saved() == ((2, 1.0), *right[2, 1.0])


@one_shell
def test_going_back_to_a_seed_asks_for_what_the_other_has_replaced(run):
    about = run(parameters(1), *REST)
    first = saved()
    run(parameters(2), *REST, parameters(1), STUDY)
    with pytest.raises(RuntimeError, match=r"evidence came from earlier parameters \(seed=2\)"):
        run("study.finish(study.judge(source, evidence))")
    with pytest.raises(RuntimeError, match="the files of fig1 have changed"):
        run(MODEL, EVIDENCE, JUDGE, FINISH)
    assert run(RUNS, FIGURE, FINISH)["runs"] == about["runs"] and saved() == first


@one_shell
@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ([], ["runs = runs.copy()"]),
        ([], ["if p.seed: runs = runs.copy()"]),
        ([], ["if p.seed == 1: runs = study.sweep(model, {}, 1, 2)\nruns = runs.copy()"]),
        ([], ["%%time\nruns = runs.copy()"]),
        ([], ["%%capture\nruns = runs.copy()"]),
        ([], ["old = runs", "runs = old\ndel old"]),
        (["old = study"], [MODEL, "runs = ppsim.sweep(model, {}, 1, 2, old.parameters.seed)"]),
        (["old = p"], [MODEL, "runs = study.sweep(model, {}, 1, old.steps)"]),
        (["old = seed"], [MODEL, "runs = ppsim.sweep(model, {}, 1, 2, old)"]),
        (["box = {'a': []}", "box['a'].append(runs)"], ["runs = box['a'][0]"]),
        (["class Box: pass", "Box.table = runs"], ["runs = Box.table"]),
        (["runs"], ["runs = _"]),
        (["runs", "1"], ["runs = __"]),
        ([], ["runs = _4"]),
        ([], ["runs = Out[4]"]),
        (["def get(): return old", "old = runs"], ["runs = get()"]),
        (["def get(table=runs): return table"], [MODEL, RUNS, "runs = get()"]),
        (["old = runs"], [MODEL, RUNS, "get = lambda: runs", "runs = old", "runs = get()"]),
        (["old = runs"], ["box = [(x for x in ())]", "box.append(old)", "runs = box[1]"]),
        (["old = runs"], [MODEL, RUNS, "runs.update(old)"]),
        (["old = runs"], [MODEL, RUNS, "ax = fig.add_subplot()", "ax.plot(old.prey);"]),
    ],
)
def test_an_outdated_table_is_not_saved_however_it_was_kept(run, earlier, later):
    run(parameters(1), STUDY, MODEL, RUNS, *earlier, parameters(2), f"{STUDY}None", BLANK)
    with pytest.raises(RuntimeError, match=r"came from earlier parameters \(seed=1\)"):
        run(*later, SAVE)
    assert not (FOLDER / "fig1.csv").exists()


@one_shell
def test_a_claim_that_a_later_cell_adds_from_an_outdated_table_is_refused(run):
    later = [parameters(2), STUDY, MODEL, EVIDENCE, *FROM_A_TABLE.strip().splitlines(), FINISH]
    with pytest.raises(RuntimeError, match="claims, .*runs came from earlier parameters"):
        run(parameters(1), STUDY, MODEL, RUNS, *later)


@one_shell
def test_a_cell_that_fails_half_way_has_still_set_its_variables(run):
    with pytest.raises(ZeroDivisionError):
        run(parameters(1), STUDY, MODEL, f"{RUNS}\n1 / 0")
    with pytest.raises(RuntimeError, match="runs came from earlier parameters"):
        run(parameters(2), STUDY, FIGURE)


@one_shell
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ([parameters(more="rows = 5"), STUDY], "runs came from earlier parameters"),
        (["p.steps = 5", RUNS], "a cell has changed study.parameters"),
    ],
)
def test_a_parameter_that_is_added_or_set_elsewhere_is_a_change(run, change, message):
    with pytest.raises(RuntimeError, match=message):
        run(parameters(), STUDY, MODEL, RUNS, *change, FIGURE)


@one_shell
def test_an_overwritten_figure_leaves_the_record_and_the_gallery_at_once(run):
    readme = FOLDER.parent / "README.md"
    run(parameters(1), STUDY)
    readme.write_text(gallery.MARKER)
    assert "fig1" in run(*REST, FIGURE)["figures"] and "fig1.png" in readme.read_text("utf-8")
    about = run(parameters(2), STUDY, MODEL, RUNS, FIGURE)
    assert (about["seed"], about["figures"]) == (1, {})
    assert "fig1.png" not in readme.read_text("utf-8")


@one_shell
def test_changing_where_the_work_is_done_outdates_nothing(run):
    run(parameters(), STUDY, MODEL, RUNS, FIGURE, EVIDENCE)
    run(parameters(more="workers = 1"), STUDY, STUDY, JUDGE, FINISH)
    first = saved()
    run(parameters(more="out = 'elsewhere'"), STUDY, FIGURE, FINISH)
    assert first == saved(Path("elsewhere/migration")) and first[2]


@one_shell
def test_results_of_other_parameters_can_be_kept_and_looked_at(run):
    collect = "by_seed[p.seed] = study.sweep(model, {}, 1, 3)"
    helper = "def again(): return runs.copy()"
    run("by_seed = {}", "names = ['seed', 'growth']", parameters(1), *REST, collect)
    run("old, old_claims = runs, claims", parameters(2), STUDY, helper, MODEL, RUNS, collect)
    run(BLANK, EVIDENCE, JUDGE, "print(old[names] - runs[names], old_claims, claims, source)")
    about = run("study.figure(fig, 'fig1', again()[names], '')", FINISH, JUDGE, FINISH)
    assert about["seed"] == 2 and list(about["figures"]) == ["fig1"]
    # The runs of the cell that collects are counted once a cell that can be saved asks for them.
    assert run("study.sweep(model, {}, 1, 3)", FINISH)["runs"] == about["runs"] + 1


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([STUDY, JUDGE], r"the evidence came from earlier parameters \(seed=1\)"),
        ([STUDY, FINISH], "the claims came from earlier parameters"),
        (["claims = ppsim.judge(model, seed=2, claims='M1')", STUDY, FINISH], "made before"),
        (["old = study", STUDY, "claims = old.judge(source, evidence)", FINISH], r"\(seed=1\)"),
        ([STUDY, "study.finish(ppsim.judge(model, seed=3, claims='M1'))"], r"\(seed=3\)"),
        (["old = study", *REST[:4], "old.finish(claims)"], "the files of fig1 have changed"),
    ],
)
def test_a_script_is_refused_by_what_its_results_carry(lines, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join([parameters(1), *REST]), names)
    with pytest.raises(RuntimeError, match=message):
        exec("\n".join(["seed = 2", *lines]), names)
    assert saved()[0] == (1, 1.0)


def test_no_notebook_reads_what_only_a_later_cell_sets():
    """On a second run from the top, that value would be outdated, and the cell refused."""
    released = ROOT.glob("tests/data/release_*/notebooks/*.ipynb")
    for path in [*ROOT.glob("notebooks/*.ipynb"), *released]:
        code, known, unknown = CellCode(), set(), set()
        for cell in nbformat.read(path, 4).cells:
            if cell.cell_type == "code":
                code = CellCode.read(cell.source, code.functions)
                unknown |= code.inputs - known
                known |= code.sets | code.may_set
        assert known and not unknown & known, path
