"""The notebooks as things to read, and the rule that each shows."""

import itertools
import re
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest

import ppsim
from ppsim import batch
from ppsim.article import EIGHT, FOUR, SIX, beside_kernel
from tools.publish import with_gallery_links

from .helpers import ROOT, SIGMAS
from .test_references import COVER, HUNTING, MARTINI, REFUGE

ARTICLES = {name: nbformat.read(each.path, 4).cells for name, each in batch.reproductions().items()}
each_article = pytest.mark.parametrize("name", ARTICLES)


def tagged(name, tag):
    return [cell for cell in ARTICLES[name] if tag in cell.metadata.get("tags", [])]


def rule(name):
    names = {}
    exec("\n".join(cell.source for cell in tagged(name, "rule")), names)
    return names["step"]


@each_article
def test_a_reader_is_never_far_from_a_sentence(name):
    for kind, cells in itertools.groupby(ARTICLES[name], lambda cell: cell.cell_type):
        lines = [line for cell in cells for line in cell.source.splitlines() if line.strip()]
        assert kind == "markdown" or len(lines) <= 40, lines[0]


@each_article
def test_the_answer_and_the_explorer_come_first_and_a_conclusion_last(name):
    cells = ARTICLES[name]
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert "\n\n**" in cells[0].source and "ppsim.explore(" in code[2].source
    assert "## Conclusion" in cells[-3].source and cells[-1].cell_type == "markdown"


@each_article
def test_the_gallery_has_this_very_notebook_and_no_path_of_a_machine(name):
    path = ROOT / "figures" / "paper" / name / f"{name}.ipynb"
    cells = nbformat.read(path, 4).cells
    own = [cell for cell in cells if "injected-parameters" not in cell.metadata.get("tags", [])]
    assert [cell.source for cell in own] == [with_gallery_links(c.source) for c in ARTICLES[name]]
    for target in re.findall(r"\]\((\S+\.ipynb)\)", "".join(cell.source for cell in own)):
        assert (path.parent / target).exists()
    text = re.sub(r'"image/png": ".*', "", path.read_text("utf-8"))
    assert "at the paper scale" in text and not re.search(r"[\"' >]/\w+/\w", text)


LOTKA = ppsim.LotkaVolterra(size=10, prey_death=0.1)
REACTS_FIRST, TOGETHER = COVER.replace(rules="reacts_first"), REFUGE.replace(rules="together")
SETTINGS = {
    "hunting": {"founders": {"predators": (HUNTING.reserve, 1)}, "walls": True},
    "cover": {"founders": dict.fromkeys(["prey", "predators"], COVER.rations)},
    "refuge": {"founders": dict.fromkeys(["prey", "predators"], REFUGE.health)},
}


def largest_gap(name, model, directions=EIGHT, **wrong):
    """In standard errors. `wrong` changes the rule's parameters, and not the kernel's."""
    step = rule(name)

    def changed(m, world, rng):
        step(SimpleNamespace(**vars(m) | wrong), world, rng)

    table = beside_kernel(changed, model, directions=directions, runs=300, **SETTINGS.get(name, {}))
    gaps = [plain - kernel for plain, kernel in table.T.to_numpy()]
    return max(1.96 * abs(gap.value) / (gap.high - gap.value) for gap in gaps)


@pytest.mark.parametrize(
    ("name", "model", "directions"),
    [
        *(("hunting", HUNTING.replace(rules=each), EIGHT) for each in HUNTING.readings),
        ("cover", REACTS_FIRST, EIGHT),
        *(("martini", MARTINI.replace(rules=each), SIX) for each in MARTINI.readings),
        ("martini", MARTINI.replace(lattice="square"), EIGHT),
        ("refuge", TOGETHER, EIGHT),
        ("refuge", TOGETHER.replace(escape=1, initial_predators=0.6), EIGHT),
        ("extinction", LOTKA, FOUR),
    ],
)
def test_the_rule_is_the_kernels(name, model, directions):
    assert largest_gap(name, model, directions) < SIGMAS


@pytest.mark.parametrize(
    ("name", "model", "directions", "wrong"),
    [
        ("hunting", HUNTING, EIGHT, {"failed_attack": "ends_walk", "prey_meets_predator": ""}),
        ("cover", REACTS_FIRST, EIGHT, {"breeding_rations": 1}),
        ("martini", MARTINI, SIX, {"pairs": "all"}),
        ("refuge", TOGETHER.replace(escape=1), EIGHT, {"escape": 0}),
        ("extinction", LOTKA, FOUR, {"predation": 1.3}),
    ],
)
def test_a_wrong_rule_is_noticed(name, model, directions, wrong):
    assert largest_gap(name, model, directions, **wrong) > SIGMAS


@pytest.mark.parametrize("rules", ppsim.Migration.readings)
@pytest.mark.parametrize("boundary", ["rectangle", "cylinder"])
def test_migrations_rule_is_the_kernels_exactly(rules, boundary):
    model, step = ppsim.Migration(rules=rules, boundary=boundary), rule("migration")
    layers = [dict(np.ndenumerate(layer)) for layer in ppsim.Simulation(model).snapshot()]
    for _ in range(40):
        layers = step(SimpleNamespace(**model.parameters), *layers)
    found = [list(layer.values()) for layer in layers]
    np.testing.assert_allclose(found, ppsim.simulate(model, 40).snapshot.reshape(2, -1), 1e-9, 1e-9)
