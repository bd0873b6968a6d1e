"""Parameters cells as people edit and rerun them, with IPython's history and without."""

import json
import linecache
import sys

import nbformat
import pytest
from IPython.core.interactiveshell import InteractiveShell

import ppsim
from ppsim.notebook import cell_history, results_folder
from tools import publish

from ..helpers import ROOT
from .test_notebooks import python

pytestmark = pytest.mark.bytecode
RELEASED = nbformat.read(ROOT / "tests/data/release_0e7c9cd/notebooks/migration.ipynb", 4)
PARAMETERS = next(cell.source for cell in RELEASED.cells if cell.cell_type == "code")
GROWTH = "growth: float = 1.0"
STUDY = """
import pandas as pd, ppsim
from ppsim.claims.comparisons import OPEN
from ppsim.notebook.study import Study
scales = pd.DataFrame({"sides": [[3]], "long_steps": 9, "map_points": 2}, ["quick"])
study = Study("migration", "Title", globals(), scales)
p = study.parameters
"""
MODEL = (
    "model = ppsim.Migration(**{k: v for k, v in vars(p).items() if k in ppsim.Migration.specs})"
)
RUNS = "runs = study.sweep(model, {'boundary': ['rectangle', 'cylinder']}, 1, p.steps)"
CLAIMS = """
source = ppsim.Source(model, "A title", "a reference", {"quick": {"x": 1}})
source.claim("T1", "")(lambda evidence, growth=runs.growth[0]: (growth, OPEN))
claims = study.judge(source, {"mine": study.evidence(source, model)})
"""
FINISH = "study.finish(claims);"
REST = [STUDY, MODEL, RUNS, CLAIMS, FINISH]


@pytest.fixture(params=["history", "no history"])
def run(request, tmp_path, monkeypatch):
    """Runs cells in a new shell. Returns the parameters and the work in the provenance."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    monkeypatch.setattr(cell_history, "_watched", None)
    linecache.clearcache()
    shell = InteractiveShell.instance(xmode="Minimal")  # to lay out a traceback is slow

    def run_cells(*texts):
        for text in texts:
            shell.run_cell(text, store_history=request.param == "history").raise_error()
        saved = tmp_path / "figures/quick/migration/provenance.json"
        return json.loads(saved.read_bytes()) if saved.exists() else None

    yield run_cells
    InteractiveShell.clear_instance()


@pytest.mark.parametrize("line", ["growth = 1.3", "growth = '1.3'", f"{GROWTH}\ngrowth += 0.3"])
def test_a_retyped_line_is_used(run, line):
    text = PARAMETERS.replace(GROWTH, line).replace("scale: str", "scale")
    assert run(text, *REST)["work"][0]["base"] == {"growth": 1.3}


@pytest.mark.parametrize("rerun", [False, True])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("grwth = 1.3", "Did you mean 'growth'"),
        ("grwth: float = 1.3", "Did you mean 'growth'"),
        (f"{GROWTH}\nGrowth = 1.3", "Did you mean 'growth'"),
        (f"{GROWTH}\nlnog_steps = 3", "Did you mean 'long_steps'"),
        (f"{GROWTH}\nfertility = 1.3", "never used 'fertility'"),
        (f"{GROWTH}\nfertility: float = 1.3", "never used 'fertility'"),
        (f"{GROWTH}\nboundary = 'torus'", "never used 'boundary'"),
        ("growth: 1.3", "sets nothing"),
        ("growth = 1,3", "must be one value"),
    ],
)
def test_a_line_that_would_be_ignored_is_refused(run, line, message, rerun):
    if rerun:
        run(PARAMETERS, *REST)
    with pytest.raises(ValueError, match=message):
        run(PARAMETERS.replace(GROWTH, line), *REST)


def test_a_loops_variable_is_no_use_of_an_added_name(run):
    loop = "for boundary in ['rectangle']:\n    print(boundary)"
    with pytest.raises(ValueError, match="never used 'boundary'"):
        run(f"{PARAMETERS}\nboundary = 'torus'", *REST[:-1], loop, FINISH)


def test_the_parameters_can_be_sent_to_another_process(run):
    run(PARAMETERS, STUDY, "import pickle\nassert pickle.loads(pickle.dumps(p)).growth == 1")


def test_an_added_name_that_is_used_is_recorded(run):
    text = PARAMETERS + "\nrows = 5\ncolour = 'red'\nwidth: float = 2"
    used = run(text, STUDY, "print(colour, p.width)", *REST[1:])
    assert used["work"][0]["base"] == {"rows": 5}
    assert (used["parameters"]["colour"], used["parameters"]["width"]) == ("red", 2)


def test_papermills_cell_is_told_from_an_unrelated_one(run):
    unrelated = ["# Parameters of my plot\ncolour = 'red'", "# Parameters\nwidth = 3"]
    injected = "# Parameters\ngrowth = '1e-1'\n"
    assert run(PARAMETERS, injected, *unrelated, *REST)["parameters"]["growth"] == 0.1
    run(PARAMETERS, *unrelated, STUDY, "assert p.growth == 1")
    with pytest.raises(ValueError, match="no parameter 'speed'"):
        run(PARAMETERS, "# Parameters\nspeed = 3\n", STUDY)


def test_running_cells_again_adds_no_work(run):
    first = run(PARAMETERS, *REST)
    again = run(RUNS, RUNS, PARAMETERS, STUDY, FINISH)
    assert first["runs"] == again["runs"] == 2 and first["work"] == again["work"]


@pytest.mark.parametrize("cell", [RUNS, CLAIMS, FINISH])
def test_an_edited_parameters_cell_asks_for_the_set_up(run, cell):
    first = run(PARAMETERS, *REST)
    with pytest.raises(RuntimeError, match="parameters cell has changed: run the set-up cell"):
        run(PARAMETERS.replace(GROWTH, "growth = 1.3"), cell)
    assert run() == first


LOOP = "for growth in [0.3, 0.6, 0.9]:\n    pass"


@pytest.mark.parametrize(
    "cells",
    [[LOOP], [STUDY, LOOP], [STUDY, "growth = 0.9"], [STUDY, PARAMETERS, LOOP]],
    ids=["before", "after", "assigned", "between"],
)
def test_a_variable_of_the_readers_own_does_not_become_the_parameter(run, cells):
    assert run(PARAMETERS, *cells, *REST)["parameters"]["growth"] == 1


@pytest.mark.parametrize("cell", ["growth = 1.3", "import math\ngrowth = math.sqrt(1.69)"])
def test_a_cell_between_the_parameters_and_the_set_up_overrides_each_time(run, cell):
    for _ in range(2):
        assert run(PARAMETERS, cell, *REST, STUDY, FINISH)["parameters"]["growth"] == 1.3


def test_a_timed_parameters_cell_is_one_too(run):
    timed = f"%%time\n{PARAMETERS}\ngrowth = 1.2"
    run(PARAMETERS, *REST, timed, STUDY, "assert p.growth == 1.2")


@pytest.mark.parametrize("line", ["attack = thre", "attack = 3 3"])
def test_a_parameters_cell_that_fails_leaves_no_earlier_values_in_force(run, line):
    with pytest.raises((NameError, SyntaxError)):
        run(PARAMETERS, *REST, f"{PARAMETERS}\ngrowth = 1.2\n{line}")
    with pytest.raises(RuntimeError, match="run the set-up cell"):
        run(RUNS)
    with pytest.raises(ValueError, match="Run the parameters cell"):
        run(STUDY)


def test_a_line_that_sets_two_names_is_used(run):
    used = run(f"{PARAMETERS}\ngrowth, attack = 1.3, 2", *REST)["parameters"]
    assert (used["growth"], used["attack"]) == (1.3, 2)


def test_the_parameters_cell_that_ran_last_counts_even_before_the_first_study(run, request):
    longer = f"{PARAMETERS}\nrows: int = 7"
    run(longer, PARAMETERS, longer)
    if request.node.callspec.params["run"] == "no history":  # nothing then tells their order
        for _ in range(2):
            with pytest.raises(ValueError, match="Run the parameters cell"):
                run(STUDY)
        run(longer)
    assert run(*REST)["work"][0]["base"] == {"rows": 7}


@pytest.mark.parametrize("name", ["my_steps", "steps_2", "my_map_points", "my_initial_prey"])
def test_a_known_name_with_a_word_added_is_no_misspelling(run, name):
    used = run(f"{PARAMETERS}\n{name} = 150", STUDY, f"%%time\nprint({name})", *REST[1:])
    assert used["parameters"][name] == 150


def test_the_set_up_says_which_values_differ_from_the_sources(run, capsys):
    show = "study.model(ppsim.Migration)\nprint(study)"
    run(PARAMETERS, STUDY, show)
    assert "differ" not in capsys.readouterr().out
    run(f"{PARAMETERS}\ngrowth = 1.2\nrows = 5\nmap_points = 3\nworkers = 1", STUDY, show)
    changes = "growth=1.2 in place of 1.0, map_points=3 in place of 2, rows=5 in place of 3.\n"
    assert capsys.readouterr().out.endswith(changes)


@pytest.mark.parametrize(
    ("cells", "advice"),
    [
        ([f"{PARAMETERS}\ngrwth = 1", STUDY], "and then the set-up cell"),
        ([f"{PARAMETERS}\nsteps = 0", STUDY], "and then the set-up cell"),
        ([f"{PARAMETERS}\ngrowth = -1", STUDY, "study.model(ppsim.Migration)"], "the set-up cell"),
        ([f"{PARAMETERS}\nfertility = 1", *REST], "and the set-up cell"),
        ([PARAMETERS, *REST, f"{PARAMETERS}\nseed = 2", RUNS], "run the set-up cell"),
        ([PARAMETERS, *REST, "study.sweep(model, {'grwth': [1]}, 1, 1)"], "Did you mean"),
    ],
)
def test_a_refusal_shows_without_a_traceback(run, cells, advice, capsys):
    with pytest.raises((ValueError, TypeError, RuntimeError)):
        run(*cells[:-1], "%xmode Context", cells[-1])
    shown = capsys.readouterr().out.rpartition("Context\n")[2]
    assert advice in shown and "Traceback" not in shown and len(shown.splitlines()) <= 2


def test_an_error_in_the_readers_own_code_keeps_its_traceback(run, capsys):
    with pytest.raises(ValueError):
        run(
            PARAMETERS,
            STUDY,
            MODEL,
            RUNS,
            "%xmode Context",
            CLAIMS.replace("(growth,", "(int(''),"),
        )
    assert "Traceback" in capsys.readouterr().out


def test_a_script_has_no_cells(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join([PARAMETERS.replace(GROWTH, "growth = 1.3"), *REST]), names)
    assert names["runs"].growth.tolist() == [1.3, 1.3]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["papermill", "mine.ipynb", "out.ipynb", "-p", "steps", "7"],
        ["pytest", "--nbval-lax", "--nbval-current-env", "mine.ipynb"],
    ],
    ids=["papermill", "nbval"],
)
def test_a_real_kernel_uses_and_refuses_alike(command, tmp_path):
    def refusal(call, message):
        return f"import pytest\nwith pytest.raises(Exception, match={message!r}):\n    {call}"

    texts = [
        PARAMETERS.replace(GROWTH, "growth = 1.3"),
        "# Parameters of my plot\ncolour = 'red'",
        *REST,
        PARAMETERS.replace(GROWTH, "grwth = 1.4"),
        refusal(FINISH, "parameters cell has changed"),
        refusal("Study('migration', '', globals(), scales)", "Did you mean 'growth'"),
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, texts)))
    notebook.cells[0].metadata.tags, notebook.metadata = ["parameters"], RELEASED.metadata
    nbformat.write(notebook, tmp_path / "mine.ipynb")
    result = python(*command, cwd=tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr
    provenance = json.loads((tmp_path / "figures/quick/migration/provenance.json").read_bytes())
    assert provenance["work"][0]["base"] == {"growth": 1.3}


@pytest.mark.parametrize(
    "line",
    ["sides = [n for n in (3, 4)]", "sides = sorted({n for n in {k: k for k in (3, 4)}})"],
)
def test_a_comprehensions_variable_is_no_parameter(run, line):
    used = run(f"{PARAMETERS}\n{line}", *REST)["parameters"]
    assert used["sides"] == [3, 4] and not {"n", "k"} & set(used)


@pytest.mark.parametrize("scale", ["quick", "paper"])
def test_in_a_clone_a_notebook_finds_the_clones_runs_and_its_own(
    run, scale, tmp_path, monkeypatch, computed
):
    """JupyterLab works in the notebook's folder, and `make figures` in the one above."""
    said = []
    monkeypatch.setattr(results_folder, "_aside", said.append)
    (tmp_path / "figures/paper/store").mkdir(parents=True)
    clones, own = (tmp_path / place / "figures" / scale / "store" for place in ("", "notebooks"))
    for store, boundary in ((clones, "rectangle"), (own, "cylinder")):
        ppsim.sweep(ppsim.Migration(boundary=boundary), {}, 1, 100, 1, store=store)
    publish.compact(clones / "Migration")
    before = set(clones.rglob("*"))
    computed.clear()
    monkeypatch.chdir(tmp_path / "notebooks")
    cells = [f"{PARAMETERS}\nscale = {scale!r}", STUDY.replace("quick", scale), MODEL, RUNS]
    run(*cells)
    assert not computed and any("Using 1 published runs" in x for x in said) == (scale == "paper")
    run(RUNS.replace("1, p.steps", "2, p.steps"))
    assert len(computed) == 2 and set(clones.rglob("*")) == before
    run(f"{cells[0]}\nout = 'elsewhere'", *cells[1:])
    assert len(computed) == 4 and any("two hours" in x for x in said[1:]) == (scale == "paper")
