"""Finding the line of a mistake whose error shows only later, and often in another function."""

import builtins
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from types import CodeType

from ..core.parameters import Parameter
from .bytecode import Step, attributes, globals_read, names_in, steps_of
from .errors import Line, RuleError, at_line
from .sources import Contents
from .world import Layer, World

_METHODS = {name for kind in (World, Layer) for name, x in vars(kind).items() if callable(x)}
#: A method, the signs in Python's or numba's message that it was the wrong one, and the mend.
_MIX_UPS = [
    (
        "neighbours", r"has a tuple|too many indices|'tuple'|\"tuple\"|UniTuple\(int64 x [468]\)",
        "neighbours gives all of them, and this is used as one site. For one, write neighbour",
    ),
    (
        "neighbour",
        r"'int' (object )?(is not|has no)|(getiter with parameters |len|getitem|contains)\(int64",
        "neighbour gives one site, and this is used as several. For all, write neighbours",
    ),
    (
        "sites", r"has an array",
        "sites gives all of them, and this is used as one site. For one, use world.choice(…)",
    ),
]  # fmt: skip


def find_mistake(
    message: str, lines: Sequence[Line], contents: Contents, parameters: Mapping[str, Parameter]
) -> RuleError | None:
    """The error for the mistake behind a message, if there is one that we know.

    `lines` are the line that failed, and then those from which it was called.
    """
    mistakes = itertools.chain(
        _forgotten_m(lines, contents, parameters),
        _start_for_field(message, lines, contents, parameters),
        _forgotten_site(message, lines, contents, parameters),
        _forgotten_brackets(message, contents),
        _forgotten_kin(message, contents),
        _mix_ups(message, lines, contents),
    )
    return next(itertools.starmap(at_line, mistakes), None)


def _forgotten_m(
    lines: Sequence[Line], contents: Contents, parameters: Mapping[str, Parameter]
) -> Iterator[tuple[str, Line]]:
    """Find where a rule names a parameter without its `m.`.

    A notebook's parameters cell has globals of the same names, which are None or lists.
    """
    for function in contents.functions:
        for name, line in globals_read(function.__code__).items():
            value = function.__globals__.get(name, getattr(builtins, name, None))
            is_useless = value is None or (isinstance(value, list) and line in lines)
            if name in parameters and is_useless and parameters[name].is_field:
                yield f"{name} is a field: write world.{name}[site]", line
            elif name in parameters and is_useless:
                yield f"{name} is a parameter of the model: write m.{name}", line


def _start_for_field(
    message: str, lines: Sequence[Line], contents: Contents, parameters: Mapping[str, Parameter]
) -> Iterator[tuple[str, Line]]:
    """Find where a rule takes `m.height`, which is a field's start, for the field."""
    if not re.search(
        r"[gs]etitem\(|subscriptable|item assignment|read-?only|array|bounds", message
    ):
        return
    for function in contents.functions:
        for owner, (_, name, line, _) in attributes(function.__code__):
            if owner == "m" and line in lines and name in parameters and parameters[name].is_field:
                problem = (
                    f"m.{name} is this field's start as you gave it: one number, or a 2-D array. "
                    f"For its present value, write world.{name}[site]. To keep a second number on "
                    "each site, such as the level to grow back to, declare a second field"
                )
                yield problem, line


def _forgotten_site(
    message: str, lines: Sequence[Line], contents: Contents, parameters: Mapping[str, Parameter]
) -> Iterator[tuple[str, Line]]:
    """Find where a rule computes with a whole field, or assigns to one."""
    is_about_a_value = re.search(r"this needs .*, and has (?!something else)", message)
    is_about_one = re.search(r"'Field'|[(, ]Field[,)]", message) and not is_about_a_value
    for function in contents.functions:
        for action, name, line, _ in steps_of(function.__code__):
            is_misused = action == "STORE_ATTR" or (action == "LOAD_ATTR" and is_about_one)
            if is_misused and line == lines[0] and name in parameters and parameters[name].is_field:
                yield f"a field is used one site at a time, as in world.{name}[site]", line


def _forgotten_brackets(message: str, contents: Contents) -> Iterator[tuple[str, Line]]:
    if not re.search(r"\bmethod\b|BoundFunction", message):
        return
    for function in contents.functions:
        for owner, step in itertools.pairwise(steps_of(function.__code__)):
            is_not_the_worlds = owner.action == "LOAD_GLOBAL" or names_in(owner)[-1:] == ("m",)
            if step.action == "LOAD_ATTR" and step.value in _METHODS and not is_not_the_worlds:
                yield f"{step.value} must be called, as in {step.value}(…)", step.line


def _forgotten_kin(message: str, contents: Contents) -> Iterator[tuple[str, Line]]:
    """Find a loop over turns that takes each for a site."""
    for function in contents.functions if re.search("tuple|Tuple", message) else ():
        steps = steps_of(function.__code__)
        for line, fate in _calls(function.__code__, "turns"):
            if fate.action == "GET_ITER" and "STORE" in steps[steps.index(fate) + 2].action:
                yield "a turn is a layer and a site: write for kin, site in world.turns(…)", line


def _mix_ups(message: str, lines: Sequence[Line], contents: Contents) -> Iterator[tuple[str, Line]]:
    codes = [function.__code__ for function in contents.functions]
    for (method, signs, mend), line in itertools.product(_MIX_UPS, lines):
        if not re.search(signs, message):
            continue
        here = [step for code in codes for step in steps_of(code) if step.line == line]
        used = {name for step in here if step.action.startswith("LOAD") for name in names_in(step)}
        for code in codes:
            for call, fate in _calls(code, method):
                is_stored_for_it = fate.action.startswith("STORE") and names_in(fate)[0] in used
                is_near = call == line or (is_stored_for_it and call.function == line.function)
                is_looped_over = fate.action == "GET_ITER" and method != "neighbour"
                is_returned = fate.action == "RETURN_VALUE" and line == lines[-1]
                if (is_near and not is_looped_over) or is_returned:
                    yield mend, call


def _calls(code: CodeType, method: str) -> Iterator[tuple[Line, Step]]:
    """The line of each call of a method, and the instruction that takes its result."""
    steps = steps_of(code)
    for place, start in enumerate(steps):
        if (start.action, start.value) == ("LOAD_METHOD", method):
            for call, fate in itertools.pairwise(steps[place:]):
                if call.action == "CALL" and call.column == start.column:
                    yield start.line, fate
                    break
