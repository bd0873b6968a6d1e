"""Counting the verdicts in a table that has a row for each claim and reading."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .wording import MARKS


def count(rows: pd.DataFrame) -> dict[str, int]:
    """Count the verdicts in the rows of one reading."""
    passes = rows["verdict"] == "reproduced"
    return {
        "Claims checked": len(rows),
        "Reproduced": int(passes.sum()),
        "Of those, fitted": int((passes & rows["fitted"].astype(bool)).sum()),
        "Not reproduced": int((rows["verdict"] == "not reproduced").sum()),
        "Inconclusive": int((rows["verdict"] == "inconclusive").sum()),
    }


def paper_score(table: pd.DataFrame, ours: str) -> dict[str, Any]:
    """Make a paper's row of the simple scoreboard: its printed rules beside the reading `ours`."""
    counts: Mapping[Any, Any] = {rules: count(rows) for rules, rows in table.groupby("rules")}
    printed = counts.get("as_printed", {})
    changed = counts[ours] if ours != "as_printed" else {}
    evidence = scoreboard(table).loc[ours, "passes that fail as printed"]
    return {
        "Claims checked": counts[ours]["Claims checked"],
        "Reproduced by its printed rules": printed.get("Reproduced", "–"),
        "Reproduced after our changes": changed.get("Reproduced", "–"),
        "Of those, evidence for the changes": evidence,
    }


def tally(table: pd.DataFrame) -> pd.DataFrame:
    """Count each reading's verdicts, apart for the claims that are fitted and the others."""

    def counted(verdicts: pd.Series) -> str:
        counts = {mark: (verdicts == verdict).sum() for verdict, mark in MARKS.items()}
        return ", ".join(f"{count} {mark}" for mark, count in counts.items() if count) or "none"

    rows = {}
    for rules, group in table.groupby("rules", sort=False):
        verdicts, is_fitted = group["verdict"], group["fitted"].astype(bool)
        rows[rules] = [counted(verdicts[~is_fitted]), counted(verdicts[is_fitted])]
    return pd.DataFrame(list(rows.values()), list(rows), ["independent", "fitted"])


def scoreboard(table: pd.DataFrame) -> pd.DataFrame:
    """Count each reading's verdicts on the claims that are not fitted, and weigh its passes.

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
