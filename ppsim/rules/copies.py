"""Private copies of a rule, which share no array and no list with their user.

Compiled code holds the bare address of an array. If that were the user's own, an edit would change
the results behind our back, and dropping the array would leave the code reading freed memory.
"""

import builtins
from collections.abc import Callable
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .errors import uncompiled
from .sources import defaults_of, is_helper, may_hold_settings, members_used, used_by
from .widening import in_64_bits


class Arrays:
    """One read-only copy of each array that a rule uses. They live as long as this does."""

    def __init__(self) -> None:
        #: Each array's name, its copy, and a second copy that is not widened.
        self._copies: dict[int, tuple[str, np.ndarray, np.ndarray]] = {}

    def copy(self, name: str, array: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if id(array) not in self._copies:
            copy = in_64_bits(array.copy())
            copy.flags.writeable = False
            self._copies[id(array)] = name, copy, array.copy()
        return self._copies[id(array)][1:]

    def changed(self) -> list[str]:
        """The names of those that were written to: numba does not always heed `writeable`."""
        return [name for name, copy, first in self._copies.values() if not _is_still(copy, first)]


def _is_still(copy: np.ndarray, first: np.ndarray) -> bool:
    return copy.astype(first.dtype, copy=False).tobytes() == first.tobytes()


class PythonCopy:
    """Makes a copy of a rule that sees copies of its helpers and constants."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays = arrays
        self._made: dict[Any, Any] = {}

    def of(self, function: FunctionType) -> Callable[..., Any]:
        if function not in self._made:
            code = function.__code__
            space = {"__name__": function.__module__, "__builtins__": builtins}
            cells = {name: CellType() for name in code.co_freevars}
            copy = FunctionType(code, space, closure=tuple(cells.values()))
            self._made[function] = copy  # it may call itself
            for name, value in used_by(function).items():
                if name in cells:
                    cells[name].cell_contents = self._value(name, value, function)
                else:
                    space[name] = self._value(name, value, function)
            defaults = {k: self._value(k, v, function) for k, v in defaults_of(function).items()}
            positional = code.co_varnames[: code.co_argcount]
            copy.__defaults__ = tuple(defaults.pop(name) for name in positional if name in defaults)
            copy.__kwdefaults__ = defaults
            self._made[function] = self._function(copy)
        return self._made[function]

    def _value(self, name: str, value: Any, user: FunctionType) -> Any:
        if is_helper(uncompiled(value), user):
            return self.of(uncompiled(value))
        if may_hold_settings(value):
            if (value, user) not in self._made:
                module = self._made[value, user] = ModuleType(value.__name__)
                for word, member in members_used(value, user).items():
                    setattr(module, word, self._value(f"{name}.{word}", member, user))
            return self._made[value, user]
        if isinstance(value, np.ndarray):
            return self._array(*self._arrays.copy(name, value))
        if isinstance(value, np.generic):
            return in_64_bits(value.copy())  # a record is a view of its array
        if type(value) in (list, tuple) or hasattr(value, "_make") and isinstance(value, tuple):
            items = [self._value(name, each, user) for each in value]
            if isinstance(value, list):
                return self._list(items)
            return getattr(value, "_make", tuple)(items)  # a named tuple has `_make`
        return value

    def _function(self, copy: FunctionType) -> Any:
        return copy

    def _array(self, copy: np.ndarray, first: np.ndarray) -> np.ndarray:
        return copy

    def _list(self, items: list[Any]) -> Any:
        return items
