"""Arithmetic for compiled rules. It gives Python's value, or stops where it cannot."""

import math
import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir as llvm

from ..core.compiling import intrinsic
from .errors import Doubt, Line, RuleError
from .world import whole


class Flags:
    """Notes that compiled code leaves for Python. Unlike an error, a `try` cannot swallow one."""

    def __init__(self) -> None:
        #: The line that is being compiled.
        self.line = Line("", "", 0)
        self._flags: list[tuple[np.ndarray, Doubt, bool]] = []

    def new(self, problem: str, is_error: bool) -> int:
        """The address that compiled code gives to `_set`, when it meets this problem."""
        flag = np.zeros(1, np.uint8)
        self._flags.append((flag, (problem, self.line), is_error))
        return flag.ctypes.data

    def found(self, are_errors: bool) -> list[Doubt]:
        return [doubt for flag, doubt, kind in self._flags if flag[0] and kind == are_errors]

    def clear(self) -> None:
        for flag, _, _ in self._flags:
            flag[0] = 0


@intrinsic
def _set(_typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        byte = llvm.IntType(8)
        builder.store(byte(1), builder.inttoptr(arguments[0], byte.as_pointer()))
        return context.get_dummy_value()

    return numba.types.none(numba.types.intp), generate


def _as_numpy(narrow: Any, flags: Flags) -> Any:
    """A function that makes of an exact result what NumPy's small class would hold, and says so."""
    mend = "Write int(…) round each value, or make the array with .astype(int)"
    problem = f"NumPy's {narrow.__name__} cannot hold this result, and wraps it round. {mend}"
    if narrow is np.bool_:
        problem = (
            "for NumPy's truth values, True + True is True. To count them, write int(…) of each"
        )
    cannot_follow = narrow is np.uint64  # numba's result has a sign, and so no room for NumPy's
    flag = flags.new(problem, is_error=cannot_follow)

    @numba.njit
    def held(exact: Any) -> Any:
        if narrow(exact) != exact:
            _set(flag)
            if cannot_follow:
                raise RuleError(problem)
        return narrow(exact)

    return held


def narrow_operator(function: Any, narrow: Any, flags: Flags) -> Callable[..., Any]:
    held = _as_numpy(narrow, flags)
    problem = f"a number here does not fit NumPy's {narrow.__name__}. Write int(…) round each value"

    def checked(a: Any, b: Any) -> Any:
        if narrow(a) != a or narrow(b) != b:  # NumPy refuses such a number of Python's
            raise RuleError(problem)
        return held(function(a, b))

    return checked


def narrow_sum(narrow: Any, flags: Flags) -> Callable[..., Any]:
    held = _as_numpy(narrow, flags)
    return lambda values: held(sum(values))


def whole_power(flags: Flags) -> Callable[..., Any]:
    mend = "Write its base with a point, as in 2.0 ** -n, or as float(base)"
    negative = f"a whole number to a negative power cannot be compiled. {mend}"
    too_large = f"this power is too large for a whole number. {mend}"
    is_negative, is_too_large = flags.new(negative, True), flags.new(too_large, True)

    def checked(base: Any, exponent: Any) -> Any:
        if exponent < 0 and base * base != 1:
            _set(is_negative)
            raise RuleError(negative)
        if abs(float(base)) ** exponent >= 2.0**63:
            _set(is_too_large)
            raise RuleError(too_large)
        return base**exponent

    return checked


@cache
def in_float32(comparison: Any) -> Callable[..., Any]:
    """Make a comparison round both its sides to float32.

    NumPy rounds the 0.3 in `MAP[site] > 0.3` as the map's own values were rounded.
    """
    return lambda a, b: comparison(np.float32(a), np.float32(b))


@cache
def to_whole(function: Any) -> Callable[..., Any]:
    def checked(a: Any) -> Any:
        if not abs(a) < 2.0**63:
            raise RuleError("this is NaN, or too large for a whole number")
        return function(a)

    return checked


def _undefined(function: Any) -> str:
    name = "this power" if function is operator.pow else f"math.{function.__name__}"
    return f"{name} has no finite value here, as with sqrt(-1), log(0) or exp(1000)"


@cache
def finite_of_one(function: Any) -> Callable[..., Any]:
    problem = _undefined(function)

    def checked(a: Any) -> Any:
        result = function(a)
        if _is_error(result, a, a):
            raise RuleError(problem)
        return result

    return checked


@cache
def finite_of_two(function: Any) -> Callable[..., Any]:
    problem = _undefined(function)

    def checked(a: Any, b: Any) -> Any:
        result = function(a, b)
        if _is_error(result, a, b):
            raise RuleError(problem)
        return result

    return checked


@numba.njit
def _is_error(result: float, a: float, b: float) -> bool:
    """Whether Python's `math` would raise an error in place of this result.

    It does for a NaN or an infinity that was not in its arguments.
    """
    if math.isnan(result):
        return not (math.isnan(a) or math.isnan(b))
    return math.isinf(result) and math.isfinite(a) and math.isfinite(b)


@numba.njit
def _place(index: int, size: int) -> int:
    if not -size <= index < size:
        raise IndexError("index is out of bounds")
    return index + size if index < 0 else index


def read_flat(flat: Any, index: int) -> Any:
    return flat[_place(whole(index), len(flat))]


def write_flat(flat: Any, index: int, value: Any) -> None:
    flat[_place(whole(index), len(flat))] = value
