"""Five spatial predator-prey models: simulate them, sweep them, and explore them live.

Make a model, such as ``ppsim.Hunting(size=50)``. `simulate` runs it once, `sweep` runs it over a
grid of parameters, `explore` plays it in JupyterLab, and `judge` checks its paper's claims. Each
has its own help.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .core.model import COVER, EMPTY, GRASS, PREDATOR, PREY, Model
from .core.parameters import field, parameter, switch
from .models.cover import Cover
from .models.hunting import Hunting
from .models.martini import Martini
from .models.migration import Migration
from .models.reactions import LotkaVolterra, ReactionModel, rate
from .models.refuge import Refuge
from .rules.errors import RuleError
from .rules.rule_model import RuleModel
from .runs.replaying import replay
from .runs.series import sweep_series
from .runs.simulation import Run, Simulation, simulate
from .runs.store import StoreError, StoreWarning
from .runs.store_reader import read_store
from .runs.sweeps import sweep
from .runs.workers import RevisionMismatch

if TYPE_CHECKING:
    from .analysis.summaries import summary
    from .claims.source import Source
    from .explorer import explore
    from .landscapes import read_landscape
    from .plots.animation import animate
    from .plots.sweeps import plot_curve, plot_map, plot_outcomes, plot_series
    from .sources.judging import judge

__all__ = [
    "COVER", "EMPTY", "GRASS", "PREDATOR", "PREY",
    "Cover", "Hunting", "Martini", "Migration", "Refuge", "Model", "parameter", "switch",
    "ReactionModel", "LotkaVolterra", "rate", "RuleModel", "RuleError", "field", "Source",
    "Run", "Simulation", "simulate", "sweep", "replay", "read_store", "explore", "animate", "judge",
    "read_landscape", "summary", "plot_curve", "plot_map", "plot_outcomes",
    "sweep_series", "plot_series",
    "RevisionMismatch", "StoreError", "StoreWarning",
]  # fmt: skip

# These take a second to import, which a worker or a short script should not pay.
_LAZY_NAMES = {
    "Source": "claims.source",
    "animate": "plots.animation",
    "explore": "explorer",
    "judge": "sources.judging",
    "read_landscape": "landscapes",
    "summary": "analysis.summaries",
    "plot_curve": "plots.sweeps",
    "plot_map": "plots.sweeps",
    "plot_outcomes": "plots.sweeps",
    "plot_series": "plots.sweeps",
}
_LAZY_MODULES = ("analysis", "claims", "plots", "sources")


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY_NAMES, *_LAZY_MODULES, "__version__"})


def __getattr__(name: str) -> Any:
    if name in _LAZY_NAMES:
        return getattr(importlib.import_module(f".{_LAZY_NAMES[name]}", __name__), name)
    if name in _LAZY_MODULES:
        return importlib.import_module(f".{name}", __name__)
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("ppsim-lattice")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
