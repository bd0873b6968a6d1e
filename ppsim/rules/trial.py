"""A short run of a newly compiled rule beside its Python, to see that both do the same.

It runs on copies of the rule and of a piece of the lattice, in a thread that is ended on time.
"""

import contextlib
import ctypes
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from .errors import OutOfDraws

SECONDS = 0.7
STEPS = 20
#: The trial's piece of the lattice has at most this many rows and columns. A rule that cannot run
#: on a piece, as when it names a distant site, gets a second try with the larger side.
SIDES = (24, 512)
#: Two ways of adding up fractions may differ by this much, relative to their size.
_ROUNDING = 1e-9

#: The rule in one of its two forms. It takes the changed parameters and the loop's arguments.
Way = Callable[..., None]


def window(is_occupied: Any, side: int) -> tuple[slice, slice]:
    """The rows and columns of a piece: in the middle, or round an animal if none is there."""

    def around(centre: Any) -> Any:
        room = np.maximum(np.subtract(is_occupied.shape, side), 0)
        first = np.clip(np.subtract(centre, side // 2), 0, room)
        return tuple(slice(each, each + side) for each in first)

    middle = around(np.array(is_occupied.shape) // 2)
    if is_occupied[middle].any():
        return middle
    return around(np.unravel_index(is_occupied.argmax(), is_occupied.shape))


class Trial:
    """Runs a rule both ways from one state, and keeps the first difference."""

    def __init__(self, model: Any, state: Any, in_python: Way, compiled: Way, prints: bool) -> None:
        self._model, self._state = model, state
        self._in_python, self._compiled = in_python, compiled
        #: The step that it has reached, counted from 1.
        self.step = 0
        #: In what the two differ after that step, or the error that only Python raised in it.
        self.difference: str | BaseException | None = None
        self._is_over = False
        thread = threading.Thread(target=self._work, daemon=True)
        with _silencing(thread) if prints else contextlib.nullcontext():
            try:
                thread.start()
                thread.join(SECONDS)
            finally:
                self._is_over = True
                _end(thread)

    def _work(self) -> None:
        with contextlib.suppress(SystemExit), np.errstate(all="ignore"):
            for side in SIDES:
                if self._compare(side):
                    break

    def _compare(self, side: int) -> bool:
        """Run the rule both ways on a piece of this size. Returns whether it could run there."""
        state, given = self._state, self._model.parameters
        sizes = {k: given[k] for k in ("size", "rows", "columns") if type(given.get(k)) is int}
        changes = {name: min(length, side) for name, length in sizes.items()}
        for self.step in range(1, STEPS + 1):
            # Each step starts anew from Python's state, so that rounding cannot build up.
            first, second = (self._model._trial_start(state, side) for _ in range(2))
            state = first[0]
            # Python goes first, since only it can be stopped in a loop that never ends.
            error = _error_of(self._in_python, changes, first)
            if self._is_over:
                return True
            if _error_of(self._compiled, changes, second):
                return self.step > 1 or changes == sizes  # a real run will say so, if it is so
            values = [self._model._trial_values(each[0]) for each in (first, second)]
            if found := error or _first_difference(*values):
                self.difference = found
                return True
        return True


def _error_of(way: Way, changes: Mapping[str, int], arguments: Any) -> BaseException | None:
    try:
        way(changes, *arguments)
    except (Exception, OutOfDraws) as error:
        return error
    return None


def _first_difference(
    in_python: Mapping[str, np.ndarray], compiled: Mapping[str, np.ndarray]
) -> str | None:
    for name, values in in_python.items():
        if values.dtype.kind == "f":
            noise = _ROUNDING * np.abs(values).max()
            is_same = np.allclose(values, compiled[name], _ROUNDING, noise, equal_nan=True)
        else:
            is_same = np.array_equal(values, compiled[name])
        if not is_same:
            return name
    return None


def _end(thread: threading.Thread) -> None:
    """Interrupt a thread, again and again since a bare `except:` may swallow it."""
    deadline = time.monotonic() + 0.2  # it may be busy in compiled code, and end by itself later
    while thread.is_alive() and time.monotonic() < deadline:
        number = ctypes.c_ulong(thread.ident or 0)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(number, ctypes.py_object(SystemExit))
        thread.join(0.01)


@contextlib.contextmanager
def _silencing(thread: threading.Thread) -> Iterator[None]:
    """Drop what this thread prints, and pass on what the others do."""
    output = sys.stdout

    class Filter:
        def write(self, text: str) -> int:
            is_dropped = threading.current_thread() is thread or output is None
            return len(text) if is_dropped else output.write(text)

        def __getattr__(self, name: str) -> Any:
            return getattr(output, name)

    with contextlib.redirect_stdout(Filter()):
        yield
