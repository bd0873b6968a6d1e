"""One look for the figures, the live view and the animations."""

import math
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..core.model import COVER, GRASS, PREDATOR, PREY, Model

# The species' colours are Okabe and Ito's, which all common kinds of colour blindness tell apart.
#: The colour of each species and each kind of site, by name, and ``ink`` for text and guides.
COLOURS = {
    "prey": "#0072B2",
    "predators": "#D55E00",
    "both": "#2B1B33",
    "sheltered": "#7FC2EA",
    "cover": "#9C9C94",
    "grass": "#009E73",
    "meadow": "#CFE8C9",
    "empty": "#F7F5EF",
    "ink": "#222222",
}
#: The observables that are drawn against time, where a model has them.
SPECIES = ("prey", "predators", "grass")
OUTCOME_COLOURS = {
    "empty": "#FFFFFF",
    "prey_only": "#A9CFE6",
    "coexistence": "#4B2E5A",
    "predators_only": "#F0B27A",
}
#: The colours of curves that are not species, such as readings, layouts or behaviours.
CATEGORY_COLOURS = ["#332288", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#777777"]
#: matplotlib's codes for the markers that tell curves apart, in the order of their use.
MARKERS = "osD^vPX"
#: The longest side of a grid of patches that is drawn with its numbers of animals.
MAX_NUMBERED_SIDE = 12
#: The name of matplotlib's colour map for the values of a field.
FIELD_COLOURS = "viridis"

#: The settings of matplotlib that make the shared style. `use_style` applies them.
MATPLOTLIB: Any = {
    "figure.constrained_layout.use": True,
    "figure.facecolor": "white",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "lines.linewidth": 1.2,
    "lines.markersize": 3,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "pdf.fonttype": 42,  # journals ask for TrueType
    "savefig.dpi": 200,
}


def site_colour(flags: int) -> str:
    """Choose the colour of a site from what it holds.

    Animals hide the ground, but prey in cover have their own colour. Grass shows last.
    """
    layers = [
        (PREY | PREDATOR, "both"),
        (PREDATOR, "predators"),
        (PREY | COVER, "sheltered"),
        (PREY, "prey"),
        (COVER, "cover"),
        (GRASS, "meadow"),
    ]
    return COLOURS[next((name for flag, name in layers if flags & flag == flag), "empty")]


#: The colour of a site, for each of the 16 sums of the flags PREY, PREDATOR, COVER and GRASS.
SITE_PALETTE = [site_colour(flags) for flags in range(16)]


def site_palette(model: Model) -> list[str]:
    """List this model's colour for each value of a site. Green is pale only if it is the ground."""
    pale, full = COLOURS["meadow"], COLOURS["grass"]
    return [full if each == pale and not model._has_ground else each for each in SITE_PALETTE]


def field_scale(values: np.ndarray) -> tuple[float, float]:
    """Choose the ends of a field's colour scale, as round numbers that enclose its values.

    A field that is the same everywhere, apart from rounding, gets a scale that reaches to 0.
    """
    low, high = np.clip([values.min(), values.max()], -1e300, 1e300)  # ticks must not overflow
    if math.isclose(low, high, abs_tol=1e-200):
        low, high = (0, 1) if abs(high) < 1e-200 else (min(low, 0), max(high, 0))
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
    return float(ticks[0]), float(ticks[-1])


def curve_colours(model: Model) -> dict[str, str]:
    """Choose the observables to draw against time, and their colours.

    They are the usual species, and any others that sites hold.
    """
    own = {label: SITE_PALETTE[flags % 16] for flags, label in model.site_labels.items()}
    # The meadow's pale green is too faint for a line.
    own = {k: COLOURS["grass"] if v == COLOURS["meadow"] else v for k, v in own.items()}
    colours = {name: COLOURS[name] for name in SPECIES} | own
    names, gone = dict.fromkeys([*model._populations(), *model.observables]), absent(model)
    return {name: colours[name] for name in names if name in colours and name not in gone}


def absent(model: Model) -> set[str]:
    """Name the prey or predators if they have no part in this model, and are not in its start."""
    idle = {"prey", "predators"} - set(model._populations())
    start = getattr(model, "given_state", None)
    flags = {"prey": PREY, "predators": PREDATOR}
    if start is not None:
        return {name for name in idle if not (start == flags[name]).any()}
    return {name for name in idle if not getattr(model, f"initial_{name}")}


def site_legend(model: Model) -> dict[int, str]:
    """Return the model's `site_labels`, without the species and layers that it does not have."""
    gone = {PREY if name == "prey" else PREDATOR for name in absent(model)}
    unused = model._unused_layers()
    gone |= {flags for flags in model.site_labels if flags & unused}
    return {flags: label for flags, label in model.site_labels.items() if flags not in gone}
