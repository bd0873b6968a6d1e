"""Where numba would give another value than Python does, and what is compiled there instead.

An instruction is refused, warned of, or replaced by a function from `checked`.
"""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.core.ir import Assign, Expr, SetAttr, SetItem, StaticSetItem

from . import checked
from .errors import READ_ONLY, ours, uncompiled
from .number_classes import SharedRecord, callee_of, number_classes, result_of
from .stand_ins import BUILTINS

#: A function, and the variables that it takes.
Replacement = tuple[Callable[..., Any], list[Any]]
_CAN_OVERFLOW = (operator.add, operator.sub, operator.mul, operator.lshift, operator.pow)
_COMPARISONS = (operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt)
_TO_WHOLE = (int, round, math.floor, math.ceil, math.trunc)
_IGNORE_ORDER = (len, bool, set, sorted, min, max, sum, *map(uncompiled, BUILTINS.values()))
_SET_ORDER = (
    "compiled code goes through a set in another order than Python does. If the order matters, the "
    "results differ. Write sorted(…) round the set"
)


class Meaning:
    """One function's instructions, with numba's type of each variable, held to Python's meaning."""

    def __init__(self, function: Any, kinds: Mapping[str, Any], flags: checked.Flags) -> None:
        self._flags = flags
        self._kinds, self._classes = kinds, number_classes(function, kinds)
        self._statements = [each for block in function.blocks.values() for each in block.body]

    def check(self, statement: Any) -> None:
        """Refuse a statement that could only mislead."""
        if isinstance(statement, SetItem | StaticSetItem | SetAttr):
            kind = self.kind(statement.target)
            is_flat = isinstance(kind, types.NumpyFlatType) and not kind.array_type.mutable
            if is_flat or SharedRecord in self._classes[statement.target.name]:
                raise TypingError(ours(READ_ONLY))
        elif (inverted := _expression(statement, "unary")) and inverted.fn is operator.invert:
            is_pythons_bool = self._classes[inverted.value.name] == {bool}
            if is_pythons_bool and not self._only_masks(statement.target):
                problem = "~True is -2 and ~False is -1, and both are true: write not"
                raise TypingError(ours(problem))

    def _only_masks(self, inverted: Any) -> bool:
        """Whether `~a` is used only as in `~a & b`, where it does mean `not a`."""
        for statement in self._statements:
            if inverted in statement.list_vars() and getattr(statement, "target", None) != inverted:
                both = _expression(statement, "binop") or _expression(statement, "inplace_binop")
                if not both or both.fn not in (operator.and_, operator.iand):
                    return False
                other = both.rhs if both.lhs == inverted else both.lhs
                if not self._classes[other.name] <= {bool, np.bool_}:
                    return False
        return True

    def doubt(self, statement: Any) -> str | None:
        """The warning for a statement that may or may not change the results."""
        if loop := _expression(statement, "getiter"):
            return _SET_ORDER if isinstance(self.kind(loop.value), types.Set) else None
        if call := _expression(statement, "call"):
            called = self.kind(call.func)
            if isinstance(getattr(called, "this", None), types.Set):
                return _SET_ORDER if "pop" in str(called.typing_key) else None
            callee = callee_of(called)
            looks_itself = hasattr(callee, "as_written")  # a helper gets its own warning
            is_harmless = callee in _IGNORE_ORDER or looks_itself
            if not is_harmless and any(isinstance(self.kind(x), types.Set) for x in call.args):
                return _SET_ORDER
        return None

    def replacement(self, node: Any) -> Replacement | None:
        """What to compile in the place of an expression, or of an assignment to an item."""
        if isinstance(node, SetItem | StaticSetItem):
            if isinstance(self.kind(node.target), types.NumpyFlatType):
                return checked.write_flat, [node.target, _index_of(node), node.value]
        elif not isinstance(node, Expr):
            return None
        elif node.op in ("getitem", "static_getitem"):
            if isinstance(self.kind(node.value), types.NumpyFlatType):
                return checked.read_flat, [node.value, _index_of(node)]
        elif node.op in ("binop", "inplace_binop"):
            function = node.fn if node.op == "binop" else node.immutable_fn
            return self._of_operator(function, [node.lhs, node.rhs])
        elif node.op == "call" and node.args and not (node.kws or node.vararg):
            return self._of_call(callee_of(self.kind(node.func)), list(node.args))
        return None

    def _of_operator(self, function: Any, operands: list[Any]) -> Replacement | None:
        if not self._are_numbers(operands):
            return None
        classes = [self._classes[each.name] for each in operands]
        if function in _COMPARISONS and result_of(operator.add, *classes) == {np.float32}:
            return checked.in_float32(function), operands
        narrow = function in _CAN_OVERFLOW and _narrow(result_of(function, *classes))
        if function is operator.pow and not self._are_fractions(operands):
            power = checked.whole_power(self._flags)
            if not narrow:
                return power, operands
            function = numba.njit(power)
        elif function is operator.pow and self._are_fractions(operands[1:]):
            # A power of NumPy's numbers is NaN where it has no value, just as numba's is.
            is_pythons = set().union(*classes) <= {int, float}
            return (checked.finite_of_two(function), operands) if is_pythons else None
        if narrow:
            return checked.narrow_operator(function, narrow, self._flags), operands
        return None

    def _of_call(self, callee: Any, arguments: list[Any]) -> Replacement | None:
        if callee is sum and len(arguments) == 1:
            narrow = _narrow(result_of(operator.add, {int}, self._classes[arguments[0].name]))
            is_flat = getattr(self.kind(arguments[0]), "ndim", 1) == 1
            if narrow and is_flat:
                return checked.narrow_sum(narrow, self._flags), arguments
        if not self._are_numbers(arguments):
            return None
        if callee in (pow, np.power) and len(arguments) == 2:
            is_numpys_own = callee is np.power and self._are_fractions(arguments)
            return None if is_numpys_own else self._of_operator(operator.pow, arguments)
        if callee in _TO_WHOLE:
            is_of_fraction = len(arguments) == 1 and self._are_fractions(arguments)
            return (checked.to_whole(callee), arguments) if is_of_fraction else None
        if getattr(callee, "__module__", None) == "math" and callee not in (math.frexp, math.hypot):
            make = {1: checked.finite_of_one, 2: checked.finite_of_two}.get(len(arguments))
            return (make(callee), arguments) if make else None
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


def _expression(statement: Any, op: str) -> Any:
    """The right side of an assignment, if it is an expression of this sort."""
    is_expression = isinstance(statement, Assign) and isinstance(statement.value, Expr)
    return statement.value if is_expression and statement.value.op == op else None


def _index_of(node: Any) -> Any:
    is_static = isinstance(node, StaticSetItem) or getattr(node, "op", "") == "static_getitem"
    return node.index_var if is_static else node.index


def _narrow(classes: set[type]) -> Any:
    """The class, if it is surely a truth value or a small whole number of NumPy's."""
    only = next(iter(classes)) if len(classes) == 1 else object
    return only if issubclass(only, np.bool_ | np.integer) and only is not np.int64 else None
