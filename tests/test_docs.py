"""The docs' examples run, their links lead somewhere, and their tables follow the code."""

import re
import tomllib

import pytest
import yaml

from ppsim.claims.counts import count, scoreboard
from ppsim.claims.wording import short_result
from ppsim.notebook.collection import reproductions
from ppsim.notebook.gallery import Results
from ppsim.sources import SOURCES

from .helpers import MODELS, ROOT
from .notebook.test_findings import figure, measured, says

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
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


def has_row(page, *cells):
    return f"| {' | '.join(map(str, cells))} |" in (ROOT / page).read_text("utf-8")


@pytest.mark.parametrize("name", [name for name in SOURCES if name != "refuge"])
def test_the_readme_scoreboard_is_the_gallerys(name):
    assert has_row("README.md", name.capitalize(), *Results.read(GALLERY / name).score.values())


@pytest.mark.parametrize("name", reproductions())
def test_the_detailed_scoreboard_is_the_gallerys(name):
    results, page, paper = Results.read(GALLERY / name), "docs/scoreboard.md", name.capitalize()
    board = scoreboard(results.claims)
    for rules in results.readings[: 1 + ("as_printed" in results.readings)]:
        counts = count(results.claims[results.claims.rules == rules])
        words = {"as_printed": "printed", "LotkaVolterra": "built in"}.get(
            rules, f"ours, `{rules}`"
        )
        verdicts = (counts[each] for each in ("Reproduced", "Not reproduced", "Inconclusive"))
        assert has_row(page, paper, words, *verdicts)
        assert has_row(page, name, f"`{rules}`", *board.loc[rules])
    if "as_printed" in results.readings:
        passes, _, _, evidence, anyway, _ = board.loc[rules]
        undecided = passes - evidence - anyway
        assert has_row(page, paper, counts["Of those, fitted"], anyway, undecided, evidence)


def test_the_readme_states_the_gallerys_numbers():
    says("README.md", "all {} numbers of", *measured("migration", "M1", "reconstructed", 0))
    for product in figure("extinction", "figS5_threshold").query("mobility >= 60")["product"]:
        says("README.md", "falls below about {}.", product)


def test_the_revised_tests_are_counted():
    revised = total = 0
    for name in reproductions():
        notes = figure(name, "claims").drop_duplicates("claim").revised
        assert has_row("docs/scoreboard.md", name.capitalize(), len(notes), notes.count())
        counted = f"runs were seen: {notes.count()} of {len(notes)}."
        assert counted in (GALLERY / "README.md").read_text("utf-8")
        revised, total = revised + notes.count(), total + len(notes)
    says("README.md docs/scoreboard.md", "changed or added {} of our {} tests", revised, total)


def test_the_example_of_a_verdict_is_the_gallerys():
    rows = figure("hunting", "claims").query("claim == 'H4'").to_dict("records")
    rows.sort(key=lambda row: row["rules"])
    assert has_row("docs/claims.md", "H4", rows[0]["says"], *map(short_result, rows))


def test_the_citation_has_this_version_and_every_source():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert citation["version"] == project["version"]
    for cited, source in zip(citation["references"], SOURCES.values(), strict=True):
        assert cited["title"] in source.reference
