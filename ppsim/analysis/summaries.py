"""A sweep's table in short: what was varied, and what came of it."""

from collections.abc import Sequence

import pandas as pd

from .estimates import estimates_by
from .models.arrays import is_name
from .models.parameters import unknown_name
from .simulation import OUTCOMES


class Summary(pd.DataFrame):
    """A DataFrame that wraps in a narrow terminal, where pandas would hide its middle columns."""

    @property
    def _constructor(self) -> type["Summary"]:
        return Summary

    def __repr__(self) -> str:
        with pd.option_context("display.max_columns", None):
            return super().__repr__()


def varied(table: pd.DataFrame) -> list[str]:
    """The parameters that differ between rows, without those that only follow from another."""
    if not isinstance(table, pd.DataFrame) or not {"steps", "outcome"} <= set(table):
        raise TypeError("table must be a sweep's table, with its columns steps and outcome")
    if table.empty:
        raise ValueError("the table has no runs")
    columns = list(table)
    parameters = [*columns[: columns.index("steps") + 1], *["revision"] * ("revision" in table)]
    names = [name for name in parameters if table[name].nunique(dropna=False) > 1]
    # A reading sets the switches, and a map the shape.
    leaders = [name for name in names if name == "rules" or _holds_arrays(table[name])]
    followers = parameters[parameters.index("rules") + 1 :] if "rules" in names else []
    followers += ["size", "rows", "columns"] if set(leaders) - {"rules"} else []
    return [
        name
        for name in names
        if name in leaders
        or name not in followers
        or table.groupby(leaders)[name].nunique().max() > 1
    ]


def _holds_arrays(column: pd.Series) -> bool:
    return any(map(is_name, column.unique()))


def summary(
    table: pd.DataFrame, columns: str | Sequence[str] = ("prey", "predators")
) -> pd.DataFrame:
    """A row for each point: the varied parameters, the shares of the outcomes, and the means.

    `<column>_error` is half the width of the mean's 95% interval. All runs count, whatever their
    outcome.
    """
    keys = varied(table)
    by = keys or ["steps"]
    points = table.groupby(by).size().rename("runs").reset_index()
    for outcome in OUTCOMES[::-1]:
        if (happened := table["outcome"] == outcome).any():
            points[outcome] = happened.groupby([table[key] for key in by]).mean().to_numpy()
    for column in check_columns(table, columns):
        found = estimates_by(table, by, column)
        points[column], points[f"{column}_error"] = found["value"], found["high"] - found["value"]
    return Summary(points.drop(columns=[] if keys else by).replace(float("inf"), float("nan")))


def check_columns(table: pd.DataFrame, columns: str | Sequence[str]) -> list[str]:
    names = [columns] if isinstance(columns, str) else list(columns)
    for name in names:
        if name not in table:
            raise ValueError(unknown_name(name, table.columns, "the table", "column"))
    return names
