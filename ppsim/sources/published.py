"""The verdicts of our published run, which come with the package. tools/publish.py writes them."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from ..claims.evidence import Evidence
from ..core.model import Model
from . import BUILT_IN
from .source import Source, is_built_in

VERDICTS = Path(__file__).with_name("published.csv")
#: For each claim, whether it tells the named readings apart. One reading alone cannot show this.
TELLS_APART = Path(__file__).with_name("tells_apart.json")
#: The scale and the seed of that run.
RUN = "paper", 1


def is_published(source: Source[Any], claim: str) -> bool:
    """Tell whether a claim is one of ours. A user's may have the same model, code and words."""
    return source in BUILT_IN.values() and is_built_in(source.claims[claim].test)


def known_to_tell_apart(source: Source[Any]) -> dict[str, str]:
    known = json.loads(TELLS_APART.read_bytes())
    ours = [name for name in source.claims if is_published(source, name)]
    return {name: known[name] for name in ours if name in known}


@cache
def _verdicts() -> dict[tuple[str, str, str, str], dict[str, Any]]:
    rows: list[Any] = pd.read_csv(VERDICTS, dtype=str, keep_default_na=False).to_dict("records")
    found = {}
    for row in rows:
        key = row.pop("model"), row["rules"], row["claim"], row.pop("statement")
        found[key] = row | {"fitted": row["fitted"] == "True"}
    return found


def reading_of(model: Model) -> str:
    """Name a model's reading. The name is empty if the model has none."""
    return model.parameters.get("rules", "") if model.readings else ""


def built_in_reading(source: Source[Any], case: Evidence[Any]) -> str | None:
    """Name the reading that a model is, if it is the source's own model, at the source's values."""
    if type(case.model) is not source.kind:
        return None
    reading = reading_of(case.model)
    rules = {"rules": reading} if reading else {}
    if source.kind(**source.own_values(case.scale) | rules) != case.model:
        return None
    return reading or source.kind.__name__


def published_row(source: Source[Any], reading: str, claim: str) -> dict[str, Any] | None:
    """Look up our published verdict on a claim, under a built-in reading."""
    if not is_published(source, claim):
        return None
    return _verdicts().get((source.kind.__name__, reading, claim, source.claims[claim].statement))
