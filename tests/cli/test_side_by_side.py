"""`ppsim reproduce` with several notebooks: the cores, the memory, and stopping them all."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import psutil
import pytest

import ppsim
from ppsim.cli import main, side_by_side
from ppsim.runs import workers

from ..helpers import wait_for
from .test_cli import in_a_new_folder, write_notebook  # noqa: F401


@pytest.fixture
def stand_in(monkeypatch):
    """Replace the notebooks' execution by a function of their name and controls."""

    def use(run, free_bytes=10**12):
        def execute(notebook, parameters, root, controls):
            run(notebook.name, controls)
            raise side_by_side.NotebookFailed("a stand-in")

        monkeypatch.setattr(side_by_side, "execute", execute)
        monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=free_bytes))

    return use


@pytest.mark.parametrize(
    ("cores", "room", "at_once"), [(1, 9, 1), (2, 9, 2), (5, 9, 4), (5, 2.9, 2), (5, 0.1, 1)]
)
def test_as_many_run_as_the_cores_and_the_memory_allow(tmp_path, stand_in, cores, room, at_once):
    running, seen, together = {}, [], threading.Barrier(at_once, timeout=60)

    def run(name, controls):
        running[name] = controls
        together.wait()
        seen.append([each.cores for each in list(running.values())])
        together.wait()
        del running[name]

    stand_in(run, int(room * side_by_side.NOTEBOOK_BYTES))
    names = [write_notebook(tmp_path, name) for name in "abcd"]
    assert main(["reproduce", *names, "--workers", str(cores)]) == 1
    assert [len(shares) for shares in seen] == [at_once] * 4
    # A notebook that runs alone has no share, and goes by its own `workers`.
    assert {sum(shares) for shares in seen} == {cores if at_once > 1 else 0}


def test_the_notebooks_own_workers_count_too(tmp_path, stand_in):
    shares = []
    stand_in(lambda name, controls: shares.append((name, controls.cores)))
    names = [write_notebook(tmp_path, name) for name in ("a", "longer")]
    for path in map(tmp_path.joinpath, names):
        path.write_text(path.read_text().replace("workers: int = None", "workers = 1"))
    main(["reproduce", *names])
    assert shares == [("a", 0), ("longer", 0)]


def test_a_sweep_keeps_to_its_share(monkeypatch):
    monkeypatch.setenv("PPSIM_CORES", "3")
    threads, three, summarise = set(), threading.Barrier(3, timeout=60), workers.summarise

    def watched(*arguments):
        if threading.current_thread() not in threads:
            threads.add(threading.current_thread())
            three.wait()
        time.sleep(0.01)
        return summarise(*arguments)

    monkeypatch.setattr(workers, "summarise", watched)
    ppsim.sweep(ppsim.Hunting(size=5), {}, 40, 1, 1, workers=8)
    assert len(threads) == 3


def test_two_notebooks_of_one_name_are_refused(tmp_path, capsys):
    assert main(["reproduce", "martini", write_notebook(tmp_path, "Martini")]) == 2
    assert "would both write to" in capsys.readouterr().err
    assert not (tmp_path / "figures").exists()


WAIT = """\
import os, pathlib, time
def wait_for(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.05)
    raise TimeoutError
"""


@pytest.mark.slow
def test_notebooks_overlap_and_one_that_fails_stops_no_other(tmp_path, capsys):
    fails = "wait_for(pathlib.Path('met').exists); 1/0"
    lasts = (
        "assert os.environ['PPSIM_CORES'] == '1'; pathlib.Path('met').touch();"
        "wait_for(pathlib.Path('out/a.failed.ipynb').exists)"
    )
    names = [
        write_notebook(tmp_path, name, WAIT + code) for name, code in (("a", fails), ("b", lasts))
    ]
    assert main(["reproduce", *names, "--out", "out", "--workers", "2"]) == 1
    said = capsys.readouterr()
    assert re.fullmatch(r"a: failed in cell.*\n  ZeroDivisionError.*\n.*a.failed.ipynb\n", said.err)
    assert "b: done in" in said.out and "Finished 1 of 2 in" in said.out
    assert json.loads((tmp_path / "out/b/provenance.json").read_bytes())["runs"] == 2


@pytest.mark.slow
def test_a_file_that_a_notebook_leaves_open_is_written_out(tmp_path):
    name = write_notebook(tmp_path, "toy", "notes = open('notes.txt', 'w'); notes.write('kept')")
    assert main(["reproduce", name]) == 0 and (tmp_path / "notes.txt").read_text() == "kept"


# Nothing is saved on the way, so the store has only what the signal saved.
ENDLESS = """\
import time
from ppsim.runs import store, workers
store.SAVE_SECONDS = 1e9
def logged(model, steps, seed, should_stop, summarise=workers.summarise):
    time.sleep(0.02)
    result = summarise(model, steps, seed, should_stop)
    with open("{size}.log", "a") as log:
        print(seed, file=log)
    return result
workers.summarise = logged
study.sweep(ppsim.Hunting(size={size}), dict(), 10**5, 5)
"""


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda each: each.name)
def test_a_signal_saves_every_finished_run_of_every_notebook(tmp_path, number):
    sizes = (10, 11, 12)
    names = [write_notebook(tmp_path, f"n{size}", ENDLESS.format(size=size)) for size in sizes]
    command = [sys.executable, "-m", "ppsim", "reproduce", *names, "--out", "out", "--workers", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        try:
            wait_for(lambda: sum(log.stat().st_size > 99 for log in tmp_path.glob("*.log")) == 2)
            os.killpg(process.pid, number)
            said, message = process.communicate(timeout=120)
        finally:
            process.kill()
    assert len(message.strip().splitlines()) == 1, message
    assert process.returncode == 128 + number and "ppsim: stopped" in message
    assert said.count("running") == 2 and os.listdir(tmp_path / "out") == ["store"]
    finished = {int(seed) for log in tmp_path.glob("*.log") for seed in log.read_text().split()}
    assert set(ppsim.read_store("out/store", ppsim.Hunting).query("size < 40").seed) == finished
