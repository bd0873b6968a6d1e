"""Laying verdicts out for a reader: one line a claim, with the details folded away."""

import dataclasses
import html
import itertools
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from .counts import count
from .wording import FITTED, full_result, paper_says, remarks, short_result

PUBLISHED = "Our published run"
_LEGEND = "✓ reproduced, ✗ not reproduced, ? inconclusive."
_ABOUT_PUBLISHED = (
    f"{PUBLISHED} was made at the paper scale. It comes with ppsim, and was not computed here."
)
#: Faint enough for a light page and for a dark one.
_TINTS = {"reproduced": "rgba(46,160,67,0.14)", "not reproduced": "rgba(230,70,60,0.12)"}
_LEFT = "text-align:left;vertical-align:top"


@dataclasses.dataclass(frozen=True)
class Column:
    """The verdicts under one reading, from this run or from our published one."""

    reading: str
    title: str
    #: "This run" or `PUBLISHED`, and empty if the sheet has nothing published.
    origin: str
    #: Each claim's row of the table.
    rows: Mapping[str, Any]

    @property
    def name(self) -> str:
        return f"{self.title}, {self.origin.lower()}" if self.origin else self.title


class Sheet:
    """Verdicts with a line for each claim and a column for each reading.

    `table` and `published` have a row for each claim and reading, and `titles` names the readings.
    """

    def __init__(
        self, table: pd.DataFrame, titles: Mapping[str, str], published: Sequence[Any] = ()
    ) -> None:
        rows = table.to_dict("records")
        #: For each claim, a row with what all its rows share.
        self.claims: dict[str, Any] = {row["claim"]: row for row in rows}
        self.readings = list(dict.fromkeys(row["rules"] for row in rows))
        self.has_published = any(row["rules"] in self.readings for row in published)
        self.columns: list[Column] = []
        origins = {"This run": rows, PUBLISHED: published} if self.has_published else {"": rows}
        for reading, origin in itertools.product(self.readings, origins):
            found = {row["claim"]: row for row in origins[origin] if row["rules"] == reading}
            if found:
                self.columns.append(Column(reading, titles.get(reading, reading), origin, found))

    @property
    def totals(self) -> pd.DataFrame:
        counts = [count(pd.DataFrame(column.rows.values())) for column in self.columns]
        return pd.DataFrame(counts, [column.name for column in self.columns])

    def _legend(self) -> str:
        sentences = [_LEGEND]
        if any(row["fitted"] for column in self.columns for row in column.rows.values()):
            sentences.append(FITTED)
        if self.has_published:
            sentences.append(_ABOUT_PUBLISHED)
        return " ".join(sentences)

    def _details(self, claim: str) -> list[tuple[str, str]]:
        """List what is folded under a claim, as pairs of a heading and a text."""
        about = self.claims[claim]
        details = [
            ("The statement", about["statement"]),
            ("The paper's value", about["published"]),
            ("Our test", about["test"]),
        ]
        for column in self.columns:
            if claim in column.rows:
                details.append((column.name, full_result(column.rows[claim])))
        details.append(("Note", remarks(about)))
        return [(heading, str(text)) for heading, text in details if text]

    def as_html(self) -> str:
        """Make a table that reads well without its styles, which GitHub strips."""
        lines = ['<table class="verdicts">', "<thead>", *self._html_heads(), "</thead>", "<tbody>"]
        for claim, about in self.claims.items():
            folded = ""
            for heading, text in self._details(claim):
                folded += f"<p><b>{_escaped(heading)}:</b> {_escaped(text)}</p>"
            says = f"<details><summary>{_escaped(paper_says(about))}</summary>{folded}</details>"
            cells = [_cell("th", _escaped(claim), 'scope="row"'), _cell("td", says)]
            for column in self.columns:
                row, label = column.rows.get(claim), f'data-label="{_escaped(column.name)}"'
                result = _escaped(short_result(row)) if row else ""
                cells.append(_cell("td", result, label, _TINTS.get(row["verdict"]) if row else ""))
            lines.append(f"<tr>{''.join(cells)}</tr>")
        advice = "Click a claim for its test and its full result, with 95% intervals in brackets."
        lines += ["</tbody>", "</table>", f"<p><small>{self._legend()} {advice}</small></p>"]
        return "\n".join(lines)

    def _html_heads(self) -> list[str]:
        tall = 'rowspan="2"' if self.has_published else ""
        upper, lower = _cell("th", "Claim", tall) + _cell("th", "The paper says", tall), ""
        for reading in self.readings:
            columns = [column for column in self.columns if column.reading == reading]
            title = _escaped(columns[0].title)
            if columns[0].title != reading:
                title += f"<br><small><code>{_escaped(reading)}</code></small>"
            upper += _cell("th", title, f'colspan="{len(columns)}"')
            for column in columns:
                aside = "<br><small>not computed here</small>" if column.origin == PUBLISHED else ""
                lower += _cell("th", column.origin + aside)
        return [f"<tr>{cells}</tr>" for cells in ([upper, lower] if tall else [upper])]

    def as_text(self, width: int, details: bool = False) -> str:
        """Make a table for a terminal. A claim takes a second line only if `width` forces it."""
        heads = [["", "The paper says", *(column.title for column in self.columns)]]
        if self.has_published:
            heads.append(["", "", *(column.origin for column in self.columns)])
        rows = {}
        for claim, about in self.claims.items():
            results = [short_result(c.rows[claim]) if claim in c.rows else "" for c in self.columns]
            rows[claim] = [str(claim), paper_says(about), *results]
        widths = _widths([*heads, *rows.values()], width)
        prose, indent = min(width, 100), " " * (widths[0] + 4)
        lines = [line for head in heads for line in _text_row(head, widths)]
        for claim, cells in rows.items():
            lines += _text_row(cells, widths)
            for heading, text in self._details(claim) if details else ():
                lines += textwrap.wrap(
                    f"{heading}: {text}", prose, initial_indent=indent, subsequent_indent=indent
                )
        return "\n".join([*lines, "", *textwrap.wrap(self._legend(), prose)])


def _escaped(text: Any) -> str:
    """Make text safe as HTML, also inside Markdown, where an empty line would end the table."""
    return html.escape(" ".join(str(text).split()))


def _cell(tag: str, content: str, attributes: str = "", tint: str | None = "") -> str:
    style = f"{_LEFT};background:{tint}" if tint else _LEFT
    return f'<{f"{tag} {attributes}".strip()} align="left" style="{style}">{content}</{tag}>'


def _widths(rows: Sequence[Sequence[str]], limit: int) -> list[int]:
    """Choose the columns' widths: the widest shrinks until all fit. The claim's counts half."""
    widths = [max(1, *map(len, column)) for column in zip(*rows, strict=True)]
    while sum(widths) + 2 * (len(widths) - 1) > limit:
        widest = max(range(1, len(widths)), key=lambda i: widths[i] / (2 if i == 1 else 1))
        if widths[widest] <= 12:
            break
        widths[widest] -= 1
    return widths


def _text_row(cells: Sequence[str], widths: Sequence[int]) -> list[str]:
    wrapped = [textwrap.wrap(cell, width) for cell, width in zip(cells, widths, strict=True)]
    lines = []
    for parts in itertools.zip_longest(*wrapped, fillvalue=""):
        lines.append("  ".join(map(str.ljust, parts, widths)).rstrip())
    return lines
