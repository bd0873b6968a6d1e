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
    """Draw a table of values as a grid of equal, coloured cells.

    The cells lie at 0, 1, 2 and so on, whatever their labels. For axes to scale, use `plane`.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    values : pandas.DataFrame
        A table such as ``pivot_table`` gives. Its columns go across, and its index goes upwards.
    max_ticks : int, default 8
        The most labels to put on each axis.
    text : callable, optional
        Turns the label of a row or column into text. The default writes numbers briefly, so give
        ``str`` for labels that are not numbers.
    **style
        Passed to matplotlib's ``Axes.imshow``, such as ``cmap``, ``vmin`` or ``vmax``.

    Returns
    -------
    matplotlib.image.AxesImage
        The image, to give to ``figure.colorbar``.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim import plots
    >>> values = pd.DataFrame([[0.1, 0.4], [0.6, 0.9]], index=[2, 5], columns=[0.1, 1.0])
    >>> figure, ax = plots.panels()
    >>> image = plots.heatmap(ax, values, cmap=plots.shades("prey"))
    >>> bar = figure.colorbar(image, label="prey")
    """
    image = ax.imshow(values.to_numpy(float), origin="lower", aspect="auto", **style)
    cell_ticks(ax, values.columns, values.index, text, max_ticks)
    return image


def cell_ticks(
    ax: Axes, xs: Sequence[Any], ys: Sequence[Any], text: Wording, max_ticks: int = 8
) -> None:
    """Label the axes of a grid of equal cells, which lie at 0, 1, 2 and so on.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel.
    xs : sequence
        The value that each column of cells stands for, from left to right.
    ys : sequence
        The value that each row of cells stands for, from the row at 0 on.
    text : callable
        Turns one such value into its label, as ``str`` does.
    max_ticks : int, default 8
        The most labels on each axis. With more cells, only every second, third or later one gets a
        label.

    Examples
    --------
    >>> from ppsim import plots
    >>> figure, ax = plots.panels()
    >>> plots.cell_ticks(ax, [10, 20, 30, 40], ["walls", "torus"], str, max_ticks=2)
    >>> [tick.get_text() for tick in ax.get_xticklabels()]
    ['10', '30']
    """
    for axis, labels in ((ax.xaxis, xs), (ax.yaxis, ys)):
        ticks = range(0, len(labels), math.ceil(len(labels) / max_ticks))
        axis.set_ticks(ticks, [text(labels[tick]) for tick in ticks])


def outline(ax: Axes, inside: pd.DataFrame, **style: Any) -> None:
    """Draw the border between the true cells and the false ones, on top of a `heatmap`.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel that holds the heatmap.
    inside : pandas.DataFrame
        Booleans, with the same rows and columns as the heatmap's values.
    **style
        Passed to matplotlib's ``Axes.hlines`` and ``Axes.vlines``, such as ``color``.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim import plots
    >>> values = pd.DataFrame([[0.1, 0.4], [0.6, 0.9]])
    >>> figure, ax = plots.panels()
    >>> image = plots.heatmap(ax, values)
    >>> plots.outline(ax, values > 0.5)
    """
    cells, style = inside.to_numpy(bool), {"color": COLOURS["ink"], "capstyle": "round", **style}
    row, column = np.nonzero(cells[:, 1:] != cells[:, :-1])
    ax.vlines(column + 0.5, row - 0.5, row + 0.5, **style)
    row, column = np.nonzero(cells[1:] != cells[:-1])
    ax.hlines(row + 0.5, column - 0.5, column + 0.5, **style)


def plane(ax: Axes, values: pd.DataFrame, **style: Any) -> Any:
    """Draw a table of values as coloured cells, on axes that are to scale.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    values : pandas.DataFrame
        A table such as ``pivot_table`` gives, whose labels are numbers in order. Its columns go
        across, and its index goes upwards. Missing values are hatched.
    **style
        Passed to matplotlib's ``Axes.pcolormesh``, such as ``cmap``, ``vmin`` or ``vmax``.

    Returns
    -------
    matplotlib.collections.QuadMesh
        The cells, to give to ``figure.colorbar``.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim import plots
    >>> values = pd.DataFrame([[-1, 0, 1], [0, 1, 2]], index=[2, 5], columns=[0.1, 0.2, 1.0])
    >>> figure, ax = plots.panels()
    >>> cells = plots.plane(ax, values, cmap=plots.opposed(), vmin=-2, vmax=2)
    """
    ax.patch.set(facecolor="0.85", hatch="////", edgecolor="0.4")  # plain grey looks like a value
    return ax.pcolormesh(values.columns, values.index, values, rasterized=True, **style)


def opposed() -> LinearSegmentedColormap:
    """Make a colour map for values on both sides of a midpoint, such as gains and losses.

    Returns
    -------
    matplotlib.colors.LinearSegmentedColormap
        It runs from indigo through white to orange, the first two of the `CATEGORY_COLOURS`.

    Examples
    --------
    >>> from ppsim import plots
    >>> figure, ax = plots.panels()
    >>> image = ax.imshow([[-1, 0, 1]], cmap=plots.opposed(), vmin=-1, vmax=1)
    """
    first, second = CATEGORY_COLOURS[:2]
    return LinearSegmentedColormap.from_list("opposed", [first, "white", second])
