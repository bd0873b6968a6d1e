"""What a running notebook's cells say: which names are parameters, and which values are outdated.

Evidence and claims carry the parameters that made them. A table, a model or a number cannot, so
its variable does: whatever a cell sets or changes takes the origin of all that the cell has read.

IPython's history cannot tell what has run: nbval keeps none. But every front end has its cells
compiled, which leaves their text in `linecache`, and fires the events that report each later cell.
"""

import dataclasses
import linecache
import pickle
import zlib
from collections.abc import Callable, Mapping
from types import MappingProxyType, ModuleType
from typing import Any

from IPython import get_ipython
from matplotlib.cbook import CallbackRegistry

from ..claims.evidence import Runner
from ..claims.origin import NO_ORIGIN, Origin
from . import parameters_cell
from .cell_code import CellCode

# IPython fills these with the results of earlier cells. `_` and `_3` behave as any variable does.
_OUTPUT_HISTORY = ("Out", "_oh", "__", "___")


@dataclasses.dataclass
class _RunningCell:
    code: CellCode = dataclasses.field(default_factory=CellCode)
    #: Each variable's id when the cell began, and the checksums of those that it may change.
    ids: dict[str, int] = dataclasses.field(default_factory=dict)
    checksums: dict[str, int | None] = dataclasses.field(default_factory=dict)
    #: That of any Study that it makes.
    origin: Origin = NO_ORIGIN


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
    #: The latest Study and its parameters, and their origin.
    sources: tuple[Any, ...] = ()
    origin: Origin = NO_ORIGIN
    #: What to call once the running cell has ended.
    afterwards: list[Callable[[], None]] = dataclasses.field(default_factory=list)
    _origins: dict[str, Origin] = dataclasses.field(default_factory=dict)
    #: For each variable, the outdated ones that its cell read. A refusal names them too.
    _causes: dict[str, list[str]] = dataclasses.field(default_factory=dict)
    _functions: dict[str, set[str]] = dataclasses.field(default_factory=dict)
    _running: _RunningCell = dataclasses.field(default_factory=_RunningCell)
    _follows_parameters: bool = False

    def parameters_changed(self) -> None:
        """Note that the running cell has made a Study, whose `origin` is now in force."""
        self._running.origin |= self.origin
        self._origins |= dict.fromkeys(self.values, self.origin)
        for name in _OUTPUT_HISTORY:
            self._origins[name] = self._origin(name) | self.origin

    @property
    def origin_of_inputs(self) -> Origin:
        """The parameters behind all that the running cell takes from other cells."""
        return NO_ORIGIN.union(*map(self._origin, self._inputs()))

    @property
    def outdated(self) -> list[str]:
        """The running cell's inputs that came from other parameters, and then their causes."""
        found = [name for name in self._inputs() if self._origin(name) - self.origin]
        causes = [cause for name in found for cause in self._causes.get(name, ())]
        return list(dict.fromkeys(x for x in found + causes if self._origin(x) - self.origin))

    def before(self, text: str) -> None:
        code = CellCode.read(text, self._functions)
        self.read |= code.reads
        self._functions = code.functions
        self._begin(code)
        origin = self.origin_of_inputs
        # A cell can change a value in place, even one that it does not name, as `plt.plot` does.
        # To look at them all takes time, which we spend only if it has outdated inputs.
        watched = set(self._inputs())
        if self.outdated:
            watched |= {name for name in self.namespace if not name.startswith("_")} - {"In", "Out"}
        for name in watched & set(self.namespace):
            if origin - self._origin(name):
                self._running.checksums[name] = _checksum(self.namespace[name])

    def after(self, text: str, success: bool = True) -> None:
        code = self._running.code
        self._pass_on_origins(success)
        self._begin(CellCode())  # a cell under `%%capture` ends twice
        while self.afterwards:
            self.afterwards.pop()()
        if not success:
            return
        if parameters_cell.is_parameters_cell(text):
            self.parameters_cell, self.injected, self.read = text, [], code.reads
            self.remember_values()
        elif self._follows_parameters and parameters_cell.is_injected(text):
            self.injected = parameters_cell.assigned(text)
            self.remember_values()
        self._follows_parameters = text == self.parameters_cell

    def remember_values(self) -> None:
        names = parameters_cell.assigned(self.parameters_cell or "")
        self.values = {name: self.namespace[name] for name in names if name in self.namespace}

    def _begin(self, code: CellCode) -> None:
        self._running = _RunningCell(code, {k: id(v) for k, v in self.namespace.items()})

    def _inputs(self) -> list[str]:
        """The variables that the running cell takes from other cells."""
        code = self._running.code
        found = set(code.inputs)
        for name in code.inputs_unless_set:
            # Python shares plain values, so the very same one may have been set again.
            is_plain = isinstance(self.namespace.get(name), str | int | float | tuple | None)
            if not is_plain and not self._is_new(name):
                found.add(name)
        return sorted(found)

    def _pass_on_origins(self, success: bool) -> None:
        """Give the running cell's origin to each variable that it has set or changed."""
        cell = self._running
        origin, causes = cell.origin | self.origin_of_inputs, self.outdated
        for name in list(self.namespace):
            if name in cell.code.imports:
                self._origins[name] = NO_ORIGIN
            elif name in _OUTPUT_HISTORY:
                continue
            elif self._is_new(name) or (success and name in cell.code.sets):
                self._origins[name], self._causes[name] = origin, causes
            elif name in cell.checksums and self._may_have_changed(name, bool(causes)):
                self._origins[name], self._causes[name] = self._origin(name) | origin, causes
        self._origins = {k: v for k, v in self._origins.items() if k in self.namespace}

    def _may_have_changed(self, name: str, is_outdated: bool) -> bool:
        now = _checksum(self.namespace[name])
        if now is None and is_outdated and name in self._running.code.inputs:
            return True  # we cannot look inside it, and so take no risk
        return now != self._running.checksums[name]

    def _origin(self, name: str) -> Origin:
        if any(self.namespace.get(name) is source for source in self.sources):
            return self.origin
        return self._origins.get(name, NO_ORIGIN)

    def _is_new(self, name: str) -> bool:
        return id(self.namespace.get(name)) != self._running.ids.get(name)


class _Contents(pickle.Pickler):
    """Writes out what a value holds, but for the parts that change with use or hold no results."""

    def persistent_id(self, value: Any) -> int | None:
        left_out = (ModuleType, MappingProxyType, Runner, Cells, CallbackRegistry)
        return id(value) if isinstance(value, left_out) or callable(value) else None


@dataclasses.dataclass
class _RunningSum:
    """A file that keeps only the checksum of what is written, since a table may be huge."""

    checksum: int = 0

    def write(self, content: Any) -> None:
        self.checksum = zlib.crc32(pickle.PickleBuffer(content).raw(), self.checksum)


def _checksum(value: Any) -> int | None:
    if isinstance(value, type) and value.__module__ == "__main__":  # it may hold results too
        value = {name: each for name, each in vars(value).items() if not name.startswith("_")}
    try:
        _Contents(file := _RunningSum(), protocol=5).dump(value)
    except Exception:  # an open file, say: each class refuses in its own way
        return None
    return file.checksum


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
            if result and result.info:
                cells.after(shell.transform_cell(result.info.raw_cell), result.success)

        shell.events.register(
            "pre_run_cell", lambda info: cells.before(shell.transform_cell(info.raw_cell))
        )
        shell.events.register("post_run_cell", finished)
    return _watched
