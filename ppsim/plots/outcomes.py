"""The shares of the final states, and verdicts."""

import itertools
import textwrap
from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ..runs.outcomes import UNKNOWN
from .frames import PAGE_WIDTH, Figure, panels
from .style import COLOURS, OUTCOME_COLOURS

_OWN_OUTCOME_COLOURS = ["#009E73", "#E69F00", "#CC79A7", "#999933", "#882255", "#44AA99", "#777777"]
_VERDICT_MARKERS: dict[tuple[str, bool], tuple[str, dict[str, Any]]] = {
    ("reproduced", False): ("reproduced", {"marker": "o", "ms": 3, "color": "0.35"}),
    ("reproduced", True): ("turns to reproduced", {"marker": "o", "ms": 7, "color": "#009E73"}),
    ("not reproduced", False): ("not reproduced", {"marker": "x", "ms": 3.5, "color": "0.35"}),
    ("not reproduced", True): (
        "turns to not reproduced",
        {"marker": "X", "ms": 8, "color": "#882255"},
    ),
}


def outcome_bars(
    ax: Axes, shares: pd.DataFrame, y: Any, left: Any, height: float, width: float
) -> None:
    """Draw horizontal bars that are each divided in proportion to the outcomes of some runs.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    shares : pandas.DataFrame
        A row for each bar, and a column of shares from 0 to 1 for each outcome, such as
        ``coexistence``, ``prey_only`` and ``empty``. Other columns are passed over, so a table from
        `ppsim.summary` will do.
    y : array_like
        The place of each bar's middle on the vertical axis, or a name for each bar.
    left : float or array_like
        The place of the bars' left ends: one for all, or one for each.
    height : float
        The thickness of a bar, in the units of the vertical axis.
    width : float
        The length of a whole bar, in the units of the horizontal axis.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim import plots
    >>> shares = pd.DataFrame({"coexistence": [0.8, 0.3], "prey_only": [0.2, 0.7]})
    >>> figure, ax = plots.panels()
    >>> plots.outcome_bars(ax, shares, ["cover", "no cover"], left=0, height=0.8, width=1)
    """
    for name, colour in _outcomes_in(shares).items():
        look = {"color": colour, "edgecolor": "0.3", "linewidth": 0.4}
        ax.barh(y, width * shares[name], height, left, **look)  # type: ignore[arg-type]
        left = left + width * shares[name].to_numpy()


def outcome_legend(figure: mpl.figure.Figure, shares: pd.DataFrame) -> None:
    """Put a legend above a figure that says which colour stands for which outcome.

    Parameters
    ----------
    figure : Figure
        The figure, as `panels` makes it.
    shares : pandas.DataFrame
        The table that was drawn, with a column for each outcome. ``predators_only`` is named only
        if it happened.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim import plots
    >>> figure, ax = plots.panels()
    >>> plots.outcome_legend(figure, pd.DataFrame({"coexistence": [0.8], "prey_only": [0.2]}))
    >>> [text.get_text() for text in figure.legends[0].texts]
    ['prey only', 'coexistence']
    """
    handles = [
        Patch(facecolor=colour, edgecolor="0.3", label=name.replace("_", " "))
        for name, colour in _outcomes_in(shares).items()
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=4)


def _outcomes_in(shares: pd.DataFrame) -> dict[str, str]:
    """Find the columns that are outcomes, and give each its colour."""
    colours = {name: colour for name, colour in OUTCOME_COLOURS.items() if name in shares}
    if "predators_only" in shares and not shares["predators_only"].any():
        del colours["predators_only"]
    own = [n for n in shares if n not in OUTCOME_COLOURS and str(n).endswith(("_only", UNKNOWN))]
    return colours | dict(zip(own, itertools.cycle(_OWN_OUTCOME_COLOURS)))


def verdict_map(
    shown: pd.DataFrame, flipped: pd.DataFrame, names: Mapping[str, str] | None = None
) -> tuple[Figure, pd.DataFrame]:
    """Make a figure that shows which verdicts depend on how a paper's rules are read.

    A reading settles each rule that a paper leaves open, and a switch is the parameter for one such
    rule. The figure sets the claims against one reading, which is shaded, and against that reading
    with each switch flipped. The longer of these two lists runs down the page. A verdict *turns* if
    it is decided both before and after the flip, and differs. An inconclusive one is left blank.

    Parameters
    ----------
    shown : pandas.DataFrame
        The verdicts under the one reading, with the columns ``rules``, ``claim``, ``verdict`` and
        ``measured``, as in the ``table`` of what `ppsim.judge` returns. If it has the column
        ``statement``, each claim is labelled with that, beside its code.
    flipped : pandas.DataFrame
        The verdicts after each flip, with the same columns. ``rules`` names the flip. Unless this
        table is empty, only the claims that are in it are drawn.
    names : mapping of str to str, optional
        Other labels for the reading and the flips, by their values of ``rules``.

    Returns
    -------
    figure : Figure
        The figure.
    numbers : pandas.DataFrame
        The plotted verdicts, with those four columns, and ``turns``.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim import plots
    >>> shown = pd.DataFrame(
    ...     {"rules": ["printed"], "claim": "H4", "verdict": "not reproduced", "measured": "0.75"}
    ... )
    >>> flipped = shown.assign(rules="one flip", verdict="reproduced", measured="0.33")
    >>> figure, numbers = plots.verdict_map(shown, flipped)
    >>> numbers["turns"].tolist()
    [False, True]
    """
    if not flipped.empty:  # a user's rule may read no switch
        shown = shown[shown["claim"].isin(flipped["claim"])]
    numbers = pd.concat([shown, flipped])[["rules", "claim", "verdict", "measured"]]
    before = numbers["claim"].map(shown.set_index("claim")["verdict"])
    is_decided = (numbers["verdict"] != "inconclusive") & (before != "inconclusive")
    numbers["turns"] = is_decided & (numbers["verdict"] != before)
    statements = dict(zip(shown["claim"], shown.get("statement", []), strict=False))
    words = {claim: f"{claim}: {text}" for claim, text in statements.items()} | dict(names or {})
    across, down = sorted(["claim", "rules"], key=lambda key: numbers[key].nunique())
    rows, columns = (pd.Index(numbers[key].unique()) for key in (down, across))
    figure, ax = panels(height=2.4 + 0.21 * len(rows), width=PAGE_WIDTH)
    for (verdict, turns), (text, look) in _VERDICT_MARKERS.items():
        cells = numbers[(numbers["verdict"] == verdict) & (numbers["turns"] == turns)]
        x, y = columns.get_indexer(cells[across]), rows.get_indexer(cells[down])
        ax.plot(x, y, linestyle="", label=text, **look)
    shade = ax.axhspan if down == "rules" else ax.axvspan
    shade(-0.5, 0.5, color=COLOURS["empty"], zorder=0)
    heads = [textwrap.fill(words.get(column, column), 30) for column in columns]
    ax.set_xticks(range(len(columns)), heads, rotation=90, size=7, multialignment="left")
    ax.set_yticks(range(len(rows)), [words.get(row, row) for row in rows], size=7)
    ax.set(xlim=(-0.6, len(columns) - 0.4), ylim=(len(rows) - 0.5, -0.5))
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.grid(color="0.92", linewidth=0.5)
    ax.set_axisbelow(True)
    ax.spines[:].set_visible(False)
    figure.legend(
        loc="outside lower center", ncols=2, title="blank: inconclusive", title_fontsize=8
    )
    return figure, numbers


def outcome_rows(tables: Mapping[str, pd.DataFrame], height: float) -> tuple[Figure, pd.DataFrame]:
    """Make a figure of bars that are divided by outcome, with one panel for each table.

    Parameters
    ----------
    tables : mapping of str to pandas.DataFrame
        Each panel's title, and its table. A table has a row for each bar, named by its index, and a
        column of shares from 0 to 1 for each outcome. All the tables should have the same rows.
    height : float
        The height of the figure, in inches.

    Returns
    -------
    figure : Figure
        The figure, with a legend.
    numbers : pandas.DataFrame
        The tables joined, with each title as ``panel`` and each bar's name as ``row``.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim import plots
    >>> shares = pd.DataFrame({"coexistence": [0.8, 0.3], "empty": [0.2, 0.7]}, ["trees", "none"])
    >>> figure, numbers = plots.outcome_rows({"small lattice": shares}, height=2)
    >>> list(numbers.columns)
    ['panel', 'row', 'coexistence', 'empty']
    """
    figure, (axes,) = panels(1, len(tables), height=height, sharey=True, squeeze=False)
    for ax, (title, table) in zip(axes, tables.items(), strict=True):
        outcome_bars(ax, table, table.index, 0, 0.75, 1)
        ax.set(title=title.replace("), ", ")\n"), xlabel="share of runs", xlim=(0, 1.01))
        ax.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
    axes[0].set_ylim(len(table) - 0.4, -0.6)
    numbers = pd.concat(tables, names=["panel", "row"])
    outcome_legend(figure, numbers)
    return figure, numbers.reset_index()


def outcome_squares(ax: Axes, shares: pd.DataFrame) -> None:
    """Draw a square that is divided by outcome at each point of a plane of two parameters.

    Both axes are drawn to the same scale, which suits parameters such as two initial densities. For
    a whole figure from any sweep, use `ppsim.plot_outcomes`.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    shares : pandas.DataFrame
        A row for each point, and a column of shares from 0 to 1 for each outcome. Its index has two
        levels of numbers: the point's height first, and then its place across.

    Examples
    --------
    >>> import pandas as pd
    >>> from ppsim import plots
    >>> points = pd.MultiIndex.from_tuples([(0.1, 0.1), (0.1, 0.3)])
    >>> shares = pd.DataFrame({"coexistence": [0.8, 0.3], "empty": [0.2, 0.7]}, points)
    >>> figure, ax = plots.panels()
    >>> plots.outcome_squares(ax, shares)
    """
    ys, xs = (shares.index.get_level_values(level).to_numpy(float) for level in (0, 1))
    side = 0.8 * min(np.diff(np.unique([xs, ys])), default=0.1)
    outcome_bars(ax, shares, ys, xs - side / 2, side, side)
    xlim, ylim = ((each.min() - 0.7 * side, each.max() + 0.7 * side) for each in (xs, ys))
    ax.set(aspect="equal", xticks=np.unique(xs), yticks=np.unique(ys), xlim=xlim, ylim=ylim)
