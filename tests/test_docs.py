"""The docs' examples run, their links lead somewhere, and their tables follow the code."""

import json
import re

import pandas as pd
import pytest

from ppsim.judging import TELLS_APART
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


@pytest.mark.parametrize("kind", MODELS)
def test_the_readme_scoreboard_is_the_gallerys(kind):
    claims = pd.read_csv(GALLERY / kind.__name__.lower() / "claims.csv")
    claims = claims[claims.rules == kind().rules]
    verdicts = ("reproduced", "not reproduced", "inconclusive")
    counts = [
        " / ".join(str((claims[claims.fitted == fitted].verdict == v).sum()) for v in verdicts)
        for fitted in (False, True)
    ]
    assert f"| `{kind().rules}` | {counts[0]} | {counts[1]} |" in PAGES[0].read_text("utf-8")


def test_judge_knows_what_the_gallery_tells_apart():
    assert json.loads(TELLS_APART.read_bytes()) == tells_apart()
