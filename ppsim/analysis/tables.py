"""Reading a sweep's table, also after it has been saved, read back and joined with others.

Parameters are told from results by their names. A column that no model declares, such as a user's
own, is judged by its place: a sweep writes its parameters before the column `steps`, and its
results after it. If the rest of the table casts doubt on that, the table is refused.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ..core.declarations import spread_columns
from ..core.named_arrays import is_name
from ..core.parameters import unknown_name
from .declared_columns import declared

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
    parameters = _parameters(table)
    names = [name for name in parameters if _varies(table, name)]
    if "revision" in table and "revision" not in names and table["revision"].nunique() > 1:
        names.append("revision")
    _check_order(table, names)
    _check_leading_columns(table, names)
    names += _appended_parameters(table, names)
    # A reading sets the switches, which a model lists after it. A map sets the shape.
    maps = [name for name in names if _holds_arrays(table, name)]
    leaders = [*maps, "rules"] if "rules" in names else maps
    listed = [name for name in _first_order(table) if name in parameters and name != "steps"]
    followers = (
        listed[listed.index("rules") + 1 :] if "rules" in names and "rules" in listed else []
    )
    followers += ["size", "rows", "columns"] if maps else []
    return [name for name in names if name not in followers or differs_within(table, leaders, name)]


def _first_order(table: pd.DataFrame) -> list[str]:
    """List a table's columns in their declared order, followed by the others."""
    parameters, results = declared(table)
    return list(dict.fromkeys([*parameters, *results, *table]))


def _around_steps(columns: Iterable[str]) -> tuple[list[str], list[str]]:
    """Split names into those before `steps`, and those after it."""
    names = list(columns)
    place = names.index("steps") if "steps" in names else 0
    return names[:place], names[place + 1 :]


def _known_results(table: pd.DataFrame) -> set[str]:
    """Name the columns that cannot be parameters, wherever they stand."""
    species = ["prey", "predators", *_last_seen(table)]
    names = {"seed", "outcome", *_run_labels(table), *species, *spread_columns(species)}
    return names | {*_BOOKKEEPING, *declared(table).results}


def _run_labels(table: pd.DataFrame) -> list[str]:
    """Name the columns that tell apart the rows of one point."""
    names = ["replicate", "step"] if is_series(table) else ["replicate"]
    return [name for name in names if name in table]


def _unknown(table: pd.DataFrame) -> list[str]:
    """List the columns of which only their place says whether they are parameters."""
    known = {"steps", "revision", *declared(table).parameters, *_known_results(table)}
    return [name for name in table if name not in known]


def _parameters(table: pd.DataFrame) -> list[str]:
    """List the declared parameters, the unknown columns before `steps`, and `steps` itself."""
    leading = set(_around_steps(table)[0]) - _known_results(table)
    names = {*declared(table).parameters, *leading}
    return [name for name in table if name in names] + ["steps"]


def _check_order(table: pd.DataFrame, names: list[str]) -> None:
    """Refuse to go by a column's place, if the columns that we know are not in a sweep's order."""
    before, after = _around_steps(table)
    results = _known_results(table) - {"step", *_BOOKKEEPING}
    moved = [name for name in before if name in results and _varies(table, name)]
    first = ["replicate", "seed", "step" if is_series(table) else "outcome"]
    first = [name for name in first if name in after]
    if moved:
        doubtful, reason = _unknown(table), f"{moved[0]!r} before steps"
    elif after[: len(first)] != first and not _has_replicates(table, names):
        doubtful = [name for name in _unknown(table) if name in after]
        reason = f"steps not followed by {', '.join(first)}"
    else:
        return
    for name in doubtful:
        if _varies(table, name):
            raise _unclear(name, f"the columns are out of order, with {reason}")


def _has_replicates(table: pd.DataFrame, names: list[str]) -> bool:
    """Tell whether the runs' numbers confirm that these columns hold no result."""
    is_numbered = "replicate" in table and _varies(table, "replicate")
    return is_numbered and _makes_whole_points(table, ["steps", *names])


def _check_leading_columns(table: pd.DataFrame, names: list[str]) -> None:
    """Refuse a table in which a result is among `names`, its varied parameters."""
    unknown, run = _unknown(table), _run_labels(table)
    # A result is not needed to tell the runs apart, and yet it differs within a point. Those with
    # the most values are set aside first, so that one result cannot hide another.
    needed = list(names)
    doubtful = [name for name in names if name in unknown]
    for name in sorted(doubtful, key=lambda name: table[name].nunique(), reverse=True):
        needed.remove(name)
        if differs_within(table, ["steps", *needed, *run], name):
            needed.append(name)
        elif differs_within(table, ["steps", *needed], name):
            raise _unclear(name, "it stands before steps, but differs between a point's replicates")


def _appended_parameters(table: pd.DataFrame, names: list[str]) -> list[str]:
    """Find the parameters and users' labels that stand after the results.

    Joining tables puts a column there if the first table lacks it. Such a column shows by telling
    apart rows that would otherwise be the same replicate of the same point. So does any result, if
    sweeps with different seeds were joined, but a result does not divide them into whole points.
    """
    point, run = list(dict.fromkeys([*names, "steps"])), _run_labels(table)
    after = _around_steps(table)[1]
    doubtful = [name for name in _unknown(table) if name in after]
    if not doubtful or not table.duplicated([*point, *run]).any():
        return []
    if is_series(table):
        doubtful = _constant_in_time(table, doubtful)
    found: list[str] = []
    for name in doubtful:
        if not differs_within(table, [*point, *run, *found], name):
            continue
        if not _makes_whole_points(table, [*point, name]):
            continue
        is_last = not _last_seen(after[after.index(name) :])
        may_be_result = table[name].dtype.kind in "fb" and table[name].notna().all()
        if "replicate" in table and is_last and not may_be_result:
            found.append(name)
        elif _is_replicated(table, point, name):
            raise _unclear(name, "it stands after steps, but divides the runs as a parameter would")
    return found


def _constant_in_time(table: pd.DataFrame, names: list[str]) -> list[str]:
    """Keep those columns of a series that stay the same in each run, as a parameter does."""
    runs_of_a_seed = table.groupby(["seed", "step"]).size().max()  # joined tables can share seeds
    for _, rows in table[names].groupby(table["seed"].to_numpy()):
        names = [name for name in names if rows[name].nunique(dropna=False) <= runs_of_a_seed]
        if not names:
            break
    return names


def _is_replicated(table: pd.DataFrame, point: list[str], name: str) -> bool:
    """Tell whether each value of a column comes up in several runs of its point."""
    groups = table.groupby([*point, name], dropna=False, observed=True)
    runs = groups["seed"].nunique() if "seed" in table else groups.size()
    # A result that is true or false repeats too, but seldom equally often.
    return runs.min() > 1 and (table[name].dtype.kind != "b" or runs.nunique() == 1)


def _makes_whole_points(table: pd.DataFrame, keys: list[str]) -> bool:
    """Tell whether each group has the replicates 0, 1, 2…, or else as many rows as the others."""
    groups = table.groupby(keys, dropna=False, observed=True)
    if "replicate" not in table:
        return groups.size().nunique() == 1
    return bool((groups["replicate"].nunique() == groups["replicate"].max() + 1).all())


def _unclear(name: str, reason: str) -> ValueError:
    return ValueError(
        f"cannot tell whether the column {name!r} is a parameter or a result: {reason}. Put the "
        "parameters before the column steps and the results after it, or leave this column out. If "
        "it is from a model of your own, defining that model's class settles it too"
    )


def _varies(table: pd.DataFrame, name: str) -> bool:
    return table[name].nunique(dropna=False) > 1


def differs_within(table: pd.DataFrame, groups: list[str], name: str) -> bool:
    values = table.groupby(groups, dropna=False, observed=True)[name]
    return bool(values.nunique(dropna=False).max() > 1)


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
    names = [name for name in _last_seen(_first_order(table)) if name in table]
    if set(names) <= {"prey", "predators"}:
        return ["prey", "predators"]
    return [
        name
        for name in names
        if name not in ("prey", "predators") or (table[f"{name}_last_seen"] >= 0).any()
    ]


def _last_seen(columns: Iterable[str]) -> list[str]:
    """Name the species that have a `_last_seen` among these columns."""
    names = [name for name in map(str, columns) if name.endswith("_last_seen")]
    return [name.removesuffix("_last_seen") for name in names]


def _species_of_series(table: pd.DataFrame) -> list[str]:
    """Name the species that are ever present in a table of series.

    A table that was saved does not say which columns are species, so this has to guess.
    """
    parameters = _parameters(table)
    kept = [x for x in _first_order(table) if x not in parameters and table[x].dtype.kind == "f"]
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
