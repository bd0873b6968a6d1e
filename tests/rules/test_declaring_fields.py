"""A field as a parameter: its starts, its shape, its name, and what is refused at once."""

import pickle

import numpy as np
import pandas as pd
import pytest

import ppsim

from ..helpers import assert_chance
from .cells import cell
from .test_fields import HILLS, Risky


def rest(m, world):
    world.scent[0] += 0


def nothing(m, world):
    pass


def test_an_array_sets_the_shape_of_a_rule_model():
    model = Risky(risk=HILLS)
    assert ppsim.simulate(model, 0, seed=1).snapshot.shape == model.shape == (6, 9)
    assert model.replace(risk=HILLS.T).shape == (9, 6) and model.overridden == {}
    assert Risky(size=7).replace(risk=0.5).shape == (7, 7)
    assert Risky(risk=0.5, layout=HILLS > 0.5).shape == (6, 9)


def test_a_number_in_place_of_an_oblong_map_is_refused():
    with pytest.raises(ValueError, match=r"be \(6, 6\) and no longer \(6, 9\).*np.full"):
        ppsim.sweep(Risky(risk=HILLS), {"risk": {"even": 0.5, "hills": HILLS}}, steps=1, seed=1)
    with pytest.raises(ValueError, match=r"np.full\(\(6, 9\)"):
        Risky(risk=HILLS).with_rule(Risky.rule, risk=0.5)


def test_a_field_that_would_be_lost_is_refused():
    with pytest.raises(TypeError, match="'scent' is no parameter, since Smelly derives from no"):
        cell(
            "class Smelly: scent: float = ppsim.field(0)\nclass Mine(Smelly, ppsim.RuleModel): ..."
        )
    with pytest.raises(ValueError, match="'risk' is a field"):
        cell("class Mine(Risky): risk: float = ppsim.parameter(0.5)", {**globals()})


@pytest.mark.parametrize(
    "given",
    [
        HILLS > 0.5,
        (HILLS > 0.5).astype(np.uint8),
        (HILLS > 0.5).tolist(),
        pd.DataFrame(HILLS > 0.5),
    ],
    ids=["bool", "uint8", "lists", "table"],
)
def test_a_map_in_any_form_starts_as_floats(given):
    start = ppsim.Simulation(Risky(risk=given)).fields["risk"]
    assert start.dtype == float and np.array_equal(start, HILLS > 0.5)


def with_gap(value):
    array = HILLS.copy()
    array[2, 7] = value
    return array


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"risk": with_gap(np.nan)}, r"risk\[2, 7\]=nan"),
        ({"risk": np.ma.masked_equal(with_gap(-9999), -9999)}, r"risk\[2, 7\]=nan"),
        ({"risk": np.nan}, "risk=nan"),
        ({"risk": with_gap(1.5)}, r"risk\[2, 7\]=1.5 .* from 0 to 1"),
        ({"risk": HILLS.ravel()}, "must be a 2-D array"),
        ({"risk": HILLS[:2]}, "each side must be 3"),
        ({"risk": "map.tif"}, "must be a number"),
        ({"risk": HILLS, "size": 9}, "leave size out"),
        ({"risk": HILLS, "layout": HILLS.T > 0}, r"risk has shape \(6, 9\), and layout \(9, 6\)"),
        ({"risk": HILLS, "initial_state": np.zeros((4, 4))}, r"and initial_state \(4, 4\)"),
    ],
)
def test_a_bad_start_is_refused_at_once(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Risky(**arguments)


@pytest.mark.parametrize("start", [np.nan, np.inf, with_gap(np.nan), [1, 2], -1, None, "1"])
def test_a_bad_default_is_refused_where_it_is_declared(start):
    with pytest.raises((TypeError, ValueError), match="start"):
        ppsim.field(start, low=0)


def test_an_array_must_fit_the_lattice_of_a_built_in_model():
    with pytest.raises(ValueError, match=r"scent has shape \(6, 9\), and the lattice has \(6, 6\)"):
        ppsim.Hunting(size=6).with_rule(rest, scent=ppsim.field(HILLS))
    assert ppsim.Cover(layout=HILLS > 0.5).with_rule(rest, scent=ppsim.field(HILLS)).shape == (6, 9)


@pytest.mark.parametrize(
    "name",
    ["grass", "time", "random", "area", "_scent", "size", "initial_grass", "seed", "step", "kills"]
    + ["prey_std", "shape", "start"],
)
def test_a_name_that_clashes_is_refused_at_once(name):
    body = (
        f"class Mine(ppsim.RuleModel):\n    tallies = ['kills']\n    {name}: float = ppsim.field(0)"
    )
    with pytest.raises((TypeError, ValueError), match=name):
        cell(body)
    with pytest.raises((TypeError, ValueError), match=name):
        ppsim.RuleModel().with_rule(nothing, tallies=["kills"], **{name: ppsim.field(0)})


@pytest.mark.parametrize("more", [{"tallies": ["mean_scent"]}, {"mean_scent": 0.5}])
def test_nothing_else_may_have_the_name_of_its_mean(more):
    with pytest.raises(ValueError, match="mean_scent"):
        ppsim.RuleModel().with_rule(rest, scent=ppsim.field(0), **more)


def test_a_model_without_a_world_has_no_fields():
    for base in ("Model", "ReactionModel", "Migration"):
        with pytest.raises(TypeError, match="cannot have the field 'scent'"):
            cell(f"class Mine(ppsim.{base}):\n    scent: float = ppsim.field(0)")
    with pytest.raises(TypeError, match="cannot have the field 'scent'"):
        ppsim.Migration().with_rule(lambda m, prey, predators: None, scent=ppsim.field(0))
    assert ppsim.simulate(ppsim.Hunting(size=5), 1).fields == {}


def test_a_bare_array_points_to_fields_and_an_unused_field_is_warned_of():
    with pytest.raises(TypeError, match=r"write scent=ppsim.field\("):
        ppsim.RuleModel().with_rule(rest, scent=HILLS)
    with pytest.warns(UserWarning, match="does not read world.scent"):
        ppsim.RuleModel().with_rule(nothing, scent=ppsim.field(0))


@pytest.mark.parametrize(
    "line", ["risk = MAP", "risk: float = MAP", "risk: float = ppsim.field(MAP)"]
)
def test_a_class_can_have_a_map_as_its_default(line):
    def made(array):
        names = {"__name__": "__main__", "ppsim": ppsim, "Risky": Risky, "MAP": array}
        return cell(f"class Mine(Risky):\n    {line}", names)["Mine"]

    kind = made(HILLS)
    assert np.array_equal(ppsim.Simulation(kind()).fields["risk"], HILLS)
    assert "default a 6 × 9 array" in kind.__doc__ and "risk" not in kind().changes
    assert kind(risk=0.5, size=4).shape == (4, 4)
    assert made(HILLS.copy()).revision == kind.revision != made(HILLS / 2).revision


def test_a_base_declares_a_field_for_the_rule_that_comes_later():
    base = cell("class Base(ppsim.RuleModel):\n    scent: float = ppsim.field(0.5)")["Base"]
    run = ppsim.simulate(base(scent=HILLS).with_rule(rest, False), 1, seed=1)
    assert np.array_equal(run.fields["scent"], HILLS)


def test_a_second_rule_keeps_the_field_and_can_give_it_another_start():
    first = ppsim.RuleModel().with_rule(rest, scent=ppsim.field(HILLS, low=0))
    assert first.with_rule(rest) == first == pickle.loads(pickle.dumps(first))
    assert first.with_rule(rest, scent=ppsim.field(HILLS.T)).shape == (9, 6)
    assert first.with_rule(rest, scent=HILLS.T) == first.replace(scent=HILLS.T)
    with pytest.raises(ValueError, match="scent=-1"):
        first.with_rule(rest, scent=-1)
    with pytest.raises(ValueError, match="leave size out"):
        first.with_rule(rest, scent=HILLS.T, size=20)


def test_its_repr_makes_the_model_again():
    more = {"counters": {"energy": float, "age": int}, "observables": ["prey_energy"]}
    model = ppsim.Cover(size=5).with_rule(rest, scent=ppsim.field(0.5, low=0), **more)
    assert eval(repr(model), {**vars(ppsim), "rest": rest}) == model


def test_a_field_cannot_be_given_a_new_start_in_mid_run():
    with pytest.raises(ValueError, match="risk cannot change in mid-run"):
        ppsim.Simulation(Risky(size=5)).update(risk=0.5)


def sown(line, body="pass"):
    text = f"class Mine(ppsim.RuleModel):\n    {line}\n    def rule(m, world): {body}"
    return cell(text)["Mine"]


def grass_at_the_start(model):
    return (ppsim.Simulation(model, seed=1).snapshot() & ppsim.GRASS > 0).ravel()


def test_initial_grass_is_sown_however_it_is_declared():
    declared = sown("initial_grass: float = ppsim.parameter(0.3, low=0, high=1)")
    added = ppsim.RuleModel().with_rule(nothing, initial_grass=0.3)
    for model in (declared(), sown("initial_grass = 0.3")(), added):
        assert_chance(grass_at_the_start(model), 0.3)
    for model in (declared(), added):
        assert grass_at_the_start(model.replace(initial_grass=1)).all()
        assert model.needs_restart(model.replace(initial_grass=1)) == ["initial_grass"]
    with pytest.raises(ValueError, match="initial_grass=1.5"):
        added.replace(initial_grass=1.5)
    assert not grass_at_the_start(declared(initial_state=np.ones((5, 5)))).any()


def test_initial_grass_is_sown_although_the_rule_reads_it():
    body = "world.chance(m.initial_grass) and world.grass.add(0)"
    assert_chance(grass_at_the_start(sown("initial_grass: float = 0.9", body)()), 0.9)


@pytest.mark.filterwarnings("ignore:your rule does not read")
@pytest.mark.parametrize("line", ["spare: float = 0.5", "spare: float = ppsim.field(0.5)"])
def test_a_sweep_over_a_number_or_a_field_that_the_rule_does_not_use_is_refused(line):
    with pytest.raises(ValueError, match="varies spare.*your rule does not read it"):
        ppsim.sweep(sown(line)(size=4), {"spare": [0.1, 0.9]}, steps=1, seed=1)
