"""What a notebook has done under one set of parameters, for its provenance.json."""

import dataclasses
import json
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..claims.verdict_table import Claims
from ..core.model import Model, canonical, plain
from ..runs.files import now, versions


@dataclasses.dataclass
class Provenance:
    """The record of a notebook's runs and figures. Work that is done again counts once."""

    #: Those that can change a result.
    parameters: dict[str, Any]
    began: int = dataclasses.field(default_factory=time.perf_counter_ns)
    captions: dict[str, str] = dataclasses.field(default_factory=dict)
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

    def forget_work(self) -> None:
        self.work.clear()
        self.runs.clear()

    def add_use(self, model: Model, overridden: set[str]) -> None:
        for name, value in model.parameters.items():
            is_given = name in self.parameters and np.array_equal(value, self.parameters[name])
            if is_given and name not in overridden:
                self.in_models.add(name)

    def as_json(self, title: str, claims: Claims, lead: tuple[str, str] | None) -> str:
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
            "figures": self.captions,
            "lead": lead,
        }
        return json.dumps(content, indent=1, ensure_ascii=False, default=repr) + "\n"
