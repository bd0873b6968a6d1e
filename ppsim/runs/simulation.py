"""One run of a model: live, recorded whole, or summarised in constant memory."""

import dataclasses
import secrets
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..core.declarations import spread_columns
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


def check_seed(seed: int | None) -> int:
    """The seed, or a newly drawn one for None."""
    if seed is None:
        return secrets.randbits(SEED_BITS)
    return check_number("seed", seed, int, 0, MAX_SEED)


def check_model(model: Model) -> None:
    if not isinstance(model, Model):
        raise TypeError(f"model={model!r} must be a model, such as ppsim.Hunting()")


class Simulation:
    """A run in progress, whose parameters can change between steps."""

    def __init__(self, model: Model, seed: int | None = None) -> None:
        check_model(model)
        self.model = model
        self.seed = check_seed(seed)
        self.step = 0
        self._rng = np.random.default_rng(self.seed)
        self.state = model.start(self._rng)
        self._chunk = 1

    def update(self, **changes: Any) -> None:
        """Go on from here with other parameters."""
        changed = self.model.replace(**changes)
        if fixed := self.model.needs_restart(changed):
            raise ValueError(f"{', '.join(fixed)} cannot change in mid-run: start a new Simulation")
        self.model = changed

    def observe(self) -> np.ndarray:
        """The observables of the present state."""
        values = np.array(self.model.observe(self.state), dtype=float)
        if values.shape != (len(self.model.observables),):
            raise ValueError(f"observe must return one value for each of {self.model.observables}")
        return values

    def advance(self, steps: int = 1) -> np.ndarray:
        """Make some steps. Returns a row of observables for each."""
        steps = check_number("steps", steps, int, 0, MAX_STEPS)
        rows = np.empty((steps, len(self.model.observables)))
        self.fill(rows)
        return rows

    def fill(self, rows: np.ndarray, should_stop: Callable[[], bool] = lambda: False) -> None:
        """Make a step for each row, in chunks: compiled code does not notice Ctrl-C."""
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
        return self.model.snapshot(self.state)

    def paint(self, where: np.ndarray, brush: str) -> None:
        """Apply one of the model's brushes to the sites that a boolean array marks."""
        if brush not in self.model.brushes:
            raise ValueError(f"brush={brush!r} is not one of {', '.join(self.model.brushes)}")
        where, shape = np.asarray(where), self.snapshot().shape[-2:]
        if where.dtype != bool or where.shape != shape:
            raise ValueError(f"where must be a boolean array of shape {shape}")
        self.model.paint(self.state, where, self.model.brushes[brush])


@dataclasses.dataclass(frozen=True, eq=False)
class Run:
    """A finished run: the observables at steps 0..steps, and the last lattice."""

    model: Model
    seed: int
    series: pd.DataFrame = dataclasses.field(repr=False)
    snapshot: np.ndarray = dataclasses.field(repr=False)

    @property
    def steps(self) -> int:
        return int(self.series.index[-1])

    @property
    def second_half(self) -> pd.DataFrame:
        """The part of the series that a sweep averages."""
        return self.series.loc[self.steps // 2 + 1 :]

    def plot(self, theory: pd.DataFrame | None = None) -> "Figure":
        """The last lattice, beside the series. `theory`, such as a mean field, is laid over it."""
        from ..plots import run_figure  # late: plots come after runs, and are slow to import

        return run_figure(self, theory)

    @property
    def outcome(self) -> str:
        last, level = self.series.iloc[-1], self.model.extinction_level
        return str(outcome_of({name: last[name] > level for name in self.model._populations()}))


def simulate(model: Model, steps: int = 2000, seed: int | None = None) -> Run:
    """Run a model once. A missing seed is drawn, and recorded in the result."""
    return record(model, steps, seed, lambda: False)


def record(model: Model, steps: int, seed: int | None, should_stop: Callable[[], bool]) -> Run:
    steps = check_number("steps", steps, int, 0, MAX_STEPS)
    simulation = Simulation(model, seed)
    rows = np.empty((steps + 1, len(model.observables)))
    rows[0] = simulation.observe()
    simulation.fill(rows[1:], should_stop)
    index = pd.RangeIndex(steps + 1, name="step")
    series = pd.DataFrame(rows, index, list(model.observables), copy=False)
    return Run(model, simulation.seed, series, simulation.snapshot())


def summary_columns(model: Model | type[Model]) -> list[str]:
    return [*model.observables, *spread_columns(model._tracked())]


def newer_columns(model: Model) -> list[str]:
    """Those of `summary_columns` that a sound store may lack, since releases did without them."""
    own = [name for name in model._tracked() if name not in ("prey", "predators")]
    return spread_columns(own)


def summarise(
    model: Model, steps: int, seed: int, should_stop: Callable[[], bool] = lambda: False
) -> np.ndarray:
    """The values of `summary_columns` for one run, without keeping its series.

    Sums go over fixed blocks, so that their rounding does not depend on the machine's speed.
    """
    simulation = Simulation(model, seed)
    species = [model.observables.index(name) for name in model._tracked()]
    last_seen = np.where(simulation.observe()[species] > model.extinction_level, 0, -1)
    total, count = np.zeros((2, len(model.observables)))
    origin, squares = np.zeros((2, len(species)))
    block = np.empty((min(steps, BLOCK_STEPS), len(model.observables)))
    for done in range(0, steps, BLOCK_STEPS):
        rows = block[: steps - done]
        simulation.fill(rows, should_stop)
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
