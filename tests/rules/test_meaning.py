"""A compiled rule gives Python's value, or stops at the line and says what to write."""

import pytest

import ppsim

from .cells import both_ways, cell, counted, counting

# The direct mends must not lean on the trial, which misses rare branches.
pytestmark = [pytest.mark.usefixtures("no_trial"), pytest.mark.bytecode]
SETTING = """
MAP = np.arange(36.0).reshape(6, 6)
MASK, BYTES = np.arange(36) < 30, np.full(36, 200, np.uint8)
RASTER = np.full(36, 0.3, np.float32)
def gain(food, share=1, *, bonus=0): return food * share + 100 * bonus
def cost(food, share=2, *, tax): return food * share + tax
def in_forest(site): return MASK[site]
def is_prey(world, site): return site in world.prey
def third(number): return number % 3
"""


def rule(*lines):
    """The lines begin at line 3. `one` and `site` are known only as the rule runs."""
    body = "".join(f"    {line}\n" for line in lines)
    head = "def step(m, world):\n    one, site = world.integer(1) + 1, world.prey.sites()[0]\n"
    return cell(head + body, cell(SETTING))


def one_of(cases, case, compiled=True):
    """A model that runs one of these cases, and its first line. One compilation serves them all."""
    lines = ["x = 0"]
    for number, each in enumerate(cases):
        lines.append(f"if m.case == {number}:")
        if each == case:
            first_line = 3 + len(lines)
        lines += [f"    {line}" for line in each.splitlines()]
    names = rule(*lines, "world.tally('x', x)")
    model = counting(names, compiled).with_rule(names["step"], compiled, case=cases.index(case))
    return model, first_line


#: Whole numbers that Python gives. A group is compiled as one rule, which keeps the tests quick.
VALUES = {
    "powers": {
        "2 ** (one + 2)": 8, "int(8 * 2.0 ** -one)": 4, "int((-one) ** -3)": -1, "pow(3, one)": 3,
        "int(9 ** (one / 2))": 3, "(2 * one) ** 62 // 2 ** 61": 2,
    },
    "arguments": {
        "gain(3, 5)": 15, "gain(3)": 3, "gain(3, bonus=one)": 103, "gain(3, 5, bonus=2)": 215,
        "gain(share=2, food=4)": 8, "cost(3, tax=1)": 7, "cost(3, 4, tax=one)": 13,
    },
    "flat": {
        "int(MAP.flat[7 * one])": 7, "int(MAP.flat[-one])": 35, "int(MAP.flat[-2])": 34,
        "int(MAP.T.flat[one])": 6, "int(MAP[:, :2].flat[-one])": 31,
    },
    "NumPy's small numbers": {
        "int(MASK[0] + MASK[35])": 1, "int(MASK[0]) + int(MASK[1])": 2, "sum(MASK)": 30,
        "one + MASK[0] + MASK[1]": 3, "int(BYTES[0] + 55)": 255, "int(BYTES.sum())": 7200,
        "int(BYTES[0]) * 2": 400, "int(site * 0 + BYTES[0] + BYTES[1])": 400,
        "int(BYTES[0] * 1.5)": 300, "MASK[0]": 1,
        "int(BYTES[0] - 1) - int(BYTES[1]) < 0": 1, "int(BYTES[0]) - int(BYTES[1] + 1) < 0": 1,
    },
    "truth": {
        "(site in world.prey) + is_prey(world, site)": 2, "int(~MASK[0])": 0,
        "int(~in_forest(35))": 1, "int(~(site in world.grass) & (one == 1))": 1,
        "world.chance(MAP[0, 1]) + world.chance(MAP[0, 2])": 2, "~one": -2,
    },
    "float32": {"RASTER[0] > 0.3": 0, "RASTER[0] == 0.3": 1, "2 * RASTER[0] <= 0.6": 1,
        "float(RASTER[0]) > 0.3": 1},
    "math": {
        "int(math.sqrt(4 * one))": 2, "math.floor(-0.5 * one)": -1, "round(2.5 * one)": 2,
        "math.isnan(math.exp(math.nan * one))": 1, "math.gcd(4 * one, 6)": 2,
        "int(math.exp(-math.inf * one))": 0, "int(math.atan2(0, one))": 0,
    },
    "keys": {
        "sorted(range(40), key=third)[1]": 3, "sorted(range(40), key=third)[14]": 1,
        "sorted(range(40), key=lambda x: x % (2 + one), reverse=True)[1]": 5,
        "max(range(9), key=third)": 2, "min(range(1, 9), key=lambda x: x % (2 + one))": 3,
        "max(4, 5, 8, key=third)": 5,
        "max(world.neighbours(7), key=lambda other: MAP.flat[other])": 14,
    },
    "dtypes": {
        "np.ones(3, dtype=int).sum()": 3, "BYTES.astype(int)[0] * 2": 400, "np.ones(2, bool)[0]": 1,
    },
    "inside a comprehension or a lambda": {
        "[int(BYTES[x] - 1) - int(BYTES[0]) < 0 for x in range(2)][1]": 1,
        "[max(range(9), key=lambda x: x % y) for y in (3, 4)][1]": 3,
        "min(range(3), key=lambda x: int(BYTES[0] - x) - int(BYTES[1]))": 2,
        "max(range(1, 4), key=lambda y: min(range(9), key=lambda x: -x % y - x))": 1,
    },
    "sets": {"sorted({9, one, 8})[1]": 8, "len({one, 1})": 1, "one in {1, 2}": 1},
}  # fmt: skip


@both_ways
@pytest.mark.parametrize("group", VALUES)
def test_it_gives_pythons_value(group, compiled):
    names = [f"x{place}" for place in range(len(VALUES[group]))]
    step = rule(
        *(f"world.tally('{x}', {text})" for x, text in zip(names, VALUES[group], strict=True))
    )
    model = ppsim.RuleModel(size=6).with_rule(step["step"], compiled, tallies=names)
    found = ppsim.simulate(model, 1, 1).series.loc[1, names]
    assert dict(zip(VALUES[group], found, strict=True)) == VALUES[group]


STATEMENTS = {
    "xs = list(range(40))\nxs.sort(key=lambda y: y % (one + 2))\nx = xs[1] + xs[14]": 4,
    "ys = np.zeros((2, 3), np.int64)\nys.T.flat[-2] = 7\nx = ys[0, 2]": 7,
    "best = None\n"
    "for other in world.neighbours(7):\n"
    "    if best is None or MAP.flat[other] > MAP.flat[best]: best = other\n"
    "if best is not None: world.grass.add(best)\n"
    "world.grass.move(best, world.neighbour(best, 1))\n"
    "x = world.grass.sites()[0]": 15,
    "most = None\n"
    "for other in range(4): most = other * one\n"
    "x = most ** 2 + int(math.sqrt(most)) + int(BYTES[0] + most)": 213,
}


@both_ways
@pytest.mark.parametrize("case", STATEMENTS, ids=range(len(STATEMENTS)))
def test_statements_do_what_they_do_in_python(case, compiled):
    model, _ = one_of(list(STATEMENTS), case, compiled)
    assert counted(model) == [STATEMENTS[case]]


@both_ways
def test_an_assignment_after_a_comprehension_is_kept(compiled):
    """numba drops this one without `_keeping_assignments`."""
    names = rule(
        "for kin in (world.prey, world.predators):",
        "    for other in [each for each in kin.sites()]:",
        "        kin.age[other] = 7",
        "world.tally('x', world.prey.age[site])",
    )
    assert counted(counting(names, compiled)) == [7]


STOPS = {
    "world.chance(2 ** -one)": r"negative power.*2\.0 \*\* -n",
    "a = pow(2, -one)": "negative power",
    "b = np.power(2, -one)": "negative power",
    "c = 2 * one; c **= -1": "negative power",
    "d = 2 ** (62 + one)": "too large for a whole number",
    "e = 2 ** -np.ones(1, np.int32)[0]": "negative power",
    "f = BYTES.sum() - 8000": "uint64 cannot hold",
    "g = (-8.0 * one) ** 0.5": "this power has no finite value",
}


@pytest.mark.parametrize("case", STOPS)
def test_where_it_would_differ_it_stops(case):
    model, line = one_of(list(STOPS), case)
    with pytest.raises(ppsim.RuleError, match=f"^in step, line {line}: .*{STOPS[case]}"):
        counted(model)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("if ~(site in world.prey): return", "write not"),
        ("x = ~is_prey(world, site) | MASK[0]", "write not"),
        ("x = ~m.walls & ~world.chance(1)", "write not"),
        ("x = gain(3, 5, 7)", r"too many.* takes \(food, share=1, \*, bonus=0\)"),
        ("x = cost(3)", "tax"),
    ],
)
def test_what_would_differ_is_not_compiled(line, message):
    with pytest.raises(ppsim.RuleError, match=f"^in step, line 3: .*{message}"):
        counted(counting(rule(line)))


def test_a_try_cannot_swallow_a_stop_that_python_does_not_make():
    names = rule("try: x = power(-m.guards)", "except Exception: pass")
    model = counting(cell("def power(n): return 2 ** n", names)).with_rule(names["step"], guards=1)
    with pytest.raises(ppsim.RuleError, match="^in power, line 1: .*negative power"):
        counted(model)
    assert counted(model.replace(guards=0)) == [0]


@pytest.mark.filterwarnings("ignore:overflow encountered")
@pytest.mark.parametrize(
    ("line", "value", "message"),
    [
        ("x = MASK[0] + MASK[one] + MASK[2]", 1, r"True \+ True is True.*int\(…\)"),
        ("x = in_forest(0) + in_forest(one)", 1, r"True \+ True is True"),
        ("x = (MAP[1, 1] > 0) + (one > 0)", 1, r"True \+ True is True"),
        ("x = BYTES[0] + BYTES[one]", 144, r"uint8 cannot hold.*astype\(int\)"),
        ("x = (BYTES[0] - 100) * 3", 44, "uint8 cannot hold"),
        ("x = (BYTES[0] - BYTES[1] - 1) % 8", 7, "uint8 cannot hold"),
        ("x = (BYTES[0] << one) + BYTES[0] ** 2", 208, "uint8 cannot hold"),
        ("x = sum(BYTES)", 32, "uint8 cannot hold"),
        ("x = sum([BYTES[other] for other in world.neighbours(7)])", 64, "uint8 cannot hold"),
        ("for other in range(2): x += BYTES[other]", 144, "uint8 cannot hold"),
    ],
)
def test_numpys_small_numbers_overflow_as_in_python_with_a_warning(line, value, message):
    names = rule("x = 0", line, "world.tally('x', x)")
    assert counted(counting(names, False), 20) == [value] * 20
    with pytest.warns(UserWarning, match=f"^in step, line 4: .*{message}") as caught:
        assert counted(counting(names), 20) == [value] * 20
    assert len(caught) == 1


ERRORS = {
    "world.chance(math.sqrt(-one))": "math.sqrt has no finite value|ValueError",
    "b = math.log(one - 1) > 0": "math.log has no finite value|ValueError",
    "c = math.pow(-one, 0.5)": "math.pow has no finite value|ValueError",
    "d = math.exp(1000 * one)": "math.exp has no finite value|OverflowError",
    "world.chance(np.nan * one)": "this chance is NaN",
    "world.poisson(np.nan * one)": "this mean is NaN",
    "g = int(np.nan * one)": "NaN",
    "x = int(BYTES[0] + 300 * one)": "does not fit NumPy's uint8|OverflowError",
    "x = int(MAP.flat[36 * one])": "IndexError",
    "x = int(MAP.T.flat[-37])": "IndexError",
    "np.zeros(3).flat[3 * one] = 1": "IndexError",
    "l = max(world.grass.sites(), key=lambda x: x + one)": "ValueError",
    "m = max(range(40), key=lambda x: MAP.flat[x])": "IndexError",
}


@both_ways
@pytest.mark.parametrize("case", ERRORS)
def test_what_is_an_error_is_one_both_ways(case, compiled):
    model, line = one_of(list(ERRORS), case, compiled)
    with pytest.raises(ppsim.RuleError, match=f"^in \\S+, line {line}: .*({ERRORS[case]})"):
        counted(model)


@pytest.mark.parametrize(
    "line",
    [
        "for x in found: world.grass.add(x)",
        "world.grass.add(world.choice(list(found)))",
        "world.grass.add(found.pop())",
        "world.grass.add(world.shuffled(found)[0])",
        "world.grass.add(max(found, key=third))",
    ],
)
def test_the_order_of_a_set_gets_a_warning_at_its_line(line):
    with pytest.warns(UserWarning, match=r"line 4: .*another order.*sorted\(…\)") as caught:
        run = ppsim.simulate(counting(rule("found = {one, 9, 17}", line)), 1, 1)
    assert len(caught) == 1 and (run.snapshot & ppsim.GRASS).any()
