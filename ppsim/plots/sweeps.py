"""A sweep as a picture, in one call. No varied parameter is averaged away."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from .. import plots
from ..analysis.estimates import estimates_by, means_by
from ..analysis.settings import By, settings_of
from ..analysis.tables import check_columns, outcomes_of, species_of
from ..runs.outcomes import OUTCOMES
from .arranging import Arranged, Labels, arrange, levels, text, words
from .frames import Figure
from .lines import drawn_limits
from .style import COLOURS, MATPLOTLIB

Columns = str | Sequence[str] | None


@mpl.rc_context(MATPLOTLIB)
def plot_curve(
    table: pd.DataFrame,
    x: str | None = None,
    columns: Columns = None,
    *,
    by: By = None,
    log: str = "",
    labels: Labels | None = None,
) -> Figure:
    """Plot the means of a sweep against one parameter, with their 95% intervals.

    Each setting of any other varied parameters gets its own curve, up to twelve, so none is
    averaged away. Each run counts once, whatever its outcome. An interval is drawn only as far as
    the quantity can go, as `ppsim.plots.band` describes.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `sweep`. It may have been saved, read back and joined with others, as `summary`
        describes.
    x : str, optional
        The column for the horizontal axis. By default it is the varied parameter with the most
        values, and one of numbers is preferred. Values that are not numbers get points with error
        bars, in place of a curve.
    columns : str or sequence of str, optional
        The columns to average, each in its own panel. By default they are the model's species.
    by : str or sequence of str, optional
        Columns that tell the curves apart. Give it for a column of your own, or with an `x` of
        your own, such as a product of two parameters: ``x="product", by="mobility"``. The limit
        of twelve curves does not apply if these columns alone tell them apart. To pool sweeps from
        several root seeds, list `x` and every varied parameter, as for `summary`.
    log : {"", "x", "y", "xy"}, optional
        The axes to make logarithmic. Points that are not positive on such an axis are left out.
    labels : mapping of str to str, optional
        Your own words for columns, on the axes and in the legend, such as ``{"prey": "rabbits"}``.

    Returns
    -------
    Figure
        A matplotlib figure, which shows as the last line of a notebook's cell. Its ``numbers`` is a
        table with a row for each point of each curve: the parameters, the mean and its interval as
        ``value``, ``low`` and ``high``, the number of ``runs``, and the column as ``quantity``.

    Examples
    --------
    >>> import ppsim
    >>> grid = {"effectiveness": [0.1, 0.5, 1.0]}
    >>> table = ppsim.sweep(ppsim.Hunting(size=20), grid, replicates=3, steps=20, seed=1, workers=1)
    >>> figure = ppsim.plot_curve(table, labels={"prey": "rabbits"})
    >>> list(figure.numbers.columns)
    ['effectiveness', 'value', 'low', 'high', 'runs', 'quantity']
    >>> figure.savefig("curve.png")
    """
    found = arrange(settings_of(table, by, [x]), [x], labels)
    (x,) = found.keys
    values = levels(found.table, x)
    is_number = pd.api.types.is_numeric_dtype(found.table[x])
    if log in ("x", "xy") and not is_number:
        raise ValueError(f"log={log!r} needs numbers on the axis, and {x} has none")

    def draw(ax: Axes, curve: pd.DataFrame, number: int, **look: Any) -> None:
        if is_number:
            plots.band(ax, _positive(curve, x, log), x, **look)
            return
        sidestep = 0.08 * (number - len(found.parts) / 2 + 0.5)
        places = _places(curve[x], values) + sidestep
        errors = abs(drawn_limits(curve) - curve["value"].to_numpy(float))
        ax.errorbar(places, curve["value"], errors, linestyle="", ms=5, **look)
        ax.set_xticks(range(len(values)), map(text, values))
        ax.set_xlim(-0.5, len(values) - 0.5)

    return _panels_of_curves(found, columns, estimates_by, draw, log, labels)


@mpl.rc_context(MATPLOTLIB)
def plot_series(
    table: pd.DataFrame,
    columns: Columns = None,
    *,
    log: str = "",
    labels: Labels | None = None,
    by: By = None,
) -> Figure:
    """Plot the means of many runs against time, with their 95% intervals.

    Each setting of the varied parameters gets its own curve, up to twelve. Each run counts once,
    also after it has died out.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `sweep_series`. It may have been saved, read back and joined with others, as
        `summary` describes.
    columns : str or sequence of str, optional
        The columns to average, each in its own panel. By default they are the model's species. For
        a column of booleans, the share that is true is drawn, with Wilson's interval.
    log : {"", "x", "y", "xy"}, optional
        The axes to make logarithmic. Points that are not positive on such an axis, such as step 0,
        are left out.
    labels : mapping of str to str, optional
        Your own words for columns, on the axes and in the legend, such as ``{"prey": "rabbits"}``.
    by : str or sequence of str, optional
        Columns that tell settings apart, and so the curves, as for `summary`.

    Returns
    -------
    Figure
        A matplotlib figure, which shows as the last line of a notebook's cell. Its ``numbers`` is a
        table with a row for each ``step`` of each curve: the parameters, the mean and its interval
        as ``value``, ``low`` and ``high``, the number of ``runs``, and the column as ``quantity``.

    Examples
    --------
    >>> import ppsim
    >>> model, grid = ppsim.Hunting(size=20), {"effectiveness": [0.1, 1.0]}
    >>> series = ppsim.sweep_series(model, grid, replicates=3, steps=20, seed=1, workers=1)
    >>> figure = ppsim.plot_series(series, "predators", log="x")
    >>> list(figure.numbers.columns)
    ['effectiveness', 'step', 'value', 'low', 'high', 'runs', 'quantity']
    """
    found = arrange(settings_of(table, by, of_series=True), ["step"], labels)

    def draw(ax: Axes, curve: pd.DataFrame, number: int, **look: Any) -> None:
        curve = _positive(curve, "step", log)
        plots.band(ax, curve, "step", **look, markevery=max(1, len(curve) // 10))

    return _panels_of_curves(found, columns, means_by, draw, log, labels)


def _panels_of_curves(
    found: Arranged,
    columns: Columns,
    measure: Callable[..., pd.DataFrame],
    draw: Callable[..., None],
    log: str,
    labels: Labels | None,
) -> Figure:
    if log not in ("", "x", "y", "xy"):
        raise ValueError(f"log={log!r} must be 'x', 'y' or 'xy'")
    names, count = check_columns(found.table, columns), len(found.parts)
    across = 2 if len(names) == 4 else min(3, len(names))
    down = math.ceil(len(names) / across)
    size = 0.5 + 2.4 * down, min(plots.PAGE_WIDTH, 5.2 * across)
    figure, axes = plots.panels(down, across, *size, squeeze=False)
    is_ordered = len(found.others) == 1 and found.table[found.others[0]].dtype.kind in "if"
    numbers = []
    for ax, name in zip(axes.flat, names, strict=False):
        for number, (title, part) in enumerate(found.parts.items()):
            look = plots.ordered(number, count) if is_ordered else plots.category(number)
            if count == 1:
                look["color"] = COLOURS.get(name, look["color"])
            numbers.append(measure(part, found.others + found.keys, name).assign(quantity=name))
            if numbers[-1]["value"].notna().any():
                draw(ax, numbers[-1], number, label=title, **look)
        scales = log if ax.lines else ""  # an empty axis cannot be logarithmic
        plots.label(ax, words(found.keys[0], labels), words(name, labels), log=scales)
    for ax in axes.flat[len(names) :]:
        ax.remove()
    figure.numbers = pd.concat(numbers, ignore_index=True)
    figure.has_own_rule = "own_rule" in found.table
    if count > 1 and axes[0, 0].lines:
        fitting = int(14 * figure.get_figwidth()) // (5 + max(map(len, found.parts)))
        plots.legend_above(figure, axes[0, 0], max(1, fitting))
    return figure


def _places(values: Iterable[Any], axis: list[Any]) -> np.ndarray:
    """Find where values lie on an axis whose own values are at 0, 1, 2 and so on."""
    return np.array([axis.index(value) for value in values], float)


def _positive(curve: pd.DataFrame, x: str, log: str) -> pd.DataFrame:
    """Leave out the points that a logarithmic axis has no place for."""
    for axis, column in (("x", x), ("y", "value")):
        curve = curve[curve[column] > 0] if axis in log else curve
    return curve


@mpl.rc_context(MATPLOTLIB)
def plot_map(
    table: pd.DataFrame,
    x: str | None = None,
    y: str | None = None,
    column: str | None = None,
    *,
    by: By = None,
) -> Figure:
    """Plot a mean over two parameters of a sweep as coloured cells, beside a map of its error.

    The error is half the width of the mean's 95% interval, which needs two or more runs in a cell.
    The cells are equally large, whatever the spacing of the values. Each setting of any other
    varied parameters gets its own pair of panels, up to twelve, and all pairs have the same scales
    of colour. Each run counts once, whatever its outcome. A cell with no value is hatched, as for
    the mean energy of a species that has died out.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `sweep` that varies two or more parameters. It may have been saved, read back
        and joined with others, as `summary` describes.
    x : str, optional
        The parameter for the horizontal axis. By default it is the varied parameter with the most
        values, other than `y`, and one of numbers is preferred.
    y : str, optional
        The parameter for the vertical axis. By default it is chosen likewise from those left.
    column : str, optional
        The column to average. By default it is ``"predators"``, or the last species of a model that
        has no predators.
    by : str or sequence of str, optional
        Columns that tell settings apart, and so the pairs of panels, as for `summary`.

    Returns
    -------
    Figure
        A matplotlib figure, which shows as the last line of a notebook's cell. For the numbers, use
        `summary`.

    Examples
    --------
    >>> import ppsim
    >>> grid = {"effectiveness": [0.1, 0.5, 1.0], "mobility": [2, 5]}
    >>> table = ppsim.sweep(ppsim.Hunting(size=20), grid, replicates=2, steps=20, seed=1, workers=1)
    >>> figure = ppsim.plot_map(table, column="prey")
    >>> figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()
    ('effectiveness', 'mobility')
    """
    table, (x, y), parts, _ = arrange(settings_of(table, by, [x, y]), [x, y])
    column = column or ("predators" if "predators" in species_of(table) else species_of(table)[-1])
    check_columns(table, column)
    found = {label: estimates_by(part, [y, x], column) for label, part in parts.items()}
    for each in found.values():
        each["error"] = ((each["high"] - each["low"]) / 2).replace(np.inf, np.nan)
    everything = pd.concat(found.values())
    figure, axes = plots.panels(len(parts), 2, height=0.2 + 2.6 * len(parts), squeeze=False)
    shades = plots.shades(column if column in COLOURS else "both")
    panels = {"value": (words(column), shades), "error": ("± 95% interval", "Greys")}
    for column_of_axes, (key, (title, colours)) in zip(axes.T, panels.items(), strict=True):
        scale = _colour_scale(everything[key], from_zero=key == "error")
        for ax, (label, each) in zip(column_of_axes, found.items(), strict=True):
            cells = each.pivot(index=y, columns=x, values=key)
            cells = cells.reindex(index=levels(parts[label], y), columns=levels(parts[label], x))
            image = plots.heatmap(ax, cells, text=text, cmap=colours, norm=scale)
            ax.set(xlabel=words(x), ylabel=words(y), title=label)
            if cells.isna().all(axis=None):
                ax.text(0.5, 0.5, "too few runs", ha="center", transform=ax.transAxes)
            elif cells.isna().any(axis=None):  # a blank cell would pass for a low value
                ax.patch.set(hatch="///", edgecolor=COLOURS["cover"])
        figure.colorbar(image, ax=column_of_axes, label=title)
    figure.has_own_rule = "own_rule" in table
    return figure


def _colour_scale(values: pd.Series, from_zero: bool) -> Normalize:
    """Make one scale for all the panels that share a colour bar."""
    finite = values[np.isfinite(values)].tolist() or [0.0]
    bottom, top = 0.0 if from_zero else min(finite), max(finite)
    # A colour bar widens a scale that has no width, and for zeros it would reach below 0.
    return Normalize(0, 1) if bottom == top == 0 else Normalize(bottom, top)


@mpl.rc_context(MATPLOTLIB)
def plot_outcomes(
    table: pd.DataFrame, x: str | None = None, y: str | None = None, *, by: By = None
) -> Figure:
    """Plot how the runs of a sweep ended, over one or two of its parameters.

    A run's outcome says which species are alive at its last step. Each combination of parameters
    gets a square, which is divided in proportion to the outcomes of its runs. Each setting of any
    further varied parameters gets its own panel, up to twelve.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `sweep`. It may have been saved, read back and joined with others, as `summary`
        describes.
    x : str, optional
        The parameter for the horizontal axis. By default it is the varied parameter with the most
        values, other than `y`, and one of numbers is preferred.
    y : str, optional
        The parameter for the vertical axis. By default it is chosen likewise from those left. If
        only one parameter varies, the squares make a single row.
    by : str or sequence of str, optional
        Columns that tell settings apart, and so the panels, as for `summary`.

    Returns
    -------
    Figure
        A matplotlib figure, which shows as the last line of a notebook's cell. For the shares as
        numbers, use `summary`.

    Examples
    --------
    >>> import ppsim
    >>> grid = {"effectiveness": [0.1, 0.5, 1.0], "mobility": [2, 5]}
    >>> table = ppsim.sweep(ppsim.Hunting(size=20), grid, replicates=2, steps=20, seed=1, workers=1)
    >>> figure = ppsim.plot_outcomes(table, x="mobility")
    >>> figure.axes[0].get_ylabel()
    'effectiveness'
    """
    settings = settings_of(table, by, [x, y])
    is_plane = y is not None or len(settings.names) - len(settings.named) > 1
    table, keys, parts, _ = arrange(settings, [x, y] if is_plane else [x])
    values = [levels(table, key) for key in keys] + [[""]]
    names = outcomes_of(table)
    if set(names) <= set(OUTCOMES) and species_of(table)[:2] == ["prey", "predators"]:
        names = list(OUTCOMES)
    across = min(3, len(parts))
    down = math.ceil(len(parts) / across)
    side = min(0.55, min(5, 6.4 / across) / len(values[0]))
    height = 0.4 + down * (0.8 + side * len(values[1]))
    width = max(3.6, 0.9 + across * (0.3 + side * len(values[0])))
    figure, axes = plots.panels(down, across, height, width, squeeze=False)
    for ax, (label, part) in zip(axes.flat, parts.items(), strict=False):
        shares = _flagged(part, names).groupby(keys, observed=True)[names].mean()
        lefts = _places(shares.index.get_level_values(0), values[0]) - 0.4
        rows = np.zeros(len(shares))
        if is_plane:
            rows = _places(shares.index.get_level_values(1), values[1])
        plots.outcome_bars(ax, shares, rows, lefts, 0.8, 0.8)
        plots.cell_ticks(ax, values[0], values[1], text)
        ax.set(xlabel=words(keys[0]), ylabel=words(keys[1]) if is_plane else "", title=label)
        ax.set(xlim=(-0.6, len(values[0]) - 0.4), ylim=(-0.6, len(values[1]) - 0.4), aspect="equal")
    for ax in axes.flat[len(parts) :]:
        ax.remove()
    plots.outcome_legend(figure, _flagged(table, names)[names])
    figure.has_own_rule = "own_rule" in table
    return figure


def _flagged(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    return table.assign(**{name: table["outcome"] == name for name in names})
