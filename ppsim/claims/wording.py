"""The words and marks in which one row of a table of verdicts is shown."""

import re
import textwrap
from typing import Any

MARKS = {"reproduced": "✓", "not reproduced": "✗", "inconclusive": "?"}
FITTED = (
    "A fitted claim helped us to choose a reading, or passes only since we changed its test, so "
    "its pass is no evidence for that reading."
)
_INTERVAL = re.compile(r"(?P<value>[-+]?[\d.]+) \[(?P<low>[^][,]+), (?P<high>[^][,]+)\]")
_NO_LIMIT = ("inf", "nan")


def in_words(measured: str) -> str:
    """Reword the intervals in a text that lack a lower limit, an upper limit, or both.

    Parameters
    ----------
    measured : str
        Text with estimates in it, each as ``value [low, high]``.

    Returns
    -------
    str
        The text, in which an interval with both of its limits is unchanged.

    Examples
    --------
    >>> from ppsim.claims.wording import in_words
    >>> in_words("0.75 [-inf, inf]")
    'about 0.75 (too few runs for an interval)'
    >>> in_words("1.4 [0.4, inf], against 0.2 [0.1, 0.3]")
    '1.4 [at least 0.4], against 0.2 [0.1, 0.3]'
    """

    def reworded(found: re.Match[str]) -> str:
        value, low, high = found.groups()
        if low.endswith(_NO_LIMIT) and high.endswith(_NO_LIMIT):
            return f"about {value} (too few runs for an interval)"
        if low.endswith(_NO_LIMIT):
            return f"{value} [at most {high}]"
        if high.endswith(_NO_LIMIT):
            return f"{value} [at least {low}]"
        return found[0]

    return _INTERVAL.sub(reworded, measured)


def paper_says(row: Any) -> str:
    """Give the claim in words. One without a sentence of its own has a statement and a value."""
    return row.get("says") or ": ".join(str(row[x]) for x in ("statement", "published") if row[x])


def short_result(row: Any) -> str:
    """Give the mark and the short number. A test that names none gets the start of its result."""
    without_intervals = _INTERVAL.sub(r"\g<value>", str(row["measured"]))
    brief = row.get("brief") or textwrap.shorten(without_intervals, 40, placeholder="...")
    return f"{MARKS[row['verdict']]} {brief}{' (fitted)' if is_fitted_pass(row) else ''}"


def is_fitted_pass(row: Any) -> bool:
    """Tell whether this is a pass that is no evidence. Only those are marked before a click."""
    return bool(row["fitted"]) and row["verdict"] == "reproduced"


def full_result(row: Any) -> str:
    """Give the verdict, all that was measured, and the size of a miss."""
    measured = in_words(str(row["measured"])).removesuffix(".")
    verdict = f"{row['verdict']} (fitted)" if row["fitted"] else row["verdict"]
    return f"{verdict}. Measured: {measured}.{miss_label(row, ' The miss, in {}.')}"


def miss_label(row: Any, form: str = "{}") -> str:
    """Say by how much a claim failed. An inconclusive one has not failed, so it gets nothing."""
    if not row.get("miss_in") or row.get("verdict") == "inconclusive":
        return ""
    return form.format(f"{row['miss_in']}: {float(row['miss']):g} beyond the limit")


def remarks(row: Any) -> str:
    """Say what a reader should know about a claim, whatever its verdicts."""
    sentences = []
    if row.get("tells_apart") == "no":
        sentences.append("This claim does not tell the model's named readings apart.")
    if row.get("revised"):
        sentences.append(f"Why the test was revised: {row['revised']}")
    return " ".join(sentences)
