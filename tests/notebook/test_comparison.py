"""The cell that asks whether an edit of the rule changed the result by more than chance."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ppsim
from ppsim.notebook.comparison import BUILT_IN, FALSE_ALARMS, YOURS, differences
from ppsim.notebook.study import Study
from ppsim.sources import SOURCES
from tools.notebook_rules import notebook_rule

CROWD = {"initial_prey": 0.3, "initial_predators": 0.3}
BOTH = "Share of runs in which both species last"


@pytest.fixture
def study_of(tmp_path):
    def made(name, **values):
        cell = {"scale": "smoke", "seed": 1, "out": str(tmp_path)}
        cell |= dict.fromkeys(["store", "workers", "scheduler"]) | values
        return Study(name, "", cell, SOURCES[name].scales_table)

    return made


def martini(study, *edit):
    return study.model(ppsim.Martini).with_rule(notebook_rule("martini", *edit))


def test_an_edit_is_told_from_chance(study_of):
    study = study_of("martini", size=40, **CROWD)
    same = study.compare(martini(study), 100)
    assert not same.differs and "same result" in repr(same) and "In place of" not in repr(same)
    edited = study.compare(martini(study, "chance(m.predator_death)", "chance(0.12)"), 100)
    assert edited.differs and "changes the result" in edited._repr_html_()
    assert edited.table.Difference["Prey (density)"] > 0


def test_it_follows_the_parameters_cell_or_says_that_it_does_not(study_of):
    study = study_of("martini", size=40, predator_death=0.3, initial_prey=0.01)
    result = study.compare(martini(study).replace(**CROWD), 300)
    assert result.table.loc[BOTH, [BUILT_IN, YOURS]].tolist() == [0, 0] and not result.differs
    assert "predator_death=0.3" in repr(result) and "it has initial_prey=0.3." in repr(result)


def test_a_deterministic_model_shows_any_change_but_rounding(study_of):
    study, model = study_of("migration"), ppsim.Migration()
    assert not study.compare(model.with_rule(notebook_rule("migration")), 20).differs
    edited = notebook_rule("migration", "p - m.predator_death * p", "p - 0.801 * p")
    assert study.compare(model.with_rule(edited), 20).differs


@pytest.mark.parametrize("dying", [0, 0.1, 0.5])
def test_chance_alone_seldom_raises_the_alarm(dying):
    """Runs in which the predators die out make the densities far from normal."""
    rng, trials = np.random.default_rng(1), 600

    def sample():
        alive = rng.random(16) >= dying
        prey, predators = rng.normal([[0.4], [0.3]], 0.01, (2, 16))
        return pd.DataFrame({"a": np.where(alive, prey, 1), "b": alive * predators, "c": 1 * alive})

    alarms = sum(differences(sample(), sample())["More than chance"].any() for _ in range(trials))
    assert alarms <= stats.binom.ppf(0.999, trials, FALSE_ALARMS)


def test_bad_input_is_refused(study_of, computed):
    study = study_of("martini")
    with pytest.raises(TypeError, match="with_rule"):
        study.compare(ppsim.Martini(), 10)
    with pytest.raises(ValueError, match="replicates=1"):
        study.compare(martini(study), 10, replicates=1)
    assert not computed
