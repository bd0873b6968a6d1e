"""The docs' examples run, their links lead somewhere, and their tables follow the code."""

import re
import tomllib

import pytest
import yaml

from ppsim.claims.counts import count
from ppsim.claims.wording import short_result
from ppsim.notebook.collection import reproductions
from ppsim.notebook.gallery import Results
from ppsim.sources import SOURCES
from tools.book.manual_links import NAMED_PAGE, titles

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


def section_on(kind):
    page = (ROOT / "docs" / "models.md").read_text("utf-8")
    return page.split(f"## {kind.__name__}\n")[1].split("\n## ")[0]


@pytest.mark.parametrize("kind", MODELS)
def test_every_reading_switch_and_choice_is_documented(kind):
    switches = kind.switches_under(next(iter(kind.readings)))
    choices = [choice for name in switches for choice in kind.specs[name].choices]
    for word in (*kind.readings, *switches, *choices):
        assert f"`{word}`" in section_on(kind)


@pytest.mark.parametrize("kind", MODELS)
def test_the_documented_readings_are_the_models(kind):
    """A table's columns have a reading or two, and a list says how the others differ."""
    head, _, *rows = (line.split(" | ") for line in re.findall(r"^\|.*", section_on(kind), re.M))
    documented = {}
    for column, title in enumerate(head):
        if name := re.match(r"`(\w+)`", title):
            documented[name[1]] = {row[0].split("`")[1]: row[column].split("`")[1] for row in rows}
    first = next(iter(documented.values()))
    for name, text in re.findall(r"^- `(\w+)` (.*(?:\n  .*)*)", section_on(kind), re.M):
        if name in kind.readings:
            documented[name] = first | dict(re.findall(r'`(\w+)="(\w+)"`', text))
    assert set(documented) == set(kind.readings)
    for name, switches in documented.items():
        assert switches.items() <= kind(rules=name).parameters.items()


def has_row(page, *cells):
    return f"| {' | '.join(map(str, cells))} |" in (ROOT / page).read_text("utf-8")


@pytest.mark.parametrize("name", reproductions())
def test_the_scoreboard_is_the_gallerys(name):
    results = Results.read(GALLERY / name)
    has_printed = "as_printed" in results.readings
    ours = results.readings[has_printed]
    counts = {rules: count(claims) for rules, claims in results.claims.groupby("rules")}
    marks = "{Reproduced} ✓, {Not reproduced} ✗, {Inconclusive} ?".format_map
    printed, evidence = "–", "–"
    if has_printed:
        printed, evidence = marks(counts["as_printed"]), [*results.score.values()][-1]
    reasons = figure(name, "claims").drop_duplicates("claim").revised
    changed = f"{reasons.count()} of {len(reasons)}"
    cells = printed, marks(counts[ours]), counts[ours]["Of those, fitted"], evidence, changed
    assert has_row("docs/findings.md", name.capitalize(), *cells)
    assert f"runs were seen: {changed}." in (GALLERY / "README.md").read_text("utf-8")


def test_the_readme_states_the_gallerys_numbers():
    says("README.md", "all {} numbers of", *measured("migration", "M1", "reconstructed", 0))
    for product in figure("extinction", "figS5_threshold").query("mobility >= 60")["product"]:
        says("README.md", "falls below about {}.", product)


def test_the_readme_lists_every_page_under_its_title():
    listed = re.findall(r"^\| \[(.+?)\]\(docs/(\w+)\.md\)", PAGES[0].read_text("utf-8"), re.M)
    assert dict(listed) == titles(ROOT / "docs")


def test_every_page_that_a_docstring_names_exists():
    code = "".join(path.read_text("utf-8") for path in (ROOT / "ppsim").rglob("*.py"))
    named = {" ".join(title.split()) for _, title in NAMED_PAGE.findall(code)}
    assert named and named <= set(titles(ROOT / "docs"))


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
