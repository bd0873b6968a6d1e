"""Import paths that were released, and where their contents are now.

Users' programs, copied notebooks and pickles go on naming them. ppsim itself never does.
"""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

#: Each released module, under `ppsim`, and the module that has taken its place.
MODULES = {
    "animation": "plots.animation",
    "article": "notebook.article",
    "batch": "cli.executing",
    "cells": "notebook.cell_history",
    "checks": "claims.comparisons",
    "collection": "notebook.collection",
    "criticality": "analysis.criticality",
    "estimates": "analysis.estimates",
    "evidence": "claims.evidence",
    "executors": "runs.executors",
    "files": "runs.files",
    "gallery": "notebook.gallery",
    "grids": "runs.grids",
    "inputs": "notebook.parameters_cell",
    "judging": "sources.judging",
    "models.arrays": "core.named_arrays",
    "models.base": "core.model",
    "models.describing": "core.parameter_docs",
    "models.fingerprint": "core.fingerprint",
    "models.jit": "core.compiling",
    "models.lattice": "core.lattice",
    "models.parameters": "core.parameters",
    "models.primitives": "core.primitives",
    "models.starts": "core.starts",
    "progress": "runs.progress",
    "replaying": "runs.replaying",
    "settings": "notebook.settled_parameters",
    "signals": "runs.signals",
    "simulation": "runs.simulation",
    "sources.base": "sources.source",
    "sources.yardstick": "retired_yardstick",
    "store": "runs.store",
    "store_reader": "runs.store_reader",
    "study": "notebook.study",
    "style": "plots.style",
    "summaries": "analysis.summaries",
    "sweep_plots": "plots.sweeps",
    "sweeps": "runs.sweeps",
    "verifying": "cli.verifying",
    "workers": "runs.workers",
}
#: Names that have left a released module, under the modules that have them now.
NAMES = {
    "article": {"retired": "Directions EIGHT FOUR SIX beside_kernel say"},
    "batch": {"notebook.collection": "NOTEBOOKS copy_notebooks reproductions"},
    "claims": {
        "claims.claim": "Claim DENSITY_TOLERANCE PROBABILITY_TOLERANCE THRESHOLD_TOLERANCE",
        "claims.counts": "tally",
        "claims.verdict_table": "Claims MissingRuns Test",
        "claims.wording": "MARKS miss_label remarks verdict_label",
        "retired": "all_of predators_alive select survive",
    },
    "cli": {"cli.commands": "judge notebooks verify", "cli.reproducing": "SCALES reproduce"},
    "inputs": {
        "cli.given_parameters": "read_assignment read_yaml",
        "notebook.typed_values": "convert",
    },
    "judging": {"sources.published": "TELLS_APART"},
    "landscapes.classes": {"landscapes.shapes": "check_shape"},
    "landscapes.drawings": {"retired": "is_drawing read_drawing"},
    "simulation": {"runs.outcomes": "OUTCOMES", "retired": "name_outcome"},
    "sources.hunting.runs": {"retired": "perfect_hunters"},
    "sweep_plots": {"plots.arranging": "MAX_PARTS"},
    "sweeps": {"runs.grids": "MAX_RUNS", "runs.plans": "run_seeds", "runs.replaying": "replay"},
    "workers": {"runs.executors": "count_workers"},
}


def attribute(module: str, name: str) -> Any:
    """A submodule or a name that has left this released module."""
    if f"{module}.{name}".removeprefix("ppsim.") in MODULES:
        return importlib.import_module(f"{module}.{name}")
    if home := _homes(module).get(name):
        return getattr(importlib.import_module(f"ppsim.{home}"), name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def released_name(module: str) -> str:
    """The name under which a module was first released."""
    for old, new in MODULES.items():
        if module == f"ppsim.{new}":
            return f"ppsim.{old}"
    return module


def _homes(module: str) -> dict[str, str]:
    homes = NAMES.get(module.removeprefix("ppsim."), {})
    return {name: home for home, names in homes.items() for name in names.split()}


def _has_lost_something(module: str) -> bool:
    lost_submodules = any(f"ppsim.{old}".startswith(f"{module}.") for old in MODULES)
    return lost_submodules or bool(_homes(module))


def _offer_what_has_left(module: ModuleType, released: str) -> None:
    def lookup(name: str) -> Any:
        if name == "__all__":  # for `import *`
            return [each for each in (*vars(module), *_homes(released)) if not each.startswith("_")]
        return attribute(released, name)

    if _has_lost_something(released):
        vars(module)["__getattr__"] = lookup


class _Alias:
    """Loads a released path as the very module that has taken its place."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = importlib.import_module(f"ppsim.{MODULES[spec.name.removeprefix('ppsim.')]}")
        self._released, self._own_spec = spec.name, module.__spec__
        return module

    def exec_module(self, module: ModuleType) -> None:
        module.__spec__ = self._own_spec  # Python has just given it the alias's
        _offer_what_has_left(module, self._released)


class _StillThere(SourceFileLoader):
    """Loads a module that has kept its path, and lost names or submodules."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _offer_what_has_left(module, module.__name__)


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, _target: Any = None) -> Any:
        if not name.startswith("ppsim."):
            return None
        if name.removeprefix("ppsim.") in MODULES:
            return ModuleSpec(name, _Alias())  # type: ignore[arg-type]
        if _has_lost_something(name) and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _StillThere(name, spec.origin)
            return spec
        return None


sys.meta_path.insert(0, _Finder())
