"""Reading a sweep's table, also after it has been saved, read back and joined with others."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.named_arrays import is_name
from ..core.parameters import unknown_name

#: What pandas and R call a saved index.
_INDEX = re.compile(r"Unnamed: \d+(\.\d+)?|index|level_\d|\.\.\.\d+|")
_BOOKKEEPING = ("root_seed", "key", "arrays")


def is_series(table: pd.DataFrame) -> bool:
    """Tell whether a table is from `sweep_series`, with a row for each run and step."""
    return {"steps", "seed", "step"} <= set(table) and "outcome" not in table


def distinct_runs(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the runs that are repeated, and the columns that only number the rows."""
    if "seed" not in table:
        return table
    table = table.drop(columns=[name for name in table if _numbers_rows(table, name)])
    identity = ["seed", "step"] if is_series(table) else ["seed"]
    if not (suspects := table.duplicated(identity, keep=False).to_numpy()).any():
        return table
    ignored = [name for name in _BOOKKEEPING if name in table]
    if "revision" in table and table["revision"].nunique() < 2:
        ignored.append("revision")
    rows = pd.DataFrame(table[suspects]).drop(columns=ignored)
    for name in rows.select_dtypes("floating").columns.drop("seed", errors="ignore"):
        rows[name] = rows[name].astype("float32")  # a CSV file can change the last digits
    again = suspects.copy()
    again[suspects] = rows.astype(str).duplicated().to_numpy()
    return table[~again]


def _numbers_rows(table: pd.DataFrame, name: str) -> bool:
    if not pd.api.types.is_numeric_dtype(table[name]):
        return False
    # A parameter has the same value in each replicate of a point.
    is_first = name == table.columns[0] and "replicate" in table and table["replicate"].max() > 0
    counts_up = is_first and np.array_equal(table[name], np.arange(1, len(table) + 1))
    return bool(_INDEX.fullmatch(str(name)) and not _is_a_parameter(table, name)) or counts_up


def _is_a_parameter(table: pd.DataFrame, name: str) -> bool:
    """Tell a model's parameter that is called `index` from a saved index."""
    if name != "index" or "replicate" not in table:
        return False
    values = table.groupby("replicate")[name].agg(frozenset)
    return pd.api.types.is_float_dtype(table[name]) or (len(values) > 1 and values.nunique() == 1)


def varied(table: pd.DataFrame, of_series: bool = False) -> list[str]:
    """List the parameters that differ between rows, except those that only follow from another."""
    if of_series and not (isinstance(table, pd.DataFrame) and is_series(table)):
        raise TypeError("table must be from sweep_series, with its columns steps, seed and step")
    if not of_series and not (
        isinstance(table, pd.DataFrame) and {"steps", "outcome"} <= set(table)
    ):
        raise TypeError(
            "table must be a sweep's table, with its columns steps and outcome. For time series, "
            "use plot_series"
        )
    if table.empty:
        raise ValueError("the table has no runs")
    table = distinct_runs(table)
    columns = list(table)
    parameters = columns[: columns.index("steps") + 1]
    names = [name for name in parameters if table[name].nunique(dropna=False) > 1]
    if "revision" in table and table["revision"].nunique() > 1:
        names.append("revision")
    names += _appended_parameters(table, names)
    # A reading sets the switches, and a map the shape.
    maps = [name for name in names if _holds_arrays(table, name)]
    leaders = [*maps, "rules"] if "rules" in names else maps
    followers = parameters[parameters.index("rules") + 1 : -1] if "rules" in names else []
    followers += ["size", "rows", "columns"] if maps else []
    return [name for name in names if name not in followers or differs_within(table, leaders, name)]


def _appended_parameters(table: pd.DataFrame, known: list[str]) -> list[str]:
    """Find the parameters and users' labels that stand after the results.

    Joining tables puts a column there if the first table lacks it. Such a column shows by telling
    apart rows that would otherwise be the same replicate of the same point.
    """
    last, run = (
        ("step", ["replicate", "step"]) if is_series(table) else ("_last_seen", ["replicate"])
    )
    ends = [
        place
        for place, name in enumerate(table)
        if name == last or str(name).endswith("_last_seen")
    ]
    if not ends or "replicate" not in table:
        return []
    found: list[str] = []
    for name in table.columns[ends[-1] + 1 :].drop([*_BOOKKEEPING, "revision"], errors="ignore"):
        is_result = table[name].notna().all() and table[name].dtype.kind in "fb"
        if is_result or not differs_within(table, [*known, *run, *found], name):
            continue
        replicates = table.groupby([*known, name], dropna=False)["replicate"]
        if (replicates.nunique() == replicates.max() + 1).all():  # each point has 0, 1, 2…
            found.append(name)
    return found


def differs_within(table: pd.DataFrame, groups: list[str], name: str) -> bool:
    return bool(table.groupby(groups, dropna=False)[name].nunique(dropna=False).max() > 1)


def _holds_arrays(table: pd.DataFrame, name: str) -> bool:
    by_name = (
        "arrays" in table
        and table["arrays"].astype(str).str.contains(f'"{name}"', regex=False).any()
    )
    return by_name or any(map(is_name, table[name].unique()))


def species_of(table: pd.DataFrame) -> list[str]:
    """Name a table's species: the columns that have a `_last_seen`.

    In a model with species of its own, prey and predators are left out if they were never there.
    """
    if is_series(table):
        return _species_of_series(table)
    names = [
        str(name).removesuffix("_last_seen") for name in table if str(name).endswith("_last_seen")
    ]
    names = [name for name in names if name in table]
    if set(names) <= {"prey", "predators"}:
        return ["prey", "predators"]
    return [
        name
        for name in names
        if name not in ("prey", "predators") or (table[f"{name}_last_seen"] >= 0).any()
    ]


def _species_of_series(table: pd.DataFrame) -> list[str]:
    """Name the species that are ever present in a table of series.

    A table that was saved does not say which columns are species, so this has to guess.
    """
    columns = list(table)
    kept = [x for x in columns[columns.index("step") + 1 :] if table[x].dtype.kind == "f"]
    known = ["prey", "predators", *table.attrs.get("species", [])]
    species = [name for name in kept if name in known or f"initial_{name}" in table]
    return [name for name in species if table[name].any()] or species or kept


def outcomes_of(table: pd.DataFrame) -> list[str]:
    """List the outcomes that happened in a table, from coexistence to empty."""
    usual = ["coexistence", "predators_only", "prey_only"]
    happened = sorted(table["outcome"].dropna().unique(), key=lambda name: (name == "empty", name))
    return [name for name in dict.fromkeys([*usual, *happened]) if name in happened]


def check_columns(table: pd.DataFrame, columns: str | Sequence[str] | None) -> list[str]:
    """Check that the table has these columns, and list them. None stands for its species."""
    if columns is None:
        return species_of(table)
    names = [columns] if isinstance(columns, str) else list(columns)
    for name in names:
        if name not in table:
            raise ValueError(unknown_name(name, table.columns, "the table", "column"))
    return names
