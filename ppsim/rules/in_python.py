"""Running a rule as plain Python, with the meaning that it has when it is compiled."""

import threading
import weakref
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from . import bytecode
from .copies import Arrays, PythonCopy
from .errors import RuleError, at_line
from .sources import Contents, used_by

_compiled_from: weakref.WeakKeyDictionary[Any, Any] = weakref.WeakKeyDictionary()
_compiling = threading.Lock()


class _WideCopy(PythonCopy):
    """Copies only what leads to a narrow array. All else, such as a log, stays the user's own."""

    def __init__(self, contents: Contents) -> None:
        super().__init__(Arrays())
        self._narrow = contents.narrow

    def of(self, function: FunctionType) -> Callable[..., Any]:
        if id(function) not in self._narrow:
            return function
        lines = bytecode.outer_assignments(function.__code__)
        if any(type(x) is ModuleType and id(x) in self._narrow for x in used_by(function).values()):
            steps = bytecode.steps_of(function.__code__)
            lines = lines + [step.line for step in steps if step.action == "STORE_ATTR"]
        if lines:  # the copy would assign to a copy
            problem = (
                "a function that assigns to a global must have its maps in 64 bits. Convert them "
                "outside the rule, with .astype(int) or .astype(float)"
            )
            raise at_line(problem, lines[0])
        copy = super().of(function)
        copy.__dict__ = vars(function)
        copy.__globals__.update(function.__globals__ | copy.__globals__)  # for a debugger
        return copy

    def _value(self, name: str, value: Any, user: FunctionType) -> Any:
        return super()._value(name, value, user) if id(value) in self._narrow else value


def python_rule(contents: Contents) -> Callable[..., Any]:
    """The rule, with its maps in 64 bits, and its own numba functions brought up to date."""
    with _compiling:
        for helper in contents.dispatchers:  # numba keeps a function's globals as they first were
            key = Contents(helper).key
            if _compiled_from.get(helper) != key:
                helper.recompile()
                _compiled_from[helper] = key
    return _WideCopy(contents).of(contents.rule)


class _Overflows:
    """NumPy writes here what it would warn of."""

    def write(self, message: str) -> None:
        if "in scalar" in message:
            raise RuleError(
                "this is too large for NumPy's number, which would wrap round or become infinite. "
                "Write int(…) or float(…) round each value"
            )


def stopping_at_overflow() -> np.errstate:
    return np.errstate(over="log", call=_Overflows())
