"""What every notebook needs: its settled parameters, its runs, and its folder of results."""

import io
import itertools
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd
from IPython.display import Image, display
from matplotlib.figure import Figure
from PIL import Image as Picture

from . import inputs, plots
from .claims import Claims
from .files import atomic_write, now, versions
from .models.base import Model, plain
from .models.parameters import MAX_STEPS, check_number, unknown_name
from .simulation import Run, check_seed
from .sweeps import MAX_RUNS, Grid, run_seeds, sweep
from .workers import count_workers, record_all

# These say where the work was done. They change no result, and so stay out of the provenance.
_PLACES = ("out", "store", "scheduler", "workers")


class Study:
    """One execution of a notebook. Make it in the cell after the parameters cell.

    `namespace` is the notebook's ``globals()``. `scales` has a row for each scale, with the
    value of every parameter that was left at None. The outcome is in `parameters`.
    """

    def __init__(
        self, name: str, title: str, namespace: Mapping[str, Any], scales: pd.DataFrame
    ) -> None:
        values = _read_parameters(name, namespace)
        if values["scale"] not in scales.index:
            raise ValueError(f"scale={values['scale']!r} is not one of {', '.join(scales.index)}")
        usual = scales.to_dict("index")[values["scale"]]
        values |= {key: value for key, value in usual.items() if values.get(key) is None}
        values["seed"] = check_seed(values["seed"])
        count_workers(values["workers"])
        for key in values:
            if key.endswith(("steps", "replicates", "points")):
                check_number(key, values[key], int, 1, MAX_STEPS if "steps" in key else MAX_RUNS)
        self.parameters = SimpleNamespace(**values)
        root = Path(values["out"] or f"figures/{values['scale']}").expanduser()
        self.folder, self._store = root / name, values["store"] or root / "store"
        self.folder.mkdir(parents=True, exist_ok=True)
        self._client = _connect(values["scheduler"]) if values["scheduler"] else None
        self._title = title
        self._captions: dict[str, str] = {}
        self._work: list[dict[str, Any]] = []
        plots.use_style()

    def validate(self, model: Model, **values: Sequence[Any]) -> None:
        """Refuse a bad grid value now, and not hours later when its sweep comes up."""
        for name, each in values.items():
            for value in each:
                model.replace(**{name: value})

    def sweep(self, model: Model, grid: Grid, replicates: int, steps: int) -> pd.DataFrame:
        """`ppsim.sweep`, with this study's seed, workers, store and cluster."""
        p = self.parameters
        table = sweep(model, grid, replicates, steps, p.seed, p.workers, self._store, self._client)
        self._note("sweep", model, len(table) // replicates, replicates, steps)
        return table

    def runs(self, models: Sequence[Model], steps: int, replicates: int = 1) -> list[Run]:
        """Whole runs, model by model, with the seeds that a sweep would give them."""
        p = self.parameters
        jobs = [(model, seed) for model in models for seed in run_seeds(p.seed, model, replicates)]
        self._note("whole runs", models[0], len(models), replicates, steps)
        return record_all(jobs, steps, p.workers)

    def _note(self, kind: str, model: Model, points: int, replicates: int, steps: int) -> None:
        base = {name: plain(value) for name, value in model.changes.items()}
        about = {"kind": kind, "model": type(model).__name__, "revision": model.revision}
        self._work.append(
            about | {"base": base, "points": points, "replicates": replicates, "steps": int(steps)}
        )

    def figure(self, figure: Figure, name: str, numbers: pd.DataFrame, caption: str) -> None:
        """Save a figure as PNG and PDF, with its plotted numbers, and show it."""
        for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
            with atomic_write(self.folder / f"{name}.{suffix}") as file:
                figure.savefig(file, format=suffix, metadata=metadata)
        self._save(f"{name}.csv", numbers.to_csv(index=False, float_format="%.6g"))
        self._captions[name] = caption
        # A small copy, in 256 colours, keeps the notebook light.
        with Picture.open(self.folder / f"{name}.png") as full:
            size = (round(0.6 * full.width), round(0.6 * full.height))
            small = full.convert("RGB").resize(size, Picture.Resampling.LANCZOS)
        buffer = io.BytesIO()
        small.quantize(256, Picture.Quantize.FASTOCTREE).save(buffer, "PNG", optimize=True)
        display(Image(buffer.getvalue(), alt=caption))

    def finish(self, claims: Claims) -> Claims:
        """Save the claims and the provenance. Returns the claims, for the cell to show."""
        self._save("claims.csv", claims.table.to_csv(index=False))
        parameters = {k: v for k, v in vars(self.parameters).items() if k not in _PLACES}
        provenance = {
            "title": self._title,
            "finished": now(),
            "seed": self.parameters.seed,
            "parameters": parameters,
            "versions": versions(),
            "work": self._work,
            "figures": self._captions,
        }
        self._save("provenance.json", json.dumps(provenance, indent=1, ensure_ascii=False) + "\n")
        return claims

    def _save(self, name: str, text: str) -> None:
        with atomic_write(self.folder / name) as file:
            file.write(text.encode())


def _read_parameters(name: str, namespace: Mapping[str, Any]) -> dict[str, Any]:
    """The declared parameters, converted. An unknown name is an error: papermill only warns."""
    cells = list(namespace.get("In", []))
    found = [number for number, cell in enumerate(cells) if inputs.declared(cell)]
    if not found:
        return _plain_parameters(namespace)
    types = inputs.declared(cells[found[-1]])
    injected = [cell for cell in cells[found[-1] + 1 :] if cell.startswith("# Parameters")]
    for given in inputs.assigned(injected[-1]) if injected else []:
        if given not in types:
            raise inputs.InputError(unknown_name(given, types, f"The {name} notebook"))
    return {key: inputs.convert(key, namespace[key], kind) for key, kind in types.items()}


def _plain_parameters(namespace: Mapping[str, Any]) -> dict[str, Any]:
    """nbval and scripts keep no history and inject nothing: take `scale` up to the imports."""
    if "scale" not in namespace:
        raise RuntimeError("run the parameters cell first")
    names = [name for name in namespace if not name.startswith("_")]
    plain_types = (type(None), int, float, str, list)
    values = ((name, namespace[name]) for name in names[names.index("scale") :])
    return dict(itertools.takewhile(lambda item: isinstance(item[1], plain_types), values))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("scheduler needs Dask: pip install distributed") from error
    return Client(address, timeout=10, set_as_default=False)
