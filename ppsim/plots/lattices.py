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
    """Draw a snapshot of a lattice, as squares, hexagons or patches, whichever its model has.

    A patch, as in `ppsim.Migration`, holds many animals. Its shade shows the prey and its disc the
    predators, each relative to the fullest patch. A small grid of patches also shows the numbers.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    snapshot : numpy.ndarray
        The lattice, such as ``run.snapshot``.
    model : Model
        The model that made it, which gives the geometry and the colours.
    title : str, optional
        The panel's title.
    among : sequence of numpy.ndarray, optional
        For patches only: other snapshots to search for the fullest patch, so that several panels
        share one scale.

    Examples
    --------
    >>> import ppsim
    >>> from ppsim import plots
    >>> run = ppsim.simulate(ppsim.Hunting(size=20), steps=10, seed=1)
    >>> figure, ax = plots.panels()
    >>> plots.lattice(ax, run.snapshot, run.model, "after 10 steps")
    """
    if model.geometry == "patches":
        _patches(ax, snapshot, np.max([each.max(axis=(1, 2)) for each in (snapshot, *among)], 0))
        _frame(ax, model, title)
    else:
        draw_sites(ax, to_rgba_array(site_palette(model))[snapshot & 15], model, title)


def draw_sites(ax: Axes, picture: np.ndarray, model: Model, title: str) -> None:
    """Draw a square or hexagonal lattice, from an array with an RGBA colour for each site."""
    if model.geometry == "hexagonal":
        _hexagons(ax, picture)
    else:
        ax.imshow(picture, interpolation="nearest")
    _frame(ax, model, title)


def _frame(ax: Axes, model: Model, title: str) -> None:
    ax.set(xticks=[], yticks=[], aspect="equal", title=title)
    for spine in ax.spines.values():
        spine.set(visible=model.geometry == "square", color=COLOURS["cover"])


def lattice_legend(figure: Figure, model: Model, snapshots: Sequence[np.ndarray] = ()) -> None:
    """Put a legend below a figure that says what each colour of a lattice stands for.

    Parameters
    ----------
    figure : Figure
        The figure, as `panels` makes it.
    model : Model
        The model whose kinds of site are named.
    snapshots : sequence of numpy.ndarray, optional
        Name only the colours that are in these snapshots. By default all of the model's are named.

    Examples
    --------
    >>> import ppsim
    >>> from ppsim import plots
    >>> run = ppsim.simulate(ppsim.Hunting(size=20), steps=10, seed=1)
    >>> figure, ax = plots.panels()
    >>> plots.lattice(ax, run.snapshot, run.model)
    >>> plots.lattice_legend(figure, run.model, [run.snapshot])
    """
    palette = site_palette(model)
    seen = {palette[flags % 16] for each in snapshots for flags in np.unique(each)}
    labels = model.site_labels if seen else site_legend(model)  # anything may have been painted
    handles = [
        Patch(facecolor=palette[flags % 16], edgecolor=COLOURS["cover"], label=label)
        for flags, label in labels.items()
        if not seen or palette[flags % 16] in seen
    ]
    fits = len(handles) <= 1.2 * figure.get_figwidth()
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles) if fits else 4)


def sites_table(snapshots: Sequence[np.ndarray], labels: Sequence[str]) -> pd.DataFrame:
    """Put snapshots into one table, so that the numbers behind a picture can be saved.

    Parameters
    ----------
    snapshots : sequence of numpy.ndarray
        The lattices, each a 2-D array of whole numbers.
    labels : sequence of str
        A name for each of them.

    Returns
    -------
    pandas.DataFrame
        A row for each row of each lattice. ``panel`` has the lattice's name, ``row`` the row's
        number, and the columns 0, 1, 2 and so on have the values of its sites.

    Examples
    --------
    >>> import numpy as np
    >>> from ppsim import plots
    >>> plots.sites_table([np.array([[0, 1], [2, 0]])], ["start"])
       panel  row  0  1
    0  start    0  0  1
    1  start    1  2  0
    """
    frames = [pd.DataFrame(snapshot).astype("Int64") for snapshot in snapshots]
    return pd.concat(frames, keys=labels, names=["panel", "row"]).reset_index()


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
    """Draw patches with a shade for prey and a disc for predators, relative to the fullest."""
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
    """Make a figure of several snapshots side by side, under their titles and with one legend.

    Parameters
    ----------
    views : mapping of str to numpy.ndarray
        Each panel's title, and its snapshot as a 2-D array. For the patches of `ppsim.Migration`,
        use `lattice` instead.
    model : Model
        The model that made them, which gives the geometry and the colours.
    rows : int, default 1
        The number of rows of panels. It must divide the number of snapshots.
    side : float, default 2.7
        The side of each panel, in inches. It is reduced if a row would be wider than `PAGE_WIDTH`.

    Returns
    -------
    figure : Figure
        The figure.
    numbers : pandas.DataFrame
        The values of the sites, as `sites_table` gives them.

    Examples
    --------
    >>> import ppsim
    >>> from ppsim import plots
    >>> model = ppsim.Hunting(size=20)
    >>> views = {f"step {n}": ppsim.simulate(model, n, seed=1).snapshot for n in (1, 10)}
    >>> figure, numbers = plots.snapshots(views, model)
    >>> len(figure.axes), len(numbers)
    (2, 40)
    """
    columns = math.ceil(len(views) / rows)
    side = min(side, PAGE_WIDTH / columns)
    figure, axes = panels(
        rows, columns, 0.45 + rows * (side + 0.1), max(4.2, columns * side), squeeze=False
    )
    for ax, (title, snapshot) in zip(axes.flat, views.items(), strict=True):
        lattice(ax, snapshot, model, title)
    lattice_legend(figure, model, list(views.values()))
    return figure, sites_table(list(views.values()), [title.replace("$", "") for title in views])
