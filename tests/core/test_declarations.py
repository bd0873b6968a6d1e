"""What a user's class declares is used, refused, or pointed out."""

import warnings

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
        ("Martini", "observables = ('prey', 'predators', 'edge')", "'edge' stays empty"),
        ("Hunting", "caution: float = 0.5", "nothing uses 'caution'"),
        ("Hunting", "mobilty = 5", "nothing uses 'mobilty'. Did you mean 'mobility'"),
        ("Hunting", "readings = {'reconstructed': {'litter': 2}}", "'litter', which is no switch"),
        ("LotkaVolterra", "hop: float = rate(1)", "nothing uses 'hop'"),
        ("LotkaVolterra", "reaction = {}", "Did you mean 'reactions'"),
        (
            "LotkaVolterra",
            "die: float = rate(1); reactions = LotkaVolterra.reactions | {'prey -> empty': 'die'}",
            "nothing uses 'prey_death'",
        ),
        (
            "ReactionModel",
            f"{DEATH}; species = ['fox']; initial_foxes: float = 0.1",
            "nothing uses 'initial_foxes'. Did you mean 'initial_fox'",
        ),
        ("ReactionModel", f"{DEATH}; species = ['fox']; initial_vixen = 0.1", "'initial_vixen'"),
        ("Model", "steps: int = 5", "'steps' has the name of a column"),
    ],
)
def test_an_idle_part_is_named_at_its_class_which_still_runs(base, body, message):
    with pytest.warns(UserWarning, match=f"Own: .*{message}") as caught:
        kind = define(body, base)
    assert [each.filename for each in caught] == ["cell"]
    if base != "Model" and "observables" not in body:
        assert ppsim.simulate(kind(size=9), 2, 1).steps == 2


@pytest.mark.parametrize(
    ("base", "body"),
    [
        ("ReactionModel", "death: float = rate(1)"),  # a base
        ("ReactionModel", f"{DEATH}; species = ['fox']; initial_fox = 0.1; title = 'Foxes'"),
        ("Hunting", "cull: float = 0.1\n    def advance(self, *all): helper(self)"),
        ("LotkaVolterra", "hop: float = rate(1)\n    def start(self, rng): self.parameters['hop']"),
        ("Model", "step: float = 0.1; unit: str = 'total'; revision: int = 2; advance = print"),
    ],
)
def test_a_class_whose_parts_may_all_act_gets_no_warning(base, body):
    with warnings.catch_warnings(action="error"):
        assert issubclass(define(body, base), ppsim.Model)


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
    with pytest.warns(UserWarning):
        kind = define("def step(self, state, rng): pass", "Migration")
    with pytest.raises(TypeError, match="Own.step is never called"):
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
    with pytest.warns(UserWarning):
        kind = define(body, "Martini")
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
