"""Where numba would give another value than Python does, and what is compiled there instead.

An instruction is refused, or else checked or replaced by a function from `checked`.
"""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.core.ir import Assign, Const, Expr, FreeVar, Global, SetItem, StaticSetItem, Var

from . import checked
from .errors import ours
from .origins import callee_of, is_small, numpy_types
from .sizes import ANY_SIZE, greatest_sizes

#: A function, and the variables that it takes.
Call = tuple[Callable[..., Any], list[Any]]
_TO_WHOLE = (int, round, math.floor, math.ceil, math.trunc)


class Meaning:
    """One function's instructions, with numba's type of each variable, held to Python's meaning."""

    def __init__(self, function: Any, kinds: Mapping[str, Any]) -> None:
        self._kinds, self._of_numpy = kinds, numpy_types(function, kinds)
        statements = [x for block in function.blocks.values() for x in block.find_insts(Assign)]
        #: What gives each variable its value, if it is not merely copied.
        self._made_by = {x.target.name: x.value for x in statements if not isinstance(x.value, Var)}
        known = {}
        for each in statements:
            narrow = self._narrow_map(each.value, each.target)
            if narrow is not None and narrow.dtype.kind in "iu":
                known[each.target.name] = 2 ** (8 * narrow.itemsize)
        self._sizes = greatest_sizes(function, kinds, known)

    def refuse(self, statement: Any) -> None:
        """Refuse a statement that would not do what it does in Python."""
        if isinstance(statement, Assign) and (problem := self._problem(statement)):
            raise TypingError(ours(problem))

    def _problem(self, statement: Any) -> str | None:
        value, kind = statement.value, types.unliteral(self.kind(statement.target))
        if isinstance(kind, types.Set):
            return "a compiled set has another order. Use a list, or an array of True and False"
        if getattr(kind, "dtype", kind) == types.float32:
            return "compiled code computes otherwise with float32. Write float in its place"
        if kind == types.uint64 and isinstance(value, Const | Global | FreeVar):
            return checked.TOO_LARGE
        function, operands = self._operation(value)
        if function is operator.invert and kind == types.boolean:
            is_numpys = self._is_item_of_array(operands[0])
            return None if is_numpys else "~True is -2 and ~False is -1, both true: write not"
        if function is operator.add and self._are_numpys_truths(operands):
            return "for NumPy's truth values, True + True is True. Write int(…) round each"
        # Between two single numbers, `checked.exact` sees to it that the result fits.
        is_checked = isinstance(kind, types.Integer) and len(operands) == 2
        is_operator = getattr(function, "__module__", None) == "_operator"
        if isinstance(function, np.ufunc) or (is_operator and not is_checked):
            dtype = self._smallest(operands)
            if dtype != "int64" and isinstance(getattr(kind, "dtype", kind), types.Integer):
                return f"NumPy's {dtype} may overflow here. Make its array with dtype=int"
        return None

    def _operation(self, value: Any) -> tuple[Any, list[Any]]:
        """The operator or the function that an expression applies, and its operands."""
        op = value.op if isinstance(value, Expr) else None
        if op == "unary":
            return value.fn, [value.value]
        if op in ("binop", "inplace_binop"):
            return value.fn if op == "binop" else value.immutable_fn, [value.lhs, value.rhs]
        if op == "arrayexpr":  # numba has joined several operators on whole arrays
            return value.expr[0], value.list_vars()
        if op == "call" and not (value.kws or value.vararg):
            callee = callee_of(self.kind(value.func))
            return operator.pow if callee is pow else callee, list(value.args)
        return None, []

    def _is_item_of_array(self, variable: Any) -> bool:
        source = self._made_by.get(variable.name)
        if not isinstance(source, Expr) or "getitem" not in source.op:
            return False
        return isinstance(self.kind(source.value), types.Array)

    def _narrow_map(self, value: Any, target: Any) -> Any:
        """If this reads one number of a global map, that map as it was before it was widened."""
        if not (isinstance(value, Expr) and value.op == "getitem" and self._are_numbers([target])):
            return None
        source, shape = self._made_by.get(value.value.name), None
        if isinstance(source, Expr) and source.op == "call":
            method = self._made_by.get(source.func.name)
            if isinstance(method, Expr) and method.op == "getattr" and method.attr == "ravel":
                source, shape = self._made_by.get(method.value.name), -1
        if not isinstance(source, Global | FreeVar) or not hasattr(source.value, "narrow"):
            return None
        return source.value.narrow.reshape(shape or source.value.shape)

    def _are_numpys_truths(self, operands: list[Any]) -> bool:
        """Whether all of these may be truth values, and one of them NumPy's."""
        numpys = [each for each in operands if types.boolean in self._of_numpy[each.name]]
        others = [self.kind(each) for each in operands if each not in numpys]
        return bool(numpys) and all(isinstance(each, types.Boolean) for each in others)

    def _smallest(self, variables: list[Any]) -> str:
        """The name of the smallest type of whole numbers that one of these may have in Python."""
        kinds = {getattr(x, "dtype", x) for each in variables for x in self._of_numpy[each.name]}
        small = [each for each in kinds if is_small(each)]
        return str(min(small, key=lambda each: each.maxval, default=types.int64))

    def check_before(self, statement: Any) -> Call | None:
        """The check to compile before a statement that indexes an array."""
        node = statement.value if isinstance(statement, Assign) else statement
        if isinstance(node, SetItem) or (isinstance(node, Expr) and node.op == "getitem"):
            array, index = node.target if node is statement else node.value, self.kind(node.index)
            if isinstance(index, types.Array) and index.dtype == types.boolean:
                return checked.mask_fits, [array, node.index]
        if isinstance(node, SetItem | StaticSetItem) and self._are_numbers([node.value]):
            dtype = getattr(self.kind(node.target), "dtype", None)
            if is_small(dtype) or (dtype == types.int64 and self._are_fractions([node.value])):
                return checked.fits(str(dtype)), [node.value]
        return None

    def check_after(self, statement: Any) -> Call | None:
        """The check to compile after a power, or after a function from `math`."""
        if not isinstance(statement, Assign) or not self._are_fractions([statement.target]):
            return None
        function, operands = self._operation(statement.value)
        # A power of NumPy's numbers is NaN where it has no value, just as numba's is.
        is_power = function is operator.pow and not any(self._of_numpy[x.name] for x in operands)
        is_math = getattr(function, "__module__", None) == "math" and function is not math.hypot
        if (is_power or is_math) and self._are_numbers(operands):
            return checked.finite(function), [statement.target, operands[0], operands[-1]]
        return None

    def replacement(self, expression: Any, target: Any) -> Call | None:
        """What to compile in the place of an expression, whose value goes to this variable."""
        if (narrow := self._narrow_map(expression, target)) is not None:
            return checked.item_of(narrow), [expression.index]  # more of it fits in the cache
        function, operands = self._operation(expression)
        kinds = [self.kind(each) for each in operands]
        if expression.op == "inplace_binop" and all(isinstance(x, types.Array) for x in kinds):
            source = self._made_by.get(operands[1].name)
            is_new = isinstance(source, Expr) and source.op in ("arrayexpr", "binop")
            return None if is_new else (checked.from_a_copy(expression.fn), operands)
        if function is sum and len(kinds) == 1:
            is_whole = isinstance(getattr(kinds[0], "dtype", None), types.Integer)
            return (checked.exact_sum(self._smallest(operands)), operands) if is_whole else None
        if not self._are_numbers(operands):
            return None
        if self._are_fractions(operands):
            is_to_whole = function in _TO_WHOLE and len(operands) == 1
            return (checked.to_whole(function), operands) if is_to_whole else None
        function = operator.pow if function is np.power else function
        if function in checked.ON_WHOLE_NUMBERS and len(operands) == 2:
            dtype = self._smallest(operands)
            is_safe = dtype == "int64" and self._sizes[target.name] < ANY_SIZE
            return None if is_safe else (checked.exact(function, dtype), operands)
        return None

    def kind(self, variable: Any) -> Any:
        """numba's type of a variable, for when it is not None."""
        kind = self._kinds[variable.name]
        return kind.type if isinstance(kind, types.Optional) else kind

    def _are_numbers(self, variables: list[Any]) -> bool:
        real = types.Integer | types.Float | types.Boolean
        return all(isinstance(self.kind(each), real) for each in variables)

    def _are_fractions(self, variables: list[Any]) -> bool:
        """Whether any of these variables holds a fraction."""
        return any(isinstance(self.kind(each), types.Float) for each in variables)
