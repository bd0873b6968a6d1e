"""The docs' examples run, their links lead somewhere, and their tables follow the code."""

import json
import re
import tomllib

import pandas as pd
import pytest
import yaml

from ppsim.claims.counts import scoreboard
from ppsim.notebook.collection import reproductions
from ppsim.sources import SOURCES
from ppsim.sources.published import TELLS_APART
from tools.publish import tells_apart

from .helpers import MODELS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GALLERY = ROOT / "figures" / "paper"


def examples(page):
    found = re.findall(r"(<!-- not run.*?\n)?```python\n(.*?)```", page.read_text("utf-8"), re.S)
    return [code for excuse, code in found if not excuse]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for code in examples(page):
        exec(compile(code, page.name, "exec"), names)
    assert "ppsim" in names


@pytest.mark.parametrize(
    "page", [*PAGES, GALLERY / "README.md"], ids=lambda p: str(p.relative_to(ROOT))
)
def test_links_lead_to_files(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("kind", MODELS)
def test_every_parameter_and_choice_is_documented(kind):
    page = (ROOT / "docs" / "models.md").read_text("utf-8")
    section = page.split(f"## {kind.__name__}\n")[1].split("\n## ")[0].replace('"', "")
    section += page.split("\n## ")[0]  # what all models share
    for name, spec in kind.specs.items():
        for word in spec.choices if name == "rules" else (name, *spec.choices):
            assert f"`{word}`" in section


@pytest.mark.parametrize("name", reproductions())
def test_the_readme_scoreboard_is_the_gallerys(name):
    claims = pd.read_csv(GALLERY / name / "claims.csv")
    shown = reproductions()[name].defaults["rules"] if name in SOURCES else "LotkaVolterra"
    board = scoreboard(claims)
    for rules in board.index.intersection(["as_printed", shown]):
        row = " | ".join(map(str, [name, f"`{rules}`", *board.loc[rules]]))
        assert f"| {row} |" in PAGES[0].read_text("utf-8")
    assert shown in board.index


def test_the_citation_has_this_version_and_every_source():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert citation["version"] == project["version"]
    for cited, source in zip(citation["references"], SOURCES.values(), strict=True):
        assert cited["title"] in source.reference


def test_judge_knows_what_the_gallery_tells_apart():
    assert json.loads(TELLS_APART.read_bytes()) == tells_apart()
