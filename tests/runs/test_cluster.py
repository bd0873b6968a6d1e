"""Sweeps on a real Dask scheduler with two worker processes, all on loopback."""

import concurrent.futures as futures
import contextlib
import json
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim.cli import main

from ..helpers import wait_for
from ..rules.cells import cell
from .test_store import parts
from .test_sweep import assert_same, table

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@contextlib.contextmanager
def new_cluster(folder, workers):
    """Its scheduler cannot import ppsim."""
    processes = []
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(*arguments):
        home = folder / str(len(processes))  # a folder each: they share no disk with the sweep
        home.mkdir()
        if arguments[0] == "scheduler":
            (home / "ppsim.py").write_text("raise ImportError('the scheduler has no ppsim')")
        with (home / "log").open("w") as log:
            command = [sys.executable, "-m", "dask", *arguments, *local]
            processes.append(subprocess.Popen(command, cwd=home, stdout=log, stderr=log))

    def address():
        try:
            return json.loads((folder / "scheduler.json").read_text())["address"]
        except (OSError, ValueError):
            return None

    try:
        start("scheduler", "--port", "0", "--scheduler-file", folder / "scheduler.json")
        for _ in range(workers):
            start("worker", wait_for(address), "--nthreads", "1", "--no-nanny")
        with distributed.Client(address(), set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
            yield client, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with new_cluster(tmp_path_factory.mktemp("cluster"), workers=2) as running:
        yield running


def test_the_table_is_the_local_one(cluster):
    for executor in (cluster[0], cluster[0].get_executor()):
        assert_same(table(executor=executor), table())


def test_a_number_of_workers_beside_a_cluster_gets_a_warning(cluster):
    with pytest.warns(UserWarning, match="workers=1 has no effect") as caught:
        assert_same(table(executor=cluster[0], workers=1), table())
    assert "tests" in caught[0].filename  # the caller's line


def test_series_are_the_local_ones(cluster, tmp_path):
    arguments = (ppsim.LotkaVolterra(size=9, algorithm="events"), {"predation": [1, 2]}, 3, 20, 1)
    far = ppsim.sweep_series(*arguments, store=tmp_path, executor=cluster[0], at=[3, 20])
    assert_same(far, ppsim.sweep_series(*arguments, at=[3, 20]))


def test_a_model_of_ones_own_travels_to_the_workers(cluster):
    class Coin(ppsim.Model):
        bias: float = 0.5

        def start(self, rng):
            return np.zeros((3, 3), int)

        def step(self, state, rng):
            state[:] = rng.random(state.shape) < self.bias

    arguments = (Coin(), {"bias": [0.2, 0.7]}, 3, 10, 1)
    assert_same(ppsim.sweep(*arguments, executor=cluster[0]), ppsim.sweep(*arguments))


def test_a_reaction_model_of_ones_own_travels_too(cluster):
    class Rot(ppsim.ReactionModel):
        rot: float = ppsim.rate(0.3)
        species = ["mould"]
        reactions = {"prey -> mould": "rot", "mould + prey -> mould + mould": "rot"}

    arguments = (Rot(size=12), {"rot": [0.1, 0.5]}, 2, 6, 1)
    assert_same(ppsim.sweep(*arguments, executor=cluster[0]), ppsim.sweep(*arguments))


def test_a_models_arrays_are_read_only_on_a_worker(cluster):
    class Felling(ppsim.Cover):
        def start(self, rng):
            self.layout[0, 0] = False

    with pytest.raises(ValueError, match="read-only"):
        ppsim.sweep(Felling(layout=np.eye(4, dtype=bool)), steps=1, executor=cluster[0])


def test_a_worker_with_another_revision_is_refused(cluster, tmp_path):
    client, _ = cluster

    def set_revision(number):
        import ppsim

        ppsim.Hunting.revision = number

    client.run(set_revision, 99)
    try:
        with pytest.raises(ppsim.RevisionMismatch, match="revision 99 of Hunting"):
            table(executor=client, store=tmp_path)
    finally:
        client.run(set_revision, ppsim.Hunting.revision)
    assert not parts(tmp_path)


def test_reproduce_takes_a_scheduler(cluster, tmp_path):
    client, _ = cluster
    with distributed.get_task_stream(client) as stream:
        where = ["--out", str(tmp_path), "--scheduler", client.scheduler.address]
        assert main(["reproduce", "migration", "--scale", "smoke", *where]) == 0
    # Near the first start under three sets of rules, the second under two, and on two more sides.
    nearby = 25 * (3 + 2 + 2)
    assert stream.data and len(pd.read_parquet(tmp_path / "store")) == 2 * (4 * 4 + nearby)


def busy_threads(client):
    return sum(client.run(lambda dask_worker: len(dask_worker.active_threads)).values())


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_workers_stop_when_the_sweep_does(cluster, sent):
    client, _ = cluster
    script = (
        f"import distributed, ppsim, time; c = distributed.Client({client.scheduler.address!r})\n"
        "try: ppsim.sweep(ppsim.Hunting(), {}, 9, 10**8, executor=c)\n"
        "except KeyboardInterrupt: time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        try:
            wait_for(lambda: busy_threads(client) == 2)
            process.send_signal(sent)
            wait_for(lambda: busy_threads(client) == 0, 60)
        finally:
            process.kill()


def test_an_error_on_a_worker_keeps_the_finished_runs(cluster, tmp_path):
    class Fragile(ppsim.Model):
        parts: int = 1

        def start(self, rng):
            return np.zeros((2, 2), int)

        def step(self, state, rng):
            state += 1 // self.parts if state[0, 0] == 8 else 1

    grid = {"parts": [1, 0, *range(2, 8)]}
    with pytest.raises(ZeroDivisionError, match=r"Fragile\(parts=0\) with seed="):
        ppsim.sweep(Fragile(), grid, 3, 9, 1, store=tmp_path, executor=cluster[0])
    assert (ppsim.read_store(tmp_path, Fragile).parts == 1).sum() == 3


def test_a_lost_scheduler_is_named(tmp_path):
    with new_cluster(tmp_path, workers=1) as (client, processes):
        address, store = client.scheduler.address, tmp_path / "store"
        with futures.ThreadPoolExecutor(1) as thread:
            arguments = (ppsim.Hunting(size=30), {}, 10**5, 500, 1, None, store, client)
            sweep = thread.submit(ppsim.sweep, *arguments)
            wait_for(lambda: parts(store))
            processes[0].kill()
            with pytest.raises(ConnectionError, match=f"scheduler {address} was lost"):
                sweep.result(120)
    assert len(ppsim.read_store(store, ppsim.Hunting)) > 0


def test_a_worker_is_killed_midway(cluster):
    client, processes = cluster
    arguments = (ppsim.Hunting(size=50), {}, 60, 1000, 1)
    with futures.ThreadPoolExecutor(1) as thread:
        sweep = thread.submit(ppsim.sweep, *arguments, executor=client)
        wait_for(lambda: all(client.processing().values()))
        processes[1].kill()
        assert not sweep.done()
        assert_same(sweep.result(300), ppsim.sweep(*arguments))
    assert len(client.nthreads()) == 1


def test_a_measure_from_a_notebook_travels_and_its_numbers_are_stored(cluster, tmp_path):
    names = cell("""
        from ppsim.analysis import cluster_sizes
        SCALE = 1
        def measure(run):
            return {"largest": SCALE * cluster_sizes(run.snapshot == ppsim.PREY).max(initial=0)}
    """)
    for edit in ("", "", "SCALE = 2"):
        measure = cell(edit, names)["measure"]
        far = table(executor=cluster[0], store=tmp_path, measure=measure)
        assert_same(far, table(measure=measure))
        assert far.largest.any()
