"""Maps and given starts: in models, and in the tables of sweeps."""

import copy
import io
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import ppsim
from ppsim import COVER, PREDATOR, PREY
from ppsim.analysis import cluster_sizes
from ppsim.core.lattice import MOORE, torus
from ppsim.models.cover import RATION

from ..helpers import MODELS, assert_chance, assert_mean, small

MAP = np.random.default_rng(0).random((12, 30)) < 0.2
with_cover = pytest.mark.parametrize("kind", [ppsim.Cover, ppsim.Refuge])


@with_cover
def test_equal_maps_are_equal_models(kind):
    one_bit = np.asarray(Image.fromarray(MAP))
    forms = [one_bit, MAP * 1.0, (MAP * 1).tolist(), pd.DataFrame(MAP), np.asfortranarray(MAP)]
    forms += [pd.DataFrame(MAP * 1).convert_dtypes(), MAP.view(np.uint8).astype(">i2")]
    models = {kind(layout=form) for form in forms} | {kind(size=30).replace(layout=MAP)}
    assert models == {kind(layout=MAP, size=12)}


@with_cover
def test_a_map_sets_the_shape_and_the_cover(kind):
    for rules in kind.readings:
        run = ppsim.simulate(kind(layout=MAP, rules=rules), 8, 1)
        assert np.array_equal(run.snapshot & COVER > 0, MAP)
        assert run.series.prey.iloc[-1] == (run.snapshot & PREY > 0).mean()
    starts = [ppsim.simulate(kind(layout=MAP), 0, seed).series.iloc[0] for seed in range(50)]
    assert np.mean([s.predators for s in starts]) == pytest.approx(0.3, abs=4 * 0.025 / 50**0.5)


@pytest.mark.parametrize("shape", [(3, 7), (8, 3), (4, 5)])
def test_a_rectangle_wraps_round_both_ways(shape):
    space, sites = torus(shape), np.arange(np.prod(shape)).reshape(shape)
    for direction, step in enumerate(MOORE):
        found = sites.ravel() + space.offsets[space.case + direction]
        assert np.array_equal(found.reshape(shape), np.roll(sites, -step, (0, 1)))


@with_cover
def test_a_map_on_its_side_is_the_same_world(kind):
    upright, turned = (ppsim.sweep(kind(layout=m), {}, 200, 6, 1).prey for m in (MAP, MAP.T))
    assert_mean(upright - turned, 0)


def test_a_compact_reserve():
    start = ppsim.simulate(ppsim.Refuge(layout="reserve"), 0, 1).snapshot
    assert cluster_sizes(start & COVER > 0).tolist() == [2000]
    assert not (start[start & COVER > 0] & PREDATOR).any()
    assert_chance(start[start & COVER == 0] & PREDATOR > 0, 0.3 / 0.8)


@pytest.mark.parametrize("kind", MODELS)
def test_a_run_starts_from_a_snapshot(kind):
    shape = {"rows": 2, "columns": 5} if kind is ppsim.Migration else {}
    earlier = ppsim.simulate(small(kind, **shape), 4, 1)
    model = kind(initial_state=earlier.snapshot)
    assert np.array_equal(ppsim.simulate(model, 0, 2).snapshot, earlier.snapshot)
    later = ppsim.simulate(model, 3, 2)
    assert later.series.iloc[0, :2].tolist() == pytest.approx(earlier.series.iloc[-1, :2].tolist())
    assert (
        np.array_equal(model.initial_state, earlier.snapshot) and kind(initial_state=None) == kind()
    )
    assert len(ppsim.sweep(kind(), {"initial_state": earlier.snapshot}, 1, 1)) == 1


def test_the_hidden_counters_are_those_of_any_start():
    both = np.full((3, 3), PREY | PREDATOR)
    hunters = ppsim.Simulation(ppsim.Hunting(initial_state=both & PREDATOR)).state.cells
    usual = ppsim.Simulation(ppsim.Hunting(size=3, initial_prey=0, initial_predators=1)).state.cells
    assert np.array_equal(hunters, usual)
    assert (ppsim.Simulation(ppsim.Cover(initial_state=both)).state.cells == 6 * RATION).all()
    assert (ppsim.Simulation(ppsim.Refuge(initial_state=both)).state.health == 5).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ppsim.Cover(size=50, layout=MAP), "leave size out"),
        (lambda: ppsim.sweep(ppsim.Cover(layout=MAP), {"size": [20]}), "leave size out"),
        (lambda: ppsim.Cover(layout=MAP * 2), "holds 2"),
        (lambda: ppsim.Cover(layout=np.where(MAP, 1, np.nan)), "holds nan"),
        (lambda: ppsim.Cover(layout=np.ma.masked_array(MAP, MAP)), "holds nan"),
        (lambda: ppsim.Cover(layout=MAP[:2]), "each side must be 3"),
        (lambda: ppsim.Refuge(layout="reserve.png"), "read_landscape"),
        (lambda: ppsim.Refuge(layout=~MAP), "cannot fit"),
        (lambda: ppsim.Cover(layout=MAP, initial_state=MAP.T * 1), r"shape \(30, 12\)"),
        (lambda: ppsim.Cover(layout=MAP, initial_state=~MAP * COVER), "other cover"),
        (lambda: ppsim.Refuge(layout=MAP, initial_state=MAP * PREDATOR), "wolf in a refuge"),
        (lambda: ppsim.Hunting(initial_state=MAP * 1), "needs a square"),
        (lambda: ppsim.Martini(initial_state=np.full((3, 3), 3)), "holds 3"),
        (lambda: ppsim.Hunting(initial_state=np.eye(3, dtype=bool)), "array of numbers"),
        (lambda: ppsim.Migration(initial_state=np.ones((3, 3, 3))), r"needs \(2, rows"),
        (lambda: ppsim.Migration(initial_state=-np.ones((2, 3, 3))), "out of range"),
        (lambda: ppsim.Cover(layout="array-" + "0" * 32), "read_store, or give replay the store"),
    ],
)
def test_a_map_or_start_that_cannot_be(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))]
)
def test_a_models_arrays_stay_read_only_in_a_copy(duplicate):
    with_rule = ppsim.RuleModel().with_rule(graze, False, height=ppsim.field(1.0 * MAP))
    models = {
        "layout": ppsim.Cover(layout=MAP),
        "capacity": ppsim.Migration(capacity=np.ones((3, 3))),
        "height": with_rule,
    }
    for name, model in models.items():
        other = duplicate(model)
        with pytest.raises(ValueError, match="read-only"):
            getattr(other, name)[0, 0] = 1
        assert other == model


def graze(m, world):
    world.height[0] = 0


@pytest.mark.parametrize(
    ("model", "name", "values"),
    [
        (ppsim.Cover(size=9), "layout", ["forest", MAP, MAP.T]),
        (ppsim.Hunting(), "initial_state", [np.eye(5, dtype=int) * flag for flag in (0, 1, 2)]),
        (ppsim.Migration(), "capacity", [np.full((3, 3), 1000.0 * n) for n in (1, 2, 3)]),
    ],
)
def test_a_sweep_over_arrays_is_grouped_saved_and_replayed(model, name, values, tmp_path):
    table = ppsim.sweep(model, {name: values}, 2, 6, 1, store=tmp_path / "store")
    stored = ppsim.read_store(tmp_path / "store", type(model))
    for each in (table, stored):
        each.to_csv(tmp_path / "runs.csv")
        from_file = pd.read_parquet(io.BytesIO(each.to_parquet()))
        for form in (
            each,
            from_file,
            pd.read_csv(tmp_path / "runs.csv"),
            pickle.loads(pickle.dumps(each)),
        ):
            assert form.groupby(name).size().tolist() == [2, 2, 2]
            assert len({ppsim.replay(model, row).model for row in form.itertuples()}) == 3
    script = (
        f"import ppsim, pandas; model = ppsim.{type(model).__name__}()\n"
        "for row in pandas.read_csv('runs.csv').itertuples(): ppsim.replay(model, row, 'store')"
    )
    subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", script], cwd=tmp_path, check=True
    )


def test_an_array_in_a_table_still_acts_as_one():
    table = ppsim.sweep(ppsim.Cover(), {"layout": [MAP, ~MAP]}, steps=1)
    cell = table.layout[0]
    assert cell.array is ppsim.Cover(layout=MAP).layout and np.array_equal(cell, MAP)
    assert (cell.shape, cell.sum(), cell[0, 1]) == (MAP.shape, MAP.sum(), MAP[0, 1])
    assert (cell == MAP).all() and not (~cell & MAP).any()
    assert (
        (table.layout == cell).tolist()
        == (table.layout.to_numpy() == cell).tolist()
        == [True, False]
    )
