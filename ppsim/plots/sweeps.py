"""A sweep as a picture, in one call. No varied parameter is averaged away."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from . import plots
from .estimates import estimates_by
from .models.arrays import is_name
from .simulation import OUTCOMES
from .style import COLOURS, MATPLOTLIB
from .summaries import check_columns, varied

MAX_PARTS = 12


@mpl.rc_context(MATPLOTLIB)
def plot_curve(
    table: pd.DataFrame, x: str | None = None, columns: str | Sequence[str] = ("prey", "predators")
) -> Figure:
    """Each column's mean against x, with its 95% interval, and a curve for each other setting.

    x defaults to the varied parameter with the most values.
    """
    (x,), parts = _arrange(table, [x])
    names = check_columns(table, columns)
    figure, axes = plots.panels(1, len(names), width=min(7.2, 4.6 * len(names)), squeeze=False)
    values = list(table.groupby(x).groups)
    for ax, name in zip(axes[0], names, strict=True):
        for number, (label, part) in enumerate(parts.items()):
            curve, look = estimates_by(part, x, name), plots.category(number)
            if len(parts) == 1:
                look["color"] = COLOURS.get(name, look["color"])
            if pd.api.types.is_numeric_dtype(table[x]):
                plots.band(ax, curve, x, label=label, **look)
                continue
            places = curve[x].map(values.index).astype(float) + 0.08 * (
                number - len(parts) / 2 + 0.5
            )
            errors = (curve["high"] - curve["value"]).replace(np.inf, np.nan)
            ax.errorbar(places, curve["value"], errors, label=label, linestyle="", ms=5, **look)
            ax.set_xticks(range(len(values)), map(_text, values))
            ax.set_xlim(-0.5, len(values) - 0.5)
        ax.set(xlabel=_words(x), ylabel=_words(name))
    if len(parts) > 1:
        plots.legend_above(figure, axes[0, 0], max(1, 90 // (8 + max(map(len, parts)))))
    return figure


@mpl.rc_context(MATPLOTLIB)
def plot_map(
    table: pd.DataFrame, x: str | None = None, y: str | None = None, column: str = "predators"
) -> Figure:
    """A column's mean over two parameters, beside half the width of its 95% interval."""
    (x, y), parts = _arrange(table, [x, y])
    check_columns(table, column)
    found = {label: estimates_by(part, [y, x], column) for label, part in parts.items()}
    for each in found.values():
        each["error"] = (each["high"] - each["value"]).replace(np.inf, np.nan)
    everything = pd.concat(found.values())
    figure, axes = plots.panels(len(parts), 2, height=0.2 + 2.6 * len(parts), squeeze=False)
    shades = plots.shades(column if column in COLOURS else "both")
    panels = {"value": (_words(column), shades), "error": ("± 95% interval", "Greys")}
    for column_of_axes, (key, (title, colours)) in zip(axes.T, panels.items(), strict=True):
        top = everything[key].max()
        bottom = everything[key].min() * (key == "value")
        limits: dict[str, Any] = {"vmin": bottom, "vmax": top} if top > 0 else {}
        for ax, (label, each) in zip(column_of_axes, found.items(), strict=True):
            cells = each.pivot(index=y, columns=x, values=key)
            image = plots.heatmap(ax, cells, text=_text, cmap=colours, **limits)
            ax.set(xlabel=_words(x), ylabel=_words(y), title=label)
            if cells.isna().all(axis=None):
                ax.text(0.5, 0.5, "too few runs", ha="center", transform=ax.transAxes)
        figure.colorbar(image, ax=column_of_axes, label=title)
    return figure


@mpl.rc_context(MATPLOTLIB)
def plot_outcomes(table: pd.DataFrame, x: str | None = None, y: str | None = None) -> Figure:
    """At each point, a square that is divided in proportion to the outcomes of its runs."""
    is_plane = y is not None or len({*varied(table), *filter(None, [x])}) > 1
    keys, parts = _arrange(table, [x, y] if is_plane else [x])
    values = [list(table.groupby(key).groups) for key in keys] + [[""]]
    across = min(3, len(parts))
    down = -(-len(parts) // across)
    side = min(0.55, min(5, 6.4 / across) / len(values[0]))
    height = 0.4 + down * (0.8 + side * len(values[1]))
    width = max(3.6, 0.9 + across * (0.3 + side * len(values[0])))
    figure, axes = plots.panels(down, across, height, width, squeeze=False)
    for ax, (label, part) in zip(axes.flat, parts.items(), strict=False):
        shares = _flagged(part).groupby(keys)[list(OUTCOMES)].mean()
        places = [
            shares.index.get_level_values(k).map(v.index)
            for k, v in zip(keys, values, strict=False)
        ]
        rows = np.array(places[1], float) if is_plane else np.zeros(len(shares))
        plots.outcome_bars(ax, shares, rows, np.array(places[0], float) - 0.4, 0.8, 0.8)
        plots.cell_ticks(ax, values[0], values[1], _text)
        ax.set(xlabel=_words(keys[0]), ylabel=_words(keys[1]) if is_plane else "", title=label)
        ax.set(xlim=(-0.6, len(values[0]) - 0.4), ylim=(-0.6, len(values[1]) - 0.4), aspect="equal")
    for ax in axes.flat[len(parts) :]:
        ax.remove()
    plots.outcome_legend(figure, _flagged(table))
    return figure


def _flagged(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{name: table["outcome"] == name for name in OUTCOMES})


def _arrange(
    table: pd.DataFrame, given: list[str | None]
) -> tuple[list[str], dict[str, pd.DataFrame]]:
    """The parameters for the axes, and the rows at each setting of the other varied ones."""
    others = [name for name in varied(table) if name not in given]
    check_columns(table, [name for name in given if name])
    others.sort(
        key=lambda name: (pd.api.types.is_numeric_dtype(table[name]), table[name].nunique())
    )
    if given.count(None) > len(others):
        raise ValueError(f"this picture needs a sweep that varies {len(given)} parameter(s)")
    keys = [name or others.pop() for name in given]
    # A parameter that changes in step with the axes needs no curve of its own.
    others = [name for name in others if table.groupby(keys)[name].nunique().max() > 1]
    groups: Any = table.groupby(others) if others else [((), table)]
    if len(groups) > MAX_PARTS:
        raise ValueError(
            f"{', '.join(others)} take {len(groups)} settings, and a picture holds {MAX_PARTS}: "
            "choose some first, as in table.query(…)"
        )
    return keys, {
        ", ".join(f"{_words(n)} = {_text(v)}" for n, v in zip(others, key, strict=True)): part
        for key, part in groups
    }


def _words(name: str) -> str:
    return name.replace("_", " ").replace("$", r"\$")


def _text(value: Any) -> str:
    if is_name(value):
        return str(value)[:10]
    return f"{value:.4g}" if isinstance(value, float) else str(value).replace("$", r"\$")
