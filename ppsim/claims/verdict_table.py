"""The verdicts on a source's claims under each reading: as a table, as text and as HTML."""

import html
import inspect
import textwrap
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import pandas as pd

from ..analysis.estimates import Verdict
from .claim import Claim
from .comparisons import OPEN, Check

MARKS = {"reproduced": "✓", "not reproduced": "✗", "inconclusive": "?"}
_STAR = "* The claim was used to choose a reading."

Test = Callable[[str], tuple[str, Verdict]]


class MissingRuns(LookupError):
    """The runs that a claim needs are not in the table."""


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

    @property
    def scoreboard(self) -> pd.DataFrame:
        return scoreboard(self.table)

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
                lines += _paragraph(row, max(60, width))
            lines.append(", ".join(f"{(group['verdict'] == v).sum()} {v}" for v in MARKS))
        return "\n".join([*lines, _STAR])

    def _repr_html_(self) -> str:
        def line(cells: Iterable[str], tag: str = "td") -> str:
            style = 'style="text-align:left;vertical-align:top"'
            return "<tr>" + "".join(f"<{tag} {style}>{cell}</{tag}>" for cell in cells) + "</tr>"

        def cell(head: str, body: str, aside: str) -> str:
            text = f"<b>{html.escape(head)}</b><br>{html.escape(body)}"
            return f"{text}<br><i>{html.escape(aside)}</i>" if aside else text

        lines = [line(map(html.escape, ["Claim", "Published", *self.readings]), "th")]
        for claim, rows in by_claim(self.table).items():
            results = [cell(verdict_label(row), row["measured"], miss_label(row)) for row in rows]
            about = cell(claim, rows[0]["statement"], remarks(rows[0]))
            lines.append(line([about, html.escape(rows[0]["published"]), *results]))
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        page = notes + "<table>\n" + "\n".join(lines) + "\n</table>"
        if any(row["fitted"] for row in self._rows.values()):
            page += f"<p><small>{_STAR}</small></p>"
        return page


def _paragraph(row: Any, width: int) -> list[str]:
    verdict = f"{row['verdict']} *" if row["fitted"] else row["verdict"]
    head = f"{row['claim']:<5} {verdict:<17}"
    indent = " " * len(head)
    lines = textwrap.wrap(row["statement"], width, initial_indent=head, subsequent_indent=indent)
    result = f"Published: {row['published']}. Measured: {row['measured']}."
    for part in (result, miss_label(row, "Miss in {}."), remarks(row)):
        lines += textwrap.wrap(part, width, initial_indent=indent, subsequent_indent=indent)
    return lines


def by_claim(table: pd.DataFrame) -> dict[str, list[Any]]:
    """The rows of each claim, one a reading."""
    rows: dict[str, list[Any]] = {}
    for row in table.to_dict("records"):
        rows.setdefault(row["claim"], []).append(row)
    return rows


def tally(table: pd.DataFrame) -> pd.DataFrame:
    """For each reading, how its independent and its fitted claims came out."""

    def counted(verdicts: pd.Series) -> str:
        counts = {mark: (verdicts == verdict).sum() for verdict, mark in MARKS.items()}
        return ", ".join(f"{count} {mark}" for mark, count in counts.items() if count) or "none"

    rows = {}
    for rules, group in table.groupby("rules", sort=False):
        verdicts, is_fitted = group["verdict"], group["fitted"].astype(bool)
        rows[rules] = [counted(verdicts[~is_fitted]), counted(verdicts[is_fitted])]
    return pd.DataFrame(list(rows.values()), list(rows), ["independent", "fitted"])


def scoreboard(table: pd.DataFrame) -> pd.DataFrame:
    """For each reading, the verdicts on its independent claims, and what its passes are worth.

    A pass is evidence for a reading only if the rules as printed fail that claim.
    """
    printed = table[table["rules"] == "as_printed"].set_index("claim")["verdict"]
    rows = {}
    for rules, group in table.groupby("rules", sort=False):
        is_fitted, passes = group["fitted"].astype(bool), group["verdict"] == "reproduced"
        row: dict[str, Any] = {v: (group["verdict"][~is_fitted] == v).sum() for v in MARKS}
        as_printed = group["claim"][passes & ~is_fitted].map(printed)
        is_compared = rules != "as_printed" and len(printed)
        for title, verdict in (("fail", "not reproduced"), ("pass", "reproduced")):
            count = (as_printed == verdict).sum()
            row[f"passes that {title} as printed"] = count if is_compared else "–"
        row["fitted, and reproduced"] = f"{(passes & is_fitted).sum()} of {is_fitted.sum()}"
        rows[rules] = row
    return pd.DataFrame(list(rows.values()), list(rows))


def _tells_apart(verdicts: pd.Series) -> str:
    found = set(verdicts)
    if {"reproduced", "not reproduced"} <= found:
        return "yes"
    return "open" if "inconclusive" in found else "no"


def verdict_label(row: Any) -> str:
    return f"{MARKS[row['verdict']]} {row['verdict']}{' *' if row['fitted'] else ''}"


def miss_label(row: Any, form: str = "{}") -> str:
    if not row.get("miss_in"):
        return ""
    return form.format(f"{row['miss_in']}: {float(row['miss']):g} beyond the limit")


def remarks(row: Any) -> str:
    """What a reader should know about a claim, whatever its verdicts."""
    sentences = []
    if row.get("tells_apart") == "no":
        sentences.append("The same verdict under every reading.")
    if row.get("revised"):
        sentences.append(f"Revised: {row['revised']}")
    return " ".join(sentences)
