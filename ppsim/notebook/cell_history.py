"""What the cells that have run say about a notebook's parameters."""

import dataclasses
import linecache
import re
from collections.abc import Iterable, Mapping
from typing import Any

from IPython import get_ipython
from IPython.core.inputtransformer2 import TransformerManager

from . import parameters_cell
from .provenance import Provenance


@dataclasses.dataclass
class Cells:
    """What outlasts a Study: it is kept until the kernel restarts."""

    namespace: Mapping[str, Any]
    #: The text of the parameters cell that ran last, and the names that papermill has passed.
    parameters_cell: str | None = None
    passed: list[str] = dataclasses.field(default_factory=list)
    #: The values that those cells gave. The variables will not do: any cell may reuse a name.
    values: dict[str, Any] = dataclasses.field(default_factory=dict)
    #: The names that a cell or a model has used.
    used: set[str] = dataclasses.field(default_factory=set)
    #: For each notebook's name, the record of its first parameters and rule.
    records: dict[str, Provenance] = dataclasses.field(default_factory=dict)
    #: Whether the running cell has asked for runs of a user's rule.
    has_run_own_rule: bool = False
    #: Whether no Study has been made since the parameters cell ran.
    awaits_set_up: bool = False
    _previous: str = ""
    _earlier_records: set[str] = dataclasses.field(default_factory=set)

    def before(self, text: str) -> None:
        self.used |= parameters_cell.names_read(text) - parameters_cell.loop_variables(text)
        self.has_run_own_rule = False
        self._earlier_records = set(self.records)

    def failed(self, text: str) -> None:
        if parameters_cell.looks_like_one(text):
            self.values, self.awaits_set_up = {}, True  # it has set some of them at most
        # A first set-up that has refused its parameters has not run with them.
        for name in self.records.keys() - self._earlier_records:
            if not self.records[name].work:
                del self.records[name]

    def after(self, text: str) -> None:
        """Take the values of the parameters cell, and of any cell between it and the set-up."""
        names = parameters_cell.assigned(text)
        if parameters_cell.is_parameters_cell(text):
            self.parameters_cell, self.passed, self.awaits_set_up = text, [], True
            self.values = self._values_of(text, names)
        elif self.awaits_set_up:
            if self._previous == self.parameters_cell and parameters_cell.is_injected(text):
                self.passed = names
            given = (self.values.keys() & names) - parameters_cell.loop_variables(text)
            self.values = self.values | self._values_of(text, given)
        self._previous = text

    def _values_of(self, text: str, names: Iterable[str]) -> dict[str, Any]:
        # A cell that ran before the first Study is read late, so its text is safer.
        spelt_out = parameters_cell.literals(text) if parameters_cell.only_assigns(text) else {}
        values = {**self.namespace, **spelt_out}
        return {name: values[name] for name in names if name in values}


_watched: Cells | None = None


def cells_of(namespace: Mapping[str, Any]) -> Cells:
    """Follow the kernel's cells, if this is its namespace. A script has none."""
    global _watched
    shell: Any = get_ipython()
    if shell is None or namespace is not shell.user_ns:
        return Cells(namespace)
    if _watched is None:
        cells = _watched = Cells(namespace)

        def finished(result: Any) -> None:
            if result and result.info:
                note = cells.after if result.success else cells.failed
                note(_as_python(result.info.raw_cell))

        shell.events.register("pre_run_cell", lambda info: cells.before(_as_python(info.raw_cell)))
        shell.events.register("post_run_cell", finished)
        _catch_up(cells, list(map(_as_python, shell.history_manager.input_hist_raw)))
    return _watched


def _as_python(cell: str) -> str:
    """Take off a first line such as ``%%time``, and turn other magics into calls."""
    return TransformerManager().transform_cell(re.sub(r"\A\s*%%(time|prun|capture)\b.*", "", cell))


def _catch_up(cells: Cells, history: list[str]) -> None:
    """Go through the cells that ran before we began to follow them."""
    is_in_order = any(map(parameters_cell.is_parameters_cell, history))
    if not is_in_order:  # nbval keeps no history. This has each cell, but not when it last ran.
        entries = [entry for entry in linecache.cache.values() if len(entry) == 4]
        history = ["".join(lines) for _, file_time, lines, _ in entries if file_time is None]
    for text in history:
        cells.before(text)
        cells.after(text)
    if not is_in_order and len(set(filter(parameters_cell.is_parameters_cell, history))) > 1:
        cells.values = {}  # so the Study asks for the parameters cell again
