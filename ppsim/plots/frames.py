"""Figures, their axes, colours and legends."""

import io
from typing import Any

import matplotlib as mpl
import matplotlib.figure
import matplotlib.style
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from .style import CATEGORY_COLOURS, COLOURS, MARKERS, MATPLOTLIB

PAGE_WIDTH = 7.2  # inches: two columns of a journal


class Figure(mpl.figure.Figure):
    """A figure that shows in a notebook, whether or not pyplot has set that up."""

    #: What `plot_curve` or `plot_series` has drawn: a row for each point of each curve.
    numbers: Any = None

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=110)
        return buffer.getvalue()


def use_style() -> None:
    """Make the shared style matplotlib's default."""
    mpl.style.use(MATPLOTLIB)


def panels(
    rows: int = 1, columns: int = 1, height: float = 2.8, width: float = PAGE_WIDTH, **shared: Any
) -> tuple[Figure, Any]:
    """A figure and its axes. pyplot does not know it, so it shows only as a cell's last line."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def category(number: int) -> dict[str, str]:
    """Colour and marker of one of several unordered curves."""
    colour = CATEGORY_COLOURS[number % len(CATEGORY_COLOURS)]
    return {"color": colour, "marker": MARKERS[number % len(MARKERS)]}


def ordered(number: int, count: int) -> dict[str, Any]:
    """Colour and marker of one of several ordered curves."""
    colour = mpl.colormaps["viridis"](0.88 * number / max(1, count - 1))
    return {"color": colour, "marker": MARKERS[number % len(MARKERS)]}


def shades(species: str) -> LinearSegmentedColormap:
    """From empty to a species' colour."""
    return LinearSegmentedColormap.from_list(species, [COLOURS["empty"], COLOURS[species]])


def plain_log_ticks(ax: Axes) -> None:
    """Label logarithmic axes of a few decades as 0.5, 1, 2 and not in powers of ten."""
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high / low < 1000 and low > 1e-4:
            decade = ticker.LogLocator(subs=(1, 2, 5) if high / low < 150 else (1, 3))
            axis.set_major_locator(ticker.AutoLocator() if high / low < 6 else decade)
            axis.set_major_formatter("{x:g}")
            axis.set_minor_locator(ticker.NullLocator())


def legend_above(figure: mpl.figure.Figure, ax: Axes, columns: int = 8) -> None:
    """One legend for all panels, from the curves of this one. A second call renews it."""
    figure.legends = [each for each in figure.legends if each.get_gid() != "above"]
    handles, texts = ax.get_legend_handles_labels()
    figure.legend(handles, texts, loc="outside upper center", ncols=columns).set_gid("above")


def label(ax: Axes, x: str, y: str = "", title: str = "", log: str = "", **more: Any) -> None:
    """Name a panel and its axes. `log` holds "x", "y" or both, for logarithmic ones."""
    ax.set(xlabel=x, ylabel=y, title=title, **{f"{axis}scale": "log" for axis in log}, **more)
    plain_log_ticks(ax)


def level(ax: Axes, y: float, **style: Any) -> None:
    """A faint horizontal line to compare with."""
    ax.axhline(y, **{"color": "0.6", "linewidth": 0.6, "zorder": 0, **style})
