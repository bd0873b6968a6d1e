"""A compiled rule gives Python's value, or stops at the line and says what to write."""

import numpy as np
import pytest

import ppsim

from .cells import both_ways, cell, counted, counting

# The direct mends must not lean on the trial, which misses rare branches.
pytestmark = [pytest.mark.usefixtures("no_trial"), pytest.mark.bytecode]
SETTING = """
MAP = np.arange(36.0).reshape(6, 6)
MASK, BYTES = np.arange(36) < 30, np.full(36, 200, np.uint8)
RASTER, NOISE = np.full(36, 0.3, np.float32), np.full(3, 1 / 3, np.float32)
PAIR, BYTE = [BYTES, np.arange(36, dtype=np.uint8)], np.uint8(200)
def gain(food, share=1, bonus=0): return food * share + 100 * bonus
def apply(function, value): return function(value)
def last(values):
    for value in values: found = value
    return found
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
    lines = ["x = 0", "if one == 0: never = 5.0"]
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
        "5 >> 64 * one": 0, "(one << 62) // 2**61": 2, "(PAIR[1] ** 2)[20]": 400,
    },
    "arguments": {
        "gain(3, 5)": 15, "gain(3)": 3, "gain(3, bonus=one)": 103, "gain(3, 5, bonus=2)": 215,
        "gain(share=2, food=4)": 8, "apply(lambda x: x * BYTES[0], 2)": 400,
    },
    "maps in 64 bits": {
        "(BYTES * 2)[0]": 400, "BYTES[0] + BYTES[one]": 400, "sum(BYTES)": 7200,
        "BYTES.sum() - 8000": -800, "BYTES[0] - BYTES[1] - 1": -1, "BYTES[0] << one": 400,
        "PAIR[0][0] + PAIR[0][1]": 400, "BYTE + BYTE": 400,
        "BYTES.ravel()[-one] * 2": 400, "int(BYTES[0] * 1.5)": 300,
        "sum([BYTES[other] for other in world.neighbours(7)])": 1600,
    },
    "a map of True and False": {
        "int(MASK[0]) + int(MASK[1])": 2, "sum(MASK)": 30, "one + MASK[0] + MASK[1]": 3,
        "MASK[0]": 1, "BYTES[MASK].sum()": 6000,
    },
    "truth": {
        "(site in world.prey) + is_prey(world, site)": 2, "int(~MASK[0])": 0,
        "MASK[0] * MASK[1]": 1, "(one > 0) + (world.random() < 2)": 2,
        "world.chance(MAP[0, 1]) + world.chance(MAP[0, 2])": 2, "~one": -2,
    },
    "float32": {
        "RASTER[0] > 0.3": 0, "RASTER[0] == 0.3": 1, "2 * RASTER[0] <= 0.6": 1,
        "NOISE[0] * 3 > 1": 1,
    },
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
        "max(world.neighbours(7), key=lambda other: MAP.ravel()[other])": 14,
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
    "argsort": {
        "(-MAP[0]).argsort()[0]": 5, "np.argsort(BYTES % 7, kind='mergesort')[20]": 20,
    },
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
    "ys = np.ones(9)\nys[1:] += ys[:-1]\nx = int(ys[8])": 2,
    "seen = np.zeros(3, np.uint8)\nseen[0] = 200\nseen[1] += 1\nx = int(seen[0] + seen[1])": 201,
    "if one: y = 3\nif one == 1: x = y": 3,
    "for z in range(one): pass\nx = len([z for z in range(5)]) + z": 5,
    "best = None\n"
    "for other in world.neighbours(7):\n"
    "    if best is None or other > best: best = other\n"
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
    "e = 2 ** np.full(1, -1, np.int32)[0]": "negative power",
    "x = int(2**62 * (3 + one) > 0)": "too large for a whole number",
    "x = int(2**62 * one + 2**62 > 0)": "too large for a whole number",
    "x = int(-(2**62) * one - 2**62 - one < 0)": "too large for a whole number",
    "for _ in range(99): x = x + x + 1": "too large for a whole number",
    "x = 2**63 - 2; x += one == 1; x += 1": "too large for a whole number",
    "x = int(2**30 // (world.random() / 2**20)) * 2**20": "too large for a whole number",
    "x = world.integer(2**62) * 2**20": "too large for a whole number",
    "x = (world.any_site() + 36) * 2**60": "too large for a whole number",
    "x = int(one << 64 > 0)": "too large for a whole number",
    "x = int(sum([2**62 * one, 2**62]) > 0)": "too large for a whole number",
    "x = (np.full(1, 200, np.uint8)[0] - 100) ** 2": "does not fit NumPy's uint8.*dtype=int",
    "x = np.argsort(BYTES % 7)[20]": 'ties.*kind="mergesort"',
    "x = np.full(40, np.nan).argsort()[20]": 'ties.*kind="mergesort"',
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
        ("x = gain(3, 5, 7, 9)", r"too many.* takes \(food, share=1, bonus=0\)"),
        ("x = MASK[0] + MASK[one]", r"True \+ True is True.*int\(…\)"),
        ("x = in_forest(0) + in_forest(one)", r"True \+ True is True"),
        ("x = (MAP[1, 1] > 0) + (one > 0)", r"True \+ True is True"),
        ("x = MASK[0] * MASK[1] + MASK[2] * MASK[3]", r"True \+ True is True"),
        ("x = (np.full(3, 200, np.uint8) * 2)[0]", "uint8 may overflow.*dtype=int"),
        ("x = np.zeros(3, np.float32)[0]", "Write float"),
        ("for other in {one, 9, 17}: world.grass.add(other)", "another order. Use a list"),
        ("world.grass.add(set([one, 9]).pop())", "another order. Use a list"),
        ("x = MAP.flat[site]", r"MAP.ravel\(\)\[site\]"),
        ("x = np.argpartition(MAP[0], 2)", "np.argsort"),
        ("def cost(food, *, tax=1): return food + tax", r"without a \*"),
        ("x = 2**63 > one", "too large for a whole number"),
    ],
)
def test_what_would_differ_is_not_compiled(line, message):
    with pytest.raises(ppsim.RuleError, match=f"^in step, line 3: .*{message}"):
        counted(counting(rule(line)))


def test_a_try_is_not_compiled_and_runs_as_python():
    names = rule("try: world.grass.remove(0)", "except Exception: world.tally('x')")
    with pytest.raises(ppsim.RuleError, match="line 4: .*cannot have `try`.*Ask first"):
        counted(counting(names))
    assert counted(counting(names, False)) == [1]


@both_ways
def test_a_snapshot_that_a_rule_reads_has_64_bits_too(compiled):
    step = cell("def step(m, world): world.tally('x', (m.initial_state * 200)[0, 0])")["step"]
    model = ppsim.RuleModel(initial_state=np.full((3, 3), ppsim.PREDATOR))
    assert counted(model.with_rule(step, compiled, tallies=["x"])) == [400]


@both_ways
def test_a_helper_cannot_return_what_it_never_set(compiled):
    with pytest.raises(ppsim.RuleError, match="^in last, line 9: .*found"):
        counted(counting(rule("world.tally('x', last(world.grass.sites()))"), compiled))


ERRORS = {
    "world.chance(math.sqrt(-one))": "math.sqrt has no finite value|ValueError",
    "b = math.log(one - 1) > 0": "math.log has no finite value|ValueError",
    "c = math.pow(-one, 0.5)": "math.pow has no finite value|ValueError",
    "d = math.exp(1000 * one)": "math.exp has no finite value|OverflowError",
    "world.chance(np.nan * one)": "this chance is NaN",
    "world.poisson(np.nan * one)": "this mean is NaN",
    "g = int(np.nan * one)": "NaN",
    "l = max(world.grass.sites(), key=lambda x: x + one)": "ValueError",
    "k = max(range(40), key=lambda x: BYTES[x])": "IndexError",
    "x = apply(lambda place: BYTES[place], 36 * one)": "IndexError",
    "x = list(map(lambda place: BYTES[place], [36 * one]))[0]": "IndexError",
    "unused = BYTES[36 * one]": "IndexError",
    "x = BYTES[MASK[: 9 * one]].sum()": "IndexError",
    "x = int(never)": "never is used here|UnboundLocalError",
    "copy = never\nx = int(copy)": "never is used here|UnboundLocalError",
    "x = int((site + 2) * 2**62 > 0)": "too large",
    "x = int((10.0 * one) ** 400 > 0)": "this power has no finite value|OverflowError",
    "x = ((BYTES + 1) ** -one)[0]": "negative.* power",
    "x = np.power(BYTES, -one)[0]": "negative.* power",
    "own = np.full(2, 200, np.uint8); x = int(own[0] + own[1])": "does not fit|too large",
    "np.zeros(2, np.uint8)[0] = 300 * one": "does not fit NumPy's uint8|OverflowError",
    "np.zeros(2, int)[0] = np.nan * one": "NaN",
}


@both_ways
@pytest.mark.parametrize("case", ERRORS)
def test_what_is_an_error_is_one_both_ways(case, compiled):
    model, line = one_of(list(ERRORS), case, compiled)
    with pytest.raises(ppsim.RuleError, match=f"^in \\S+, line {line}: .*({ERRORS[case]})"):
        counted(model)


def test_a_huge_parameter_does_not_wrap_round():
    step = cell("def step(m, world): world.tally('x', m.number * 4 > 0)")["step"]
    model = ppsim.RuleModel(size=3).with_rule(step, tallies=["x"], number=2**32)
    assert counted(model) == [1]
    with pytest.raises(ppsim.RuleError, match="too large for a whole number"):
        counted(model.replace(number=2**61))
