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
    """Make a figure of a run's time series, with an empty panel on its left for a lattice.

    Parameters
    ----------
    run : Run
        The run, as `ppsim.simulate` returns it.

    Returns
    -------
    figure : Figure
        The figure, with its legends.
    left : matplotlib.axes.Axes
        The empty panel, for `lattice` to draw on.
    right : matplotlib.axes.Axes
        The panel of the series. If the model counts animals, and not densities, this holds the
        prey, and the predators have a second vertical axis.

    Examples
    --------
    >>> import ppsim
    >>> from ppsim import plots
    >>> run = ppsim.simulate(ppsim.Hunting(size=20), steps=10, seed=1)
    >>> figure, left, right = plots.lattice_and_series(run)
    >>> plots.lattice(left, run.snapshot[:10, :10], run.model, "a corner")
    """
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
    """Make a figure of a run's last lattice beside its time series, as ``run.plot()`` does.

    Parameters
    ----------
    run : Run
        The run, as `ppsim.simulate` returns it.
    theory : pandas.DataFrame, optional
        A prediction, such as a mean field, to lay over the series in dashed lines. Like
        ``run.series``, it is indexed by step, and has a column for each species.

    Returns
    -------
    Figure
        The figure. The lattice's title gives the last step and the outcome.

    Examples
    --------
    >>> import ppsim
    >>> from ppsim import plots
    >>> run = ppsim.simulate(ppsim.Hunting(size=20), steps=10, seed=1)
    >>> plots.run_figure(run).savefig("run.png")
    """
    figure, left, right = lattice_and_series(run)
    if theory is not None:
        series(right, theory, run.model.unit, colours=curve_colours(run.model), ls="--", lw=0.9)
        right.set_xlabel("step (dashed: theory)")
    lattice(left, run.snapshot, run.model, f"step {run.steps}: {run.outcome.replace('_', ' ')}")
    return figure
