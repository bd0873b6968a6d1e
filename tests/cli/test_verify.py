"""`ppsim verify`, and the published runs."""

import json
import shutil
from types import SimpleNamespace

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numba.core import event

import ppsim
from ppsim.cli import main, verifying
from ppsim.runs.grids import points_of
from ppsim.runs.plans import run_seeds
from ppsim.runs.store import point_key
from ppsim.sources import SOURCES
from tools import publish

from ..helpers import ROOT, small
from .test_cli import write_notebook


@pytest.fixture
def store(tmp_path):
    for kind in (ppsim.Hunting, ppsim.Migration):
        ppsim.sweep(small(kind), {}, 3, 20, 1, store=tmp_path / "store")
    return tmp_path / "store"


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_sound_runs_agree_and_nothing_is_written(store, capsys):
    before = files(store)
    assert main(["verify", str(store.parent)]) == 0 and files(store) == before
    assert "Hunting: 3 of 3 runs replayed" in capsys.readouterr().out


def test_the_gallery_has_the_papers_number_of_hunting_runs():
    gallery, scale = ROOT / "figures" / "paper", SOURCES["hunting"].scales["paper"]
    parts = sorted((gallery / "store" / "Hunting").glob("part-published-*"))
    runs = pd.concat(pd.read_parquet(path, columns=["key", "root_seed", "seed"]) for path in parts)
    seeds = runs[runs.root_seed == 1].groupby("key").seed.agg(set)
    grid = {"mobility": scale.mobilities, "effectiveness": scale.ks}
    for point in points_of(ppsim.Hunting(), grid, 1)[0]:
        assert seeds[point_key(point, 2000)] >= set(run_seeds(1, point, 500))
    drawn = json.loads((gallery / "hunting" / "provenance.json").read_bytes())["parameters"]
    assert drawn["replicates"] == drawn["extra_replicates"] == 500


@pytest.mark.parametrize(
    ("column", "alter", "message"),
    [
        ("prey", lambda x: x + 1e-8, "prey is stored as"),
        ("predator_age", lambda x: None, "predator_age is stored as nan"),
        ("predators_last_seen", lambda x: x - 1, "predators_last_seen is stored as"),
        ("outcome", lambda x: "empty", "outcome is stored as empty"),
        ("seed", lambda x: x + 1, "its seed is not"),
        ("mobility", lambda x: x + 1, "not those of its key"),
        ("mobility", lambda x: -1, "cannot be replayed"),
    ],
)
def test_one_altered_row_is_caught(store, capsys, column, alter, message):
    (path,) = (store / "Hunting").glob("*.parquet")
    runs = pq.read_table(path)
    values = runs[column].to_pylist()
    values[1] = alter(values[1])
    place = runs.column_names.index(column)
    pq.write_table(runs.set_column(place, column, pa.array(values, runs[column].type)), path)
    assert main(["verify", str(store)]) == 1
    fault, _ = capsys.readouterr().err.splitlines()
    assert message in fault and fault.startswith("Hunting, the run with seed")


@pytest.mark.parametrize("column", ["prey", "predators_std", "outcome", "revision", "arrays"])
def test_a_file_that_lacks_a_column_fails(store, capsys, column):
    (path,) = (store / "Hunting").glob("*.parquet")
    pq.write_table(pq.read_table(path).drop_columns(column), path)
    assert main(["verify", str(store), "--seconds", "0"]) == 1
    out, err = capsys.readouterr()
    assert f"a file of 3 runs has no {column}" in err and "agrees" not in out


def test_compiling_does_not_count_as_time(store, monkeypatch):
    """On a clock that stands still, except for an hour's compile in each run."""
    clock, summarise = SimpleNamespace(now=0.0), verifying.summarise

    def compile_and_run(*arguments):
        with event.trigger_event("numba:compiler_lock"):
            clock.now += 3600
        return summarise(*arguments)

    monkeypatch.setattr(verifying, "summarise", compile_and_run)
    monkeypatch.setattr(verifying, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(event, "timer", lambda: clock.now)
    assert verifying.verify(store, 1, 1).replayed == {"Hunting": 3, "Migration": 3}


def test_a_damaged_file_fails_and_stays(store, capsys):
    (path,) = (store / "Migration").glob("*.parquet")
    path.write_bytes(path.read_bytes()[:-20])
    assert main(["verify", str(store)]) == 1 and path.exists()
    assert "is damaged" in capsys.readouterr().err
    path.rename(path.with_name(f"_{path.name}.damaged"))  # as a sweep does
    assert main(["verify", str(store)]) == 1 and "is damaged" in capsys.readouterr().err
    ppsim.sweep(small(ppsim.Migration), {}, 3, 20, 1, store=store)
    assert main(["verify", str(store)]) == 0


def test_with_no_time_each_model_still_has_one_run(store, capsys):
    assert main(["verify", str(store), "--seconds", "0"]) == 0
    assert capsys.readouterr().out.count("1 of 3 runs replayed") == 2


def test_what_cannot_be_replayed_is_not_called_verified(store, capsys, monkeypatch):
    (store / "Migration").rename(store / "Mine")
    monkeypatch.setattr(ppsim.Hunting, "revision", 2)
    assert main(["verify", str(store)]) == 1
    out, err = capsys.readouterr()
    assert "Skipped: Mine" in out and "3 runs of other revisions" in out and "no run" in err


@pytest.mark.parametrize(
    "arguments", [["absent"], ["store", "--seconds", "-1"], ["store", "--seed", "x"]]
)
def test_bad_input(store, arguments, monkeypatch):
    monkeypatch.chdir(store.parent)
    assert main(["verify", *arguments]) == 2


def test_compacting_keeps_every_run_once(store, computed, monkeypatch):
    monkeypatch.setattr(publish, "ROWS_A_FILE", 2)
    home, model = store / "Hunting", small(ppsim.Hunting)
    (loose,) = home.glob("*.parquet")
    copy = shutil.copy(loose, store / "copy")
    publish.compact(home)
    earlier = files(home)
    shutil.move(copy, loose)
    table = ppsim.sweep(model, {}, 4, 20, 1, store=store)
    publish.compact(home)
    assert files(home).items() > earlier.items() and len(pd.read_parquet(home)) == 4
    computed.clear()
    pd.testing.assert_frame_equal(ppsim.sweep(model, {}, 4, 20, 1, store=store), table)
    assert not computed and all("published" in path.name for path in home.iterdir())


@pytest.mark.slow
def test_reproduce_says_that_it_uses_published_runs_and_can_do_without(tmp_path, capsys):
    out, name = tmp_path / "out", str(tmp_path / write_notebook(tmp_path, "toy"))
    ppsim.sweep(ppsim.Hunting(size=40), {}, 1, 5, 1, store=out / "store")
    publish.compact(out / "store" / "Hunting")
    command = ["reproduce", name, "--out", str(out)]
    assert main(command) == 0
    said = capsys.readouterr().out
    assert "the store's 1 published runs" in said and "with 1 runs added" in said
    numbers = (out / "toy" / "fig1_prey.csv").read_bytes()

    assert main([*command, "--recompute"]) == 0 and "published" not in capsys.readouterr().out
    assert len(ppsim.read_store(out / "recomputed", ppsim.Hunting)) == 2
    assert (out / "toy" / "fig1_prey.csv").read_bytes() == numbers
    assert main([*command, "--recompute", "--store", str(out / "store")]) == 2

    publish.make_portable(executed := out / "toy" / "toy.ipynb")
    assert json.dumps(str(tmp_path))[1:-1] not in executed.read_text("utf-8")
