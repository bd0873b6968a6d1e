"""Sweeps: their rows, their seeds, and their independence from how the work is done."""

import concurrent.futures as futures
import multiprocessing
import os
import sys
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim.runs import workers
from ppsim.runs.plans import run_seeds

from ..helpers import MODELS, small

MODEL, GRID = ppsim.Hunting(size=20), {"mobility": [2, 15], "effectiveness": [0.1, 1.0]}


def table(grid=GRID, **changes):
    return ppsim.sweep(MODEL, grid, **{"replicates": 5, "steps": 60, "seed": 1} | changes)


def assert_same(a, b):
    pd.testing.assert_frame_equal(
        a.reset_index(drop=True), b.reset_index(drop=True), check_exact=True
    )


def test_a_row_a_run_with_every_parameter():
    found = table()
    assert len(found) == found.seed.nunique() == 20
    assert {*MODEL.specs, *MODEL.observables, "replicate", "seed", "outcome"} <= set(found)
    assert found.query("mobility == 2 and effectiveness == 1").prey.nunique() == 5


def test_workers_and_executors_change_nothing():
    expected = table(workers=1)
    assert_same(table(workers=5), expected)
    with futures.ThreadPoolExecutor(3) as threads:
        assert_same(table(executor=threads), expected)
    with futures.ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert_same(table(executor=processes), expected)


def test_a_seed_depends_only_on_root_parameters_and_replicate():
    expected = table().query("mobility == 15 and effectiveness == 1 and replicate < 3")
    other = table({"effectiveness": [0.5, 1], "mobility": np.array([15.0])}, replicates=3)
    assert_same(other.query("effectiveness == 1"), expected)
    assert not set(table(seed=2).seed) & set(table().seed)


def test_a_missing_seed_is_drawn_and_recorded():
    first, second = table(seed=None), table(seed=None)
    assert first.attrs["seed"] != second.attrs["seed"]
    assert_same(table(seed=first.attrs["seed"]), first)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("steps", [1, 41, 9001])
def test_a_row_replays(kind, steps, tmp_path):
    model = small(kind)
    ppsim.sweep(model, {"rules": list(kind.readings)}, 1, steps, 1).to_csv(tmp_path / "runs.csv")
    for _, row in pd.read_csv(tmp_path / "runs.csv").iterrows():
        run = ppsim.simulate(kind(**row[list(kind.specs)]), steps, row.seed)
        late = run.series.iloc[steps // 2 + 1 :]
        np.testing.assert_allclose(row[list(late)].astype(float), late.mean(), rtol=1e-9)
        assert row.prey_std == pytest.approx(late.prey.std(ddof=0), abs=1e-9)
        assert row.outcome == run.outcome
        alive = run.series.index[run.series.predators > kind.extinction_level]
        assert row.predators_last_seen == alive.max()


def test_all_four_outcomes():
    found = table({"initial_prey": [0, 0.3], "initial_predators": [0, 0.3]}, replicates=1, steps=1)
    assert list(found.outcome) == ["empty", "predators_only", "prey_only", "coexistence"]


def test_a_list_of_grids_is_their_union():
    found = table([{"mobility": [1, 2]}, {"mobility": 2}, {"rules": "as_printed"}], replicates=1)
    assert list(found.mobility) == [1, 2, 2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid": {"mobilty": [1]}}, "Did you mean 'mobility'"),
        ({"grid": {"effectiveness": [0.5, 1.5]}}, "effectiveness=1.5"),
        ({"grid": {"mobility": []}}, "no values for mobility"),
        ({"grid": {"mobility": range(1, 10**12)}}, "limit is 10,000,000"),
        ({"grid": [2, 3]}, "must map parameter names"),
        ({"replicates": 0}, "replicates=0"),
        ({"steps": 0}, "steps=0"),
        ({"workers": 0}, "workers=0"),
        ({"executor": "tcp://127.0.0.1:8786"}, "must be a Dask client"),
    ],
)
def test_bad_input_is_refused_before_any_run(changes, message, monkeypatch):
    monkeypatch.setattr(workers, "summarise", lambda *_: pytest.fail("a kernel ran"))
    with pytest.raises((ValueError, TypeError), match=message):
        table(**changes)


class Counting(futures.ThreadPoolExecutor):
    def __init__(self):
        super().__init__(2)
        self.futures, self.sizes, self.most_in_flight = [], [], 0

    def submit(self, function, jobs, *args):
        self.futures.append(super().submit(function, jobs, *args))
        self.sizes.append(len(jobs))
        self.most_in_flight = max(self.most_in_flight, sum(not f.done() for f in self.futures))
        return self.futures[-1]


def test_tasks_are_batched_and_few_are_in_flight():
    with Counting() as executor:
        table(replicates=300, steps=5, executor=executor)
    assert max(executor.sizes) == workers.MAX_BATCH and len(executor.sizes) < 1200 / 10
    assert executor.most_in_flight <= 2 * workers.BATCHES_PER_WORKER


def test_finished_runs_do_not_wait_behind_a_long_one(monkeypatch):
    monkeypatch.setattr(workers, "_BATCH_SECONDS", 1e9)
    monkeypatch.setattr(workers, "_HOLD_SECONDS", 0.0)
    assert len(workers.run_batch([(MODEL, 1), (MODEL, 2)], 50, 1, None, threading.Event())) == 1


@pytest.mark.parametrize("kind", [ppsim.Hunting, ppsim.Martini, ppsim.LotkaVolterra])
def test_a_sweep_keeps_no_series(kind):
    def peak(steps):
        tracemalloc.start()
        ppsim.sweep(kind(size=3), {}, 5, steps, 1, workers=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    ppsim.sweep(kind(size=3), {}, 5, 500_000, 1)  # compiles, and fills Python's free lists
    assert peak(500_000) < 1.5 * peak(20_000)


def test_progress_goes_to_a_terminal(monkeypatch):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    pytest.importorskip("termios").tcsetwinsize(terminal, (24, 80))
    monkeypatch.delenv("PPSIM_PROGRESS")
    monkeypatch.setenv("PPSIM_TERMINAL", os.ttyname(terminal))
    table()
    os.write(terminal, b"end")
    assert b"0/20" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize(
    "grid",
    [
        pd.DataFrame({"litter": [4, 5]}).to_dict(),
        pd.DataFrame({"effectiveness": [1.4, 1.5]}).to_dict(),
        pd.DataFrame({"effectiveness": ["0,4", "0,5"]}).to_dict(),
        {"rules": {"as_printed": "reconstructed"}},
        {"effectiveness": pd.DataFrame([[0.4, 0.5]])},
        {"litter": b"\x01\x02"},
    ],
)
def test_labels_are_never_run_as_values(grid):
    with pytest.raises(TypeError, match="keys would be run|must be a"):
        table(grid)


def test_keys_that_are_meant_as_values():
    found = table({"rules": MODEL.readings, "mobility": {2: "slow", 15: "fast"}}, replicates=1)
    assert_same(found, table({"rules": list(MODEL.readings), "mobility": [2, 15]}, replicates=1))


def test_a_dataframe_is_a_grid_of_one_point_a_row():
    points = pd.DataFrame({"mobility": [2, 15], "effectiveness": [1.0, 0.1]}, index=[7, 3])
    expected = table([{"mobility": 2}, {"mobility": 15, "effectiveness": 0.1}])
    for grid in (points, points.set_index("mobility"), [points[:1], points[1:]]):
        assert_same(table(grid), expected)
    with pytest.raises(ValueError, match="empty DataFrame"):
        table(points[:0])


def test_rounding_noise_at_a_bound_or_a_whole_number():
    values = np.arange(0.5, 1.01, 0.05)
    assert table({"effectiveness": values}, replicates=1).effectiveness.tolist() == [
        *values[:-1],
        1,
    ]
    noisy = {"effectiveness": 0.3 - 0.1 - 0.2, "mobility": np.geomspace(1, 32, 6)}
    assert_same(table(noisy), table({"effectiveness": 0, "mobility": [1, 2, 4, 8, 16, 32]}))
    assert ppsim.Hunting(effectiveness=np.nextafter(np.float32(1), 2)).effectiveness == 1
    assert ppsim.Migration(capacity=np.full((3, 3), 1e-9 * (1 - 1e-15))).capacity.min() == 1e-9
    for beyond in ({"effectiveness": 1 + 1e-9}, {"mobility": 2 + 1e-9}, {"initial_prey": -1e-9}):
        with pytest.raises(ValueError, match="out of range"):
            table(beyond)


class Brittle(ppsim.Model):
    fault: str = "none"
    revision = 1

    def start(self, rng):
        return np.zeros((2, 2), int)

    def step(self, state, rng):
        state += 1
        if state[0, 0] < 9:
            return
        if self.fault == "key":
            raise KeyError("missing")
        if self.fault == "array":
            raise ValueError(np.ones(3))
        state += 1 // (self.fault == "none")


@pytest.mark.parametrize(
    ("fault", "kind"), [("zero", ZeroDivisionError), ("key", KeyError), ("array", ValueError)]
)
@pytest.mark.parametrize("pool", ["threads", "processes"])
def test_an_error_names_its_run_and_keeps_the_finished_ones(tmp_path, fault, kind, pool):
    (seed, *_) = run_seeds(1, Brittle(fault=fault), 1)
    grid = {"fault": ["none", fault, *"abcdef"]}
    with futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        executor = processes if pool == "processes" else None
        with pytest.raises(
            (kind, ZeroDivisionError), match=r"Brittle\(fault='\w+'\) with seed=\d+"
        ):
            ppsim.sweep(Brittle(), grid, 5, 9, 1, 1, tmp_path, executor)
    assert len(ppsim.read_store(tmp_path, Brittle)) == 5
    with pytest.raises(kind, match=f"fault='{fault}'.* seed={seed}"):
        ppsim.sweep_series(Brittle(fault=fault), steps=9, seed=1)


def test_a_class_that_a_process_pool_cannot_import(monkeypatch):
    class Local(Brittle):
        pass

    in_notebook = type("InNotebook", (Brittle,), {"__module__": "__main__"})
    monkeypatch.setattr(sys.modules["__main__"], "InNotebook", in_notebook, raising=False)
    with futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        for kind in (Local, in_notebook):
            with pytest.raises(TypeError, match=f"{kind.__name__}.*move it to a .py file"):
                ppsim.sweep(kind(), steps=1, executor=processes)
        assert len(ppsim.sweep(Brittle(), steps=1, executor=processes)) == 1


def test_maps_can_be_named_by_years():
    before, after = np.eye(8, dtype=bool), ~np.eye(8, dtype=bool)
    model = ppsim.Cover(size=8)
    runs = ppsim.sweep(model, {"layout": {1990: before, 2020: after}}, steps=2, seed=1)
    assert runs.layout.tolist() == ["1990", "2020"]
    assert ppsim.replay(model, runs.iloc[1]).model == model.replace(layout=after)
