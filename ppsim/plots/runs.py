"""A whole run in one figure."""

from typing import TYPE_CHECKING

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes

from .frames import Figure, panels
from .lattices import lattice, lattice_legend
from .lines import series
from .style import COLOURS, MATPLOTLIB, curve_colours

if TYPE_CHECKING:  # `Run.plot` calls this module
    from ..runs.simulation import Run


def lattice_and_series(run: "Run") -> tuple[Figure, Axes, Axes]:
    """A figure with the series drawn, and a panel on its left for a lattice."""
    model = run.model
    figure, (left, right) = panels(1, 2, height=3.5)
    if model.unit == "density":
        series(right, run.series, colours=curve_colours(model))
    else:  # totals can differ a hundredfold
        for ax, name in ((right, "prey"), (right.twinx(), "predators")):
            series(ax, run.series[[name]], f"{model.unit} {name}")
            ax.yaxis.label.set_color(COLOURS[name])
            ax.set_ylim(bottom=0)
        ax.spines["right"].set_visible(True)
    lines = [line for ax in figure.axes for line in ax.lines]
    right.legend(handles=lines, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)
    if model.geometry != "patches":
        lattice_legend(figure, model)
    return figure, left, right


@mpl.rc_context(MATPLOTLIB)
def run_figure(run: "Run", theory: pd.DataFrame | None = None) -> Figure:
    figure, left, right = lattice_and_series(run)
    if theory is not None:
        series(right, theory, run.model.unit, colours=curve_colours(run.model), ls="--", lw=0.9)
        right.set_xlabel("step (dashed: theory)")
    lattice(left, run.snapshot, run.model, f"step {run.steps}: {run.outcome.replace('_', ' ')}")
    return figure
