"""Our changes to the way in which numba compiles a function of a rule.

This relies on the insides of numba, which is why pyproject.toml caps its version.
"""

import contextlib
import ctypes
import dataclasses
import re
import threading
from collections.abc import Iterator
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding
from llvmlite import ir as llvm
from numba import types
from numba.core.callconv import RETCODE_USEREXC
from numba.core.cgutils import get_or_insert_function
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.ir import Assign, Expr, Global, Return, SetItem
from numba.core.ir_utils import remove_dead_extensions
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.untyped_passes import InlineClosureLikes, MakeFunctionToJitFunction

from .errors import Line, line_in
from .python_meaning import Meaning
from .rewriting import RewriteCalls, users_place
from .typed_world import INLINE
from .unset import CheckUnset

_CAN_FAIL = ("getitem", "static_getitem", "binop", "inplace_binop", "call")
#: A compiled function that fails returns a positive code. Ours return this plus their line's place.
_FIRST_CODE = RETCODE_USEREXC.constant + 1
_lines: list[Line] = []
_failed = threading.local()


@dataclasses.dataclass
class Report:
    """What came up while a rule was compiled."""

    rule: FunctionType
    #: Why it failed, innermost function first.
    failures: list[tuple[Exception, Line]] = dataclasses.field(default_factory=list)


_report: Report


@contextlib.contextmanager
def compiling(rule: FunctionType) -> Iterator[Report]:
    """The block in which a rule is compiled. Other threads compile nothing meanwhile."""
    global _report
    with global_compiler_lock, _keeping_assignments():
        _report = Report(rule)
        yield _report


@contextlib.contextmanager
def _keeping_assignments() -> Iterator[None]:
    """Stop numba from dropping an assignment to an item, such as `kin.age[site] = 0`.

    Beside a comprehension or an inner function, it takes `kin.age` for a new object that nothing
    reads again. It would also drop a value that nothing uses, and with it Python's error.
    """

    def keep(statement: Any, lives: set[str], lives_and_aliases: set[str], *_: Any) -> Any:
        if isinstance(statement, SetItem) or getattr(statement.value, "op", None) in _CAN_FAIL:
            lives.add(statement.target.name)
            lives_and_aliases.add(statement.target.name)
        return statement

    remove_dead_extensions.update({SetItem: keep, Assign: keep})
    try:
        yield
    finally:
        del remove_dead_extensions[SetItem], remove_dead_extensions[Assign]


@ctypes.CFUNCTYPE(None, ctypes.c_int32)
def _note_failure(code: int) -> None:
    _failed.line = _lines[code - _FIRST_CODE] if code >= _FIRST_CODE else None


binding.add_symbol("ppsim_note_failure", ctypes.cast(_note_failure, ctypes.c_void_p).value)


def failed_line() -> Line | None:
    """The user's line at which compiled code has just failed in this thread."""
    return vars(_failed).pop("line", None)


def _line_at(function: str, place: Any) -> Line:
    place = users_place(place)
    return Line(function, place.filename, place.line)


class _Lower(Lower):
    """Turns a function's instructions into machine code that means what they mean in Python."""

    def pre_lower(self) -> None:
        super().pre_lower()
        self._meaning = Meaning(self.func_ir, self.fndesc.typemap)

    def lower_inst(self, instruction: Any) -> None:
        blocks = self.builder.function.blocks
        first_new, current = len(blocks), self.builder.block
        line = _line_at(self.func_ir.func_id.func_name, instruction.loc)
        try:
            self._meaning.refuse(instruction)
            if check := self._meaning.check_before(instruction):
                self._call(*check, types.none)
            super().lower_inst(instruction)
            if check := self._meaning.check_after(instruction):
                self._call(*check, types.none)
        except Exception as error:
            _report.failures.append((error, line))
            raise
        if not isinstance(instruction, Return):
            for block in [current, *blocks[first_new:]]:
                if isinstance(block.terminator, llvm.Ret):
                    self._report_line(block, line)

    def lower_assign(self, kind: Any, assignment: Any) -> Any:
        is_expression = isinstance(assignment.value, Expr)
        if is_expression and (
            call := self._meaning.replacement(assignment.value, assignment.target)
        ):
            return self._call(*call, kind)
        return super().lower_assign(kind, assignment)

    def _call(self, function: Any, variables: Any, result: Any) -> Any:
        kinds = [types.unliteral(self._meaning.kind(each)) for each in variables]
        values = [self._cast_var(each, kind) for each, kind in zip(variables, kinds, strict=True)]
        signature = types.unliteral(result)(*kinds)
        return self.context.compile_internal(self.builder, function, signature, values)

    def _report_line(self, block: Any, line: Line) -> None:
        """Put the line into the code with which a way out fails. The usual way costs no more."""
        _lines.append(line)
        builder, code = llvm.IRBuilder(block), block.terminator.return_value
        builder.position_before(block.terminator)
        has_no_line = builder.icmp_signed("==", code, RETCODE_USEREXC)
        code = builder.select(has_no_line, code.type(_FIRST_CODE + len(_lines) - 1), code)
        block.terminator.operands = [code]
        if self.func_ir.func_id.func is _report.rule:
            kind = llvm.FunctionType(llvm.VoidType(), [code.type])
            note = get_or_insert_function(builder.module, kind, "ppsim_note_failure")
            note.attributes.add("cold")
            builder.call(note, [code])


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "ppsim_lowering"
    lowering_class = _Lower


@register_pass(mutates_CFG=True, analysis_only=False)
class _CompileInnerFunctions(MakeFunctionToJitFunction):
    """Gives a lambda that is passed as an argument the checks that every helper has."""

    _name = "ppsim_inner_functions"

    def run_pass(self, state: Any) -> bool:
        inner = []
        for block in state.func_ir.blocks.values():
            for statement in block.find_insts(Assign):
                if getattr(statement.value, "op", None) == "make_function":
                    inner.append(statement)
        has_changed = super().run_pass(state)
        for statement in inner:
            if isinstance(statement.value, Global):
                statement.value.value = compiled(statement.value.value.py_func)
        return has_changed


def compiled(function: FunctionType) -> Any:
    """Make a function of the user's into one that is compiled in our way when it is first used."""
    options: Any = {"pipeline_class": Pipeline, "boundscheck": True, **INLINE}
    return numba.njit(**options)(function)


class Pipeline(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(RewriteCalls, InlineClosureLikes)
        passes.add_pass_after(CheckUnset, RewriteCalls)
        ours = {NativeLowering: _Lowering, MakeFunctionToJitFunction: _CompileInnerFunctions}
        passes.passes = [(ours.get(step, step), about) for step, about in passes.passes]
        passes.finalize()
        return [passes]

    def compile_extra(self, function: FunctionType) -> Any:
        try:
            result = super().compile_extra(function)
        except Exception as error:
            code, place = function.__code__, getattr(error, "loc", None)
            line = _line_at(code.co_name, place) if place else line_in(code)
            if found := re.search(r"Raised from .* \((\d+)\)", str(error)):
                line = line_in(code, int(found[1]))
            is_here = line.file == code.co_filename
            _report.failures.append((error, line if is_here else line_in(code)))
            raise
        _report.failures.clear()  # numba tries several ways, and one has worked
        return result
