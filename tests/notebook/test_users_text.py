"""A user's text stays text in the CSV files and in the gallery, and numbers stay numbers."""

import csv
import dataclasses
import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from ppsim.claims.comparisons import OPEN
from ppsim.cli import main
from ppsim.notebook import collection, gallery
from ppsim.notebook.study import Study
from ppsim.runs.csv_text import as_csv, read_text_cells
from ppsim.sources import migration

from ..helpers import ROOT

FORMULAS = ["=1+1", "@SUM(A1)", "+1+1", "-A1", "\tx", "\r=1", " =1", '=A("b",1)', "'=1", "-1\r\n"]
HARMLESS = ["a", "", "'tis", "1-2", "a\r=1", "a\r\n=1", 'a",=1', "a,=1", "NA"]
MARKUP = ["# A", "A #", "- a", "+ a", "---", "1. a", "20) a", "> a", "a | b", "<b>a", "*a*", "_a_"]
MARKUP += ["a\n\n# b", "    a", "```", "[a]: b", "&amp;", "a\\", "1.5 a", "(a) b", "::: a"]


def cells(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("text", FORMULAS + HARMLESS)
def test_text_is_guarded_in_a_cell_a_header_and_an_index_and_comes_back(text, tmp_path):
    table = pd.DataFrame({text: pd.Categorical([text])}, pd.Index([text], name="name"))
    written = f"'{text}" if text in FORMULAS else text
    assert cells(as_csv(table)) == [["name", written], [written, written]]
    (tmp_path / "a.csv").write_bytes(as_csv(table).encode())
    back = read_text_cells(tmp_path / "a.csv")
    assert back.to_numpy().tolist() == [[text, text]] and (not text or back.columns[1] == text)


def test_numbers_stay_numbers():
    numbers = [-1, -0.5, -1e-30, -np.inf, np.nan, 1e30]
    table = pd.DataFrame({-1: numbers, "held": pd.array(numbers, object), "text": "-0.25"})
    assert as_csv(table) == table.to_csv(lineterminator="\n")


def test_the_command_writes_no_formula(tmp_path, monkeypatch):
    monkeypatch.setattr(migration.SOURCE, "claims", {})
    migration.SOURCE.claim("T1", "=1+1")(lambda e: ("@SUM(A1)", OPEN))
    assert main(["judge", "migration", "--csv", str(tmp_path / "a.csv")]) == 0
    (row,) = pd.read_csv(tmp_path / "a.csv").itertuples()
    assert (row.statement, row.measured) == ("'=1+1", "'@SUM(A1)")


def test_a_notebook_writes_no_formula(tmp_path):
    source = dataclasses.replace(migration.SOURCE, claims={})
    source.claim("T1", "=1+1")(lambda e: (-0.5, OPEN))
    cell = {"scale": "quick", "seed": 1, "out": str(tmp_path)}
    cell |= dict.fromkeys(["store", "workers", "scheduler"])
    study = Study("mine", "A title", cell, source.scales_table)
    study.figure(Figure(), "a", pd.DataFrame({"=A1": ["@SUM(A1)", -2]}), "# A caption")
    study.finish(study.judge(source, {"mine": study.evidence(source, source.model)}))
    assert (study.folder / "a.csv").read_text() == "'=A1\n'@SUM(A1)\n-2\n"
    (row,) = pd.read_csv(study.folder / "claims.csv").itertuples()
    assert (row.statement, row.measured) == ("'=1+1", -0.5)
    assert gallery.Results.read(study.folder).claims.statement[0] == "=1+1"


def copy_results(root, names):
    for name in names:
        (root / name).mkdir()
        for file in ("claims.csv", "provenance.json"):
            shutil.copy(ROOT / "figures/paper" / name / file, root / name)


@pytest.mark.parametrize("text", MARKUP)
def test_a_caption_a_title_and_a_note_stay_text_in_the_gallery(text, tmp_path):
    markdown = pytest.importorskip("markdown_it").MarkdownIt().enable("table")

    def parsed(text):
        about = json.loads((ROOT / "figures/paper/martini/provenance.json").read_bytes())
        about |= {"title": text, "notes": [text], "figures": {"a": text}, "lead": ["a", text]}
        (tmp_path / "martini/provenance.json").write_text(json.dumps(about))
        gallery.write_gallery(tmp_path, [])
        return markdown.render((tmp_path / "README.md").read_text("utf-8"))

    copy_results(tmp_path, ["martini"])
    as_text = " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    page, expected = parsed(text), parsed("PLAIN").replace("PLAIN", as_text)
    assert [x for x in page.splitlines() if "<img" not in x] == [
        x for x in expected.splitlines() if "<img" not in x
    ]
    assert page.count("<img") == expected.count("<img")


def test_our_own_gallery_is_written_as_it_was_published(tmp_path):
    copy_results(tmp_path, names := list(collection.reproductions()))
    for name in names:
        path = tmp_path / name / "claims.csv"
        path.write_bytes(as_csv(read_text_cells(path), index=False).encode())
    gallery.write_gallery(tmp_path, names)
    published = (ROOT / "figures/paper/README.md").read_text("utf-8")
    assert (tmp_path / "README.md").read_text("utf-8") == published
