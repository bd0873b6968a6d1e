"""Stopping a compiled rule where it uses a variable that was never set, as Python does."""

from functools import cache
from typing import Any

import numba
from numba.core.analysis import compute_use_defs
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir import Assign, Const, Inst, Var
from numba.core.ir_utils import build_definitions

from .errors import RuleError
from .rewriting import Before


@register_pass(mutates_CFG=True, analysis_only=False)
class CheckUnset(FunctionPass):
    """Gives each variable that may be unset a flag, which is tested wherever it is used."""

    _name = "ppsim_unset"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        statements = [(block, each) for block in blocks.values() for each in block.body]
        first = blocks[min(blocks)]
        unset = _with_copies(_used_before_set(blocks), [each for _, each in statements])
        flags = {name: first.scope.redefine("is_set", first.loc) for name in unset}
        first.body[:0] = [Assign(Const(False, first.loc), x, first.loc) for x in flags.values()]
        for block, statement in statements:
            before, is_set = Before(block, statement), Const(True, statement.loc)
            value = statement.value if isinstance(statement, Assign) else statement
            if isinstance(value, Var) and (value.is_temp or statement.target.is_temp):
                is_set = flags.get(value.name, is_set)
            elif isinstance(value, Var | Inst):
                used = [value] if isinstance(value, Var) else value.list_vars()
                for name in [each.name for each in used if each.name in flags]:
                    before.assigned(before.calling(_check(unset[name]), [flags[name]]))
            if isinstance(statement, Assign) and statement.target.name in flags:
                before.assigned(is_set, flags[statement.target.name])
        state.func_ir._definitions = build_definitions(blocks)
        return True


def _used_before_set(blocks: dict[int, Any]) -> set[str]:
    """The variables that some way through the function uses before it has set them."""
    uses = compute_use_defs(blocks)
    needed = {label: set(names) for label, names in uses.usemap.items()}
    has_grown = True
    while has_grown:
        has_grown = False
        for label, block in blocks.items():
            for following in block.terminator.get_targets():
                new = needed[following] - uses.defmap[label] - needed[label]
                needed[label] |= new
                has_grown |= bool(new)
    return needed[min(blocks)]


def _with_copies(names: set[str], statements: list[Any]) -> dict[str, str]:
    """Map these variables, and those that they are copied to, to the one that may be unset.

    A copy to a temporary is no use yet, since Python 3.12 saves a variable from a comprehension so.
    """
    found = {name: name.partition(".")[0] for name in sorted(names)}  # numba adds .1, .2 and so on
    copies = [x for x in statements if isinstance(x, Assign) and isinstance(x.value, Var)]
    while new := [x for x in copies if x.value.name in found and x.target.name not in found]:
        found |= {each.target.name: found[each.value.name] for each in new}
    return found


@cache
def _check(name: str) -> Any:
    problem = f"{name} is used here, and was never set. Give it a value before its if or its loop"

    def check(is_set: bool) -> None:
        if not is_set:
            raise RuleError(problem)

    return numba.njit(forceinline=True)(check)
