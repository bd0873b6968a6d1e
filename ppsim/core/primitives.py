"""The machine-level tricks of the kernels, each behind a name.

Kernels keep every integer signed, because numba turns a mix of signed and unsigned into floats.
These helpers treat an int64 as 64 raw bits where that is needed.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from .compiling import helper, intrinsic

WYRAND_STEP = 0xA0761D6478BD642F - 2**64
WYRAND_MASK = 0xE7037ED1A0B428DB - 2**64

CERTAIN = 2**40
DIRECTIONS_PER_DRAW = 21  # three bits each


def threshold(probability: float) -> int:
    """The integer that `luck` stays under with this probability (to 1e-12; exact at 0 and 1)."""
    return round(probability * CERTAIN)


@intrinsic
def _wide_product(_typing: Any, a: Any, b: Any) -> Any:
    """The high and low words of an unsigned 64 x 64 bit product."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word, wide = ir.IntType(64), ir.IntType(128)
        product = builder.mul(*(builder.zext(arg, wide) for arg in args))
        words = [builder.trunc(x, word) for x in (builder.lshr(product, wide(64)), product)]
        return context.make_tuple(builder, signature.return_type, words)

    return types.UniTuple(types.int64, 2)(types.int64, types.int64), generate


@intrinsic
def choose(_typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """``if_true if condition else if_false``, without a branch for the processor to mispredict."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        selected = builder.select(*args)
        selected.set_metadata("unpredictable", builder.module.add_metadata([]))
        return selected

    return types.int64(types.boolean, types.int64, types.int64), generate


@helper
def get(array: np.ndarray, index: int) -> Any:
    """``array[index]``, without the test for a negative index."""
    return np.int64(array[np.uint64(index)])


@helper
def put(array: np.ndarray, index: int, value: int) -> None:
    """``array[index] = value``, without the test for a negative index."""
    array[np.uint64(index)] = value


@helper
def draw(stream: Any) -> tuple[int, int]:
    """The next state and 64 random bits, from Wang Yi's wyrand generator."""
    stream = np.int64(np.uint64(stream) + np.uint64(WYRAND_STEP))
    high, low = _wide_product(stream, stream ^ WYRAND_MASK)
    return stream, high ^ low


@helper
def draw_many(stream: int, out: np.ndarray) -> int:
    """Fill `out` with the next draws, and return the next state.

    No processor has a vector form of the wide product, so it is put together from four halves.
    """
    state, half, low = np.uint64(stream), np.uint64(32), np.uint64(2**32 - 1)
    for i in range(out.size):
        state += np.uint64(WYRAND_STEP)
        other = state ^ np.uint64(WYRAND_MASK)
        a, b, c, d = state >> half, state & low, other >> half, other & low
        first = a * d + (b * d >> half)
        second = b * c + (first & low)
        out[i] = a * c + (first >> half) + (second >> half) ^ (second << half | b * d & low)
    return int(np.int64(state))


@helper
def below(bits: int, limit: int) -> int:
    """A uniform integer in [0, limit), from the high bits: the low ones stay free."""
    return _wide_product(bits, limit)[0]


@helper
def luck(bits: int) -> int:
    """The low 40 bits, to compare with a `threshold`."""
    return bits & (CERTAIN - 1)


@helper
def ratio(count: int, total: int) -> float:
    return count / total if total else np.nan
