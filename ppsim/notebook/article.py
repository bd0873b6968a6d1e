"""A model's run beside that of the reader's own rule."""

from collections.abc import Mapping

from .. import plots
from ..plots.style import curve_colours
from ..runs.simulation import Run


def side_by_side(runs: Mapping[str, Run]) -> plots.Figure:
    """Each run's last lattice, above its series."""
    figure, (tops, bottoms) = plots.panels(2, len(runs), 4.4, 5.6, height_ratios=[3, 2])
    for top, bottom, (title, run) in zip(tops, bottoms, runs.items(), strict=True):
        plots.lattice(top, run.snapshot, run.model, title, [x.snapshot for x in runs.values()])
        plots.series(bottom, run.series, run.model.unit, colours=curve_colours(run.model))
        if run.model.unit != "density":  # totals can differ a hundredfold
            bottom.set_yscale("symlog", linthresh=1)
    bottoms[1].sharey(bottoms[0])
    plots.legend_above(figure, bottoms[0])
    return figure
