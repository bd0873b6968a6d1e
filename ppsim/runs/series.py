"""Many runs over a grid of parameters, with a row for each run and kept step."""

import copy
import dataclasses
import io
import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..core.fingerprint import description
from ..core.model import Model
from .grids import Grid, Labels, check_runs, points_of
from .idle_axes import refuse_idle_axes
from .memory import room_for
from .plans import Plan, labelled
from .sampling import Keep, Sample, as_array, steps_as_text, steps_from_text
from .simulation import Ending, Run, agree, check_model
from .store import Store
from .workers import Pool

#: A stored series has these columns beside a summary's. No parameter can have such a name.
KEPT_STEPS, LAST_LATTICE = "kept steps", "last lattice"
#: Beside the last lattice stands a column for each field and counter, which begins like this.
_FIELD, _COUNTER = "last field ", "last counter "
#: A map or a start that has a name is also described in the column `arrays`.
_BYTES_A_LABEL = 80


def sweep_series(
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
    at: int | Iterable[int] | None = None,
    every: int | None = None,
    columns: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Run a model many times over a grid of parameters, and keep each run's time series.

    It makes the very runs that `sweep` makes from the same arguments. The memory that it needs
    follows the rows that are kept, and a table that would not fit in the free memory is refused
    before any run. A limit on the process, as ``ulimit`` sets, counts too.

    Parameters
    ----------
    model : Model
        The model to run. It gives the value of each parameter that the grid does not vary.
    grid : dict, DataFrame or list of these, optional
        The settings to run, as in `sweep`. A dict maps the names of parameters to lists of values,
        and every combination is run.
    replicates : int, default 1
        How many runs to make at each setting.
    steps : int, default 2000
        The length of each run.
    seed : int, optional
        The root seed, from which each run's own is derived. If it is left out, the store's own is
        taken, or without a store one is drawn. It is recorded in ``table.attrs["seed"]``.
    workers : int, optional
        How many threads do the work. By default there is one for each core.
    store : str or path, optional
        A folder in which series are saved as they finish. A stored series serves any later request
        for some of its steps and observables.
    executor : concurrent.futures.Executor or distributed.Client, optional
        An executor or a Dask client that does the work, in place of local threads.
    progress : bool, default True
        Whether to show a progress bar.
    at : int or list of int, optional
        The steps to keep, such as ``[10, 100]``.
    every : int, optional
        Keep step 0 and the multiples of this number. Give `at` or `every`, and not both. With
        neither, each step is kept.
    columns : str or list of str, optional
        The observables to keep. By default all are kept.

    Returns
    -------
    DataFrame
        A row for each run and kept step, with every parameter, `steps`, `replicate`, `seed`,
        `step`, and the observables after that step. `plot_series` draws it.

    Examples
    --------
    >>> import ppsim
    >>> model = ppsim.Hunting(size=20)
    >>> series = ppsim.sweep_series(model, replicates=2, steps=20, seed=1, every=10)
    >>> series.step.tolist()
    [0, 10, 20, 0, 10, 20]
    """
    check_model(model)
    replicates, steps = check_runs(replicates, steps)
    keep, pool = Keep.checked(model, steps, at, every, columns), Pool(executor, workers)
    points, labels = points_of(model, grid, replicates)
    refuse_idle_axes(points)
    return series_table(points, labels, replicates, steps, seed, store, keep, pool, progress)


def series_table(
    points: list[Model], labels: Labels, replicates: int, steps: int, seed: int | None,
    store: str | os.PathLike[str] | None, keep: Keep, pool: Pool, progress: bool,
) -> pd.DataFrame:  # fmt: skip
    """Make the table of `sweep_series`, from arguments that have been checked."""
    model = points[0]
    if "step" in (*model.specs, *keep.columns):
        raise ValueError("a series has a column 'step', so the model cannot have one: rename it")
    rows = len(points) * replicates * len(keep.steps)
    with room_for(rows, _bytes_a_row(points, keep, labels), "Keep fewer steps, with every= or at="):
        plan = Series(points, replicates, steps, seed, store, keep=keep)
        columns_of_table = plan.columns(labels)
    plan.carry_out(pool, progress)
    table = plan.finished(pd.DataFrame(columns_of_table, copy=False))
    table.attrs["species"] = [name for name in model._tracked() if name in keep.columns]
    return table


def _bytes_a_row(points: list[Model], keep: Keep, labels: Labels) -> int:
    """Estimate the size of one row of the table: its numbers, and its texts."""
    texts = [value for value in points[0].parameters.values() if isinstance(value, str)]
    numbers = len(points[0].specs) + len(keep.columns) + 4
    return 8 * numbers + sum(map(len, texts)) + _BYTES_A_LABEL * len(labels)


class Series(Plan):
    keep: Keep

    def __init__(self, points: list[Model], *arguments: Any, keep: Keep) -> None:
        self.keep = keep
        super().__init__(points, *arguments)
        self._kept = as_array(keep.steps)
        self._values = np.empty((len(keep.columns), len(self.seeds), len(self._kept)))
        self._endings: dict[int, Ending] = {}
        self._fields, self._counters = points[0]._field_names(), points[0]._counter_names()

    @property
    def _ending_columns(self) -> list[str]:
        fields = [_FIELD + name for name in self._fields]
        counters = [_COUNTER + name for name in self._counters]
        return [LAST_LATTICE, *fields, *counters] if self.keep.snapshot else []

    def restore(self, store: Store) -> np.ndarray:
        """Take each stored series that has all the steps and observables that are wanted.

        Returns the numbers of the runs that are still lacking.
        """
        names, lacking = self.names(), np.ones(len(self.seeds), bool)
        needed = {*self.keep.columns, *self._ending_columns}
        if "own_rule" not in self.points[0].specs:  # earlier releases kept only a rule's counters
            needed -= {_COUNTER + name for name in self._counters}
        for runs, keys in store.parts(self.older_keys):
            if not needed <= set(runs.column_names):
                continue
            rows = runs.select(["key", "seed", KEPT_STEPS]).to_pandas()
            its_names = pd.MultiIndex.from_arrays([rows["key"].map(keys), rows["seed"]])
            rows["number"] = names.get_indexer(its_names)
            for text, alike in rows[rows["number"] >= 0].groupby(KEPT_STEPS):
                held = as_array(steps_from_text(str(text), self.steps))
                places = held.searchsorted(self._kept).clip(max=len(held) - 1)
                if np.array_equal(held[places], self._kept):
                    numbers = alike["number"].to_numpy()
                    self._copy(runs.take(alike.index.to_numpy()), places, numbers)
                    lacking[numbers] = False
        return np.flatnonzero(lacking)

    def _copy(self, runs: pa.Table, places: np.ndarray, numbers: np.ndarray) -> None:
        for values, name in zip(self._values, self.keep.columns, strict=True):
            flat = runs[name].combine_chunks().flatten().to_numpy()
            values[numbers] = flat.reshape(len(runs), -1)[:, places]
        if self.keep.snapshot:
            held = [name for name in self._ending_columns if name in runs.column_names]
            for number, row in zip(numbers, runs.select(held).to_pylist(), strict=True):
                arrays = {column: np.load(io.BytesIO(content)) for column, content in row.items()}
                fields = {name: arrays[_FIELD + name] for name in self._fields}
                counters = {x: arrays[_COUNTER + x] for x in self._counters if _COUNTER + x in held}
                self._endings[number] = Ending(arrays[LAST_LATTICE], fields, counters)

    def take(self, numbers: list[int], results: list[Sample]) -> None:
        for number, (values, ending) in zip(numbers, results, strict=True):
            self._values[:, number] = values.T
            if ending is not None:
                self._endings[number] = ending

    def holds(self, number: int, result: Sample) -> bool:
        stored, found = self._endings.get(number), result.ending
        if stored and found and not stored.counters:
            found = found._replace(counters={})
        endings = [description(x, Model) for x in (stored, found)]
        return endings[0] == endings[1] and agree(self._values[:, number], result.values.T).all()

    def save(self, numbers: np.ndarray, store: Store) -> None:
        columns = {KEPT_STEPS: pa.array([steps_as_text(self.keep.steps)] * len(numbers))}
        starts = np.arange(len(numbers) + 1) * len(self._kept)
        for values, name in zip(self._values, self.keep.columns, strict=True):
            columns[name] = pa.LargeListArray.from_arrays(starts, values[numbers].ravel())
        if self.keep.snapshot:
            endings = [self._endings[number] for number in numbers]
            if any(np.asarray(each.snapshot).dtype.hasobject for each in endings):
                return  # only a pickle could hold it, and a store must be safe to open
            rows = [[x.snapshot, *x.fields.values(), *x.counters.values()] for x in endings]
            for name, arrays in zip(self._ending_columns, zip(*rows, strict=True), strict=False):
                columns[name] = pa.array(map(_as_npy, arrays), pa.large_binary())
        store.add(self.identified(self.about(numbers), numbers), self.revision, columns)

    def columns(self, labels: Labels) -> dict[str, Any]:
        """Allocate the table's columns. Those of the observables fill as the runs come in."""
        runs = np.arange(len(self.seeds))
        about = labelled(self.about(runs), labels).take(runs.repeat(len(self._kept)))
        about.index = pd.RangeIndex(len(about))
        columns = {**about, "step": np.tile(self._kept, len(runs))}
        for values, name in zip(self._values, self.keep.columns, strict=True):
            columns[name] = values.ravel()  # a view, and no copy
        if labels:
            columns["arrays"] = columns.pop("arrays")  # it comes last, as in a sweep
        return columns

    def run(self, number: int) -> Run:
        """Make a Run of what was kept of one series. It is a copy, which its user may edit."""
        values, ending = self._values[:, number].T.copy(), copy.deepcopy(self._endings[number])
        run = self.keep.as_run(*self.job(number), values, ending)
        lacks_counters = self._counters and not ending.counters
        return dataclasses.replace(run, _repeat_for=self.steps) if lacks_counters else run


def _as_npy(array: np.ndarray) -> bytes:
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()
