"""Many runs over a grid of parameters, one row a run."""

import hashlib
import os
import warnings
from typing import Any

import numpy as np
import pandas as pd

from .grids import MAX_RUNS, Grid, expand
from .models.arrays import NamedArray
from .models.base import Model, canonical
from .models.parameters import MAX_STEPS, check_number
from .progress import progress_bar
from .replaying import replay
from .signals import sigterm_interrupts
from .simulation import SEED_BITS, check_model, check_seed, name_outcome, summary_columns
from .store import Store, point_key
from .workers import Pool

__all__ = ["MAX_RUNS", "Grid", "replay", "run_seeds", "sweep"]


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

    A DataFrame is a grid too, with one point a row.

    A row has every parameter, `steps`, `replicate`, `seed`, `outcome`, the observables averaged
    over the second half of the run, and for each species its standard deviation there (`prey_std`)
    and the last step at which it was alive (`prey_last_seen`). The root seed is in
    ``table.attrs["seed"]``.

    `workers` threads do the work (default: all cores), unless `executor` gives a Dask client or a
    concurrent.futures executor. With a `store` folder, runs are saved as they finish and never
    computed twice. None of these changes the table.
    """
    check_model(model)
    replicates = check_number("replicates", replicates, int, 1, MAX_RUNS)
    steps = check_number("steps", steps, int, 1, MAX_STEPS)
    root_seed = check_seed(seed)
    pool = Pool(executor, workers)
    points = expand(model, grid, replicates)
    _warn_of_idle_axes(points)
    saved = None if store is None else Store(store, model)
    if saved and seed is None:
        root_seed = saved.seed
    plan = _Plan(points, replicates, steps, root_seed)
    todo = plan.restore(saved) if saved else np.arange(len(plan.seeds))
    if len(todo):
        _compute(plan, todo, pool, saved, progress)
    table = plan.table(np.arange(len(plan.seeds)))
    table.attrs["seed"] = root_seed
    return table


def run_seeds(root_seed: int, model: Model, replicates: int) -> list[int]:
    """A seed for each replicate of a point.

    Only parameters that differ from the defaults enter, so that a parameter added to a model later
    leaves all seeds as they are.
    """
    point = f"{root_seed} {canonical(model.changes)} ".encode()
    digests = (hashlib.sha256(point + b"%d" % number).digest() for number in range(replicates))
    return [int.from_bytes(digest[: SEED_BITS // 8], "big") for digest in digests]


def _warn_of_idle_axes(points: list[Model]) -> None:
    for name, source in points[0].overridden.items():
        if (
            all(name in p.overridden for p in points)
            and len({getattr(p, name) for p in points}) > 1
        ):
            message = f"the grid varies {name}, which has no effect: {source} decides in its place"
            warnings.warn(message, stacklevel=3)


def _parameter_table(points: list[Model]) -> pd.DataFrame:
    """An array stands there by its name, so that the table can be grouped and saved."""
    table = pd.DataFrame([point.parameters for point in points])
    for name, spec in points[0].specs.items():
        values = [getattr(point, name) for point in points] if spec.array_of else []
        if arrays := {id(v): v for v in values if isinstance(v, np.ndarray)}:
            names = {key: NamedArray(array) for key, array in arrays.items()}
            table[name] = pd.Series([names.get(id(v), v) for v in values], dtype=object)
    return table


class _Plan:
    """A sweep's runs, numbered point by point, and the results so far."""

    def __init__(self, points: list[Model], replicates: int, steps: int, root_seed: int) -> None:
        self.points, self.replicates, self.steps = points, replicates, steps
        self.root_seed = root_seed
        self.columns = summary_columns(points[0])
        own = [*self.columns, "steps", "replicate", "seed", "outcome", "key", "root_seed", "arrays"]
        if clash := set(own) & set(points[0].specs):
            raise ValueError(f"the parameter {clash.pop()!r} has the name of a column: rename it")
        self.parameters = _parameter_table(points)
        self.revision = points[0].revision
        self.keys = np.array([point_key(p, steps, self.revision) for p in points], dtype=object)
        self.seeds = np.concatenate([run_seeds(root_seed, point, replicates) for point in points])
        self.results = np.full((len(self.seeds), len(self.columns)), np.nan)

    def job(self, number: int) -> tuple[Model, int]:
        return self.points[number // self.replicates], int(self.seeds[number])

    def restore(self, store: Store) -> np.ndarray:
        """Take what the store has. Returns the numbers of the runs that it lacks."""
        stored = store.load(list(self.keys), self.columns, self._older_keys)
        wanted = pd.MultiIndex.from_arrays([self.keys.repeat(self.replicates), self.seeds])
        places = stored.index.get_indexer(wanted)
        self.results[places >= 0] = stored.to_numpy(float)[places[places >= 0]]
        return np.flatnonzero(places < 0)

    def _older_keys(self, names: tuple[str, ...]) -> dict[str, str]:
        """A file that is older than a parameter serves the points that leave it at its default."""
        return {
            point_key(point, self.steps, self.revision, names): key
            for point, key in zip(self.points, self.keys, strict=True)
            if set(point.changes) <= set(names)
        }

    def table(self, numbers: np.ndarray) -> pd.DataFrame:
        parameters = self.parameters.iloc[numbers // self.replicates].reset_index(drop=True)
        results = pd.DataFrame(self.results[numbers], columns=self.columns)
        results = results.astype({"prey_last_seen": "int64", "predators_last_seen": "int64"})
        alive = self.steps == results[["prey_last_seen", "predators_last_seen"]].to_numpy().T
        run = {
            "steps": self.steps,
            "replicate": numbers % self.replicates,
            "seed": self.seeds[numbers],
            "outcome": name_outcome(*alive),
        }
        return pd.concat([parameters, pd.DataFrame(run), results], axis=1)

    def record(self, numbers: np.ndarray) -> pd.DataFrame:
        """Rows for the store: the table's, and what identifies them."""
        keys = self.keys[numbers // self.replicates]
        return self.table(numbers).assign(root_seed=self.root_seed, key=keys)


def _compute(
    plan: _Plan, todo: np.ndarray, pool: Pool, store: Store | None, progress: bool
) -> None:
    fresh: set[int] = set()

    def hand_over() -> None:
        # Building rows holds the GIL, so it is done once for each save and not for each batch.
        if store and fresh:
            store.add(plan.record(np.array(sorted(fresh))), plan.revision)
        fresh.clear()

    def deliver(numbers: list[int], results: list[np.ndarray]) -> None:
        if numbers:
            plan.results[numbers] = results
            fresh.update(numbers)
        count(len(numbers))
        if store and store.is_due:
            hand_over()
            store.flush()

    if store:
        store.prepare(plan.points)
    finished = False
    name, total = type(plan.points[0]).__name__, len(plan.seeds)
    bar = progress_bar(name, total, total - len(todo), progress)
    with sigterm_interrupts(then_die=True), bar as count:
        try:
            pool.run(todo.tolist(), plan.job, plan.steps, deliver, plan.revision)
            finished = True
        finally:
            if store:
                hand_over()
                store.close(merge=finished)
