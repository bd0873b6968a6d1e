"""Which variables the code of a cell reads and sets."""

import ast
import dataclasses
import dis
from collections.abc import Iterator, Mapping
from types import CodeType


@dataclasses.dataclass
class CellCode:
    """The global names in one cell, by what it does with them."""

    #: All that it reads, in its functions too.
    reads: set[str] = dataclasses.field(default_factory=set)
    #: Those that it reads before it sets them: their values are from other cells.
    inputs: set[str] = dataclasses.field(default_factory=set)
    #: Those that it reads once it only `may_set` them, as after ``if recompute: runs = ...``.
    inputs_unless_set: set[str] = dataclasses.field(default_factory=set)
    sets: set[str] = dataclasses.field(default_factory=set)
    #: Those that it sets under an `if` or a `try`, and which may keep their earlier values.
    may_set: set[str] = dataclasses.field(default_factory=set)
    imports: set[str] = dataclasses.field(default_factory=set)
    #: For each function and class so far, in earlier cells too, what it reads when it is called.
    functions: dict[str, set[str]] = dataclasses.field(default_factory=dict)

    @classmethod
    def read(cls, text: str, functions: Mapping[str, set[str]]) -> "CellCode":
        """Go through a cell in the order in which Python will."""
        cell = cls(functions=dict(functions))
        for statement, code in _statements(text):
            cell._add(statement, code)
        return cell

    def _add(self, statement: ast.stmt, code: CodeType) -> None:
        steps = list(_steps(code))
        # A function reads nothing until it is called, which a decorator may do at once.
        waits = isinstance(statement, ast.FunctionDef) and not statement.decorator_list
        just_set: set[str] = set()
        for action, name in steps:
            if action == "set":
                just_set.add(name)
                self.functions.pop(name, None)
                continue
            self.reads.add(name)
            if action == "read" or not waits:
                earlier = self._reached_from(name) - self.sets - just_set
                self.inputs |= earlier - self.may_set
                self.inputs_unless_set |= earlier & self.may_set
        if any(isinstance(part, ast.FunctionDef | ast.Lambda) for part in ast.walk(statement)):
            later = {name for action, name in steps if action == "read in a function"}
            self.functions |= dict.fromkeys(just_set, later)
        if isinstance(statement, ast.Import | ast.ImportFrom):
            self.imports |= just_set
        if isinstance(statement, ast.If | ast.Try):
            self.may_set |= just_set
        else:
            self.sets |= just_set

    def _reached_from(self, name: str) -> set[str]:
        """A name and, if it is a function's, all that a call can read."""
        found, waiting = set(), {name}
        while waiting:
            found.add(name := waiting.pop())
            waiting |= self.functions.get(name, set()) - found
        return found


def _statements(text: str) -> Iterator[tuple[ast.stmt, CodeType]]:
    """Compile each statement of a cell, and those that a magic such as ``%%time`` is given."""
    try:
        for statement in ast.parse(text).body:
            match statement:
                case ast.Expr(
                    ast.Call(
                        ast.Attribute(attr="run_cell_magic" | "run_line_magic"),
                        [ast.Constant("time" | "prun"), *_, ast.Constant(str(inner))],
                    )
                ):
                    yield from _statements(inner)
            module = ast.Module([statement], [])
            yield statement, compile(module, "cell", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
    except (SyntaxError, ValueError):
        return  # IPython reports it


def _steps(code: CodeType, is_outermost: bool = True) -> Iterator[tuple[str, str]]:
    """Each use of a global name, in order: what is done, and the name."""
    for step in dis.get_instructions(code):
        if step.argval == "__conditional_annotations__":  # Python 3.14 keeps its own notes there
            continue
        if step.opname in ("LOAD_NAME", "LOAD_GLOBAL"):
            yield "read" if is_outermost else "read in a function", step.argval
        elif step.opname in ("STORE_NAME", "STORE_GLOBAL") and is_outermost:
            yield "set", step.argval
        elif isinstance(step.argval, CodeType):
            yield from _steps(step.argval, is_outermost=False)
