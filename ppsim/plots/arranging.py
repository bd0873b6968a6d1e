"""Which parameters of a table go on the axes, and which get a curve or a panel each."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..analysis.tables import check_columns, differs_within, distinct_runs, varied
from ..core.named_arrays import is_digest

MAX_PARTS = 12
#: A user's own words for columns.
Labels = Mapping[str, str]


class Arranged(NamedTuple):
    #: Each run once.
    table: pd.DataFrame
    #: The parameters for the axes.
    keys: list[str]
    #: The rows at each setting of the other parameters, under its title.
    parts: dict[str, pd.DataFrame]
    #: Those other parameters.
    others: list[str]


def arrange(
    table: pd.DataFrame,
    given: Sequence[str | None],
    by: str | None = None,
    labels: Labels | None = None,
    of_series: bool = False,
) -> Arranged:
    """Choose the parameters for the axes, and split the table by the settings of the others.

    An axis that is `given` as None takes the parameter with the most values.
    """
    others = [name for name in varied(table, of_series) if name not in (*given, by)]
    check_columns(table, [name for name in (*given, by, *(labels or {})) if name])
    table = distinct_runs(table)
    for name in filter(None, [*others, *given, by]):
        if table[name].isna().any():  # no axis has a place for these, and pandas would drop them
            texts = ["not set" if pd.isna(value) else text(value) for value in table[name]]
            table = table.assign(**{name: texts})
    others.sort(
        key=lambda name: (pd.api.types.is_numeric_dtype(table[name]), table[name].nunique())
    )
    if given.count(None) > len(others):
        raise ValueError(f"this picture needs a sweep that varies {len(given)} parameter(s)")
    keys, named = [name or others.pop() for name in given], [by] if by else []
    # A parameter that changes in step with the axes needs no curve of its own.
    others = named + [name for name in others if differs_within(table, keys + named, name)]
    keeps_order = bool(by) and not pd.api.types.is_numeric_dtype(table[named[0]])
    groups: Any = table.groupby(others, sort=not keeps_order) if others else [((), table)]
    if len(groups) > MAX_PARTS and others != named:
        raise ValueError(
            f"{', '.join(others)} take {len(groups)} settings, and a picture holds {MAX_PARTS}: "
            "choose some first, as in table.query(…)"
        )
    parts = {}
    for values, part in groups:
        settings = [
            (words(name, labels), value) for name, value in zip(others, values, strict=True)
        ]
        title = ", ".join(f"{name} = {text(x)}" if name else text(x) for name, x in settings)
        if title in parts:  # values that differ only beyond the fourth digit
            title = ", ".join(f"{name} = {x}" for name, x in settings)
        parts[title] = part
    return Arranged(table, keys, parts, others)


def words(name: str, labels: Labels | None = None) -> str:
    return (labels or {}).get(name, name.replace("_", " ").replace("$", r"\$"))


def text(value: Any) -> str:
    if is_digest(value):
        return str(value)[:10]
    return f"{value:.4g}" if isinstance(value, float) else str(value).replace("$", r"\$")
