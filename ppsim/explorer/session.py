"""A live run as a person plays with it: edits, painting, restarts and a bounded history."""

import contextlib
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..models.base import Model
from ..simulation import Abandoned, Simulation

HISTORY_STEPS = 100_000
FRAME_SECONDS = 0.1


class Session:
    """`wanted` is what the controls show. The running model lags in what needs a restart."""

    def __init__(self, model: Model, seed: int | None) -> None:
        self.wanted = model
        self.reset(seed)

    def reset(self, seed: int | None) -> None:
        self.simulation = Simulation(self.wanted, seed)
        self._history = np.empty((HISTORY_STEPS, len(self.wanted.observables)))
        self._history[0] = self.simulation.observe()
        self._edited = False

    @property
    def waiting(self) -> list[str]:
        """The changed parameters that wait for a restart."""
        return self.simulation.model.needs_restart(self.wanted)

    def change(self, values: Mapping[str, Any]) -> None:
        if "rules" in values:  # choosing a reading means all of its switches
            switches = [name for name, spec in self.wanted.specs.items() if spec.is_switch]
            values = {**dict.fromkeys(switches), **values}
        self.wanted = self.wanted.replace(**values)
        running = self.simulation.model.parameters
        live = self.wanted.replace(**{name: running[name] for name in self.waiting})
        self._edited |= self.simulation.step > 0 and live != self.simulation.model
        self.simulation.model = live

    def preset(self, name: str) -> None:
        self.wanted = type(self.wanted)(**self.wanted.presets[name])
        self.reset(self.simulation.seed)

    def paint(self, sites: Sequence[Sequence[int]], radius: float, brush: str) -> None:
        shape = self.simulation.snapshot().shape[-2:]
        where, reach = np.zeros(shape, bool), int(radius)
        disc = np.argwhere(np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) <= radius)
        for site in sites:
            marked = disc - reach + site
            where[tuple(marked[((marked >= 0) & (marked < shape)).all(axis=1)].T)] = True
        self.simulation.paint(where, brush)
        self._edited = True

    def advance(self, steps: int) -> None:
        """Make up to this many steps, as many as leave the kernel responsive."""
        first, deadline = self.simulation.step + 1, time.monotonic() + FRAME_SECONDS
        rows = np.empty((min(steps, HISTORY_STEPS), self._history.shape[1]))

        def out_of_time() -> bool:
            return self.simulation.step >= first and time.monotonic() > deadline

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
    def snippet(self) -> str:
        model, kind = self.simulation.model, type(self.simulation.model)
        values = {
            k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in model.changes.items()
        }
        prefix = "ppsim." if kind.__module__.startswith("ppsim.") else ""
        arguments = ", ".join(f"{name}={value!r}" for name, value in values.items())
        steps, seed = self.simulation.step, self.simulation.seed
        lines = [
            "import ppsim\n",
            f"model = {prefix}{kind.__name__}({arguments})",
            f"run = ppsim.simulate(model, steps={steps}, seed={seed})",
        ]
        if self._edited:
            lines.append("# The live run was painted or changed midway, so this one will differ.")
        return "\n".join(lines)
