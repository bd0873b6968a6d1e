"""Sweeps on a real Dask scheduler with two worker processes, all on loopback."""

import concurrent.futures as futures
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim.cli import main

from .helpers import wait_for
from .test_store import parts
from .test_sweep import assert_same, table

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, processes = tmp_path_factory.mktemp("cluster"), []
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(*arguments):
        home = folder / str(len(processes))  # a folder each: they share no disk with the sweep
        home.mkdir()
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
        for _ in range(2):
            start("worker", wait_for(address), "--nthreads", "1", "--no-nanny")
        with distributed.Client(address(), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_the_table_is_the_local_one(cluster):
    assert_same(table(executor=cluster[0]), table())


def test_a_model_of_ones_own_travels_to_the_workers(cluster):
    class Coin(ppsim.Model):
        bias: float = 0.5

        def start(self, rng):
            return np.zeros((3, 3), int)

        def step(self, state, rng):
            state[:] = rng.random(state.shape) < self.bias

    arguments = (Coin(), {"bias": [0.2, 0.7]}, 3, 10, 1)
    assert_same(ppsim.sweep(*arguments, executor=cluster[0]), ppsim.sweep(*arguments))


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
        arguments = [
            "--scale",
            "smoke",
            "--out",
            str(tmp_path),
            "--scheduler",
            client.scheduler.address,
        ]
        assert main(["reproduce", "migration", *arguments]) == 0
    assert stream.data and len(pd.read_parquet(tmp_path / "store")) == 64


def test_a_worker_is_killed_midway(cluster):
    client, workers = cluster
    arguments = (ppsim.Hunting(size=50), {}, 60, 1000, 1)
    with futures.ThreadPoolExecutor(1) as thread:
        sweep = thread.submit(ppsim.sweep, *arguments, executor=client)
        wait_for(lambda: all(client.processing().values()))
        workers[0].kill()
        assert not sweep.done()
        assert_same(sweep.result(300), ppsim.sweep(*arguments))
    assert len(client.nthreads()) == 1
