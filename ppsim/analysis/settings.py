"""Which rows of a table are replicates of one setting, and so may be averaged.

A setting is a combination of the parameters and the user's labels. Within a setting no seed comes
twice, and nor does a replicate number, unless the user has listed the whole setting as `by`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from pandas.api.types import infer_dtype

from ..core.named_arrays import is_name
from .declared_columns import declared
from .tables import check_columns, check_table, differs_within, distinct_runs, is_series

#: A user's names for the columns that tell settings apart.
By = str | Sequence[str] | None


class Settings(NamedTuple):
    #: Each run once.
    table: pd.DataFrame
    #: The columns that tell its settings apart.
    names: list[str]
    #: Those that `by` singles out, which are none if it lists the whole setting.
    named: list[str]


def settings_of(
    table: pd.DataFrame, by: By = None, axes: Sequence[str | None] = (), of_series: bool = False
) -> Settings:
    """Find the columns that tell settings apart, and refuse rows that cannot be replicates.

    A figure's `axes` tell settings apart as `by` does.
    """
    check_table(table, of_series)
    table, named = distinct_runs(table), [] if by is None else check_columns(table, by)
    if of_series:  # its steps are always kept apart
        named = [name for name in named if name != "step"]
    names = _varied(table, check_columns(table, [*filter(None, axes), *named]))
    check_seeds(table, [*names, "step"] if of_series else names)
    if by is not None and set(names) <= set(named):
        return Settings(table, names, [])
    if _repeats_a_replicate(table, names):
        raise ValueError(
            "these rows may not be replicates of one setting: a replicate number comes twice, or "
            "that column is missing, as when columns were dropped or sweeps were joined. Keep "
            "replicate and every varied parameter. If a column of your own tells the sweeps apart, "
            'name it, as in by="label". To pool runs that differ only in their seeds, list the '
            f"whole setting: by={names}"
        )
    return Settings(table, names, [name for name in named if name not in axes])


def check_seeds(table: pd.DataFrame, groups: list[str], has_by: bool = True) -> None:
    """Refuse a sweep's table if two of its distinct rows in one group have the same seed."""
    # A spreadsheet can round the seeds of two replicates to one number.
    run = ["seed", "replicate"] if "replicate" in table else ["seed"]
    if {"steps", "seed"} <= set(table) and _largest_group(table, [*groups, *run]) > 1:
        other_mend = ', or label them and name that column, as in by="label"' if has_by else ""
        raise ValueError(
            "these rows cannot be replicates of one setting: a seed comes twice with other values, "
            "as when sweeps from before and after an edit to a rule were joined, or a run is there "
            f"at several steps. Keep the rows of one setting{other_mend}"
        )


def _repeats_a_replicate(table: pd.DataFrame, names: list[str]) -> bool:
    """Tell whether two rows that agree in these columns have the same replicate number."""
    groups = [*names, "step" if is_series(table) else "steps"]
    if "replicate" not in table:  # a sweep's table remembers how many numbers there were
        return _largest_group(table, groups) > table.attrs.get("replicates", 1)
    twins = table[table.duplicated([*groups, "replicate"], keep=False)]
    # A store's key stands for the whole setting, so its runs may come from several root seeds.
    if len(twins) and "key" in twins and twins["key"].notna().all():
        return differs_within(twins, [*groups, "replicate"], "key")
    return len(twins) > 0


def _largest_group(table: pd.DataFrame, names: list[str]) -> int:
    return table.groupby(names, dropna=False, observed=True).size().to_numpy().max(initial=0)


def _varied(table: pd.DataFrame, given: list[str]) -> list[str]:
    """List the parameters and labels that differ between rows, and the columns that are given."""
    model = declared(table)
    leading = table.columns[: list(table).index("steps")]
    parameters = [*(name for name in leading if name in model.others), *model.parameters]
    names = [name for name in table if name in parameters and table[name].nunique(dropna=False) > 1]
    names += [name for name in ("steps", "revision") if name in table and table[name].nunique() > 1]
    labels = [name for name in names if name in model.others and name not in given]
    _check_labels(table, labels, [name for name in [*names, *given] if name not in labels])
    names = list(dict.fromkeys([*_without_followers(table, names, parameters), *given]))
    texts = [x for x in model.others if infer_dtype(table[x]) in ("string", "categorical")]
    if texts and _repeats_a_replicate(table, names):
        names += [name for name in texts if not _repeats_a_replicate(table, [*names, name])]
    return names


def _check_labels(table: pd.DataFrame, labels: list[str], parameters: list[str]) -> None:
    """Refuse a column before `steps` that would divide the replicates of a setting."""
    if labels and not _repeats_a_replicate(table, parameters):
        for name in labels:
            if differs_within(table, [*parameters, "steps"], name):
                raise ValueError(
                    f"the column {name!r} stands before steps, as a parameter does, but differs "
                    "between a setting's replicates. If it is a result, move it after steps. If it "
                    f"does tell settings apart, say so with by={name!r}"
                )


def _without_followers(table: pd.DataFrame, names: list[str], parameters: list[str]) -> list[str]:
    """Leave out the switches that only follow a reading, and the sizes that only follow a map."""
    if "columns" in names and "size" in table:  # older runs have no value there
        is_square = table["columns"].eq(table["size"]) | table["columns"].isna()
        names = [name for name in names if name != "columns" or not is_square.all()]
    leaders = [name for name in names if _holds_arrays(table, name)]
    followers = ["size", "rows", "columns"] if leaders else []
    if "rules" in names:  # a model lists its switches after it
        leaders.append("rules")
        followers += parameters[parameters.index("rules") + 1 :]
    return [name for name in names if name not in followers or differs_within(table, leaders, name)]


def _holds_arrays(table: pd.DataFrame, name: str) -> bool:
    by_name = (
        "arrays" in table
        and table["arrays"].astype(str).str.contains(f'"{name}"', regex=False).any()
    )
    return by_name or any(map(is_name, table[name].unique()))
