"""A notebook's parameters, settled: what its parameters cell says is used, or refused."""

import difflib
import itertools
from collections.abc import Collection, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from ..core.model import Model, plain
from ..core.parameters import MAX_STEPS, check_number, unknown_name
from ..runs.executors import count_workers
from ..runs.grids import MAX_RUNS
from ..runs.simulation import check_seed
from . import collection, parameters_cell
from .cell_history import Cells
from .refusals import InputError
from .typed_values import ANY, convert

# These say where the work was done. They change no result, and so stay out of the provenance.
PLACES = ("out", "store", "scheduler", "workers")


class Parameters(SimpleNamespace):
    """The settled values, as attributes. It notes which of them have been asked for."""

    __slots__ = ("_asked",)

    def __init__(self, asked: set[str] | None = None, /, **values: Any) -> None:
        super().__init__(**values)
        self._asked = set() if asked is None else asked  # unpickling gives none

    def __getattribute__(self, name: str) -> Any:
        if name in super().__getattribute__("__dict__"):
            super().__getattribute__("_asked").add(name)
        return super().__getattribute__(name)


def reproducible(parameters: Parameters) -> dict[str, Any]:
    """Copy the values that can change a result."""
    values = {name: value for name, value in vars(parameters).items() if name not in PLACES}
    return values | {name: list(value) for name, value in values.items() if type(value) is list}


class Settings:
    """Reads and checks a parameters cell, and knows what the reader has changed in it."""

    def __init__(self, notebook: str, cells: Cells) -> None:
        self._owner, self._cells = f"The {notebook} notebook", cells
        ours = collection.reproductions().get(notebook)
        #: What our notebook of this name declares. A copy may have retyped or added lines.
        self._known = dict(ours.types) if ours else {}
        #: The source's values, and our own choice where it has none.
        self._usual = {k: v for k, v in ours.defaults.items() if v is not None} if ours else {}
        self._cell, self._values = cells.parameters_cell, cells.values
        self._types = self._declared()
        self._given = self._convert(cells.values if self._cell else cells.namespace)

    def settle(self, scales: pd.DataFrame) -> Parameters:
        """The given values, checked, and the scale's for those that were left at None."""
        values = dict(self._given)
        if values["scale"] not in scales.index:
            raise ValueError(f"scale={values['scale']!r} is not one of {', '.join(scales.index)}")
        for name, usual in scales.to_dict("index")[values["scale"]].items():
            self._usual.setdefault(name, usual)
            if values.get(name) is None:
                values[name] = usual
        values["seed"] = check_seed(values["seed"])
        count_workers(values["workers"])
        for name, value in values.items():
            if name.endswith(("steps", "replicates", "points")):
                check_number(name, value, int, 1, MAX_STEPS if "steps" in name else MAX_RUNS)
        return Parameters(self._cells.used, **values)

    def _declared(self) -> dict[str, str]:
        text, known = self._cell, self._known
        if text is None:
            return _from_namespace(self._cells.namespace, known)
        parameters_cell.refuse_idle_lines(text)
        types = parameters_cell.declared(text, parameters_cell.COMMON | known)
        annotated = parameters_cell.annotated(text)
        for name in types:
            # A new name with a type may be like one of ours, if that one is still there.
            rivals = [other for other in known if name not in annotated or other not in types]
            if name not in known and _is_misspelt(name, rivals):
                raise InputError(unknown_name(name, rivals, self._owner))
        for name in self._cells.passed:
            if name not in types:
                raise InputError(unknown_name(name, types, self._owner))
        return types

    def _convert(self, values: Mapping[str, Any]) -> dict[str, Any]:
        types = dict(self._types)
        for name, kind in parameters_cell.COMMON.items():
            types.setdefault(name, kind)
        for name in types:
            if name not in values:
                raise InputError(f"{name} has no value")
        return {name: convert(name, values[name], kind) for name, kind in types.items()}

    def add_defaults(self, kind: type[Model]) -> None:
        """Learn the usual value of each parameter that a model takes from the cell."""
        for name in kind.specs.keys() & self._given.keys():
            self._usual.setdefault(name, getattr(kind, name, None))

    def changes(self) -> list[str]:
        """Describe each value that is not the usual one."""
        found = []
        for name, value in self._given.items():
            usual = self._usual.get(name, value)
            is_usual = value is None or np.array_equal(value, usual)
            if not is_usual and name not in parameters_cell.COMMON:
                found.append(f"{name}={plain(value)!r} in place of {plain(usual)!r}")
        return found

    def are_current(self) -> bool:
        """Tell whether the parameters cell still gives these values."""
        now = self._cells.values
        if now is not self._values:
            if now.keys() != self._values.keys() or repr(self._convert(now)) != repr(self._given):
                return False
            self._values = now  # claims ask thousands of times
        return True

    def add_use(self, model: Model, overridden: set[str]) -> None:
        """Note the parameters that have reached a model's runs."""
        for name, value in model.parameters.items():
            is_given = name in self._given and np.array_equal(value, self._given[name])
            if is_given and name not in overridden:
                self._cells.used.add(name)

    def refuse_unused(self) -> None:
        """Refuse a name that the reader added to the cell, and that no cell or model has used."""
        if self._cell is None:
            return
        used = {*self._known, *parameters_cell.COMMON, *self._cells.used}
        annotated = parameters_cell.annotated(self._cell)
        for name in self._types:
            if name not in used and (self._known or name not in annotated):
                raise InputError(
                    f"{self._owner} never used {name!r}, which its parameters cell sets. Run a "
                    f"cell that uses p.{name}, or remove that line and run the parameters cell "
                    "and the set-up cell."
                )


def _is_misspelt(name: str, known: Collection[str]) -> bool:
    """Tell `stpes` from `my_steps`. A known name with a word added is a new name."""
    words = set(name.lower().split("_"))
    others = [other for other in known if not set(other.split("_")) < words]
    # Such a name is also like ours that add a word to the same one, as `long_steps` does.
    likeness = 0.75 if len(others) == len(known) else 0.9
    return bool(difflib.get_close_matches(name.lower(), others, cutoff=likeness))


def _from_namespace(namespace: Mapping[str, Any], known: Mapping[str, str]) -> dict[str, str]:
    """Find a script's parameters: the plain values from `scale` to the imports."""
    if "scale" not in namespace:
        raise RuntimeError("the parameters have no values yet")
    names = [name for name in namespace if not name.startswith("_")]
    plain_types = (type(None), int, float, str, list)
    leading = itertools.takewhile(
        lambda name: isinstance(namespace[name], plain_types), names[names.index("scale") :]
    )
    return {name: {**parameters_cell.COMMON, **known}.get(name, ANY) for name in leading}
