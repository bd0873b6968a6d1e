"""Snapshots, in the geometry of their models."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from ..core.model import Model
from .frames import PAGE_WIDTH, Figure, panels, shades
from .style import COLOURS, MAX_NUMBERED_SIDE, site_legend, site_palette

_ROW_PITCH = np.sqrt(3) / 2


def lattice(
    ax: Axes, snapshot: np.ndarray, model: Model, title: str = "", among: Sequence[np.ndarray] = ()
) -> None:
    """A snapshot, in its model's geometry. Patches share one scale with those it is `among`."""
    if model.geometry == "patches":
        _patches(ax, snapshot, np.max([each.max(axis=(1, 2)) for each in (snapshot, *among)], 0))
    elif model.geometry == "hexagonal":
        _hexagons(ax, _colours(snapshot, model))
    else:
        ax.imshow(_colours(snapshot, model), interpolation="nearest")
    ax.set(xticks=[], yticks=[], aspect="equal", title=title)
    for spine in ax.spines.values():
        spine.set(visible=model.geometry == "square", color=COLOURS["cover"])


def lattice_legend(figure: Figure, model: Model, snapshots: Sequence[np.ndarray] = ()) -> None:
    """Name the colours: all that the model has, or those in these snapshots."""
    palette = site_palette(model)
    seen = {palette[flags % 16] for each in snapshots for flags in np.unique(each)}
    handles = [
        Patch(facecolor=palette[flags % 16], edgecolor=COLOURS["cover"], label=label)
        for flags, label in site_legend(model).items()
        if not seen or palette[flags % 16] in seen
    ]
    fits = len(handles) <= 1.2 * figure.get_figwidth()
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles) if fits else 4)


def sites_table(snapshots: Sequence[np.ndarray], labels: Sequence[str]) -> pd.DataFrame:
    """Snapshots as plotted numbers: a row for each row of each lattice."""
    frames = [pd.DataFrame(snapshot).astype("Int64") for snapshot in snapshots]
    return pd.concat(frames, keys=labels, names=["panel", "row"]).reset_index()


def _colours(snapshot: np.ndarray, model: Model) -> np.ndarray:
    return to_rgba_array(site_palette(model))[snapshot & 15]


def _hexagons(ax: Axes, picture: np.ndarray) -> None:
    row, column = np.indices(picture.shape[:2]).reshape(2, -1)
    centres = np.column_stack([column + row % 2 / 2, row * _ROW_PITCH])
    angles = np.radians(np.arange(30, 360, 60))
    corners = np.column_stack([np.cos(angles), np.sin(angles)]) / np.sqrt(3)
    colours, close_up = picture.reshape(-1, 4), len(picture) <= 40
    cells: Any = centres[:, None] + corners
    edges: Any = "white" if close_up else "face"
    ax.add_collection(
        PolyCollection(cells, fc=colours, ec=edges, lw=0.4 if close_up else 0.1, rasterized=True)
    )
    ax.set(xlim=(-0.6, picture.shape[1] + 0.1), ylim=(centres[-1, 1] + 0.7, -0.7))


def _patches(ax: Axes, snapshot: np.ndarray, fullest: np.ndarray) -> None:
    """Shade for prey and a disc for predators, each relative to the fullest patch."""
    prey, predators = np.sqrt(snapshot / fullest.clip(1)[:, None, None])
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


def snapshots(
    views: Mapping[str, np.ndarray], model: Model, rows: int = 1, side: float = 2.7
) -> tuple[Figure, pd.DataFrame]:
    """Snapshots under their titles, with a legend. Returns the plotted numbers too."""
    columns = math.ceil(len(views) / rows)
    side = min(side, PAGE_WIDTH / columns)
    figure, axes = panels(
        rows, columns, 0.45 + rows * (side + 0.1), max(4.2, columns * side), squeeze=False
    )
    for ax, (title, snapshot) in zip(axes.flat, views.items(), strict=True):
        lattice(ax, snapshot, model, title)
    lattice_legend(figure, model, list(views.values()))
    return figure, sites_table(list(views.values()), [title.replace("$", "") for title in views])
