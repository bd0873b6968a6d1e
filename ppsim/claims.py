"""A source's checkable statements, each judged from runs under every reading."""

import functools
import html
import inspect
import operator
import time
from collections.abc import Callable, Collection, Iterable
from typing import Any

import pandas as pd

from .estimates import Verdict, proportion
from .models.parameters import ROUNDING_NOISE

DENSITY_TOLERANCE, PROBABILITY_TOLERANCE, THRESHOLD_TOLERANCE = 0.05, 0.10, 0.05
MARKS = {"reproduced": "✓", "not reproduced": "✗", "inconclusive": "?"}

Test = Callable[[str], tuple[str, Verdict]]


class MissingRuns(LookupError):
    """The runs that a claim needs are not in the table."""


def select(table: pd.DataFrame, **values: Any) -> pd.DataFrame:
    """The rows with these values. If there are none, a claim that asked is inconclusive."""
    for name, value in values.items():
        if isinstance(value, float) and pd.api.types.is_float_dtype(table[name]):
            table = table[(table[name] - value).abs() <= ROUNDING_NOISE * abs(value)]
        else:
            table = table[table[name] == value]
    if table.empty:
        raise MissingRuns("no runs at " + ", ".join(f"{k}={v}" for k, v in values.items()))
    return table


def all_of(verdicts: Iterable[Verdict]) -> Verdict:
    """Their conjunction. No evidence at all is inconclusive."""
    found = list(verdicts)
    return functools.reduce(operator.and_, found) if found else Verdict.INCONCLUSIVE


def predators_alive(runs: pd.DataFrame) -> pd.Series:
    return runs["predators_last_seen"] == runs["steps"]


def survive(runs: pd.DataFrame) -> Verdict:
    """Predators are alive at the last step in over half of the runs."""
    return proportion(predators_alive(runs)).above(0.5)


class Claims:
    """A notebook's claims table. If the runs are too small to tell, nothing is decided."""

    def __init__(self, readings: Iterable[str], large_enough: bool = True) -> None:
        self.readings, self.large_enough = list(readings), large_enough
        #: A study refuses claims that are older than its parameters.
        self.made = time.perf_counter_ns()
        self._rows: dict[tuple[str, str], dict[str, Any]] = {}

    def check(
        self, claim: str, statement: str, published: str, fitted: bool | Collection[str] = False
    ) -> Callable[[Test], None]:
        """Decorate a test, and run it for each reading.

        The test takes a reading's name, and returns what it measured and a verdict. Its docstring
        states the criterion. `fitted` marks a claim that was used to choose a reading: True marks
        all of its rows, and a list of readings only theirs.
        """

        def run(test: Test) -> None:
            for rules in self.readings:
                try:
                    measured, verdict = test(rules)
                except MissingRuns as missing:
                    measured, verdict = str(missing), Verdict.INCONCLUSIVE
                if not self.large_enough:
                    measured, verdict = f"{measured} (too small a scale)", Verdict.INCONCLUSIVE
                self._rows[claim, rules] = {
                    "claim": claim,
                    "rules": rules,
                    "fitted": fitted if isinstance(fitted, bool) else rules in fitted,
                    "statement": statement,
                    "published": published,
                    "measured": measured,
                    "verdict": Verdict(verdict).value,
                    "test": " ".join((inspect.getdoc(test) or "").split()),
                }

        return run

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(list(self._rows.values()))

    def __repr__(self) -> str:
        lines = (
            "{claim} {rules}: {verdict}: {measured}".format(**row) for row in self._rows.values()
        )
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        def line(cells: Iterable[str], tag: str = "td") -> str:
            style = 'style="text-align:left;vertical-align:top"'
            return "<tr>" + "".join(f"<{tag} {style}>{cell}</{tag}>" for cell in cells) + "</tr>"

        def cell(head: str, body: str) -> str:
            return f"<b>{html.escape(head)}</b><br>{html.escape(body)}"

        lines = [line(map(html.escape, ["Claim", "Published", *self.readings]), "th")]
        for claim in dict.fromkeys(claim for claim, _ in self._rows):
            rows = [self._rows[claim, rules] for rules in self.readings]
            results = [cell(verdict_label(row), row["measured"]) for row in rows]
            about = [cell(claim, rows[0]["statement"]), html.escape(rows[0]["published"])]
            lines.append(line(about + results))
        note = "<p>* The claim was used to choose a reading. Brackets hold 95% intervals.</p>"
        return "<table>\n" + "\n".join(lines) + "\n</table>" + note


def verdict_label(row: Any) -> str:
    return f"{MARKS[row['verdict']]} {row['verdict']}{' *' * bool(row['fitted'])}"
