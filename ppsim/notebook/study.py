"""What every notebook needs: its settled parameters, its runs, and its folder of results."""

import dataclasses
import html
import io
import json
import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import Image, display
from matplotlib.figure import Figure
from PIL import Image as Picture

from . import collection, gallery, plots
from .cells import cells_of
from .claims import Claims
from .evidence import Evidence, Runner
from .files import clear_leftovers, now, versions, write_together
from .grids import MAX_RUNS, Grid, axes_of, expand
from .judging import score
from .models.base import Model, canonical, plain
from .models.parameters import MAX_STEPS, check_number
from .settings import Parameters, Settings
from .simulation import Run, check_seed
from .sources.base import Source
from .sweeps import run_seeds, sweep
from .workers import count_workers, record_all

# These say where the work was done. They change no result, and so stay out of the provenance.
_PLACES = ("out", "store", "scheduler", "workers")


@dataclasses.dataclass
class _Record:
    """What has been done under one set of parameters. Doing it again adds nothing."""

    parameters: str
    began: int = dataclasses.field(default_factory=time.perf_counter_ns)
    captions: dict[str, str] = dataclasses.field(default_factory=dict)
    work: dict[Any, dict[str, Any]] = dataclasses.field(default_factory=dict)
    #: The number of runs at each point and length.
    runs: dict[tuple[str, str, int], int] = dataclasses.field(default_factory=dict)
    #: The parameters that have reached a model.
    in_models: set[str] = dataclasses.field(default_factory=set)

    def forget_work(self) -> None:
        self.work.clear()
        self.runs.clear()


class Study:
    """One execution of a notebook. Make it in the cell after the parameters cell.

    `namespace` is the notebook's ``globals()``. `scales` has a row for each scale, with the
    value of every parameter that was left at None. The outcome is in `parameters`.
    """

    def __init__(
        self, name: str, title: str, namespace: Mapping[str, Any], scales: pd.DataFrame
    ) -> None:
        self._cells = cells_of(namespace)
        self._settings = Settings(name, self._cells)
        values = dict(self._settings.given)
        if values["scale"] not in scales.index:
            raise ValueError(f"scale={values['scale']!r} is not one of {', '.join(scales.index)}")
        usual = scales.to_dict("index")[values["scale"]]
        values |= {key: value for key, value in usual.items() if values.get(key) is None}
        values["seed"] = check_seed(values["seed"])
        count_workers(values["workers"])
        for key, value in values.items():
            if key.endswith(("steps", "replicates", "points")):
                check_number(key, value, int, 1, MAX_STEPS if "steps" in key else MAX_RUNS)
        self.parameters = Parameters(**values)
        self._root = Path(values["out"] or f"figures/{values['scale']}").expanduser()
        self._store = values["store"] or self._root / "store"
        # `ppsim reproduce` takes the results from its scratch folder, once they are complete.
        self._staging = os.environ.get("PPSIM_STAGING")
        self.folder = Path(self._staging or self._root) / namespace.get("_results_folder", name)
        self.folder.mkdir(parents=True, exist_ok=True)
        clear_leftovers(self.folder)
        self._client = _connect(values["scheduler"]) if values["scheduler"] else None
        self._title = title
        self._record: _Record = self._carry_on(namespace)
        p = self.parameters
        self._runner = Runner(p.seed, self._store, p.workers, self._client, self._note)
        self._cells.sources = (self, self.parameters)
        plots.use_style()

    def _carry_on(self, namespace: Mapping[str, Any]) -> _Record:
        """This cell may have run before. Only if nothing has changed does earlier work count."""
        record = _Record(repr(self._reproducible))
        studies = [each for each in namespace.values() if isinstance(each, Study)]
        for earlier in studies:
            if earlier._record.parameters == record.parameters:
                figures = earlier._record.captions if earlier.folder == self.folder else {}
                return dataclasses.replace(earlier._record, captions=figures)
        if studies:
            self._cells.parameters_changed()
        return record

    @property
    def _reproducible(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self.parameters).items() if k not in _PLACES}

    def __repr__(self) -> str:
        p = self.parameters
        text = f"{self._title}, at the {p.scale} scale, from seed {p.seed}."
        more = " The paper scale decides more claims: its executed notebooks are in figures/paper."
        return text + more * (p.scale != "paper")

    def _repr_html_(self) -> str:
        return f"<p><i>{html.escape(repr(self))}</i></p>"

    def validate(self, model: Model, **values: Sequence[Any]) -> None:
        """Refuse a bad grid value now, and not hours later when its sweep comes up."""
        for name, each in values.items():
            for value in each:
                model.replace(**{name: value})

    def sweep(self, model: Model, grid: Grid, replicates: int, steps: int) -> pd.DataFrame:
        """`ppsim.sweep`, with this study's seed, workers, store and cluster."""
        self._settings.refuse_if_edited()
        p, axes = self.parameters, axes_of(model, grid)
        table = sweep(model, axes, replicates, steps, p.seed, p.workers, self._store, self._client)
        self._note("sweep", model, expand(model, axes), replicates, steps)
        self._note_use(model, overridden=set.intersection(*map(set, axes)))
        return table

    def runs(self, models: Sequence[Model], steps: int, replicates: int = 1) -> list[Run]:
        """Whole runs, model by model, with the seeds that a sweep would give them."""
        self._settings.refuse_if_edited()
        p = self.parameters
        jobs = [(model, seed) for model in models for seed in run_seeds(p.seed, model, replicates)]
        runs = record_all(jobs, steps, p.workers)
        self._note("whole runs", models[0], models, replicates, steps)
        self._note_use(models[0], overridden=set())
        return runs

    def evidence(self, source: Source[Any], model: Model, **changes: Any) -> Evidence[Any]:
        """The model's runs at this notebook's scale, shared by its figures and the source's claims.

        `changes` are to the scale.
        """
        return Evidence(model, dataclasses.replace(self._scale(source), **changes), self._runner)

    def judge(
        self,
        source: Source[Any],
        cases: Mapping[str, Evidence[Any]],
        claims: str | Sequence[str] | None = None,
    ) -> Claims:
        """The source's verdicts, a column a case. At edited values, nothing is judged."""
        self._settings.refuse_if_edited()
        edits = source.scale_edits(self._scale(source), self.parameters.scale)
        for label, case in cases.items():
            own = source.own_values(case.scale)
            if label in case.model.readings:  # a column under this name must hold these very rules
                own |= case.model.switches_under(label)
            edits += [
                f"{name}={plain(value)}"
                for name, value in case.model.parameters.items()
                if name in own and plain(value) != own[name]
            ]
        refusal = "Not judged. The claims are about the source's own values, and this run has "
        refusal += f"{', '.join(dict.fromkeys(edits))}."
        return score(source, cases, claims, refusal if edits else "")

    def _scale(self, source: Source[Any]) -> Any:
        p = self.parameters
        usual = source.scales[p.scale]
        return dataclasses.replace(usual, **{k: getattr(p, k) for k in vars(usual) if k in vars(p)})

    def _note(
        self, kind: str, model: Model, points: Sequence[Model], replicates: int, steps: int
    ) -> None:
        self._settings.refuse_if_edited()
        name, record = type(model).__name__, self._record
        base = {name: plain(value) for name, value in model.changes.items()}
        about = {"kind": kind, "model": name, "revision": model.revision, "base": base}
        size = {"points": len(points), "replicates": int(replicates), "steps": int(steps)}
        texts = [canonical(point.parameters) for point in points]
        record.work[kind, name, frozenset(texts), replicates, steps] = about | size
        for key in ((name, text, steps) for text in texts):
            record.runs[key] = max(size["replicates"], record.runs.get(key, 0))

    def _note_use(self, model: Model, overridden: set[str]) -> None:
        given = vars(self.parameters)
        self._record.in_models |= {
            name
            for name, value in model.parameters.items()
            if name in given and name not in overridden and np.array_equal(value, given[name])
        }

    def figure(self, figure: Figure, name: str, numbers: pd.DataFrame, caption: str) -> None:
        """Save a figure as PNG and PDF, with its plotted numbers, and show it."""
        self._settings.refuse_if_edited()
        files = {f"{name}.csv": numbers.to_csv(index=False, float_format="%.6g").encode()}
        for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
            figure.savefig(buffer := io.BytesIO(), format=suffix, metadata=metadata)
            files[f"{name}.{suffix}"] = buffer.getvalue()
        self._save(files)
        self._record.captions[name] = caption
        # A small copy, in 256 colours, keeps the notebook light.
        with Picture.open(io.BytesIO(files[f"{name}.png"])) as full:
            size = (round(0.6 * full.width), round(0.6 * full.height))
            small = full.convert("RGB").resize(size, Picture.Resampling.LANCZOS)
        buffer = io.BytesIO()
        small.quantize(256, Picture.Quantize.FASTOCTREE).save(buffer, "PNG", optimize=True)
        display(Image(buffer.getvalue(), alt=caption))
        _aside(f"<small>{html.escape(caption)}</small>")

    def finish(self, claims: Claims, lead: tuple[str, str] | None = None) -> Claims:
        """Save the claims and the provenance. Returns the claims, for the cell to show.

        `lead` is a figure's name and a sentence, with which the gallery introduces this notebook.
        """
        self._settings.refuse_if_edited()
        if (outdated := self._cells.outdated) or claims.made < self._record.began:
            self._record.forget_work()  # some of it was for those parameters
            raise RuntimeError(
                f"{', '.join(outdated) or 'the claims'} came from earlier parameters: run all "
                "cells below the parameters cell, or delete what none of them makes"
            )
        self._settings.refuse_unused(self.parameters, self._record.in_models)
        provenance = {
            "title": self._title,
            "finished": now(),
            "seed": self.parameters.seed,
            "parameters": self._reproducible,
            "versions": versions(),
            "is_replication": claims.is_replication,
            "notes": claims.notes,
            "runs": sum(self._record.runs.values()),
            "work": list(self._record.work.values()),
            "figures": self._record.captions,
            "lead": lead,
        }
        text = json.dumps(provenance, indent=1, ensure_ascii=False, default=repr) + "\n"
        table = claims.table.to_csv(index=False)
        self._save({"claims.csv": table.encode(), "provenance.json": text.encode()})
        if not self._staging and gallery.is_gallery(self._root):
            gallery.write_gallery(self._root, list(collection.reproductions()))
        place = html.escape((self._root / self.folder.name).as_posix())
        beside = "" if self._root.is_absolute() else ", under this notebook's working folder"
        _aside(f"The figures, their numbers and the claims are in <code>{place}</code>{beside}.")
        return claims

    def _save(self, files: Mapping[str, bytes]) -> None:
        write_together({self.folder / name: content for name, content in files.items()})


def _aside(markup: str) -> None:
    # As HTML alone, which nbval does not compare: older copies have no such output stored.
    display({"text/html": f"<p>{markup}</p>"}, raw=True)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("scheduler needs Dask: pip install distributed") from error
    return Client(address, timeout=10, set_as_default=False)
