"""The verdicts on a source's claims under each reading."""

import html
import inspect
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import pandas as pd

from .claim import Claim
from .comparisons import OPEN, Check
from .counts import scoreboard, tally
from .sheet import Sheet

_UNLIMITED = 10_000


class Claims:
    """The verdicts on some claims, under one reading or several. `ppsim.judge` returns one.

    It shows as a table with one line a claim. In a notebook, a click on a claim unfolds its test
    and its full result. `table` has all of that as data.

    Parameters
    ----------
    readings : iterable of str
        The names of the readings, each of which gets a column of verdicts.
    large_enough : bool
        False if the runs are too small to decide anything. Every verdict is then inconclusive.
    """

    #: Each reading in plain words, for the head of its column.
    titles: Mapping[str, str] = MappingProxyType({})
    #: Rows of our published run, which are shown beside this run's and never counted with them.
    published: Sequence[Mapping[str, Any]] = ()
    #: The values under which the claims were judged, such as the seed and the scale.
    parameters: Mapping[str, Any] = MappingProxyType({})

    def __init__(self, readings: Iterable[str], large_enough: bool = True) -> None:
        self.readings, self.large_enough = list(readings), large_enough
        #: Sentences that are shown above the table.
        self.notes: list[str] = []
        #: False if the verdicts are counted apart from those of the replications.
        self.is_replication = True
        # For a table that lacks some of the named readings: what they show when all are judged.
        self.known_to_tell_apart: Mapping[str, str] = {}
        self._rows: dict[tuple[str, str], dict[str, Any]] = {}

    def add(self, claim: Claim, label: str, fitted: bool, measured: str, check: Check) -> None:
        """Record the result of one claim under one reading.

        Parameters
        ----------
        claim : Claim
            The claim that was tested.
        label : str
            The reading, as in `readings`.
        fitted : bool
            Whether the claim is fitted under this reading.
        measured : str
            What the test measured.
        check : Check
            The verdict, with the size of a miss.
        """
        if not self.large_enough:
            measured, check = f"{measured} (too small a scale)", OPEN.showing("too small a scale")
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
            "says": claim.says,
            "brief": check.brief,
        }

    @property
    def table(self) -> pd.DataFrame:
        """This run's results as a DataFrame, with a row for each claim and reading.

        A notebook saves it as ``claims.csv``. In our CSV files, text that a spreadsheet would take
        for a formula has an apostrophe before it. These are the columns:

        - `claim` is the claim's code, and `says` the claim in plain words.
        - `statement` and `published` are the claim in the paper's symbols, and the paper's value.
        - `rules` is the reading, with any switch that departs from it.
        - `test` is the criterion, and `verdict` its result.
        - `measured` is all that the runs gave, with 95% intervals, and `brief` its short form.
        - `miss` is how far the measured value lies beyond the test's limit, in the quantity
          `miss_in`. Of several conditions, it is that of the worst.
        - `fitted` says whether the claim is fitted under this reading.
        - `tells_apart` is "yes" if the claim passes under one reading and fails under another, "no"
          if all agree, and otherwise "open". Readings that were not run count as we published them.
        - `revised` is why the test was changed or added after runs were seen, if it was.
        """
        table = pd.DataFrame(list(self._rows.values()))
        if len(table):
            found = {name: self._tells_apart(name, x) for name, x in table.groupby("claim").verdict}
            table["tells_apart"] = table["claim"].map(found)
        return table

    def _tells_apart(self, claim: str, verdicts: pd.Series) -> str:
        """Say whether a claim tells readings apart. Those here may agree while others differ."""
        if len(self.readings) == 1:
            return self.known_to_tell_apart.get(claim, "open")
        here = tells_apart(verdicts)
        return self.known_to_tell_apart.get(claim, here) if here == "no" else here

    @property
    def totals(self) -> pd.DataFrame:
        """How many claims were checked and how they came out, with a row for each reading.

        A built-in reading also gets a row for our published run, which was not computed here.
        """
        return self._sheet.totals

    @property
    def counts(self) -> pd.DataFrame:
        """Each reading's verdicts as marks, apart for the claims that are fitted and the others."""
        return tally(self.table)

    @property
    def scoreboard(self) -> pd.DataFrame:
        """Detailed counts for each reading, which say what its passes are worth.

        The first three columns leave out the fitted claims, which the last column counts. A pass
        is evidence for a reading only if the printed rules fail that claim, so two more columns
        divide the passes by the verdict under the printed rules.
        """
        return scoreboard(self.table)

    @property
    def _sheet(self) -> Sheet:
        return Sheet(self.table, self.titles, self.published)

    def as_text(self, width: int = 100, *, details: bool = False) -> str:
        """Lay the verdicts out for a terminal, with one line a claim.

        Parameters
        ----------
        width : int
            The most characters in a line. Longer text wraps within its column.
        details : bool
            Whether to add each claim's test, intervals, miss and revisions beneath it.

        Returns
        -------
        str
            The notes, the table and its legend. If the terminal cannot print the marks, ``+``
            stands for reproduced and ``x`` for not reproduced.
        """
        width = max(60, width)
        lines = [line for note in self.notes for line in textwrap.wrap(note, width)]
        text = "\n".join([*lines, self._sheet.as_text(width, details)])
        try:
            "✓✗".encode(getattr(sys.stdout, "encoding", None) or "utf-8")
        except UnicodeEncodeError:
            return text.replace("✓", "+").replace("✗", "x")
        return text

    def __repr__(self) -> str:
        return self.as_text(_UNLIMITED)

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return notes + self._sheet.as_html()


def tells_apart(verdicts: Iterable[str]) -> str:
    """Say whether these verdicts on one claim differ: yes, no, or open if one is inconclusive."""
    found = set(verdicts)
    if {"reproduced", "not reproduced"} <= found:
        return "yes"
    return "open" if "inconclusive" in found else "no"
