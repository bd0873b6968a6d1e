"""Arithmetic for compiled rules. It gives Python's value, or stops where it cannot."""

import math
import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types

from ..core.compiling import intrinsic
from .errors import RuleError
from .stand_ins import NEGATIVE_POWER


def _with_overflow(instruction: str) -> Any:
    """Make a function that gives the result of this LLVM instruction, and whether it overflows."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)

    signature = types.Tuple([types.int64, types.boolean])(types.int64, types.int64)
    return intrinsic(lambda _typing, a, b: (signature, generate))


@numba.njit
def _power(base: int, exponent: int) -> tuple[int, bool]:
    if exponent < 0 and abs(base) != 1:
        raise RuleError(NEGATIVE_POWER)
    return base**exponent, abs(float(base)) ** exponent >= 2.0**63


@numba.njit
def _shift_right(number: int, places: int) -> tuple[int, bool]:
    if places < 0:
        raise ValueError("negative shift count")
    return number >> min(places, 63), False


@numba.njit
def _shift_left(number: int, places: int) -> tuple[int, bool]:
    result = number << min(places, 63)
    return result, _shift_right(result, places)[0] != number or (places > 63 and number != 0)


#: For each operator that 64 bits can get wrong, a function that also tells whether they have.
ON_WHOLE_NUMBERS = {
    operator.add: _with_overflow("sadd_with_overflow"),
    operator.sub: _with_overflow("ssub_with_overflow"),
    operator.mul: _with_overflow("smul_with_overflow"),
    operator.pow: _power,
    operator.lshift: _shift_left,
    operator.rshift: _shift_right,
}
_LARGEST = 2**63 - 1
TOO_LARGE = (
    "this is too large for a whole number, which ends at about 9e18. Write one of its numbers with "
    "a point, as in 2.0 ** n, or as float(…)"
)


def _limits(dtype: str) -> tuple[int, int, str]:
    """The least and the greatest number of this type, and the message for one beyond them."""
    problem = f"this does not fit NumPy's {dtype}. Make its array with dtype=int"
    limits = np.iinfo(dtype)
    return limits.min, min(limits.max, _LARGEST), TOO_LARGE if dtype == "int64" else problem


@cache
def exact(function: Any, dtype: str) -> Callable[..., Any]:
    """Make an operator on whole numbers stop where its result does not fit this type."""
    operation, (least, greatest, problem) = ON_WHOLE_NUMBERS[function], _limits(dtype)

    def checked(a: Any, b: Any) -> Any:
        result, overflows = operation(np.int64(a), np.int64(b))
        # An unsigned operand can be too large itself.
        if overflows or a > _LARGEST or b > _LARGEST or not least <= result <= greatest:
            raise RuleError(problem)
        return result

    return checked


@cache
def exact_sum(dtype: str) -> Callable[..., Any]:
    add = numba.njit(exact(operator.add, dtype))

    def checked(values: Any) -> Any:
        total = 0
        for value in values:
            total = add(total, value)
        return total

    return checked


@cache
def fits(dtype: str) -> Callable[..., Any]:
    """Make the check of a number that is put into an array of whole numbers."""
    least, greatest, problem = _limits(dtype)

    def check(number: Any) -> None:
        if number != number:
            raise RuleError("this is NaN, which an array of whole numbers cannot hold")
        if number <= least - 1.0 or number >= greatest + 1.0:
            raise RuleError(problem)

    return check


@cache
def to_whole(function: Any) -> Callable[..., Any]:
    def checked(a: Any) -> Any:
        if not abs(a) < 2.0**63:
            raise RuleError("this is NaN, or too large for a whole number")
        return function(a)

    return checked


@cache
def finite(function: Any) -> Callable[..., Any]:
    """Make the check of a result for which Python would raise an error.

    It does for a NaN or an infinity that was not in the arguments.
    """
    name = "this power" if function is operator.pow else f"math.{function.__name__}"
    problem = f"{name} has no finite value here, as with sqrt(-1), log(0) or exp(1000)"

    def check(result: float, first: float, last: float) -> None:
        if math.isnan(result) and not (math.isnan(first) or math.isnan(last)):
            raise RuleError(problem)
        if math.isinf(result) and math.isfinite(first) and math.isfinite(last):
            raise RuleError(problem)

    return check


def mask_fits(array: Any, mask: Any) -> None:
    if array.shape[: mask.ndim] != mask.shape:
        raise IndexError("the array of True and False has another shape than the one it indexes")


@cache
def from_a_copy(function: Any) -> Callable[..., Any]:
    """Make `a[1:] += a[:-1]` read the values as they were before, as NumPy does."""
    return lambda array, other: function(array, other.copy())


def item_of(array: np.ndarray) -> Callable[..., Any]:
    read = numba.njit(boundscheck=True, forceinline=True)(lambda index: array[index])
    return lambda index: read(index)
