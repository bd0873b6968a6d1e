"""`sweep(..., measure=f)`: numbers of your own, from each whole run."""

import concurrent.futures
import functools
import json
import math
import weakref

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim import analysis
from ppsim.analysis.estimates import mean
from ppsim.cli import main
from ppsim.runs import measuring

from ..rules.cells import cell

MODEL, GRID = ppsim.Hunting(size=16), {"mobility": [2, 15]}
sweep = functools.partial(ppsim.sweep, MODEL, GRID, replicates=3, steps=12, seed=1)


def patterns(run):
    prey = run.snapshot == ppsim.PREY
    return {
        "oldest": run.animals.age.max(),
        "clusters": len(analysis.cluster_sizes(prey)),
        "g": analysis.pair_correlation(prey, max_distance=2)[1],
        "first": run.series.prey[0],
        "grew": run.series.prey.iloc[-1] > run.series.prey[0],
    }


@pytest.fixture
def made(monkeypatch):
    """The seed of each run that is made for a measure, those that check a store among them."""
    seeds = []

    def spy(model, steps, seed, should_stop, make=measuring.whole_run):
        seeds.append(seed)
        return make(model, steps, seed, should_stop)

    monkeypatch.setattr(measuring, "whole_run", spy)
    return seeds


@pytest.mark.parametrize("steps", [12, 4096, 9000])
def test_it_adds_the_numbers_of_each_run_and_changes_nothing_else(steps):
    table, plain = sweep(steps=steps, measure=patterns), sweep(steps=steps)
    pd.testing.assert_frame_equal(table[list(plain)], plain, check_exact=True)
    expected = pd.DataFrame([patterns(ppsim.replay(MODEL, row)) for row in table.itertuples()])
    pd.testing.assert_frame_equal(table.drop(columns=list(plain)), expected, check_exact=True)
    assert table.attrs == plain.attrs


def test_a_function_that_edits_its_run_changes_no_summary():
    def clear(run):
        run.series.iloc[:] = 0
        return run.series.mean().add_prefix("now_")

    assert sweep(measure=clear)[list(sweep())].equals(sweep())


def test_its_columns_are_results():
    table = sweep(measure=patterns)
    short = ppsim.summary(table, ["oldest", "grew"])
    assert short.runs.tolist() == [3, 3]
    assert short.oldest.tolist() == table.groupby("mobility").oldest.mean().tolist()
    numbers = ppsim.plot_curve(table, columns="oldest").numbers
    assert numbers.value.tolist() == short.oldest.tolist()


def test_a_store_keeps_them_in_format_1(tmp_path, made, computed):
    sweep(replicates=2, store=tmp_path)
    first = sweep(store=tmp_path, measure=patterns)
    assert sorted(made) == sorted(first.seed)
    made.clear(), computed.clear()
    pd.testing.assert_frame_equal(sweep(store=tmp_path, measure=patterns), first, check_exact=True)
    assert len(made) == 1  # the check
    assert sweep(store=tmp_path).equals(first.loc[:, :"predators_last_seen"]) and not computed
    made.clear()
    more = sweep(replicates=4, store=tmp_path, measure=patterns)
    assert more.equals(sweep(replicates=4, measure=patterns)) and len(made) == 1 + 2 + 8
    stored = ppsim.read_store(tmp_path, MODEL)
    pd.testing.assert_frame_equal(stored[list(more)], more, check_exact=True)
    assert list(stored) == [*more, "root_seed", "key", "revision"]
    assert json.loads((tmp_path / "_store.json").read_bytes())["format"] == 1
    assert main(["verify", str(tmp_path)]) == 0


def test_an_edit_is_noticed_and_no_column_mixes_two_versions(tmp_path):
    names = cell("""
        FACTOR = 1
        def helper(run):
            return FACTOR
        def measure(run):
            return {"x": helper(run)}
    """)
    edits = ["", "FACTOR = 2", "def helper(run): return 3", "measure = lambda run: {'x': 4}"]
    for expected, edit in enumerate(edits, 1):
        cell(edit, names)
        table = sweep(replicates=5 - expected, store=tmp_path, measure=names["measure"])
        assert set(table.x) == {expected}
    stored = ppsim.read_store(tmp_path, MODEL)[["x", "x_2", "x_3", "x_4"]]
    assert len(stored) == 8 and stored.count().tolist() == [2, 4, 6, 8]
    assert stored.mean().tolist() == [4, 3, 2, 1]


@pytest.mark.parametrize("is_own", [False, True])
def test_an_edit_to_a_file_that_it_reads_is_noticed_and_outdates_no_run(tmp_path, is_own, computed):
    model = cell("class Mine(ppsim.Hunting): pass")["Mine"](size=16) if is_own else MODEL
    file, store = tmp_path / "numbers.json", tmp_path / "store"
    run = functools.partial(ppsim.sweep, model, GRID, 3, 12, 1, store=store)
    for numbers in ({"x": 1}, {"x": 2}, {"y": 2}, {"y": 2}):
        file.write_text(json.dumps(numbers))
        table = run(measure=lambda _: json.loads(file.read_text()))
        assert table[list(numbers)].to_dict("records") == [numbers] * 6
    run()
    assert not computed and set(ppsim.read_store(store, model).revision) == {model.revision}


def test_numbers_at_a_new_point_do_not_join_outdated_ones_at_another(tmp_path):
    file, store = tmp_path / "number.txt", tmp_path / "store"

    def read(run):
        return {"x": int(file.read_text())}

    for number, mobilities in [(1, [1, 2]), (1, [4]), (100, [3])]:
        file.write_text(str(number))
        ppsim.sweep(MODEL, {"mobility": mobilities}, 2, 5, 1, store=store, measure=read)
    stored = ppsim.read_store(store, MODEL)
    assert stored.x.dropna().tolist() == [100] * 2 and stored.x_2.dropna().tolist() == [1] * 6
    table = ppsim.sweep(MODEL, {"mobility": [1, 2, 3]}, 2, 5, 1, store=store, measure=read)
    assert set(table.x) == {100}


@pytest.mark.parametrize("names", [["a", "a_error"], ["a_error", "a"], ["coexistence"]])
def test_a_summary_overwrites_no_column(names):
    table = sweep(measure=lambda run: dict.fromkeys(names, 1))
    with pytest.raises(ValueError, match="would have two columns"):
        ppsim.summary(table, names)


def test_it_works_with_maps_by_name_and_with_runs_that_have_no_value(tmp_path):
    def hidden(run):
        under_trees = run.snapshot[run.snapshot & ppsim.COVER > 0] & ppsim.PREY
        return {"hidden": under_trees.mean() if under_trees.size else math.nan}

    grid = {"layout": {"bare": np.zeros((8, 8)), "wood": np.ones((8, 8))}}
    for _ in range(2):
        table = ppsim.sweep(ppsim.Cover(), grid, 2, 1, 1, store=tmp_path, measure=hidden)
        assert table.hidden.isna().tolist() == [True, True, False, False]
    assert ppsim.read_store(tmp_path, ppsim.Cover).hidden.count() == 2


def test_no_run_is_kept():
    alive, most = weakref.WeakSet(), []

    def watch(run):
        alive.add(run)
        most.append(len(alive))
        return {"x": 1}

    sweep(replicates=100, steps=1, workers=2, measure=watch)
    assert len(most) == 200 and max(most) <= 2


@pytest.mark.parametrize(
    ("found", "problem"),
    [
        *[({name: 1}, f"{name!r}, which is a column") for name in ("prey", "size", "seed", "runs")],
        ({"predators_std": 1}, "which is a column"),
        *[({"x": x}, "'x' as .*not one number") for x in ("1", None, [1], np.ones(2), 1j)],
        ({1: 1}, "must be text"),
        *[(found, "must return a dict of numbers") for found in (3.5, None, {}, [1])],
    ],
)
def test_what_cannot_be_a_column_is_refused_at_the_first_run(found, problem, tmp_path, made):
    with pytest.raises((TypeError, ValueError), match=f"{problem}.*in the run of Hunting"):
        sweep(replicates=50, workers=1, store=tmp_path, measure=lambda run: found)
    assert len(made) <= 2 and ppsim.read_store(tmp_path, MODEL).empty  # a worker holds two batches


def test_keys_that_differ_between_runs_are_refused(tmp_path):
    def uneven(run):
        return {f"n{run.model.mobility}": 1}

    for mobility in GRID["mobility"]:
        ppsim.sweep(MODEL, {"mobility": mobility}, 3, 12, 1, store=tmp_path, measure=uneven)
    for store in (None, tmp_path):
        with pytest.raises(ValueError, match="'n15' for some runs and not for others"):
            sweep(store=store, measure=uneven)
    with pytest.raises(TypeError, match="measure='oldest' must be a function"):
        sweep(measure="oldest")


def test_the_runs_before_an_error_are_saved(tmp_path):
    def fragile(run):
        return {"x": 1 / (15 - run.model.mobility)}

    with pytest.raises(ZeroDivisionError, match="mobility=15"):
        sweep(workers=1, store=tmp_path, measure=fragile)
    assert ppsim.read_store(tmp_path, MODEL).x.tolist() == [1 / 13] * 3


def test_other_processes_measure_the_same():
    with concurrent.futures.ProcessPoolExecutor(1) as pool:
        assert sweep(executor=pool, measure=patterns).equals(sweep(measure=patterns))
        with pytest.raises(TypeError, match="cannot import .* the measure"):
            sweep(executor=pool, measure=lambda run: {"x": 1})


LIMIT = 1


def limit(run):
    return {"x": LIMIT}


def test_a_worker_with_other_code_is_refused(monkeypatch):
    with concurrent.futures.ProcessPoolExecutor(1) as pool:
        assert set(sweep(executor=pool, measure=limit).x) == {1}
        monkeypatch.setitem(globals(), "LIMIT", 2)
        with pytest.raises(ppsim.RevisionMismatch, match="other code for your measure"):
            sweep(executor=pool, measure=limit)


def test_a_claim_can_rest_on_it(made):
    source = ppsim.Source(MODEL, "Ages", "invented")

    @source.claim("A", "Predators are as old as the run")
    def ages(evidence):
        assert "oldest" not in evidence.sweep({}, 4, 3)
        oldest = mean(evidence.sweep({}, 4, 3, measure=patterns)["oldest"])
        assert evidence.sweep({}, 2, 3, measure=patterns).oldest.tolist() == [4, 4]
        assert "oldest" not in evidence.sweep({}, 4, 3, measure=limit)
        return oldest, oldest.near(4, 0)

    assert ppsim.judge(MODEL, source=source).table.verdict.tolist() == ["reproduced"]
    assert len(made) == 4 + 4
