"""Repeating a little of a sweep's work, to see whether a user's model still gives its stored runs.

A revision misses some edits, such as those to a file that the model reads.
"""

import contextlib
import functools
import hashlib
import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.fingerprint import description
from ..core.model import Model, canonical
from ..core.named_arrays import is_digest
from .progress import progress_bar
from .sampling import Keep
from .store import OPENING, Store
from .store_reader import load_array
from .workers import Job, Pool, Wanted

if TYPE_CHECKING:
    from .plans import Plan

#: A point's *opening* is so many steps from the seed 0.
OPENING_STEPS = 5
#: Of so many stored runs, one is repeated whole.
ONE_IN = 4
#: If there are fewer, one is repeated as long as it takes no more than this.
_QUICK_SECONDS = 0.5


class RepeatCheck:
    """Makes the opening of each of a plan's points, and compares the store with the model."""

    def __init__(self, plan: "Plan", store: Store, pool: Pool, progress: bool) -> None:
        self._plan, self._store, self._pool, self._progress = plan, store, pool, progress
        self._steps = min(plan.steps, OPENING_STEPS)

    @functools.cached_property
    def openings(self) -> list[str]:
        return self._openings(self._plan.points, self._steps)

    def passes(self, lacking: np.ndarray) -> bool:
        """Whether the runs that the plan has restored may be used, and joined by the `lacking`."""
        plan = self._plan
        now, unknown = dict(zip(plan.keys, self.openings, strict=True)), set[str]()
        for runs, keys in self._store.parts(plan.older_keys):
            held = [keys[key] for key in runs["key"].to_pylist()]
            if OPENING not in runs.column_names:  # an earlier release stored them
                unknown.update(held)
            elif runs[OPENING].to_pylist() != [now[key] for key in held]:
                return False
        stored = np.setdiff1d(np.arange(len(plan.seeds)), lacking)
        if len(stored) and not self.whole_runs_agree(stored, unknown, plan.holds):
            return False
        return not len(lacking) or self._first_point_agrees()

    def whole_runs_agree(
        self, stored: np.ndarray, unknown: set[str], holds: Callable[[int, Any], bool]
    ) -> bool:
        """Repeat one run at points spread over the grid, and at each whose opening is `unknown`."""
        plan = self._plan
        points, places = np.unique(stored // plan.replicates, return_index=True)
        count = min(len(points), len(stored) // ONE_IN)
        is_chosen = np.array([key in unknown for key in plan.keys[points]])
        is_chosen[np.linspace(len(points) - 1, 0, count).round().astype(int)] = True
        if not (numbers := stored[places[is_chosen]].tolist()):
            last = stored[-1]
            found = self._pool.run_briefly(plan.job(last), plan.steps, plan.keep, _QUICK_SECONDS)
            return found is None or holds(last, found)
        jobs = [plan.job(number) for number in numbers]
        return all(self._run(jobs, plan.steps, plan.keep, lambda n, x: holds(numbers[n], x)))

    def _first_point_agrees(self) -> bool:
        """Repeat the opening of the first point that was stored, which this sweep may not have.

        Without that, new runs at one point could join outdated runs at another.
        """
        note = self.note_first_point()
        with contextlib.suppress(Exception):  # a point that no longer runs shows nothing
            values, steps, opening = json.loads(note)
            if opening in self.openings:
                return True
            return self._openings([self._model_at(values)], steps) == [opening]
        return True

    def noted_run_agrees(self, name: str, is_same: Callable[[Any, Any], bool]) -> bool:
        """Repeat the whole run that a note describes, and compare its result with the note's."""
        with contextlib.suppress(Exception):  # there may be no note, or the point no longer runs
            values, steps, seed, noted = json.loads((self._store.home / name).read_bytes())
            job = self._model_at(values), seed
            return all(self._run([job], steps, self._plan.keep, lambda _, x: is_same(noted, x)))
        return True

    def _model_at(self, values: dict[str, Any]) -> Model:
        arrays = {k: load_array(self._store.home, v) for k, v in values.items() if is_digest(v)}
        return type(self._plan.points[0])(**values | arrays)

    def note_first_point(self) -> bytes:
        """The edition's first point and its opening. If it has none yet, it takes this sweep's."""
        plan = self._plan
        self._store.prepare(plan.points[:1])
        ours = [json.loads(canonical(plan.points[0].parameters)), self._steps, self.openings[0]]
        name = f"_first-{plan.revision}-{plan.edition}.json"
        return self._store.note(name, json.dumps(ours).encode())

    def refuse_unless_it_repeats(self) -> None:
        again = self._openings(self._plan.points, self._steps)
        for point, first, second in zip(self._plan.points, self.openings, again, strict=True):
            if first != second:
                raise ValueError(
                    f"{point!r} gives two different runs from one seed, so its runs cannot be "
                    "stored. Draw random numbers only from the rng or the world that it is given, "
                    "and keep what it changes in its state, and not in a global"
                )

    def _openings(self, points: list[Model], steps: int) -> list[str]:
        def digest(_: int, sample: Any) -> str:
            text = description([sample.values, *sample.ending], Model)
            return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]

        keep = Keep(range(steps + 1), points[0].observables, snapshot=True)
        return self._run([(point, 0) for point in points], steps, keep, digest)

    def _run(
        self, jobs: list[Job], steps: int, keep: Wanted, reduce: Callable[[int, Any], Any]
    ) -> list[Any]:
        """Run jobs where the sweep's runs are made. Keep only what `reduce` makes of each."""
        found: list[Any] = [None] * len(jobs)

        def deliver(numbers: list[int], results: list[Any]) -> None:
            for number, result in zip(numbers, results, strict=True):
                found[number] = reduce(number, result)
            count(len(numbers))

        with progress_bar("Checking the store", len(jobs), 0, self._progress) as count:
            revision = self._plan.revision
            self._pool.run(range(len(jobs)), jobs.__getitem__, steps, deliver, revision, keep)
        return found
