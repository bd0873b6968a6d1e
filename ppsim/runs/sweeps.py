"""Many runs over a grid of parameters, one row a run."""

import os
from typing import Any

import numpy as np
import pandas as pd

from ..core.model import Model
from .grids import Grid, check_runs, points_of
from .outcomes import outcome_of_rows
from .plans import Plan, labelled
from .simulation import check_model, newer_columns, summary_columns
from .store import Store
from .workers import Pool


def sweep(
    model: Model,
    grid: Grid | None = None,
    replicates: int = 1,
    steps: int = 2000,
    seed: int | None = None,
    workers: int | None = None,
    store: str | os.PathLike[str] | None = None,
    executor: Any = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a model at every combination of the grid's values. A list of grids gives their union.

    A DataFrame is a grid too, with one point a row. Maps and starts can be given by name, as in
    ``{"layout": {"north": one_map, "south": another}}``.

    A row has every parameter, `steps`, `replicate`, `seed`, `outcome`, the observables averaged
    over the second half of the run, and for each species its standard deviation there (`prey_std`)
    and the last step at which it was alive (`prey_last_seen`). The root seed is in
    ``table.attrs["seed"]``.

    `workers` threads do the work (default: all cores), unless `executor` gives a Dask client or a
    concurrent.futures executor. With a `store` folder, runs are saved as they finish and never
    computed twice. None of these changes the table.
    """
    check_model(model)
    replicates, steps = check_runs(replicates, steps)
    pool = Pool(executor, workers)
    points, labels = points_of(model, grid, replicates)
    plan = Summaries(points, replicates, steps, seed, store)
    plan.carry_out(pool, progress)
    return labelled(plan.table(), labels)


class Summaries(Plan):
    def __init__(self, points: list[Model], *arguments: Any) -> None:
        super().__init__(points, *arguments)
        self._columns = summary_columns(points[0])
        self._results = np.full((len(self.seeds), len(self._columns)), np.nan)

    def restore(self, store: Store) -> np.ndarray:
        optional = newer_columns(self.points[0])
        stored = store.load(list(self.keys), self._columns, self.older_keys, optional)
        places = stored.index.get_indexer(self.names())
        self._results[places >= 0] = stored.to_numpy(float)[places[places >= 0]]
        return np.flatnonzero(places < 0)

    def take(self, numbers: list[int], results: list[np.ndarray]) -> None:
        self._results[numbers] = results

    def save(self, numbers: np.ndarray, store: Store) -> None:
        store.add(self.identified(self._rows(numbers), numbers), self.revision)

    def table(self) -> pd.DataFrame:
        return self.finished(self._rows(np.arange(len(self.seeds))))

    def _rows(self, numbers: np.ndarray) -> pd.DataFrame:
        results = pd.DataFrame(self._results[numbers], columns=self._columns)
        for name in results.columns[-len(self.points[0]._tracked()) :]:  # each _last_seen
            if results[name].notna().all():
                results[name] = results[name].astype("int64")
        outcome = outcome_of_rows(results, self.points[0]._populations(), self.steps)
        return pd.concat([self.about(numbers).assign(outcome=outcome), results], axis=1)
