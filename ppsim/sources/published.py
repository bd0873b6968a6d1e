"""The verdicts of our published run, which come with the package. tools/publish.py writes them."""

from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.estimates import Verdict
from ..claims.comparisons import Check
from ..claims.evidence import Evidence
from ..claims.scoring import named_reading
from ..claims.source import Source, is_built_in
from ..claims.verdict_table import Claims, tells_apart
from ..runs.csv_text import read_text_cells
from . import BUILT_IN

VERDICTS = Path(__file__).with_name("published.csv")
#: The scale and the seed of that run.
RUN = "paper", 1


def add_published(
    table: Claims, source: Source[Any], cases: Mapping[str, Evidence[Any]], verdicts: bool = True
) -> None:
    """Add what our published run knows of a table's claims, with its `verdicts` or without."""
    rows = _rows_of(source, table.table["claim"].unique().tolist())
    readings = {name: named_reading(source, case) for name, case in cases.items()}
    if not set(source.kind.readings) <= set(readings.values()):
        # Some of the readings alone cannot show whether a claim tells them all apart.
        table.known_to_tell_apart = rows.groupby("claim")["verdict"].agg(tells_apart).to_dict()
    if verdicts:
        parts = [rows[rows["rules"] == x].assign(rules=name) for name, x in readings.items()]
        table.published = pd.concat(parts).drop(columns=["model", "statement"]).to_dict("records")


def published_verdicts(source: Source[Any], readings: Iterable[str]) -> Claims:
    """Give the verdicts of our published run under some readings, without computing anything.

    Parameters
    ----------
    source : Source
        One of ppsim's own sources.
    readings : iterable of str
        The names of the readings, each of which gets a column of verdicts.

    Returns
    -------
    Claims
        The verdicts, with a note above them that says where they come from.

    Examples
    --------
    >>> from ppsim.sources.migration import SOURCE
    >>> from ppsim.sources.published import published_verdicts
    >>> published_verdicts(SOURCE, ["as_printed"]).table["brief"][0]
    '17 of 36'
    """
    table = Claims(readings)
    rows = _rows_of(source, list(source.claims))
    if unknown := set(table.readings) - set(rows["rules"]):
        raise ValueError(f"we have published no verdicts of {source.title} under {sorted(unknown)}")
    for row in rows[rows["rules"].isin(table.readings)].to_dict("records"):
        check = Check(Verdict(row["verdict"]), float(row["miss"] or "nan"), row["miss_in"])
        claim = source.claims[row["claim"]]
        table.add(claim, row["rules"], row["fitted"], row["measured"], check.showing(row["brief"]))
    table.titles, table.parameters = source.reading_titles, {"scale": RUN[0], "seed": RUN[1]}
    table.known_to_tell_apart = rows.groupby("claim")["verdict"].agg(tells_apart).to_dict()
    table.notes.append(
        "These verdicts are from our published run, at the paper scale and the source's own "
        "values. They were not computed here."
    )
    return table


def _rows_of(source: Source[Any], claims: list[str]) -> pd.DataFrame:
    """Find our verdicts on these claims. A user's claim may have the same model, code and words."""
    is_ours = source in BUILT_IN.values()
    ours = [name for name in claims if is_ours and is_built_in(source.claims[name].test)]
    rows = _verdicts()
    rows = rows[(rows["model"] == source.kind.__name__) & rows["claim"].isin(ours)]
    return rows[rows["statement"] == [source.claims[name].statement for name in rows["claim"]]]


@cache
def _verdicts() -> pd.DataFrame:
    rows = read_text_cells(VERDICTS)
    return rows.assign(fitted=rows["fitted"] == "True")
