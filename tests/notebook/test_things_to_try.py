"""Each folded answer, by doing what its question says. The numbers are read from the notebook."""

import nbformat
import numpy as np
import pytest

import ppsim
from tools.notebook_rules import notebook_rule

from ..helpers import ROOT, SIGMAS
from .prose import stated

pytestmark = pytest.mark.slow


def runs(model, replicates=4, steps=300, **changes):
    return ppsim.sweep(model.replace(**changes), {}, replicates, steps, seed=1)


def says(page, sentence, *samples):
    for (number, rounding), sample in zip(stated(page, sentence), samples, strict=True):
        error = np.std(sample, ddof=1) / np.sqrt(len(sample)) if len(sample) > 1 else 0
        assert abs(np.mean(sample) - number) <= rounding + SIGMAS * error, np.mean(sample)


def edited(name, model, old, new):
    return model.with_rule(notebook_rule(name, old, new))


def tutorials_plague():
    cells = nbformat.read(ROOT / "notebooks" / "start_here.ipynb", 4).cells
    (source,) = (cell.source for cell in cells if cell.source.startswith("class Plague"))
    exec(source.partition("ppsim.simulate")[0], names := {"ppsim": ppsim})
    return names["Plague"]()


def test_start_here():
    model = ppsim.Hunting(mobility=15, effectiveness=0.5)
    usual, poor = runs(model), runs(model, effectiveness=0.1)
    sentence = "rises from about {} to {}, and the prey's from {} to {}."
    says("start_here", sentence, usual.predators, poor.predators, usual.prey, poor.prey)
    plague = tutorials_plague()
    sick, cured = runs(plague, steps=200), runs(plague, steps=200, infection=0)
    sentence = "falls from about {} to {}. The healthy predators rise from {} to {}."
    says("start_here", sentence, sick.prey, cured.prey, sick.predators, cured.predators)
    walkers = []
    for edit in (("", ""), ("world.neighbour(site, direction)", "world.neighbour(site)")):
        rule = notebook_rule("start_here", *edit, function="straight_walk")
        walkers.append(runs(model.with_rule(rule), effectiveness=0.1).predators)
    says("start_here", "a density of about {}, and staggering ones {},", *walkers)
    says("start_here", "staggering ones {}, as under the built-in rule", poor.predators)


def test_hunting():
    fast = ppsim.Hunting(mobility=15)
    poor, perfect = (runs(fast, effectiveness=k).predators for k in (0.1, 1))
    says("hunting", "about {} there, against {} for perfect", poor, perfect)
    three = [runs(fast, mobility=50, effectiveness=k).predators for k in (0.01, 0.03, 0.1)]
    says("hunting", "the three densities are about {}, {} and {}.", *three)
    greedy = edited("hunting", fast, 'tally("kills")\n            break', 'tally("kills")')
    both = [runs(each, effectiveness=0.5).predators for each in (fast, greedy)]
    says("hunting", "falls from about {} to {}, because they clear", *both)


def test_cover():
    model = ppsim.Cover(rules="reacts_first", initial_predators=0.1)
    among, beside = (runs(model, 20, trees=0.3, layout=each) for each in ("scattered", "forest"))
    says("cover", "the wolves last hardly ever, and beside the forest nearly always")
    assert (among.predators > 0).sum() <= 1 and (beside.outcome == "coexistence").sum() >= 19
    alone = runs(model, 20, birth_rations=4, initial_prey=0, initial_predators=0.3)
    alone = alone.query("outcome == 'predators_only'")
    says("cover", "for as long as you watch, at a density of about {}.", alone.predators)
    assert len(alone) > 10
    eager = edited("cover", model, "> m.breeding_rations", ">= m.breeding_rations")
    a, b = (runs(each, 10).query("outcome == 'coexistence'") for each in (model, eager))
    sentence = "the rabbits fall from about {} to {}, and the wolves from {} to {}."
    says("cover", sentence, a.prey, b.prey, a.predators, b.predators)


def test_migration():
    def late(boundary, **changes):
        return runs(ppsim.Migration(), 1, 100, boundary=boundary, **changes).predators

    assert late("cylinder", initial_prey=250)[0] < 0.5
    says("migration", "the rectangle keeps about {}.", late("rectangle", initial_prey=250))
    sentence = "The torus has {} predators, and the cylinder {}."
    says("migration", sentence, late("torus"), late("cylinder"))
    claims = ppsim.judge(edited("migration", ppsim.Migration(), "> most", ">= most"), claims="M1")
    says("migration", "Only {} of the 36", [int(claims.table.measured[0].split()[0])])


def test_martini():
    model = ppsim.Martini(initial_prey=0.3, initial_predators=0.3)
    usual, slow, keen = runs(model), runs(model, prey_birth=0.4), runs(model, predator_birth=0.5)
    says("martini", "rises from about {} to {}, because fewer", usual.prey, slow.prey)
    sentence = "from about {} to {}. The prey fall from {} to {},"
    says("martini", sentence, usual.predators, keen.predators, usual.prey, keen.prey)
    line = "if a in world.predators:\n"
    alone = runs(edited("martini", model, line, f"{line}            pairs += 1\n"), 12)
    ((limit, _),) = stated("martini", "under {} of the sites hold prey, and some runs end empty")
    assert alone.prey.max() < limit and (alone.outcome == "empty").any()


def test_refuge():
    model = ppsim.Refuge(rules="together")
    usual, sheltered = runs(model, 3, 200), runs(model, 3, 200, refuges=0.6)
    bold, shy = (runs(model, 3, 200, escape=will).predators for will in (0, 1))
    says("refuge", "a density of about {} to {}, and do not die out", bold, shy)
    sentence = "from about {} to {}. The rabbits rise to {}."
    says("refuge", sentence, usual.predators, sheltered.predators, sheltered.prey)
    closed = "(other in kin) | ((kin is world.predators) & (other in world.cover))"
    opened = runs(edited("refuge", model, closed, "other in kin"), 3, 200)
    says("refuge", "fall only from about {} to {}.", usual.prey, opened.prey)


def test_extinction():
    presets = ppsim.LotkaVolterra.presets
    model = ppsim.LotkaVolterra(**presets["The contact process, at its threshold"])
    assert (runs(model, steps=600, prey_birth=1.5).outcome == "empty").all()
    says("extinction", "settle at a density of about {}.", runs(model, prey_birth=1.8).prey)
    says("extinction", "they last, at about {}.", runs(model, prey_birth=1.5, neighbours=8).prey)
    stirred = edited("extinction", model, "world.neighbour(site)", "world.any_site()")
    prey = runs(stirred, steps=60).prey
    says("extinction", "$1 - 1/1.6488$, or about {}.", prey)
    assert prey.mean() == pytest.approx(1 - 1 / 1.6488, abs=SIGMAS * prey.sem())
