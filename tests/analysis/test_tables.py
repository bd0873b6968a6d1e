"""A sweep's table after what users do to it: saving, reading back, joining and grouping."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim.analysis import estimates

MODEL = ppsim.LotkaVolterra(size=10)


def sweep(replicates=3, model=MODEL, seed=1, **grid):
    return ppsim.sweep(model, grid or {"predation": [0.1 + 0.2, 2]}, replicates, 8, seed)


def through_csv(table, **options):
    return pd.read_csv(io.StringIO(table.to_csv(**options)))


@pytest.mark.parametrize("replicates", [1, 3])
@pytest.mark.parametrize(
    "handle",
    [
        through_csv,
        lambda table: through_csv(through_csv(table)),
        lambda table: table.reset_index(),
        lambda table: table.convert_dtypes(),
        lambda table: pd.concat([table, table]),
        lambda table: pd.concat([table, through_csv(table)]),
        lambda table: through_csv(pd.concat([table, table[1:]])),
        lambda table: pd.concat([table, table.assign(root_seed=1, key="k", revision=1)]),
    ],
)
def test_a_table_that_has_been_handled_says_the_same(handle, replicates):
    table = sweep(replicates)
    options = {"check_dtype": False, "check_frame_type": False}
    pd.testing.assert_frame_equal(ppsim.summary(handle(table)), ppsim.summary(table), **options)
    assert ppsim.plot_curve(handle(table)).axes[0].get_xlabel() == "predation"
    assert estimates.estimates_by(handle(table), "predation", "prey").runs.sum() == len(table)


def test_other_seeds_are_more_runs_and_a_label_keeps_tables_apart():
    assert ppsim.summary(pd.concat([sweep(), sweep(seed=2)])).runs.tolist() == [6, 6]
    both = pd.concat([sweep().assign(model="a"), sweep().assign(model="b", prey=0.5)])
    assert ppsim.summary(both).model.tolist() == ["a", "b"] * 2


def test_runs_from_before_and_after_a_rate_was_renamed_all_show(tmp_path):
    def named(rate):
        body = {"__annotations__": {rate: float}, rate: 1.0, "reactions": {"prey -> empty": rate}}
        return type("Dying", (ppsim.ReactionModel,), body)

    tables = [
        ppsim.sweep(named(rate)(size=9), {rate: [0.1, 0.2]}, 3, 4, 1, store=tmp_path)
        for rate in ("death", "mortality")
    ]
    for table in (pd.concat(tables), ppsim.read_store(tmp_path, named("mortality"))):
        assert ppsim.summary(table).runs.tolist() == [3] * 4
        drawn = ppsim.plot_curve(table, "death").axes[0]
        assert sum(len(bars[0].get_ydata()) for bars in drawn.containers) == 4


@pytest.mark.parametrize("dtype", ["boolean", object, "bool[pyarrow]"])
def test_booleans_with_gaps_get_wilsons_interval(dtype):
    table = pd.DataFrame({"x": 1, "alive": pd.Series([True] * 5 + [None], dtype=dtype)})
    (row,) = estimates.estimates_by(table, "x", "alive").itertuples()
    assert (row.low, row.runs) == (estimates.proportion([True] * 5).low, 5) and row.low < 0.6


MAPS = {"reserve": np.eye(5, dtype=bool), "strip": np.tri(4, 6) > 0}
REFUGE = ppsim.Refuge(size=6, initial_predators=0.1)


@pytest.mark.parametrize("maps", [list(MAPS.values()), MAPS])
def test_a_groups_key_has_its_array(maps, tmp_path):
    table = ppsim.sweep(REFUGE, {"layout": maps}, 2, 3, 1, store=tmp_path)
    stored = ppsim.read_store(tmp_path, REFUGE)
    for each in (table, table[table.steps > 0], pickle.loads(pickle.dumps(table)), stored):
        assert {key.array.shape for key, _ in each.groupby("layout")} == {(5, 5), (4, 6)}
        assert {key[0].array.shape for key, _ in each.groupby(["layout", "size"])} == {
            (5, 5),
            (4, 6),
        }


def test_maps_go_by_their_names_and_keep_their_runs(tmp_path):
    named = MAPS | {"at random": "scattered"}
    table = ppsim.sweep(REFUGE, {"layout": named, "escape": [0, 1]}, 2, 3, 1, store=tmp_path)
    plain = ppsim.sweep(REFUGE, {"layout": list(named.values()), "escape": [0, 1]}, 2, 3, 1)
    assert table.layout.unique().tolist() == list(named) and table.prey.equals(plain.prey)
    for each in (table, through_csv(table)):
        legend = [text.get_text() for text in ppsim.plot_curve(each).legends[0].texts]
        assert legend == [f"layout = {name}" for name in sorted(named)]
        # "reserve" is also one of the model's own layouts.
        replays = [ppsim.replay(REFUGE, each.iloc[row], tmp_path).model.layout for row in (0, -1)]
        assert np.array_equal(replays[0], MAPS["reserve"]) and replays[1] == "scattered"
    table.to_parquet(tmp_path / "table.parquet")
    with pytest.raises(ValueError, match="'again' and 'strip' are the same layout"):
        ppsim.sweep(REFUGE, {"layout": MAPS | {"again": MAPS["strip"]}})
