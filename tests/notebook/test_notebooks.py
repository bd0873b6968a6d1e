"""The notebooks under papermill and nbval."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections import Counter

import nbformat
import pandas as pd
import pytest

from ppsim.claims.wording import MARKS
from ppsim.notebook.collection import reproductions
from ppsim.sources import SOURCES, spreading

from ..helpers import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
JUDGED = SOURCES | {"extinction": spreading.SOURCE}
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def python(module, *arguments, cwd):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    env = {name: value for name, value in os.environ.items() if not name.startswith("PPSIM_")}
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)


def papermill(name, folder, *arguments):
    path = ROOT / "notebooks" / f"{name}.ipynb"
    return python("papermill", path, "out.ipynb", "-p", "scale", "smoke", *arguments, cwd=folder)


def nbval(path):
    """As the README has it."""
    return python("pytest", "--nbval", path.name, cwd=path.parent)


def test_the_collection():
    assert list(reproductions()) == list(JUDGED)


@pytest.mark.slow
def test_nbconvert_makes_python_scripts(tmp_path):
    published = sorted((ROOT / "figures/paper").glob("*/*.ipynb"))
    for folder, paths in (("ours", NOTEBOOKS), ("published", published)):
        python("nbconvert", "--to", "script", "--output-dir", folder, *paths, cwd=tmp_path)
        assert sorted(os.listdir(tmp_path / folder)) == [f"{path.stem}.py" for path in paths]
    script = tmp_path / "ours" / "martini.py"
    script.write_text(script.read_text("utf-8").replace('= "quick"', '= "smoke"'), "utf-8")
    done = python("martini", cwd=script.parent)
    assert (script.parent / "figures/smoke/martini/claims.csv").exists(), done.stderr


@each_notebook
def test_stored_notebook_reads_well_unexecuted(path):
    """nbval would pass a notebook without outputs, and never looks at a picture."""
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    outputs = [output for cell in code for output in cell.outputs]
    assert path.stat().st_size < 1.5e6 and notebook.metadata.kernelspec.name == "python3"
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    assert any("ppsim.explore(" in cell.source for cell in code)
    shown = "".join(o.get("data", {}).get("text/html", "") for o in outputs)
    assert not re.search(r"\binf\b", shown) and "changes the result by more" not in shown
    # A wheel has the notebooks, and none of these folders.
    text = shown + "".join(cell.source for cell in notebook.cells)
    assert not re.search(r"figures/paper|docs/|ppsim/sources", text)


def computed_at_the_quick_scale(name):
    """The readings whose verdicts do not come from the published run."""
    two = {"cover": ["as_printed", "reacts_first"], "refuge": ["together", "lush"]}
    return set(two.get(name) or JUDGED[name].kind.readings or ["LotkaVolterra"])


@pytest.mark.parametrize("name", JUDGED)
def test_the_quick_scale_never_contradicts_the_gallery(name):
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells
    shown = "".join(
        o.get("data", {}).get("text/html", "") for c in cells for o in c.get("outputs", [])
    )
    paper = pd.read_csv(ROOT / "figures" / "paper" / name / "claims.csv")
    paper = paper[paper.rules.isin(computed_at_the_quick_scale(name))]
    # Each cell of this run is followed by that of the published one.
    pairs = re.findall(r'this run"[^>]*>(.)[^<]*</td><td [^>]*published run"[^>]*>(.)', shown)
    assert Counter(published for _, published in pairs) == Counter(paper.verdict.map(MARKS))
    assert not {("✓", "✗"), ("✗", "✓")} & set(pairs)


def complete_results(folder):
    """The provenance and the claims of a notebook's folder, in which nothing may be missing."""
    about = json.loads((folder / "provenance.json").read_bytes())
    assert about["seed"] == 1 and str(folder.parents[2]) not in str(about)
    assert len(about["figures"]) >= 4 and about["lead"][0] in about["figures"]
    for figure, caption in about["figures"].items():
        number = re.search(r"Fig\. (S?\d+)\. ", caption)[1]
        assert re.fullmatch(rf"fig{number}_[a-z_]+", figure)
        assert all((folder / f"{figure}.{kind}").stat().st_size for kind in ("png", "pdf", "csv"))
    claims, source = pd.read_csv(folder / "claims.csv"), JUDGED[folder.name]
    assert all(list(group) == list(source.claims) for _, group in claims.groupby("rules").claim)
    assert not claims.measured.str.contains("not judged|nan").any()
    assert claims[["published", "measured", "test"]].notna().all(axis=None)
    return about, claims


@pytest.mark.slow
@pytest.mark.parametrize("name", JUDGED)
def test_papermill_redraws_from_any_folder_with_your_rule_and_your_map(name, tmp_path):
    takes_a_map = "landscape" in reproductions()[name].types
    (tmp_path / "my map.csv").write_text("0;1;1;0;0;0;0\n" * 5)
    own_map = ["-p", "landscape", "my map.csv"] if takes_a_map else []
    result = papermill(name, tmp_path, "-p", "own_rule", "true", *own_map)
    assert result.returncode == 0, result.stderr
    about, claims = complete_results(tmp_path / "figures" / "smoke" / name)
    assert f"<code>figures/smoke/{name}</code>" in (tmp_path / "out.ipynb").read_text("utf-8")
    assert takes_a_map == (name in ("cover", "refuge"))
    assert any("your_landscape" in figure for figure in about["figures"]) == takes_a_map
    assert claims.rules.str.startswith("your rule").all() and not claims.fitted.any()
    assert not about["is_replication"]
    unmarked = [x for x, text in about["figures"].items() if not text.startswith("Your own rule")]
    # These draw a formula, or the runs of another model than the rule's.
    others = {"hunting": ["figS1"], "extinction": [f"figS{number}" for number in range(3, 9)]}
    assert [figure.partition("_")[0] for figure in unmarked] == others.get(name, [])
    assert f"Own{JUDGED[name].kind.__name__}" in {work["model"] for work in about["work"]}
    # Only the deterministic model can be judged at this scale.
    assert (set(claims.verdict) == {"inconclusive"}) == (name != "migration")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("hunting", "{rules: as_printed, mobilities: 3, effectiveness: 0.5, replicates: 1}"),
        ("hunting", "{litter: 0}"),
        ("cover", "{rules: as_printed, densities: 0.3, birth_rations: 1, replicates: 1}"),
        ("migration", "{predator_death: 0.4}"),
        ("martini", "{lattice: square, predator_death: 1, replicates: 1}"),
        ("refuge", "{rules: sparse, refuge_densities: 0.2, levels: 0.5, replicates: 1}"),
    ],
)
def test_a_grid_of_one_point_or_a_world_that_dies(name, settings, tmp_path):
    """Neither is what the source describes, so nothing may be said about the source."""
    result = papermill(name, tmp_path, "-y", settings)
    assert result.returncode == 0, result.stderr
    claims = pd.read_csv(tmp_path / "figures" / "smoke" / name / "claims.csv")
    assert set(claims.verdict) == {"inconclusive"} and set(claims.measured) == {"not judged"}


@pytest.mark.slow
def test_plain_papermill_passes_lists_and_small_numbers(tmp_path):
    arguments = ["-p", "sides", "[3,4]", "-y", "predator_tolerance: 1e-3", "-p", "out", "here"]
    result = papermill("migration", tmp_path, *arguments)
    assert result.returncode == 0 and "unknown parameter" not in result.stderr, result.stderr
    used = json.loads((tmp_path / "here/migration/provenance.json").read_bytes())["parameters"]
    assert (used["sides"], used["predator_tolerance"]) == ([3, 4], 0.001)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("replicats", "3", "Did you mean 'replicates'?"),
        ("effectiveness", "0,5", "is ambiguous"),
        ("fine_effectiveness", "1.5", "effectiveness=1.5 is out of range"),
    ],
)
def test_plain_papermill_refuses_doubtful_input(tmp_path, name, value, message):
    result = papermill("hunting", tmp_path, "-p", name, value)
    assert result.returncode != 0 and message in result.stderr
    assert not list(tmp_path.rglob("*.parquet"))


@pytest.mark.parametrize(
    "path",
    [pytest.param(x, marks=[] if x.stem == "migration" else pytest.mark.slow) for x in NOTEBOOKS],
    ids=lambda path: path.stem,
)
def test_nbval_finds_the_stored_outputs(path, tmp_path):
    result = nbval(shutil.copy(path, tmp_path / path.name))  # a new folder has no store to lean on
    assert result.returncode == 0, result.stdout[-4000:]
    if path.stem in JUDGED:
        about, claims = complete_results(tmp_path / "figures" / "quick" / path.stem)
        assert all(re.match(r"Fig\. S?\d\. ", caption) for caption in about["figures"].values())
        assert set(claims.rules) == computed_at_the_quick_scale(path.stem)
        shown = claims[claims.rules == about["parameters"]["rules"]]
        if path.stem in ("hunting", "cover"):
            assert (shown.verdict != "inconclusive").mean() >= 0.5


def test_nbval_fails_when_a_number_changes(tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / "migration.ipynb", 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    notebook.cells = code[:2]  # the parameters, and the set-up that repeats them
    text = nbformat.writes(notebook).replace("from seed 1.", "from seed 2.")
    (path := tmp_path / "altered.ipynb").write_text(text, "utf-8")
    # How much of the difference is printed depends on the terminal, so we ask only for the cell.
    said = nbval(path).stdout
    assert "1 failed, 1 passed" in said and "FAILED altered.ipynb::Cell 1" in said
    assert "Cell outputs differ" in said
