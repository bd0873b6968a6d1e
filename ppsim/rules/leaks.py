"""Noticing that an uncompiled rule keeps something between runs, so that a seed does not repeat."""

import contextlib
import random
import time
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.fingerprint import description
from . import bytecode
from .errors import KEEP_IN_THE_WORLD, Doubt, first_line, has_warned, warn_once
from .sources import DRAW_FROM_THE_WORLD, Contents, used_by

#: Called without a seed, these take one from the operating system.
_GENERATORS = {
    "default_rng", "RandomState", "SeedSequence", "MT19937", "PCG64", "PCG64DXSM", "Philox",
    "SFC64", "Random", "SystemRandom",
}  # fmt: skip
_NOT_FROM_THE_SEED = f"so a seed does not repeat a run. {DRAW_FROM_THE_WORLD}"
#: A look at large globals takes longer than these seconds, and is followed by a pause that many
#: times as long, so that watching takes a small share of the time.
_QUICK_LOOK, _PAUSE = 0.01, 20
_next_look: weakref.WeakKeyDictionary[Any, float] = weakref.WeakKeyDictionary()


@contextlib.contextmanager
def watching_for_leaks(contents: Contents, kind: type) -> Iterator[None]:
    """Warn, once for a rule, if it changes what it shares with other runs or has its own luck."""
    version = [function.__code__ for function in contents.functions]
    began = time.monotonic()
    if has_warned(contents.rule, version) or began < _next_look.get(contents.rule, began):
        yield
        return
    before = _shared_state(contents, kind)
    if (cost := time.monotonic() - began) > _QUICK_LOOK:
        _next_look[contents.rule] = began + _PAUSE * cost
    yield
    after = _shared_state(Contents(contents.rule), kind)
    changed = [doubt for doubt, text in after.items() if before.get(doubt) != text]
    if not has_warned(contents.rule, version):  # another thread may have been first
        warn_once(contents.rule, version, [*_unseeded_generators(contents), *changed][:1])


def _shared_state(contents: Contents, kind: type) -> dict[Doubt, Any]:
    """All that outlives a run, each under the warning that a change to it would get."""
    luck = "the rule draws from a library's own generator, as scipy.stats and np.random do, "
    generators = random.getstate(), description(np.random.get_state(legacy=False), kind)
    state: dict[Any, Any] = {(luck + _NOT_FROM_THE_SEED, first_line(contents.rule)): generators}
    values = dict(contents.values)
    for function in contents.functions:
        for name, value in vars(function).items():
            values[f"{function.__name__}.{name}", first_line(function)] = value
    for (name, line), value in values.items():
        problem = (
            f"the rule changes {name}, which all runs share. If that steers the rule, each run "
            f"depends on those before it, and a seed does not repeat. {KEEP_IN_THE_WORLD}"
        )
        with contextlib.suppress(Exception):  # it may be anything, and must not fail the run
            state[problem, line] = description(value, kind)
    return state


def _unseeded_generators(contents: Contents) -> Iterator[Doubt]:
    for function in contents.functions:
        used = used_by(function)
        for call in bytecode.bare_calls(function.__code__):
            value = used.get(call.value) if isinstance(call.value, str) else None
            name = getattr(value, "__name__", call.value)  # it may be imported under another name
            if name in _GENERATORS:
                yield f"{name}() has no seed, {_NOT_FROM_THE_SEED}", call.line
