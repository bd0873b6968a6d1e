"""What a running notebook's cells say: which names are parameters, and which values are outdated.

IPython's history cannot tell this: nbval keeps none. But every front end has its cells compiled,
which leaves their text in `linecache`, and fires the events that report each later cell.
"""

import dataclasses
import linecache
import symtable
from collections.abc import Iterable, Mapping
from typing import Any

from IPython import get_ipython

from . import parameters_cell


@dataclasses.dataclass
class Cells:
    """The cells that have run in one namespace."""

    namespace: Mapping[str, Any]
    #: The latest parameters cell, and the names that papermill's cell after it sets.
    parameters_cell: str | None = None
    injected: list[str] = dataclasses.field(default_factory=list)
    #: The parameters' values just after those cells ran, since later ones may reuse a name.
    values: dict[str, Any] = dataclasses.field(default_factory=dict)
    #: The globals that any cell has read since the parameters cell.
    read: set[str] = dataclasses.field(default_factory=set)
    #: The objects through which cells get at the parameters.
    sources: tuple[Any, ...] = ()
    _derived: set[str] = dataclasses.field(default_factory=set)
    #: With each variable's id, since a magic can set one unseen.
    _outdated: dict[str, int] = dataclasses.field(default_factory=dict)
    _read_outdated: set[str] = dataclasses.field(default_factory=set)
    _follows_parameters: bool = False

    def parameters_changed(self) -> None:
        self._outdated |= {name: id(self.namespace.get(name)) for name in self._derived}
        self._derived, self._read_outdated = set(), set()

    @property
    def outdated(self) -> list[str]:
        """Variables that were computed from earlier parameters, and are in use again."""
        in_use = sorted(self._read_outdated & set(self.namespace))
        return [name for name in in_use if self._outdated.get(name) == id(self.namespace[name])]

    def before(self, text: str) -> None:
        reads, binds = _names(text)
        self.read |= reads
        self._read_outdated |= (reads - binds) & set(self._outdated)

    def after(self, text: str) -> None:
        reads, binds = _names(text)
        if parameters_cell.is_parameters_cell(text):
            self.parameters_cell, self.injected, self.read = text, [], reads
            self.remember_values()
        elif self._follows_parameters and parameters_cell.is_injected(text):
            self.injected = parameters_cell.assigned(text)
            self.remember_values()
        elif reads & self._derived or any(self._is_source(name) for name in reads):
            self._derived |= binds
        else:
            self._derived -= binds
        self._outdated = {k: v for k, v in self._outdated.items() if k not in binds}
        self._follows_parameters = text == self.parameters_cell

    def remember_values(self) -> None:
        names = parameters_cell.assigned(self.parameters_cell or "")
        self.values = {name: self.namespace[name] for name in names if name in self.namespace}

    def _is_source(self, name: str) -> bool:
        return any(self.namespace.get(name) is source for source in self.sources)


def _names(text: str) -> tuple[set[str], set[str]]:
    """The globals that a cell reads, in its functions too, and those that it sets."""
    try:
        top = parameters_cell.symbol_table(text)
    except (SyntaxError, ValueError):
        return set(), set()

    def reads(scope: symtable.SymbolTable) -> Iterable[str]:
        for symbol in scope.get_symbols():
            if symbol.is_referenced() and (scope is top or symbol.is_global()):
                yield symbol.get_name()
        for inner in scope.get_children():
            yield from reads(inner)

    return set(reads(top)), {s.get_name() for s in top.get_symbols() if s.is_assigned()}


_watched: Cells | None = None


def cells_of(namespace: Mapping[str, Any]) -> Cells:
    """Follow the kernel's cells, if this is its namespace. A script has none."""
    global _watched
    shell: Any = get_ipython()
    if shell is None or namespace is not shell.user_ns:
        return Cells(namespace)
    if _watched is None:
        cells = _watched = Cells(namespace)
        for entry in list(linecache.cache.values()):
            if len(entry) == 4 and entry[1] is None:  # no time of modification: not from a file
                cells.before("".join(entry[2]))
                cells.after("".join(entry[2]))

        def finished(result: Any) -> None:
            if result.info and result.success:
                cells.after(shell.transform_cell(result.info.raw_cell))

        shell.events.register(
            "pre_run_cell", lambda info: cells.before(shell.transform_cell(info.raw_cell))
        )
        shell.events.register("post_run_cell", finished)
    return _watched
