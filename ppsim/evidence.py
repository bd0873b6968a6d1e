"""The runs that claims and figures ask for, each computed once."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

import pandas as pd

from .grids import Grid, expand
from .models.base import Model
from .simulation import Run
from .sweeps import run_seeds, sweep
from .workers import Job, record_all

AnyScale = TypeVar("AnyScale")
#: Told of each piece of work: its kind, its model, and its points, replicates and steps.
Listener = Callable[[str, Model, Sequence[Model], int, int], None]


@dataclasses.dataclass
class Runner:
    """Where runs come from. Rows go through the store, and whole runs stay in memory."""

    seed: int
    store: str | os.PathLike[str] | None = None
    workers: int | None = None
    executor: Any = None
    listener: Listener = lambda *_: None

    def __post_init__(self) -> None:
        self._rows: dict[tuple[int, Model, int], pd.DataFrame] = {}
        self._runs: dict[tuple[int, Model, int, int], Run] = {}

    def table(self, model: Model, grid: Grid, replicates: int, steps: int) -> pd.DataFrame:
        points, revision = expand(model, grid, replicates), model.revision
        new = [p for p in points if len(self._rows.get((revision, p, steps), ())) < replicates]
        if new:
            found = self._sweep(new, replicates, steps)
            for start, point in zip(range(0, len(found), replicates), new, strict=True):
                self._rows[revision, point, steps] = found.iloc[start : start + replicates]
            self.listener("sweep", model, new, replicates, steps)
        parts = [self._rows[revision, point, steps].iloc[:replicates] for point in points]
        return pd.concat(parts, ignore_index=True)

    def whole_runs(self, jobs: Sequence[Job], steps: int) -> list[Run]:
        keys = [(model.revision, model, steps, seed) for model, seed in jobs]
        new = {key: job for key, job in zip(keys, jobs, strict=True) if key not in self._runs}
        if new:
            self._runs |= zip(new, self._record(list(new.values()), steps), strict=True)
        return [self._runs[key] for key in keys]

    def _sweep(self, points: Sequence[Model], replicates: int, steps: int) -> pd.DataFrame:
        grids = [{name: [value] for name, value in p.parameters.items()} for p in points]
        where = (self.workers, self.store, self.executor)
        return sweep(points[0], grids, replicates, steps, self.seed, *where)

    def _record(self, jobs: Sequence[Job], steps: int) -> list[Run]:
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
        found = self.runner.whole_runs(jobs, steps)
        self.runner.listener("whole runs", model, [model], replicates, steps)
        return found

    def replays(self, rows: pd.DataFrame, steps: int) -> list[Run]:
        """The whole runs behind rows of a sweep."""
        points = rows[list(self.model.specs)].to_dict("records")
        models = [self.model.replace(**point) for point in points]
        return self.runner.whole_runs(list(zip(models, rows["seed"].tolist(), strict=True)), steps)
