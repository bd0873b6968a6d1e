"""A user's own `ppsim.Source`, and the verdicts that `judge` gives on it."""

import dataclasses
import functools

import numpy as np
import pytest

import ppsim
from ppsim.analysis.estimates import Verdict, mean
from ppsim.claims.comparisons import above, exact
from ppsim.cli import main
from ppsim.notebook.study import Study
from ppsim.sources import migration

SCALES = {"smoke": {"replicates": 2, "steps": 1}, "quick": {"replicates": 3, "steps": 2}}
STRIPE = np.arange(24).reshape(4, 6) < 6


def cull(m, world):
    for site in world.prey.sites():
        if m.victims == "all" or site not in world.cover:
            world.prey.remove(site)


def spare(m, world):
    pass


def culling():
    """Define the class, as a notebook's cell does each time that it is run."""

    class Culling(ppsim.RuleModel):
        victims: str = ppsim.switch("exposed", "all", doc="which prey die")
        size, initial_prey, initial_predators, compiled = 4, 1.0, 0.0, False
        rule = cull

    return Culling


Culling = culling()


def source_about(model, fitted=False, **options):
    source = ppsim.Source(model, "A title", "a reference", **{"scales": SCALES} | options)

    @source.claim("A1", "Some prey last", fitted=fitted)
    def last(evidence):
        scale = evidence.scale
        prey = mean(evidence.sweep({}, scale.replicates, scale.steps)["prey"])
        return prey, prey.above(0.1)

    return source


def verdicts(models, source, **options):
    table = ppsim.judge(models, source=source, **options).table
    return dict(zip(table.rules, table.verdict, strict=True))


def study_of(source, folder, **edits):
    cell = {"scale": "quick", "seed": 1, "out": str(folder)}
    cell |= dict.fromkeys(["store", "workers", "scheduler"]) | edits
    return Study("mine", source.title, cell, source.scales_table)


def test_three_arguments_are_enough_for_a_model_that_has_no_size():
    class Dying(ppsim.Model):
        def start(self, rng):
            return np.full((3, 3), ppsim.PREY)

        def step(self, state, rng):
            state[rng.random(state.shape) < 0.5] = ppsim.EMPTY

    source = ppsim.Source(Dying, "A title", "a reference")
    source.claims |= source_about(Dying).claims
    assert verdicts(Dying(), source) == {"Dying": "not reproduced"}
    assert verdicts(Dying(), source, scale="smoke") == {"Dying": "inconclusive"}


def test_a_model_is_judged_on_the_papers_map_under_its_own_switches():
    source = source_about(Culling(layout=STRIPE))
    claims = ppsim.judge([Culling(layout=STRIPE.copy()), Culling(victims="all")], source=source)
    assert claims.table.rules.tolist() == ["Culling", "Culling, victims=all"]
    assert claims.table.verdict.tolist() == ["reproduced", "not reproduced"]
    assert claims.table.measured[0].startswith("0.25")
    assert claims.notes[-1] == "Judged at the source's own layout, and not the model's."
    with pytest.raises(ValueError, match=r"model.replace\(layout=source.model.layout\)"):
        ppsim.judge(Culling(layout=~STRIPE), source=source)


def test_a_map_that_the_paper_leaves_open_is_the_models_whatever_its_shape():
    source = source_about(Culling, open_parameters="layout")
    maps = [np.ones((5, 3), bool), np.zeros((5, 3), bool)]
    assert verdicts([Culling(layout=each) for each in maps], source) == {
        "Culling, layout=<(5, 3) array>": "reproduced",
        "Culling, layout=<(5, 3) array> (2)": "not reproduced",
    }


def test_a_fields_array_is_the_papers_unless_it_is_left_open():
    class Grassy(Culling):
        height: float = ppsim.field(0.0)

        def rule(m, world):
            world.height[0] = world.height[1]

    def measured(**options):
        source = ppsim.Source(Grassy(height=STRIPE * 1.0), "A", "a", SCALES, **options)

        @source.claim("A1", "There is grass")
        def grass(evidence):
            height = mean(evidence.sweep({}, 2, 1)["mean_height"])
            return height.value, height.above(0)

        return ppsim.judge(Grassy(height=np.full((3, 5), 0.75)), source=source).table.measured[0]

    assert measured(open_parameters=["height"]) == "0.75"
    with pytest.raises(ValueError, match="changes height"):
        measured()


def test_a_notebook_judges_only_the_papers_map(tmp_path):
    source = source_about(Culling(layout=STRIPE))
    study = study_of(source, tmp_path)

    def judged(layout):
        return study.judge(source, {"as_printed": study.evidence(source, Culling(layout=layout))})

    (row,) = judged(STRIPE.copy()).table.itertuples()
    assert (row.rules, row.verdict) == ("as_printed", "reproduced")
    assert "this run has layout=<(4, 6) array>." in judged(~STRIPE).notes[0]


def test_a_row_of_a_model_with_a_map_can_be_replayed(tmp_path):
    source = source_about(Culling(layout=STRIPE))
    evidence = study_of(source, tmp_path).evidence(source, source.model)
    (run,) = evidence.replays(evidence.sweep({}, 1, 1), 1)
    assert np.array_equal(run.snapshot & ppsim.PREY > 0, STRIPE)


@pytest.mark.parametrize(
    ("edits", "verdict"),
    [
        ({"scale": "smoke", "replicates": 5}, "inconclusive"),
        ({"steps": 1}, "inconclusive"),
        ({"scale": "smoke", "replicates": 5, "steps": 5}, "not reproduced"),
    ],
)
def test_runs_as_small_as_the_smoke_scales_decide_nothing(edits, verdict, tmp_path):
    source = source_about(Culling)
    study = study_of(source, tmp_path, **edits)
    claims = study.judge(source, {"mine": study.evidence(source, Culling())})
    assert claims.table.verdict.tolist() == [verdict]


def test_the_papers_rule_keeps_its_fitted_mark_and_another_rule_has_none():
    models = [Culling(), Culling().with_rule(spare, compiled=False)]
    table = ppsim.judge(models, source=source_about(Culling, fitted=True)).table
    assert table.rules.tolist() == ["Culling", "your rule spare"]
    assert table.fitted.tolist() == [True, False]
    assert table.verdict.tolist() == ["not reproduced", "reproduced"]


def test_a_rule_with_readings_is_named_and_fitted_by_reading():
    class Read(Culling):
        rules: str = ppsim.parameter("as_printed", "the reading")
        readings = {"as_printed": {}, "harsh": {"victims": "all"}}

    source = source_about(Read, fitted="harsh", reading_titles={"harsh": "No shelter"})
    claims = ppsim.judge([Read(), Read(rules="harsh"), Read(victims="all")], source=source)
    assert claims.table.rules.tolist() == ["as_printed", "harsh", "as_printed, victims=all"]
    assert claims.table.fitted.tolist() == [False, True, False]
    assert "No shelter" in repr(claims)


def test_a_source_about_a_with_rule_model_judges_the_rule_as_it_is_now():
    def made_with(step):
        return ppsim.RuleModel(size=4, initial_prey=0.8).with_rule(step, False, name="mine")

    def edited(m, world):
        for site in world.prey.sites():
            world.prey.remove(site)

    source = source_about(made_with(spare), fitted=True)
    table = ppsim.judge([made_with(spare), made_with(edited)], source=source).table
    assert table.rules.tolist() == ["mine", "mine (2)"] and table.fitted.all()
    assert table.verdict.tolist() == ["reproduced", "not reproduced"]


def test_a_claim_that_is_replaced_is_judged_anew(tmp_path):
    source = ppsim.Source(Culling, "A title", "a reference", SCALES)
    study = study_of(source, tmp_path)
    cases = {"mine": study.evidence(source, Culling())}
    for verdict in Verdict:
        source.claim("A1", "Prey last")(lambda evidence, verdict=verdict: (1, verdict))
        assert study.judge(source, cases).table.verdict.tolist() == [verdict]
        del source.claims["A1"]


@pytest.mark.parametrize("is_ours", [True, False], ids=["in our source", "in a new one"])
def test_a_users_claim_in_our_words_is_neither_remembered_nor_shown_as_published(
    is_ours, monkeypatch, tmp_path
):
    ours, answers = migration.SOURCE.claims["M1"], list(Verdict)[:2]
    monkeypatch.setattr(migration.SOURCE, "claims", dict(migration.SOURCE.claims))
    source = migration.SOURCE if is_ours else dataclasses.replace(migration.SOURCE, claims={})
    assert ppsim.judge(ppsim.Migration(), claims="M1").published

    source.claims.pop("M1", None)

    @source.claim("M1", ours.statement)
    @functools.wraps(ours.test)
    def mine(evidence):
        return "something", answers.pop()

    study = study_of(source, tmp_path)
    cases = {"reconstructed": study.evidence(source, ppsim.Migration())}
    first, second = (study.judge(source, cases, "M1") for _ in range(2))
    assert (first.table.verdict[0], second.table.verdict[0]) == ("not reproduced", "reproduced")
    assert "published" not in repr(first) and first.table.tells_apart[0] == "open"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "Culling"}, "begins with a model or its class"),
        ({"title": None}, "title=None must be text"),
        ({"scales": ["quick"]}, "must give each scale its values"),
        ({"scales": {"quick": 20}}, "the scale 'quick' is 20"),
        ({"scales": {"quick": {"steps": 1}, "paper": {"step": 2}}}, "has step, steps"),
        ({"scales": {"quick": {"size": 0}}}, "size=0"),
        ({"kind": Culling(layout=STRIPE), "scales": {"quick": {"size": 9}}}, "sets the shape"),
        ({"large_enough": True}, "must be a function of a scale"),
        ({"open_parameters": ["wall"]}, "Did you mean 'walls'?"),
        ({"reading_titles": {"mine": "Mine"}}, "no reading 'mine'"),
    ],
)
def test_a_bad_source_is_refused_at_once(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ppsim.Source(**{"kind": Culling, "title": "A", "reference": "a"} | arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": 2}, "name=2 must be text"),
        ({"name": "a1"}, "differ only in their case"),
        ({"fitted": "mine"}, "Culling has no readings"),
        ({}, "claim A2 must be a function of one argument"),
    ],
)
def test_a_bad_claim_is_refused_at_once(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        source_about(Culling).claim(**{"name": "A2", "statement": "A"} | arguments)(lambda: None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"source": None}, r"Culling has no source .* ppsim\.Source"),
        ({"source": "hunting"}, "must be a ppsim.Source"),
        ({"source": None, "scale": source_about(Culling)}, "by its keyword"),
        ({"source": ppsim.Source(Culling, "A title", "a reference")}, "has no claims"),
        ({"model": ppsim.Hunting()}, r"is about Culling\(\), and Hunting\(\) does not derive"),
        ({"model": culling()()}, "If you have defined the model again"),
        ({"model": Culling(initial_prey=0.5)}, r"model.replace\(initial_prey=1.0\)"),
        ({"scale": "paper"}, "not one of smoke, quick"),
    ],
)
def test_judge_refuses_before_any_run(arguments, message, computed):
    with pytest.raises((TypeError, ValueError), match=message):
        ppsim.judge(**{"model": Culling(), "source": source_about(Culling)} | arguments)
    assert not computed


@pytest.mark.parametrize(
    "result",
    [None, True, Verdict.REPRODUCED, ("text", True), (Verdict.REPRODUCED, "text"), ([1], "yes")],
)
def test_a_test_that_returns_the_wrong_thing_is_told_what_to_return(result):
    source = source_about(Culling)
    source.claim("A2", "Wrong")(lambda evidence: result)
    with pytest.raises(TypeError, match="claim A2 returned .* and then a verdict"):
        ppsim.judge(Culling(), source=source, claims="A2")


def test_an_error_in_a_test_names_the_claim():
    source = source_about(Culling)
    source.claim("A2", "Wrong")(lambda evidence: ("text", above("prey", 0.5, 0.1)))
    with pytest.raises(TypeError, match="needs an Estimate") as caught:
        ppsim.judge(Culling(), source=source, claims="A2")
    assert "claim A2, on Culling()" in caught.value.__notes__[0]


def test_a_claim_that_needs_what_the_model_does_not_record_is_left_open():
    source = source_about(Culling)
    source.claim("A2", "Grass", needs="grass")(lambda e: ("all", above("grass", exact(1), 0)))
    (row,) = ppsim.judge(Culling(), source=source, claims="A2").table.itertuples()
    assert (row.verdict, row.brief) == ("inconclusive", "needs grass")


def test_lotka_volterra_is_judged_by_the_fields_exact_numbers(capsys):
    claims = ppsim.judge(ppsim.LotkaVolterra(), "smoke")
    assert claims.table.claim.tolist() == ["Y1", "Y2", "Y2b", "Y3", "Y4"]
    assert set(claims.table.rules) == {"LotkaVolterra"} and len(claims.published) == 5
    assert main(["judge", "extinction", "--scale", "smoke", "--claims", "Y3"]) == 0
    assert "4.66571" in capsys.readouterr().out
