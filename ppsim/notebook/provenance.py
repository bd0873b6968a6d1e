"""What a notebook has done under one set of parameters, for its provenance.json."""

import contextlib
import dataclasses
import json
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..claims.verdict_table import Claims
from ..core.model import Model, canonical, plain
from ..runs.files import now, versions, write_together
from . import collection, gallery


@dataclasses.dataclass
class Provenance:
    """The record of a notebook's runs and figures. Work that is done again counts once."""

    #: Those that can change a result.
    parameters: dict[str, Any]
    #: For each folder and figure, its caption and the checksums of its files.
    figures: dict[tuple[Path, str], tuple[str, list[int]]] = dataclasses.field(default_factory=dict)
    work: dict[Any, dict[str, Any]] = dataclasses.field(default_factory=dict)
    #: The number of runs at each point and length.
    runs: dict[tuple[str, str, int], int] = dataclasses.field(default_factory=dict)
    #: The parameters that have reached a model.
    in_models: set[str] = dataclasses.field(default_factory=set)

    def add_work(
        self, kind: str, model: Model, points: Sequence[Model], replicates: int, steps: int
    ) -> None:
        name, settings = type(model).__name__, [canonical(point.parameters) for point in points]
        self.work[kind, name, frozenset(settings), replicates, steps] = {
            "kind": kind,
            "model": name,
            "revision": model.revision,
            "base": {key: plain(value) for key, value in model.changes.items()},
            "points": len(points),
            "replicates": int(replicates),
            "steps": int(steps),
        }
        for setting in settings:
            earlier = self.runs.get((name, setting, steps), 0)
            self.runs[name, setting, steps] = max(int(replicates), earlier)

    def add_use(self, model: Model, overridden: set[str]) -> None:
        for name, value in model.parameters.items():
            is_given = name in self.parameters and np.array_equal(value, self.parameters[name])
            if is_given and name not in overridden:
                self.in_models.add(name)

    def make_way_for_figure(self, folder: Path, name: str) -> None:
        """Take a figure off a saved record of other parameters, before its files are replaced.

        This notebook may never finish, and that record would then vouch for our numbers.
        """
        path, saved = folder / "provenance.json", {}
        with contextlib.suppress(FileNotFoundError, ValueError):
            saved = json.loads(path.read_bytes())
        is_listed = name in saved.get("figures", ())
        if is_listed and saved["parameters"] != json.loads(_as_text(self.parameters)):
            del saved["figures"][name]
            write_together({path: _as_text(saved).encode()})
            if gallery.is_gallery(folder.parent):
                gallery.write_gallery(folder.parent, list(collection.reproductions()))

    def add_figure(self, folder: Path, name: str, caption: str) -> None:
        self.figures[folder.resolve(), name] = caption, _checksums(folder, name)

    def _captions(self, folder: Path) -> dict[str, str]:
        """The figures that are in a folder. It refuses if another run has overwritten one."""
        captions, overwritten = {}, []
        for (place, name), (caption, checksums) in self.figures.items():
            if place == folder.resolve() and (found := _checksums(folder, name)):
                captions[name] = caption
                if found != checksums:
                    overwritten.append(name)
        if overwritten:
            raise RuntimeError(
                f"the files of {', '.join(overwritten)} have changed since these parameters drew "
                "them: run the cells that draw them again, or delete those files"
            )
        return captions

    def as_json(
        self, folder: Path, title: str, claims: Claims, lead: tuple[str, str] | None
    ) -> str:
        content = {
            "title": title,
            "finished": now(),
            "seed": self.parameters["seed"],
            "parameters": self.parameters,
            "versions": versions(),
            "is_replication": claims.is_replication,
            "notes": claims.notes,
            "reading_titles": dict(claims.titles),
            "published_verdicts": list(claims.published),
            "runs": sum(self.runs.values()),
            "work": list(self.work.values()),
            "figures": self._captions(folder),
            "lead": lead,
        }
        return _as_text(content)


def _as_text(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=1, ensure_ascii=False, default=repr) + "\n"


def _checksums(folder: Path, figure: str) -> list[int]:
    paths = [folder / f"{figure}.{kind}" for kind in ("png", "pdf", "csv")]
    return [zlib.crc32(path.read_bytes()) for path in paths if path.exists()]
