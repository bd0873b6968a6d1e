"""Keeping part of a run: some of its steps, some of its observables, and perhaps its lattice."""

import dataclasses
import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.model import Model
from ..core.parameters import MAX_STEPS, check_number, unknown_name
from .simulation import BLOCK_STEPS, Ending, Run, Simulation


@dataclasses.dataclass(frozen=True)
class Keep:
    #: In rising order.
    steps: Sequence[int]
    columns: tuple[str, ...]
    #: Whether to keep the last lattice, with its fields and counters.
    snapshot: bool = False

    @classmethod
    def checked(
        cls, model: Model, steps: int, at: Any = None, every: Any = None, columns: Any = None
    ) -> "Keep":
        """Check a user's arguments, and turn them into the steps and observables to keep."""
        if at is not None and every is not None:
            raise ValueError("give at= or every=, and not both")
        kept: Sequence[int]
        if at is None:
            stride = 1 if every is None else check_number("every", every, int, 1, max(1, steps))
            kept = range(0, steps + 1, stride)
        else:
            kept = tuple(sorted({check_number("at", x, int, 0, MAX_STEPS) for x in _listed(at)}))
            if not kept:
                raise ValueError("at= names no step")
            if kept[-1] > steps:
                raise ValueError(f"at= has step {kept[-1]}, and the runs end at steps={steps}")
        names = model.observables if columns is None else tuple(dict.fromkeys(_listed(columns)))
        if not names:
            raise ValueError("columns= names no observable")
        for name in set(names) - set(model.observables):
            kind = type(model).__name__
            raise ValueError(unknown_name(name, model.observables, kind, "observable"))
        return cls(kept, names)

    def as_run(self, model: Model, seed: int, values: np.ndarray, ending: Ending) -> Run:
        """Make a Run of what was kept: a row of `values` for each step, and the last lattice."""
        series = pd.DataFrame(values, pd.Index(self.steps, name="step"), list(self.columns))
        return Run(model, seed, series, *ending)


def _listed(given: Any) -> Iterable[Any]:
    return [given] if isinstance(given, str | bytes) or not np.iterable(given) else given


def as_array(steps: Sequence[int]) -> np.ndarray:
    if isinstance(steps, range):  # NumPy would go through it one by one
        return np.arange(steps.start, steps.stop, steps.step)
    return np.array(steps)


def steps_as_text(steps: Sequence[int]) -> str:
    return json.dumps({"every": steps.step} if isinstance(steps, range) else {"at": steps})


def steps_from_text(text: str, last: int) -> Sequence[int]:
    given = json.loads(text)
    return range(0, last + 1, given["every"]) if "every" in given else tuple(given["at"])


class Sample(NamedTuple):
    #: A row for each kept step, and a column for each kept observable.
    values: np.ndarray
    ending: Ending | None


def sample(
    model: Model, steps: int, seed: int, should_stop: Callable[[], bool], keep: Keep
) -> Sample:
    """Make one run, and keep part of it. Beside what is kept, it needs constant memory."""
    simulation, wanted = Simulation(model, seed), as_array(keep.steps)
    columns = [model.observables.index(name) for name in keep.columns]
    values = np.empty((len(wanted), len(columns)))
    if wanted[0] == 0:
        values[0] = simulation.observe()[columns]
    last = steps if keep.snapshot else int(wanted[-1])
    block = np.empty((min(last, BLOCK_STEPS), len(model.observables)))
    for done in range(0, last, BLOCK_STEPS):
        rows = block[: last - done]
        simulation.fill(rows, should_stop)
        first, end = wanted.searchsorted([done, done + len(rows)], "right")
        values[first:end] = rows[wanted[first:end] - done - 1][:, columns]
    return Sample(values, simulation.ending() if keep.snapshot else None)
