"""The whole run behind a row, or an error if it would not be the run that the row describes."""

import json
import math
import os
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.model import Model
from ..core.named_arrays import is_name, named
from .simulation import Run, check_model, newer_columns, simulate
from .store_reader import load_array


def replay(model: Model, row: Any, store: str | os.PathLike[str] | None = None) -> Run:
    """Repeat the run behind one row of a sweep, to see its whole series and its last lattice.

    The run must have the row's results, to the digits that the row shows, or you get a ValueError.
    A seed that a spreadsheet has rounded, as in ``1.23457E+14``, is refused at once. To make a run
    that differs from the row's, use `simulate`.

    Parameters
    ----------
    model : Model
        Any model of the class that was swept. The parameters come from the row. One that the row
        lacks may have had this model's value, or its default if the row is older than the
        parameter. If those differ, both are run, and the row's results must tell which is right.
    row : Series, dict or DataFrame
        A row of a table from `sweep`, `sweep_series` or `read_store`. It may come from ``iloc``,
        ``itertuples``, ``iterrows``, ``to_dict`` or ``to_records``, or be a table of one row.
    store : str or path, optional
        The sweep's store. It is needed only if the row was read from a file and names an array,
        such as a map, which the store holds.

    Returns
    -------
    Run
        The whole run, as `simulate` gives it.

    Examples
    --------
    >>> import ppsim
    >>> model = ppsim.Hunting(size=20)
    >>> table = ppsim.sweep(model, {"mobility": [2, 15]}, steps=50, seed=1)
    >>> run = ppsim.replay(model, table.iloc[1])
    >>> run.model, run.steps
    (Hunting(size=20, mobility=15), 50)
    """
    check_model(model)
    values = _as_dict(row)
    for name in ("steps", "seed"):
        if name not in values:
            raise KeyError(f"the row has no {name}. If it is in the index, use reset_index() first")
    if _is_rounded(values["seed"]):
        raise ValueError(
            f"the row's seed {values['seed']:.5E} has only six digits left, as when a spreadsheet "
            "has saved it. Take the row from the original table or from ppsim.read_store, and "
            "import that column as text in future. If the seed is your own, use ppsim.simulate"
        )
    values = values | json.loads(values.get("arrays", "{}"))
    for name, spec in model.specs.items():
        if spec.array_of and isinstance(text := values.get(name), str):
            if is_name(text) and named(text) is None and store is not None:
                values[name] = load_array(Path(store).expanduser() / type(model).__name__, text)
            elif spec.kind is float and not is_name(text):  # beside names, a CSV's numbers are text
                values[name] = float(text)
    given = {name: values[name] for name in model.specs if name in values}
    if getattr(model, "columns", 0) is None and given.get("columns") == given.get("size"):
        given["columns"] = None  # they only followed the size
    lacking = [name for name in model.specs if name not in values]
    points = dict.fromkeys([type(model)(**given), model.replace(**given)])
    runs = [simulate(point, values["steps"], values["seed"]) for point in points]
    matching = [run for run in runs if not _difference(run, values)]
    if not matching:
        problem = (
            f"the replay is another run than the row's: {_difference(runs[-1], values)}. If a "
            "spreadsheet has rounded the row, take it from the original table or from "
            "ppsim.read_store. If the rules have changed since, give the model as it was then"
        )
        if lacking:
            problem += f". If the run had other values of {', '.join(lacking)}, add them to the row"
        raise ValueError(problem)
    first, last = matching[0], matching[-1]
    if not (first.series.equals(last.series) and np.array_equal(first.snapshot, last.snapshot)):
        names = ", ".join(name for name in lacking if name in model.changes)
        raise ValueError(
            f"the row has no {names}, and its results do not tell whether it is a run of "
            f"{first.model} or of {last.model}. Add {names} to the row"
        )
    return first


def _is_rounded(seed: Any) -> bool:
    """Whether a seed is as a spreadsheet saves one of twelve digits or more: with only six.

    Of the seeds that ppsim draws or derives, about one in 400 million looks so by chance.
    """
    return isinstance(seed, Real) and float(seed) >= 1e11 and float(f"{seed:.5E}") == seed


def _difference(run: Run, row: dict[str, Any]) -> str:
    """Describe the first result in which a run differs from a row, or give an empty text."""
    results = _results(run, row)
    if "prey_last_seen" in row and not set(newer_columns(run.model)) <= set(row):
        results.pop("outcome", None)  # it was named without the model's own species
    for name, found in results.items():
        if name in row and not _agree(row[name], found):
            return f"its {name} is {found}, and the row has {row[name]}"
    return ""


def _as_dict(row: Any) -> dict[str, Any]:
    """Turn any form of row into a dict, without the empty cells that joined tables have."""
    if isinstance(row, pd.DataFrame):
        if len(row) != 1:
            raise ValueError(f"replay takes one row, and this table has {len(row)}")
        (row,) = row.reset_index(drop=row.index.name in row).to_dict("records")
    elif hasattr(row, "_asdict"):  # from itertuples
        row = row._asdict()
    elif isinstance(row, np.void) and row.dtype.names:  # from to_records
        row = {name: row[name] for name in row.dtype.names}
    elif isinstance(row, tuple) and len(row) == 2 and isinstance(row[1], pd.Series):
        row = row[1]  # from iterrows
    if not (isinstance(row, Mapping) or hasattr(row, "keys")):
        raise TypeError(f"row={row!r} must be a row of a sweep's table, such as table.iloc[0]")
    return {name: value for name, value in dict(row).items() if pd.isna(value) is not True}


def _results(run: Run, row: dict[str, Any]) -> dict[str, Any]:
    """What the row should hold: one step of a series, or else a sweep's summary."""
    is_summary = "outcome" in row or "step" in (*run.model.specs, *run.model.observables)
    if not is_summary and row.get("step") in run.series.index:
        return {**run.series.loc[row["step"]]}
    results = {**run.second_half.mean(), "outcome": run.outcome}
    for species in run.model._tracked():
        alive = run.series.index[run.series[species] > run.model.extinction_level]
        results[f"{species}_last_seen"] = alive[-1] if len(alive) else -1
    return results


def _agree(stated: Any, found: Any) -> bool:
    """Whether two values agree, to the digits that the row shows if it has two decimals or more."""
    if isinstance(stated, str) and isinstance(found, str):
        return stated == found
    if not isinstance(stated, Real) or not math.isfinite(stated):
        return str(stated) == str(found)
    last_digit = 10.0 ** min(-2, int(Decimal(repr(float(stated))).as_tuple().exponent))
    # Six digits survive float32 and "%g".
    return math.isclose(stated, found, rel_tol=5e-6, abs_tol=0.51 * last_digit + 1e-12)
