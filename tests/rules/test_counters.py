"""Numbers on animals, their means, the table of animals, and the world's time."""

import numpy as np
import pandas as pd
import pytest

import ppsim

from .cells import both_ways, cell, counting


def breed(m, world):
    """Each prey starts with its site's number as energy, and gives half to a child on its right."""
    for site in world.prey.sites():
        if world.time == 0:
            world.prey.energy[site] = 1 + site
        world.prey.age[site] += 1
        child = world.neighbour(site, 1)
        if world.is_empty(child):
            world.prey.add(child)
            world.prey.energy[site] /= 2
            world.prey.energy[child] += world.prey.energy[site]
    for site in world.predators.sites():
        world.predators.energy[site] -= 0.125
        world.predators.move(site, world.neighbour(site, 3))


def family(compiled=True):
    start = np.zeros((5, 4), int)
    start[0, 2], start[1, 0] = ppsim.PREY, ppsim.PREDATOR
    means = ["prey_energy", "prey_age", "predator_energy", "predators_energy", "grass_age"]
    return ppsim.RuleModel(initial_state=start).with_rule(
        breed, compiled, {"energy": float, "age": int}, observables=means
    )


@both_ways
def test_energy_halves_at_birth_and_moves_with_its_animal(compiled):
    run = ppsim.simulate(family(compiled), 2, seed=1)
    expected = {
        "species": ["prey", "prey", "prey", "predators"],
        "row": [0, 0, 0, 3],
        "column": [0, 2, 3, 0],
        "energy": [0.75, 1.5, 0.75, -0.25],
        "age": [0, 2, 1, 0],
    }
    pd.testing.assert_frame_equal(run.animals, pd.DataFrame(expected), check_exact=True)
    assert run.series.prey_energy.tolist() == [0, 1.5, 1]
    assert run.series.prey_age.tolist() == [0, 0.5, 1]
    assert run.series.predator_energy.tolist() == [0, -0.125, -0.25]
    assert run.series.predators_energy.tolist() == [0, -0.125, -0.25]
    assert run.series.grass_age.isna().all()


@both_ways
def test_the_dead_count_in_no_mean(compiled):
    step = cell("""
        def step(m, world):
            for site in world.prey.sites():
                world.prey.energy[site] += world.random()
                if world.chance(0.3):
                    world.prey.remove(site)
    """)["step"]
    model = ppsim.RuleModel(size=9).with_rule(
        step, compiled, {"energy": float}, observables=["prey_energy"]
    )
    run, live = ppsim.simulate(model, 3, seed=1), ppsim.Simulation(model, seed=1)
    prey = run.animals.query("species == 'prey'")
    assert run.series.prey_energy[3] == pytest.approx(prey.energy.mean()) and len(prey) > 1
    assert np.array_equal(live.advance(3)[-1], live.observe())
    assert np.isnan(live.advance(60)[-1, 2])


@both_ways
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("world.prey.age[site] = 0.5", "needs a whole number, and has a fraction"),
        ("world.prey.age[site] = 2**31", "two billion"),
        ("world.prey.energy[site] = math.nan", "NaN or infinite"),
        ("world.prey.energy[site] = -math.inf", "NaN or infinite"),
        ("x = world.grass.energy[site]", "nothing at that site"),
        ("if world.prey.energy: pass", r"write \[site\] after it"),
        ("x = world.prey.age == 0", r"write \[site\] after it"),
        ("x = sum(world.prey.energy)", r"write \[site\] after it"),
        ("world.time = 3", "cannot be assigned to|no setter"),
    ],
)
def test_a_mistake_with_a_counter_is_named(compiled, line, message):
    step = cell(f"def step(m, world):\n    site = world.prey.sites()[0]\n    {line}")["step"]
    model = ppsim.RuleModel(size=6).with_rule(step, compiled, {"energy": float, "age": int})
    with pytest.raises(ppsim.RuleError, match=f"^in step, line 3: .*({message})"):
        ppsim.simulate(model, 1, seed=1)


@both_ways
def test_a_whole_counter_beside_a_fractional_one_stays_whole(compiled):
    step = cell("""
        def step(m, world):
            site = world.predators.sites()[0]
            world.predators.reserve[site] = 2**31 - 1
            world.tally("x", [3, 4][world.predators.reserve[site] % 2])
    """)["step"]
    model = ppsim.Hunting(size=6).with_rule(step, compiled, {"energy": float}, ["x"])
    run = ppsim.simulate(model, 1, seed=1)
    assert run.series.x[1] == 4 and run.animals.reserve.max() == 2**31 - 1


def test_a_counters_type_is_inherited_until_a_dict_changes_it():
    names = cell("""
        class Base(ppsim.RuleModel):
            counters = {"energy": float, "age": int}
        class First(Base):
            def rule(m, world): pass
        class Listed(First):
            counters = [*First.counters, "fear"]
        class Changed(Listed):
            counters = {"energy": int, "fear": float}
    """)

    def kinds(model):
        types = ppsim.simulate(model, 0, seed=1).animals.dtypes[3:]
        return " ".join(f"{name}:{kind.kind}" for name, kind in types.items())

    assert kinds(names["Listed"](size=4)) == "energy:f age:i fear:i"
    assert kinds(names["Changed"](size=4)) == "energy:i age:i fear:f"
    added = names["First"](size=4).with_rule(breed, counters={"age": float})
    assert kinds(added.with_rule(breed, counters=["row"])) == "energy:f age:f row_counter:i"


@pytest.mark.parametrize("kind", [str, 0.0, "float", bool])
def test_a_counter_is_int_or_float(kind):
    with pytest.raises(TypeError, match="'energy' must be int or float"):
        ppsim.RuleModel().with_rule(breed, counters={"energy": kind})


def observing(name):
    return cell(f"""
        class Mine(ppsim.RuleModel):
            height: float = ppsim.field(0)
            counters = ["energy"]
            observables = ("prey", "predators", "{name}")
            def rule(m, world): pass
    """)["Mine"]()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("energy", "write 'prey_energy' or 'predator_energy'"),
        ("height", "mean_height"),
    ],
)
def test_an_observable_that_is_no_mean_is_refused(name, message):
    with pytest.raises(ValueError, match=message):
        observing(name)


def test_any_other_observable_that_would_stay_empty_is_refused():
    with pytest.raises(ValueError, match="'prey_enrgy'. Did you mean 'prey_energy'"):
        observing("prey_enrgy")
    with pytest.raises(ValueError, match="no way to measure the observable 'edge'"):
        ppsim.Cover().with_rule(breed, observables=["edge"])
    with pytest.raises(ValueError, match="no further observables"):
        ppsim.Migration().with_rule(lambda m, prey, predators: None, observables=["edge"])


def test_a_tally_keeps_a_name_that_a_mean_could_have():
    step = cell("def step(m, world): world.tally('prey_age', 7)")["step"]
    model = ppsim.RuleModel(size=5).with_rule(step, False, ["age"], ["prey_age"])
    assert ppsim.simulate(model, 1, seed=1).series.prey_age[1] == 7


def test_a_rule_for_the_reactions_records_its_tallies():
    step = cell("def step(m, world): world.tally('x', 7)")["step"]
    model = ppsim.LotkaVolterra(size=5).with_rule(step, False, tallies=["x"])
    assert ppsim.sweep(model, steps=2, seed=1).x[0] == 7


@both_ways
def test_time_counts_the_steps_done_whatever_the_chunks(compiled):
    model = counting(cell("def step(m, world): world.tally('x', world.time)"), compiled, size=3)
    assert ppsim.simulate(model, 2500, seed=1).series.x[1:].tolist() == list(range(2500))
    live, seen = ppsim.Simulation(model, seed=1), []
    for steps in (1, 0, 3, 1100, 2):
        seen += live.advance(steps)[:, -1].tolist()
        live.paint(np.eye(3, dtype=bool), "prey")
        live.update()
    assert seen == list(range(live.step))


@pytest.mark.parametrize("kind", [ppsim.Hunting, ppsim.Cover, ppsim.Martini, ppsim.Refuge])
def test_a_built_in_models_animals_are_those_of_its_snapshot(kind):
    run = ppsim.simulate(kind(size=12), 1, seed=1)
    drawn = np.zeros((12, 12), int)
    for species, row, column in run.animals.iloc[:, :3].itertuples(index=False):
        drawn[row, column] += {"prey": ppsim.PREY, "predators": ppsim.PREDATOR}[species]
    assert np.array_equal(drawn, run.snapshot & 3) and len(set(run.animals.species)) == 2


def test_the_animals_of_other_kinds_of_model():
    kind = cell("""
        class Three(ppsim.ReactionModel):
            species = ["a", "b", "c"]
            initial_c: float = 0.2
            death: float = ppsim.rate(0.1)
            reactions = {"c -> empty": "death"}
    """)["Three"]
    run = ppsim.simulate(kind(size=10), 1, seed=1)
    counts = (100 * run.series.loc[1]).round()
    assert run.animals.species.value_counts().to_dict() == counts[counts > 0].to_dict()
    empty = ppsim.simulate(ppsim.Hunting(size=4, initial_prey=0, initial_predators=0), 1).animals
    assert empty.empty and list(empty) == ["species", "row", "column", "reserve", "age"]
    with pytest.raises(AttributeError, match="Migration has no single animals"):
        _ = ppsim.simulate(ppsim.Migration(), 1).animals
