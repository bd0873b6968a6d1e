"""Giving a rule its numbers in 64 bits, so that 200 + 200 in a map of bytes is 400."""

from typing import Any

import numpy as np

#: A float32 map that needs no more decimals than these was surely written with them.
_DECIMALS = 4


def is_narrow(value: Any) -> bool:
    """Whether this is an array or a number of NumPy's that 64 bits would hold better."""
    if not isinstance(value, np.ndarray | np.generic) or value.dtype.kind not in "iuf":
        return False
    if value.dtype == np.uint64:
        return int(np.max(value, initial=0)) < 2**63
    return value.dtype.itemsize < 8


def in_64_bits(value: Any) -> Any:
    """A read-only copy of a narrow array or number. Any other value is itself."""
    if not is_narrow(value):
        return value
    wide = value.astype(np.float64 if value.dtype.kind == "f" else np.int64)
    # A float32 holds 0.3 as 0.30000001, which would now be more than the 0.3 in a rule.
    if value.dtype.kind == "f":
        rounded = wide.round(_DECIMALS)
        if np.array_equal(rounded.astype(value.dtype), value, equal_nan=True):
            wide = rounded
    wide.setflags(write=False)
    return wide
