"""A notebook's parameters, settled: what its parameters cell says is used, or refused."""

import difflib
import itertools
from collections.abc import Collection, Mapping
from types import SimpleNamespace
from typing import Any

import pandas as pd

from ..claims.origin import Origin, origin_of
from ..core.parameters import MAX_STEPS, check_number, unknown_name
from ..runs.executors import count_workers
from ..runs.grids import MAX_RUNS
from ..runs.simulation import check_seed
from . import collection, parameters_cell
from .cell_history import Cells
from .typed_values import ANY, InputError, convert

# These say where the work was done. They change no result, and so stay out of the provenance.
PLACES = ("out", "store", "scheduler", "workers")


class Parameters(SimpleNamespace):
    """The settled values, as attributes. It notes which of them have been asked for."""

    __slots__ = ("_asked",)

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        self._asked: set[str] = set()

    def __getattribute__(self, name: str) -> Any:
        if name in super().__getattribute__("__dict__"):
            super().__getattribute__("_asked").add(name)
        return super().__getattribute__(name)


def reproducible(parameters: Parameters) -> dict[str, Any]:
    return {name: value for name, value in vars(parameters).items() if name not in PLACES}


def whole_origin(parameters: Parameters) -> Origin:
    """The origin of a Study's results. With the count, it differs once a parameter is added."""
    values = reproducible(parameters)
    return origin_of(values) | {f"a list of {len(values)} parameters"}


class Settings:
    """Reads and checks a parameters cell: names from its text, and values from the namespace."""

    def __init__(self, notebook: str, cells: Cells) -> None:
        self._owner, self._cells = f"The {notebook} notebook", cells
        ours = collection.reproductions().get(notebook)
        #: What our notebook of this name declares. A copy may have retyped or added lines.
        self._known = dict(ours.types) if ours else {}
        self._types = self._declared()
        self.given = self._convert(cells.namespace)
        cells.remember_values()
        self._cell = cells.parameters_cell

    def settle(self, scales: pd.DataFrame) -> Parameters:
        """The given values, checked, and the scale's for those that were left at None."""
        values = dict(self.given)
        if values["scale"] not in scales.index:
            raise ValueError(f"scale={values['scale']!r} is not one of {', '.join(scales.index)}")
        for name, usual in scales.to_dict("index")[values["scale"]].items():
            if values.get(name) is None:
                values[name] = usual
        values["seed"] = check_seed(values["seed"])
        count_workers(values["workers"])
        for name, value in values.items():
            if name.endswith(("steps", "replicates", "points")):
                check_number(name, value, int, 1, MAX_STEPS if "steps" in name else MAX_RUNS)
        return Parameters(**values)

    def _declared(self) -> dict[str, str]:
        text, known = self._cells.parameters_cell, self._known
        if text is None or "scale" not in self._cells.namespace:
            return _from_namespace(self._cells.namespace, known)
        parameters_cell.refuse_idle_lines(text)
        types = parameters_cell.declared(text, parameters_cell.COMMON | known)
        annotated = parameters_cell.annotated(text)
        for name in types:
            # A new name with a type may be like one of ours, if that one is still there.
            rivals = [other for other in known if name not in annotated or other not in types]
            if name not in known and difflib.get_close_matches(name.lower(), rivals, cutoff=0.75):
                raise InputError(unknown_name(name, rivals, self._owner))
        for name in self._cells.injected:
            if name not in types:
                raise InputError(unknown_name(name, types, self._owner))
        return types

    def _convert(self, values: Mapping[str, Any]) -> dict[str, Any]:
        types = dict(self._types)
        for name, kind in parameters_cell.COMMON.items():
            types.setdefault(name, kind)
        for name in (*parameters_cell.COMMON, *self._types):
            if name not in values:
                raise InputError(f"{name} has no value: run the parameters cell first")
        return {name: convert(name, values[name], kind) for name, kind in types.items()}

    def refuse_if_edited(self, ignored: Collection[str] = ()) -> None:
        """Refuse to go on if the parameters cell has run again with other values."""
        now = self._cells.values
        if self._cell is None:
            return
        same_names = set(now) == set(parameters_cell.assigned(self._cell))
        now = {name: value for name, value in now.items() if name not in ignored}
        if not same_names or repr(self._convert(self.given | now)) != repr(self.given):
            raise RuntimeError(
                "the parameters cell has changed since the Study was made: run all cells below it"
            )

    def refuse_unused(self, parameters: Parameters, in_models: set[str]) -> None:
        """Refuse a name that the reader added to the cell, and that no cell or model has used."""
        used = {
            *self._known,
            *parameters_cell.COMMON,
            *parameters._asked,
            *self._cells.read,
            *in_models,
        }
        is_copy = bool(self._known) and self._cell is not None
        untyped = (
            set(self._types) - set(parameters_cell.annotated(self._cell)) if self._cell else set()
        )
        for name in self._types:
            if name not in used and (is_copy or name in untyped):
                raise InputError(
                    f"{self._owner} never used {name!r}, which its parameters cell sets. Remove "
                    f"that line, or use p.{name} in a cell."
                )


def _from_namespace(namespace: Mapping[str, Any], known: Mapping[str, str]) -> dict[str, str]:
    """Find a script's parameters: the plain values from `scale` to the imports."""
    if "scale" not in namespace:
        raise RuntimeError("run the parameters cell first")
    names = [name for name in namespace if not name.startswith("_")]
    plain_types = (type(None), int, float, str, list)
    plain = itertools.takewhile(
        lambda name: isinstance(namespace[name], plain_types), names[names.index("scale") :]
    )
    return {name: {**parameters_cell.COMMON, **known}.get(name, ANY) for name in plain}
