"""The drawings that more than one notebook needs."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.figure
import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba_array
from matplotlib.patches import Patch

from .models.base import Model
from .simulation import Run
from .style import (
    CATEGORY_COLOURS,
    COLOURS,
    MARKERS,
    MATPLOTLIB,
    MAX_NUMBERED_SIDE,
    OUTCOME_COLOURS,
    SITE_PALETTE,
    SPECIES,
    curve_colours,
)

PAGE_WIDTH = 7.2  # inches: two columns of a journal
_ROW_PITCH = np.sqrt(3) / 2
_VERDICT_MARKERS: dict[tuple[str, bool], tuple[str, dict[str, Any]]] = {
    ("reproduced", False): ("reproduced", {"marker": "o", "ms": 3, "color": "0.55"}),
    ("reproduced", True): ("turns to reproduced", {"marker": "o", "ms": 7, "color": "#009E73"}),
    ("not reproduced", False): ("not reproduced", {"marker": "x", "ms": 3.5, "color": "0.45"}),
    ("not reproduced", True): (
        "turns to not reproduced",
        {"marker": "X", "ms": 8, "color": "#882255"},
    ),
    ("inconclusive", False): ("inconclusive", {"marker": "$?$", "ms": 5, "mew": 0, "color": "0.6"}),
}


class Figure(mpl.figure.Figure):
    """A figure that shows in a notebook, whether or not pyplot has set that up."""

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


def band(ax: Axes, estimates: pd.DataFrame, x: str, **style: Any) -> None:
    """A curve with its confidence band, from the columns `value`, `low` and `high`."""
    estimates = estimates[[x, "value", "low", "high"]].astype(float)  # an empty table has no types
    (line,) = ax.plot(estimates[x], estimates["value"], **style)
    limits = estimates[["low", "high"]].replace([np.inf, -np.inf], np.nan).to_numpy(float).T
    ax.fill_between(estimates[x], *limits, color=line.get_color(), alpha=0.2, linewidth=0)
    # The wide interval of a point with two runs must not squash the curves.
    ax.relim()
    ax.autoscale_view()


def published(ax: Axes, x: Any, y: Any, label: str = "stated") -> None:
    """Mark values that the source's text gives."""
    style: Any = {"markersize": 10, "markerfacecolor": "white", "markeredgecolor": COLOURS["ink"]}
    ax.plot(x, y, "*", label=label, zorder=5, clip_on=False, **style)


def series(
    ax: Axes,
    table: pd.DataFrame,
    unit: str = "density",
    names: Mapping[str, str] | None = None,
    colours: Mapping[str, str] | None = None,
    **style: Any,
) -> None:
    """The species of a run's series against time. `names` renames them in the legend."""
    colours = colours or {name: COLOURS[name] for name in SPECIES}
    for name in table.columns.intersection(list(colours)):
        label = (names or {}).get(name, name)
        ax.plot(table.index, table[name], **{"color": colours[name], "label": label, **style})
    ax.set(xlabel="step", ylabel=unit)
    ax.margins(x=0)


def lattice_and_series(run: Run) -> tuple[Figure, Axes, Axes]:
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
def run_figure(run: Run, theory: pd.DataFrame | None = None) -> Figure:
    figure, left, right = lattice_and_series(run)
    if theory is not None:
        series(right, theory, run.model.unit, colours=curve_colours(run.model), ls="--", lw=0.9)
        right.set_xlabel("step (dashed: theory)")
    lattice(left, run.snapshot, run.model, f"step {run.steps}: {run.outcome.replace('_', ' ')}")
    return figure


def outcome_bars(
    ax: Axes, shares: pd.DataFrame, y: Any, left: Any, height: float, width: float
) -> None:
    """For each row, a bar that is divided in proportion to the outcomes' columns."""
    for name in _outcomes_in(shares):
        look = {"color": OUTCOME_COLOURS[name], "edgecolor": "0.3", "linewidth": 0.4}
        ax.barh(y, width * shares[name], height, left, **look)  # type: ignore[arg-type]
        left = left + width * shares[name].to_numpy()


def outcome_legend(figure: mpl.figure.Figure, shares: pd.DataFrame) -> None:
    handles = [
        Patch(facecolor=OUTCOME_COLOURS[name], edgecolor="0.3", label=name.replace("_", " "))
        for name in _outcomes_in(shares)
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=4)


def _outcomes_in(shares: pd.DataFrame) -> list[str]:
    return [name for name in OUTCOME_COLOURS if name != "predators_only" or shares[name].any()]


def plain_log_ticks(ax: Axes) -> None:
    """Label logarithmic axes of a few decades as 0.5, 1, 2 and not in powers of ten."""
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high / low < 1000:
            narrow = high / low < 4
            axis.set_major_locator(
                ticker.AutoLocator() if narrow else ticker.LogLocator(subs=(1, 2, 5))
            )
            axis.set_major_formatter("{x:g}")
            axis.set_minor_locator(ticker.NullLocator())


def heatmap(ax: Axes, values: pd.DataFrame, max_ticks: int = 8, **style: Any) -> Any:
    """A pivot table as equal cells, its index upwards."""
    image = ax.imshow(values.to_numpy(float), origin="lower", aspect="auto", **style)
    for axis, labels in ((ax.xaxis, values.columns), (ax.yaxis, values.index)):
        ticks = range(0, len(labels), -(-len(labels) // max_ticks))
        axis.set_ticks(ticks, [f"{labels[tick]:g}" for tick in ticks])
    return image


def outline(ax: Axes, inside: pd.DataFrame, **style: Any) -> None:
    """On a heatmap, draw the border between the true cells and the false ones."""
    cells, style = inside.to_numpy(bool), {"color": COLOURS["ink"], "capstyle": "round", **style}
    row, column = np.nonzero(cells[:, 1:] != cells[:, :-1])
    ax.vlines(column + 0.5, row - 0.5, row + 0.5, **style)
    row, column = np.nonzero(cells[1:] != cells[:-1])
    ax.hlines(row + 0.5, column - 0.5, column + 0.5, **style)


def legend_above(figure: Figure, ax: Axes, columns: int = 8) -> None:
    """One legend for all panels, from the curves of this one."""
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=columns)


def verdict_map(shown: pd.DataFrame, flipped: pd.DataFrame) -> tuple[Figure, pd.DataFrame]:
    """Claims against flipped switches, from two claims tables. Returns the plotted numbers too.

    A verdict *turns* if it is decided both under the reading that is `shown` and after the flip,
    and differs.
    """
    shown = shown[shown["claim"].isin(flipped["claim"])]
    numbers = pd.concat([shown, flipped])[["rules", "claim", "verdict", "measured"]]
    before = numbers["claim"].map(shown.set_index("claim")["verdict"])
    is_decided = (numbers["verdict"] != "inconclusive") & (before != "inconclusive")
    numbers["turns"] = is_decided & (numbers["verdict"] != before)
    rows, columns = (pd.Index(numbers[key].unique()) for key in ("rules", "claim"))
    width = min(PAGE_WIDTH, max(5.2, 2.6 + 0.3 * len(columns)))
    figure, ax = panels(height=1.1 + 0.21 * len(rows), width=width)
    for (verdict, turns), (text, look) in _VERDICT_MARKERS.items():
        cells = numbers[(numbers["verdict"] == verdict) & (numbers["turns"] == turns)]
        x, y = columns.get_indexer(cells["claim"]), rows.get_indexer(cells["rules"])
        ax.plot(x, y, linestyle="", label=text, **look)
    ax.axhspan(-0.5, 0.5, color=COLOURS["empty"], zorder=0)
    ax.set_xticks(range(len(columns)), columns, rotation=90, size=7)
    ax.set_yticks(range(len(rows)), rows, size=7)
    ax.set(xlim=(-0.6, len(columns) - 0.4), ylim=(len(rows) - 0.5, -0.5))
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.grid(color="0.92", linewidth=0.5)
    ax.set_axisbelow(True)
    ax.spines[:].set_visible(False)
    figure.legend(loc="outside lower center", ncols=3)
    return figure, numbers


def lattice(ax: Axes, snapshot: np.ndarray, model: Model, title: str = "") -> None:
    """A snapshot, in its model's geometry."""
    {"square": _squares, "hexagonal": _hexagons, "patches": _patches}[model.geometry](ax, snapshot)
    ax.set(xticks=[], yticks=[], aspect="equal", title=title)
    for spine in ax.spines.values():
        spine.set(visible=model.geometry == "square", color=COLOURS["cover"])


def lattice_legend(figure: Figure, model: Model, snapshots: Sequence[np.ndarray] = ()) -> None:
    """Name the colours: all that the model has, or those in these snapshots."""
    seen = {SITE_PALETTE[flags % 16] for each in snapshots for flags in np.unique(each)}
    handles = [
        Patch(facecolor=SITE_PALETTE[flags % 16], edgecolor=COLOURS["cover"], label=label)
        for flags, label in model.site_labels.items()
        if not seen or SITE_PALETTE[flags % 16] in seen
    ]
    fits = len(handles) <= 1.2 * figure.get_figwidth()
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles) if fits else 4)


def sites_table(snapshots: Sequence[np.ndarray], labels: Sequence[str]) -> pd.DataFrame:
    """Snapshots as plotted numbers: a row for each row of each lattice."""
    frames = [pd.DataFrame(snapshot).astype("Int64") for snapshot in snapshots]
    return pd.concat(frames, keys=labels, names=["panel", "row"]).reset_index()


def _squares(ax: Axes, snapshot: np.ndarray) -> None:
    ax.imshow(to_rgba_array(SITE_PALETTE)[snapshot & 15], interpolation="nearest")


def _hexagons(ax: Axes, snapshot: np.ndarray) -> None:
    row, column = np.indices(snapshot.shape).reshape(2, -1)
    centres = np.column_stack([column + row % 2 / 2, row * _ROW_PITCH])
    angles = np.radians(np.arange(30, 360, 60))
    corners = np.column_stack([np.cos(angles), np.sin(angles)]) / np.sqrt(3)
    colours = to_rgba_array(SITE_PALETTE)[snapshot.ravel() & 15]
    close_up = len(snapshot) <= 40
    cells: Any = centres[:, None] + corners
    edges: Any = "white" if close_up else "face"
    ax.add_collection(
        PolyCollection(cells, fc=colours, ec=edges, lw=0.4 if close_up else 0.1, rasterized=True)
    )
    ax.set(xlim=(-0.6, snapshot.shape[1] + 0.1), ylim=(centres[-1, 1] + 0.7, -0.7))


def _patches(ax: Axes, snapshot: np.ndarray) -> None:
    """Shade for prey and a disc for predators, each relative to the fullest patch."""
    prey, predators = np.sqrt(snapshot / snapshot.max(axis=(1, 2), keepdims=True).clip(1))
    ax.imshow(0.6 * prey, cmap=shades("prey"), vmin=0, vmax=1)
    numbered = max(prey.shape) <= MAX_NUMBERED_SIDE
    row, column = np.indices(prey.shape).reshape(2, -1)
    width = (0.3 if numbered else 0.9) * predators.ravel()
    centres = np.column_stack([column, row + (0.28 if numbered else 0)])
    ax.add_collection(
        EllipseCollection(
            width, width, 0, units="xy", offsets=centres, offset_transform=ax.transData,
            color=COLOURS["predators"], linewidth=0, rasterized=not numbered,
        )
    )  # fmt: skip
    if numbered:
        size = min(9, 30 / max(prey.shape))
        for i, j in np.ndindex(prey.shape):
            text = "\n".join(f"{n:.0f}" if n < 1e6 else f"{n:.0e}" for n in snapshot[:, i, j])
            ax.text(j, i - 0.14, text, ha="center", va="center", size=size, color=COLOURS["ink"])
        ax.hlines(np.arange(len(prey) - 1) + 0.5, -0.5, prey.shape[1] - 0.5, "white")
        ax.vlines(np.arange(prey.shape[1] - 1) + 0.5, -0.5, len(prey) - 0.5, "white")
