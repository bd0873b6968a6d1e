"""The runs that claims and figures ask for, each computed once."""

import contextlib
import dataclasses
import itertools
import os
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from .grids import Grid, expand
from .models.base import Model, canonical
from .simulation import Run
from .sweeps import run_seeds, sweep
from .workers import Job, record_all

AnyScale = TypeVar("AnyScale")
Answer = TypeVar("Answer")
#: Told of each piece of work: its kind, its model, and its points, replicates and steps.
Listener = Callable[[str, Model, Sequence[Model], int, int], None]
#: A whole run's revision, model, steps and seed.
_RunKey = tuple[int, Model, int, int]


class _Waiting(BaseException):
    """Ends a call that needs runs which `Runner.gather` has yet to compute. It is no error."""


@dataclasses.dataclass
class Runner:
    """Where runs come from. Rows go through the store, and whole runs stay in memory."""

    seed: int
    store: str | os.PathLike[str] | None = None
    workers: int | None = None
    executor: Any = None
    listener: Listener = lambda *_: None

    def __post_init__(self) -> None:
        self._sweeps: list[pd.DataFrame] = []
        #: For each point and length, the number of the sweep that holds it, and its rows there.
        self._places: dict[tuple[type, int, int, str], tuple[int, np.ndarray]] = {}
        self._runs: dict[_RunKey, Run] = {}
        self._wanted: list[_RunKey] | None = None

    def table(self, model: Model, grid: Grid, replicates: int, steps: int) -> pd.DataFrame:
        points, revision = expand(model, grid, replicates), model.revision
        keys = [(type(model), revision, steps, canonical(point.parameters)) for point in points]
        new = {
            key: point
            for key, point in zip(keys, points, strict=True)
            if key not in self._places or len(self._places[key][1]) < replicates
        }
        if new:
            found = self._sweep(list(new.values()), replicates, steps)
            self._sweeps.append(found)
            for key, rows in zip(new, np.arange(len(found)).reshape(-1, replicates), strict=True):
                self._places[key] = len(self._sweeps) - 1, rows
            self.listener("sweep", model, list(new.values()), replicates, steps)
        # Claims ask thousands of times, and a slice for each point would take most of their time.
        stretches = itertools.groupby((self._places[key] for key in keys), lambda place: place[0])
        parts = [
            self._sweeps[number].take(np.concatenate([rows[:replicates] for _, rows in places]))
            for number, places in stretches
        ]
        return pd.concat(parts, ignore_index=True)

    def whole_runs(self, jobs: Sequence[Job], steps: int, can_wait: bool = False) -> list[Run]:
        keys = [(model.revision, model, steps, seed) for model, seed in jobs]
        new = [key for key in keys if key not in self._runs]
        if new and can_wait and self._wanted is not None:
            self._wanted += new
            raise _Waiting
        self._compute(new)
        return [self._runs[key] for key in keys]

    def gather(self, asks: Sequence[Callable[[], Answer]]) -> list[Answer]:
        """Each function's answer, with the whole runs of all computed together.

        One function's few runs would leave cores idle. So one that needs new runs is ended there,
        and called again once they exist.
        """
        answers: dict[int, Answer] = {}
        # The last round waits for nothing: a model that changes its own revision is always new.
        for may_wait in (True, True, True, False):
            wanted: list[_RunKey] = []
            self._wanted = wanted if may_wait else None
            try:
                for number, ask in enumerate(asks):
                    if number not in answers:
                        with contextlib.suppress(_Waiting):
                            answers[number] = ask()
            finally:
                self._wanted = None
            self._compute(wanted)
        return [answers[number] for number in range(len(asks))]

    def _compute(self, keys: Sequence[_RunKey]) -> None:
        if longest_first := sorted(dict.fromkeys(keys), key=lambda key: -key[2]):
            jobs = [(model, seed) for _, model, _, seed in longest_first]
            runs = self._record(jobs, [key[2] for key in longest_first])
            self._runs |= zip(longest_first, runs, strict=True)

    def _sweep(self, points: Sequence[Model], replicates: int, steps: int) -> pd.DataFrame:
        grids = [{name: [value] for name, value in p.parameters.items()} for p in points]
        where = (self.workers, self.store, self.executor)
        return sweep(points[0], grids, replicates, steps, self.seed, *where)

    def _record(self, jobs: Sequence[Job], steps: list[int]) -> list[Run]:
        return record_all(jobs, steps, self.workers)


@dataclasses.dataclass(frozen=True)
class Evidence(Generic[AnyScale]):
    """One model at one scale: all that a claim's test may look at."""

    model: Any
    scale: AnyScale
    runner: Runner

    def sweep(self, grid: Grid, replicates: int, steps: int) -> pd.DataFrame:
        return self.runner.table(self.model, grid, replicates, steps)

    def runs(self, steps: int, replicates: int = 1, **changes: Any) -> list[Run]:
        """Whole runs, with the seeds that a sweep would give them."""
        model = self.model.replace(**changes)
        jobs = [(model, seed) for seed in run_seeds(self.runner.seed, model, replicates)]
        found = self.runner.whole_runs(jobs, steps, can_wait=True)
        self.runner.listener("whole runs", model, [model], replicates, steps)
        return found

    def replays(self, rows: pd.DataFrame, steps: int) -> list[Run]:
        """The whole runs behind rows of a sweep."""
        if rows.empty:
            return []
        points = rows[list(self.model.specs)].to_dict("records")
        models = [self.model.replace(**point) for point in points]
        return self.runner.whole_runs(list(zip(models, rows["seed"].tolist(), strict=True)), steps)
