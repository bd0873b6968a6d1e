"""A user's function that turns a whole run into numbers, and the checks of what it returns."""

from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..core.declarations import COLUMNS
from ..core.fingerprint import description, number_for
from ..core.model import Model
from .simulation import BLOCK_STEPS, Run, summary_columns, summary_of, whole_run

Measurement = Callable[[Run], Any]
_FORM = 'a dict of numbers, as in {"oldest": run.animals.age.max()}'


class Measure(NamedTuple):
    function: Measurement
    #: It changes with an edit to the function, or to anything that the function uses.
    revision: int

    @classmethod
    def of(cls, function: Any) -> "Measure":
        if not callable(function):
            raise TypeError(f"measure={function!r} must be a function from a run to {_FORM}")
        return cls(function, number_for(description(function, Model)))

    def __call__(
        self, model: Model, steps: int, seed: int, should_stop: Callable[[], bool]
    ) -> tuple[np.ndarray, dict[str, float]]:
        """Make one run, and give its summary and its measured numbers."""
        run = whole_run(model, steps, seed, should_stop)
        rows = np.ascontiguousarray(run.series)
        blocks = np.split(rows[1:], range(BLOCK_STEPS, steps, BLOCK_STEPS))
        summary = summary_of(model, steps, rows[0], blocks)  # before the function can edit them
        return summary, checked(self.function(run), model)


def checked(found: Any, model: Model) -> dict[str, float]:
    """Check what a function has returned, and give it as Python's own numbers."""
    if not (hasattr(found, "items") and len(found)):
        raise TypeError(f"measure must return {_FORM}, and it returned {found!r:.80}")
    taken, numbers = {*model.specs, *summary_columns(model), *COLUMNS, "runs"}, {}
    for name, value in found.items():
        if not isinstance(name, str):
            raise TypeError(f"measure returned the key {name!r}, and a column's name must be text")
        if name in taken or name in numbers or name.endswith("_last_seen"):
            raise ValueError(f"measure returned {name!r}, which is a column of ppsim's: rename it")
        if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
            value = value.item()
        if not isinstance(value, Real):
            raise TypeError(
                f"measure returned {name!r} as {value!r:.80}, which is not one number. If a run "
                "has no such value, return math.nan"
            )
        numbers[name] = value if isinstance(value, int) else float(value)
    return numbers
