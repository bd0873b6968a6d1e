"""Compiles a private copy of a rule and its helpers with numba."""

import collections
import warnings
from collections.abc import Callable, Mapping
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np

from . import pipeline
from .copies import Arrays, PythonCopy
from .errors import READ_ONLY, at_line, first_line, in_words
from .mistakes import find_mistake
from .refusals import in_short, plain_text, refuse_what_numba_lacks
from .sizes import OF_THE_WORLD
from .sources import Contents
from .stand_ins import BUILTINS
from .typed_world import Word
from .world import Layer, World


class _ByAddress(np.ndarray):
    """An array that claims to be huge, so that numba refers to it by its address.

    numba builds a small array into its code, where a write to it would vanish unseen.
    """

    nbytes = 2**62
    #: If it was widened, the same numbers in their fewer bytes.
    narrow: np.ndarray


class _CompiledCopy(PythonCopy):
    def _function(self, copy: FunctionType) -> Any:
        for name, stand_in in BUILTINS.items():
            copy.__globals__.setdefault(name, stand_in)
        # numba would import the user's module, which may be waiting for this very run to end.
        copy.__module__ = copy.__globals__["__name__"] = "rule"
        return pipeline.compiled(copy)

    def _array(self, copy: np.ndarray, first: np.ndarray) -> np.ndarray:
        if np.ma.isMaskedArray(copy):  # numba refuses a mask
            return copy
        array = copy.view(_ByAddress)
        if copy.dtype != first.dtype and np.array_equal(copy, first, equal_nan=True):
            array.narrow = first.view(_ByAddress)
        return array

    def _list(self, items: list[Any]) -> Any:
        return tuple(items)


@cache
def _values_class(name: str, names: tuple[str, ...]) -> Any:
    return collections.namedtuple(name, names)


def as_record(values: Mapping[str, Any], choices: Mapping[str, tuple[str, ...]]) -> Any:
    """Pack a model's parameters into the `m` of a rule."""
    values = dict(values)
    for name in choices.keys() & values.keys():
        word = values[name] = Word(values[name])
        word.choices, word.place = choices[name], choices[name].index(word)
    is_large = any(type(each) is int and abs(each) > OF_THE_WORLD for each in values.values())
    return _values_class("large_m" if is_large else "m", tuple(values))(**values)


class CompiledRule:
    """A rule inside its loop, compiled for these kinds of arguments, with all that it points at."""

    def __init__(
        self, contents: Contents, loop: Callable[..., Any], kinds: Any, model: Any
    ) -> None:
        refuse_what_numba_lacks(contents)
        self._first_line = first_line(contents.rule)
        self.arrays = Arrays()
        #: Whether a run has changed its arrays, so that it must be compiled again.
        self.is_stale = False
        step: Any = _CompiledCopy(self.arrays).of(contents.rule)
        with (
            warnings.catch_warnings(action="ignore", category=numba.NumbaWarning),
            pipeline.compiling(step.py_func) as report,
        ):
            try:
                self.unchecked = numba.njit(nogil=True)(loop(step, True)).compile(kinds)
            except Exception as error:
                failures = report.failures or [(error, self._first_line)]
                text, lines = plain_text(failures[0][0]), [line for _, line in failures]
                names = {*model.specs, *model.counters, *dir(World), *dir(Layer), *contents.words}
                names |= {*contents.rule.__globals__, *contents.rule.__code__.co_varnames}
                mistake = find_mistake(text, lines, contents, model.specs)
                raise mistake or at_line(in_short(text, contents.words, names), lines[0]) from None
        if any(each.return_type != numba.none for each in step.nopython_signatures):
            raise at_line("a rule changes its arguments, and returns nothing", self._first_line)

    def __call__(self, *arguments: Any) -> None:
        try:
            self.unchecked(*arguments)
        except Exception as error:
            raise at_line(in_words(error), pipeline.failed_line() or self._first_line) from None
        finally:
            self.check_arrays()

    def check_arrays(self) -> None:
        if changed := self.arrays.changed():
            self.is_stale = True
            raise at_line(f"{changed[0]} was written to, and {READ_ONLY}", self._first_line)
