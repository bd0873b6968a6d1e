"""A parameter's value, read as its user meant it: from a cell, from -p, --set or a YAML file.

Whatever text or number arrives is converted to the parameter's type, or refused with the reason.
"""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from ..core.parameters import ROUNDING_NOISE
from .refusals import InputError

ANY = "Any | None"
SCALARS = ("int", "float", "bool", "str")
_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True}
_BOOLEANS |= {"false": False, "no": False, "off": False, "0": False}


def convert(name: str, value: Any, annotation: str) -> Any:
    """Read a value as int, float, bool or str, a list of one of these, or None where allowed."""
    kind = annotation.removesuffix(" | None")
    if annotation == ANY:
        return value
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, str):
        value = value.strip()
    if value is None or (isinstance(value, str) and value.lower() in ("", "none", "null", "~")):
        if kind == annotation:
            raise InputError(f"{name} needs a value")
        return None
    if match := re.fullmatch(r"list\[(\w+)\]", kind):
        items = _split(name, value, match[1]) if isinstance(value, str) else value
        items = items if isinstance(items, list | tuple | range) else [items]
        if not items:
            raise InputError(f"{name} needs at least one value")
        return [convert(name, item, match[1]) for item in items]
    if kind not in SCALARS:
        return value
    if isinstance(value, list | tuple | Mapping):
        advice = ": use a point for decimals" if kind == "float" else ""
        raise InputError(f"{name}={value!r} must be one value{advice}")
    if kind == "str":
        return str(value)
    if kind == "bool":
        if str(value).lower() not in _BOOLEANS:
            raise InputError(f"{name}={value!r} must be true or false")
        return _BOOLEANS[str(value).lower()]
    return _number(name, str(value).replace("−", "-"), whole=kind == "int")


def _number(name: str, text: str, whole: bool) -> int | float:
    grouped = whole and re.fullmatch(r"\d{1,3}(\.\d{3})+", text)
    if grouped or re.fullmatch(r"[+-]?[\d.]+(,[\d.]+)+", text):
        advice = "use a point for decimals only, and no thousands separator"
        raise InputError(f"{name}={text} is ambiguous: {advice}")
    if not _NUMBER.fullmatch(text) or math.isinf(float(text)):
        raise InputError(f"{name}={text!r} must be a number")
    exact = Decimal(text)
    nearest = exact.to_integral_value()
    if whole and abs(exact - nearest) > min(ROUNDING_NOISE * float(abs(nearest) or 1), 1e-6):
        raise InputError(f"{name}={text} must be a whole number")
    return int(nearest) if whole else float(exact)


def _split(name: str, text: str, kind: str) -> list[str]:
    bracketed = text[0] + text[-1] in ("[]", "()")
    inner = text[1:-1] if bracketed else text
    # A comma between digits may be a decimal comma or a thousands separator.
    tight = re.search(r"\d,\d", inner) and "." not in inner
    as_decimal = kind == "float" and (not bracketed or re.search(r",\s|;", inner))
    as_thousands = not bracketed and re.fullmatch(r"\d{1,3}(,\d{3})+", inner)
    if tight and (as_decimal or as_thousands):
        advice = "write one number without a comma, or a list in brackets such as [0.5, 1]"
        raise InputError(f"{name}={text} is ambiguous: {advice}")
    return [item.strip().strip("'\"") for item in inner.split(",") if item.strip()]
