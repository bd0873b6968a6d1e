"""Tallies with fractions, which give a rule any number of its own at each step."""

import math

import numpy as np
import pytest

import ppsim

from .cells import both_ways, cell, counted, counting


def step(m, world):
    world.tally("intake", 1e15 if world.time == 0 else -0.1)
    world.tally("intake", 0.25)
    world.tally("meals", 2)
    if world.time > 1:
        world.tally("gap", math.nan if world.time == 2 else 3)
        world.tally("gap")
    world.height[0] = world.area


def model(compiled=True):
    return ppsim.RuleModel(size=4).with_rule(
        step, compiled, {"age": int}, {"intake": float, "meals": int, "gap": float},
        observables=["prey_age"], height=ppsim.field(0.0),
    )  # fmt: skip


@both_ways
def test_each_step_has_its_own_exact_sum(compiled):
    series = ppsim.simulate(model(compiled), 4, seed=1).series
    np.testing.assert_array_equal(series.intake, [math.nan, 1e15 + 0.25, *[-0.1 + 0.25] * 3])
    np.testing.assert_array_equal(series.gap, [math.nan, 0, 0, math.nan, 4])
    assert series.meals[1:].tolist() == [2] * 4 and series.mean_height.tolist() == [0, 1, 1, 1, 1]
    assert ppsim.sweep(model(compiled), steps=4, seed=1).gap[0] == 4


def test_the_type_is_kept_and_written_as_code():
    again = model(False).with_rule(step, False, tallies=["more"])
    assert "tallies={'intake': float, 'meals': int, 'gap': float, 'more': int}" in repr(again)

    class Parent(ppsim.RuleModel):
        tallies = {"balance": float}

    class Child(Parent):
        tallies = ["balance", "meals"]
        compiled = False

        def rule(m, world):
            world.tally("balance", world.random() ** 8)

    table = ppsim.sweep(Child(), {"size": [4, 5]}, 3, steps=2, seed=1)
    figure = ppsim.plot_curve(table, columns="balance")
    drawn = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert drawn.min() == figure.numbers.low.min() < 0  # unlike a count, it may be negative


@both_ways
def test_a_fraction_needs_its_declaration_and_must_be_finite(compiled):
    names = cell("def step(m, world):\n    world.tally('x', math.inf)")
    with pytest.raises(ppsim.RuleError, match="line 2: .*Declare tallies={'x': float}"):
        counted(counting(names, compiled))
    with pytest.raises(ppsim.RuleError, match="line 2: a tally cannot be infinite"):
        counted(ppsim.RuleModel().with_rule(names["step"], compiled, tallies={"x": float}))


def test_a_compiled_rule_must_spell_out_the_name():
    names = cell("def step(m, world):\n    world.tally('x' if world.time else 'y')")
    with pytest.raises(ppsim.RuleError, match="line 2: write the tally's name in the call"):
        counted(ppsim.RuleModel().with_rule(names["step"], tallies=["x", "y"]))


def test_a_value_is_no_type():
    with pytest.raises(TypeError, match="the tally 'x' must be int or float"):
        ppsim.RuleModel().with_rule(step, tallies={"x": 0.0})
