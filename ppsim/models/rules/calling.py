"""Calling a model's rule, compiled or as Python, with the model's parameters as its `m`."""

import bdb
import traceback
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba

from ...core.declarations import own_classes
from ...core.parameters import unknown_name
from .errors import Line, RuleError, at_line, first_line, raised_at, uncompiled
from .sources import Contents, is_users
from .world import Layer, World


def call_rule(model: Any, loop: Callable[..., Any], key: Any, *arguments: Any) -> None:
    """`loop(rule, is_compiled)` gives a function of `m` and the arguments. `key` names the loop."""
    rule, values = type(model).rule, _values_of(model)
    contents, choices = Contents(rule), {}
    for name, spec in model.specs.items():
        if spec.choices and isinstance(values[name], str):
            choices[name] = spec.choices
    for name, text, line in contents.comparisons:
        if name in choices and text not in choices[name]:
            raise at_line(unknown_name(text, choices[name], name, "choice"), line)
    if model.compiled and not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        from . import compiler  # slow to import

        m = compiler.as_record({k: v for k, v in values.items() if k in contents.words}, choices)
        known = {*values, *dir(World), *dir(Layer), *model.counters}
        compiler.run(rule, contents, lambda step: loop(step, True), key, known, m, *arguments)
        return
    try:
        loop(uncompiled(rule), False)(_Values(**values), *arguments)
    except bdb.BdbQuit:
        raise
    except Exception as error:
        # The traceback stays, for the debugger.
        raise _at_users_line(error, rule).with_traceback(error.__traceback__) from None


def _values_of(model: Any) -> dict[str, Any]:
    """Its parameters, and the numbers that the user's classes hold as constants."""
    values = dict(model.parameters)
    for each in own_classes(type(model)):
        for name, value in vars(each).items():
            if name[0] != "_" and name != "revision" and type(value) in (bool, int, float):
                values.setdefault(name, getattr(model, name))
    return values


class _Values(SimpleNamespace):
    def __setattr__(self, name: str, value: Any) -> None:
        raise RuleError("a parameter cannot be assigned to")


def _at_users_line(error: Exception, rule: Any) -> RuleError:
    line = first_line(rule)
    for frame, number in traceback.walk_tb(error.__traceback__):
        if is_users(frame.f_globals.get("__name__"), frame.f_code.co_filename, rule):
            line = Line(frame.f_code.co_name, frame.f_code.co_filename, number)
    return raised_at(error, line)
