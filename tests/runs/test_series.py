"""Time series from sweeps: their rows, their store, and their pictures."""

import io
import tracemalloc

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import ppsim
from ppsim.analysis.estimates import mean
from ppsim.claims.evidence import Runner
from ppsim.cli import main
from ppsim.runs import workers
from tools import publish

from ..helpers import MODELS, small
from .test_sweep import assert_same

MODEL, GRID = ppsim.Hunting(size=12), {"mobility": [2, 5]}


def series(replicates=3, **more):
    return ppsim.sweep_series(MODEL, GRID, replicates, 20, 1, **more)


@pytest.mark.parametrize("kind", [*MODELS, ppsim.LotkaVolterra])
def test_the_runs_are_those_of_sweep(kind):
    model = small(kind)
    rows, table = ppsim.sweep(model, {}, 2, 30, 1), ppsim.sweep_series(model, {}, 2, 30, 1)
    assert table.seed.unique().tolist() == rows.seed.tolist() and table.attrs["seed"] == 1
    for seed, run in table.groupby("seed"):
        whole = ppsim.simulate(model, 30, seed).series
        np.testing.assert_array_equal(run[list(whole)], whole)
    np.testing.assert_allclose(table.query("step > 15").groupby("replicate").prey.mean(), rows.prey)


@pytest.mark.parametrize(
    ("kept", "steps"),
    [
        ({"at": [20, 0, 7, 7.0]}, [0, 7, 20]),
        ({"at": 5}, [5]),
        ({"at": 0}, [0]),
        ({"at": 2 ** np.arange(3)}, [1, 2, 4]),
        ({"every": 8}, [0, 8, 16]),
    ],
)
def test_only_the_chosen_steps_are_kept(kept, steps):
    assert_same(series(**kept), series().query("step in @steps").reset_index(drop=True))


def test_steps_on_both_sides_of_a_block():
    steps, model = [4095, 4096, 4097, 8192, 8193], ppsim.LotkaVolterra(size=30)
    table = ppsim.sweep_series(model, steps=9000, seed=1, at=steps, columns="prey")
    whole = ppsim.simulate(model, 9000, table.seed[0]).series.prey
    assert table.prey.tolist() == whole[steps].tolist() and "predators" not in table


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"at": [5], "every": 2}, "not both"),
        ({"at": [21]}, "runs end at steps=20"),
        ({"at": []}, "names no step"),
        ({"at": [1.5]}, "at=1.5"),
        ({"at": "5"}, "at='5'"),
        ({"every": 0}, "every=0"),
        ({"every": 21}, "every=21"),
        ({"columns": "pray"}, "Did you mean 'prey'"),
    ],
)
def test_bad_input_is_refused_before_any_run(arguments, message, computed):
    with pytest.raises((TypeError, ValueError), match=message):
        series(**arguments)
    assert not computed


def test_a_table_that_cannot_fit_is_refused_at_once(computed):
    with pytest.raises(ValueError, match="GB of memory.*every= or at="):
        ppsim.sweep_series(MODEL, GRID, 10**6, 10**8)
    assert not computed


def test_whole_runs_that_cannot_fit_are_refused_at_once(computed):
    with pytest.raises(ValueError, match="GB of memory.*fewer runs or steps"):
        Runner(seed=1).runs([MODEL], 10**6, 10**8)
    assert not computed


def test_memory_follows_the_kept_rows_and_not_the_steps():
    def peak(steps):
        tracemalloc.start()
        ppsim.sweep_series(ppsim.LotkaVolterra(size=3), steps=steps, seed=1, at=steps)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(10)  # compiles
    assert peak(10**6) < peak(10**4) + 10**6  # the whole series has 16 bytes a step


def test_a_stored_series_serves_any_part_of_itself_and_no_more(tmp_path, computed):
    first = series(store=tmp_path, every=2)
    for kept, new in [
        ({"every": 2}, 0),
        ({"at": [4, 10], "columns": ["predator_age", "prey"]}, 0),
        ({"every": 4, "replicates": 4}, 2),
        ({"at": [3]}, 6),
    ]:
        computed.clear()
        found = series(store=tmp_path, **kept)
        assert len(computed) == new
        assert_same(found, series(**kept))
    assert len(first) == 6 * 11


def test_an_interrupted_sweep_resumes(tmp_path, computed, monkeypatch):
    sample = workers.sample

    def fragile(*arguments, **named):
        if len(computed) >= 4:
            raise OSError("power cut")
        return sample(*arguments, **named)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="power cut"):
        patch.setattr(workers, "sample", fragile)
        series(store=tmp_path, workers=1)
    found = series(store=tmp_path)
    assert len(computed) == len(set(computed)) == 6
    assert_same(found, series())


def test_summaries_and_their_readers_never_see_a_series(tmp_path, computed):
    """A release without series reads `<Model>/part-*.parquet`, and pandas the whole folder."""
    rows = ppsim.sweep(MODEL, GRID, 1, 20, 1, store=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.glob("[!_]*/part-*")}
    series(store=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.glob("[!_]*/part-*")} == before
    assert len(pd.read_parquet(tmp_path)) == len(ppsim.read_store(tmp_path, MODEL)) == len(rows)


def test_published_series_are_found_and_verified(tmp_path, computed, capsys):
    asks = [{"every": 5}, {"columns": "prey"}, {"at": 3}]
    tables = [series(store=tmp_path, **kept) for kept in asks]
    publish.compact(home := tmp_path / "Hunting" / "_series")
    computed.clear()
    for kept, table in zip(asks, tables, strict=True):
        assert_same(series(store=tmp_path, **kept), table)
    assert not computed and all("published" in path.name for path in home.iterdir())
    assert main(["verify", str(tmp_path)]) == 0
    assert "Hunting series: 18 of 18 runs replayed" in capsys.readouterr().out


def test_verify_catches_one_altered_step(tmp_path, capsys):
    series(store=tmp_path, every=5)
    (path,) = tmp_path.glob("Hunting/_series/*.parquet")
    runs = pq.read_table(path)
    prey = runs["prey"].to_pylist()
    prey[4][2] += 1e-6
    place = runs.column_names.index("prey")
    pq.write_table(runs.set_column(place, "prey", pa.array(prey, runs["prey"].type)), path)
    assert main(["verify", str(tmp_path)]) == 1
    assert "prey at step 10 is stored as" in capsys.readouterr().err


def test_the_picture_has_each_points_mean_and_interval():
    table = series(every=5)
    left, _ = ppsim.plot_series(table).axes
    assert [line.get_label() for line in left.lines] == ["mobility = 2", "mobility = 5"]
    last = mean(table.query("mobility == 5 and step == 20").prey)
    assert left.lines[1].get_xydata()[-1] == pytest.approx([20, last.value])
    outline = left.collections[1].get_paths()[0].vertices
    drawn = np.clip([last.low, last.high], 0, 1)  # a density can go no further
    assert np.unique(outline[outline[:, 0] == 20, 1]) == pytest.approx(drawn)
    assert ppsim.summary(table).prey_error.iloc[-1] == pytest.approx(last.high - last.value)


def test_logarithmic_axes_leave_out_zero():
    (ax,) = ppsim.plot_series(series(), "prey", log="xy", labels={"prey": "$x$"}).axes
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_ylabel()) == ("log", "log", "$x$")
    assert ax.lines[0].get_xdata()[0] == 1


def test_a_saved_and_joined_table_counts_each_run_once():
    table = series(every=5)
    saved = pd.read_csv(io.StringIO(pd.concat([table, series(2, every=5)]).to_csv()))
    pd.testing.assert_frame_equal(ppsim.summary(saved), ppsim.summary(table), check_dtype=False)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: ppsim.plot_series(ppsim.sweep(MODEL, steps=2)), "must be from sweep_series"),
        (lambda: ppsim.plot_curve(series()), "use plot_series"),
        (lambda: ppsim.plot_series(series(), log="z"), "log='z'"),
        (lambda: ppsim.plot_series(series(), log=True), "log=True"),
        (lambda: ppsim.plot_series(series(), labels={"pray": ""}), "Did you mean 'prey'"),
    ],
)
def test_a_wrong_picture_is_refused(draw, message):
    with pytest.raises((TypeError, ValueError), match=message):
        draw()
