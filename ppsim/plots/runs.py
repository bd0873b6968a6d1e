"""A whole run in one figure."""

from typing import TYPE_CHECKING

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from ..core.parameters import unknown_name
from .arranging import words
from .frames import Figure, panels
from .lattices import draw_sites, lattice, lattice_legend
from .lines import series
from .style import COLOURS, FIELD_COLOURS, MATPLOTLIB, curve_colours, field_scale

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
def run_figure(
    run: "Run", theory: pd.DataFrame | None = None, *, field: str | None = None
) -> Figure:
    """Make a figure of a run's last lattice beside its time series, as ``run.plot()`` does.

    Parameters
    ----------
    run : Run
        The run, as `ppsim.simulate` returns it.
    theory : pandas.DataFrame, optional
        A prediction, such as a mean field, to lay over the series in dashed lines. Like
        ``run.series``, it is indexed by step, and has a column for each species.
    field : str, optional
        The name of one of the model's fields, which are the numbers that `ppsim.field` puts on
        every site. The figure then shows that field's last values with a colour bar, beside its
        mean over time. For a field ``height``, a `theory` needs the column ``mean_height``.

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
    title = f"step {run.steps}: {words(run.outcome)}"
    if field is None:
        figure, left, right = lattice_and_series(run)
        lattice(left, run.snapshot, run.model, title)
        unit, colours = run.model.unit, curve_colours(run.model)
    else:
        figure, (left, right) = panels(1, 2, height=3.5)
        _draw_field(left, run, field, title)
        mean = f"mean_{field}"
        if theory is not None and mean not in theory:
            raise ValueError(f"theory needs a column {mean!r}, to be drawn with field={field!r}")
        unit, colours = words(mean), {mean: COLOURS["ink"]}
        series(right, run.series, unit, colours=colours)
    if theory is not None:
        series(right, theory, unit, colours=colours, ls="--", lw=0.9)
        right.set_xlabel("step (dashed: theory)")
    figure.has_own_rule = "own_rule" in run.model.specs
    return figure


def _draw_field(ax: Axes, run: "Run", name: str, title: str) -> None:
    """Draw the last values of a field, with a colour bar below them."""
    kind = type(run.model).__name__
    if not run.fields:
        raise ValueError(
            f"{kind} has no fields, so field={name!r} cannot be drawn. A field is a number on "
            "every site, which a model with a rule of your own declares with ppsim.field"
        )
    if not isinstance(name, str) or name not in run.fields:
        raise ValueError(unknown_name(name, run.fields, kind, "field"))
    values = run.fields[name]
    scale = ScalarMappable(Normalize(*field_scale(values)), FIELD_COLOURS)
    draw_sites(ax, scale.to_rgba(values), run.model, title)
    ax.figure.colorbar(scale, ax=ax, location="bottom", shrink=0.75, label=words(name))
