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
    """Summarise a sweep, with one row for each combination of parameters that was run.

    Each run counts once, whatever its outcome, so a mean includes the runs that died out.

    The table may have been saved, read back and joined with others. A run that is there twice
    counts once, and a saved index is passed over. Runs that lack a parameter, as after renaming a
    rate, make rows of their own. A column of your own, of text or whole numbers, counts as a
    parameter if it tells joined tables apart.

    You may select and reorder the columns, since the model's class says which are its parameters.
    Only a column that no class declares is judged by its place: parameters stand before the column
    ``steps``, and results after it. That applies to columns that you add, and to those of your own
    model if its class is not defined. A table that is seen to break this rule is refused.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `sweep`. One from `sweep_series` gives a row for each combination and step.
    columns : str or sequence of str, optional
        The columns to average, such as ``"prey"`` or ``["prey", "prey_std"]``. By default they are
        the model's species.

    Returns
    -------
    pandas.DataFrame
        The parameters that were varied, the number of ``runs``, the share of runs with each outcome
        that happened, and each column's mean. Beside a mean, ``<column>_error`` is half the width
        of its 95% interval, or NaN for a single run. For a column of booleans, whose interval is
        lopsided, it is the distance to the upper limit. The summary of a series has no outcomes.

    Examples
    --------
    >>> import ppsim
    >>> grid = {"effectiveness": [0.1, 1.0]}
    >>> table = ppsim.sweep(ppsim.Hunting(size=20), grid, replicates=3, steps=20, seed=1, workers=1)
    >>> short = ppsim.summary(table)
    >>> short[["effectiveness", "runs"]]
       effectiveness  runs
    0            0.1     3
    1            1.0     3
    >>> list(short.columns[-4:])
    ['prey', 'prey_error', 'predators', 'predators_error']
    """
    of_series = isinstance(table, pd.DataFrame) and is_series(table)
    keys = varied(table, of_series)
    if of_series:
        keys.append("step")
    table, by = distinct_runs(table), keys or ["steps"]
    groups = table.groupby(by, dropna=False, observed=True)
    points = groups.size().rename("runs").reset_index()
    table = table.assign(**{"point number": groups.ngroup().to_numpy()})
    for name in [] if of_series else outcomes_of(table):
        points[name] = table["outcome"].isin([name]).groupby(table["point number"]).mean()
    for column in check_columns(table, columns):
        found = (means_by if of_series else estimates_by)(table, ["point number"], column)
        points[column], points[f"{column}_error"] = found["value"], found["high"] - found["value"]
    return Summary(points.drop(columns=[] if keys else by).replace(float("inf"), float("nan")))
