"""One run of a model: live, recorded whole, or summarised in constant memory."""

import dataclasses
import secrets
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.declarations import check_all_is_used, spread_columns
from ..core.model import Model
from ..core.parameters import MAX_STEPS, check_number
from .outcomes import outcome_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SEED_BITS = 48  # drawn and derived seeds survive a float, a spreadsheet and JavaScript
MAX_SEED = 2**63 - 1
_CHUNK_SECONDS = 0.1
BLOCK_STEPS = 4096


class Abandoned(Exception):
    """A run was told to stop before its end."""


class Ending(NamedTuple):
    """What a `Run` keeps of its last state."""

    snapshot: np.ndarray
    fields: dict[str, np.ndarray]
    counters: dict[str, np.ndarray]

    def animals(self, model: Model, observed: Mapping[Any, float]) -> pd.DataFrame:
        """Tabulate the animals. `observed` has the observables of the same step."""
        tables = []
        for species, sites in model._animals(self.snapshot).items():
            rows, columns = np.nonzero(sites)
            if species in observed:
                _check_none_is_hidden(model, species, sites, observed[species])
            tables.append(pd.DataFrame({"species": species, "row": rows, "column": columns}))
        table = pd.concat(tables, ignore_index=True)
        for name, values in self.counters.items():
            table[f"{name}_counter" if name in table else name] = values
        return table


def _check_none_is_hidden(model: Model, species: str, sites: np.ndarray, observed: float) -> None:
    """Refuse a user's snapshot that shows other animals than were observed."""
    has_our_snapshot = type(model).snapshot.__module__.startswith("ppsim.")
    if has_our_snapshot and model.unit != "total":
        return
    if observed != sites.sum() and not np.isclose(observed, sites.mean(), rtol=1e-6, atol=0):
        raise AttributeError(
            f"{type(model).__name__} observes {species}={observed:g}, but its snapshot shows "
            f"{species} on {sites.sum()} sites of {sites.size}. It may have several animals on a "
            "site, which a snapshot does not tell apart: see a Simulation's state"
        )


def check_seed(seed: int | None) -> int:
    """The seed, or a newly drawn one for None."""
    if seed is None:
        return secrets.randbits(SEED_BITS)
    return check_number("seed", seed, int, 0, MAX_SEED)


def check_model(model: Model) -> None:
    if not isinstance(model, Model):
        raise TypeError(f"model={model!r} must be a model, such as ppsim.Hunting()")
    check_all_is_used(type(model))


class Simulation:
    """A run in progress, which you advance yourself, and can change between steps.

    Left unchanged, it is the run that `simulate` gives for the same seed.

    Parameters
    ----------
    model : Model
        The model to run, such as ``ppsim.Hunting()``.
    seed : int, optional
        The random seed. If it is left out, one is drawn.

    Attributes
    ----------
    model : Model
        The model as it stands, after any `update`.
    seed : int
        The seed that was given or drawn.
    step : int
        The number of steps made so far.
    state : object
        The model's own record of the run. `snapshot` gives the lattice in a form that all models
        share.

    Examples
    --------
    >>> import ppsim
    >>> live = ppsim.Simulation(ppsim.Martini(size=30), seed=1)
    >>> live.advance(10).shape
    (10, 2)
    >>> live.update(predator_death=0.2)
    >>> live.paint(live.snapshot() == ppsim.EMPTY, "prey")
    >>> print(live.step, live.observe().sum().round(6))
    10 1.0
    """

    def __init__(self, model: Model, seed: int | None = None) -> None:
        check_model(model)
        self.model = model
        self.seed = check_seed(seed)
        self.step = 0
        self._rng = np.random.default_rng(self.seed)
        self.state = model.start(self._rng)
        self._chunk = 1

    def update(self, **changes: Any) -> None:
        """Change some parameters, and go on from the present state.

        Parameters
        ----------
        **changes
            The new values, by the names of their parameters. One that shapes the start, such as
            `size`, cannot change, and raises a ValueError.
        """
        changed = self.model.replace(**changes)
        if fixed := self.model.needs_restart(changed):
            raise ValueError(f"{', '.join(fixed)} cannot change in mid-run: start a new Simulation")
        self.model = changed

    def observe(self) -> np.ndarray:
        """Measure the present state, without making a step.

        Returns
        -------
        ndarray
            One value for each name in ``model.observables``.
        """
        values = np.array(self.model.observe(self.state), dtype=float)
        if values.shape != (len(self.model.observables),):
            raise ValueError(f"observe must return one value for each of {self.model.observables}")
        return values

    def advance(self, steps: int = 1) -> np.ndarray:
        """Make some steps.

        Parameters
        ----------
        steps : int, default 1
            How many to make.

        Returns
        -------
        ndarray
            A row for each step, with the value of each of ``model.observables`` after it.
        """
        steps = check_number("steps", steps, int, 0, MAX_STEPS)
        rows = np.empty((steps, len(self.model.observables)))
        self.fill(rows)
        return rows

    def fill(self, rows: np.ndarray, should_stop: Callable[[], bool] = lambda: False) -> None:
        """Make a step for each row, and fill the row with the observables after it.

        It works in chunks, since compiled code does not notice Ctrl-C.
        """
        done = 0
        while done < len(rows):
            if should_stop():
                raise Abandoned
            chunk = rows[done : done + self._chunk]
            chunk[:] = np.nan  # what a kernel does not fill must not be what was in memory
            began = time.perf_counter()
            self.model.advance(self.state, self._rng, chunk)
            pace = (time.perf_counter() - began + 1e-9) / len(chunk)
            self._chunk = max(1, min(8 * len(chunk), int(_CHUNK_SECONDS / pace)))
            done += len(chunk)
            self.step += len(chunk)

    def snapshot(self) -> np.ndarray:
        """Copy the present lattice.

        Returns
        -------
        ndarray
            What each site holds, in the same form as a `Run`'s snapshot. Later steps do not change
            it.
        """
        return self.model.snapshot(self.state)

    @property
    def fields(self) -> dict[str, np.ndarray]:
        """A dict with a copy of the present values of each field, as a `Run` has the last ones."""
        return self.model._field_values(self.state)

    @property
    def animals(self) -> pd.DataFrame:
        """A table with a row for each animal that is alive now, with the columns of a `Run`'s."""
        observed = dict(zip(self.model.observables, self.observe(), strict=True))
        return self.ending().animals(self.model, observed)

    def ending(self) -> Ending:
        return Ending(self.snapshot(), self.fields, self.model._counter_values(self.state))

    def paint(self, where: np.ndarray, brush: str) -> None:
        """Put animals or cover on some sites, or erase them.

        Parameters
        ----------
        where : ndarray of bool
            An array of the lattice's shape that is true at the sites to paint.
        brush : str
            What to paint: a key of ``model.brushes``, such as "prey", "predator" or "erase".
        """
        if brush not in self.model.brushes:
            raise ValueError(f"brush={brush!r} is not one of {', '.join(self.model.brushes)}")
        where, shape = np.asarray(where), self.snapshot().shape[-2:]
        if where.dtype != bool or where.shape != shape:
            raise ValueError(f"where must be a boolean array of shape {shape}")
        self.model.paint(self.state, where, self.model.brushes[brush])


@dataclasses.dataclass(frozen=True, eq=False)
class Run:
    """A finished run, as `simulate` and `replay` return it.

    Attributes
    ----------
    model : Model
        The model that was run.
    seed : int
        The random seed, with which `simulate` repeats this run.
    series : DataFrame
        A column for each *observable*, which is a number that the model records, such as the
        density of prey. It is indexed by step, from 0 for the start.
    snapshot : ndarray
        The lattice after the last step. Each site holds the sum of the flags `ppsim.PREY`,
        `PREDATOR`, `COVER` and `GRASS` that apply. A reaction model's further species have values
        of their own, in ``model.site_labels``. Migration has two layers, with the numbers of prey
        and of predators in each patch.
    fields : dict
        The values after the last step of each *field*, which is a number on every site that
        `ppsim.field` declares. Each is an array of the snapshot's shape, under the field's name.
    """

    model: Model
    seed: int
    series: pd.DataFrame = dataclasses.field(repr=False)
    snapshot: np.ndarray = dataclasses.field(repr=False)
    fields: dict[str, np.ndarray] = dataclasses.field(default_factory=dict, repr=False)
    _counters: dict[str, np.ndarray] = dataclasses.field(default_factory=dict, repr=False)
    #: If it was stored without its counters, the steps of the repeat that gives them.
    _repeat_for: int | None = dataclasses.field(default=None, repr=False)

    @property
    def animals(self) -> pd.DataFrame:
        """A table with a row for each animal that is alive after the last step.

        Its columns are `species` ("prey" or "predators"), `row`, `column`, and one for each
        *counter*, which is a number that an animal carries. Hunting has `reserve` and `age`, which
        are 0 for prey. Cover has `rations`, and Refuge `health`. Migration has no single animals,
        and no such table.
        """
        if self._repeat_for is not None and not self._counters:
            self._counters.update(simulate(self.model, self._repeat_for, self.seed)._counters)
        ending = Ending(self.snapshot, self.fields, self._counters)
        return ending.animals(self.model, self.series.iloc[-1].to_dict())

    @property
    def steps(self) -> int:
        """The number of steps that were made."""
        return int(self.series.index[-1])

    @property
    def second_half(self) -> pd.DataFrame:
        """The series after step ``steps // 2``, which is the part that a sweep averages."""
        return self.series.loc[self.steps // 2 + 1 :]

    def plot(self, theory: pd.DataFrame | None = None, *, field: str | None = None) -> "Figure":
        """Draw the last lattice, beside the series.

        Parameters
        ----------
        theory : DataFrame, optional
            A series to lay over the run's own, such as ``model.mean_field(steps)``.
        field : str, optional
            The name of one of `fields`. Its last values are then drawn in place of the animals,
            with a colour bar, and its mean in place of the densities.

        Returns
        -------
        Figure
            A Matplotlib figure, which shows as a cell's last line, and has ``savefig``.
        """
        from ..plots import run_figure  # late: plots come after runs, and are slow to import

        return run_figure(self, theory, field=field)

    @property
    def outcome(self) -> str:
        """A word for the species that are alive at the last step.

        It is "coexistence", "prey_only", "predators_only" or "empty". A reaction model that lacks
        prey or predators names its own species, as in "infected_only".
        """
        last, level = self.series.iloc[-1], self.model.extinction_level
        return str(outcome_of({name: last[name] > level for name in self.model._populations()}))


def simulate(model: Model, steps: int = 2000, seed: int | None = None) -> Run:
    """Run a model once, and record every step.

    Parameters
    ----------
    model : Model
        The model to run, such as ``ppsim.Hunting()``.
    steps : int, default 2000
        How many steps to make.
    seed : int, optional
        The random seed. The same model and seed give the same run. If it is left out, one is drawn,
        and recorded in the result.

    Returns
    -------
    Run
        The run, with its time `series`, its last lattice as `snapshot`, and its `outcome`.

    Examples
    --------
    >>> import ppsim
    >>> run = ppsim.simulate(ppsim.Hunting(size=50, mobility=15, effectiveness=0.1), 100, seed=1)
    >>> run.outcome
    'coexistence'
    >>> len(run.series), run.snapshot.shape
    (101, (50, 50))
    """
    return whole_run(model, check_number("steps", steps, int, 0, MAX_STEPS), seed)


def whole_run(
    model: Model, steps: int, seed: int | None, should_stop: Callable[[], bool] = lambda: False
) -> Run:
    simulation = Simulation(model, seed)
    rows = np.empty((steps + 1, len(model.observables)))
    rows[0] = simulation.observe()
    simulation.fill(rows[1:], should_stop)
    index = pd.RangeIndex(steps + 1, name="step")
    series = pd.DataFrame(rows, index, list(model.observables), copy=False)
    return Run(model, simulation.seed, series, *simulation.ending())


def agree(stored: Any, found: Any) -> Any:
    """Whether a stored result is the one that is found now, value by value.

    Another processor may add up in another order. One animal more at one step is far above that.
    """
    return np.isclose(stored, found, rtol=1e-10, atol=1e-12, equal_nan=True)


def summary_columns(model: Model | type[Model]) -> list[str]:
    return [*model.observables, *spread_columns(model._tracked())]


def newer_columns(model: Model) -> list[str]:
    """List those of `summary_columns` that a sound store may lack, as earlier releases did."""
    own = [name for name in model._tracked() if name not in ("prey", "predators")]
    return spread_columns(own)


def summarise(
    model: Model, steps: int, seed: int, should_stop: Callable[[], bool] = lambda: False
) -> np.ndarray:
    """The values of `summary_columns` for one run, without keeping its series."""
    simulation = Simulation(model, seed)
    block = np.empty((min(steps, BLOCK_STEPS), len(model.observables)))

    def blocks() -> Iterator[np.ndarray]:
        for done in range(0, steps, BLOCK_STEPS):
            simulation.fill(rows := block[: steps - done], should_stop)
            yield rows

    return summary_of(model, steps, simulation.observe(), blocks())


def summary_of(
    model: Model, steps: int, first_row: np.ndarray, blocks: Iterable[np.ndarray]
) -> np.ndarray:
    """Work out the values of `summary_columns`, from step 0 and the blocks of steps after it.

    The blocks have `BLOCK_STEPS` rows, so that rounding does not depend on the machine's speed.
    """
    species = [model.observables.index(name) for name in model._tracked()]
    last_seen = np.where(first_row[species] > model.extinction_level, 0, -1)
    total, count = np.zeros((2, len(model.observables)))
    origin, squares = np.zeros((2, len(species)))
    for done, rows in zip(range(0, steps, BLOCK_STEPS), blocks, strict=True):
        for place, column in enumerate(species):
            (alive,) = (rows[:, column] > model.extinction_level).nonzero()
            if len(alive):
                last_seen[place] = done + 1 + alive[-1]
        late = rows[max(0, steps // 2 - done) :]
        if len(late):
            # Squares about a typical value keep their precision; squares about 0 do not.
            origin = origin if count.any() else late[0, species]
            count += len(late)
            if late.any() or origin.any():  # summing zeros takes longer than a dying seed lives
                squares += ((late[:, species] - origin) ** 2).sum(axis=0)
                total += np.nansum(late, axis=0)
                count -= np.isnan(late).sum(axis=0)
    with np.errstate(invalid="ignore"):
        mean = total / count
    variance = squares / count[species] - (mean[species] - origin) ** 2
    return np.concatenate([mean, np.sqrt(variance.clip(0)), last_seen])
