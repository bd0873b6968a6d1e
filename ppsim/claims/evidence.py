"""The runs that claims and figures ask for, each computed once."""

import copy
import dataclasses
import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from ..core.declarations import own_classes
from ..core.fingerprint import description
from ..core.model import Model, canonical
from ..runs.grids import Grid, check_runs, points_of
from ..runs.measuring import Measure, Measurement
from ..runs.memory import room_for
from ..runs.plans import labelled
from ..runs.repeating import OPENING_STEPS
from ..runs.sampling import Keep
from ..runs.series import Series, series_table
from ..runs.simulation import Run, simulate
from ..runs.summary_plans import plan_of
from ..runs.workers import Job, Pool
from .replacing import current_place

AnyScale = TypeVar("AnyScale")
#: Told of each piece of work: its kind, its model, and its points, replicates and steps.
Listener = Callable[[str, Model, Sequence[Model], int, int], None]
DENSITIES = ("prey", "predators")
_PANDAS_COPIES_WHEN_EDITED = int(pd.__version__.split(".")[0]) >= 3


@dataclasses.dataclass
class Runner:
    """Supplies runs: from memory, then from the store, and only then from the workers.

    Whatever it returns is a copy, so a cell that edits it changes nothing for the next.
    """

    seed: int
    store: str | os.PathLike[str] | None = None
    workers: int | None = None
    executor: Any = None
    listener: Listener = lambda *_: None
    #: Told of each request's model, before any work. It may refuse.
    on_request: Callable[[Model], None] = lambda *_: None

    def __post_init__(self) -> None:
        #: For each class of a user's: the cell that last asked, a model, and how its run began.
        self._openings: dict[type, tuple[Any, Model, str]] = {}
        self.forget()

    def forget(self) -> None:
        self._sweeps: list[pd.DataFrame] = []
        #: For each point and length, the number of the sweep that holds it, and its rows there.
        self._places: dict[Any, tuple[int, np.ndarray]] = {}
        self._runs: dict[Any, list[Run]] = {}
        self._series: dict[Any, pd.DataFrame] = {}
        self._by_seed: dict[Any, Run] = {}
        #: What `remembered` functions have worked out from these runs.
        self.answers: dict[Any, Any] = {}

    def revision(self, model: Model) -> int:
        """The model's revision. That misses an edit to a file, so each new cell also tries it."""
        self.on_request(model)
        kind = type(model)
        if own_classes(kind):
            cell = current_place()
            earlier_cell, first, earlier = self._openings.get(kind, (None, model, ""))
            if cell != earlier_cell:
                run = simulate(first, OPENING_STEPS, seed=0)
                opening = description([run.series.to_numpy(), run.snapshot, run.fields], kind)
                if earlier and opening != earlier:
                    self.forget()
                self._openings[kind] = cell, first, opening
        return model.revision

    def _keys(self, points: Sequence[Model], *more: Any) -> list[Any]:
        kind, revision = type(points[0]), self.revision(points[0])
        return [(kind, revision, canonical(point.parameters), *more) for point in points]

    def table(
        self, model: Model, grid: Grid, replicates: int, steps: int, measure: Any = None
    ) -> pd.DataFrame:
        """Give the table that `ppsim.sweep` would."""
        replicates, steps = check_runs(replicates, steps)
        points, labels = points_of(model, grid, replicates)
        # A function's revision misses an edit to a file, so each new cell asks the store again.
        how = None if measure is None else (Measure.of(measure).revision, current_place())
        keys = self._keys(points, steps, how)
        new = {
            key: point
            for key, point in zip(keys, points, strict=True)
            if key not in self._places or len(self._places[key][1]) < replicates
        }
        if new:
            found = self._sweep(list(new.values()), replicates, steps, measure)
            self._sweeps.append(found)
            for key, rows in zip(new, np.arange(len(found)).reshape(-1, replicates), strict=True):
                self._places[key] = len(self._sweeps) - 1, rows
            self.listener("sweep", model, list(new.values()), replicates, steps)
            if len(new) == len(keys):
                return labelled(found.copy(deep=not _PANDAS_COPIES_WHEN_EDITED), labels)
        # Claims ask thousands of times, and a slice for each point would take most of their time.
        stretches = itertools.groupby((self._places[key] for key in keys), lambda place: place[0])
        parts = [
            self._sweeps[number].take(np.concatenate([rows[:replicates] for _, rows in places]))
            for number, places in stretches
        ]
        return labelled(pd.concat(parts, ignore_index=True), labels)

    def series(
        self, model: Model, grid: Grid, replicates: int, steps: int, **kept: Any
    ) -> pd.DataFrame:
        """Give the table that `ppsim.sweep_series` would."""
        points, labels = points_of(model, grid, replicates)
        key = (
            *self._keys(points, steps),
            repr(labels),
            replicates,
            Keep.checked(model, steps, **kept),
        )
        if key not in self._series:
            self._series[key] = self._sweep_series(model, grid, replicates, steps, **kept)
            self.listener("series", model, points, replicates, steps)
        return self._series[key].copy(deep=not _PANDAS_COPIES_WHEN_EDITED)

    def runs(self, models: Sequence[Model], replicates: int, steps: int, **kept: Any) -> list[Run]:
        """Give each model's runs, with the last lattice and what `sweep_series` would keep."""
        replicates, steps = check_runs(replicates, steps, fewest_steps=0)
        found = []
        for _, alike in itertools.groupby(models, type):
            points = list(alike)
            keep = dataclasses.replace(Keep.checked(points[0], steps, **kept), snapshot=True)
            keys = self._keys(points, steps, keep)
            new = {
                key: point
                for key, point in zip(keys, points, strict=True)
                if len(self._runs.get(key, ())) < replicates
            }
            if new:
                runs = iter(self._record(list(new.values()), replicates, steps, keep))
                self._runs |= {key: list(itertools.islice(runs, replicates)) for key in new}
                self.listener("whole runs", points[0], list(new.values()), replicates, steps)
            found += [run for key in keys for run in self._runs[key][:replicates]]
        return [_copied(run) for run in found]

    def whole_runs(self, jobs: Sequence[Job], steps: int) -> list[Run]:
        """Make runs from the caller's own seeds, which no store keeps."""
        keys = [(self.revision(model), model, seed, steps) for model, seed in jobs]
        new = {key: job for key, job in zip(keys, jobs, strict=True) if key not in self._by_seed}
        if new:
            self._by_seed |= zip(new, self._replay(list(new.values()), steps), strict=True)
        return [_copied(self._by_seed[key]) for key in keys]

    def _sweep(
        self, points: list[Model], replicates: int, steps: int, measure: Any
    ) -> pd.DataFrame:
        plan = plan_of(points, replicates, steps, self.seed, self.store, measure=measure)
        plan.carry_out(Pool(self.executor, self.workers), progress=True)
        return plan.table()

    def _sweep_series(
        self, model: Model, grid: Grid, replicates: int, steps: int, **kept: Any
    ) -> pd.DataFrame:
        replicates, steps = check_runs(replicates, steps)
        points, labels = points_of(model, grid, replicates)
        keep, pool = Keep.checked(model, steps, **kept), Pool(self.executor, self.workers)
        where = (self.seed, self.store, keep, pool)
        return series_table(points, labels, replicates, steps, *where, progress=True)

    def _record(self, points: list[Model], replicates: int, steps: int, keep: Keep) -> list[Run]:
        rows, copies = len(points) * replicates * len(keep.steps), 2  # ours, and the caller's
        with room_for(rows, copies * 8 * len(keep.columns), "Ask for fewer runs or steps"):
            plan = Series(points, replicates, steps, self.seed, self.store, keep=keep)
        plan.carry_out(Pool(self.executor, self.workers), progress=True)
        return [plan.run(number) for number in range(len(plan.seeds))]

    def _replay(self, jobs: list[Job], steps: int) -> list[Run]:
        _, steps = check_runs(len(jobs), steps, fewest_steps=0)
        model, samples = jobs[0][0], dict[int, Any]()
        keep = Keep(range(steps + 1), model.observables, snapshot=True)

        def take(numbers: list[int], results: list[Any]) -> None:
            samples.update(zip(numbers, results, strict=True))

        pool = Pool(self.executor, self.workers)
        pool.run(range(len(jobs)), jobs.__getitem__, steps, take, model.revision, keep)
        return [keep.as_run(*job, *samples[number]) for number, job in enumerate(jobs)]


def _copied(run: Run) -> Run:
    return copy.deepcopy(run, {id(run.model): run.model})  # a model cannot be changed


@dataclasses.dataclass(frozen=True)
class Evidence(Generic[AnyScale]):
    """Access to the runs of one model at one scale: all that a claim's test may look at.

    Runs have the seeds that a sweep would give them. Ask only for what you need: it is stored.
    In a notebook, `Study.evidence` makes one.

    Parameters
    ----------
    model : Model
        The model that is judged.
    scale
        The source's dataclass that says how much to compute, such as ``scale.replicates``.
    runner : Runner
        What computes and keeps the runs, so that claims and figures share them.
    claim_scales : mapping, optional
        For the codes of some claims, a scale that their tests get in place of `scale`.
    """

    model: Any
    scale: AnyScale
    runner: Runner
    claim_scales: Mapping[str, AnyScale] = dataclasses.field(default_factory=dict)

    def sweep(
        self, grid: Grid, replicates: int, steps: int, *, measure: Measurement | None = None
    ) -> pd.DataFrame:
        """Run the model at each point of a grid, as `ppsim.sweep` does.

        Parameters
        ----------
        grid : dict, list of dict or pandas.DataFrame
            The values of each parameter that is varied, as for `ppsim.sweep`.
        replicates : int
            The number of runs at each point of the grid.
        steps : int
            The length of each run.
        measure : function, optional
            A function from a whole run to a dict of numbers, which become columns, as there.

        Returns
        -------
        pandas.DataFrame
            A row for each run.
        """
        return self.runner.table(self.model, grid, replicates, steps, measure)

    def series(self, grid: Grid, replicates: int, steps: int, **kept: Any) -> pd.DataFrame:
        """Record the course of each run of a grid, as `ppsim.sweep_series` does.

        Parameters
        ----------
        grid : dict, list of dict or pandas.DataFrame
            The values of each parameter that is varied, as for `ppsim.sweep`.
        replicates : int
            The number of runs at each point of the grid.
        steps : int
            The length of each run.
        **kept
            Which steps and observables to keep: `at`, `every` and `columns`, as there.

        Returns
        -------
        pandas.DataFrame
            A row for each run and kept step.
        """
        return self.runner.series(self.model, grid, replicates, steps, **kept)

    def runs(self, steps: int, replicates: int = 1, **changes: Any) -> list[Run]:
        """Make whole runs at one setting.

        Parameters
        ----------
        steps : int
            The length of each run.
        replicates : int
            The number of runs.
        **changes
            Parameters that take the place of the model's.

        Returns
        -------
        list of Run
            Each has every observable at every step, and the last lattice.
        """
        return self.runner.runs([self.model.replace(**changes)], replicates, steps)

    def densities(self, steps: int, replicates: int = 1, **changes: Any) -> list[pd.DataFrame]:
        """Record only the prey and the predators, in runs at one setting.

        Parameters
        ----------
        steps : int
            The length of each run.
        replicates : int
            The number of runs.
        **changes
            Parameters that take the place of the model's.

        Returns
        -------
        list of pandas.DataFrame
            For each run, the columns `prey` and `predators`, indexed by step.
        """
        table = self.series(changes, replicates, steps, columns=DENSITIES).set_index("step")
        return [run[list(DENSITIES)] for _, run in table.groupby("replicate")]

    def snapshots(self, steps: int, replicates: int = 1, **changes: Any) -> list[np.ndarray]:
        """Record only the last lattice, in runs at one setting.

        Parameters
        ----------
        steps : int
            The length of each run.
        replicates : int
            The number of runs.
        **changes
            Parameters that take the place of the model's.

        Returns
        -------
        list of numpy.ndarray
            The lattice of each run.
        """
        model = self.model.replace(**changes)
        runs = self.runner.runs([model], replicates, steps, at=steps, columns=DENSITIES)
        return [run.snapshot for run in runs]

    def replays(self, rows: pd.DataFrame, steps: int) -> list[Run]:
        """Repeat the runs behind some rows of a sweep, and keep them whole.

        Parameters
        ----------
        rows : pandas.DataFrame
            Rows of a table from `sweep`.
        steps : int
            The length of each run.

        Returns
        -------
        list of Run
            One for each row.
        """
        if rows.empty:
            return []
        points = rows[list(self.model.specs)].to_dict("records")
        models = [self.model.replace(**point) for point in points]
        return self.runner.whole_runs(list(zip(models, rows["seed"].tolist(), strict=True)), steps)
