"""Many runs over a grid of parameters, one row a run."""

import json
import os
import time
from typing import Any

import numpy as np
import pandas as pd

from ..core.model import Model
from .grids import Grid, check_runs, points_of
from .idle_axes import refuse_idle_axes
from .measuring import Measure, Measurement, checked
from .outcomes import outcome_of_rows
from .plans import Plan, labelled
from .repeating import RepeatCheck
from .simulation import agree, check_model, newer_columns, summary_columns
from .store import MEASURE, MEASURED, MEASURED_AT, Store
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
    *,
    measure: Measurement | None = None,
) -> pd.DataFrame:
    """Run a model many times over a grid of parameters, and summarise each run in a row.

    A *point* is one setting of the parameters. Each run has its own seed, which is a hash of the
    root `seed`, the parameters that differ from their defaults, and the replicate's number. So a
    run does not depend on the other points or their order, nor on `workers`, `store`, `executor` or
    `measure`.

    An error in a run keeps its type, and names the model and the seed. With a store, the runs that
    had finished are saved.

    Parameters
    ----------
    model : Model
        The model to run. It gives the value of each parameter that the grid does not vary.
    grid : dict, DataFrame or list of these, optional
        The points to run. A dict maps the names of parameters to lists of values, and every
        combination is run. A DataFrame has one point a row. A list of grids gives their union, and
        a repeated point is run once. Without a grid, the model itself is the only point.

        Maps and starts can be given by name, as in
        ``{"layout": {"north": one_map, "south": another}}``. Any other dict of values, as
        ``DataFrame.to_dict()`` makes, is refused, because its labels would be run.

        A grid is also refused if it varies a parameter where that has no effect, such as `trees`
        beside a map, since chance would then look like an effect.

        Rounding noise just beyond a bound or beside a whole number is removed (up to 10⁻¹²,
        relative), so ``np.arange(0.5, 1.01, 0.05)`` ends at 1. Any other value is taken as it is:
        0.6000000000000001 is another point than 0.6, with other seeds.
    replicates : int, default 1
        How many runs to make at each point.
    steps : int, default 2000
        The length of each run.
    seed : int, optional
        The root seed, from which each run's own is derived. If it is left out, the store's own is
        taken, or without a store one is drawn. It is recorded in ``table.attrs["seed"]``.
    workers : int, optional
        How many threads do the work. By default there is one for each core. With an `executor` that
        does not tell its size, give that size here.
    store : str or path, optional
        A folder in which runs are saved as they finish. A run that is already there is read and not
        computed, so a sweep that was interrupted resumes. For a model of your own, a little of the
        stored work is repeated first. If that gives other numbers now, all runs are computed anew.
    executor : concurrent.futures.Executor or distributed.Client, optional
        An executor or a Dask client that does the work, in place of local threads.
    progress : bool, default True
        Whether to show a progress bar. The environment variable ``PPSIM_PROGRESS=0`` hides all of
        them, and nbval and papermill get none.
    measure : function, optional
        A function that is called with each whole `Run`, and returns a dict of numbers, such as
        ``{"oldest": run.animals.age.max()}``. Each key becomes a column, so it must be the same in
        every run, and not that of another column. Return NaN for a value that a run does not have.
        The workers call the function, several at a time, and then drop the run. A store keeps its
        numbers, and after an edit to the function the runs are made and measured again.

    Returns
    -------
    DataFrame
        A row for each run, with these columns:

        - Each parameter, `steps`, `replicate` and `seed`, which are enough to repeat the run
          exactly, as `replay` does.
        - `outcome`, which names the species that are alive at the last step, as for a `Run`.
        - Each observable, such as `prey`, as its mean over the steps after ``steps // 2``, without
          NaNs.
        - `prey_std` and `predators_std`, the standard deviations over those steps.
        - `prey_last_seen` and `predators_last_seen`, the last step at which the species was alive,
          or -1 if it never was.
        - Each number that `measure` returns.

    Examples
    --------
    >>> import ppsim
    >>> grid = {"effectiveness": [0.1, 0.5, 1.0]}
    >>> table = ppsim.sweep(ppsim.Hunting(size=20), grid, replicates=2, steps=50, seed=1)
    >>> table.effectiveness.tolist()
    [0.1, 0.1, 0.5, 0.5, 1.0, 1.0]
    >>> table.replicate.tolist()
    [0, 1, 0, 1, 0, 1]
    """
    check_model(model)
    replicates, steps = check_runs(replicates, steps)
    pool = Pool(executor, workers)
    points, labels = points_of(model, grid, replicates)
    refuse_idle_axes(points)
    plan = plan_of(points, replicates, steps, seed, store, measure=measure)
    plan.carry_out(pool, progress)
    return labelled(plan.table(), labels)


def plan_of(points: list[Model], *arguments: Any, measure: Measurement | None) -> "Summaries":
    if measure is None:
        return Summaries(points, *arguments)
    return Measured(points, *arguments, measure=Measure.of(measure))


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

    def take(self, numbers: list[int], results: list[Any]) -> None:
        self._results[numbers] = results

    def holds(self, number: int, result: Any) -> bool:
        always_stored = ~np.isin(self._columns, newer_columns(self.points[0]))
        return agree(self._results[number, always_stored], result[always_stored]).all()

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


class Measured(Summaries):
    """Summaries, each with the numbers that a user's function has found in the whole run."""

    keep: Measure

    def __init__(self, points: list[Model], *arguments: Any, measure: Measure) -> None:
        self.keep = measure
        super().__init__(points, *arguments)
        self._numbers: dict[int, dict[str, float]] = {}
        # The function has editions of its own, so that a change to it outdates none of the runs.
        self._measure_edition = self.store.edition(measure.revision) if self.store else 0

    @property
    def _measured_by(self) -> str:
        return f"{self.keep.revision}.{self._measure_edition}"

    def restore(self, store: Store) -> np.ndarray:
        lacking, names = super().restore(store), self.names()
        for runs, keys in store.parts(self.older_keys):
            if MEASURE in runs.column_names:
                rows = runs.select(["key", "seed", MEASURE, MEASURED]).to_pandas()
                rows = rows[rows[MEASURE] == self._measured_by]
                its_names = pd.MultiIndex.from_arrays([rows["key"].map(keys), rows["seed"]])
                for number, text in zip(names.get_indexer(its_names), rows[MEASURED], strict=True):
                    if number >= 0:
                        self._numbers[number] = checked(json.loads(text), self.points[0])
        return np.union1d(lacking, np.setdiff1d(np.arange(len(names)), list(self._numbers)))

    def _lacking(self, store: Store, pool: Pool, progress: bool) -> np.ndarray:
        every_run, lacking = np.arange(len(self.seeds)), super()._lacking(store, pool, progress)
        stored, check = np.setdiff1d(every_run, lacking), RepeatCheck(self, store, pool, progress)
        if len(stored) and not check.whole_runs_agree(stored, set(), self._measures_the_same):
            store.mark_outdated(self.keep.revision, self._measure_edition)
            self._measure_edition, lacking = self._measure_edition + 1, every_run
        for number in lacking:
            self._numbers.pop(number, None)
        return lacking

    def _measures_the_same(self, number: int, result: Any) -> bool:
        stored, (_, found) = self._numbers[number], result
        return stored.keys() == found.keys() and all(agree(stored[x], found[x]) for x in found)

    def holds(self, number: int, result: Any) -> bool:
        return super().holds(number, result[0])

    def take(self, numbers: list[int], results: list[Any]) -> None:
        super().take(numbers, [summary for summary, _ in results])
        for number, (_, found) in zip(numbers, results, strict=True):
            self._check_keys(found)
            self._numbers[number] = found

    def _check_keys(self, found: dict[str, float]) -> None:
        if odd := found.keys() ^ next(iter(self._numbers.values()), found).keys():
            raise ValueError(
                f"measure returned {min(odd)!r} for some runs and not for others. Return the same "
                "keys for each run, with math.nan for a value that it does not have"
            )

    def save(self, numbers: np.ndarray, store: Store) -> None:
        texts = [json.dumps(self._numbers[number]) for number in numbers]
        more = {MEASURE: self._measured_by, MEASURED_AT: time.time(), MEASURED: texts}
        store.add(self.identified(self._rows(numbers), numbers).assign(**more), self.revision)

    def table(self) -> pd.DataFrame:
        for found in self._numbers.values():  # they may have come from several sweeps
            self._check_keys(found)
        measured = pd.DataFrame([self._numbers[number] for number in range(len(self.seeds))])
        return self.finished(pd.concat([super().table(), measured], axis=1))
