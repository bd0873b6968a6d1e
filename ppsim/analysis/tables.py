"""Reading a sweep's table, also after it has been saved, read back and joined with others."""

from collections.abc import Sequence

import pandas as pd

from ..core.parameters import unknown_name
from .declared_columns import declared, last_seen


def is_series(table: pd.DataFrame) -> bool:
    """Tell whether a table is from `sweep_series`, with a row for each run and step."""
    return {"steps", "seed", "step"} <= set(table) and "outcome" not in table


def check_table(table: pd.DataFrame, of_series: bool = False) -> None:
    is_table = isinstance(table, pd.DataFrame)
    if of_series and not (is_table and is_series(table)):
        raise TypeError("table must be from sweep_series, with its columns steps, seed and step")
    if not of_series and not (is_table and {"steps", "outcome"} <= set(table)):
        raise TypeError(
            "table must be a sweep's table, with its columns steps and outcome. For time series, "
            "use plot_series"
        )
    if table.empty:
        raise ValueError("the table has no runs")


def distinct_runs(table: pd.DataFrame) -> pd.DataFrame:
    """Drop each row that repeats an earlier one, with the same seed and the same results."""
    if "seed" not in table:
        return table
    identity = ["seed", "step"] if is_series(table) else ["seed"]
    if not (suspects := table.duplicated(identity, keep=False).to_numpy()).any():
        return table
    ignored = ["root_seed", "key", "arrays", *declared(table).indexes]
    if "revision" in table and table["revision"].nunique() < 2:
        ignored.append("revision")
    rows = pd.DataFrame(table[suspects]).drop(columns=ignored, errors="ignore")
    for name in rows.select_dtypes("floating").columns.drop("seed", errors="ignore"):
        rows[name] = rows[name].astype("float32")  # a CSV file can change the last digits
    again = suspects.copy()
    again[suspects] = rows.astype(str).duplicated().to_numpy()
    return table[~again]


def differs_within(table: pd.DataFrame, groups: list[str], name: str) -> bool:
    values = table.groupby(groups, dropna=False, observed=True)[name]
    return bool(values.nunique(dropna=False).max() > 1)


def species_of(table: pd.DataFrame) -> list[str]:
    """Name a table's species: the columns that have a `_last_seen`.

    In a model with species of its own, prey and predators are left out if they were never there.
    """
    if is_series(table):
        return _species_of_series(table)
    names = [name for name in last_seen(declared(table).results) if name in table]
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
    model, later = declared(table), table.columns[list(table).index("steps") :]
    results = [*model.results, *(name for name in model.others if name in later)]
    kept = [name for name in results if table[name].dtype.kind == "f"]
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
        columns = [name for name in species_of(table) if name in table] or species_of(table)
    names = [columns] if isinstance(columns, str) else list(columns)
    for name in names:
        if name not in table:
            raise ValueError(unknown_name(name, table.columns, "the table", "column"))
    return names
