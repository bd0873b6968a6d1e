"""Which class each number of a compiled function would have in Python.

numba has one type for Python's `bool` and NumPy's, and widens a `uint8` at the first sum. In Python
they behave differently. So this follows each value from where it is made. Where that does not tell,
as for a function's argument, the value gets both of its possible classes.
"""

import collections
import contextlib
import itertools
import operator
import warnings
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np
from numba import types
from numba.core.ir import Assign, Const, Expr, FreeVar, Global, Return, Var
from numba.np.numpy_support import as_dtype

from .stand_ins import widened
from .typed_world import CounterType, FieldType, FractionalCounterType, LayerType, WorldType

Classes = set[type]
_OF_PYTHON = {"b": bool, "i": int, "u": int, "f": float, "c": complex, "V": np.void}
_GIVE_BOOL = (operator.contains, operator.is_, operator.is_not, operator.not_)
_TAKE_APART = ("getitem", "static_getitem", "getiter", "iternext", "pair_first", "exhaust_iter")
_returned: weakref.WeakKeyDictionary[Any, Classes] = weakref.WeakKeyDictionary()


class SharedRecord:
    """The class of a record in a read-only array."""


def result_of(function: Any, *operands: Classes) -> Classes:
    """The classes that a function gives, found by trying it on ones."""
    found: Classes = set()
    for classes in itertools.product(*operands):
        with contextlib.suppress(TypeError), warnings.catch_warnings(action="ignore"):
            found.add(type(function(*(each(1) for each in classes))))
    return found


def callee_of(kind: Any) -> Any:
    """The function behind numba's type of it, or None."""
    if isinstance(kind, types.Dispatcher):
        return kind.dispatcher.py_func
    return kind.typing_key if isinstance(kind, types.Function) else None


def number_classes(function: Any, kinds: Mapping[str, Any]) -> Mapping[str, Classes]:
    """For each variable of a function's instructions, its classes or those of its items."""
    statements = [each for block in function.blocks.values() for each in block.body]
    found: dict[str, Classes] = collections.defaultdict(set)
    has_grown = True
    while has_grown:  # a loop carries a class back to its beginning
        has_grown = False
        for each in statements:
            if isinstance(each, Assign):
                new = _classes_of(each.value, kinds[each.target.name], kinds, found)
                has_grown |= not new <= found[each.target.name]
                found[each.target.name] |= new
    returned = _returned.setdefault(function.func_id.func, set())
    returned.update(*(found[each.value.name] for each in statements if isinstance(each, Return)))
    return found


def _item_of(kind: Any) -> Any:
    """The type of the numbers that a container of this type holds, or the type itself."""
    while True:
        if isinstance(kind, types.Optional):
            kind = kind.type
        elif isinstance(kind, types.Pair):
            kind = kind.first_type
        elif isinstance(kind, types.Array | types.List | types.UniTuple):
            kind = kind.dtype
        elif isinstance(kind, types.RangeType | types.IteratorType):
            kind = kind.iterator_type.yield_type
        else:
            return types.unliteral(kind)


def _classes_of(
    value: Any, kind: Any, kinds: Mapping[str, Any], known: Mapping[str, Classes]
) -> Classes:
    item = _item_of(kind)
    if isinstance(kind, types.Array) and isinstance(item, types.Record):
        return set() if kind.mutable else {SharedRecord}
    if not isinstance(item, types.Number | types.Boolean | types.Record):
        return set()
    dtype = as_dtype(item)
    numpy, python = {dtype.type}, {_OF_PYTHON[dtype.kind]}
    either = numpy | python if dtype in (np.bool_, np.int64, np.float64) else numpy
    if isinstance(kind, types.Array | types.NumpyFlatType):
        return numpy
    if isinstance(kind, types.List):  # anything may be added to it
        return either
    if isinstance(value, Var):
        return known[value.name]
    if isinstance(value, Const | Global | FreeVar):
        values = value.value if isinstance(value.value, tuple) else [value.value]
        return {type(each) for each in values if np.isscalar(each)} or either
    if not isinstance(value, Expr):
        return either

    if value.op in ("binop", "inplace_binop", "unary"):
        operands = [value.value] if value.op == "unary" else [value.lhs, value.rhs]
        if value.fn in _GIVE_BOOL:
            return python
        if all(isinstance(kinds[x.name], types.Number | types.Boolean) for x in operands):
            return result_of(value.fn, *(known[x.name] for x in operands))
    elif value.op == "cast" or value.op in _TAKE_APART:
        whole = kinds[value.value.name]
        if isinstance(whole, CounterType | FractionalCounterType | FieldType):
            return python
        if isinstance(_item_of(whole), types.Number | types.Boolean) or _item_of(whole) == item:
            return known[value.value.name]
        return numpy if isinstance(whole, types.Record) else either
    elif value.op == "getattr":
        owner = kinds[value.value.name]
        is_m = str(owner).startswith("m(")  # numba's name for the record of parameters
        if is_m or isinstance(owner, WorldType | types.Array):
            return python
        return numpy if isinstance(owner, types.Record) else either
    elif value.op == "call":
        called = kinds[value.func.name]
        owner, callee = getattr(called, "this", None), callee_of(called)
        module = getattr(callee, "__module__", None)
        if isinstance(called, types.Dispatcher):
            return _returned.get(callee, either)
        if isinstance(owner, WorldType | LayerType):
            return either if called.typing_key[1] == "choice" else python
        if callee in (int, float, bool, len, range, widened) or module == "math":
            return python
        if callee is sum and len(value.args) == 1:
            return result_of(operator.add, {int}, known[value.args[0].name])
        if callee in (abs, min, max):
            return set().union(*(known[each.name] for each in value.args))
        if isinstance(owner, types.Array | types.Number):
            return python if "item" in str(called.typing_key) else numpy
    return either
