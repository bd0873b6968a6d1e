"""A sweep's table in short: what was varied, and what came of it."""

from collections.abc import Sequence

import pandas as pd

from .estimates import estimates_by, means_by
from .tables import check_columns, distinct_runs, is_series, outcomes_of, varied


class Summary(pd.DataFrame):
    """A DataFrame that wraps in a narrow terminal, where pandas would hide its middle columns."""

    @property
    def _constructor(self) -> type["Summary"]:
        return Summary

    def __repr__(self) -> str:
        with pd.option_context("display.max_columns", None):
            return super().__repr__()


def summary(table: pd.DataFrame, columns: str | Sequence[str] | None = None) -> pd.DataFrame:
    """A row for each point: the varied parameters, the shares of the outcomes, and the means.

    `columns` defaults to the model's species. `<column>_error` is half the width of the mean's 95%
    interval. Each run counts once, whatever its outcome. A table from `sweep_series` gives a row
    for each point and step.
    """
    of_series = isinstance(table, pd.DataFrame) and is_series(table)
    keys = varied(table, of_series)
    if of_series:
        keys.append("step")
    table, by = distinct_runs(table), keys or ["steps"]
    groups = table.groupby(by, dropna=False)
    points = groups.size().rename("runs").reset_index()
    for name in [] if of_series else outcomes_of(table):
        points[name] = groups["outcome"].agg(lambda each, x=name: (each == x).mean()).to_numpy()
    for column in check_columns(table, columns):
        found = (means_by if of_series else estimates_by)(table, by, column)
        points[column], points[f"{column}_error"] = found["value"], found["high"] - found["value"]
    return Summary(points.drop(columns=[] if keys else by).replace(float("inf"), float("nan")))
