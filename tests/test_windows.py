"""What goes wrong on Windows, imitated with mocks. None of this has run on Windows itself."""

import concurrent.futures as futures
import functools
import io
import os
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest

import ppsim
from ppsim.cli import executing, main
from ppsim.notebook.collection import Notebook
from ppsim.runs import files

from .cli.test_cli import contents, in_a_new_folder, write_notebook  # noqa: F401
from .runs.test_store import parts
from .runs.test_sweep import MODEL, table


def deny(monkeypatch, calls, is_denied):
    def guarded(original, *arguments, **options):
        paths = [Path(each).absolute() for each in arguments if isinstance(each, str | Path)]
        if any(map(is_denied, paths)):
            raise PermissionError(13, "Access is denied", str(paths[0]))
        return original(*arguments, **options)

    for name in calls:
        monkeypatch.setattr(os, name, functools.partial(guarded, getattr(os, name)))


def hold_open(monkeypatch, held):
    """As Excel does: the file can be read, but not replaced, renamed or deleted."""
    deny(monkeypatch, ["replace", "rename", "unlink"], lambda path: path == held)


@pytest.mark.slow
def test_a_csv_that_is_open_in_excel(tmp_path, monkeypatch, capsys):
    names, out = [write_notebook(tmp_path, name) for name in ("held", "free")], tmp_path / "out"
    assert main(["reproduce", names[0], "--out", "out"]) == 0
    earlier, again = contents(out / "held"), ["--out", "out", "--set", "replicates=5"]
    with monkeypatch.context() as excel:
        hold_open(excel, out / "held" / "fig1_prey.csv")
        assert main(["reproduce", *names, *again]) == 1
    message = capsys.readouterr().err
    assert "fig1_prey.csv" in message and "open in another" in message and "held.new" in message
    assert contents(out / "held") == earlier and (out / "free" / "claims.csv").exists()
    kept = contents(out / "held.new")
    assert set(kept) == set(earlier) and kept["claims.csv"] != earlier["claims.csv"]
    assert "held.new" not in (out / "README.md").read_text("utf-8")
    assert main(["reproduce", names[0], *again]) == 0 and not (out / "held.new").exists()


def test_files_change_together_or_not_at_all(tmp_path, monkeypatch):
    a, b, c, held = (tmp_path / name for name in "abcd")
    files.write_together({a: b"old", b: b"old", held: b"old"})
    hold_open(monkeypatch, held)
    with pytest.raises(PermissionError, match=f"cannot write {held}"):
        files.write_together({a: b"new", b: None, c: b"new", held: b"new"})
    assert contents(tmp_path) == dict.fromkeys("abd", b"old")


def test_a_damaged_file_is_closed_before_it_is_renamed(tmp_path, monkeypatch):
    table(store=tmp_path)
    (victim,) = parts(tmp_path)
    victim.write_bytes(victim.read_bytes()[:-100])

    def rename(source, target, original=os.rename):
        if str(source) in [file.path for file in psutil.Process().open_files()]:
            raise PermissionError(13, "The file is being used by another process")
        original(source, target)

    monkeypatch.setattr(os, "rename", rename)
    with pytest.warns(ppsim.StoreWarning):
        table(store=tmp_path)
    assert not victim.exists()


def test_an_unwritable_folder_is_tried_once(tmp_path, monkeypatch):
    table(store=tmp_path / "store")
    notebook = Notebook.read(Path(write_notebook(tmp_path, "toy")))
    tries = []

    deny(
        monkeypatch, ["open", "mkdir"], lambda path: path.name[0] == "." and not tries.append(path)
    )
    for name in ("mkdtemp", "TemporaryFile"):
        monkeypatch.setattr(tempfile, name, lambda *_, **__: pytest.fail("it would retry"))
    with pytest.raises(ppsim.StoreError, match="cannot write"):
        table(store=tmp_path / "store", seed=2)
    with pytest.raises(PermissionError):
        executing.execute(notebook, {}, tmp_path)
    assert len(tries) == 2


def test_no_wait_is_without_a_limit(monkeypatch):
    wait, result = futures.wait, futures.Future.result

    def timed_wait(pending, timeout=None, *rest):
        assert timeout is not None
        return wait(pending, timeout, *rest)

    def ready_result(future, timeout=None):
        assert future.done()
        return result(future)

    monkeypatch.setattr(futures, "wait", timed_wait)
    monkeypatch.setattr(futures.Future, "result", ready_result)
    assert len(ppsim.sweep(MODEL, {}, 2, 20_000, 1, workers=1)) == 2 and len(table()) == 20


@pytest.mark.slow
def test_a_legacy_console_shows_progress_and_any_name(tmp_path, monkeypatch):
    class Console(io.TextIOWrapper):
        def isatty(self):
            return True

    screen = Console(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.delenv("PPSIM_PROGRESS")
    monkeypatch.delattr(os, "ttyname")
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, screen)
    assert main(["reproduce", write_notebook(tmp_path, "toy"), "--out", "Pękalski"]) == 0
    shown = screen.buffer.getvalue().decode("cp1252")
    assert "0/2" in shown and r"P\u0119kalski" in shown
    assert (tmp_path / "Pękalski" / "README.md").exists()


def test_only_old_drafts_are_cleared_whatever_process_seems_to_own_them(tmp_path, monkeypatch):
    monkeypatch.setattr(psutil, "pid_exists", lambda _: False)  # as in another container
    live_file, live_folder, old_file, old_folder = (files.draft_in(tmp_path) for _ in range(4))
    of_a_release, users = tmp_path / f".00000000-1-{'0' * 32}.tmp", tmp_path / ".backup.tmp"
    for path in (live_file, old_file, of_a_release):
        path.touch()
    for path in (live_folder, old_folder, users):
        path.mkdir()
    for path in (old_file, old_folder, of_a_release, users):
        os.utime(path, (time.time() - 1e7,) * 2)
    table(store=tmp_path)
    assert set(tmp_path.glob(".*")) == {live_file, live_folder, users}
