"""What a user's class declares is used, or refused."""

import numpy as np
import pytest

import ppsim
from ppsim.runs.plans import run_seeds

pytestmark = pytest.mark.bytecode
HEAD = "import ppsim\nfrom ppsim import *\n"
DEATH = "death: float = rate(1); reactions = {'prey -> empty': 'death'}"


def define(body, base="ReactionModel", before=""):
    names = {"__name__": "__main__"}
    exec(compile(f"{HEAD}{before}\nclass Own({base}):\n    {body}", "cell", "exec"), names)
    return names["Own"]


@pytest.mark.parametrize(
    ("base", "body", "message"),
    [
        ("Hunting", "def step(self, state, rng): pass", "its step is never called"),
        ("LotkaVolterra", "def observe(self, state): return [0, 0]", "observe gives only step 0"),
        ("Martini", "observables = ('prey', 'predators', 'edge')", "observables must be"),
        ("Refuge", "observables = ('prey', 'predators')", "observables must be"),
        ("ReactionModel", f"{DEATH}\n    def rule(m, world): pass", "rule is never called"),
        ("Hunting", "initial_predator = 0.0", "Did you mean 'initial_predators'"),
        ("Hunting", "initial_predator: float = 0.0", "Did you mean 'initial_predators'"),
        ("Cover", "initial_wolves = 0.0", "nothing uses 'initial_wolves'"),
        (
            "RuleModel",
            "initial_predator = 0.0\n    def rule(m, world): pass",
            "Did you mean 'initial_predators'",
        ),
        (
            "RuleModel",
            "def rule(m, world): pass\n    def observe(self, state): return [0, 0]",
            "observe gives only step 0",
        ),
        ("Model", "def obsrve(self, state): return [0, 0]", "Did you mean 'observe'"),
        ("Hunting", "caution: float = 0.5", "nothing uses 'caution'"),
        ("Hunting", "mobilty = 5", "nothing uses 'mobilty'. Did you mean 'mobility'"),
        (
            "Hunting",
            "readings = {'reconstructed': {'litter': 2}}",
            "'litter', which is no ppsim.sw",
        ),
        ("LotkaVolterra", "hop: float = rate(1)", "nothing uses 'hop'"),
        ("LotkaVolterra", "reaction = {}", "Did you mean 'reactions'"),
        (
            "ReactionModel",
            f"{DEATH}; species = ['fox']; initial_foxes: float = 0.1",
            "nothing uses 'initial_foxes'. Did you mean 'initial_fox'",
        ),
        ("ReactionModel", f"{DEATH}; species = ['fox']; initial_vixen = 0.1", "'initial_vixen'"),
    ],
)
def test_a_part_that_would_be_ignored_is_refused_before_any_run(base, body, message):
    kind = define(body, base)
    for call in (ppsim.simulate, ppsim.sweep, ppsim.sweep_series):
        with pytest.raises(TypeError, match=f"Own: .*{message}"):
            call(kind(), steps=1)


def test_a_misspelt_default_is_refused_in_a_base_too():
    for before in ("class Base(Hunting): initial_predator = 0", "class Base: mobilty = 5"):
        with pytest.raises(TypeError, match="nothing uses .*Did you mean"):
            ppsim.simulate(define("pass", "Base, Hunting", before)(), 1)


STEP = "def step(self, state, rng): pass"
CALLS_STEP = "def advance(self, *all): Model.advance(self, *all)"
RULE = "compiled = False\n    def rule(m, world): m.caution"
START = "def start(self, rng): helper(self); return super().start(rng)"


@pytest.mark.parametrize(
    ("base", "body", "before"),
    [
        ("ReactionModel", f"{DEATH}; species = ['fox']; initial_fox = 0.1; title = 'Foxes'", ""),
        ("Hunting", f"cull: float = 0.1\n    {START}", "def helper(m): m.cull"),
        ("Hunting", f"sizes = [1, 2]\n    {START}", "def helper(m): m.sizes"),
        ("Hunting", f"hop: float = 1.0\n    {START}", "def helper(m): dict(m.parameters)"),
        ("Hunting", "size = 9; sizes = [9, 20]; steps = 500", ""),
        ("Hunting", f"{STEP}\n    {CALLS_STEP}", ""),
        ("Base", CALLS_STEP, f"class Base(Hunting):\n    {STEP}"),
        ("Base", RULE, f"class Base(Hunting):\n    caution: float = 0.5\n    {STEP}"),
        ("RuleModel", "compiled = False\n    def step(m, world): pass\n    rule = step", ""),
        ("Base", DEATH, "class Base(ReactionModel): hop: float = rate(1)"),
        ("Keen, Hunting", "pass", "class Keen: mobility = 5; presets = {}"),
        ("LotkaVolterra", "reactions = {'prey -> empty': 'prey_death'}", ""),
        ("Hunting", "step: float = 0.1; revision = 2\n    def advance(self, *all): self.step", ""),
    ],
)
def test_a_correct_class_runs(base, body, before):
    assert ppsim.simulate(define(body, base, before)(size=9), 2, 1).steps == 2


def test_a_parameter_may_wait_for_the_rule_that_reads_it():
    model = define("caution: float = 0.5", "Hunting")(size=9)
    assert ppsim.simulate(model.with_rule(lambda m, world: m.caution, False), 1, 1).steps == 1


def test_a_parameter_that_is_lost_or_hides_a_method_is_refused_at_once():
    with pytest.raises(TypeError, match="'hop' is no parameter.*Declare it in Own"):
        define("pass", "Hops, Hunting", "class Hops: hop: float = parameter(1.0)")
    with pytest.raises(TypeError, match="'paint' hides the model's own paint"):
        define("paint: float = 0.5", "Hunting")


def test_a_parameter_with_a_columns_name_cannot_be_swept():
    with pytest.raises(ValueError, match="'seed' has the name of a column"):
        ppsim.sweep(define("seed: int = 5", "Model")())


@pytest.mark.parametrize(
    "body",
    [
        *(f"{DEATH}; species = ['{name}']" for name in ("seed", "revision", "death", "prey_std")),
        *(
            DEATH.replace("death", name)
            for name in ("start", "advance", "seed", "revision", "prey")
        ),
        *(DEATH.replace("death", name) for name in ("shape", "species", "unit", "mean_field")),
        f"{DEATH}; size = 1",
    ],
)
def test_a_name_or_value_that_would_break_later_is_refused_now(body):
    with pytest.raises((TypeError, ValueError), match="Own.*(rename it|out of range)"):
        define(body)


def test_an_idle_step_gets_no_verdicts():
    kind = define(STEP, "Migration")
    with pytest.raises(TypeError, match="step is never called"):
        ppsim.judge(kind())


@pytest.mark.parametrize(
    "arguments",
    [
        ("predation = 3", "LotkaVolterra"),
        ("pass", "Keen, LotkaVolterra", "class Keen: predation = 3"),
    ],
)
def test_a_value_without_a_type_is_the_new_default(arguments):
    kind = define(*arguments)
    model, same = kind(size=12), ppsim.LotkaVolterra(size=12, predation=3)
    assert model.predation == 3.0 and model.changes == {"size": 12}
    assert kind.specs["predation"] == same.specs["predation"]
    assert ppsim.simulate(model, 9, 1).series.equals(ppsim.simulate(same, 9, 1).series)
    assert run_seeds(1, model, 2) == run_seeds(1, same, 2)  # as when it had to be given


def test_a_switch_can_have_a_default_and_be_set_back():
    kind = define("failed_attack = 'ends_walk'", "Hunting")
    back = kind(failed_attack="spends_draw")
    assert kind().parameters["failed_attack"] == "ends_walk" and kind(**back.changes) == back


def test_what_a_kernel_does_not_fill_is_not_a_number():
    body = "observables = ('prey', 'predators', 'edge')\n    def observe(self, s): return [0, 0, 1]"
    kind = define(f"{body}\n    def advance(self, *all): super().advance(*all)", "Martini")
    assert np.isnan(ppsim.simulate(kind(size=9), 3, 1).series.edge[1:]).all()


def test_two_classes_of_one_name_are_judged_apart(tmp_path):
    first, second = (define(f"arrivals = '{way}'", "Migration") for way in ("add", "overwrite"))
    third = define("def advance(self, state, rng, rows): rows[:] = 1", "Migration")
    claims = ppsim.judge([first(), second(), third(), second()], "smoke", claims="M1")
    assert claims.readings == [
        "Own, reconstructed, arrivals=add", "Own, reconstructed", "Own, reconstructed (2)",
    ]  # fmt: skip
    assert claims.table.verdict.tolist() == ["not reproduced", "reproduced", "not reproduced"]
    twins = [define("revision = 1", "Migration")() for _ in range(2)]
    with pytest.raises(ValueError, match="a store would mix their runs"):
        ppsim.judge(twins, store=tmp_path)
