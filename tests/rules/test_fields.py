"""Numbers on sites: what a rule can do with a field, against exact answers."""

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim.rules import calling

from ..helpers import assert_chance
from .cells import both_ways, cell

RANDOM = np.random.default_rng(5)
HILLS = RANDOM.random((6, 9))


class Risky(ppsim.RuleModel):
    risk: float = ppsim.field(0.0, "chance to die in a step", low=0, high=1)
    initial_prey = 1.0
    initial_predators = 0.0

    def rule(m, world):
        for site in world.prey.sites():
            if world.chance(world.risk[site]):
                world.prey.remove(site)


def test_survival_on_a_map_of_risks_is_the_exact_power():
    levels, steps = [0.02, 0.1, 0.3], 5
    risk = RANDOM.choice([0.0, 1.0, *levels], (90, 140))
    alive = ppsim.simulate(Risky(risk=risk), steps, seed=1).snapshot == ppsim.PREY
    assert alive[risk == 0].all() and not alive[risk == 1].any()
    for level in levels:
        assert_chance(alive[risk == level], (1 - level) ** steps)


def diffuse(m, world):
    change = np.zeros(world.area)
    for site in range(world.area):
        for other in world.neighbours(site):
            if not world.is_wall(other):
                change[site] += m.spread * (world.scent[other] - world.scent[site])
    for site in range(world.area):
        world.scent[site] += change[site]


@both_ways
@pytest.mark.parametrize("walls", [False, True])
def test_diffusion_is_numpys(compiled, walls):
    lattice = ppsim.RuleModel(neighbours=4, walls=walls)
    model = lattice.with_rule(diffuse, compiled, spread=0.2, scent=ppsim.field(HILLS))
    run, scent = ppsim.simulate(model, 7, seed=1), HILLS
    for _ in range(7):
        wide = np.pad(scent, 1, "edge" if walls else "wrap")
        around = wide[:-2, 1:-1] + wide[2:, 1:-1] + wide[1:-1, :-2] + wide[1:-1, 2:]
        scent = scent + 0.2 * (around - 4 * scent)
    np.testing.assert_allclose(run.fields["scent"], scent, rtol=1e-13)
    np.testing.assert_allclose(run.series.mean_scent, HILLS.mean(), rtol=1e-13)
    assert np.abs(scent - HILLS).max() > 0.1


def tread(m, world):
    """Each prey wears down its site, and moves on."""
    for site in world.shuffled(world.prey.sites()):
        world.wear[site] += 1
        world.height[site] *= world.random()
        target = world.neighbour(site)
        if world.is_empty(target):
            world.prey.move(site, target)


def trodden(model, compiled=True, height=1.0):
    return model.with_rule(tread, compiled, wear=ppsim.field(0), height=ppsim.field(height, high=1))


@pytest.mark.parametrize(
    "model",
    [
        ppsim.RuleModel(size=8, neighbours=6),
        ppsim.Hunting(size=8),
        ppsim.Cover(size=8),
        ppsim.Martini(size=8),
        ppsim.Refuge(size=8),
        ppsim.LotkaVolterra(size=8),
    ],
    ids=repr,
)
def test_each_lattice_model_takes_fields_with_the_same_numbers_both_ways(model):
    height = RANDOM.random((8, 8))
    first = ppsim.simulate(trodden(model, False, height), 1, seed=1)
    had_prey = ppsim.simulate(first.model, 0, seed=1).snapshot & ppsim.PREY > 0
    assert np.array_equal(first.fields["wear"], had_prey) and had_prey.any()
    assert np.array_equal(first.fields["height"] < height, had_prey)

    fast, slow = (ppsim.simulate(trodden(model, way, height), 9, seed=1) for way in (True, False))
    pd.testing.assert_frame_equal(fast.series, slow.series, check_exact=True)
    assert all(np.array_equal(fast.fields[name], slow.fields[name]) for name in ("wear", "height"))
    assert fast.series.mean_wear.tolist() == pytest.approx(np.arange(10) * had_prey.mean())
    assert fast.series.mean_height[9] == pytest.approx(fast.fields["height"].mean())


def test_each_run_has_its_own_copy_and_the_users_array_never_changes():
    given = HILLS.copy()
    model = trodden(ppsim.RuleModel(), height=given)
    first = ppsim.simulate(model, 5, seed=1)
    assert np.array_equal(given, HILLS) and given.flags.writeable
    given[:] = 0
    first.fields["height"][:] = 0
    live = ppsim.Simulation(model, seed=1)
    before = live.fields
    rows = live.advance(5)
    assert np.array_equal(before["height"], HILLS) and np.array_equal(model.height, HILLS)
    assert np.array_equal(rows, first.series[1:]) and live.fields["height"].any()
    assert np.array_equal(live.observe(), rows[-1])


def test_painting_leaves_the_fields_alone():
    live = ppsim.Simulation(trodden(ppsim.RuleModel(), height=HILLS), seed=1)
    for brush in live.model.brushes:
        live.paint(np.ones(HILLS.shape, bool), brush)
    assert np.array_equal(live.fields["height"], HILLS)


def test_a_run_goes_on_from_the_last_fields_and_lattice():
    run = ppsim.simulate(trodden(ppsim.RuleModel(), height=HILLS), 3, seed=1)
    later = ppsim.simulate(run.model.replace(initial_state=run.snapshot, **run.fields), 1, seed=1)
    assert later.series.loc[0].equals(run.series.loc[3].rename(0))


def test_one_compilation_serves_a_number_and_any_map():
    ppsim.simulate(Risky(size=5), 1, seed=1)
    before = len(calling._compiled)
    ppsim.simulate(Risky(risk=HILLS), 1, seed=1)
    assert len(calling._compiled) == before


@both_ways
def test_the_start_is_a_parameter_that_the_rule_can_read(compiled):
    step = cell("""
        def step(m, world):
            for site in range(world.area):
                full = m.height[site // world.columns, site % world.columns]
                world.height[site] = full / (2 + world.time)
    """)["step"]
    model = ppsim.RuleModel().with_rule(step, compiled, height=ppsim.field(HILLS))
    assert np.array_equal(ppsim.simulate(model, 3, seed=1).fields["height"], HILLS / 4)


def with_line(line, compiled, **limits):
    step = cell(f"def step(m, world):\n    world.height[0] += 0\n    {line}")["step"]
    lattice = ppsim.RuleModel(size=4, walls=True)
    return lattice.with_rule(step, compiled, height=ppsim.field(0.5, **limits))


@pytest.mark.bytecode
@both_ways
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x = world.height[-1]", "out of range"),
        ("world.height[world.area + 1] = 0", "out of range"),
        ("x = world.height[world.neighbour(0, 0)]", "is a wall"),
        ("world.height[world.area] = 0", "is a wall"),
        ("world.height[1] += 0.6", "above its high"),
        ("world.height[1] -= 0.5 + 1e-9", "below its low"),
        ("world.height[1] = math.nan", "NaN"),
        ("x = world.height[1, 2]", "needs a whole number, and has a tuple"),
        ("x = world.height[0.5]", "needs a whole number, and has a fraction"),
        ("world.height[1] = 'tall'", "needs a number, and has a text"),
        ("x = world.hieght[1]", "Did you mean 'height'"),
        ("x = height[1]", r"write world.height\[site\]"),
        ("m.height[1] = 0", r"start as you gave it.*write world.height\[site\]"),
        ("x = sum(world.height)", "one site at a time"),
        ("world.height += 1", "one site at a time"),
        ("x = world.height > 0", "one site at a time"),
        ("x = world.chance(world.height)", "one site at a time"),
        ("x = world.height == 0", "one site at a time"),
        ("if world.height: pass", "one site at a time"),
        ("world.height = 1", "one site at a time"),
    ],
)
def test_a_mistake_with_a_field_is_named_at_its_line(compiled, line, message):
    live = ppsim.Simulation(with_line(line, compiled, low=0, high=1), seed=1)
    with pytest.raises(ppsim.RuleError, match=f"^in step, line 3: .*{message}"):
        live.advance()
    assert (live.fields["height"] == 0.5).all()


@both_ways
def test_only_rounding_is_forgiven_at_a_limit(compiled):
    model = with_line("world.height[1] = 0.2 + 0.4; world.height[2] = -1e300", compiled, high=0.6)
    assert 0.2 + 0.4 > 0.6
    assert ppsim.simulate(model, 1, seed=1).fields["height"][0, 1:3].tolist() == [0.6, -1e300]
    with pytest.raises(ppsim.RuleError, match="infinite"):
        ppsim.simulate(with_line("world.height[1] = math.inf", compiled), 1, seed=1)


def test_models_that_differ_only_in_a_limit_are_compiled_apart():
    step = cell("def step(m, world):\n    world.height[0] = -1.5")["step"]
    wide, narrow = (
        ppsim.RuleModel(size=4).with_rule(step, height=ppsim.field(0, low=low)) for low in (-2, -1)
    )
    assert ppsim.simulate(wide, 1, seed=1).fields["height"][0, 0] == -1.5
    with pytest.raises(ppsim.RuleError, match="below its low"):
        ppsim.simulate(narrow, 1, seed=1)


def test_another_models_field_is_not_known():
    ppsim.simulate(Risky(size=4), 1, seed=1)
    with pytest.raises(ppsim.RuleError, match="'risk' is not known"):
        ppsim.simulate(with_line("x = world.risk[0]", True), 1, seed=1)


def test_writing_to_a_global_points_to_fields():
    step = cell("GRASS = np.zeros(16)\ndef step(m, world):\n    GRASS[0] += 1 + GRASS[1]")["step"]
    with pytest.raises(ppsim.RuleError, match="ppsim.field"):
        ppsim.simulate(ppsim.RuleModel(size=4).with_rule(step), 1, seed=1)
    with pytest.raises(ppsim.RuleError, match="ppsim.field"):
        ppsim.simulate(ppsim.RuleModel(size=4).with_rule(step, compiled=False), 1, seed=1)
