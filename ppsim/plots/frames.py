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

#: The width of a full figure in inches, which spans two columns of a journal.
PAGE_WIDTH = 7.2


class Figure(mpl.figure.Figure):
    """A matplotlib figure that shows as the last line of a notebook's cell, even without pyplot.

    Every figure of ppsim's is one of these. Save it with ``figure.savefig("name.png")``, and reach
    its panels through ``figure.axes``. Make an empty one with `panels`. The class itself takes the
    same arguments as ``matplotlib.figure.Figure``.
    """

    #: A table of what `ppsim.plot_curve` or `ppsim.plot_series` has drawn, with a row for each
    #: point of each curve. It is None for any other figure.
    numbers: Any = None
    #: Whether it was drawn from runs of a user's rule, which a notebook then says.
    has_own_rule = False

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=110)
        return buffer.getvalue()


def use_style() -> None:
    """Make ppsim's style of fonts, lines and legends the default for all later figures.

    It changes matplotlib's settings for the rest of the Python session. Call it before `panels`.
    `ppsim.plot_curve` and its kin use the style without it.

    Examples
    --------
    To use the style for a few figures only, call it inside a context of matplotlib's.

    >>> import matplotlib
    >>> from ppsim import plots
    >>> with matplotlib.rc_context():
    ...     plots.use_style()
    ...     figure, ax = plots.panels()
    """
    mpl.style.use(MATPLOTLIB)


def panels(
    rows: int = 1, columns: int = 1, height: float = 2.8, width: float = PAGE_WIDTH, **shared: Any
) -> tuple[Figure, Any]:
    """Make an empty figure with a grid of panels to draw on.

    pyplot does not know the figure, so a notebook shows it only as a cell's last line, or through
    ``display``.

    Parameters
    ----------
    rows : int, default 1
        The number of panels from top to bottom.
    columns : int, default 1
        The number of panels from left to right.
    height : float, default 2.8
        The height of the whole figure, in inches.
    width : float, default 7.2
        Its width, in inches. The default spans two columns of a journal.
    **shared
        Passed to matplotlib's ``Figure.subplots``, such as ``sharey=True`` or ``squeeze=False``.

    Returns
    -------
    figure : Figure
        The figure.
    axes : matplotlib.axes.Axes or numpy.ndarray
        Its one panel, or an array of its panels.

    Examples
    --------
    >>> from ppsim import plots
    >>> figure, (left, right) = plots.panels(1, 2, sharey=True)
    >>> plots.label(left, "step", "density")
    >>> figure.savefig("two_panels.png")
    """
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def category(number: int) -> dict[str, str]:
    """Choose the colour and marker for one of several curves that have no order, such as layouts.

    Parameters
    ----------
    number : int
        Which curve it is, counting from 0. The colours repeat after six, and the markers after
        seven.

    Returns
    -------
    dict
        The ``color`` and ``marker``, to pass on with ``**`` to `band` or to matplotlib.

    Examples
    --------
    >>> from ppsim import plots
    >>> plots.category(1)
    {'color': '#E69F00', 'marker': 's'}
    """
    colour = CATEGORY_COLOURS[number % len(CATEGORY_COLOURS)]
    return {"color": colour, "marker": MARKERS[number % len(MARKERS)]}


def ordered(number: int, count: int) -> dict[str, Any]:
    """Choose the colour and marker for one of several curves that have an order, such as sizes.

    Parameters
    ----------
    number : int
        Which curve it is, counting from 0.
    count : int
        The number of curves. Their colours run from dark purple to yellow-green.

    Returns
    -------
    dict
        The ``color`` and ``marker``, to pass on with ``**`` to `band` or to matplotlib.

    Examples
    --------
    >>> from ppsim import plots
    >>> figure, ax = plots.panels()
    >>> for number, size in enumerate([20, 40, 80]):
    ...     _ = ax.plot([0, 1], [0, size], **plots.ordered(number, 3))
    """
    colour = mpl.colormaps["viridis"](0.88 * number / max(1, count - 1))
    return {"color": colour, "marker": MARKERS[number % len(MARKERS)]}


def shades(species: str) -> LinearSegmentedColormap:
    """Make a colour map that runs from the colour of an empty site to that of a species.

    Parameters
    ----------
    species : str
        A key of `COLOURS`, such as ``"prey"`` or ``"predators"``.

    Returns
    -------
    matplotlib.colors.LinearSegmentedColormap
        A colour map, to give as ``cmap`` to `heatmap` or `plane`.

    Examples
    --------
    >>> from ppsim import plots
    >>> figure, ax = plots.panels()
    >>> image = ax.imshow([[0.1, 0.2], [0.3, 0.4]], cmap=plots.shades("prey"))
    """
    return LinearSegmentedColormap.from_list(species, [COLOURS["empty"], COLOURS[species]])


def plain_log_ticks(ax: Axes) -> None:
    """Label a panel's logarithmic axes with plain numbers, such as 0.5, 1 and 2.

    An axis keeps its powers of ten if it spans a factor of 1000 or more, or reaches down to 0.0001.
    Call it after drawing. `label` calls it for you.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel. Its linear axes are left alone.

    Examples
    --------
    >>> from ppsim import plots
    >>> figure, ax = plots.panels()
    >>> _ = ax.loglog([1, 10, 50], [0.5, 2, 8])
    >>> plots.plain_log_ticks(ax)
    """
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high / low < 1000 and low > 1e-4:
            decade = ticker.LogLocator(subs=(1, 2, 5) if high / low < 150 else (1, 3))
            axis.set_major_locator(ticker.AutoLocator() if high / low < 6 else decade)
            axis.set_major_formatter("{x:g}")
            axis.set_minor_locator(ticker.NullLocator())


def legend_above(figure: mpl.figure.Figure, ax: Axes, columns: int = 8) -> None:
    """Put one legend above all the panels of a figure. A second call replaces it.

    Parameters
    ----------
    figure : Figure
        The figure, as `panels` makes it.
    ax : matplotlib.axes.Axes
        The panel whose labelled curves the legend lists.
    columns : int, default 8
        The most entries to put side by side.

    Examples
    --------
    >>> from ppsim import plots
    >>> figure, (left, right) = plots.panels(1, 2)
    >>> _ = left.plot([0, 1], [0.2, 0.4], label="prey")
    >>> plots.legend_above(figure, left)
    """
    figure.legends = [each for each in figure.legends if each.get_gid() != "above"]
    handles, texts = ax.get_legend_handles_labels()
    # matplotlib fills a legend down its columns, but a reader goes along its rows.
    order = sorted(range(len(texts)), key=lambda place: place % columns)
    handles, texts = [handles[place] for place in order], [texts[place] for place in order]
    figure.legend(handles, texts, loc="outside upper center", ncols=columns).set_gid("above")


def label(ax: Axes, x: str, y: str = "", title: str = "", log: str = "", **more: Any) -> None:
    """Name a panel and its axes, and choose which axes are logarithmic. Call it after drawing.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel.
    x : str
        The label of the horizontal axis.
    y : str, optional
        The label of the vertical axis. If it is left out, any earlier label is cleared.
    title : str, optional
        The panel's title. If it is left out, any earlier title is cleared.
    log : {"", "x", "y", "xy"}, optional
        The axes to make logarithmic.
    **more
        Passed to matplotlib's ``Axes.set``, such as ``ylim=(0, 1)``.

    Examples
    --------
    >>> from ppsim import plots
    >>> figure, ax = plots.panels()
    >>> _ = ax.plot([1, 10, 100], [0.5, 0.2, 0.1])
    >>> plots.label(ax, "step", "density", "Prey alone", log="x", ylim=(0, 1))
    >>> ax.get_xscale()
    'log'
    """
    ax.set(xlabel=x, ylabel=y, title=title, **{f"{axis}scale": "log" for axis in log}, **more)
    plain_log_ticks(ax)


def level(ax: Axes, y: float, **style: Any) -> None:
    """Draw a faint horizontal line across a panel, to compare curves with.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    y : float
        The height of the line, in the units of the vertical axis.
    **style
        Passed to matplotlib's ``Axes.axhline``, such as ``linestyle=":"``.

    Examples
    --------
    >>> from ppsim import plots
    >>> figure, ax = plots.panels()
    >>> plots.level(ax, 0.5, linestyle=":")
    """
    ax.axhline(y, **{"color": "0.6", "linewidth": 0.6, "zorder": 0, **style})
