"""A source's checkable statements, each judged from runs under every reading."""

import dataclasses
import functools
import html
import inspect
import operator
import textwrap
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import pandas as pd

from .checks import OPEN, Check
from .estimates import Verdict, proportion
from .models.parameters import ROUNDING_NOISE

DENSITY_TOLERANCE, PROBABILITY_TOLERANCE, THRESHOLD_TOLERANCE = 0.05, 0.10, 0.05
MARKS = {"reproduced": "✓", "not reproduced": "✗", "inconclusive": "?"}

Test = Callable[[str], tuple[str, Verdict]]


@dataclasses.dataclass(frozen=True)
class Claim:
    """One statement of a source. The docstring of its test states the criterion."""

    name: str
    statement: str
    published: str
    test: Callable[..., Any]
    #: Whether it helped to choose a reading: True for all rows, or the readings that it chose.
    fitted: bool | Collection[str] = False
    #: Why its test was changed after runs were seen. Empty if it never was.
    revised: str = ""

    def is_fitted_for(self, rules: str) -> bool:
        return self.fitted if isinstance(self.fitted, bool) else rules in self.fitted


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
    """A table of verdicts. If the runs are too small to tell, nothing is decided."""

    def __init__(self, readings: Iterable[str], large_enough: bool = True) -> None:
        self.readings, self.large_enough = list(readings), large_enough
        #: A study refuses claims that are older than its parameters.
        self.made = time.perf_counter_ns()
        #: Shown above the table.
        self.notes: list[str] = []
        #: False if the verdicts are counted apart from those of the replications.
        self.is_replication = True
        #: For a table of one reading: which claims are known to tell the named readings apart.
        self.known_to_tell_apart: Mapping[str, str] = {}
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
            about = Claim(claim, statement, published, test, fitted)
            for rules in self.readings:
                try:
                    measured, verdict = test(rules)
                except MissingRuns as missing:
                    measured, verdict = str(missing), Verdict.INCONCLUSIVE
                self.add(
                    about, rules, about.is_fitted_for(rules), measured, Check(Verdict(verdict))
                )

        return run

    def add(self, claim: Claim, label: str, fitted: bool, measured: str, check: Check) -> None:
        if not self.large_enough:
            measured, check = f"{measured} (too small a scale)", OPEN
        self._rows[claim.name, label] = {
            "claim": claim.name,
            "rules": label,
            "fitted": fitted,
            "statement": claim.statement,
            "published": claim.published,
            "measured": measured,
            "verdict": check.verdict.value,
            "test": " ".join((inspect.getdoc(claim.test) or "").split()),
            "miss": float(f"{check.miss:.3g}"),
            "miss_in": check.miss_in,
            "tells_apart": "",
            "revised": claim.revised,
        }

    @property
    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(list(self._rows.values()))
        if len(table) and len(self.readings) > 1:
            table["tells_apart"] = table.groupby("claim")["verdict"].transform(_tells_apart)
        elif len(table):
            table["tells_apart"] = [self.known_to_tell_apart.get(c, "open") for c in table["claim"]]
        return table

    @property
    def counts(self) -> pd.DataFrame:
        return tally(self.table)

    def __repr__(self) -> str:
        lines = (
            "{claim} {rules}: {verdict}: {measured}".format(**row) + miss_label(row, " ({})")
            for row in self._rows.values()
        )
        return "\n".join([*self.notes, *lines])

    def as_text(self, width: int = 100) -> str:
        """For a terminal: a paragraph for each row, and the counts."""
        table, lines = self.table, [*self.notes]
        for rules, group in table.groupby("rules", sort=False):
            lines += ["", f"Rules: {rules}"]
            for row in group.to_dict("records"):
                head = f"{row['claim']:<5} {row['verdict'] + ' *' * row['fitted']:<17}"
                result = f"Published: {row['published']}. Measured: {row['measured']}."
                for part in (
                    row["statement"],
                    result,
                    miss_label(row, "Miss in {}."),
                    remarks(row),
                ):
                    lines += textwrap.wrap(
                        part, max(60, width), initial_indent=head, subsequent_indent=" " * len(head)
                    )
                    head = " " * len(head)
            lines.append(", ".join(f"{(group['verdict'] == v).sum()} {v}" for v in MARKS))
        return "\n".join([*lines, "* The claim was used to choose a reading."])

    def _repr_html_(self) -> str:
        def line(cells: Iterable[str], tag: str = "td") -> str:
            style = 'style="text-align:left;vertical-align:top"'
            return "<tr>" + "".join(f"<{tag} {style}>{cell}</{tag}>" for cell in cells) + "</tr>"

        def cell(head: str, body: str, aside: str) -> str:
            parts = [f"<b>{html.escape(head)}</b>", html.escape(body)]
            return "<br>".join(parts + [f"<i>{html.escape(aside)}</i>"] * bool(aside))

        lines = [line(map(html.escape, ["Claim", "Published", *self.readings]), "th")]
        for claim, group in self.table.groupby("claim", sort=False) if self._rows else ():
            rows = group.to_dict("records")
            results = [cell(verdict_label(row), row["measured"], miss_label(row)) for row in rows]
            about = cell(claim, rows[0]["statement"], remarks(rows[0]))
            lines.append(line([about, html.escape(rows[0]["published"]), *results]))
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        is_starred = any(row["fitted"] for row in self._rows.values())
        key = "<p><small>* The claim was used to choose a reading.</small></p>" * is_starred
        return notes + "<table>\n" + "\n".join(lines) + "\n</table>" + key


def tally(table: pd.DataFrame) -> pd.DataFrame:
    """For each reading, how its independent and its fitted claims came out."""

    def counted(verdicts: pd.Series) -> str:
        counts = {mark: (verdicts == verdict).sum() for verdict, mark in MARKS.items()}
        return ", ".join(f"{count} {mark}" for mark, count in counts.items() if count) or "none"

    rows = {
        rules: [
            counted(group.loc[group["fitted"] == fitted, "verdict"]) for fitted in (False, True)
        ]
        for rules, group in table.groupby("rules", sort=False)
    }
    return pd.DataFrame(list(rows.values()), list(rows), ["independent", "fitted"])


def _tells_apart(verdicts: pd.Series) -> str:
    found = set(verdicts)
    if {"reproduced", "not reproduced"} <= found:
        return "yes"
    return "open" if "inconclusive" in found else "no"


def verdict_label(row: Any) -> str:
    return f"{MARKS[row['verdict']]} {row['verdict']}{' *' * bool(row['fitted'])}"


def miss_label(row: Any, form: str = "{}") -> str:
    if not row.get("miss_in"):
        return ""
    return form.format(f"{row['miss_in']}: {float(row['miss']):g} beyond the limit")


def remarks(row: Any) -> str:
    """What a reader should know about a claim, whatever its verdicts."""
    alike = ["The same verdict under every reading."] * (row.get("tells_apart") == "no")
    return " ".join(alike + [f"Revised: {row.get('revised')}"] * bool(row.get("revised")))
