"""How large each whole number of a compiled function can get.

Checking every sum for overflow would make a rule a quarter slower, and most cannot overflow.
"""

import collections
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
from numba import types
from numba.core.ir import Assign, Const, Expr, FreeVar, Global, Var

from ..core.parameters import MAX_SIZE
from .origins import callee_of
from .stand_ins import widened
from .typed_world import PartOfWorld

#: A number of this size may be anything. It leaves room for `_size_of` to be out by a factor of 2.
ANY_SIZE = 2**61
#: No site, length or counter is larger, and nor is a parameter if its record is called `m`.
OF_THE_WORLD = 2**32
#: One call of a function cannot make more additions than this, which would take hours.
_ADDITIONS = 2**44
#: These give nothing larger than what they are given.
_TAKING_APART = ("cast", "getiter", "iternext", "pair_first", "exhaust_iter", "static_getitem")
_SHRINKING = (int, widened, abs, min, max, range, divmod, operator.floordiv, operator.neg)
#: These methods of the world give nothing larger than what they are given.
_CHOOSING = ("integer", "choice", "shuffled")


def greatest_sizes(function: Any, kinds: Mapping[str, Any], known: Mapping[str, int]) -> Any:
    """For each variable, a limit on its size, or on that of its items. Some are `known`."""
    statements = [x for block in function.blocks.values() for x in block.find_insts(Assign)]
    sizes = collections.defaultdict(int, known)
    has_grown = True
    while has_grown:  # in a loop, a size grows until it may be anything
        has_grown = False
        for each in (x for x in statements if x.target.name not in known):
            name, size = each.target.name, min(_size_of(each.value, kinds, sizes), ANY_SIZE)
            if kinds[name] == types.boolean:
                size = 1
            elif isinstance(kinds[name], types.Float):
                size = ANY_SIZE
            elif isinstance(kinds[name], types.Array) and not _is_fresh(each):
                size = ANY_SIZE  # anything may have been put into it
            has_grown |= size > sizes[name]
            sizes[name] = max(size, sizes[name])
    return sizes


def _is_fresh(statement: Any) -> bool:
    """Whether a call's result is used at once, as in `for site in layer.sites():`."""
    return statement.target.is_temp and getattr(statement.value, "op", None) == "call"


def _size_of(value: Any, kinds: Mapping[str, Any], sizes: Mapping[str, int]) -> int:
    if isinstance(value, Var):
        return sizes[value.name]
    if isinstance(value, Const | Global | FreeVar) and isinstance(value.value, int | np.integer):
        return abs(int(value.value))
    if not isinstance(value, Expr):
        return ANY_SIZE
    given, function = value.list_vars(), None
    if value.op in ("binop", "inplace_binop"):
        given = [value.lhs, value.rhs]
        function = value.fn if value.op == "binop" else value.immutable_fn
    elif value.op == "unary":
        function = value.fn
    elif value.op == "call":
        called = kinds[value.func.name]
        given, function = [*value.args, *dict(value.kws).values()], callee_of(called)
        is_worlds = isinstance(getattr(called, "this", None), PartOfWorld)
        if function is len or (is_worlds and called.typing_key[1] not in _CHOOSING):
            return OF_THE_WORLD
        function = max if is_worlds else function
    elif value.op in ("getattr", "getitem") and isinstance(kinds[value.value.name], PartOfWorld):
        is_side = value.op == "getattr" and value.attr in ("rows", "columns")
        return MAX_SIZE if is_side else OF_THE_WORLD
    elif value.op == "getattr" and str(kinds[value.value.name]).startswith("m("):
        return OF_THE_WORLD
    each = [sizes[variable.name] for variable in given] or [ANY_SIZE]
    if function in (operator.add, operator.sub):
        is_counting = min(each) * _ADDITIONS < ANY_SIZE
        return max(*each, min(each) * _ADDITIONS) if is_counting else max(each) * 2
    if function is operator.mul:
        return each[0] * each[1]
    if function is enumerate:
        return max(*each, OF_THE_WORLD)
    if function is operator.mod:
        return each[1]
    return max(each) if function in _SHRINKING or value.op in _TAKING_APART else ANY_SIZE
