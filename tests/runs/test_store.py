"""The store: what it skips, and what it survives. The accidents happen to real processes."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import ppsim

from ..helpers import ROOT, wait_for
from .test_sweep import MODEL, assert_same, table

# Each run sleeps, so that the sweep lasts several saves on any machine, and prints its seed.
SCRIPT = """
import os, sys, time, ppsim
from ppsim.runs import workers

def slowly(model, steps, seed, should_stop, summarise=workers.summarise):
    time.sleep(0.2)
    result = summarise(model, steps, seed, should_stop)
    os.write(1, b"%d\\n" % seed)
    return result

workers.summarise = slowly
{setup}
runs = ppsim.sweep(ppsim.Hunting(size=20), {{}}, {count}, 60, 1, workers=2, store=sys.argv[1])
assert len(runs) == {count} and runs.prey.notna().all()
"""


def launch(store, count=400, setup=""):
    command = [sys.executable, "-c", SCRIPT.format(count=count, setup=setup), store]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def parts(store):
    return sorted(store.glob("*/part-*.parquet"))


def assert_resumes(store, computed, count=400):
    saved = set(pd.read_parquet(store).seed) if parts(store) else set()
    resumed = table({}, replicates=count, store=store)
    assert set(computed) == set(resumed.seed) - saved
    assert_same(resumed, table({}, replicates=count))
    return saved


def test_only_new_runs_are_computed(tmp_path, computed):
    def new_runs(*grid, **changes):
        computed.clear()
        found, count = table(*grid, store=tmp_path, **changes), len(computed)
        assert_same(found, table(*grid, **changes))
        return count

    assert [new_runs(), new_runs(), new_runs(replicates=7)] == [20, 0, 8]
    assert new_runs({"mobility": [2, 3]}) == 5
    assert new_runs(steps=61) == new_runs(seed=2) == 20


def test_a_file_without_the_wanted_points_is_read_once(tmp_path, monkeypatch):
    reads, read = [], ppsim.runs.store._read
    monkeypatch.setattr(ppsim.runs.store, "_read", lambda path: reads.append(path) or read(path))
    for litter in range(6):
        table({"litter": litter}, replicates=1, store=tmp_path)
    assert len(reads) == len(set(reads)) == 5


def test_a_file_with_many_points_is_read_once_too(tmp_path, monkeypatch):
    chances = np.linspace(0, 1, 201)
    table({"effectiveness": chances}, replicates=1, steps=1, store=tmp_path)
    reads, read = [], ppsim.runs.store._read
    monkeypatch.setattr(ppsim.runs.store, "_read", lambda path: reads.append(path) or read(path))
    for chance in chances[:5]:
        table({"effectiveness": chance}, replicates=1, steps=1, store=tmp_path)
    assert reads == parts(tmp_path)


@pytest.mark.parametrize("has_hard_links", [True, False])
def test_sweeps_that_open_a_new_store_at_once_share_its_seed(tmp_path, monkeypatch, has_hard_links):
    together, fsync = threading.Barrier(4, timeout=60), os.fsync

    def no_link(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    def open_it(_):
        return ppsim.runs.store.Store(tmp_path / "new", MODEL).seed

    with monkeypatch.context() as race, ThreadPoolExecutor(4) as threads:
        # All four have found no seed, and have drawn their own, before one of them is in place.
        race.setattr(os, "fsync", lambda file: (fsync(file), time.sleep(0.05 * together.wait())))
        if not has_hard_links:
            race.setattr(os, "link", no_link)
        (seed,) = set(threads.map(open_it, range(4)))
    assert os.listdir(tmp_path / "new") == ["_store.json"]
    assert table(seed=None, store=tmp_path / "new").attrs["seed"] == seed


def test_a_new_revision_is_computed_anew(tmp_path, computed, monkeypatch):
    table(store=tmp_path)
    monkeypatch.setattr(ppsim.Hunting, "revision", 99)
    table(store=tmp_path)
    assert len(computed) == 40


def test_a_sweep_without_a_seed_resumes_too(tmp_path, computed):
    assert_same(table(seed=None, store=tmp_path), table(seed=None, store=tmp_path))
    assert len(computed) == 20


def test_pandas_reads_it_with_arrays_and_provenance(tmp_path):
    mine = np.eye(8, dtype=bool)
    grids = [{"layout": mine}, {"layout": ["forest", ~mine]}]
    found = pd.concat([ppsim.sweep(ppsim.Cover(size=8), g, 2, 5, 1, store=tmp_path) for g in grids])
    stored = pd.read_parquet(tmp_path / "Cover").set_index("seed").loc[found.seed]
    assert stored.prey.tolist() == found.prey.tolist()
    name = json.loads(stored.arrays.iloc[0])["layout"]
    assert np.array_equal(np.load(tmp_path / "Cover" / f"_{name}.npy"), mine)
    assert ppsim.replay(ppsim.Cover(), found.iloc[0]).second_half.prey.mean() == found.prey.iloc[0]
    about = json.loads(pq.read_schema(parts(tmp_path)[0]).metadata[b"ppsim"])
    assert about["format"] == 1 and about["versions"]["numpy"] == np.__version__


def test_a_store_of_format_1_opens_whole(tmp_path, computed):
    """The fixture was written by the first release. Never write it again."""
    store = shutil.copytree(ROOT / "tests" / "data" / "store_format_1", tmp_path / "store")
    found, stored = table(replicates=1, store=store), pd.read_parquet(store)
    assert not computed
    found = found.drop(columns=["initial_state", "starvation"])  # which came later
    assert_same(found.sort_values("seed"), stored.sort_values("seed")[list(found)])


@pytest.mark.parametrize("damage", ["truncated", "emptied", "altered"])
def test_a_damaged_file_is_reported_and_computed_again(tmp_path, computed, damage):
    table(replicates=2, store=tmp_path)
    (victim,) = parts(tmp_path)
    expected = table(store=tmp_path)
    data = victim.read_bytes()
    at = data.index(np.float64(expected.query("replicate < 2").prey.iloc[2]).tobytes()[1:5])
    altered = data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]
    victim.write_bytes({"truncated": data[:-100], "emptied": b"", "altered": altered}[damage])
    computed.clear()
    with pytest.warns(ppsim.StoreWarning, match=f"{victim.name}.* is damaged"):
        assert_same(table(store=tmp_path), expected)
    assert len(computed) == 8 and len(pd.read_parquet(tmp_path)) == 20


def test_read_store_refuses_until_the_runs_of_a_damaged_file_are_back(tmp_path):
    table({"mobility": 2}, replicates=3, store=tmp_path)
    (victim,) = parts(tmp_path)
    table({"mobility": 3}, replicates=3, store=tmp_path)
    victim.write_bytes(victim.read_bytes()[:-100])
    refusal = f"{victim.name}.* is damaged.*Repeat the sweeps.*delete"
    with pytest.raises(ppsim.StoreError, match=refusal):
        ppsim.read_store(tmp_path, MODEL)
    assert victim.exists()
    with pytest.warns(ppsim.StoreWarning):  # it sets the file aside, and needs none of its runs
        table({"mobility": 3}, replicates=3, store=tmp_path)
    with pytest.raises(ppsim.StoreError, match=refusal):
        ppsim.read_store(tmp_path, MODEL)
    table({"mobility": 2}, replicates=3, store=tmp_path)
    assert len(ppsim.read_store(tmp_path, MODEL)) == 6


@pytest.mark.parametrize("call", ["stat", "read_bytes"])
def test_a_file_that_another_machine_has_merged_may_be_stale(tmp_path, monkeypatch, call):
    table(store=tmp_path)
    (old,) = parts(tmp_path)
    merged, original = old.with_name("part-merged.parquet"), getattr(Path, call)

    def stale(path, **options):
        if path != old:
            return original(path, **options)
        if os.path.exists(old):
            os.rename(old, merged)
        raise OSError(errno.ESTALE, "Stale file handle")

    monkeypatch.setattr(Path, call, stale)
    assert len(ppsim.read_store(tmp_path, MODEL)) == 20 and merged.exists()


@pytest.mark.parametrize("newer", ["store", "file"])
def test_a_newer_format_is_refused_and_left_alone(tmp_path, newer):
    table(store=tmp_path)
    if newer == "store":
        (tmp_path / "_store.json").write_text('{"format": 2}')
    else:
        (part,) = parts(tmp_path)
        pq.write_table(
            pq.read_table(part).replace_schema_metadata({"ppsim": '{"format": 2}'}), part
        )
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    process = launch(tmp_path)
    assert "has store format 2" in process.communicate()[1] and process.returncode == 1
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_an_unusable_folder_is_refused_before_any_run(tmp_path, computed):
    (tmp_path / "file").touch()
    with pytest.raises(ppsim.StoreError, match="cannot open the store"):
        table(store=tmp_path / "file")
    (tmp_path / type(MODEL).__name__).touch()
    with pytest.raises(ppsim.StoreError, match="cannot write"):
        table(store=tmp_path)
    assert not computed


@pytest.mark.slow
def test_sigkill_in_mid_sweep(tmp_path, computed):
    with launch(tmp_path) as process:
        wait_for(lambda: len(parts(tmp_path)) >= 2)
        process.kill()
    assert 0 < len(assert_resumes(tmp_path, computed)) < 400


@pytest.mark.slow
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_or_a_time_limit_saves_all_that_finished(tmp_path, computed, sent):
    with launch(tmp_path) as process:
        finished = [process.stdout.readline() for _ in range(9)]
        process.send_signal(sent)
        assert ("KeyboardInterrupt" in process.stderr.read()) == (sent == signal.SIGINT)
    assert process.returncode == -sent
    assert set(map(int, finished)) <= assert_resumes(tmp_path, computed)


@pytest.mark.slow
@pytest.mark.parametrize(
    "call", ["sweep(m, steps=10**8)", "sweep(m, {}, 9, 10**8)", "simulate(m, 10**7)"]
)
def test_ctrl_c_stops_a_run_of_hours(call):
    script = (
        f"import ppsim; m = ppsim.Hunting(); ppsim.simulate(m, 1); print(flush=True); ppsim.{call}"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.5)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == -signal.SIGINT
        finally:
            process.kill()


FULL_DISK = """
import resource, threading
ppsim.simulate(ppsim.Hunting(), 1)
limits = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
"""
ROOM_AGAIN = """
import warnings
def make_room(message, *_):
    print(message, file=sys.stderr)
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)
warnings.showwarning = make_room
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setup", "saved"),
    [(FULL_DISK, 0), (FULL_DISK + ROOM_AGAIN, 40)],
    ids=["for good", "for a while"],
)
def test_a_write_that_fails(tmp_path, computed, setup, saved):
    process = launch(tmp_path, 40, setup)
    assert "could not save" in process.communicate()[1] and process.returncode == 0
    assert not list(tmp_path.rglob("*.tmp"))
    assert len(assert_resumes(tmp_path, computed, 40)) == saved


@pytest.mark.slow
def test_two_sweeps_share_a_store(tmp_path, computed):
    processes = [launch(tmp_path / "new", count) for count in (30, 50)]
    assert [process.communicate()[1] for process in processes] == ["", ""]
    assert len(assert_resumes(tmp_path / "new", computed, 50)) == 50


@pytest.mark.parametrize(
    "error",
    [
        pa.ArrowMemoryError("malloc of size 64 failed"),
        OSError("Couldn't deserialize thrift: std::bad_alloc"),
        OSError(errno.ENOMEM, "Cannot do that"),
        OSError(errno.EMFILE, "Too many open files"),
    ],
    ids=repr,
)
def test_a_sound_file_stays_when_the_machine_is_at_fault(tmp_path, monkeypatch, error):
    arguments = (ppsim.Migration(), {}, 1, 5, 1)
    ppsim.sweep(*arguments, store=tmp_path)
    files = set(tmp_path.rglob("*"))

    def fail(*_, **__):
        raise error

    monkeypatch.setattr(pq.ParquetFile, "read", fail)
    with pytest.raises((MemoryError, ppsim.StoreError), match="read .*part-"):
        ppsim.sweep(*arguments, store=tmp_path)
    assert set(tmp_path.rglob("*")) == files
