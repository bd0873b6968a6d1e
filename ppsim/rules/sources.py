"""What a rule is made of: its own code, and the helpers and constants that it uses."""

import builtins
import inspect
import random
import sys
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from ..core.fingerprint import is_installed
from . import bytecode
from .errors import Line, RuleError, at_line, line_in, uncompiled
from .widening import is_narrow

NOT_FROM_THE_SEED = (
    "a seed would not repeat this. Draw with world.chance, world.integer or world.random"
)
_CONSTANT = (int, float, complex, str, np.generic, np.ndarray, list, tuple)


def is_users(module: str | None, file: str, user: Any) -> bool:
    """Whether code is no library's, or is of the same package as the function that uses it."""
    package = (module or "").partition(".")[0]
    if package == "ppsim" or file.startswith("<frozen"):
        return False
    return not is_installed(file) or package == (user.__module__ or "").partition(".")[0]


def is_helper(value: Any, user: FunctionType) -> bool:
    """Whether this is a function of the user's, which is compiled with the rule."""
    is_function = isinstance(value, FunctionType)
    return is_function and is_users(value.__module__, value.__code__.co_filename, user)


def may_hold_settings(value: Any) -> bool:
    """Whether this is a module that may be edited: any but Python's, NumPy's and numba's."""
    if not isinstance(value, ModuleType):
        return False
    package, file = value.__name__.partition(".")[0], getattr(value, "__file__", None)
    if file and not is_installed(file):  # a user's module may have the name of one of Python's
        return True
    return package not in sys.stdlib_module_names and package not in ("numpy", "numba")


def used_by(function: FunctionType) -> dict[str, Any]:
    """The globals and the enclosing variables that a function reads, as they are now."""
    code, space = function.__code__, function.__globals__
    used = {name: space[name] for name in bytecode.globals_read(code) if name in space}
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    return used | {name: cell.cell_contents for name, cell in cells}


def defaults_of(function: FunctionType) -> dict[str, Any]:
    """The default value of each argument that has one."""
    code, values = function.__code__, function.__defaults__ or ()
    names = code.co_varnames[code.co_argcount - len(values) : code.co_argcount]
    return dict(zip(names, values, strict=True)) | (function.__kwdefaults__ or {})


def members_used(module: ModuleType, function: FunctionType) -> dict[str, Any]:
    words = sorted(bytecode.words_of(function.__code__))
    return {name: vars(module)[name] for name in words if name in vars(module)}


def checksum(array: np.ndarray) -> int:
    return hash(array.tobytes())


class Contents:
    """A rule as it is at this moment. It is quick to take, so each stretch of a run does."""

    def __init__(self, rule: Any) -> None:
        self.rule: FunctionType = uncompiled(rule)
        #: The rule, and then its helpers.
        self.functions: list[FunctionType] = []
        #: Every attribute and text in their code.
        self.words: set[str] = set()
        #: Each value that they read, other than a helper or a module, by its name and its line.
        #: A log, to which they only write, is not among them.
        self.values: dict[tuple[str, Line], Any] = {}
        #: The helpers that their user has given to numba, each after those that it calls.
        self.dispatchers: list[Any] = []
        #: The identity of each value that has fewer than 64 bits, and of all that lead to one.
        self.narrow: set[int] = set()
        self._narrow_count = 0
        #: The constants that they read from installed modules.
        self.from_libraries: list[Any] = []
        self.is_recursive = False
        self._open: list[Any] = []
        #: Equal for two rules that would compile alike.
        self.key = self._function(self.rule)
        if self.narrow:
            self.narrow.add(id(self.rule))

    @property
    def is_incomplete(self) -> bool:
        """Whether it uses a name that is not defined yet, as one from a later cell is not."""
        for function in self.functions:
            for name in bytecode.globals_read(function.__code__):
                if name not in function.__globals__ and not hasattr(builtins, name):
                    return True
        return False

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        if function in self._open:
            self.is_recursive = True
            return code
        if imports := bytecode.imports_of_random(code):
            raise at_line(NOT_FROM_THE_SEED, imports[0])
        self._open.append(function)
        self.functions.append(function)
        self.words |= bytecode.words_of(code)
        parts: list[Any] = [code, code.co_filename]
        for name, value in defaults_of(function).items():
            parts.append((name, self._named(name, value, function, line_in(code))))
        for name, value in used_by(function).items():
            line = bytecode.globals_read(code).get(name) or line_in(code)
            uses_np_random = value is np and f"{name}.random" in bytecode.words_of(code)
            if uses_np_random or _draws_by_itself(value):
                raise at_line(NOT_FROM_THE_SEED, line)
            parts.append((name, self._named(name, value, function, line)))
        self._open.pop()
        return tuple(parts)

    def _named(self, name: str, value: Any, user: FunctionType, line: Line) -> Any:
        before = self._narrow_count
        key = self._value(name, uncompiled(value), user, line)
        if value is not uncompiled(value):
            self.dispatchers += [value] if is_helper(value.py_func, user) else []
        elif self._narrow_count > before:
            self.narrow.add(id(value))
        return key

    def _value(self, name: str, value: Any, user: FunctionType, line: Line) -> Any:
        if is_helper(value, user):
            return self._function(value)
        if may_hold_settings(value):
            return self._module(name, value, user, line)
        _, dot, word = name.rpartition(".")
        if dot + word in bytecode.names_read(user.__code__):
            self.values.setdefault((name, line), value)
            self._narrow_count += is_narrow(value)
        if isinstance(value, list | tuple):
            return type(value), *(self._named(name, each, user, line) for each in value)
        if isinstance(value, np.ndarray | np.generic):
            return type(value), value.dtype, value.shape, checksum(np.asarray(value))
        return (type(value), repr(value)) if isinstance(value, int | float | str) else _Same(value)

    def _module(self, name: str, module: ModuleType, user: FunctionType, line: Line) -> Any:
        if (module, user) in self._open:  # modules can import each other
            return _Same(module)
        self._open.append((module, user))
        members, file = members_used(module, user), getattr(module, "__file__", None)
        if file and not is_users(module.__name__, file, user):
            self.from_libraries += [x for x in members.values() if isinstance(x, _CONSTANT)]
        key = tuple((k, self._named(f"{name}.{k}", v, user, line)) for k, v in members.items())
        self._open.pop()
        return key


class _Same:
    """A key that is equal only for the very same object, which it keeps alive."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.value is self.value


def _draws_by_itself(value: Any) -> bool:
    generators = (random.Random, np.random.Generator, np.random.RandomState)
    is_module = value is random or value is np.random
    return is_module or isinstance(getattr(value, "__self__", value), generators)


def setup_of(kind: type) -> Any:
    """The set-up of a class that has a rule, or None. A parameter may have that name too."""
    setup = getattr(kind, "setup", None)
    return setup if callable(setup) else None


def check_rule(rule: Any, arguments: tuple[str, ...], name: str = "step") -> None:
    function = uncompiled(rule)
    form = f"def {name}({', '.join(arguments)})"
    if not isinstance(function, FunctionType):
        what = "a rule" if name == "step" else name
        raise TypeError(f"{what} must be a function, as in {form}, and not {rule!r}")
    try:
        inspect.signature(function, follow_wrapped=False).bind(*arguments)
    except TypeError:
        problem = f"{function.__name__} must take {len(arguments)} arguments, as in {form}"
        raise RuleError(problem) from None
