"""What the text of a parameters cell declares.

It gives each name a type, as in ``size: int = None``. None is allowed where it is the default:
papermill cannot read ``int | None``.
"""

import ast
import contextlib
import re
import symtable
from collections.abc import Mapping
from typing import Any

from .refusals import InputError
from .typed_values import ANY, SCALARS

#: What every notebook declares.
COMMON = {
    "scale": "str",
    "seed": "int | None",
    "out": "str | None",
    "store": "str | None",
    "workers": "int | None",
    "scheduler": "str | None",
}


def declared(cell: str, known: Mapping[str, str] = COMMON) -> dict[str, str]:
    """The names that a cell sets, with their types. Empty unless it is a parameters cell.

    A name without an annotation has its `known` type, or else that of its value.
    """
    hints, values = annotated(cell), literals(cell)
    types = {}
    for name in assigned(cell):
        kind = hints.get(name) or known.get(name) or _type_of(values.get(name))
        is_optional = values.get(name, "") is None or known.get(name, "").endswith(" | None")
        types[name] = kind.removesuffix(" | None") + " | None" if is_optional else kind
    return types if "scale" in types else {}


class _AsGenerators(ast.NodeTransformer):
    def visit_ListComp(self, node: ast.ListComp | ast.SetComp) -> ast.AST:
        return self.generic_visit(ast.GeneratorExp(node.elt, node.generators))

    def visit_DictComp(self, node: ast.DictComp) -> ast.AST:
        return self.generic_visit(
            ast.GeneratorExp(ast.Tuple([node.key, node.value]), node.generators)
        )

    visit_SetComp = visit_ListComp


def _symbol_table(cell: str) -> symtable.SymbolTable:
    """Find the names that a cell reads and sets. A cell that Python refuses has none.

    From Python 3.12, a comprehension's variables pass for the cell's. A generator's do not.
    """
    try:
        text = ast.unparse(_AsGenerators().visit(ast.parse(cell)))
        return symtable.symtable(text, "cell", "exec")
    except (SyntaxError, ValueError):
        return symtable.symtable("", "cell", "exec")


def assigned(cell: str) -> list[str]:
    """The names to which a cell gives a value, outside its functions. Private ones are left out."""
    symbols = _symbol_table(cell).get_symbols()
    names = (s.get_name() for s in symbols if s.is_assigned() and not s.is_namespace())
    return [name for name in names if not name.startswith("_")]


def names_read(cell: str) -> set[str]:
    """The global names that a cell reads, in its functions too."""
    if "get_ipython()" in cell:  # a magic such as %time holds its code as text
        return set(re.findall(r"\w+", cell.replace(r"\n", " ")))
    names, tables = set(), [_symbol_table(cell)]
    for table in tables:
        tables.extend(table.get_children())
        names |= {s.get_name() for s in table.get_symbols() if s.is_referenced() and s.is_global()}
    return names


def loop_variables(cell: str) -> set[str]:
    nodes = [node for line in _parse(cell) for node in ast.walk(line)]
    targets = [ast.unparse(node.target) for node in nodes if isinstance(node, ast.For)]
    return set(re.findall(r"\w+", " ".join(targets)))


def annotated(cell: str) -> dict[str, str]:
    lines = [line for line in _parse(cell) if isinstance(line, ast.AnnAssign)]
    return {ast.unparse(line.target): ast.unparse(line.annotation) for line in lines}


def literals(cell: str) -> dict[str, Any]:
    """The values that a cell spells out."""
    values: dict[str, Any] = {}
    for line in _parse(cell):
        if isinstance(line, ast.Assign | ast.AnnAssign) and line.value:
            for target in line.targets if isinstance(line, ast.Assign) else [line.target]:
                for name in re.findall(r"\w+", ast.unparse(target)):  # as in `a, b = 1, 2`
                    values.pop(name, None)
                with contextlib.suppress(ValueError, TypeError):
                    values[ast.unparse(target)] = ast.literal_eval(line.value)
    return values


def is_parameters_cell(cell: str) -> bool:
    names = set(assigned(cell))
    return "scale" in names and len(names & set(COMMON)) > 3 and not is_injected(cell)


def looks_like_one(cell: str) -> bool:
    """Whether it was meant as a parameters cell, even if Python cannot read it."""
    return len(set(re.findall(r"^(\w+) *[:=]", cell, re.M)) & set(COMMON)) > 3


def only_assigns(cell: str) -> bool:
    return all(isinstance(line, ast.Assign | ast.AnnAssign) for line in _parse(cell))


def is_injected(cell: str) -> bool:
    """Whether it has the form of papermill's cell: this very heading, and plain assignments."""
    return cell.startswith("# Parameters\n") and only_assigns(cell) and not annotated(cell)


def refuse_idle_lines(cell: str) -> None:
    """Refuse lines that Python accepts but that set nothing, such as ``growth: 1.3``."""
    for line in _parse(cell):
        compares = isinstance(line, ast.Expr) and isinstance(line.value, ast.Compare)
        if compares or (isinstance(line, ast.AnnAssign) and not line.value):
            raise InputError(f"the line `{ast.unparse(line)}` sets nothing: write name = value")


def _type_of(value: Any) -> str:
    if isinstance(value, list):
        kinds = {type(item).__name__ for item in value}
        return f"list[{kinds.pop()}]" if len(kinds) == 1 and kinds <= set(SCALARS) else ANY
    return type(value).__name__ if type(value).__name__ in SCALARS else ANY


def _parse(cell: str) -> list[ast.stmt]:
    try:
        return ast.parse(cell).body
    except SyntaxError:
        return []
