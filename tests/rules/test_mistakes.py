"""A student's mistake is blamed on its own line, in words that say what to write."""

import re

import nbformat
import pytest
from nbclient import NotebookClient

import ppsim

from .cells import both_ways, cell, counted, counting

pytestmark = pytest.mark.bytecode
HELPERS = """
effectiveness, mobility, RATES, TABLE = None, [2, 15], [1, 0.5, 0], {"a": 1}
def graze(m, world, site):
    target = world.neighbour(site)
    if world.is_empty(target) and site in world.prey:
        world.prey.move(site, target)
def crowd(world, sites):
    return len([site for site in sites if site in world.prey])
"""
JARGON = r"BoundFunction|Type\b|int64|UniTuple|Literal|<class|args=|«"


def refusal(text, compiled=True):
    """The message for a rule, whose mistake is on the line that is marked with a #."""
    names = cell(text, cell(HELPERS))
    with pytest.raises(ppsim.RuleError) as mistake:
        ppsim.simulate(ppsim.Hunting(size=6).with_rule(names["step"], compiled), 1, 1)
    message = str(mistake.value)
    assert message.endswith("#") and not re.search(JARGON, message), message
    return message


def step(*lines):
    return "def step(m, world):\n" + "".join(f"    {line}\n" for line in lines)


@both_ways
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (step("site = world.pick #", "graze(m, world, site)"), "pick must be called"),
        (step("x = m.reserve", "graze(m, world, world.any_site) #"), "any_site must be called"),
        (step("for site in world.prey.sites: #", "    pass"), "sites must be called"),
        (step("luck = world.random #", "x = luck < 0.5"), "random must be called"),
        (
            step(
                "around = world.neighbours(7)",
                "site = world.neighbours(world.pick()) #",
                "x = crowd(world, around)",
                "graze(m, world, site)",
            ),
            "For one, write neighbour",
        ),
        (step("graze(m, world, world.neighbours(7)) #"), "For one, write neighbour"),
        (
            "def next_to(world, site):\n    return world.neighbours(site) #\n"
            + step("world.prey.add(next_to(world, 7))"),
            "For one, write neighbour",
        ),
        (step("around = world.neighbour(7) #", "crowd(world, around)"), "write neighbours"),
        (step("site = world.prey.sites() #", "graze(m, world, site)"), "use world.choice"),
        (step("for site in world.neighbours(7):", "    world.prey.add(site / 2) #"), "with //"),
        (step("x = 1", "graze(m, world) #"), "missing.* argument: 'site'"),
        (step("x = 1", "world.neighbour() #"), "missing.* argument: 'site'"),
        (step("x = 1", "world.prey.move(7) #"), "missing.* argument: 'target'"),
        (step("x = 1", "graze(m, world, 7, 8) #"), "positional arguments"),
        (step("x = 1", "graze(m, world, 7, cell=7) #"), "unexpected keyword argument 'cell'"),
        (step("x = 1", "world.chance(effectiveness) #"), "write m.effectiveness"),
        (step("k = effectiveness #", "world.chance(k / 2)"), "write m.effectiveness"),
        (step("x = 1", "for _ in range(litter): pass #"), "write m.litter"),
        (step("x = 1", "for _ in range(mobility): pass #"), "write m.mobility"),
        (step("x = 1", "world.chance('0.5') #"), "needs a number, and has a text"),
        (
            step("best = None", "for x in world.grass.sites(): best = x", "best in world.prey #"),
            "needs a whole number, and has None",
        ),
    ],
)  # fmt: skip
def test_a_mistake_in_a_call_is_blamed_on_its_line(text, message, compiled):
    assert re.search(message, refusal(text, compiled))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["world.chance(RATES[world.integer(3)]) #"], r"as in \[1.0, 0.5, 0.0\]"),
        (["for rate in RATES: world.chance(rate) #"], r"as in \[1.0, 0.5, 0.0\]"),
        (["world.chance(world.choice(RATES)) #"], r"as in \[1.0, 0.5, 0.0\]"),
        (["best = None", "for x in range(m.litter): best = x", "if best: return #"], "is not None"),
        (["best = None", "for x in range(m.litter): best = x", "np.ones(9)[best] #"], "best = -1"),
        (["x = sum(s in world.prey for s in range(3)) #"], "square brackets"),
        (["x = max(range(3), key=lambda x: -x, default=0) #"], "argument 'default'"),
        (["while len(str('a' if m.litter else 1)) < 0: world.pick() #"], "the same kind of value"),
        (["for i in range(3):", "    if i: x = early #", "    early = i"], "may not be set"),
        (["x = np.ones((6, 6))[7 / m.litter, 0] #"], "Divide with //"),
        (["world.chance(np.clip(2 * m.effectiveness, 0, 1)) #"], r"min\(max\("),
        (["x = TABLE['a'] #"], "TABLE is not a number, a list, an array"),
        (["x = list(map(lambda s: s in world.prey, range(3))) #"], "Define it outside"),
    ],
)
def test_what_cannot_be_compiled_says_what_to_write(lines, message):
    assert re.search(message, refusal(step("x = 1", *lines)))


@pytest.mark.parametrize(
    ("attempt", "catch"),
    [
        ("world.grass.remove(world.any_site())", "except Exception: pass"),
        ("clear(world)", "except: continue"),
        ("world.integer(0)", "except: continue"),
    ],
)
def test_a_retry_loop_cannot_swallow_the_limit_on_draws(attempt, catch):
    names = cell(f"""
        def clear(world): world.grass.remove(world.any_site())
        def step(m, world):
            while True:
                try:
                    {attempt}
                    break
                {catch}
    """)
    live = ppsim.Simulation(counting(names, False, 3), 1)
    with pytest.raises(ppsim.RuleError, match="looking for something that is not there"):
        live.advance()


def test_a_rule_that_catches_the_limit_and_goes_on_is_stopped():
    lines = "try:", "    while True: world.random()", "except: pass"
    with pytest.raises(ppsim.RuleError, match="looking for something that is not there"):
        counted(counting(cell(step(*lines)), False, 3))


@pytest.mark.slow
def test_a_notebook_shows_the_users_line_alone():
    rule = "import ppsim\n" + step("site = world.pick", "world.prey.remove(site)")
    runs = [f"ppsim.{call}(ppsim.Hunting().with_rule(step, {compiled}))" for call, compiled in
            (("simulate", True), ("sweep", False))]  # fmt: skip
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(x) for x in (rule, *runs)])
    NotebookClient(notebook, allow_errors=True, kernel_name="python3").execute()
    for each in notebook.cells[1:]:
        (error,) = [output for output in each.outputs if output.output_type == "error"]
        first, second = "\n".join(error.traceback).splitlines()
        assert first.startswith("ppsim.RuleError: in step, line 3: pick must be called")
        assert second.startswith("    site = world.pick")
