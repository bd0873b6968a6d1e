"""Values over a grid of two parameters."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from .style import CATEGORY_COLOURS, COLOURS

Wording = Callable[[Any], str]


def heatmap(
    ax: Axes, values: pd.DataFrame, max_ticks: int = 8, text: Wording = "{:g}".format, **style: Any
) -> Any:
    """A pivot table as equal cells, its index upwards. `text` words a row's or column's value."""
    image = ax.imshow(values.to_numpy(float), origin="lower", aspect="auto", **style)
    cell_ticks(ax, values.columns, values.index, text, max_ticks)
    return image


def cell_ticks(
    ax: Axes, xs: Sequence[Any], ys: Sequence[Any], text: Wording, max_ticks: int = 8
) -> None:
    """Label equal cells with their values, thinned to fit."""
    for axis, labels in ((ax.xaxis, xs), (ax.yaxis, ys)):
        ticks = range(0, len(labels), math.ceil(len(labels) / max_ticks))
        axis.set_ticks(ticks, [text(labels[tick]) for tick in ticks])


def outline(ax: Axes, inside: pd.DataFrame, **style: Any) -> None:
    """On a heatmap, draw the border between the true cells and the false ones."""
    cells, style = inside.to_numpy(bool), {"color": COLOURS["ink"], "capstyle": "round", **style}
    row, column = np.nonzero(cells[:, 1:] != cells[:, :-1])
    ax.vlines(column + 0.5, row - 0.5, row + 0.5, **style)
    row, column = np.nonzero(cells[1:] != cells[:-1])
    ax.hlines(row + 0.5, column - 0.5, column + 0.5, **style)


def plane(ax: Axes, values: pd.DataFrame, **style: Any) -> Any:
    """A pivot table on axes that are to scale, its index upwards. Missing values show as grey."""
    ax.set_facecolor("0.85")
    return ax.pcolormesh(values.columns, values.index, values, rasterized=True, **style)


def opposed() -> LinearSegmentedColormap:
    """From the first category's colour, through white, to the second's."""
    first, second = CATEGORY_COLOURS[:2]
    return LinearSegmentedColormap.from_list("opposed", [first, "white", second])
