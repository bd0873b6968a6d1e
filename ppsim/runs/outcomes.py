"""What a run's end is called, by the species that are alive."""

from collections.abc import Mapping
from typing import Any

import numpy as np

#: The outcomes that a run of a model of prey and predators can have.
OUTCOMES = ("empty", "prey_only", "predators_only", "coexistence")
#: For a run that was stored without the last steps of its own species.
UNKNOWN = "unknown"


def outcome_of(alive: Mapping[str, Any]) -> np.ndarray:
    """Name the outcome of one run or of many, from the species that are alive.

    For each species, `alive` has a boolean, or one for each run.
    """
    names = []
    for code in range(2 ** len(alive)):
        left = [name for bit, name in enumerate(alive) if code >> bit & 1]
        if len(left) == len(alive) > 1:
            names.append("coexistence")
        else:
            names.append("_and_".join(left) + "_only" if left else "empty")
    codes = sum(np.asarray(each, int) << bit for bit, each in enumerate(alive.values()))
    return np.array(names)[codes]


def outcome_of_rows(results: Any, populations: tuple[str, ...], steps: int) -> np.ndarray:
    """Name the outcomes of runs, from the columns of a table or the values of one row."""
    alive, is_known = {}, np.array(True)
    for name in populations:
        last_seen = np.asarray(results[f"{name}_last_seen"], float)
        alive[name] = last_seen == steps
        is_known = is_known & (~np.isnan(last_seen) | (np.asarray(results[name]) == 0))
    return np.where(is_known, outcome_of(alive), UNKNOWN)
