"""Reading a function's bytecode, which unlike its text is there on a worker and after `exec`."""

import dis
import itertools
from functools import lru_cache
from types import CodeType
from typing import Any, NamedTuple

from ..core.fingerprint import codes_in
from .errors import Line, line_in

#: These say nothing of what a function does, and differ between versions of Python.
_NOISE = ("EXTENDED_ARG", "NOP", "PRECALL", "PUSH_NULL", "RESUME")
_STORES = ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR", "STORE_SUBSCR", "STORE_SLICE")
#: The methods with which a rule writes to a log.
_LOGGING = ("append", "extend", "add", "clear", "write", "writerow")


class Step(NamedTuple):
    """One instruction, such as LOAD_GLOBAL, with its name or its constant."""

    action: str
    value: Any
    line: Line
    #: Where its expression begins in the line.
    column: int | None


@lru_cache(1024)
def steps_of(code: CodeType) -> tuple[Step, ...]:
    """The instructions of a function, and then those of the functions inside it."""
    found = []
    for each in codes_in(code):
        for step in dis.get_instructions(each):
            action, place = step.opname, step.positions or dis.Positions()
            if action == "LOAD_ATTR" and "NULL|self" in step.argrepr:
                action = "LOAD_METHOD"  # as Python 3.11 has it
            if action not in _NOISE:
                found.append(
                    Step(action, step.argval, line_in(code, place.lineno), place.col_offset)
                )
    return tuple(found)


@lru_cache(1024)
def globals_read(code: CodeType) -> dict[str, Line]:
    """Each global that a function reads, with the first line at which it does."""
    loads = [step for step in steps_of(code) if step.action == "LOAD_GLOBAL"]
    return {step.value: step.line for step in reversed(loads)}


@lru_cache(1024)
def names_read(code: CodeType) -> set[str]:
    """The variables that a function uses other than to write to them, as `LOG.append(x)` does.

    Attributes are there too, each after a dot. A target begins where its first name does.
    """
    steps = steps_of(code)
    logging = {(step.line, step.column) for step in steps if step.value in _LOGGING}
    targets = set()
    for step, following in itertools.pairwise(steps):
        is_statement = (step.action, following.action) == ("CALL", "POP_TOP")
        is_logging = is_statement and (step.line, step.column) in logging
        if is_logging or step.action in _STORES:
            targets.add((step.line, step.column))
    found: set[str] = set()
    for step in steps:
        is_load = "LOAD" in step.action and step.action != "LOAD_CONST"
        if is_load and (step.column is None or (step.line, step.column) not in targets):
            dot = "." if step.action in ("LOAD_ATTR", "LOAD_METHOD") else ""
            found.update(f"{dot}{name}" for name in names_in(step))
    return found


@lru_cache(1024)
def outer_assignments(code: CodeType) -> list[Line]:
    """The lines at which a function assigns to a `global` or a `nonlocal` of its own."""
    found = []
    for step in steps_of(code):
        is_nonlocal = step.action == "STORE_DEREF" and step.value in code.co_freevars
        if is_nonlocal or step.action == "STORE_GLOBAL":
            found.append(step.line)
    return found


@lru_cache(1024)
def words_of(code: CodeType) -> frozenset[str]:
    """Every global, attribute and text in a function. `np.random` is also there as one word."""
    words: set[str] = set()
    for each in codes_in(code):
        words.update(each.co_names, (x for x in each.co_consts if isinstance(x, str)))
    for step, following in itertools.pairwise(steps_of(code)):
        if step.action in ("LOAD_GLOBAL", "LOAD_DEREF") and following.value == "random":
            words.add(f"{step.value}.random")
    return frozenset(words)


@lru_cache(1024)
def attributes(code: CodeType) -> list[tuple[str, Step]]:
    """Each `owner.name` that is read, as the name of its owner and the step that reads it."""
    pairs = itertools.pairwise(steps_of(code))
    return [(names_in(owner)[-1], step) for owner, step in pairs if step.action == "LOAD_ATTR"]


def names_in(step: Step) -> tuple[Any, ...]:
    """The names in an instruction. Newer Pythons load or store two variables in one."""
    return step.value if isinstance(step.value, tuple) and step.value else (step.value,)


@lru_cache(1024)
def comparisons(code: CodeType) -> list[tuple[str, str, Line]]:
    """Each `m.name == "text"`, with its line."""
    found, steps = [], steps_of(code)
    for name, text, test in zip(steps, steps[1:], steps[2:], strict=False):
        is_test = (name.action, test.action) == ("LOAD_ATTR", "COMPARE_OP")
        if is_test and text.action == "LOAD_CONST" and isinstance(text.value, str):
            found.append((name.value, text.value, name.line))
    return found


@lru_cache(1024)
def imports_of_random(code: CodeType) -> list[Line]:
    """The lines inside a function that import a module of random numbers."""
    imports = [step for step in steps_of(code) if step.action in ("IMPORT_NAME", "IMPORT_FROM")]
    return [step.line for step in imports if "random" in step.value.split(".")]


@lru_cache(1024)
def bare_calls(code: CodeType) -> list[Step]:
    """The names that a function calls without arguments."""
    pairs = itertools.pairwise(steps_of(code))
    return [name for name, call in pairs if (call.action, call.value) == ("CALL", 0)]
