"""A sweep's table in short: what was varied, and what came of it."""

from collections.abc import Sequence

import pandas as pd

from .estimates import estimates_by, means_by
from .settings import By, settings_of
from .tables import check_columns, is_series, outcomes_of


class Summary(pd.DataFrame):
    """A DataFrame that wraps in a narrow terminal, where pandas would hide its middle columns."""

    @property
    def _constructor(self) -> type["Summary"]:
        return Summary

    def __repr__(self) -> str:
        with pd.option_context("display.max_columns", None):
            return super().__repr__()


def summary(
    table: pd.DataFrame, columns: str | Sequence[str] | None = None, *, by: By = None
) -> pd.DataFrame:
    """Summarise a sweep, with one row for each combination of parameters that was run.

    Each run counts once, whatever its outcome, so a mean includes the runs that died out.

    Only replicates of one *setting* are averaged, and a setting is a combination of the parameters
    and of your labels. If a replicate number comes twice in a setting, as after dropping a varied
    column or joining sweeps, the table is refused until `by` says what is meant.

    The table may have been saved, read back and joined with others, and you may select and reorder
    its columns. A run that is there twice counts once, and a saved index is passed over. Runs that
    lack a parameter, as after renaming a rate, make rows of their own. A column that no model's
    class declares is a label if `by` names it, if it stands before the column ``steps``, or if it
    is text that tells joined sweeps apart. Otherwise it is a result.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `sweep`. One from `sweep_series` gives a row for each combination and step.
    columns : str or sequence of str, optional
        The columns to average, such as ``"prey"`` or ``["prey", "prey_std"]``. By default they are
        the model's species.
    by : str or sequence of str, optional
        Columns that tell settings apart, beside the varied parameters. If you list those parameters
        too, you vouch that the rows of a setting differ only in their seeds. That is how to pool
        sweeps from several root seeds. Two different rows with one seed are refused even then.

    Returns
    -------
    pandas.DataFrame
        The parameters that were varied, the number of ``runs``, the share of runs with each outcome
        that happened, and each column's mean. Beside a mean, ``<column>_error`` is half the width
        of its 95% interval, or NaN for a single run. For a column of booleans, whose interval is
        lopsided, it is the distance to the upper limit. If some runs have no value in a column, as
        for the age of predators that have died out, ``<column>_runs`` counts the runs that its mean
        rests on. The summary of a series has no outcomes.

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
    table, keys, _ = settings_of(table, by, of_series=of_series)
    if of_series:
        keys.append("step")
    groups = table.groupby(keys or ["steps"], dropna=False, observed=True)
    points = groups.size().rename("runs").reset_index()
    table = table.assign(**{"point number": groups.ngroup().to_numpy()})
    for name in [] if of_series else outcomes_of(table):
        points[name] = table["outcome"].isin([name]).groupby(table["point number"]).mean()
    for column in dict.fromkeys(check_columns(table, columns)):
        for name in {column, f"{column}_error", f"{column}_runs"} & set(points) - set(keys):
            raise ValueError(f"the summary would have two columns {name!r}: rename the table's")
        found = (means_by if of_series else estimates_by)(table, ["point number"], column)
        points[column], points[f"{column}_error"] = found["value"], found["high"] - found["value"]
        if table[column].isna().any():
            points[f"{column}_runs"] = found["runs"]
    points = points.drop(columns=[] if keys else ["steps"])
    return Summary(points.replace(float("inf"), float("nan")))
