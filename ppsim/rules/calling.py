"""Calling a model's rule, compiled or as Python, with the model's parameters as its `m`."""

import bdb
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from types import ModuleType, SimpleNamespace
from typing import Any

import numba
import numpy as np

from ..core.declarations import own_classes
from ..core.parameters import unknown_name
from . import bytecode
from .copies import PythonCopy
from .errors import (
    READ_ONLY,
    Doubt,
    Line,
    OutOfDraws,
    RuleError,
    at_line,
    first_line,
    in_words,
    line_in,
    warn_once,
)
from .leaks import watching_for_leaks
from .slips import find_slip
from .sources import Contents, is_users
from .trial import Trial

#: From a rule, and whether it is compiled, to a function of `m` and the arguments.
Loop = Callable[[Any, bool], Callable[..., None]]
_compiled: dict[Any, Any] = {}
_compiling = threading.Lock()


def call_rule(model: Any, loop: Loop, key: Any, state: Any, *more: Any) -> None:
    """Run the model's rule on a state, inside a loop. `key` tells the loops apart."""
    contents, values, choices = Contents(type(model).rule), _values_of(model), {}
    for name, spec in model.specs.items():
        if spec.choices and isinstance(values[name], str):
            choices[name] = spec.choices
    for function in contents.functions:
        for name, text, line in bytecode.comparisons(function.__code__):
            if name in choices and text not in choices[name]:
                raise at_line(unknown_name(text, choices[name], name, "choice"), line)
    if model.compiled and not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        words = contents.words - _only_in_the_world(model, contents)
        m = _compiler().as_record({k: v for k, v in values.items() if k in words}, choices)
        _call_compiled(model, contents, loop, key, m, state, *more)
    else:
        _call_python(model, contents, loop, _Values(**values), state, *more)


def _only_in_the_world(model: Any, contents: Contents) -> set[str]:
    """The fields whose start the rule does not read. Then one compilation serves any start."""
    fields = set(model._field_names())
    for function in contents.functions if fields else ():
        read = bytecode.attributes(function.__code__)
        fields -= {step.value for owner, step in read if owner != "world"}
    return fields


def _call_python(model: Any, contents: Contents, loop: Loop, *arguments: Any) -> None:
    with watching_for_leaks(contents, type(model)):
        try:
            loop(contents.rule, False)(*arguments)
        except bdb.BdbQuit:
            raise
        except (Exception, OutOfDraws) as error:
            lines = _users_lines(error, contents.rule)
            slip = find_slip(in_words(error), lines, contents, model.specs)
            # The traceback stays, for the debugger.
            found = slip or at_line(in_words(error), lines[0])
            raise found.with_traceback(error.__traceback__) from None


def _call_compiled(model: Any, contents: Contents, loop: Loop, key: Any, *arguments: Any) -> None:
    key = contents.key, key, numba.typeof(arguments[0]), _form(arguments[1:])
    rule = _compiled.get(key)
    if rule is None or rule.is_spoilt:
        with _compiling:
            rule = _compiled.get(key)  # another thread may have been first
            if rule is None or rule.is_spoilt:
                kinds = tuple(numba.typeof(each) for each in arguments)
                rule = _compiler().CompiledRule(contents, loop, kinds, model)
                rule.doubts += _try_both_ways(model, contents, loop, rule, *arguments[:2])
                _compiled[key] = rule
    warn_once(contents.rule, rule, rule.doubts)
    rule(*arguments)
    if met := rule.flags.found(are_errors=False):
        warn_once(contents.rule, rule, met)


def _form(value: Any) -> Any:
    """What decides numba's type of a run's arrays. Asking numba takes longer than a short run."""
    if isinstance(value, tuple):
        return tuple(map(_form, value))
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.fnc, flags.writeable
    return type(value)


def _compiler() -> ModuleType:
    """Import the compiler of rules, only when it is needed.

    It is slow to import, and it alone relies on the insides of numba.
    """
    try:
        from . import compiler
    except (ImportError, AttributeError) as error:
        raise RuleError(
            f"a rule cannot be compiled with numba {numba.__version__} ({error}). It needs a numba "
            f'from 0.61 to 0.68: pip install "numba>=0.61,<0.69". Or give compiled=False'
        ) from error
    return compiler


def _try_both_ways(
    model: Any, contents: Contents, loop: Loop, rule: Any, m: Any, state: Any
) -> Iterator[Doubt]:
    """The warning, if a short trial shows that the compiled rule is not its Python."""
    if "objmode" in contents.words:  # such a block can change any of the user's objects
        return
    copy, values = loop(PythonCopy(rule.arrays).of(contents.rule), False), _values_of(model)

    def in_python(changes: Mapping[str, int], *arguments: Any) -> None:
        copy(_Values(**{**values, **changes}), *arguments)

    def compiled(changes: Mapping[str, int], *arguments: Any) -> None:
        those_it_reads = {name: v for name, v in changes.items() if name in m._fields}
        rule.unchecked(m._replace(**those_it_reads), *arguments)

    trial = Trial(model, state, in_python, compiled, prints="print" in contents.words)
    found, line = trial.difference, first_line(contents.rule)
    if isinstance(found, BaseException):
        line = _users_lines(found, contents.rule)[0]
        if isinstance(found, ValueError) and "read-only" in str(found):
            raise at_line(READ_ONLY, line)
        what = f"only Python stops ({in_words(found)})"
    else:
        what = f"the two differ in {found}"
    rule.check_arrays()
    rule.flags.clear()
    if found:
        problem = (
            "compiled, this rule does not do what its Python does. In step "
            f"{trial.step} of a trial from one seed, {what}. The runs use the compiled rule, and "
            "compiled=False gives Python's numbers"
        )
        if any(getattr(each, "dtype", None) == np.float32 for each in contents.values.values()):
            problem += ". If its float32 values are the cause, convert them with .astype(float)"
        yield problem, line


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


def _users_lines(error: BaseException, rule: Any) -> list[Line]:
    """The user's line at which Python failed, and then those from which it was called."""
    lines = []
    for frame, number in traceback.walk_tb(error.__traceback__):
        if is_users(frame.f_globals.get("__name__"), frame.f_code.co_filename, rule):
            lines.append(line_in(frame.f_code, number))
    return lines[::-1] or [first_line(rule)]
