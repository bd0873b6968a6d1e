"""Answering a reader's question: did my edit of the rule change the result by more than chance?"""

import dataclasses
import html
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from ..plots.style import curve_colours
from ..runs.simulation import Run

BUILT_IN, YOURS = "The built-in fast version", "Your rule"
#: How often an unedited rule may be reported as changed. The measures share this between them.
FALSE_ALARMS = 0.01
#: The same sums in another order differ by less than this share of their size.
_ROUNDING = 1e-7
_CHANCE = "Chance explains up to"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The answer of `Study.compare`. It shows as a sentence above a small table."""

    #: A row for each measure: both means, their difference, and the most that chance explains.
    table: pd.DataFrame
    #: What was run, in sentences.
    notes: Sequence[str]

    @property
    def differs(self) -> bool:
        """Whether any measure differs by more than chance explains."""
        return bool(self.table["More than chance"].any())

    @property
    def _answer(self) -> str:
        if self.differs:
            return "Your rule changes the result by more than chance."
        return "Your rule gives the same result as the built-in fast version, within chance."

    @property
    def _shown(self) -> pd.DataFrame:
        shown = self.table.drop(columns="More than chance").map("{:.3f}".format)
        shown[_CHANCE] = "±" + shown[_CHANCE]
        shown["More than chance"] = np.where(self.table["More than chance"], "yes", "no")
        return shown.replace("-0.000", "0.000")

    def __repr__(self) -> str:
        return "\n".join([self._answer, self._shown.to_string(), *self.notes])

    def _repr_html_(self) -> str:
        notes = html.escape(" ".join(self.notes))
        return f"<p><b>{self._answer}</b></p>{self._shown.to_html()}<p><small>{notes}</small></p>"


def measures(runs: Sequence[Run]) -> pd.DataFrame:
    """Measure each run: the late mean of each species, and whether all of them last."""
    rows = []
    for run in runs:
        late = run.second_half[list(curve_colours(run.model))].mean()
        row = {f"{name.capitalize()} ({run.model.unit})": value for name, value in late.items()}
        row["Share of runs in which both species last"] = float(run.outcome == "coexistence")
        rows.append(row)
    return pd.DataFrame(rows)


def differences(built_in: pd.DataFrame, yours: pd.DataFrame) -> pd.DataFrame:
    """Compare the means of each column, by Student's test. Both tables have a row for each run."""
    yours = yours.dropna(axis=1, how="all")  # a rule may not give every observable
    built_in = built_in[yours.columns]
    level = 1 - FALSE_ALARMS / (2 * yours.shape[1])
    # The degrees of freedom of one sample, which is safe when the two spreads differ.
    errors = special.stdtrit(len(yours) - 1, level) / math.sqrt(len(yours))
    chance = errors * np.hypot(built_in.std(), yours.std())
    table = pd.DataFrame({BUILT_IN: built_in.mean(), YOURS: yours.mean()})
    table["Difference"] = table[YOURS] - table[BUILT_IN]
    table[_CHANCE] = np.maximum(chance, _ROUNDING * (1 + table[BUILT_IN].abs()))
    table["More than chance"] = table["Difference"].abs() > table[_CHANCE]
    return table
