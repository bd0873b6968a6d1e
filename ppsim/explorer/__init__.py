"""The live view: `session` holds a run and its edits, and `widget` connects it to the browser.
The scripts beside them draw it there.
"""

from collections.abc import Iterable

from ..core.model import Model
from .widget import Explorer

__all__ = ["Explorer", "explore"]


def explore(
    model: Model, seed: int | None = None, controls: str | Iterable[str] | None = None
) -> Explorer:
    """Open a live view of a model in JupyterLab, in which to play, change and paint a run.

    It starts paused. A change to a rate acts at once, and a change to the set-up waits for Reset.
    Drag on the lattice to paint. If the model has fields, the list "show" puts one of them on the
    lattice, with a colour scale. A saved notebook shows a still picture in place of the view.

    Painted cover becomes the model's `layout`, and so survives Reset, until you choose a built-in
    layout. Choosing a reading resets every switch. A lattice over 512 sites wide is shown by every
    second site, or third, and so on. A frame makes fewer steps than you ask for if they would take
    over 0.1 s. The picture can lag a little behind Python, and a pause brings it up to date.

    Parameters
    ----------
    model : Model
        The model to run, such as ``ppsim.Martini()``.
    seed : int, optional
        The random seed. If it is left out, one is drawn.
    controls : str or list of str, optional
        The only parameters to offer, as when teaching a class. The model's presets are then left
        out too. By default every parameter is offered.

    Returns
    -------
    Explorer
        The view, which shows as a cell's last line. Keep it, to read its `model`, `seed`, `series`,
        `snapshot` and `snippet` from other cells.

    Examples
    --------
    >>> import ppsim
    >>> view = ppsim.explore(ppsim.Martini(size=30), seed=1, controls=["prey_birth"])
    >>> view.model, view.seed
    (Martini(size=30), 1)
    """
    return Explorer(model, seed, controls)
