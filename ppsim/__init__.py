"""Five spatial predator-prey models: simulate them, sweep them, and explore them live."""

import importlib
from typing import TYPE_CHECKING, Any

from .models.base import COVER, EMPTY, GRASS, PREDATOR, PREY, Model
from .models.cover import Cover
from .models.hunting import Hunting
from .models.martini import Martini
from .models.migration import Migration
from .models.parameters import parameter, switch
from .models.reactions import LotkaVolterra, ReactionModel, rate
from .models.refuge import Refuge
from .replaying import ReplayWarning, replay
from .simulation import Run, Simulation, simulate
from .store import StoreError, StoreWarning
from .store_reader import read_store
from .sweeps import sweep
from .workers import RevisionMismatch

if TYPE_CHECKING:
    from .animation import animate
    from .explorer import explore
    from .judging import judge
    from .landscapes import read_landscape
    from .summaries import summary
    from .sweep_plots import plot_curve, plot_map, plot_outcomes

__all__ = [
    "COVER", "EMPTY", "GRASS", "PREDATOR", "PREY",
    "Cover", "Hunting", "Martini", "Migration", "Refuge", "Model", "parameter", "switch",
    "ReactionModel", "LotkaVolterra", "rate",
    "Run", "Simulation", "simulate", "sweep", "replay", "read_store", "explore", "animate", "judge",
    "read_landscape", "summary", "plot_curve", "plot_map", "plot_outcomes",
    "ReplayWarning", "RevisionMismatch", "StoreError", "StoreWarning",
]  # fmt: skip

# These take a second to import, which a worker or a short script should not pay.
_LAZY_FUNCTIONS = {
    "animate": "animation",
    "explore": "explorer",
    "judge": "judging",
    "read_landscape": "landscapes",
    "summary": "summaries",
    "plot_curve": "sweep_plots",
    "plot_map": "sweep_plots",
    "plot_outcomes": "sweep_plots",
}
_LAZY_MODULES = ("analysis", "claims", "estimates", "plots", "sources")


def __getattr__(name: str) -> Any:
    if name in _LAZY_FUNCTIONS:
        return getattr(importlib.import_module(f".{_LAZY_FUNCTIONS[name]}", __name__), name)
    if name in _LAZY_MODULES:
        return importlib.import_module(f".{name}", __name__)
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("ppsim-lattice")
    raise AttributeError(f"module 'ppsim' has no attribute {name!r}")
