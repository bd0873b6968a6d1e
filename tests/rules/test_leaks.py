"""With `compiled=False`, a rule that keeps a seed from repeating is refused."""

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
def remember(site, seen=[]): return seen.append(site) or len(seen)
LOG, BYTES, prey = [], np.full(9, 200, np.uint8), []
def make(calls=0):
    def count():
        nonlocal calls
        calls += 1
        return calls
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
        ("global COUNT; COUNT += 1; x = COUNT", "line 3: the rule changes COUNT"),
        ("x = MAP[1]; MAP[1] = 1", "line 3: the rule changes MAP"),
        ("MAP[1] += world.time == 70; x = MAP[1]", "the rule changes MAP"),
        ("x = BYTES[1]; BYTES[1] = 1", "line 3: a rule cannot change a global"),
        ("global COUNT; COUNT += BYTES[0]", r"line 3: .*astype\(int\)"),
        ("SEEN[len(SEEN)] = 1", "changes SEEN"),
        ("LOG.append(1); x = len(LOG)", "changes LOG"),
        ("BOX.count += 1; x = BOX.count", "changes BOX"),
        ("settings.count += 1; x = settings.count", "changes settings.count"),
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
def test_a_leak_is_refused_each_time(line, message):
    model = uncompiled(line)
    for _ in range(2):
        with pytest.raises(ppsim.RuleError, match=message):
            counted(model, 80)


@pytest.mark.parametrize(
    "line",
    [
        "x = int(MAP[0]) + COUNT + len(SEEN) + BOX.count + cached(world.pick())",
        "x = default_rng(world.integer(2**32)).integers(99)",
        "x = scipy.stats.poisson.rvs(20, random_state=world.integer(2**32))",
        "x = int(99 * norm.cdf(world.random()))",
    ],
)
def test_a_rule_that_a_seed_repeats_runs(line):
    model = uncompiled(f"{line}; world.tally('x', x)")
    first = counted(model, 5)
    assert first == counted(model, 5) and len(set(first)) > 1


@pytest.mark.parametrize(
    ("line", "log", "expected"),
    [
        ("LOG.append(400)", "LOG", [400] * 3),
        ("LOG.append(BYTES[0] + BYTES[1])", "LOG", [400] * 3),
        ("prey.append(400); x = len(world.prey)", "prey", [400] * 3),
        ("SEEN.setdefault('all', []).append(BYTES[0] * 2)", "SEEN", {"all": [400] * 3}),
        ("BYTES[world.time] = 7", "BYTES[:4].tolist()", [7] * 3 + [200]),
        ("global COUNT; COUNT += 1", "COUNT", 3),
        ("settings.count += int(BYTES[0] * 2 == 400)", "settings.count", 3),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_rule_that_only_writes_a_log_runs_and_fills_it(line, log, expected):
    names = cell(f"def step(m, world):\n    {line}", cell(SETTING))
    counted(counting(names, False), 3)
    assert eval(log, names) == expected


def test_a_helper_that_its_user_has_compiled_sees_an_edit():
    names = cell("""
        import numba
        LEVEL = 1
        @numba.njit
        def level(): return LEVEL
        @numba.njit
        def twice(): return 2 * level()
        def step(m, world): world.tally('x', twice())
    """)
    assert counted(counting(names, False)) == [2]
    names["LEVEL"] = 5
    assert counted(counting(names, False)) == [10]
