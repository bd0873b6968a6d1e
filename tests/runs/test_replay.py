"""Replaying a row, in the forms that pandas and spreadsheets give it."""

import io

import numpy as np
import pandas as pd
import pytest

import ppsim

from .test_sweep import MODEL, table


def through_csv(runs, **options):
    return pd.read_csv(io.StringIO(runs.to_csv(**options)))


FORMS = {
    "iloc": lambda runs: runs.iloc[3],
    "itertuples": lambda runs: list(runs.itertuples())[3],
    "iterrows": lambda runs: list(runs.iterrows())[3],
    "to_records": lambda runs: runs.to_records()[3],
    "to_dict": lambda runs: runs.to_dict("records")[3],
    "one row": lambda runs: runs.iloc[[3]],
    "seed as index": lambda runs: runs.set_index("seed").iloc[[3]],
    "nullable types": lambda runs: runs.convert_dtypes().iloc[3],
    "numbers only": lambda runs: runs.select_dtypes("number").iloc[3],
    "rounded results": lambda runs: through_csv(runs.round(3)).iloc[3],
    "six digits": lambda runs: through_csv(runs, float_format="%.6g").iloc[3],
}


@pytest.mark.parametrize("form", FORMS)
def test_a_row_in_any_form(form):
    runs = table(replicates=1)
    run = ppsim.replay(ppsim.Hunting(), FORMS[form](runs))
    assert (run.model, run.seed) == (MODEL.replace(mobility=15), runs.seed[3])


@pytest.mark.parametrize("form", FORMS)
def test_a_row_of_a_series_is_held_to_its_own_step(form):
    series = ppsim.sweep_series(MODEL, steps=20, seed=1)
    assert ppsim.replay(MODEL, FORMS[form](series)).series.prey[3] == series.prey[3]
    with pytest.raises(ValueError, match="another run than the row's"):
        ppsim.replay(MODEL, FORMS[form](series.assign(step=series.step + 1)))


@pytest.mark.parametrize("fault", ["seed", "parameter", "column"])
def test_another_run_than_the_rows_is_refused(fault):
    row = table({"effectiveness": 2 / 3}).iloc[0].copy()
    if fault == "seed":
        row["seed"] = float(np.float32(row.seed))
    elif fault == "parameter":
        row["effectiveness"] = 0.67
    else:
        row = row.drop("effectiveness")
    with pytest.raises(ValueError, match="another run than the row's"):
        ppsim.replay(MODEL, row)


@pytest.mark.parametrize("kind", [float, int])
def test_a_seed_that_excel_has_rounded_is_refused_with_results_or_without(kind):
    row = table().iloc[0].to_dict()
    row["seed"] = kind(float(f"{row['seed']:.5E}"))
    for kept in (row, [*MODEL.specs, "steps", "seed"]):
        with pytest.raises(ValueError, match="only six digits left, as when a spreadsheet"):
            ppsim.replay(MODEL, {name: row[name] for name in kept})
    assert ppsim.replay(ppsim.Hunting(), {"steps": 1, "seed": 1_000_000}).seed == 1_000_000


def test_the_results_tell_a_dropped_column_from_a_row_that_is_older_than_its_parameter():
    model = ppsim.Hunting(size=20)
    for swept in (model, ppsim.Hunting()):
        row = ppsim.sweep(swept, steps=3, seed=1).iloc[0].drop("size")
        assert ppsim.replay(model, row).model == swept


@pytest.mark.parametrize("results", [{}, {"outcome": "coexistence"}])
def test_a_row_whose_results_do_not_tell_is_refused(results):
    with pytest.raises(ValueError, match="has no size, .* Add size to the row"):
        ppsim.replay(ppsim.Hunting(size=20), {"steps": 1, "seed": 1, **results})


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (lambda runs: runs, "this table has 4"),
        (lambda runs: runs.set_index("seed").iloc[0], "no seed"),
        (lambda runs: tuple(runs.iloc[0]), "must be a row"),
    ],
)
def test_what_is_no_row_is_refused(row, message):
    with pytest.raises((KeyError, TypeError, ValueError), match=message):
        ppsim.replay(MODEL, row(table(replicates=1)))


def test_a_stored_array_is_never_taken_for_the_default(tmp_path):
    model = ppsim.Cover(size=8, layout=np.eye(8, dtype=bool))
    ppsim.sweep(model, steps=5, store=tmp_path)
    row = pd.read_parquet(tmp_path).iloc[0]
    assert ppsim.replay(ppsim.Cover(), row).model == model
    row["arrays"] = row["arrays"][:-10] + '00000000"}'
    with pytest.raises(ValueError, match="the row from ppsim.read_store"):
        ppsim.replay(model, row)
