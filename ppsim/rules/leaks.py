"""Refusing an uncompiled rule that keeps something between runs, so that a seed does not repeat."""

import contextlib
import io
import random
import time
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.fingerprint import description
from . import bytecode
from .errors import KEEP_IN_THE_WORLD, Line, at_line, first_line
from .sources import NOT_FROM_THE_SEED, Contents, checksum, used_by

#: Called without a seed, these take one from the operating system.
_GENERATORS = {
    "default_rng", "RandomState", "SeedSequence", "MT19937", "PCG64", "PCG64DXSM", "Philox",
    "SFC64", "Random", "SystemRandom",
}  # fmt: skip
_OF_A_LIBRARY = (
    "the rule draws from a library's own generator, and a seed would not repeat that. Seed it from "
    "the world, as in random_state=world.integer(2**32)"
)
#: A look at a huge dict or table takes longer than these seconds, and is followed by a pause that
#: many times as long, so that watching takes a small share of the time.
_QUICK_LOOK, _PAUSE = 0.02, 20
_next_look: dict[tuple[str, Line], float] = {}
#: A second run may find the value changed already, and so would not change it again.
_refused: weakref.WeakKeyDictionary[Any, tuple[Any, str, Line]] = weakref.WeakKeyDictionary()


@contextlib.contextmanager
def refusing_leaks(contents: Contents, kind: type) -> Iterator[None]:
    """Raise RuleError if a rule changes a value that it reads, or has random numbers of its own."""
    _refuse_unseeded_generators(contents)
    version = [function.__code__ for function in contents.functions]
    if contents.rule in _refused and _refused[contents.rule][0] == version:
        raise at_line(*_refused[contents.rule][1:])
    generators, before = _generators(kind), {}
    for place, value in _shared_values(contents).items():
        if time.monotonic() >= _next_look.get(place, 0):
            began = time.thread_time()
            before[place] = _look_at(value, kind)
            cost = time.thread_time() - began
            if cost > _QUICK_LOOK and not isinstance(value, np.ndarray):
                _next_look[place] = time.monotonic() + _PAUSE * cost
    yield
    if _generators(kind) != generators:
        raise at_line(_OF_A_LIBRARY, first_line(contents.rule))
    for (name, line), value in _shared_values(Contents(contents.rule)).items():
        is_passed_over = (name, line) in _next_look and (name, line) not in before
        if not is_passed_over and before.get((name, line)) != _look_at(value, kind):
            problem = (
                f"the rule changes {name} and also reads it, so each run would depend on those "
                f"before it. {KEEP_IN_THE_WORLD}. A log may be appended to, and "
                "functools.cache may keep a function's results"
            )
            _refused[contents.rule] = version, problem, line
            raise at_line(problem, line)


def _shared_values(contents: Contents) -> dict[tuple[str, Line], Any]:
    values = {k: value for k, value in contents.values.items() if not isinstance(value, io.IOBase)}
    for function in contents.functions:
        for name, value in vars(function).items():
            values[f"{function.__name__}.{name}", first_line(function)] = value
    return values


def _look_at(value: Any, kind: type) -> Any:
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return checksum(value)
    with contextlib.suppress(Exception):  # it may be anything, and must not fail the run
        return description(value, kind)
    return None


def _generators(kind: type) -> Any:
    return random.getstate(), description(np.random.get_state(legacy=False), kind)


def _refuse_unseeded_generators(contents: Contents) -> None:
    for function in contents.functions:
        used = used_by(function)
        for call in bytecode.bare_calls(function.__code__):
            value = used.get(call.value) if isinstance(call.value, str) else None
            name = getattr(value, "__name__", call.value)  # it may be imported under another name
            if name in _GENERATORS:
                raise at_line(f"{name}() has no seed, so {NOT_FROM_THE_SEED}", call.line)
