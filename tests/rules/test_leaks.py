"""With `compiled=False`, a rule that keeps a seed from repeating gets a warning."""

import pytest

import ppsim

from .cells import cell, counted, counting

pytestmark = pytest.mark.bytecode
SETTING = """
import functools, types, scipy.stats
from numpy.random import default_rng, default_rng as make_generator
from scipy.stats import norm
COUNT, MAP, SEEN, BOX = 0, np.zeros(9), {}, types.SimpleNamespace(count=0)
settings = types.ModuleType("settings")
settings.count = 0
def remember(site, seen=[]): seen.append(site)
def make(calls=0):
    def count():
        nonlocal calls
        calls += 1
    return count
count = make()
@functools.cache
def cached(site): return site + 1
"""


def uncompiled(line):
    return counting(cell(f"def step(m, world):\n    x = 0\n    {line}", cell(SETTING)), False)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("global COUNT; COUNT += 1", "line 3: the rule changes COUNT"),
        ("MAP[1] += 1", "line 3: the rule changes MAP"),
        ("SEEN[len(SEEN)] = 1", "changes SEEN"),
        ("BOX.count += 1", "changes BOX"),
        ("settings.count += 1", "changes settings.count"),
        ("remember(1)", "changes seen"),
        ("count()", "changes calls"),
        ("step.calls = getattr(step, 'calls', 0) + 1", "changes step.calls"),
        ("default_rng().random()", r"line 3: default_rng\(\) has no seed"),
        ("make_generator().random()", r"default_rng\(\) has no seed"),
        ("import numpy; numpy.random.default_rng().random()", r"default_rng\(\) has no seed"),
        ("import numpy; numpy.random.rand()", "a library's own generator"),
        ("scipy.stats.poisson.rvs(2)", "a library's own generator"),
        ("norm.rvs()", "a library's own generator"),
    ],
)
def test_a_leak_gets_one_warning(line, message):
    with pytest.warns(UserWarning, match=f"{message}.*a seed does not repeat") as caught:
        ppsim.sweep(uncompiled(line), {}, 4, 3, 1)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "line",
    [
        "x = int(MAP[0]) + COUNT + len(SEEN) + BOX.count + cached(world.pick())",
        "x = default_rng(world.integer(2**32)).integers(99)",
        "x = scipy.stats.poisson.rvs(20, random_state=world.integer(2**32))",
        "x = int(99 * norm.cdf(world.random()))",
    ],
)
def test_a_rule_that_a_seed_repeats_gets_none(line):
    model = uncompiled(f"{line}; world.tally('x', x)")
    first = counted(model, 5)
    assert first == counted(model, 5) and len(set(first)) > 1
