"""Fields and fractional counters in sweeps, series, the store, replays and other processes."""

import concurrent.futures
import multiprocessing

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim.claims.evidence import Runner

from .cells import cell

TEXT = """
class Meadow(ppsim.RuleModel):
    height: float = ppsim.field(1.0, low=0)
    counters = {"energy": float}
    observables = ("prey", "predators", "prey_energy")

    def rule(m, world):
        for site in world.prey.sites():
            bite = world.height[site] * world.random()
            world.height[site] -= bite
            world.prey.energy[site] += bite
"""
Meadow = cell(TEXT)["Meadow"]
MAPS = {"slope": np.arange(35.0).reshape(5, 7), "flat": np.full((6, 6), 2.0), "bare": 0.0}


def test_a_sweep_over_named_maps_is_stored_found_again_and_replayed(tmp_path, computed):
    def swept():
        return ppsim.sweep(Meadow(size=6), {"height": MAPS}, 2, 4, seed=1, store=tmp_path / "s")

    table = swept()
    assert table.height.tolist() == ["slope", "slope", "flat", "flat", "bare", "bare"]
    assert table["size"].tolist() == [5, 5, 6, 6, 6, 6]
    eaten = table.prey * table.prey_energy.fillna(0)  # a small lattice may have no prey
    assert (eaten + table.mean_height).tolist() == pytest.approx([17, 17, 2, 2, 0, 0])
    assert eaten[:4].all()
    pd.testing.assert_frame_equal(swept(), table)
    assert len(computed) == 6

    table.to_csv(tmp_path / "runs.csv")
    for rows in (
        table,
        ppsim.read_store(tmp_path / "s", Meadow),
        pd.read_csv(tmp_path / "runs.csv"),
    ):
        runs = [ppsim.replay(Meadow(), row, tmp_path / "s") for row in rows.iterrows()]
        means = [run.second_half.mean_height.mean() for run in runs]
        assert sorted(means) == pytest.approx(sorted(table.mean_height))


def test_a_series_has_the_means_of_the_whole_run(tmp_path):
    for _ in range(2):
        series = ppsim.sweep_series(Meadow(size=6), {"height": MAPS}, 1, 4, 1, store=tmp_path)
        slope = series[series.height == "slope"]
        run = ppsim.replay(Meadow(), slope.iloc[-1])
        assert np.array_equal(slope[list(Meadow.observables)], run.series)


def test_a_stored_whole_run_keeps_its_fields_and_counters(tmp_path, computed):
    model = Meadow(height=MAPS["slope"])
    for runner in (Runner(1, tmp_path), Runner(1, tmp_path)):
        for _ in range(2):
            for run in runner.runs([model], 2, 3):
                again = ppsim.simulate(model, 3, run.seed)
                assert np.array_equal(run.fields["height"], again.fields["height"])
                assert run.animals.equals(again.animals) and run.animals.energy.any()
                run.fields["height"][:] = -1
    assert len(computed) == 2


def test_a_narrower_range_does_not_find_the_runs_of_a_wider_one():
    assert cell(TEXT)["Meadow"].revision == Meadow.revision
    assert cell(TEXT.replace("low=0", "low=1"))["Meadow"].revision != Meadow.revision
    assert cell(TEXT.replace(": float}", ": int}"))["Meadow"].revision != Meadow.revision


def test_runs_from_before_a_field_with_a_map_still_open(tmp_path):
    names = cell("class Meadow(ppsim.RuleModel):\n    def rule(m, world): pass")
    ppsim.sweep(names["Meadow"](size=4), steps=1, seed=1, store=tmp_path)
    mapped = cell(TEXT.replace("field(1.0", "field(np.eye(4)"), names)["Meadow"]
    ppsim.sweep(mapped(), steps=1, seed=1, store=tmp_path)
    table = ppsim.read_store(tmp_path, mapped)
    assert len(table) == 2 and table.mean_height.isna().sum() == 1


def graze(m, world):
    for site in world.prey.sites():
        world.prey.energy[site] += world.height[site]
        world.height[site] *= world.random()


@pytest.mark.slow
def test_they_travel_to_other_processes():
    from distributed import Client

    added = ppsim.RuleModel(size=6).with_rule(
        graze, False, {"energy": float}, observables=["prey_energy"], height=ppsim.field(1.0)
    )

    def assert_same(model, executor):
        arguments = model, {"height": MAPS}, 2, 3, 1
        assert ppsim.sweep(*arguments, executor=executor).equals(ppsim.sweep(*arguments))
        (there,), (here,) = (Runner(1, executor=x).runs([model], 1, 3) for x in (executor, None))
        assert np.array_equal(there.fields["height"], here.fields["height"])
        assert there.animals.equals(here.animals)

    with Client(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
        assert_same(cell(TEXT.replace("field(1.0", "field(np.eye(6)"))["Meadow"](), client)
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_same(added, pool)


def test_a_rule_whose_state_is_wrapped_in_its_users_own_still_runs(tmp_path):
    model = cell("""
        class Wrapped(ppsim.RuleModel):
            counters, compiled = ["age"], False
            def rule(m, world): world.grass.add(0)
            def start(self, rng): return {"lattice": super().start(rng)}
            def advance(self, state, rng, rows): super().advance(state["lattice"], rng, rows)
            def observe(self, state): return super().observe(state["lattice"])
            def snapshot(self, state): return super().snapshot(state["lattice"])
    """)["Wrapped"](size=4)
    for run in (ppsim.simulate(model, 1, 1), *Runner(1, tmp_path).runs([model], 1, 1)):
        assert run.snapshot[0, 0] & ppsim.GRASS and "age" not in run.animals
