"""Our changes to the way in which numba compiles a function of a rule.

This relies on the insides of numba. So it names each of them as it is imported, and a numba that
has moved one fails here, where `calling` explains it.
"""

import contextlib
import ctypes
import dataclasses
import re
import threading
from collections.abc import Iterator
from types import FunctionType
from typing import Any

from llvmlite import binding
from llvmlite import ir as llvm
from numba import types
from numba.core.base import BaseContext
from numba.core.callconv import RETCODE_USEREXC, CPUCallConv
from numba.core.cgutils import get_or_insert_function
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.ir import Global, Return, SetItem
from numba.core.ir_utils import get_definition, guard, remove_dead_extensions
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.unsafe.eh import end_try_block
from numba.core.untyped_passes import InlineClosureLikes

from .checked import Flags
from .errors import Doubt, Line, line_in
from .python_meaning import Meaning
from .rewriting import RewriteCalls, users_place
from .typed_world import WorldType

#: The methods that we override or call. Were one renamed, it would show late or not at all.
_RELIED_ON = (
    CPUCallConv._get_try_state, Lower._cast_var, BaseContext.compile_internal,
    Lower.pre_lower, Lower.lower_inst, Lower.lower_expr, NativeLowering.lowering_class,
    CompilerBase.compile_extra, DefaultPassBuilder.define_nopython_pipeline,
)  # fmt: skip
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
    doubts: list[Doubt] = dataclasses.field(default_factory=list)
    flags: Flags = dataclasses.field(default_factory=Flags)
    has_try: bool = False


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
    reads again.
    """

    def keep(statement: Any, lives: set[str], lives_and_aliases: set[str], *_: Any) -> Any:
        lives.add(statement.target.name)
        lives_and_aliases.add(statement.target.name)
        return statement

    remove_dead_extensions[SetItem] = keep
    try:
        yield
    finally:
        del remove_dead_extensions[SetItem]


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
        self._meaning = Meaning(self.func_ir, self.fndesc.typemap, _report.flags)

    def lower_inst(self, instruction: Any) -> None:
        blocks = self.builder.function.blocks
        first_new, current = len(blocks), self.builder.block
        line = _report.flags.line = _line_at(self.func_ir.func_id.func_name, instruction.loc)
        try:
            self._meaning.check(instruction)
            if doubt := self._meaning.doubt(instruction):
                _report.doubts.append((doubt, line))
            if replacement := self._meaning.replacement(instruction):
                self._call(*replacement, types.none)
            else:
                super().lower_inst(instruction)
        except Exception as error:
            _report.failures.append((error, line))
            raise
        if not isinstance(instruction, Return):
            for block in [current, *blocks[first_new:]]:
                if isinstance(block.terminator, llvm.Ret):
                    self._report_line(block, line)

    def lower_expr(self, kind: Any, expression: Any) -> Any:
        if replacement := self._meaning.replacement(expression):
            return self._call(*replacement, kind)
        value = super().lower_expr(kind, expression)
        if expression.op == "call":
            callee = guard(get_definition, self.func_ir, expression.func)
            if isinstance(callee, Global) and callee.value is end_try_block:
                _report.has_try = True
                self._mend_depth_of_try()
                self._stop_if_endless()
        return value

    def _call(self, function: Any, variables: Any, result: Any) -> Any:
        kinds = [types.unliteral(self._meaning.kind(each)) for each in variables]
        values = [self._cast_var(each, kind) for each, kind in zip(variables, kinds, strict=True)]
        signature = types.unliteral(result)(*kinds)
        return self.context.compile_internal(self.builder, function, signature, values)

    def _mend_depth_of_try(self) -> None:
        """Keep numba's count of open `try` blocks from falling below 0.

        From Python 3.12 on, numba ends a `try` once too often, and then ignores every error.
        """
        place = self.call_conv._get_try_state(self.builder)
        depth = self.builder.load(place)
        is_negative = self.builder.icmp_signed("<", depth, depth.type(0))
        self.builder.store(self.builder.select(is_negative, depth.type(0), depth), place)

    def _stop_if_endless(self) -> None:
        """Raise again the error that ends an endless step, since numba's `except` catches all."""
        for kind, value in zip(self.fndesc.argtypes, self.fnargs, strict=True):
            if isinstance(kind, WorldType):
                stop = lambda world: world._stop_if_endless()  # noqa: E731
                self.context.compile_internal(self.builder, stop, types.none(kind), [value])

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


class Pipeline(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(RewriteCalls, InlineClosureLikes)
        passes.passes = [
            (_Lowering if step is NativeLowering else step, about) for step, about in passes.passes
        ]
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
