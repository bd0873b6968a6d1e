"""Python's own functions, where numba lacks them or has them do something else."""

import operator
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from .errors import RuleError

NEGATIVE_POWER = (
    "a whole number to a negative power cannot be compiled. Write its base with a point, as in "
    "2.0 ** -n, or as float(base)"
)


@numba.njit
def _any(values: Any) -> bool:
    for value in values:  # noqa: SIM110
        if value:
            return True
    return False


@numba.njit
def _all(values: Any) -> bool:
    return not _any([not value for value in values])


BUILTINS = {"any": _any, "all": _all}


def widened(number: Any) -> Any:
    """Widen a number to 64 bits after `int(…)` or `float(…)`.

    In numba, those leave a uint8 or a float32 as it is.
    """


@overload(widened, jit_options={"forceinline": True}, strict=False)
def _widened(number: Any) -> Any:
    wide = np.float64 if isinstance(number, numba.types.Float) else np.int64
    return lambda number: wide(number)


def check_power(base: Any, exponent: Any) -> None:
    """Stop at a negative power of an array of whole numbers, for which numba would give 0."""


@overload(check_power, jit_options={"forceinline": True}, strict=False)
def _check_power(base: Any, exponent: Any) -> Any:
    def check(base: Any, exponent: Any) -> None:
        if (np.asarray(exponent).ravel() < 0).any():
            raise RuleError(NEGATIVE_POWER)

    items = [getattr(each, "dtype", each) for each in (base, exponent)]
    is_whole = all(isinstance(each, numba.types.Integer) for each in items)
    return check if is_whole and items != [base, exponent] else lambda base, exponent: None


@numba.njit
def untied(values: Any, order: Any) -> Any:
    """Pass on the result of `argsort`, unless it had ties, whose order differs between machines."""
    for place in range(1, len(order)):
        if not values[order[place - 1]] < values[order[place]]:
            raise RuleError('argsort has ties here. To keep their order, give it kind="mergesort"')
    return order


def with_keys(values: Any, key: Any) -> Any:
    """The values, and their keys. It is written into the rule, where a lambda can be called."""
    items, keys = [], []
    for item in values:
        items.append(item)
        keys.append(key(item))
    return items, keys


def _first_that_is(is_better: Any) -> Any:
    @numba.njit
    def best_of(_values: Any, keyed: Any) -> Any:
        items, keys = keyed
        if not items:
            raise ValueError("there is no least or greatest of nothing")
        best = 0
        for place, key in enumerate(keys):
            if is_better(key, keys[best]):
                best = place
        return items[best]

    return best_of


@numba.njit
def _sorted(_values: Any, keyed: Any, reverse: bool = False) -> Any:
    """Sort values by their keys, keeping the order of equal ones, as numba's own sort may not."""
    items, keys = keyed
    ranks = [(key, -place if reverse else place) for place, key in enumerate(keys)]
    ranks.sort(reverse=reverse)
    return [items[abs(place)] for _, place in ranks]


@numba.njit
def _sort(values: Any, keyed: Any, reverse: bool = False) -> None:
    values[:] = _sorted(values, keyed, reverse)


#: `sorted(values, key=f)` is compiled as `_sorted(values, with_keys(values, f))`, and so on.
BY_KEY = {
    "min": _first_that_is(operator.lt),
    "max": _first_that_is(operator.gt),
    "sorted": _sorted,
    "sort": _sort,
}
