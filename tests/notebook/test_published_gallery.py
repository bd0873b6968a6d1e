"""Only a command rewrites the published gallery, and the package carries its verdicts."""

import json
import shutil

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

from ppsim.cli import main
from ppsim.notebook.results_folder import places
from ppsim.sources import SOURCES
from ppsim.sources.published import VERDICTS, published_verdicts
from tools import publish

from ..helpers import ROOT


@pytest.fixture
def gallery(tmp_path):
    """A clone's gallery, with Migration alone."""
    ours, copy = ROOT / "figures" / "paper", tmp_path.resolve() / "figures" / "paper"
    for folder in ("migration", "store/Migration"):
        shutil.copytree(ours / folder, copy / folder)
    for file in ("README.md", "store/_store.json"):
        shutil.copy(ours / file, copy / file)
    return copy


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_a_copy_that_is_run_by_hand_writes_elsewhere_and_says_so(gallery):
    before = contents(gallery)
    notebook = nbformat.read(gallery / "migration" / "migration.ipynb", 4)
    for name, value in {"growth": 1.1, "map_points": 2, "sides": [3, 4]}.items():
        notebook.cells[1].source = publish.with_value(notebook.cells[1].source, name, value)
    NotebookClient(notebook).execute(cwd=str(gallery / "migration"))
    assert contents(gallery) == before
    elsewhere = gallery.parent / "by_hand" / "paper"
    about = json.loads((elsewhere / "migration" / "provenance.json").read_bytes())
    assert (about["parameters"]["growth"], about["parameters"]["scale"]) == (1.1, "paper")
    assert f"saves its results in {elsewhere.as_posix()}" in json.dumps(notebook)


@pytest.mark.parametrize(
    ("folder", "out"), [("paper/migration", None), ("paper/migration", ".."), ("..", None)]
)
def test_every_way_into_the_gallery_leads_elsewhere(gallery, folder, out, monkeypatch):
    monkeypatch.chdir(gallery.parent / folder)
    root, stores = places(out, "paper")
    assert root == gallery.parent / "by_hand" / "paper"
    assert stores.own == root / "store" and stores.others == (gallery / "store",)


@pytest.mark.slow
def test_the_command_does_rewrite_it(gallery):
    small = ["--scale", "smoke", "--seed", "2"]
    assert main(["reproduce", "migration", "--out", str(gallery), *small]) == 0
    assert json.loads((gallery / "migration" / "provenance.json").read_bytes())["seed"] == 2
    assert "Our published run" in (gallery / "README.md").read_text("utf-8")


def test_the_package_has_the_gallerys_verdicts():
    carried = pd.read_csv(VERDICTS, dtype=str, keep_default_na=False)
    pd.testing.assert_frame_equal(carried, publish.published_verdicts())


def test_published_verdicts_are_the_gallerys_and_say_so(computed):
    claims = published_verdicts(SOURCES["cover"], ["reconstructed", "refitted"])
    ours = pd.read_csv(ROOT / "figures/paper/cover/claims.csv").set_index(["claim", "rules"])
    found = claims.table.set_index(["claim", "rules"])[["verdict", "fitted", "measured"]]
    assert len(found) == 70 and found.equals(ours.loc[found.index, found.columns])
    assert "not computed here" in claims._repr_html_() and not computed
    with pytest.raises(ValueError, match="published no verdicts .* under .*'lush'"):
        published_verdicts(SOURCES["cover"], ["lush"])


def test_the_gallery_does_not_stand_beside_itself():
    for path in (ROOT / "figures" / "paper").glob("*/*.ipynb"):
        assert "not computed here</small>" not in path.read_text("utf-8")
