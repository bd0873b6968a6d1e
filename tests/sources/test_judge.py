"""`ppsim.judge`, its command, and the map of claims against switches."""

import dataclasses
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim import plots
from ppsim.claims.comparisons import OPEN
from ppsim.claims.evidence import Evidence, Runner
from ppsim.cli import main
from ppsim.notebook.study import Study
from ppsim.sources import cover, migration
from ppsim.sources.judging import flips
from ppsim.sources.martini import SOURCE


def test_our_claims_are_judged_once_for_each_model_and_scale(monkeypatch):
    runner, asked = Runner(1), []
    for name in ("table", "series", "runs"):
        ask = getattr(runner, name)
        monkeypatch.setattr(runner, name, lambda *a, ask=ask, **k: asked.append(1) or ask(*a, **k))

    def is_computed(model, scale):
        asked.clear()
        cover.SOURCE.claims["C2"].test(Evidence(model, scale, runner))
        return bool(asked)

    model, scale = ppsim.Cover(size=16), cover.SOURCE.scales["smoke"]
    assert is_computed(model, scale) and not is_computed(model, scale)
    assert is_computed(model.replace(rules="as_printed"), scale)
    assert is_computed(model, dataclasses.replace(scale, steps=30))
    runner.forget()
    assert is_computed(model, scale)


def test_a_users_claim_is_judged_anew_since_it_may_read_a_variable():
    source, said = dataclasses.replace(SOURCE, claims={}), ["first"]
    source.claim("T1", "", "")(lambda e: (said[-1], OPEN))
    evidence = source.evidence(ppsim.Martini(), source.scales["smoke"], Runner(1))
    source.claims["T1"].test(evidence)
    said.append("second")
    assert source.claims["T1"].test(evidence)[0] == "second"


def test_a_flipped_switch_turns_a_verdict():
    models = [ppsim.Migration(), ppsim.Migration(arrivals="add")]
    claims = ppsim.judge(models, claims=["M1", "m2"])
    table = claims.table
    assert table.rules.tolist() == ["reconstructed", "reconstructed, arrivals=add"] * 2
    assert table.verdict.tolist() == ["reproduced", "not reproduced", "reproduced", "reproduced"]
    assert table.tells_apart.tolist() == ["yes", "yes", "no", "no"] and table.miss[1] == 19
    shown = claims._repr_html_()
    assert "entries: 19 beyond the limit" in shown and "named readings apart" in shown


def test_one_reading_shows_what_the_gallery_knows():
    table = ppsim.judge(ppsim.Migration(), claims="M1, M2 M4").table
    assert table.tells_apart.tolist() == ["yes", "no", "yes"]
    assert table.revised.astype(bool).tolist() == [False, False, True]


class Slow(ppsim.Migration):
    growth = 0.2


@pytest.mark.parametrize(
    "model",
    [
        ppsim.Migration(growth=0.2),
        Slow(),
        ppsim.Migration(rows=5, arrivals="add"),
        ppsim.Migration(initial_state=np.ones((2, 4, 4))),
        ppsim.Hunting(size=50).with_rule(lambda m, world: m.reserve, compiled=False, reserve=3),
        ppsim.Cover(layout=np.eye(9, dtype=bool)),
        flips(ppsim.Martini(predator_death=0.4))["pairs = all"],
    ],
    ids=repr,
)
def test_a_changed_value_is_refused_and_the_advised_model_accepted(model, computed):
    source = ppsim.sources.source_of(model)
    with pytest.raises(ValueError, match="are about the source's own values") as caught:
        ppsim.judge([source.model, model], "smoke", claims=next(iter(source.claims)))
    assert not computed
    advised = eval(re.search(r"ppsim.judge\((.*), source=source\)", str(caught.value))[1])
    assert source.evidence(advised, source.scales["smoke"], Runner(1)).model


def test_the_advised_source_judges_the_changed_value():
    model = ppsim.Migration(growth=0.2)
    with pytest.raises(ValueError, match="changes growth") as caught:
        ppsim.judge(model)
    source = ppsim.sources.source_of(model)
    advised = eval(re.search(r"source=(dataclasses.*?\))", str(caught.value))[1])
    (row,) = ppsim.judge(model, source=advised, claims="M1").table.itertuples()
    runs = {b: ppsim.simulate(model.replace(boundary=b), 20, 1) for b in migration.BOUNDARIES}
    assert row.brief == f"{migration.matches(runs)} of 36" and row.verdict == "not reproduced"
    assert row.rules == "reconstructed, growth=0.2" and not source.open_parameters


def test_what_the_scale_and_the_claims_set_is_replaced_by_function_and_command(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "1000")
    model = ppsim.Hunting(size=30, mobility=15, effectiveness=0.5)
    edited, usual = (ppsim.judge(each, "smoke", claims="H3") for each in (model, ppsim.Hunting()))
    assert edited.table.equals(usual.table)
    assert "source's own size, mobility, effectiveness" in edited.notes[-1]
    values = ["--set=size=30", "--set=mobility=15", "--set=effectiveness=0.5"]
    assert main(["judge", "hunting", "--scale", "smoke", "--claims", "H3", *values]) == 0
    assert edited.as_text(1000) in capsys.readouterr().out


def test_a_value_that_the_source_leaves_open_is_the_models():
    models = [ppsim.Refuge(), ppsim.Refuge(birth=0.1)]
    table = ppsim.judge(models, "smoke", claims="L1").table
    assert table.rules.tolist() == ["together", "together, birth=0.1"]
    assert table.measured.nunique() == 2


def test_a_subclass_is_judged_by_its_own_rules():
    class Shifted(ppsim.Migration):
        def start(self, rng):
            return super().start(rng)[:, [1, 0, 2]].copy()

    (row,) = ppsim.judge(Shifted(), claims="M1").table.itertuples()
    assert (row.rules, row.verdict) == ("Shifted, reconstructed", "not reproduced")


def test_claims_share_their_runs_with_each_other_and_with_sweeps(tmp_path, computed):
    model = ppsim.Cover(rules="reacts_first")
    first = ppsim.judge(model, "smoke", store=tmp_path, claims=["C2", "C4"]).table
    assert len(computed) == len(set(computed)) == 18
    again = ppsim.judge(model, "smoke", store=tmp_path, workers=1, claims=["C2", "C4"]).table
    point = model.replace(size=16, trees=0.1, layout="scattered")
    ppsim.sweep(point, {}, 2, 40, 1, store=tmp_path)
    assert len(computed) == 18 and again.equals(first)
    assert not ppsim.judge(model, "smoke", 2, claims=["C2", "C4"]).table.equals(first)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": ppsim.Cover}, "must be a model"),
        ({"model": "cover"}, "must be a model"),
        ({"model": []}, "must be a model"),
        ({"model": type("Own", (ppsim.Model,), {})()}, "Own has no source"),
        ({"model": [ppsim.Cover(), ppsim.Refuge()]}, "different sources"),
        ({"scale": "huge"}, "not one of smoke"),
        ({"claims": ["C2", "H1"]}, "no claim 'H1'. It has: C1, C2"),
        ({"claims": []}, "names none"),
        ({"seed": -1}, "seed=-1"),
    ],
)
def test_bad_input_is_refused_before_any_run(arguments, message, computed):
    with pytest.raises((TypeError, ValueError), match=message):
        ppsim.judge(**{"model": ppsim.Cover()} | arguments)
    assert not computed


def test_a_runners_table_is_the_sweeps_whatever_was_asked_before():
    runner, model = Runner(1), ppsim.Hunting(size=8)
    for mobilities, replicates in [([2, 5], 3), ([8, 2], 2), ([5, 1], 4), ([1, 2, 8, 5], 2)]:
        grid = {"mobility": mobilities}
        table = runner.table(model, grid, replicates, 5)
        pd.testing.assert_frame_equal(table, ppsim.sweep(model, grid, replicates, 5, seed=1))
        table.loc[:, "prey"] = -1.0  # a caller's edit must not reach the next table


def test_every_kind_of_evidence_is_stored_and_is_the_sweeps_own_run(tmp_path, computed):
    def ask():
        e = Evidence(ppsim.Hunting(size=8), None, Runner(1, tmp_path))
        return e.runs(5, 2)[1], e.densities(6, 2)[1], e.snapshots(7, 2)[1], e.runs(0)[0]

    ask()
    computed.clear()
    run, densities, snapshot, _ = ask()
    assert not computed
    seed = ppsim.sweep(run.model, {}, 2, 5, 1).seed[1]
    assert run.series.equals(ppsim.simulate(run.model, 5, seed).series)
    assert densities.equals(ppsim.simulate(run.model, 6, seed).series[["prey", "predators"]])
    assert (snapshot == ppsim.simulate(run.model, 7, seed).snapshot).all()


def test_an_edited_run_does_not_come_back(computed):
    evidence = Evidence(ppsim.Hunting(size=8), None, Runner(1))
    (run,) = evidence.runs(5)
    run.series.iloc[:], run.snapshot[:] = -1.0, 9
    (again,) = evidence.runs(5)
    assert again.series.prey.min() >= 0 and again.snapshot.max() < 9 and len(computed) == 1


@pytest.mark.parametrize("steps", [0, 7])
def test_replays_are_the_runs_of_their_rows_and_go_to_the_same_workers(steps):
    class Counting(ThreadPoolExecutor):
        batches = 0

        def submit(self, *arguments):
            self.batches += 1
            return super().submit(*arguments)

    with Counting(2) as executor:
        evidence = Evidence(ppsim.Hunting(size=8), None, Runner(1, executor=executor))
        rows = evidence.sweep({"mobility": [2, 5]}, 3, 4)[::-1]
        executor.batches = 0
        runs = evidence.replays(rows, steps)
    assert executor.batches and [run.seed for run in runs] == rows.seed.tolist()
    for run, mobility in zip(runs, rows.mobility, strict=True):
        alone = ppsim.simulate(ppsim.Hunting(size=8, mobility=mobility), steps, run.seed)
        assert run.series.equals(alone.series) and (run.snapshot == alone.snapshot).all()


def test_the_command(tmp_path, capsys):
    path = tmp_path / "claims.csv"
    assert main(["judge", "migration", "--set", "arrivals=add", "--csv", str(path)]) == 0
    assert "✗ 17 of 36" in capsys.readouterr().out
    expected = ppsim.judge(ppsim.Migration(arrivals="add")).table
    assert pd.read_csv(path).verdict.tolist() == expected.verdict.tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["covr"], "Did you mean 'cover'?"),
        (["cover", "--set", "move=eight"], "Did you mean 'moves'?"),
        (["cover", "--set", "moves=six"], "not one of 'four', 'eight'"),
        (["cover", "--set", "litter=3"], "litter is fixed by the source"),
        (["extinction", "--set", "predation=0.1"], "You can set: nothing"),
        (["refuge", "--set", "birth=0,5"], "ambiguous"),
        (["cover", "--claims", "C99"], "no claim 'C99'"),
        (["cover", "--workers", "0"], "workers=0"),
        (["cover", "--csv", "no/such/claims.csv"], "no such folder"),
    ],
)
def test_the_command_refuses_bad_input(arguments, message, capsys, computed):
    assert main(["judge", *arguments]) == 2
    assert message in capsys.readouterr().err and not computed


def test_each_switch_is_flipped_alone():
    model = ppsim.Hunting(rules="as_printed")
    assert [each.changes for each in flips(model).values()] == [
        {"rules": "as_printed", "failed_attack": "spends_draw"},
        {"rules": "as_printed", "prey_meets_predator": "always_eaten"},
        {"rules": "as_printed", "age_unit": "picks"},
        {"rules": "as_printed", "starvation": "when_empty"},
    ]


def test_a_switch_without_effect_is_not_flipped():
    def flipped(rules):
        return {name.split()[0] for name in flips(ppsim.Cover(rules=rules))}

    assert flipped("as_printed") - flipped("reacts_first") == {"blocked_move"}


def test_only_a_decided_verdict_turns():
    yes, no, maybe = "reproduced", "not reproduced", "inconclusive"

    def table(rules, *verdicts):
        claims = list("abcde")[: len(verdicts)]
        return pd.DataFrame({"rules": rules, "claim": claims, "verdict": verdicts, "measured": ""})

    _, numbers = plots.verdict_map(
        table("x", yes, no, maybe, yes, no), table("y", no, yes, no, maybe)
    )
    assert numbers.query("turns").claim.tolist() == ["a", "b"] and "e" not in set(numbers.claim)


@pytest.mark.parametrize(
    ("edit", "is_judged"),
    [
        ({}, True),
        ({"claim_replicates": 8, "steps": 600, "seed": 2}, True),
        ({"predator_death": 0.4}, False),
        ({"size": 120}, False),
        ({"pairs": "all"}, False),
    ],
)
def test_a_notebook_judges_only_the_sources_own_values(edit, is_judged, tmp_path, computed):
    cell = {"scale": "quick", "seed": 1, "out": str(tmp_path), "claim_replicates": 12}
    cell |= dict.fromkeys(["store", "workers", "scheduler"]) | edit
    study = Study("martini", "", cell, SOURCE.scales_table)
    model = ppsim.Martini(
        **{k: v for k, v in vars(study.parameters).items() if k in ppsim.Martini.specs}
    )
    claims = study.judge(SOURCE, {"as_printed": study.evidence(SOURCE, model)}, ["B3"])
    assert claims.table.verdict[0] == ("reproduced" if is_judged else "inconclusive")
    assert bool(computed) == is_judged
    assert is_judged or "{}={}.".format(*edit.popitem()) in repr(claims)


def test_only_the_named_claims_get_more_runs_and_none_gets_fewer(tmp_path, computed):
    cell = {"scale": "quick", "seed": 1, "out": str(tmp_path), "claim_replicates": 3}
    cell |= dict.fromkeys(["store", "workers", "scheduler"])
    study = Study("martini", "", cell, SOURCE.scales_table)
    least = {"B1": {"claim_replicates": 5}, "B1 B2": {"claim_replicates": 2}}
    cases = {"as_printed": study.evidence(SOURCE, ppsim.Martini(), at_least=least)}
    study.judge(SOURCE, cases, "B1")
    assert len(computed) == 5
    study.judge(SOURCE, cases, "B2")
    assert len(computed) == 5 + 2 * 3  # at two birth rates
    study.judge(SOURCE, cases, "B3")
    assert len(computed) == 5 + 2 * 3
    with pytest.raises(ValueError, match="B9"):
        study.evidence(SOURCE, ppsim.Martini(), at_least={"B9": {"claim_replicates": 5}})


def test_a_row_is_replayed_once_for_each_length(computed):
    evidence = Evidence(ppsim.Hunting(size=8), None, Runner(1))
    rows = evidence.sweep({}, 2, 5)
    computed.clear()
    (first,) = evidence.replays(rows[:1], 5)
    first.series.iloc[:] = -1.0
    for run, seed in zip(evidence.replays(rows, 5), rows.seed, strict=True):
        assert run.series.equals(ppsim.simulate(run.model, 5, seed).series)
    assert evidence.replays(rows[:1], 6)[0].steps == 6 and computed == [*rows.seed, rows.seed[0]]
