"""Which parameters of a table go on the axes, and which get a curve or a panel each."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..analysis.settings import Settings
from ..analysis.tables import check_columns, differs_within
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
    settings: Settings, given: Sequence[str | None], labels: Labels | None = None
) -> Arranged:
    """Choose the parameters for the axes, and split the table by the settings of the others.

    An axis that is `given` as None takes the parameter with the most values.
    """
    table, names, named = settings
    check_columns(table, list(labels or {}))
    others = [name for name in names if name not in (*given, *named)]
    keeps_order = any(not pd.api.types.is_numeric_dtype(table[name]) for name in named)
    if any(_is_categorical(table[name]) for name in [*others, *named]):
        keeps_order = False  # categories have an order of their own
    for name in names:
        if table[name].isna().any():
            table = table.assign(**{name: _with_gaps_named(table, name)})
        elif _is_categorical(table[name]):
            table = table.assign(**{name: table[name].cat.remove_unused_categories()})
    others.sort(
        key=lambda name: (pd.api.types.is_numeric_dtype(table[name]), table[name].nunique())
    )
    if given.count(None) > len(others):
        raise ValueError(f"this picture needs a sweep that varies {len(given)} parameter(s)")
    keys = [name or others.pop() for name in given]
    # A parameter that changes in step with the axes needs no curve of its own.
    others = named + [name for name in others if differs_within(table, keys + named, name)]
    groups: Any = [((), table)]
    if others:
        groups = list(table.groupby(others, sort=not keeps_order, observed=True))
    if len(groups) > MAX_PARTS and others != named:
        raise ValueError(
            f"{', '.join(others)} take {len(groups)} settings, and a picture holds {MAX_PARTS}: "
            "choose some first, as in table.query(…)"
        )
    parts = {}
    for values, part in groups:
        pairs = [(words(name, labels), value) for name, value in zip(others, values, strict=True)]
        title = ", ".join(f"{name} = {text(x)}" if name else text(x) for name, x in pairs)
        if title in parts:  # values that differ only beyond the fourth digit
            title = ", ".join(f"{name} = {x}" for name, x in pairs)
        # Before pandas 3, grouping a part again would bring back the other parts' categories.
        kinds = {name: object for name in others if _is_categorical(table[name])}
        parts[title] = part.astype(kinds) if kinds else part
    return Arranged(table, keys, parts, others)


def levels(table: pd.DataFrame, name: str) -> list[Any]:
    """List the values that a column takes: categories in their own order, and others sorted."""
    return table.groupby(name, observed=True).size().index.tolist()


def _with_gaps_named(table: pd.DataFrame, name: str) -> pd.Series:
    """Make a column's missing values a last category. No axis has a place for NaN."""
    column, values = table[name], levels(table, name)
    texts = [text(value) for value in values]
    if len(set(texts)) < len(texts):  # values that differ only beyond the fourth digit
        texts = [str(value) for value in values]
    named = column.astype(object).map(dict(zip(values, texts, strict=True))).astype(object)
    order = pd.CategoricalDtype(list(dict.fromkeys([*texts, "not set"])))
    return named.where(column.notna(), "not set").astype(order)


def _is_categorical(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def words(name: str, labels: Labels | None = None) -> str:
    return (labels or {}).get(name, name.replace("_", " ").replace("$", r"\$"))


def text(value: Any) -> str:
    if is_digest(value):
        return str(value)[:10]
    return f"{value:.4g}" if isinstance(value, float) else str(value).replace("$", r"\$")
