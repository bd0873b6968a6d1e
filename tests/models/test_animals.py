"""The table of animals, with the counters that the built-in models keep."""

import numpy as np
import pyarrow.parquet as pq
import pytest

import ppsim
from ppsim.claims.evidence import Runner
from tools.notebook_rules import notebook_rule

from ..helpers import SIGMAS

COUNTERS = {ppsim.Hunting: ["reserve", "age"], ppsim.Cover: ["rations"], ppsim.Refuge: ["health"]}


@pytest.mark.parametrize("kind", COUNTERS)
def test_the_counters_are_those_that_the_notebooks_rule_keeps(kind):
    model = kind(size=20)
    rule = model.with_rule(notebook_rule(kind.__name__.lower()))
    assert ppsim.Simulation(model, 1).animals.equals(ppsim.Simulation(rule, 1).animals)

    def means(run):
        found = run.animals.groupby("species")[COUNTERS[kind]].mean().stack()
        if kind is ppsim.Hunting:  # its prey have no use for them
            found = found[["predators"]]
        return {" ".join(names): value for names, value in found.items()}

    tables = [ppsim.sweep(each, {}, 150, 4, 1, measure=means) for each in (model, rule)]
    for name in means(ppsim.simulate(model, 1, 1)):
        first, second = (table[name] for table in tables)
        assert abs(first.mean() - second.mean()) <= SIGMAS * np.hypot(first.sem(), second.sem())


@pytest.mark.parametrize("reserve", [8, 1000])
def test_huntings_ages_are_those_of_its_series(reserve):
    run = ppsim.simulate(ppsim.Hunting(size=30, reserve=reserve), 12, seed=1)
    predators = run.animals.query("species == 'predators'")
    assert predators.age.mean() == pytest.approx(run.series.predator_age[12])
    assert predators.reserve.between(0, reserve).all() and predators.reserve.max() == reserve - 1


@pytest.mark.parametrize("kind", [*COUNTERS, ppsim.Martini])
def test_a_simulation_has_the_animals_and_the_fields_of_a_run(kind):
    live, run = ppsim.Simulation(kind(size=12), seed=1), ppsim.simulate(kind(size=12), 3, seed=1)
    at_first = live.animals
    live.advance(3)
    assert live.animals.equals(run.animals) and live.fields == run.fields == {}
    assert at_first.equals(ppsim.simulate(kind(size=12), 0, seed=1).animals)


@pytest.mark.parametrize("is_own", [False, True])
@pytest.mark.parametrize("has_counters", [True, False])
def test_a_stored_run_is_found_and_has_them(tmp_path, computed, has_counters, is_own):
    model = (type("Mine", (ppsim.Hunting,), {}) if is_own else ppsim.Hunting)(size=12)
    Runner(1, tmp_path).runs([model], 2, 6, at=2)
    (file,) = tmp_path.glob("*/_series/*.parquet")
    left_out = [] if has_counters else ["last counter reserve", "last counter age"]
    pq.write_table(pq.read_table(file).drop_columns(left_out), file)  # as earlier releases did
    computed.clear()
    for run in Runner(1, tmp_path).runs([model], 2, 6, at=2):
        assert run.animals.equals(ppsim.simulate(model, 6, run.seed).animals)
    assert not computed


class Herds(ppsim.Model):
    """Three of its sixteen sites hold a herd of prey each."""

    herd: int = ppsim.parameter(1, "the prey in a herd")
    divisor: int = ppsim.parameter(16, "what the number of prey is divided by")

    def start(self, rng):
        return np.diag([self.herd] * 3 + [0])

    def step(self, state, rng):
        pass

    def observe(self, state):
        return [state.sum() / self.divisor, 0]

    def snapshot(self, state):
        return np.where(state > 0, ppsim.PREY, ppsim.EMPTY)


@pytest.mark.parametrize(("unit", "divisor"), [("density", 16), ("total", 1), ("head", 1)])
def test_animals_that_share_a_site_are_never_listed_as_one(unit, divisor):
    kind = type("Herds", (Herds,), {"unit": unit})
    assert ppsim.simulate(kind(divisor=divisor), 1, seed=1).animals.row.tolist() == [0, 1, 2]
    crowded = kind(herd=2, divisor=divisor)
    for holder in (ppsim.simulate(crowded, 1, seed=1), ppsim.Simulation(crowded, seed=1)):
        with pytest.raises(AttributeError, match="shows prey on 3 sites"):
            _ = holder.animals


def test_a_state_that_is_its_own_snapshot_hides_no_animal_whatever_is_observed():
    kind = type("Singles", (Herds,), {"snapshot": ppsim.Model.snapshot})
    assert len(ppsim.simulate(kind(divisor=10), 1, seed=1).animals) == 3
