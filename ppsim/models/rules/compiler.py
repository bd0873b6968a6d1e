"""Compiles a rule and its helpers with numba, and keeps track of the user's lines."""

import collections
import contextlib
import ctypes
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import cgutils, compiler, compiler_machinery, ir_utils, lowering, typed_passes
from numba.core.compiler_lock import global_compiler_lock

from .errors import Line, at_line, first_line, in_short, raised_at, uncompiled
from .sources import Contents, is_helper, members_used, used_by
from .typed_world import INLINE, Word

#: The lines at which compiled code can fail, and for each thread the one at which it has.
_lines: list[Line] = []
_failed: dict[int, Line] = {}
#: Why compiling failed, innermost function first.
_failures: list[tuple[Exception, Line]] = []
_compiled: dict[Any, Any] = {}


@ctypes.CFUNCTYPE(None, ctypes.c_int64)
def _note_failure(number: int) -> None:
    _failed.setdefault(threading.get_ident(), _lines[number])


binding.add_symbol("ppsim_note_failure", ctypes.cast(_note_failure, ctypes.c_void_p).value)


class _Lower(lowering.Lower):
    """Reports its line on each way out with an error, which costs nothing on the usual way."""

    def lower_inst(self, instruction: Any) -> None:
        blocks = self.builder.function.blocks
        first_new, current = len(blocks), self.builder.block
        place = instruction.loc
        line = Line(self.func_ir.func_id.func_name, place.filename, place.line)
        try:
            super().lower_inst(instruction)
        except Exception as error:
            _failures.append((error, line))
            raise
        if isinstance(instruction, numba.core.ir.Return):
            return
        for block in [current, *blocks[first_new:]]:
            if isinstance(block.terminator, ir.Ret):
                _lines.append(line)
                builder, word = ir.IRBuilder(block), ir.IntType(64)
                builder.position_before(block.terminator)
                kind = ir.FunctionType(ir.VoidType(), [word])
                note = cgutils.get_or_insert_function(builder.module, kind, "ppsim_note_failure")
                note.attributes.add("cold")
                builder.call(note, [word(len(_lines) - 1)])


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "ppsim_lowering"
    lowering_class = _Lower


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, about)
            for step, about in passes.passes
        ]
        passes.finalize()
        return [passes]

    def compile_extra(self, function: FunctionType) -> Any:
        try:
            result = super().compile_extra(function)
        except Exception as error:
            code, place = function.__code__, getattr(error, "loc", None)
            is_here = getattr(place, "filename", None) == code.co_filename
            number = place.line if place and is_here else code.co_firstlineno
            if found := re.search(r"Raised from .* \((\d+)\)", str(error)):
                number = int(found[1])
            _failures.append((error, Line(code.co_name, code.co_filename, number)))
            raise
        _failures.clear()  # numba tries several ways, and one has worked
        return result


@contextlib.contextmanager
def _keeping_assignments() -> Iterator[None]:
    """Beside a comprehension or an inner function, numba would drop `kin.age[site] = 0`.

    It takes `kin.age` for a new object that nothing reads again.
    """

    def keep(statement: Any, lives: set[str], lives_and_aliases: set[str], *_: Any) -> Any:
        lives.add(statement.target.name)
        lives_and_aliases.add(statement.target.name)
        return statement

    ir_utils.remove_dead_extensions[numba.core.ir.SetItem] = keep
    try:
        yield
    finally:
        del ir_utils.remove_dead_extensions[numba.core.ir.SetItem]


@numba.njit
def _any(values: Any) -> bool:
    """numba lacks Python's own, and `all`."""
    for value in values:  # noqa: SIM110
        if value:
            return True
    return False


@numba.njit
def _all(values: Any) -> bool:
    return not _any([not value for value in values])


_OPTIONS: Any = {"pipeline_class": _Pipeline, "boundscheck": True, **INLINE}


def _jit(function: FunctionType, done: dict[Any, Any]) -> Any:
    """A compiled copy, which sees compiled copies of its helpers."""

    def converted(value: Any) -> Any:
        plain = uncompiled(value)
        if isinstance(plain, FunctionType) and is_helper(plain, function):
            return _jit(plain, done)
        if isinstance(value, ModuleType) and is_helper(value, function):
            module = ModuleType(value.__name__)
            for name, member in members_used(value, function).items():
                setattr(module, name, module if member is value else converted(member))
            return module
        return tuple(map(converted, value)) if type(value) in (list, tuple) else value

    if function not in done:
        code, used = function.__code__, {k: converted(v) for k, v in used_by(function).items()}
        cells = tuple(CellType(used[name]) for name in code.co_freevars)
        space = {"any": _any, "all": _all, "__name__": "rule", **used}
        copy = FunctionType(code, space, code.co_name, function.__defaults__, cells)
        done[function] = numba.njit(**_OPTIONS)(copy)
    return done[function]


@cache
def _values_class(names: tuple[str, ...]) -> Any:
    return collections.namedtuple("m", names)


def as_record(values: Mapping[str, Any], choices: Mapping[str, tuple[str, ...]]) -> Any:
    """The `m` of a rule."""
    values = dict(values)
    for name in choices.keys() & values.keys():
        word = values[name] = Word(values[name])
        word.choices, word.place = choices[name], choices[name].index(word)
    return _values_class(tuple(values))(**values)


def run(
    rule: Any, contents: Contents, loop: Callable[[Any], Any], key: Any, known_names: set[str],
    *arguments: Any,
) -> Any:  # fmt: skip
    """Call the function that `loop` makes of the compiled rule. `key` tells loops apart."""
    rule = uncompiled(rule)
    kinds = tuple(numba.typeof(each) for each in arguments)
    key = contents.key, key, kinds
    if key not in _compiled:
        with global_compiler_lock:
            if key not in _compiled:  # another thread may have been first
                _compiled[key] = _compile(rule, contents, loop, kinds, known_names)
    _failed.pop(threading.get_ident(), None)  # of an error that the rule caught itself
    try:
        return _compiled[key](*arguments)
    except Exception as error:
        line = _failed.pop(threading.get_ident(), first_line(rule))
        raise raised_at(error, line) from None


def _compile(
    rule: FunctionType, contents: Contents, loop: Callable[[Any], Any], kinds: Any, known: set[str]
) -> Any:
    if contents.is_recursive:  # too deep a call would end the process
        problem = "a function that calls itself is not compiled. Use a loop, or compiled=False"
        raise at_line(problem, first_line(rule))
    _failures.clear()
    step = _jit(rule, {})
    try:
        with (
            warnings.catch_warnings(action="ignore", category=numba.NumbaWarning),
            _keeping_assignments(),
        ):
            compiled = numba.njit(nogil=True)(loop(step)).compile(kinds)
    except Exception as error:
        cause, line = _failures[0] if _failures else (error, first_line(rule))
        names = {*known, *contents.words, *rule.__globals__, *rule.__code__.co_varnames}
        raise at_line(in_short(cause, names), line) from None
    if any(each.return_type != numba.none for each in step.nopython_signatures):
        raise at_line("a rule changes its arguments, and returns nothing", first_line(rule))
    return compiled
