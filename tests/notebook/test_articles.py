"""The notebooks as things to read, and the rule that each shows."""

import functools
import re

import nbformat
import numpy as np
import pytest

import ppsim
from ppsim.notebook.collection import reproductions
from tools.notebook_rules import notebook_rule
from tools.publish import with_gallery_links

from ..helpers import ROOT, SIGMAS

ARTICLES = {name: nbformat.read(each.path, 4).cells for name, each in reproductions().items()}
TUTORIAL = nbformat.read(ROOT / "notebooks" / "start_here.ipynb", 4).cells
NOTEBOOKS = ARTICLES | {"start_here": TUTORIAL}
each_article = pytest.mark.parametrize("name", ARTICLES)
each_notebook = pytest.mark.parametrize("name", NOTEBOOKS)


@each_article
def test_the_set_up_is_folded_between_the_open_parameters_and_the_explorer(name):
    parameters, set_up, explorer, *_ = (c for c in ARTICLES[name] if c.cell_type == "code")
    assert "parameters" in parameters.metadata.tags and "jupyter" not in parameters.metadata
    assert "Study(" in set_up.source and set_up.metadata.jupyter.source_hidden
    assert set_up.source.startswith("# ")  # JupyterLab shows this line of a folded cell
    assert "ppsim.explore(" in explorer.source


@each_notebook
def test_a_notebook_ends_with_things_to_try_whose_answers_are_folded(name):
    last = NOTEBOOKS[name][-1].source
    questions = re.findall(r"^\*\*\d\.\*\*", last, re.M)
    assert last.startswith("## Things to try") and questions
    assert len(re.findall(r"<details>.*?</details>", last, re.S)) == len(questions)


@each_notebook
def test_no_reader_is_sent_to_a_folder_that_a_wheel_lacks(name):
    for cell in NOTEBOOKS[name]:
        assert not re.search(r"\b(ppsim|docs|tests|tools)/|figures/paper", cell.source), cell.source


def test_each_picture_of_the_tutorial_has_alt_text():
    drawing = [cell for cell in TUTORIAL if re.search(r"\.plot\w*\(", cell.source)]
    assert drawing and all(cell.metadata.get("alt") for cell in drawing)


@each_article
def test_the_gallery_has_this_very_notebook_and_no_path_of_a_machine(name):
    path = ROOT / "figures" / "paper" / name / f"{name}.ipynb"
    published = [cell.source for cell in nbformat.read(path, 4).cells]
    expected = []
    for cell in ARTICLES[name]:
        source = cell.source.replace('scale: str = "quick"', 'scale: str = "paper"')
        expected.append(with_gallery_links(source))
    assert published == expected
    for target in re.findall(r"\]\((\S+\.ipynb)\)", "".join(published)):
        assert (path.parent / target).exists()
    text = re.sub(r'"image/png": ".*', "", path.read_text("utf-8"))
    assert "at the paper scale" in text and not re.search(r"[\"' >]/\w+/\w", text)


CROWDED = ppsim.Martini(initial_prey=0.3, initial_predators=0.3, prey_death=0.02)
FULL_SIZE = {
    "hunting": [
        ppsim.Hunting(mobility=8, effectiveness=0.6),
        ppsim.Hunting(mobility=3, effectiveness=0.8, rules="as_printed"),
        ppsim.Hunting(mobility=15, effectiveness=0.1, rules="as_printed", starvation="when_empty"),
    ],
    "cover": [
        ppsim.Cover(rules="reacts_first", initial_predators=0.05, trees=0.1, layout="scattered")
    ],
    "martini": [CROWDED, CROWDED.replace(rules="reconstructed"), CROWDED.replace(lattice="square")],
    "refuge": [
        ppsim.Refuge(rules="together"),
        ppsim.Refuge(rules="together", initial_predators=0, escape=1),  # never in danger
    ],
    "extinction": [ppsim.LotkaVolterra(prey_death=0.1)],
}


@functools.cache
def runs_of(model):
    return ppsim.sweep(model, {}, 32, 120, 1)


def largest_gap(rule, model):
    """Over every observable and the spread of the densities, in standard errors."""
    tables = [runs_of(model), runs_of(model.with_rule(rule))]
    kernel, ours = (table[[*model.observables, "prey_std", "predators_std"]] for table in tables)
    error = np.sqrt(kernel.sem() ** 2 + ours.sem() ** 2 + 1e-24)
    return ((kernel.mean() - ours.mean()).abs() / error).max(skipna=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "model"), [(name, each) for name in FULL_SIZE for each in FULL_SIZE[name]], ids=str
)
def test_the_rule_is_the_kernels_at_full_size(name, model):
    assert largest_gap(notebook_rule(name), model) < SIGMAS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("hunting", "age[site] >= m.reserve", "age[site] > m.reserve"),
        ("hunting", "if has_walked and ", "if "),
        ("hunting", "world.predators.reserve[target] = m.reserve", "pass"),
        ("cover", "> m.breeding_rations", ">= m.breeding_rations"),
        ("cover", "world.integer(4)", "world.integer(8)"),
        ("martini", "for site in predators:", "for site in world.predators.sites():"),
        ("refuge", "danger = site in wolves", "danger = True"),
        ("refuge", "kin.health[nest] = m.health", "kin.health[nest] = m.health - 1"),
        ("extinction", "world.neighbour(site)", "world.neighbour(site, world.integer(3))"),
    ],
)
def test_an_edit_to_one_line_is_noticed(name, old, new):
    rule = notebook_rule(name, old, new)
    assert any(largest_gap(rule, model) > SIGMAS for model in FULL_SIZE[name])


@pytest.mark.parametrize("rules", ppsim.Migration.readings)
@pytest.mark.parametrize("boundary", ["rectangle", "cylinder", "torus"])
def test_migrations_rule_is_the_kernels_exactly(rules, boundary):
    model = ppsim.Migration(rules=rules, boundary=boundary)
    kernel, ours = (
        ppsim.simulate(m, 40) for m in (model, model.with_rule(notebook_rule("migration")))
    )
    np.testing.assert_allclose(ours.snapshot, kernel.snapshot, 1e-9, 1e-9)
    given = ["prey", "predators", "prey_patches", "predator_patches"]
    np.testing.assert_allclose(ours.series[given], kernel.series[given], 1e-9, 1e-9)
    assert ours.series.drop(columns=given).isna().all(axis=None)


@pytest.mark.slow
@each_article
def test_the_rule_gives_the_same_numbers_uncompiled(name):
    model = FULL_SIZE[name][0].replace(size=9) if name in FULL_SIZE else ppsim.Migration()
    rule = notebook_rule(name)
    fast, slow = (ppsim.simulate(model.with_rule(rule, flag), 12, 1) for flag in (True, False))
    assert fast.series.equals(slow.series) and np.array_equal(fast.snapshot, slow.snapshot)


@pytest.mark.parametrize(
    ("n", "k", "expected"),
    [(2, 1, (0.176, 0.541)), (15, 0.1, (0.102, 0.726)), (15, 0.5, (0.201, 0.457))],
)
def test_the_straight_walk_has_the_densities_of_an_independent_simulator(n, k, expected):
    model = ppsim.Hunting(mobility=n, effectiveness=k)
    walk = model.with_rule(notebook_rule("start_here", function="straight_walk"))
    found = ppsim.sweep(walk, {}, 8, 600, 1)[["predators", "prey"]]
    # The independent values are rounded, and we take them for the mean of four runs.
    error = found.std() * np.sqrt(1 / 8 + 1 / 4)
    assert (abs(found.mean() - list(expected)) <= SIGMAS * error + 0.0005).all()
