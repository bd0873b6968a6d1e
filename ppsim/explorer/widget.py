"""The widget. The browser sends one request at a time, and each gets exactly one reply."""

import base64
import math
import threading
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import anywidget
import matplotlib as mpl
import numpy as np
import pandas as pd
import traitlets
from IPython.display import display
from matplotlib.colors import to_hex

from ..core.model import Model
from ..core.parameters import Parameter, unknown_name
from ..plots.style import (
    COLOURS,
    FIELD_COLOURS,
    MAX_NUMBERED_SIDE,
    curve_colours,
    field_scale,
    site_legend,
    site_palette,
)
from .session import FRAME_SECONDS, Session
from .still import NOTE, still

CHART_STEPS = 500
MAX_FRAME_SIDE = 512  # a larger lattice is shown by every second, third... site
FIELD_SHADES = 256  # a field is sent as one byte for each site
_SCRIPTS = ("elements.js", "lattice.js", "charts.js", "player.js", "view.js")
_HERE = Path(__file__).parent

#: A step, the lattice as it is shown, and the ends of the colour scale if it shows a field.
Frame = tuple[int, np.ndarray, tuple[float, float] | None]


class Explorer(anywidget.AnyWidget):
    """The live view of a run, as `ppsim.explore` returns it.

    It shows as a cell's last line. Its properties follow what is done in the view, and can be read
    from other cells.
    """

    # anywidget takes one module, so the scripts are joined in the order of their use.
    _esm = "\n".join((_HERE / name).read_text("utf-8") for name in _SCRIPTS)
    _css = (_HERE / "view.css").read_text("utf-8")
    setup = traitlets.Dict().tag(sync=True)
    #: A reply that the page has from the start: during Run All, Python cannot answer it.
    opening = traitlets.Dict().tag(sync=True)

    def __init__(
        self, model: Model, seed: int | None = None, controls: str | Iterable[str] | None = None
    ) -> None:
        self._session = Session(model, seed)
        # JupyterLab can deliver the browser's requests on another thread than the one of the cells.
        self._lock = threading.Lock()
        #: The field that the lattice shows in place of the animals, if any.
        self._field = ""
        palette, names = site_palette(model), _offered(model, controls)
        shades = mpl.colormaps[FIELD_COLOURS](np.linspace(0, 1, FIELD_SHADES))
        setup = {
            "name": type(model).__name__,
            "controls": [_control(name, model.specs[name], model) for name in names],
            "isTrimmed": controls is not None,
            # A preset would change what the controls do not show.
            "presets": list(model.presets) if controls is None else [],
            "brushes": {name: _brush_word(model, name) for name in _useful_brushes(model)},
            "observables": list(model.observables),
            "legend": [[palette[flags % 16], label] for flags, label in site_legend(model).items()],
            "palette": palette,
            "fields": list(model._field_names()),
            "shades": [to_hex(shade) for shade in shades] if model._field_names() else [],
            "colours": COLOURS | curve_colours(model),
            "curves": list(curve_colours(model)),
            "unit": model.unit,
            "chartSteps": CHART_STEPS,
            "maxNumberedSide": MAX_NUMBERED_SIDE,
        }
        super().__init__(setup=setup, opening=self._present())
        self.on_msg(self._answer)

    @property
    def model(self) -> Model:
        """The model that is running. After painting, it starts from the painted lattice."""
        with self._lock:
            return self._session.model

    @property
    def seed(self) -> int:
        """The random seed of the run that is shown."""
        return self._session.simulation.seed

    @property
    def series(self) -> pd.DataFrame:
        """The observables at each step since the last reset, up to the latest 100,000 steps."""
        with self._lock:
            return self._session.series

    @property
    def snapshot(self) -> np.ndarray:
        """A copy of the present lattice, in the same form as a `Run`'s snapshot."""
        with self._lock:
            return self._session.simulation.snapshot()

    @property
    def snippet(self) -> str:
        """Python code that makes the view's model, under the name `viewed`, and runs it.

        It repeats the live run, unless that was painted, or had a parameter or its rule changed, in
        mid-run. Its first line is then a comment that says so.
        """
        with self._lock:
            return self._session.snippet

    def __repr__(self) -> str:
        return f"Explorer({self._session.model!r})"

    def _still(self) -> dict[str, str]:
        with self._lock:
            step, lattice, _ = self._frame("")
        picture = still(self._session.simulation.model, lattice, step)
        return {"image/png": base64.b64encode(picture).decode()}

    def _present(self) -> dict[str, Any]:
        with self._lock:
            reply, buffers = self._reply([self._frame(self._field)], with_snippet=False)
        return {"reply": reply, "buffers": buffers}

    def _ipython_display_(self) -> None:
        self.opening = self._present()
        display(self._still(), raw=True)
        display({"text/html": NOTE}, raw=True)
        live, _ = self._repr_mimebundle_() or ({}, {})
        display(live | {"text/html": ""}, raw=True)  # an export takes the empty HTML

    def _answer(self, _widget: Any, request: dict[str, Any], _buffers: Any) -> None:
        with self._lock:
            problem, frames = "", []
            try:
                for action, *arguments in request["actions"]:
                    problem = self._act(action, *arguments) or problem
                frames = self._play(request["frames"], request["stepsPerFrame"])
            except Exception as error:  # the view waits for its reply, so it must be told
                problem = f"{type(error).__name__}: {error}"
            frames = frames or [self._frame(self._field)]
            reply, buffers = self._reply(frames, request["wantsSnippet"])
            if request.get("wantsCsv"):
                reply["csv"] = self._session.csv
        self.send(reply | {"view": request["view"], "problem": problem}, buffers)

    def _act(self, action: str, *arguments: Any) -> str:
        """Carry out one action of the user's, and return why it was refused, if it was."""
        session = self._session
        try:
            if action == "reset":
                seed = arguments[0].strip()
                session.reset(int(seed) if seed.isdecimal() else seed or None)
            elif action == "paint":
                sites, radius, brush = arguments
                stride = _stride(session.simulation.snapshot())
                session.paint((np.array(sites) * stride).tolist(), radius * stride, brush)
            else:
                acts: Any = {
                    "show": self._show,
                    "change": session.change,
                    "preset": session.preset,
                    "step": session.advance,
                }
                acts[action](*arguments)
        except (TypeError, ValueError) as error:
            return str(error)
        return ""

    def _show(self, field: str) -> None:
        if field and field not in self.setup["fields"]:
            raise ValueError(unknown_name(field, self.setup["fields"], self.setup["name"], "field"))
        self._field = field

    def _play(self, count: int, steps: int) -> list[Frame]:
        frames: list[Frame] = []
        deadline = time.monotonic() + FRAME_SECONDS
        while len(frames) < count and time.monotonic() < deadline:
            self._session.advance(steps)
            frames.append(self._frame(self._field))
        return frames

    def _frame(self, field: str) -> Frame:
        """Picture the present values of this field, or with no field what the sites hold."""
        simulation = self._session.simulation
        values = simulation.fields[field] if field else simulation.snapshot()
        stride, scale = _stride(values), field_scale(values) if field else None
        shown = values[..., ::stride, ::stride]
        if scale:
            shown = np.interp(shown, scale, (0, FIELD_SHADES - 1)).round()
        dtype = "<f8" if simulation.model.geometry == "patches" else "u1"
        return simulation.step, shown.astype(dtype), scale

    def _reply(self, frames: list[Frame], with_snippet: bool) -> tuple[dict[str, Any], list[bytes]]:
        session, values = self._session, self._session.wanted.parameters
        steps, lattices, scales = zip(*frames, strict=True)
        reply = {
            "steps": steps,
            "field": self._field,
            "scales": scales,
            "seed": str(self.seed),  # a large one would not survive as a JavaScript number
            "geometry": session.simulation.model.geometry,
            "shape": lattices[0].shape[-2:],
            "values": {k: None if isinstance(v, np.ndarray) else v for k, v in values.items()},
            "waiting": session.waiting,
            "unused": list(session.wanted.overridden),
            "marks": list(session.marks),
            "extinct": session.extinctions(),
            "snippet": session.snippet if with_snippet else "",
        }
        history = session.recent(CHART_STEPS + steps[-1] - steps[0]).astype("<f8")
        return reply, [array.tobytes() for array in (history, *lattices)]


def _offered(model: Model, controls: str | Iterable[str] | None) -> list[str]:
    if controls is None:
        return list(model.specs)
    if not isinstance(controls, Iterable):
        raise TypeError(f"controls={controls!r} must be a list of parameters' names")
    names = [controls] if isinstance(controls, str) else list(controls)
    for name in names:
        if not isinstance(name, str) or name not in model.specs:
            raise ValueError(unknown_name(str(name), model.specs, type(model).__name__))
    return list(dict.fromkeys(names))


def _useful_brushes(model: Model) -> list[str]:
    absent = model.site_labels.keys() - site_legend(model).keys()
    unused = model._unused_layers()  # a user's own labels may leave a layer out
    return [
        name for name, flags in model.brushes.items() if not (flags in absent or flags & unused)
    ]


def _brush_word(model: Model, brush: str) -> str:
    """The legend's word for what it paints."""
    return brush if brush == "erase" else model.site_labels.get(model.brushes[brush], brush)


def _stride(snapshot: np.ndarray) -> int:
    return math.ceil(max(snapshot.shape[-2:]) / MAX_FRAME_SIDE)


def _control(name: str, spec: Parameter, model: Model) -> dict[str, Any]:
    control = {
        "name": name,
        "symbol": spec.symbol,
        "doc": spec.doc,
        "restart": spec.restart,
        "isSwitch": spec.is_switch,
    }
    if spec.choices or spec.kind is bool:
        return control | {"choices": list(spec.choices or (False, True))}
    if spec.kind is str:
        return control | {"text": True}
    # A slider reaches the model's own value, and has ends even where the parameter has none.
    value = model.parameters[name]
    least, most = float(np.min(value)), float(np.max(value))
    low, high = spec.slider or (spec.low, spec.high)
    low = min(low, least) if math.isfinite(low) else min(0, high - 1, 2 * least)
    high = max(high, most) if math.isfinite(high) else max(0, low + 1, 2 * most)
    step = 1 if spec.kind is int else 10.0 ** math.floor(math.log10((high - low or 1) / 100))
    return control | {"low": low, "high": high, "step": step}
