"""The plans behind a sweep's table: each run's summary, and what a user's function measures."""

import contextlib
import json
import time
from typing import Any

import numpy as np
import pandas as pd

from ..core.model import Model, canonical
from .measuring import Measure, Measurement, checked
from .outcomes import outcome_of_rows
from .plans import Plan
from .repeating import RepeatCheck
from .simulation import agree, newer_columns, summary_columns
from .store import MEASURE, MEASURED, MEASURED_AT, Store, StoreError
from .workers import Pool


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
        if len(stored):
            holds = check.whole_runs_agree(stored, set(), lambda n, x: _same(self._numbers[n], x))
        else:  # new numbers at this point must not join outdated ones at another
            holds = check.noted_run_agrees(self._first_note, _same)
        if not holds:
            store.mark_outdated(self.keep.revision, self._measure_edition)
            self._measure_edition, lacking = self._measure_edition + 1, every_run
        for number in lacking:
            self._numbers.pop(number, None)
        return lacking

    @property
    def _first_note(self) -> str:
        return f"_measured-{self._version}-{self._measured_by}.json"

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
        model, seed = self.job(numbers[0])
        first = [json.loads(canonical(model.parameters)), self.steps, seed, json.loads(texts[0])]
        with contextlib.suppress(StoreError):  # the store warns of a failed write itself
            store.note(self._first_note, json.dumps(first).encode())

    def table(self) -> pd.DataFrame:
        for found in self._numbers.values():  # they may have come from several sweeps
            self._check_keys(found)
        measured = pd.DataFrame([self._numbers[number] for number in range(len(self.seeds))])
        return self.finished(pd.concat([super().table(), measured], axis=1))


def _same(stored: dict[str, float], result: Any) -> bool:
    _, found = result
    return stored.keys() == found.keys() and all(agree(stored[x], found[x]) for x in found)
