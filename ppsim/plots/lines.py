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
    """A curve with its confidence band, from the columns `value`, `low` and `high`."""
    estimates = estimates[[x, "value", "low", "high"]].astype(float)  # an empty table has no types
    (line,) = ax.plot(estimates[x], estimates["value"], **style)
    limits = estimates[["low", "high"]].replace([np.inf, -np.inf], np.nan).to_numpy(float).T
    ax.fill_between(estimates[x], *limits, color=line.get_color(), alpha=0.2, linewidth=0)
    # The wide interval of a point with two runs must not squash the curves.
    ax.relim()
    ax.autoscale_view()


def published(ax: Axes, x: Any, y: Any, label: str = "stated", color: Any = "white") -> None:
    """Mark values that the source's text gives. `color` ties them to one of several curves."""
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
    """The species of a run's series against time. `names` renames them in the legend."""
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
    """The mean of y against x with its band, for each value of `by`. Returns the plotted numbers.

    A value's place `among` all values gives its colour: from a ramp for numbers, so that it can be
    the same in every panel.
    """
    numbers = estimates_by(runs, [by, x], y)
    values = list(runs[by].unique() if among is None else among)
    for place, value in enumerate(values):
        look = category(place) if isinstance(value, str) else ordered(place, len(values))
        if (is_its := numbers[by] == value).any():
            band(ax, numbers[is_its], x, label=label.format(value), **look | style)
    return numbers


def power_law(ax: Axes, xs: Sequence[float], first: float, exponent: float, label: str) -> None:
    """A dotted guide, which starts at the height `first`."""
    ends = np.array([min(xs), max(xs)], float)
    ax.plot(ends, first * (ends / ends[0]) ** exponent, ":", color=COLOURS["ink"], label=label)


def error_bars(ax: Axes, estimates: pd.DataFrame, x: str, **style: Any) -> None:
    """Points with their intervals, from `value`, `low` and `high`. An arrow marks a lower limit."""
    xs, value, low, high = estimates[[x, "value", "low", "high"]].to_numpy(float).T
    is_finite, limits = np.isfinite(value), np.nan_to_num([value - low, high - value], posinf=0)
    bars = ax.errorbar(xs[is_finite], value[is_finite], limits[:, is_finite], lw=0.9, **style)
    beyond = np.isinf(value) & (low > 0) & np.isfinite(low)
    ax.plot(xs[beyond], low[beyond], marker=r"$\uparrow$", ls="", ms=9, c=bars[0].get_color())


def long_series(ax: Axes, table: pd.DataFrame, blocks: int = 200) -> None:
    """A series with more steps than a panel can show: each block's mean, inside its range."""
    length = max(1, len(table) // blocks)
    groups = table.groupby(table.index // length * length)
    for name in table.columns.intersection(list(SPECIES)):
        low, high = groups[name].min(), groups[name].max()
        ax.fill_between(low.index, low, high, color=COLOURS[name], alpha=0.25, linewidth=0)
    series(ax, groups.mean(), linewidth=0.8)


def path(ax: Axes, table: pd.DataFrame, arrows: int = 5, **style: Any) -> None:
    """Predators against prey, with arrows at even distances along the way."""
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
