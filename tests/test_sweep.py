"""Sweeps: their rows, their seeds, and their independence from how the work is done."""

import concurrent.futures as futures
import multiprocessing
import os
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim import workers

from .helpers import MODELS, small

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
    assert len(workers.run_batch([(MODEL, 1), (MODEL, 2)], 50, 1, threading.Event())) == 1


def test_a_sweep_keeps_no_series():
    def peak(steps):
        tracemalloc.start()
        table({"size": 3}, steps=steps, workers=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    table({"size": 3})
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
