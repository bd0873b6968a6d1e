"""Parts for building figures of runs, sweeps and verdicts, in one style.

For a whole figure in one call, see `ppsim.plot_curve` and its kin. To build your own, make a figure
with `panels`, draw on its axes with functions such as `lattice` and `band`, and name them with
`label`. Drawing that is about one model alone belongs in its notebook.
"""

from .frames import (
    PAGE_WIDTH,
    Figure,
    category,
    label,
    legend_above,
    level,
    ordered,
    panels,
    plain_log_ticks,
    shades,
    use_style,
)
from .lattices import lattice, lattice_legend, sites_table, snapshots
from .lines import band, curves, error_bars, long_series, path, power_law, published, series
from .maps import cell_ticks, heatmap, opposed, outline, plane
from .outcomes import outcome_bars, outcome_legend, outcome_rows, outcome_squares, verdict_map
from .runs import lattice_and_series, run_figure
from .style import (
    CATEGORY_COLOURS,
    COLOURS,
    MARKERS,
    MATPLOTLIB,
    MAX_NUMBERED_SIDE,
    SITE_PALETTE,
    SPECIES,
)

__all__ = [
    "CATEGORY_COLOURS", "COLOURS", "MARKERS", "MATPLOTLIB", "MAX_NUMBERED_SIDE", "SITE_PALETTE",
    "SPECIES", "PAGE_WIDTH", "Figure", "category", "label", "legend_above", "level", "ordered",
    "panels", "plain_log_ticks", "shades", "use_style", "lattice", "lattice_legend", "sites_table",
    "snapshots", "band", "curves", "error_bars", "long_series", "path", "power_law", "published",
    "series", "heatmap", "opposed", "outline", "plane", "outcome_bars", "outcome_legend",
    "outcome_rows", "outcome_squares", "verdict_map", "lattice_and_series", "run_figure",
    "cell_ticks",
]  # fmt: skip
