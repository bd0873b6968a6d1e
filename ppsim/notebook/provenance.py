"""What a notebook has done under its first parameters and rule, for its provenance.json."""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from typing import Any

from ..claims.verdict_table import Claims
from ..core.declarations import own_classes
from ..core.fingerprint import description
from ..core.model import Model, canonical, plain
from ..rules.recipes import as_written
from ..runs.files import now, versions


@dataclasses.dataclass
class Provenance:
    """The record of a notebook's runs and figures. Work that is done again counts once."""

    #: Those that can change a result.
    parameters: dict[str, Any]
    #: The kernel's variables. It is None in a script, where no rule can be edited halfway.
    namespace: Mapping[str, Any] | None
    #: What has changed since the first Study, if anything. Nothing is saved from then on, even if
    #: the change is undone, because any variable may still hold a result of it.
    changed: str = ""
    #: Each figure's caption, and the contents of all their files.
    captions: dict[str, str] = dataclasses.field(default_factory=dict)
    files: dict[str, bytes] = dataclasses.field(default_factory=dict)
    work: dict[Any, dict[str, Any]] = dataclasses.field(default_factory=dict)
    #: The number of runs at each point and length.
    runs: dict[tuple[str, str, int], int] = dataclasses.field(default_factory=dict)
    _first_revisions: dict[type, int] = dataclasses.field(default_factory=dict)
    _first_definitions: dict[str, str] = dataclasses.field(default_factory=dict)

    def add_work(
        self, kind: str, model: Model, points: Sequence[Model], replicates: int, steps: int
    ) -> None:
        if self.namespace is not None and own_classes(type(model)):
            self._add_rule(type(model), model.revision, self.namespace)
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

    def _add_rule(self, kind: type, revision: int, namespace: Mapping[str, Any]) -> None:
        """Notice an edit to a model, whether to what it calls or to its own definition."""
        if kind in self._first_revisions:
            if self._first_revisions[kind] != revision:
                self.changed = "the rule"
            return
        self._first_revisions[kind] = revision
        for written in as_written(kind):
            name = written.__name__
            if namespace.get(name) is written:  # it may have replaced an earlier one
                definition = description(written, kind)
                if self._first_definitions.setdefault(name, definition) != definition:
                    self.changed = "the rule"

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
        return as_text(content)


def as_text(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=1, ensure_ascii=False, default=repr) + "\n"
