"""A live run as a person plays with it: edits, painting, restarts and a bounded history."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.model import COVER, Model, plain
from ..plots.style import curve_colours
from ..rules.errors import RuleError
from ..rules.sources import setup_of
from ..runs.csv_text import as_csv
from ..runs.simulation import Abandoned, Simulation
from .snippet import is_redefined, snippet

MAX_MARKS = 50
HISTORY_STEPS = 100_000
FRAME_SECONDS = 0.1
#: Looking for an edit of the rule takes milliseconds, which is too long for every frame.
RULE_SECONDS = 0.25


class Session:
    """Holds a live run, and applies a person's edits to it.

    `wanted` is the model that the controls show. The running one lags in what needs a restart.
    """

    def __init__(self, model: Model, seed: int | None) -> None:
        self.wanted = model
        #: The start of each field as the view opened. Emptying a field's control brings it back.
        self._first_fields = {name: getattr(model, name) for name in model._field_names()}
        self.reset(seed)

    def reset(self, seed: int | None) -> None:
        self._begin(Simulation(self.wanted, seed))
        #: The step of the latest painting, and the parameters that start a run from there.
        self._painting: tuple[int, dict[str, np.ndarray]] | None = None

    def _begin(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self._history = np.empty((HISTORY_STEPS, len(self.wanted.observables)))
        self._history[0] = simulation.observe()
        self._edited = False
        #: Each form of the rule that has made a step.
        self._rule_versions: set[int] = set()
        self._rule_seen_at = -math.inf
        #: The step of each change to a running model, and what was changed.
        self.marks: deque[tuple[int, str]] = deque(maxlen=MAX_MARKS)
        self._died_at: dict[str, int] = {}
        #: The running models, each with the first step that it made. They cover the history.
        self._models: deque[tuple[int, Model]] = deque(maxlen=HISTORY_STEPS + 1)

    @property
    def model(self) -> Model:
        """The running model. It starts from the latest painting, if it can take a start."""
        model = self.simulation.model
        return model.replace(**self._painting[1]) if self._painting else model

    @property
    def waiting(self) -> list[str]:
        """The changed parameters that wait for a restart."""
        return self.simulation.model.needs_restart(self.wanted)

    def change(self, values: Mapping[str, Any]) -> None:
        if "rules" in values:  # choosing a reading means all of its switches
            switches = [name for name, spec in self.wanted.specs.items() if spec.is_switch]
            values = {**dict.fromkeys(switches), **values}
        restored = {k: v for k, v in self._first_fields.items() if values.get(k) == ""}
        # A number in place of an oblong map needs a size, and the reader sees the new lattice.
        sized = ["size"] if self._first_fields else []
        size = {name: getattr(self.wanted, name) for name in sized if not restored}
        wanted = self.wanted.replace(**{**size, **values, **restored})
        for name in {k for k, v in values.items() if v is not None} & wanted.overridden.keys():
            source = wanted.overridden[name]
            if source == "rule":
                raise ValueError(f"your rule does not read m.{name}, so it has no effect")
            raise ValueError(f"{name} has no effect with this {source}: choose another {source}")
        self.wanted = wanted
        running = self.simulation.model.parameters
        live = self.wanted.replace(**{name: running[name] for name in [*self.waiting, *sized]})
        if self.simulation.step > 0 and live != self.simulation.model:
            self._edited = True
            changed = [name for name, value in values.items() if value is not None]
            text = ", ".join(f"{name.replace('_', ' ')} {values[name]}" for name in changed)
            if self.marks and self.marks[-1][0] == self.simulation.step:
                self.marks.pop()  # a slider is being dragged
            self.marks.append((self.simulation.step, text))
        self.simulation.model = live

    def preset(self, name: str) -> None:
        """Start again from a preset. A field's map is kept, with the size that fits it."""
        values = self.wanted.parameters
        maps = [field for field in self._first_fields if isinstance(values[field], np.ndarray)]
        kept = {key: values[key] for key in [*maps, "size"] if maps}
        self.wanted = type(self.wanted)(**{**kept, **self.wanted.presets[name]})
        self.reset(self.simulation.seed)

    def paint(self, sites: Sequence[Sequence[int]], radius: float, brush: str) -> None:
        shape = self.simulation.snapshot().shape[-2:]
        where, reach = np.zeros(shape, bool), int(radius)
        disc = np.argwhere(np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) <= radius)
        for site in sites:
            marked = disc - reach + site
            where[tuple(marked[((marked >= 0) & (marked < shape)).all(axis=1)].T)] = True
        simulation, before = self.simulation, self.simulation.snapshot()
        simulation.paint(where, brush)
        after = simulation.snapshot()
        if after.dtype.kind in "iu" and ((before ^ after) & COVER).any():
            # A size that waits for a reset cannot go with a map of this one.
            self.wanted = self.wanted.with_cover(after & COVER > 0)
            simulation.model = simulation.model.with_cover(after & COVER > 0)
        fields = simulation.fields if simulation.step else {}
        self._painting = simulation.step, {"initial_state": after, **fields}
        if not self._can_start_from(after):
            self._edited, self._painting = True, None
        elif simulation.step == 0:  # begun anew, it is the very run that the snippet gives
            self._begin(Simulation(self.model, simulation.seed))
            self.simulation.model = simulation.model
        species = [name in curve_colours(simulation.model) for name in simulation.model.observables]
        self._history[simulation.step % HISTORY_STEPS, species] = simulation.observe()[species]

    def _can_start_from(self, painting: np.ndarray) -> bool:
        """Whether a run can begin as it was painted. A set-up may place animals of its own."""
        model = self.simulation.model
        if "initial_state" not in model.specs or not setup_of(type(model)):
            return "initial_state" in model.specs
        try:
            return np.array_equal(Simulation(self.model, self.simulation.seed).snapshot(), painting)
        except RuleError:
            return False

    def advance(self, steps: int) -> None:
        """Make up to this many steps, as many as leave the kernel responsive."""
        first, deadline = self.simulation.step + 1, time.monotonic() + FRAME_SECONDS
        rows = np.empty((min(steps, HISTORY_STEPS), self._history.shape[1]))

        def out_of_time() -> bool:
            return self.simulation.step >= first and time.monotonic() > deadline

        if not self._models or self._models[-1][1] is not self.simulation.model:
            self._models.append((first, self.simulation.model))
        if time.monotonic() - self._rule_seen_at > RULE_SECONDS:
            self._rule_versions.add(self.simulation.model.revision)
            self._rule_seen_at = time.monotonic()
        with contextlib.suppress(Abandoned):
            self.simulation.fill(rows, out_of_time)
        made = np.arange(first, self.simulation.step + 1)
        self._history[made % HISTORY_STEPS] = rows[: len(made)]

    def recent(self, count: int) -> np.ndarray:
        end = self.simulation.step + 1
        return self._history[np.arange(max(0, end - count), end) % HISTORY_STEPS]

    @property
    def series(self) -> pd.DataFrame:
        rows, end = self.recent(HISTORY_STEPS), self.simulation.step + 1
        index = pd.RangeIndex(end - len(rows), end, name="step")
        return pd.DataFrame(rows, index, list(self.wanted.observables))

    @property
    def csv(self) -> str:
        """The series, and each parameter that changed in mid-run, as it was during each step."""
        rows = {
            step: {name: plain(value) for name, value in model.parameters.items()}
            for step, model in self._models
        }
        values, series = pd.DataFrame(rows, dtype=object).T, self.series
        changed = values.loc[:, values.nunique(dropna=False) > 1]
        in_force = changed.reindex(series.index.to_series().clip(lower=1), method="ffill")
        return as_csv(pd.concat([series, in_force.set_axis(series.index)], axis=1))

    def extinctions(self) -> dict[str, int]:
        """The species that are gone, each with the first step without it. Step 0 is no loss."""
        model = self.simulation.model
        for name in model._populations():
            column = model.observables.index(name)
            if self.recent(1)[0, column] > model.extinction_level:
                self._died_at.pop(name, None)
            elif name not in self._died_at:
                alive = self.recent(HISTORY_STEPS)[:, column] > model.extinction_level
                since = self.simulation.step + 1 - alive[::-1].argmax() if alive.any() else 0
                self._died_at[name] = int(since)
        return {name: step for name, step in self._died_at.items() if step}

    @property
    def snippet(self) -> str:
        model, steps, why = self.model, self.simulation.step, ""
        if self._painting and self._painting[0]:
            steps -= self._painting[0]
            why = "it starts from your painting, with fresh counters and luck"
        elif self._edited:
            why = "you painted or changed a parameter in mid-run"
        elif self._rule_versions - {model.revision} or is_redefined(model):
            why = "you have edited the rule since that run began"
        remark = f"This will differ from the live run: {why}." if why else ""
        return snippet(model, steps, self.simulation.seed, remark)
