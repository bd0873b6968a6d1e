"""Calling a model's rule, compiled or as Python, with the model's parameters as its `m`."""

import bdb
import threading
import traceback
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np

from ..core.declarations import own_classes
from ..core.parameters import unknown_name
from . import bytecode
from .copies import PythonCopy
from .errors import READ_ONLY, Line, OutOfDraws, RuleError, at_line, first_line, in_words, line_in
from .in_python import python_rule, stopping_at_overflow
from .leaks import refusing_leaks
from .mistakes import find_mistake
from .sources import Contents, is_users
from .trial import Trial
from .widening import in_64_bits

#: From a rule, and whether it is compiled, to a function of `m` and the arguments.
Loop = Callable[[Any, bool], Callable[..., None]]
_compiled: dict[Any, Any] = {}
_compiling = threading.Lock()


def call_rule(
    model: Any, contents: Contents, loop: Loop, key: Any, *arguments: Any, is_setup: bool = False
) -> None:
    """Run a model's rule or its set-up on a state, inside a loop. `key` tells the loops apart."""
    values, choices = _values_of(model, contents), {}
    for name, spec in model.specs.items():
        if spec.choices and isinstance(values[name], str):
            choices[name] = spec.choices
    for function in contents.functions:
        for name, text, line in bytecode.comparisons(function.__code__):
            if name in choices and text not in choices[name]:
                raise at_line(unknown_name(text, choices[name], name, "choice"), line)
    if model.compiled and not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        from .compiler import as_record  # slow to import

        words = contents.words - _only_in_the_world(model, contents)
        m = as_record({k: v for k, v in values.items() if k in words}, choices)
        _call_compiled(model, contents, loop, key, is_setup, m, *arguments)
    else:
        _call_python(model, contents, loop, _Values(**values), *arguments)


def _only_in_the_world(model: Any, contents: Contents) -> set[str]:
    """The fields whose start the rule does not read. Then one compilation serves any start."""
    fields = set(model._field_names())
    for function in contents.functions if fields else ():
        read = bytecode.attributes(function.__code__)
        fields -= {step.value for owner, step in read if owner != "world"}
    return fields


def _call_python(model: Any, contents: Contents, loop: Loop, *arguments: Any) -> None:
    rule = python_rule(contents)
    with refusing_leaks(contents, type(model)), stopping_at_overflow():
        try:
            loop(rule, False)(*arguments)
        except bdb.BdbQuit:
            raise
        except (Exception, OutOfDraws) as error:
            lines = _users_lines(error, contents.rule)
            mistake = find_mistake(in_words(error), lines, contents, model.specs)
            # The traceback stays, for the debugger.
            found = mistake or at_line(in_words(error), lines[0])
            raise found.with_traceback(error.__traceback__) from None


def _call_compiled(
    model: Any, contents: Contents, loop: Loop, key: Any, is_setup: bool, *arguments: Any
) -> None:
    from .compiler import CompiledRule  # slow to import

    key = contents.key, key, numba.typeof(arguments[0]), _form(arguments[1:])
    rule = _compiled.get(key)
    if rule is None or rule.is_stale:
        with _compiling:
            rule = _compiled.get(key)  # another thread may have been first
            if rule is None or rule.is_stale:
                kinds = tuple(numba.typeof(each) for each in arguments)
                rule = CompiledRule(contents, loop, kinds, model)
                _try_both_ways(model, contents, loop, rule, is_setup, *arguments[:2])
                _compiled[key] = rule
    rule(*arguments)


def _form(value: Any) -> Any:
    """What decides numba's type of a run's arrays. Asking numba takes longer than a short run."""
    if isinstance(value, tuple):
        return tuple(map(_form, value))
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.fnc, flags.writeable
    return type(value)


def _try_both_ways(
    model: Any, contents: Contents, loop: Loop, rule: Any, is_setup: bool, m: Any, state: Any
) -> None:
    """Raise RuleError if a short trial shows that the compiled rule is not its Python."""
    copy = loop(PythonCopy(rule.arrays).of(contents.rule), False)
    values = _values_of(model, contents)

    def in_python(changes: Mapping[str, int], *arguments: Any) -> None:
        with np.errstate(all="ignore"), stopping_at_overflow():
            copy(_Values(**{**values, **changes}), *arguments)

    def compiled(changes: Mapping[str, int], *arguments: Any) -> None:
        those_it_reads = {name: v for name, v in changes.items() if name in m._fields}
        rule.unchecked(m._replace(**those_it_reads), *arguments)

    trial = Trial(model, state, in_python, compiled, "print" in contents.words, is_setup)
    found, line = trial.difference, first_line(contents.rule)
    if isinstance(found, BaseException):
        line = _users_lines(found, contents.rule)[0]
        if isinstance(found, ValueError) and "read-only" in str(found):
            raise at_line(READ_ONLY, line)
        what = f"only Python stops ({in_words(found)})"
    else:
        what = f"the two differ in {found}"
    rule.check_arrays()
    if found:
        problem = (
            f"compiled, this rule does not do what its Python does. In step {trial.step} of a "
            f"trial from one seed, {what}. Give compiled=False, which runs it as Python"
        )
        raise at_line(problem, line)


def _values_of(model: Any, contents: Contents) -> dict[str, Any]:
    """Its parameters, and the numbers that the user's classes hold as constants."""
    values = model.parameters
    values |= {name: in_64_bits(values[name]) for name in values.keys() & contents.words}
    for each in own_classes(type(model)):
        for name, value in vars(each).items():
            if name[0] != "_" and name != "revision" and type(value) in (bool, int, float):
                values.setdefault(name, getattr(model, name))
    return values


class _Values(SimpleNamespace):
    def __setattr__(self, name: str, value: Any) -> None:
        raise RuleError("a parameter cannot be assigned to")


def _users_lines(error: BaseException, rule: Any) -> list[Line]:
    """The user's line at which Python failed, and then those from which it was called."""
    lines = []
    for frame, number in traceback.walk_tb(error.__traceback__):
        if is_users(frame.f_globals.get("__name__"), frame.f_code.co_filename, rule):
            lines.append(line_in(frame.f_code, number))
    return lines[::-1] or [first_line(rule)]
