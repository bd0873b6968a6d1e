"""A short run of a newly compiled rule beside its Python, to see that both do the same.

It runs on copies of the rule and of a piece of the lattice. Its limit is on work and not on time,
so that it finds the same on a busy machine.
"""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from types import FrameType
from typing import Any

import numpy as np

from . import world
from .errors import OutOfDraws

STEPS = 20
#: The trial ends early once Python has made this many calls and lines, which takes a few seconds.
WORK = 3_000_000
#: The trial's piece of the lattice has at most this many rows and columns. A rule that cannot run
#: on a piece, as when it names a distant site, gets a second try with the larger side.
SIDES = (16, 512)
#: Two ways of adding up fractions may differ by this much, relative to their size.
_ROUNDING = 1e-9

#: The rule in one of its two forms. It takes the changed parameters and the loop's arguments.
Way = Callable[..., None]


class _OutOfWork(BaseException):
    """Ends the trial, which may have met a loop that is endless on a piece of the lattice."""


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

    def __init__(
        self, model: Any, state: Any, in_python: Way, compiled: Way, prints: bool, is_setup: bool
    ) -> None:
        self._model, self._state = model, state
        self._in_python, self._compiled = in_python, compiled
        #: The step that it has reached, counted from 1.
        self.step = 0
        #: In what the two differ after that step, or the error that only Python raised in it.
        self.difference: str | BaseException | None = None
        self._work_left = WORK
        # A set-up is called once, and may place more animals than a small piece has room for.
        steps, sides = (1, SIDES[-1:]) if is_setup else (STEPS, SIDES)
        with silencing() if prints else contextlib.nullcontext(), contextlib.suppress(_OutOfWork):
            for side in sides:
                if self._compare(side, steps):
                    break

    def _count(self, frame: FrameType, _event: str, _argument: Any) -> Any:
        """Python calls this at each call, and at each line that is not the world's own."""
        self._work_left -= 1
        if self._work_left < 0:
            raise _OutOfWork
        return None if frame.f_globals is vars(world) else self._count

    def _compare(self, side: int, steps: int) -> bool:
        """Run the rule both ways on a piece of this size. Returns whether it could run there."""
        state, given = self._state, self._model.parameters
        sizes = {k: given[k] for k in ("size", "rows", "columns") if type(given.get(k)) is int}
        changes = {name: min(length, side) for name, length in sizes.items()}
        for self.step in range(1, steps + 1):
            # Each step starts anew from Python's state, so that rounding cannot build up.
            first, second = (self._model._trial_start(state, side) for _ in range(2))
            state = first[0]
            # Python goes first, since only it can be stopped in a loop that never ends.
            debugger = sys.gettrace()
            sys.settrace(self._count)
            try:
                error = _error_of(self._in_python, changes, first)
            finally:
                sys.settrace(debugger)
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
            noise = _ROUNDING * np.abs(np.nan_to_num(values)).max()
            is_same = np.allclose(values, compiled[name], _ROUNDING, noise, equal_nan=True)
        else:
            is_same = np.array_equal(values, compiled[name])
        if not is_same:
            return name
    return None


@contextlib.contextmanager
def silencing() -> Iterator[None]:
    """Drop what this thread prints, and pass on what the others do."""
    output, thread = sys.stdout, threading.current_thread()

    class Filter:
        def write(self, text: str) -> int:
            is_dropped = threading.current_thread() is thread or output is None
            return len(text) if is_dropped else output.write(text)

        def __getattr__(self, name: str) -> Any:
            return getattr(output, name)

    with contextlib.redirect_stdout(Filter()):
        yield
