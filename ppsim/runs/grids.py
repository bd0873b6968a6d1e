"""From what a user gives as a grid to the distinct, validated points of a sweep."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence, Sized
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..core.model import Model, plain
from ..core.parameters import MAX_STEPS, Parameter, check_number, unknown_name
from .idle_axes import refuse_axes_that_arrays_override

MAX_RUNS = 10**7
Grid: TypeAlias = Mapping[str, Any] | pd.DataFrame | Sequence[Mapping[str, Any] | pd.DataFrame]
#: For each parameter that has them, the names of its values. An array goes by its digest.
Labels: TypeAlias = dict[str, dict[Any, str]]


class _Named(list):
    """An axis whose values the user has given names."""

    names: list[str]


def check_runs(replicates: int, steps: int, fewest_steps: int = 1) -> tuple[int, int]:
    replicates = check_number("replicates", replicates, int, 1, MAX_RUNS)
    return replicates, check_number("steps", steps, int, fewest_steps, MAX_STEPS)


def labels_of(model: Model, axes: list[dict[str, Any]]) -> Labels:
    labels: Labels = {}
    for name, values in (axis for grid in axes for axis in grid.items()):
        if not isinstance(values, _Named):
            continue
        known = labels.setdefault(name, {})
        for label, value in zip(values.names, values, strict=True):
            other = known.setdefault(plain(model.specs[name].check(name, value)), label)
            if other != label:
                raise ValueError(f"{label!r} and {other!r} are the same {name}: leave one out")
        if len(set(known.values())) < len(known):
            raise ValueError(f"the grids give one name to two values of {name}")
    return labels


def points_of(model: Model, grid: Grid | None, replicates: int) -> tuple[list[Model], Labels]:
    axes = axes_of(model, grid)
    points = _product(model, axes, replicates)
    refuse_axes_that_arrays_override(points)
    _refuse_unasked_shapes(model, axes, points)
    return points, labels_of(model, axes)


def _product(model: Model, axes: list[dict[str, Any]], replicates: int) -> list[Model]:
    runs = replicates * sum(math.prod(map(len, g.values())) for g in axes)
    if runs > MAX_RUNS:
        raise ValueError(f"the sweep has {runs:,} runs, and the limit is {MAX_RUNS:,}: split it")
    points = []
    for each in axes:
        for values in itertools.product(*each.values()):
            points.append(model.replace(**dict(zip(each, values, strict=True))))
    return list(dict.fromkeys(points))


def _refuse_unasked_shapes(model: Model, axes: list[dict[str, Any]], points: list[Model]) -> None:
    """Refuse a number or a named layout that would run on another lattice than the arrays do."""
    shaped = [point for point in points if point._implied()]
    if not shaped:
        return
    sides = list(shaped[0]._implied())  # `size`, or `rows` and `columns`
    name, _ = shaped[0]._implied()[sides[0]]
    shapes = {getattr(p, p._implied()[sides[0]][0]).shape[-2:] for p in shaped}
    is_in_grid = any(side in grid for grid in axes for side in sides)
    # No array stands for a named layout, so a size that the user chose for it is what they meant.
    is_chosen = any(side in model.changes for side in sides) and not model._implied()
    if is_in_grid or (is_chosen and not model.specs[name].is_field):
        return
    for point in points:
        shape = getattr(point, "shape", None) or tuple(getattr(point, side) for side in sides)
        if not point._implied() and shape not in shapes:
            mend = f"Give the {' and '.join(sides)} that you mean for it"
            if model.specs[name].is_field:
                mend = f"Give np.full({min(shapes)}, {getattr(point, name)}) in its place"
            raise ValueError(
                f"{name}={getattr(point, name)!r} would run on a lattice of shape {shape}, and the "
                f"grid's array on {min(shapes)}. {mend}, or give it a grid of its own, as in "
                f"[{{{name!r}: arrays}}, {{{name!r}: {getattr(point, name)!r}, {sides[0]!r}: …}}]"
            )


def axes_of(model: Model, grid: Grid | None) -> list[dict[str, Any]]:
    """Rectangular grids, each with the values of the parameters that it varies."""
    one = Mapping | pd.DataFrame
    grid = {} if grid is None else grid
    grids: Any = [grid] if isinstance(grid, one) else grid
    if not (isinstance(grids, Sequence) and grids and all(isinstance(g, one) for g in grids)):
        raise TypeError(
            f"grid={grid!r} must map parameter names to lists of values, or be a DataFrame"
        )
    simple: list[Mapping[str, Any]] = []
    for each in grids:
        simple += _rows(each) if isinstance(each, pd.DataFrame) else [each]
    return [{name: _axis(model, name, values) for name, values in g.items()} for g in simple]


def _rows(table: pd.DataFrame) -> list[dict[Any, list[Any]]]:
    """Make a grid of one point from each row. A named index holds a parameter too."""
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
    if isinstance(values, Mapping) and model.specs[name].array_of and _are_maps_by_name(values):
        axis = _Named(values.values())
        axis.names = [str(key) for key in values]
        return axis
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


def _are_maps_by_name(values: Mapping[Any, Any]) -> bool:
    has_array = any(isinstance(v, np.ndarray | list | pd.DataFrame) for v in values.values())
    return has_array and all(isinstance(key, str | Real) for key in values)  # such as years


def _fits(spec: Parameter, value: Any) -> bool:
    """Whether an entry of a dict may be meant as a value of this parameter.

    If none may, the dict's keys are meant, as in `readings`.
    """
    if isinstance(value, str):
        return spec.kind is str or bool(re.fullmatch(r"[\d\s.,eE+-]*|true|false", value.lower()))
    return value is None or isinstance(value, Real | np.generic | np.ndarray | list | tuple)
