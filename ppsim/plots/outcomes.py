"""The shares of the final states, and verdicts."""

import itertools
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
    """For each row, a bar that is divided in proportion to the outcomes' columns."""
    for name, colour in _outcomes_in(shares).items():
        look = {"color": colour, "edgecolor": "0.3", "linewidth": 0.4}
        ax.barh(y, width * shares[name], height, left, **look)  # type: ignore[arg-type]
        left = left + width * shares[name].to_numpy()


def outcome_legend(figure: mpl.figure.Figure, shares: pd.DataFrame) -> None:
    handles = [
        Patch(facecolor=colour, edgecolor="0.3", label=name.replace("_", " "))
        for name, colour in _outcomes_in(shares).items()
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=4)


def _outcomes_in(shares: pd.DataFrame) -> dict[str, str]:
    """The outcomes' columns, with their colours."""
    colours = {name: colour for name, colour in OUTCOME_COLOURS.items() if name in shares}
    if "predators_only" in shares and not shares["predators_only"].any():
        del colours["predators_only"]
    own = [n for n in shares if n not in OUTCOME_COLOURS and str(n).endswith(("_only", UNKNOWN))]
    return colours | dict(zip(own, itertools.cycle(_OWN_OUTCOME_COLOURS)))


def verdict_map(
    shown: pd.DataFrame, flipped: pd.DataFrame, names: Mapping[str, str] | None = None
) -> tuple[Figure, pd.DataFrame]:
    """Claims against flipped switches, from two claims tables. Returns the plotted numbers too.

    A verdict *turns* if it is decided both under the reading that is `shown` and after the flip,
    and differs. An inconclusive one is left blank. `names` gives the flips other labels.
    """
    if not flipped.empty:  # a user's rule may read no switch
        shown = shown[shown["claim"].isin(flipped["claim"])]
    numbers = pd.concat([shown, flipped])[["rules", "claim", "verdict", "measured"]]
    before = numbers["claim"].map(shown.set_index("claim")["verdict"])
    is_decided = (numbers["verdict"] != "inconclusive") & (before != "inconclusive")
    numbers["turns"] = is_decided & (numbers["verdict"] != before)
    rows, columns = (pd.Index(numbers[key].unique()) for key in ("rules", "claim"))
    width = min(PAGE_WIDTH, max(5.2, 3.4 + 0.3 * len(columns)))
    figure, ax = panels(height=1.1 + 0.21 * len(rows), width=width)
    for (verdict, turns), (text, look) in _VERDICT_MARKERS.items():
        cells = numbers[(numbers["verdict"] == verdict) & (numbers["turns"] == turns)]
        x, y = columns.get_indexer(cells["claim"]), rows.get_indexer(cells["rules"])
        ax.plot(x, y, linestyle="", label=text, **look)
    ax.axhspan(-0.5, 0.5, color=COLOURS["empty"], zorder=0)
    ax.set_xticks(range(len(columns)), columns, rotation=90, size=7)
    ax.set_yticks(range(len(rows)), [(names or {}).get(row, row) for row in rows], size=7)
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
    """A panel for each table of shares, with a divided bar a row. Returns the numbers too."""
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
    """A divided square at each point. The index has the height first, and then the place across."""
    ys, xs = (shares.index.get_level_values(level).to_numpy(float) for level in (0, 1))
    side = 0.8 * min(np.diff(np.unique([xs, ys])), default=0.1)
    outcome_bars(ax, shares, ys, xs - side / 2, side, side)
    xlim, ylim = ((each.min() - 0.7 * side, each.max() + 0.7 * side) for each in (xs, ys))
    ax.set(aspect="equal", xticks=np.unique(xs), yticks=np.unique(ys), xlim=xlim, ylim=ylim)
