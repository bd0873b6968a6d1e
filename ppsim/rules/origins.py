"""Which values of a compiled function may be NumPy's own numbers when it runs as Python.

numba has one type for Python's `bool` and NumPy's, and widens a `uint8` at the first sum. In Python
they behave differently, so this follows each value from the array that it came from.
"""

import collections
import operator
import weakref
from collections.abc import Mapping
from typing import Any

from numba import types
from numba.core.ir import Assign, Const, Expr, FreeVar, Global, Return, Var

from .stand_ins import widened
from .typed_world import PartOfWorld

#: These give one of Python's values, whatever they are given.
_OPERATORS = (operator.contains, operator.is_, operator.is_not, operator.not_)
_FUNCTIONS = (int, float, bool, len, range, widened)
_returned: weakref.WeakKeyDictionary[Any, set[Any]] = weakref.WeakKeyDictionary()


def callee_of(kind: Any) -> Any:
    """The function behind numba's type of it, or None."""
    if isinstance(kind, types.Dispatcher):
        return kind.dispatcher.py_func
    return kind.typing_key if isinstance(kind, types.Function) else None


def is_small(kind: Any) -> bool:
    """Whether this is a type of whole numbers, with another range than the usual one."""
    return isinstance(kind, types.Integer) and types.unliteral(kind) != types.int64


def numpy_types(function: Any, kinds: Mapping[str, Any]) -> Mapping[str, set[Any]]:
    """For each variable, the types that it may have as a value of NumPy's. Python's have none."""
    statements = [each for block in function.blocks.values() for each in block.body]
    found: dict[str, set[Any]] = collections.defaultdict(set)
    has_grown = True
    while has_grown:  # a loop carries a type back to its beginning
        has_grown = False
        for each in statements:
            if isinstance(each, Assign):
                new = _types_of(each.value, kinds[each.target.name], kinds, found)
                has_grown |= not new <= found[each.target.name]
                found[each.target.name] |= new
    returned = _returned.setdefault(function.func_id.func, set())
    returned.update(*(found[each.value.name] for each in statements if isinstance(each, Return)))
    return found


def _types_of(
    value: Any, kind: Any, kinds: Mapping[str, Any], known: Mapping[str, set[Any]]
) -> set[Any]:
    if isinstance(value, Var):
        return known[value.name]
    if isinstance(kind, types.Array | types.List | types.DictType):
        return {kind}
    if isinstance(value, Const | Global | FreeVar):
        is_pythons = type(value.value) in (bool, int, float) or value.value in (abs, min, max)
        return set() if is_pythons else {kind}
    if not isinstance(value, Expr):  # an argument, of which only `m` is surely Python's
        return set() if str(kind).startswith("m(") else {kind}

    sources = [value.value] if "getitem" in value.op else value.list_vars()
    if value.op == "call":
        called = kinds[value.func.name]
        callee = callee_of(called)
        if isinstance(called, types.Dispatcher):
            return _returned.get(callee, {kind})
        if isinstance(getattr(called, "this", None), PartOfWorld):
            return {kind} if called.typing_key[1] == "choice" else set()
        if callee in _FUNCTIONS or getattr(callee, "__module__", None) == "math":
            return set()
    elif value.op in ("binop", "unary") and value.fn in _OPERATORS:
        return set()
    sources = [each for each in sources if not isinstance(kinds[each.name], PartOfWorld)]
    given = set().union(*(known[each.name] for each in sources))
    if not given or not isinstance(kind, types.Integer):
        return {kind} if given else set()
    if given == {types.boolean} and all(kinds[each.name] == types.boolean for each in sources):
        return given  # the product of two truth values is one too
    return {each for each in given if is_small(each)} or {kind}
