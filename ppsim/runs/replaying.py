"""The whole run behind a row, and a warning if it is not the run that the row describes."""

import json
import math
import os
import warnings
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


class ReplayWarning(UserWarning):
    """The warning that `replay` made another run than the one that its row describes.

    The usual cause is a spreadsheet, which saves a seed as ``1.23457E+14``. Import that column as
    text. The model's rules may also have changed since the row was made.
    """


def replay(model: Model, row: Any, store: str | os.PathLike[str] | None = None) -> Run:
    """Repeat the run behind one row of a sweep, to see its whole series and its last lattice.

    If the run's results are not the row's, to the digits that the row shows, you get a
    `ReplayWarning`. The usual cause is a spreadsheet, which saves a seed as ``1.23457E+14``. Import
    that column as text.

    Parameters
    ----------
    model : Model
        Any model of the class that was swept. The parameters come from the row. One that the row
        lacks takes its default, and not this model's value, since the row may be older than the
        parameter.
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
    values = values | json.loads(values.get("arrays", "{}"))
    for name, spec in model.specs.items():
        if spec.array_of and isinstance(text := values.get(name), str):
            if is_name(text) and named(text) is None and store is not None:
                values[name] = load_array(Path(store).expanduser() / type(model).__name__, text)
            elif spec.kind is float and not is_name(text):  # beside names, a CSV's numbers are text
                values[name] = float(text)
    point = type(model)(**{name: values[name] for name in model.specs if name in values})
    run = simulate(point, values["steps"], values["seed"])
    lacking = [name for name in model.specs if name not in values]
    results = {name: found for name, found in _results(run, values).items() if name in values}
    if "prey_last_seen" in values and not set(newer_columns(point)) <= set(values):
        results.pop("outcome", None)  # it was named without the model's own species
    wrong = [name for name, found in results.items() if not _agree(values[name], found)]
    if wrong:
        causes = ["a spreadsheet has rounded the seed or a parameter", "the rules have changed"]
        if lacking:
            causes.append(f"the run had other values of {', '.join(lacking)}")
        problem = (
            f"the replay is another run than the row's: its {wrong[0]} is {results[wrong[0]]}, and "
            f"the row has {values[wrong[0]]}. The seed is {run.seed}. "
            f"Perhaps {', or '.join(causes)}."
        )
        warnings.warn(problem, ReplayWarning, stacklevel=2)
    elif not results and (unused := [name for name in lacking if name in model.changes]):
        problem = (
            f"the row has no {', '.join(unused)}: the replay took the default, not the model's"
        )
        warnings.warn(problem, ReplayWarning, stacklevel=2)
    return run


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
