"""Arrays as parameters: one frozen copy of each, and a name by which a table can hold it."""

import hashlib
import re
import weakref
from typing import Any

import numpy as np
import pandas as pd

_NAME = re.compile(r"array-[0-9a-f]{32}")
_in_use: weakref.WeakValueDictionary[str, np.ndarray] = weakref.WeakValueDictionary()


def digest(array: np.ndarray) -> str:
    content = f"{array.dtype.str}{array.shape}".encode() + array.tobytes()
    return "array-" + hashlib.sha256(content).hexdigest()[:32]


def frozen(array: np.ndarray) -> np.ndarray:
    """Make an array read-only, and return the one copy that all equal arrays share.

    It takes the array over, so the caller must not need to change it.
    """
    array.flags.writeable = False
    return _in_use.setdefault(digest(array), array)


def is_name(value: Any) -> bool:
    return isinstance(value, NamedArray) or is_digest(value)


def is_array(value: Any) -> bool:
    """Whether a parameter's value is given as an array, in any form, or as the name of one."""
    return is_name(value) or (np.iterable(value) and not isinstance(value, str))


def is_digest(value: Any) -> bool:
    return isinstance(value, str) and bool(_NAME.fullmatch(value))


def named(name: str) -> np.ndarray | None:
    """The array of this name, if a model or a table in this process has it."""
    return name.array if isinstance(name, NamedArray) else _in_use.get(name)


class NamedArray(str):
    """An array in a table. As text it can be grouped and saved, and `array` is the array itself.

    Release 0.1 put the bare array there, so this also answers to what an array does.
    """

    array: np.ndarray

    def __new__(cls, array: np.ndarray, name_given: str | None = None) -> "NamedArray":
        name = super().__new__(cls, digest(array) if name_given is None else name_given)
        name.array = frozen(array)
        return name

    def __reduce__(self) -> Any:
        return NamedArray, (self.array, str(self))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.array, name)

    def __getitem__(self, index: Any) -> Any:
        is_textual = isinstance(index, slice)
        return super().__getitem__(index) if is_textual else self.array[index]

    def __invert__(self) -> np.ndarray:
        return ~self.array

    def __array_function__(self, function: Any, _types: Any, arguments: Any, options: Any) -> Any:
        return function(*_unwrapped(arguments), **options)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return getattr(ufunc, method)(*_unwrapped(inputs), **options)


class TableOfArrays(pd.DataFrame):
    """A DataFrame whose groups' keys keep their arrays. pandas 3 would make them plain text."""

    @property
    def _constructor(self) -> type["TableOfArrays"]:
        return TableOfArrays

    def groupby(self, by: Any = None, *arguments: Any, **options: Any) -> Any:
        table = pd.DataFrame(self)
        for name in by if isinstance(by, list) else [by]:
            if isinstance(name, str) and name in table and table[name].dtype == object:
                cells = table[name].to_numpy(copy=True)
                if pd.api.types.infer_dtype(cells, skipna=False) == "string":
                    table[name] = pd.arrays.StringArray(cells)  # it holds the very objects
        return table.groupby(by, *arguments, **options)


def _unwrapped(arguments: Any) -> list[Any]:
    """Replace each NamedArray by its array, or by its name if it stands beside a column of text."""
    as_text = any(isinstance(x, np.ndarray) and x.dtype.kind in "OU" for x in arguments)

    def unwrap(x: Any) -> Any:
        if isinstance(x, NamedArray):
            return str(x) if as_text else x.array
        return type(x)(map(unwrap, x)) if type(x) in (list, tuple) else x

    return [unwrap(x) for x in arguments]
