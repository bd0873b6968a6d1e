"""The verdicts of our published run, which come with the package. tools/publish.py writes them."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from ..claims.evidence import Evidence
from ..core.model import canonical
from .source import Source

VERDICTS = Path(__file__).with_name("published.csv")
#: For each claim, whether it tells the named readings apart. One reading alone cannot show this.
TELLS_APART = Path(__file__).with_name("tells_apart.json")
#: The scale and the seed of that run.
RUN = "paper", 1


def known_to_tell_apart() -> dict[str, str]:
    return json.loads(TELLS_APART.read_bytes())


@cache
def _verdicts() -> dict[tuple[str, str, str, str], dict[str, Any]]:
    rows: list[Any] = pd.read_csv(VERDICTS, dtype=str, keep_default_na=False).to_dict("records")
    found = {}
    for row in rows:
        key = row.pop("model"), row["rules"], row["claim"], row.pop("statement")
        found[key] = row | {"fitted": row["fitted"] == "True"}
    return found


def built_in_reading(source: Source[Any], case: Evidence[Any]) -> str | None:
    """Name the reading that a model is, if it is a built-in one at the source's own values."""
    model, kind = case.model, source.kind
    if type(model) is not kind:
        return None
    reading = case.model.rules if kind.readings else kind.__name__
    rules = {"rules": reading} if kind.readings else {}
    usual = source.evidence(kind(**rules), case.scale, case.runner).model
    return reading if canonical(usual.parameters) == canonical(model.parameters) else None


def published_row(source: Source[Any], reading: str, claim: str) -> dict[str, Any] | None:
    """Look up our published verdict on a claim, under a built-in reading."""
    return _verdicts().get((source.kind.__name__, reading, claim, source.claims[claim].statement))
