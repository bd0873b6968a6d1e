"""From what a user gives as a grid to the distinct, validated points of a sweep."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence, Sized
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .models.base import Model
from .models.parameters import Parameter, unknown_name

MAX_RUNS = 10**7
Grid: TypeAlias = Mapping[str, Any] | pd.DataFrame | Sequence[Mapping[str, Any] | pd.DataFrame]


def expand(model: Model, grid: Grid | None, replicates: int = 1) -> list[Model]:
    axes = axes_of(model, grid)
    runs = replicates * sum(math.prod(map(len, g.values())) for g in axes)
    if runs > MAX_RUNS:
        raise ValueError(f"the sweep has {runs:,} runs, and the limit is {MAX_RUNS:,}: split it")
    settings = (dict(zip(g, v, strict=True)) for g in axes for v in itertools.product(*g.values()))
    return list(dict.fromkeys(model.replace(**setting) for setting in settings))


def axes_of(model: Model, grid: Grid | None) -> list[dict[str, Any]]:
    """Rectangular grids, each with the values of the parameters that it varies."""
    one = Mapping | pd.DataFrame
    grids: Any = [{}] if grid is None else [grid] if isinstance(grid, one) else grid
    if not (isinstance(grids, Sequence) and grids and all(isinstance(g, one) for g in grids)):
        raise TypeError(
            f"grid={grid!r} must map parameter names to lists of values, or be a DataFrame"
        )
    plain = [each for g in grids for each in (_rows(g) if isinstance(g, pd.DataFrame) else [g])]
    return [{name: _axis(model, name, values) for name, values in g.items()} for g in plain]


def _rows(table: pd.DataFrame) -> list[dict[Any, list[Any]]]:
    """A grid of one point for each row. A named index holds a parameter too."""
    named = [name for name in table.index.names if name is not None and name not in table]
    table = table.reset_index(named) if named else table
    if table.empty:
        raise ValueError("the grid is an empty DataFrame")
    if table.columns.has_duplicates:
        raise ValueError(f"the grid has two columns {table.columns[table.columns.duplicated()][0]}")
    return [{name: [value] for name, value in row.items()} for row in table.to_dict("records")]


def _axis(model: Model, name: str, values: Any) -> Any:
    if name not in model.specs:
        raise ValueError(unknown_name(name, model.specs, type(model).__name__))
    if isinstance(values, np.ndarray) and values.ndim == 0:
        return [values.item()]
    # Going through a table gives its rows or its labels, and through bytes their codes.
    if (
        isinstance(values, str | bytes)
        or getattr(values, "ndim", 1) == model.specs[name].array_dimensions
    ):
        return [values]
    if not isinstance(values, Iterable):
        return [values]
    if isinstance(values, Mapping) and any(_fits(model.specs[name], v) for v in values.values()):
        raise TypeError(
            f"the grid has a dict for {name}, whose keys would be run and not its values. Give a "
            "list, or give the DataFrame itself as the grid, with one point a row."
        )
    if not isinstance(values, Sized):
        values = list(itertools.islice(values, MAX_RUNS + 1))
    if not len(values):
        raise ValueError(f"the grid has no values for {name}")
    return values


def _fits(spec: Parameter, value: Any) -> bool:
    """Whether it may be meant as a value. If none may, the keys are meant, as in `readings`."""
    if isinstance(value, str):
        return spec.kind is str or bool(re.fullmatch(r"[\d\s.,eE+-]*|true|false", value.lower()))
    return value is None or isinstance(value, Real | np.generic | np.ndarray | list | tuple)
