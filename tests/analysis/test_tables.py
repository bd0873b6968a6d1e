"""A sweep's table after what users do to it: saving, reading back, joining and grouping."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim.analysis import declared_columns, estimates

from ..helpers import MODELS, small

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


class Orchard(ppsim.Model):
    """A user's model, none of whose own names says whether it is a parameter or a result."""

    rain: float = 0.5
    pickers: int = 1
    netted: bool = False
    observables = ("prey", "predators", "apples", "wasps")

    def start(self, rng):
        return np.array([1, 1, 1, np.nan])  # no wasps are counted before the first step

    def step(self, state, rng):
        state[:] = rng.random(4) + self.rain * self.pickers + self.netted

    def observe(self, state):
        return tuple(state)


def orchard(run=ppsim.sweep, replicates=3, seed=1, **grid):
    grid = grid or {"rain": [0.25, 0.5], "pickers": [1, 2]}
    return run(Orchard(), grid, replicates, 3, seed, workers=1)


def saved(table):
    return through_csv(table, index=False)


@pytest.fixture
def no_classes(monkeypatch):
    """As when a table is read where its model's class is not defined."""
    monkeypatch.setattr(declared_columns, "_subclasses", lambda kind: [])


def assert_same_summary(table, expected, by=None):
    """The columns' order may set the order of a summary's rows and columns, but nothing else."""
    found = ppsim.summary(table, by=by)
    assert set(found) == set(expected)
    keys = list(expected)[: list(expected).index("runs")]
    found = found[list(expected)].sort_values(keys, ignore_index=True)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def shuffles(table, count=15):
    rng = np.random.default_rng(1)
    yield table.sort_index(axis=1)
    for _ in range(count):
        yield table[rng.permutation(table.columns)]


def test_a_few_columns_in_any_order_give_the_same_summary():
    table = sweep(prey_birth=[0.5, 1])
    few = table[["prey", "predators", "prey_birth", "outcome", "steps", "replicate"]]
    pd.testing.assert_frame_equal(ppsim.summary(few), ppsim.summary(table))
    assert ppsim.summary(few).runs.tolist() == [3, 3]
    assert list(ppsim.summary(few.drop(columns="predators")))[-2:] == ["prey", "prey_error"]


def test_a_parameter_of_an_unknown_model_must_stand_before_steps_or_be_named(no_classes):
    table = saved(orchard())
    moved = table[[*table.columns.drop("rain"), "rain"]]
    with pytest.raises(ValueError, match="may not be replicates of one setting"):
        ppsim.summary(moved)
    assert_same_summary(moved, ppsim.summary(table), by="rain")


@pytest.mark.parametrize("replicates", [1, 3])
@pytest.mark.parametrize("run", [ppsim.sweep, ppsim.sweep_series])
def test_the_order_of_a_sweeps_columns_does_not_matter(run, replicates):
    table = orchard(run, replicates)
    cut = ["netted", "prey_std", *(["seed"] if run is ppsim.sweep else [])]
    for each in (table, saved(table), saved(table).drop(columns=cut, errors="ignore")):
        for shuffled in shuffles(each, 5):
            assert_same_summary(shuffled, ppsim.summary(table))


@pytest.mark.parametrize("kind", MODELS)
def test_a_stored_table_of_any_model_may_be_shuffled(kind, tmp_path):
    rate = next(name for name, spec in kind.specs.items() if spec.kind is float)
    model = small(kind)
    values = [getattr(model, rate) / 2, getattr(model, rate)]
    table = ppsim.sweep(model, {rate: values}, 1, 4, 1, store=tmp_path)
    for shuffled in shuffles(saved(ppsim.read_store(tmp_path, kind)), 3):
        assert_same_summary(shuffled, ppsim.summary(table))


@pytest.mark.parametrize("name", ["step", "revision"])
def test_a_parameter_may_have_a_name_that_other_tables_use(name):
    table = orchard(rain=[0.25, 0.5]).rename(columns={"rain": name})
    assert ppsim.summary(table)[name].tolist() == [0.25, 0.5]


def test_a_name_that_is_another_models_result_can_be_a_parameter():
    table = saved(orchard(rain=[0.25, 0.5])).rename(columns={"rain": "prey_births"})
    assert "prey_births" in ppsim.Hunting.observables
    assert ppsim.summary(table.drop(columns="netted")).prey_births.tolist() == [0.25, 0.5]


@pytest.mark.parametrize("replicates", [1, 3])
@pytest.mark.parametrize("run", [ppsim.sweep, ppsim.sweep_series])
@pytest.mark.parametrize(
    "handle",
    [
        saved,
        lambda table: table.assign(ratio=table.prey / table.apples),
        lambda table: saved(table)[
            table.columns.drop(["netted", "wasps", "prey_std"], errors="ignore")
        ],
    ],
)
def test_an_unknown_models_columns_go_by_their_place(handle, run, replicates, request):
    table = handle(orchard(run, replicates))
    expected = ppsim.summary(orchard(run, replicates))
    request.getfixturevalue("no_classes")
    assert_same_summary(table, expected)


@pytest.mark.parametrize("run", [ppsim.sweep, ppsim.sweep_series])
def test_a_result_of_your_own_before_steps_is_refused(run):
    table = orchard(run)
    table = table.assign(more=table.prey * 2, high=table.prey > 1)
    with pytest.raises(ValueError, match="'high' stands before steps.* by='high'"):
        ppsim.summary(table.sort_index(axis=1))
    assert "high" in ppsim.summary(table.drop(columns="more").sort_index(axis=1), by="high")


def test_a_saved_table_may_be_filtered_and_labelled():
    table = saved(orchard(replicates=6))
    kept = table[table.apples > table.groupby(["rain", "pickers"]).apples.transform("median")]
    assert ppsim.summary(kept).runs.tolist() == [3] * 4
    both = pd.concat({"a": kept, "b": kept}, names=["farm"]).reset_index(level=0)
    assert ppsim.summary(both).farm.tolist() == ["a"] * 4 + ["b"] * 4


def test_switches_follow_their_reading_in_any_order():
    model = ppsim.Hunting(size=10)
    table = ppsim.sweep(model, {"rules": ["as_printed", "reconstructed"]}, 2, 3, 1)
    assert list(ppsim.summary(table.sort_index(axis=1)))[:2] == ["rules", "runs"]


def test_a_summary_keeps_categories_in_order_and_each_mean_in_its_row():
    table = orchard(rain=[0.1, 0.3, 0.6, 0.9], pickers=[1, 2])
    table["rain"] = pd.cut(table.rain, [0.2, 0.4, 0.5, 0.7, 1], labels=["low", "-", "mid", "high"])
    table["outcome"] = table.outcome.astype("category")
    short = ppsim.summary(table).query("pickers == 2")
    assert short.rain.tolist()[:3] == ["low", "mid", "high"] and short.rain.isna().iloc[3]
    means = table.query("pickers == 2").prey.to_numpy().reshape(4, 3).mean(axis=1)
    assert short.prey.tolist() == pytest.approx(means[[1, 2, 3, 0]])
    assert short.coexistence.tolist() == [1] * 4


def test_a_mean_that_lacks_some_runs_has_its_own_count():
    table = ppsim.sweep(ppsim.Hunting(size=10), {"effectiveness": [0.1, 1]}, 12, 4, 1)
    assert list(ppsim.summary(table, "predator_age"))[-1] == "predator_age_error"
    table.loc[3:11, "predator_age"] = np.nan
    short = ppsim.summary(table, ["predator_age", "prey"])
    assert short.runs.tolist() == [12, 12] and short.predator_age_runs.tolist() == [3, 12]
    assert short.predator_age[0] == pytest.approx(table.predator_age[:3].mean())
    assert "prey_runs" not in short
