"""An oblong lattice without a map."""

import numpy as np
import pyarrow.parquet as pq
import pytest

import ppsim
from ppsim.analysis.estimates import mean
from ppsim.explorer.session import Session


class Strip(ppsim.RuleModel):
    size = 5
    tallies = ["width"]
    compiled = False

    def rule(m, world):
        world.tally("width", m.columns if m.columns == world.columns else -1)


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (Strip(), (5, 5)),
        (Strip().replace(size=7), (7, 7)),
        (Strip(size=23, columns=80), (23, 80)),
        (Strip(columns=5).replace(size=7), (7, 5)),
        (Strip(columns=5).with_rule(Strip.rule, False, size=7), (7, 5)),
        (Strip(layout=np.zeros((4, 9))), (4, 9)),
        (Strip(columns=6).replace(layout=np.zeros((4, 9))).replace(layout="open"), (4, 9)),
        (Strip(columns=6).replace(columns=None), (5, 5)),
    ],
)
def test_the_shape_is_that_of_the_lattice_the_rule_and_the_table(model, shape):
    row = ppsim.sweep(model, steps=1, seed=1).iloc[0]
    assert model.shape == ppsim.replay(model, row).snapshot.shape == shape
    assert (row["size"], row["columns"], row["width"]) == (*shape, shape[1])


@pytest.mark.parametrize("model", [Strip(), Strip(columns=5)], ids=repr)
def test_a_replayed_model_changes_size_as_the_original_does(model):
    again = ppsim.replay(model, ppsim.sweep(model, steps=1, seed=1).iloc[0]).model
    assert again.replace(size=9).shape == model.replace(size=9).shape
    assert ("columns=5" in repr(again)) == (model.columns == 5)


def test_a_map_sets_the_shape_itself():
    with pytest.raises(ValueError, match="but columns=8"):
        Strip(columns=8, layout=np.zeros((5, 9)))
    with pytest.raises(ValueError, match="columns=2 is out of range"):
        Strip(columns=2)

    class Wide(Strip):
        columns = 8

    assert Wide().shape == (5, 8) and Wide(layout=np.zeros((4, 9))).shape == (4, 9)


def test_columns_that_only_follow_change_no_seed_and_are_no_second_axis():
    table = ppsim.sweep(Strip(), {"size": [4, 6]}, 2, steps=1, seed=1)
    assert list(ppsim.summary(table))[:2] == ["size", "runs"]
    given = ppsim.sweep(Strip(size=4), {"columns": [4, 6]}, 2, steps=1, seed=1)
    assert given.seed[:2].equals(table.seed[:2]) and given.seed.is_unique
    both = ppsim.sweep(Strip(), {"size": [4, 6], "columns": [4, 6]}, 2, steps=1, seed=1)
    assert list(ppsim.summary(both))[:3] == ["size", "columns", "runs"]


def test_a_number_for_a_field_may_stand_beside_an_oblong_map():
    def grow(m, world):
        world.height[0] += 1

    model = ppsim.RuleModel(size=4, columns=9).with_rule(grow, False, height=ppsim.field(0.0))
    starts = {"even": 1.0, "map": np.zeros((4, 9))}
    table = ppsim.sweep(model, {"height": starts}, steps=1, seed=1)
    assert table.mean_height.tolist() == [37 / 36, 1 / 36]


def test_a_source_fixes_the_columns_and_replaces_the_size():
    for paper, width in [(Strip(), 5), (Strip(columns=8), 8)]:
        source = ppsim.Source(paper, "A strip", "invented")

        @source.claim("W", "It has its width")
        def is_wide(evidence, width=width):
            found = mean(evidence.sweep({}, 2, 1)["width"])
            return found, found.near(width, 0)

        assert ppsim.judge(Strip(size=9), source=source).table.verdict.tolist() == ["reproduced"]
        with pytest.raises(ValueError, match="changes columns"):
            ppsim.judge(Strip(columns=7), source=source)


def test_the_live_view_changes_them_at_a_reset():
    session = Session(Strip(), seed=1)
    session.change({"size": 6})
    session.reset(1)
    assert session.simulation.snapshot().shape == (6, 6)
    session.change({"columns": 9})
    assert session.waiting == ["columns"] and session.simulation.model.shape == (6, 6)
    session.reset(1)
    assert session.simulation.snapshot().shape == (6, 9) and "columns=9" in session.snippet


def test_stored_runs_that_are_older_than_the_parameter_are_summarised_with_new_ones(tmp_path):
    ppsim.sweep(Strip(), {"size": [4, 6]}, 2, steps=1, seed=1, store=tmp_path)
    (file,) = tmp_path.glob("Strip/*.parquet")
    pq.write_table(pq.read_table(file).drop_columns("columns"), file)
    ppsim.sweep(Strip(), {"size": [4, 6, 8]}, 2, steps=1, seed=2, store=tmp_path)
    short = ppsim.summary(ppsim.read_store(tmp_path, Strip), by="size")
    assert short[["size", "runs"]].to_numpy().tolist() == [[4, 4], [6, 4], [8, 2]]
