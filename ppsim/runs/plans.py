"""What sweeps of summaries and of series share: numbered runs, their seeds, and getting them."""

import functools
import hashlib
import json
import os
from typing import Any

import numpy as np
import pandas as pd

from ..core.declarations import column_clash, own_classes
from ..core.model import Model, canonical
from ..core.named_arrays import NamedArray, TableOfArrays
from .grids import Labels
from .progress import progress_bar
from .repeating import RepeatCheck
from .sampling import Keep
from .signals import sigterm_interrupts
from .simulation import SEED_BITS, check_seed
from .store import EDITION, OPENING, Store, point_key
from .workers import Pool, Wanted


def run_seeds(root_seed: int, model: Model, replicates: int) -> list[int]:
    """A seed for each replicate of a point.

    Only parameters that differ from the defaults enter, so that a parameter added to a model later
    leaves all seeds as they are.
    """
    point = f"{root_seed} {canonical(model._departures)} ".encode()
    digests = (hashlib.sha256(point + b"%d" % number).digest() for number in range(replicates))
    return [int.from_bytes(digest[: SEED_BITS // 8], "big") for digest in digests]


class Plan:
    """A sweep's runs, numbered point by point. A subclass holds their results."""

    keep: Wanted = None

    def __init__(
        self,
        points: list[Model],
        replicates: int,
        steps: int,
        seed: int | None,
        store: str | os.PathLike[str] | None,
    ) -> None:
        if problem := column_clash(points[0])[1]:
            raise ValueError(problem)
        self.points, self.replicates, self.steps = points, replicates, steps
        self.root_seed = check_seed(seed)
        is_series = isinstance(self.keep, Keep)
        self.store = None if store is None else Store(store, points[0], is_series)
        if self.store and seed is None:
            self.root_seed = self.store.seed
        self.parameters = _parameter_table(points)
        self.revision = points[0].revision
        self.seeds = np.concatenate([run_seeds(self.root_seed, p, replicates) for p in points])
        #: For a user's model with a store, a digest of how each point begins.
        self.openings: list[str] = []
        self._make_keys()

    def _make_keys(self) -> None:
        self.edition = self.store.edition(self.revision) if self.store else 0
        self._version = f"{self.revision}.{self.edition}" if self.edition else self.revision
        self.keys = np.array([point_key(p, self.steps, self._version) for p in self.points], object)

    def restore(self, store: Store) -> np.ndarray:
        """Take what the store has. Returns the numbers of the runs that it lacks."""
        raise NotImplementedError

    def take(self, numbers: list[int], results: list[Any]) -> None:
        raise NotImplementedError

    def holds(self, number: int, result: Any) -> bool:
        """Whether a worker's result is the one that was restored for this run."""
        raise NotImplementedError

    def save(self, numbers: np.ndarray, store: Store) -> None:
        raise NotImplementedError

    def job(self, number: int) -> tuple[Model, int]:
        return self.points[number // self.replicates], int(self.seeds[number])

    def names(self) -> pd.MultiIndex:
        """The key and the seed, by which a store knows each run."""
        return pd.MultiIndex.from_arrays([self.keys.repeat(self.replicates), self.seeds])

    def older_keys(self, names: tuple[str, ...]) -> dict[str, str]:
        """Map the keys that a file with only these parameters would use to this sweep's keys.

        A file that is older than a parameter serves the points that leave it at its default.
        """
        if set(names) == set(self.points[0].specs):
            return {key: key for key in self.keys}
        return {
            point_key(point, self.steps, self._version, names): key
            for point, key in zip(self.points, self.keys, strict=True)
            if set(point._departures) <= set(names)
        }

    def about(self, numbers: np.ndarray) -> pd.DataFrame:
        """The first columns of a table: all that is needed to repeat each run."""
        table = self.parameters.take(numbers // self.replicates).reset_index(drop=True)
        replicate, seed = numbers % self.replicates, self.seeds[numbers]
        return table.assign(steps=self.steps, replicate=replicate, seed=seed)

    def identified(self, table: pd.DataFrame, numbers: np.ndarray) -> pd.DataFrame:
        points = numbers // self.replicates
        table = table.assign(root_seed=self.root_seed, key=self.keys[points])
        if self.openings:
            table[OPENING], table[EDITION] = [self.openings[n] for n in points], self.edition
        return table

    def finished(self, table: pd.DataFrame) -> pd.DataFrame:
        if any(isinstance(value, NamedArray) for value in self.parameters.to_numpy().flat):
            table = TableOfArrays(table)
        table.attrs["seed"] = self.root_seed
        table.attrs["replicates"] = self.replicates  # for a table that loses that column
        return table

    def carry_out(self, pool: Pool, progress: bool) -> None:
        every_run = np.arange(len(self.seeds))
        todo = self._lacking(self.store, pool, progress) if self.store else every_run
        if len(todo):
            self._compute(todo, pool, progress)

    def _lacking(self, store: Store, pool: Pool, progress: bool) -> np.ndarray:
        """Take the stored runs that still hold, and give the numbers of the others."""
        lacking = self.restore(store)
        if own_classes(type(self.points[0])):
            return self._after_repeating(lacking, store, pool, progress)
        return lacking

    def _after_repeating(
        self, lacking: np.ndarray, store: Store, pool: Pool, progress: bool
    ) -> np.ndarray:
        """The runs to compute. They are all, in a new edition, if the stored ones are outdated."""
        check = RepeatCheck(self, store, pool, progress)
        self.openings = check.openings
        if len(lacking):
            check.refuse_unless_it_repeats()
        if check.passes(lacking):
            return lacking
        check.refuse_unless_it_repeats()  # in that case the stored runs are not at fault
        store.mark_outdated(self.revision, self.edition)
        self._make_keys()
        check.note_first_point()
        return np.arange(len(self.seeds))

    def _compute(self, todo: np.ndarray, pool: Pool, progress: bool) -> None:
        store, fresh = self.store, set[int]()

        def hand_over() -> None:
            # Building rows holds the GIL, so it is done once for each save and not for each batch.
            if store and fresh:
                self.save(np.array(sorted(fresh)), store)
            fresh.clear()

        def deliver(numbers: list[int], results: list[Any]) -> None:
            if numbers:
                self.take(numbers, results)
                fresh.update(numbers)
            count(len(numbers))
            if store and store.is_due:
                hand_over()
                store.flush()

        if store:
            store.prepare(self.points)
        finished = False
        name, total = type(self.points[0]).__name__, len(self.seeds)
        bar = progress_bar(name, total, total - len(todo), progress)
        with sigterm_interrupts(then_die=True), bar as count:
            try:
                pool.run(todo.tolist(), self.job, self.steps, deliver, self.revision, self.keep)
                finished = True
            finally:
                if store:
                    hand_over()
                    store.close(merge=finished)


def _parameter_table(points: list[Model]) -> pd.DataFrame:
    """Tabulate the points' parameters, with each array under its name.

    A table of names can be grouped and saved.
    """
    table = pd.DataFrame([point.parameters for point in points])
    for name, spec in points[0].specs.items():
        values = [getattr(point, name) for point in points] if spec.array_of else []
        if arrays := {id(v): v for v in values if isinstance(v, np.ndarray)}:
            names = {key: NamedArray(array) for key, array in arrays.items()}
            table[name] = pd.Series([names.get(id(v), v) for v in values], dtype=object)
    return table


def labelled(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """Put the user's names for values into a table, with a column `arrays` that explains them."""
    if not labels:
        return table
    settings = table[list(labels)].itertuples(index=False, name=None)
    as_json = functools.cache(lambda values: json.dumps(dict(zip(labels, values, strict=True))))
    meant, table = [as_json(values) for values in settings], table.copy(deep=False)
    for name, words in labels.items():
        cells = {}
        for value in table[name].unique():
            word = words.get(value, value)
            cells[value] = NamedArray(value.array, word) if isinstance(value, NamedArray) else word
        table[name] = pd.Series([cells[value] for value in table[name]], dtype=object)
    return table.assign(arrays=meant)
