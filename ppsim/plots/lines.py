"""Curves, their intervals, and time series."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..analysis.estimates import estimates_by
from .frames import category, ordered
from .style import COLOURS, SPECIES


def band(ax: Axes, estimates: pd.DataFrame, x: str, **style: Any) -> None:
    """Draw a curve inside a shaded band that shows its interval.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    estimates : pandas.DataFrame
        A row for each point of the curve, in order, with the columns ``value``, ``low`` and
        ``high``, as `ppsim.analysis.estimates.estimates_by` gives. Where a limit is infinite, the
        band has a gap. For a table from that function, the band keeps to what the quantity can be:
        0 to 1 for a density, and 0 or more for a count or another observable of a built-in model.
    x : str
        The column of numbers for the horizontal axis.
    **style
        Passed to matplotlib's ``Axes.plot``, such as ``label`` or ``color``.

    Examples
    --------
    >>> import ppsim
    >>> from ppsim import plots
    >>> from ppsim.analysis.estimates import estimates_by
    >>> grid = {"effectiveness": [0.1, 0.5, 1.0]}
    >>> table = ppsim.sweep(ppsim.Hunting(size=20), grid, replicates=3, steps=20, seed=1, workers=1)
    >>> figure, ax = plots.panels()
    >>> plots.band(ax, estimates_by(table, "effectiveness", "predators"), "effectiveness")
    """
    xs, values = estimates[[x, "value"]].astype(float).to_numpy().T  # an empty table has no types
    (line,) = ax.plot(xs, values, **style)
    ax.fill_between(xs, *drawn_limits(estimates), color=line.get_color(), alpha=0.2, linewidth=0)
    # The wide interval of a point with two runs must not squash the curves.
    ax.relim()
    ax.autoscale_view()


def drawn_limits(estimates: pd.DataFrame) -> np.ndarray:
    """Give the low and the high limits, within what the quantity can be. Infinite ones are NaN."""
    values, *limits = estimates[["value", "low", "high"]].astype(float).to_numpy().T
    least, most = estimates.attrs.get("range", (-np.inf, np.inf))
    # A value beyond a bound shows that the column no longer holds what its name says.
    least = -np.inf if (values < least).any() else least
    most = np.inf if (values > most).any() else most
    return np.where(np.isfinite(limits), np.clip(limits, least, most), np.nan)


def published(ax: Axes, x: Any, y: Any, label: str = "stated", color: Any = "white") -> None:
    """Mark with stars the values that a paper states, to compare them with a curve.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    x : float or array_like
        The place of each star along the horizontal axis.
    y : float or array_like
        The height of each star.
    label : str, default "stated"
        The stars' entry in a legend.
    color : str or tuple, default "white"
        The colour that fills the stars. Give that of a curve to tie them to it.

    Examples
    --------
    >>> from ppsim import plots
    >>> figure, ax = plots.panels()
    >>> plots.published(ax, [0.33, 1], [0, 0.2], label="the paper")
    """
    style: Any = {"markersize": 10, "markerfacecolor": color, "markeredgecolor": COLOURS["ink"]}
    ax.plot(x, y, "*", label=label, zorder=5, clip_on=False, **style)


def series(
    ax: Axes,
    table: pd.DataFrame,
    unit: str = "density",
    names: Mapping[str, str] | None = None,
    colours: Mapping[str, str] | None = None,
    **style: Any,
) -> None:
    """Draw the species of one run against time.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    table : pandas.DataFrame
        A table indexed by step, such as ``run.series``.
    unit : str, default "density"
        The label of the vertical axis.
    names : mapping of str to str, optional
        Other names for columns in the legend, such as ``{"prey": "rabbits"}``.
    colours : mapping of str to str, optional
        The columns to draw, each with its colour. By default they are prey, predators and grass,
        in their usual colours. Those that the table lacks are passed over.
    **style
        Passed to matplotlib's ``Axes.plot`` for every curve, such as ``linestyle="--"``.

    Examples
    --------
    >>> import ppsim
    >>> from ppsim import plots
    >>> run = ppsim.simulate(ppsim.Hunting(size=20), steps=10, seed=1)
    >>> figure, ax = plots.panels()
    >>> plots.series(ax, run.series, names={"prey": "rabbits"})
    >>> [line.get_label() for line in ax.lines]
    ['rabbits', 'predators']
    """
    colours = colours or {name: COLOURS[name] for name in SPECIES}
    for name in table.columns.intersection(list(colours)):
        label = (names or {}).get(name, name)
        ax.plot(table.index, table[name], **{"color": colours[name], "label": label, **style})
    ax.set(xlabel="step", ylabel=unit)
    ax.margins(x=0)


def curves(
    ax: Axes,
    runs: pd.DataFrame,
    x: str,
    y: str,
    by: str,
    label: str = "{}",
    among: Sequence[Any] | None = None,
    **style: Any,
) -> pd.DataFrame:
    """Draw a mean against a parameter, with one curve and its 95% band for each group of runs.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    runs : pandas.DataFrame
        A row for each run, as `ppsim.sweep` gives. Any parameter that varies besides `x` and `by`
        is averaged over, as in `ppsim.analysis.estimates.estimates_by`.
    x : str
        The column of numbers for the horizontal axis.
    y : str
        The column to average. For a column of booleans, the share that is true is drawn.
    by : str
        The column whose values each get a curve. Text gets the colours of `category`, and numbers
        those of `ordered`.
    label : str, default "{}"
        A curve's entry in a legend, with ``{}`` for its value of `by`, as in ``"size = {}"``.
    among : sequence, optional
        The values of `by` to draw, in the order that gives them their colours. Give every panel the
        same list, so that a value keeps its colour. By default they are as they come in `runs`,
        and categories are in their own order.
    **style
        Passed to matplotlib's ``Axes.plot`` for every curve, such as ``marker=""``.

    Returns
    -------
    pandas.DataFrame
        The plotted numbers: `by`, `x`, ``value``, ``low``, ``high`` and ``runs``. It also has the
        values of `by` that `among` leaves out.

    Examples
    --------
    >>> import ppsim
    >>> from ppsim import plots
    >>> grid = {"effectiveness": [0.1, 1.0], "mobility": [2, 5]}
    >>> table = ppsim.sweep(ppsim.Hunting(size=20), grid, replicates=3, steps=20, seed=1, workers=1)
    >>> figure, ax = plots.panels()
    >>> numbers = plots.curves(ax, table, "effectiveness", "prey", "mobility", "n = {}")
    >>> [line.get_label() for line in ax.lines]
    ['n = 2', 'n = 5']
    """
    numbers = estimates_by(runs, [by, x], y)
    present = runs[by].sort_values() if runs[by].dtype == "category" else runs[by]
    values = list(present.unique() if among is None else among)
    for place, value in enumerate(values):
        look = category(place) if isinstance(value, str) else ordered(place, len(values))
        is_its = numbers[by].isna() if pd.isna(value) else numbers[by] == value
        if is_its.any():
            band(ax, numbers[is_its], x, label=label.format(value), **look | style)
    return numbers


def power_law(ax: Axes, xs: Sequence[float], first: float, exponent: float, label: str) -> None:
    """Draw a power law as a dotted guide, on a panel whose axes are both logarithmic.

    Only its two ends are computed, so on other axes the line between them is not the power law.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    xs : sequence of float
        Places along the horizontal axis. The guide runs from the least to the greatest.
    first : float
        The guide's height at the least of them.
    exponent : float
        The power, which is the guide's slope. It is negative for a decay.
    label : str
        The guide's entry in a legend.

    Examples
    --------
    >>> from ppsim import plots
    >>> figure, ax = plots.panels()
    >>> plots.power_law(ax, [10, 1000], first=0.3, exponent=-0.45, label="slope -0.45")
    >>> plots.label(ax, "step", "density", log="xy")
    """
    ends = np.array([min(xs), max(xs)], float)
    ax.plot(ends, first * (ends / ends[0]) ** exponent, ":", color=COLOURS["ink"], label=label)


def error_bars(ax: Axes, estimates: pd.DataFrame, x: str, **style: Any) -> None:
    """Draw estimates as points with bars that show their intervals.

    An infinite value with a positive lower limit, such as the lifetime of runs that never died out,
    is drawn as an upward arrow at that limit. For a finite value, an infinite limit gets no bar.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    estimates : pandas.DataFrame
        A row for each point, with the columns ``value``, ``low`` and ``high``. The bars keep to
        what the quantity can be, as in `band`.
    x : str
        The column of numbers for the horizontal axis.
    **style
        Passed to matplotlib's ``Axes.errorbar``, such as ``label`` or ``marker``. A line joins the
        points, unless you give ``linestyle=""``.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim import plots
    >>> found = pd.DataFrame({"size": [8, 16], "value": [5, 9], "low": [4, 7], "high": [6, 12]})
    >>> figure, ax = plots.panels()
    >>> plots.error_bars(ax, found, "size", marker="o")
    """
    (xs, value), (low, high) = estimates[[x, "value"]].to_numpy(float).T, drawn_limits(estimates)
    is_finite, limits = np.isfinite(value), np.nan_to_num([value - low, high - value], posinf=0)
    bars = ax.errorbar(xs[is_finite], value[is_finite], limits[:, is_finite], lw=0.9, **style)
    beyond = np.isinf(value) & (low > 0)
    ax.plot(xs[beyond], low[beyond], marker=r"$\uparrow$", ls="", ms=9, c=bars[0].get_color())


def long_series(ax: Axes, table: pd.DataFrame, blocks: int = 200) -> None:
    """Draw a run that has more steps than a panel can show, in blocks of steps.

    Each species' curve is its mean in each block, inside a band from its least to its greatest
    value there.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    table : pandas.DataFrame
        A table with a row for each step, such as ``run.series``. Its columns prey, predators and
        grass are drawn, if it has them.
    blocks : int, default 200
        Roughly how many blocks to divide the run into.

    Examples
    --------
    >>> import ppsim
    >>> from ppsim import plots
    >>> run = ppsim.simulate(ppsim.Hunting(size=20), steps=1000, seed=1)
    >>> figure, ax = plots.panels()
    >>> plots.long_series(ax, run.series, blocks=50)
    """
    length = max(1, len(table) // blocks)
    groups = table.groupby(table.index // length * length)
    for name in table.columns.intersection(list(SPECIES)):
        low, high = groups[name].min(), groups[name].max()
        ax.fill_between(low.index, low, high, color=COLOURS[name], alpha=0.25, linewidth=0)
    series(ax, groups.mean(), linewidth=0.8)


def path(ax: Axes, table: pd.DataFrame, arrows: int = 5, **style: Any) -> None:
    """Draw a run's predators against its prey, with arrows that show the direction of time.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on. The prey go along the horizontal axis.
    table : pandas.DataFrame
        The densities ``prey`` and ``predators`` at each step, such as ``run.series``.
    arrows : int, default 5
        The most arrows to draw. They lie at even distances along the first stretch of the path,
        because later turns can lie on top of it.
    **style
        Passed to matplotlib's ``Axes.plot``, such as ``color`` or ``label``.

    Examples
    --------
    >>> import ppsim
    >>> from ppsim import plots
    >>> run = ppsim.simulate(ppsim.Hunting(size=20), steps=50, seed=1)
    >>> figure, ax = plots.panels()
    >>> plots.path(ax, run.series, arrows=3)
    """
    points = table[["prey", "predators"]].to_numpy()
    (line,) = ax.plot(*points.T, linewidth=0.8, **style)
    way = np.hypot(*np.diff(points, axis=0).T).cumsum()
    head = {"arrowstyle": "-|>", "color": line.get_color(), "lw": 0, "mutation_scale": 12}
    # Later turns can lie on the first, so the arrows keep to the first stretch.
    marks = np.linspace(0.1, 1, arrows) * min(1.8, way.max(initial=0))
    for step in np.unique(np.searchsorted(way, marks[marks > 0])):
        ax.annotate(
            "", points[step + 1], points[step], arrowprops=head | {"shrinkA": 0, "shrinkB": 0}
        )
