"""What a rule is made of: its own code, and the helpers and constants that it uses."""

import dis
import itertools
import random
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ...core.fingerprint import codes_in, is_installed
from .errors import Line, RuleError, at_line, uncompiled

_OTHER_LUCK = "a seed would not repeat this. Draw with world.chance, world.integer or world.random"


def is_users(module: str | None, file: str, user: Any) -> bool:
    """Whether code is no library's, or is of the same package as the function that uses it."""
    package = (module or "").partition(".")[0]
    if package == "ppsim" or file.startswith("<frozen"):
        return False
    return not is_installed(file) or package == (user.__module__ or "").partition(".")[0]


def is_helper(value: Any, user: FunctionType) -> bool:
    if isinstance(value, FunctionType):
        return is_users(value.__module__, value.__code__.co_filename, user)
    file = getattr(value, "__file__", None) if isinstance(value, ModuleType) else None
    return file is not None and is_users(value.__name__, file, user)


@lru_cache(1024)
def _names(code: CodeType) -> tuple[dict[str, int], frozenset[str]]:
    """The globals that it reads, each with a line, and all its attributes and texts."""
    lines: dict[str, int] = {}
    words: set[str] = set()
    for each in codes_in(code):
        words.update(each.co_names, (x for x in each.co_consts if isinstance(x, str)))
        for step, following in itertools.pairwise(dis.get_instructions(each)):
            if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF") and following.argval == "random":
                words.add(f"{step.argval}.random")
            if step.opname == "LOAD_GLOBAL" and step.positions:
                lines[step.argval] = step.positions.lineno or code.co_firstlineno
    return lines, frozenset(words)


@lru_cache(1024)
def _comparisons(code: CodeType) -> list[tuple[str, str, Line]]:
    """Each `m.name == "text"`, with its line."""
    found = []
    for each in codes_in(code):
        steps = list(dis.get_instructions(each))
        for name, text, test in zip(steps, steps[1:], steps[2:], strict=False):
            is_test = (name.opname, test.opname) == ("LOAD_ATTR", "COMPARE_OP")
            if is_test and text.opname == "LOAD_CONST" and isinstance(text.argval, str):
                found.append((name.argval, text.argval, _line_of(name, code)))
    return found


@lru_cache(1024)
def _imports_of_random(code: CodeType) -> list[Line]:
    """Those inside a function, which no global shows."""
    found = []
    for each in codes_in(code):
        for step in dis.get_instructions(each):
            if step.opname in ("IMPORT_NAME", "IMPORT_FROM") and "random" in step.argval.split("."):
                found.append(_line_of(step, code))
    return found


def _line_of(step: dis.Instruction, code: CodeType) -> Line:
    number = getattr(step.positions, "lineno", None) or code.co_firstlineno
    return Line(code.co_name, code.co_filename, number)


def used_by(function: FunctionType) -> dict[str, Any]:
    """The globals and the enclosing variables that a function reads, as they are now."""
    code, space = function.__code__, function.__globals__
    used = {name: space[name] for name in _names(code)[0] if name in space}
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    return used | {name: cell.cell_contents for name, cell in cells}


def members_used(module: ModuleType, function: FunctionType) -> dict[str, Any]:
    words = sorted(_names(function.__code__)[1])
    return {name: vars(module)[name] for name in words if name in vars(module)}


class Contents:
    """A rule as it is at this moment. It is quick to take, so each stretch of a run does."""

    def __init__(self, rule: Any) -> None:
        #: Every attribute and text in its code.
        self.words: set[str] = set()
        self.comparisons: list[tuple[str, str, Line]] = []
        self.is_recursive = False
        self._open: list[Any] = []
        #: Equal for two rules that would compile alike.
        self.key = self._function(uncompiled(rule))

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        if function in self._open:
            self.is_recursive = True
            return code
        if imports := _imports_of_random(code):
            raise at_line(_OTHER_LUCK, imports[0])
        self._open.append(function)
        lines, words = _names(code)
        self.words |= words
        self.comparisons += _comparisons(code)
        parts = [code, code.co_filename, self._value(function.__defaults__, function)]
        for name, value in used_by(function).items():
            if _draws_by_itself(value) or (value is np and f"{name}.random" in words):
                line = Line(code.co_name, code.co_filename, lines.get(name, code.co_firstlineno))
                raise at_line(_OTHER_LUCK, line)
            parts.append((name, self._value(value, function)))
        self._open.pop()
        return tuple(parts)

    def _value(self, value: Any, user: FunctionType) -> Any:
        value = uncompiled(value)
        if isinstance(value, FunctionType) and is_helper(value, user):
            return self._function(value)
        if isinstance(value, ModuleType) and is_helper(value, user):
            members = members_used(value, user)
            return tuple((k, self._value(v, user)) for k, v in members.items() if v is not value)
        if isinstance(value, list | tuple):
            return type(value), *(self._value(each, user) for each in value)
        if isinstance(value, np.ndarray):
            return value.dtype.str, value.shape, hash(value.tobytes())
        return repr(value) if isinstance(value, int | float | str | np.generic) else _Same(value)


class _Same:
    """Equal only for the very same object, which it keeps alive."""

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


def check_rule(rule: Any, arguments: tuple[str, ...]) -> None:
    function = uncompiled(rule)
    form = f"def step({', '.join(arguments)})"
    if not isinstance(function, FunctionType):
        raise TypeError(f"a rule must be a function, as in {form}, and not {rule!r}")
    code = function.__code__
    if (
        not code.co_argcount - len(function.__defaults__ or ())
        <= len(arguments)
        <= code.co_argcount
    ):
        raise RuleError(f"{function.__name__} must take {len(arguments)} arguments, as in {form}")
