"""A run as a GIF."""

import base64
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import GifImagePlugin, Image

from .. import plots
from ..core.model import Model
from ..core.parameters import MAX_STEPS, check_number
from ..runs.files import atomic_write
from ..runs.memory import room
from ..runs.simulation import Run, Simulation, simulate
from .style import COLOURS, MATPLOTLIB

MAX_FRAMES = 2000
#: The most colours in a frame. The next number of its palette stands for a transparent pixel.
_COLOURS = 64


class Gif(type(Path())):  # type: ignore[misc]
    """The path of an animation. A notebook shows the animation itself."""

    def _repr_html_(self) -> str | None:
        if self.suffix.lower() != ".gif" or not self.is_file():
            return None  # such as its parent, which has this class too
        data = base64.b64encode(self.read_bytes()).decode()
        return f'<img alt="A run, animated" src="data:image/gif;base64,{data}">'


def animate(
    model: Model,
    path: str | os.PathLike[str],
    steps: int = 200,
    seed: int | None = None,
    steps_per_frame: int = 1,
    fps: float = 15,
    width: int = 720,
) -> Path:
    """Run a model, and save the run as a GIF of its lattice beside its time series.

    It is the run that `simulate` gives for the same seed. The model and the seed are recorded in
    the GIF's comment. Each frame is written as it is drawn, so many frames take no more memory than
    a few. If the run's series or one picture of its lattice would not fit in the free memory, or
    within a limit from ``ulimit``, it is refused at once.

    Parameters
    ----------
    model : Model
        The model to run, such as ``ppsim.Cover()``.
    path : str or path-like
        The file to write, which must end in ``.gif``. Missing folders are made, and a file that is
        already there is replaced.
    steps : int, default 200
        The length of the run. Besides the start, a GIF may have 2000 frames, so a longer run needs
        a higher `steps_per_frame`.
    seed : int, optional
        The random seed. If it is left out, one is drawn.
    steps_per_frame : int, default 1
        The number of steps from one frame to the next. The start and the last step always show.
    fps : float, default 15
        Frames a second, from 0.1 to 50.
    width : int, default 720
        The width of the picture in pixels, from 200 to 2000.

    Returns
    -------
    pathlib.Path
        The path of the GIF. As the last line of a notebook's cell, it shows the animation.

    Examples
    --------
    >>> import ppsim
    >>> ppsim.animate(ppsim.Hunting(size=20), "hunting.gif", steps=3, seed=1).name
    'hunting.gif'
    """
    path = Path(path).expanduser()
    if path.suffix.lower() != ".gif":
        raise ValueError(f"path={str(path)!r} must end in .gif")
    steps = check_number("steps", steps, int, 1, MAX_STEPS)
    stride = check_number("steps_per_frame", steps_per_frame, int, 1, MAX_STEPS)
    fps = check_number("fps", fps, float, 0.1, 50)
    width = check_number("width", width, int, 200, 2000)
    if steps > MAX_FRAMES * stride:
        raise ValueError(f"steps={steps} needs over {MAX_FRAMES} frames: raise steps_per_frame")
    needed = _bytes_needed(model, steps, width)
    with room(needed, "the animation would need", "Take fewer steps, or a smaller size or width"):
        np.empty(needed, np.uint8)
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as file, mpl.rc_context(MATPLOTLIB):
        # The whole series comes first, so that its axes can stand still.
        run = simulate(model, steps, seed)
        pictures = _pictures(run, [*range(0, steps, stride), steps], width)
        _write_gif(file, pictures, fps, f"{model!r}, seed {run.seed}")
    return Gif(path)


def _bytes_needed(model: Model, steps: int, width: int) -> int:
    """Estimate the memory for the series, a lattice and a frame, from measurements of each."""
    sites = Simulation(model, 0).snapshot().size
    a_site = 600 if model.geometry == "hexagonal" else 80  # a hexagon is a polygon of its own
    return steps * (8 * len(model.observables) + 160) + sites * a_site + 25 * width**2


def _pictures(run: Run, shown: list[int], width: int) -> Iterator[Image.Image]:
    """Make a run again, and draw it at each of the steps that are shown."""
    figure, left, right = plots.lattice_and_series(run)
    figure.set_dpi(width / plots.PAGE_WIDTH)
    canvas = FigureCanvasAgg(figure)
    cursor = right.axvline(0, color=COLOURS["ink"], linewidth=0.8)
    simulation = Simulation(run.model, run.seed)
    for step in shown:
        simulation.advance(step - simulation.step)
        left.clear()
        plots.lattice(left, simulation.snapshot(), run.model, f"step {step}")
        cursor.set_xdata([step])
        canvas.draw()
        figure.set_layout_engine("none")
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _write_gif(file: BinaryIO, pictures: Iterable[Image.Image], fps: float, comment: str) -> None:
    """Write each picture as it comes. Pillow's `save` would hold all of them until the last."""
    before = None
    for number, picture in enumerate(pictures):
        frame = picture.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
        frame.putpalette(bytes(frame.getpalette() or []).ljust(3 * (_COLOURS + 1), b"\0"))
        now = np.asarray(frame.convert("RGBA")).view(np.uint32)[..., 0]
        if before is None:
            file.writelines(
                GifImagePlugin.getheader(frame, info={"loop": 0, "comment": comment})[0]
            )
        else:  # what has not changed shows through, which keeps the file small
            frame.paste(_COLOURS, mask=Image.fromarray(now == before))
        before = now
        # A GIF counts in hundredths of a second. Rounding each frame's end keeps the mean rate.
        delay = 10 * (round(100 / fps * (number + 1)) - round(100 / fps * number))
        options = {"duration": delay, "transparency": _COLOURS, "include_color_table": True}
        file.writelines(GifImagePlugin.getdata(frame, (0, 0), **options))
    file.write(b";")  # the end of a GIF
