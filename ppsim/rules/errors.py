"""How a mistake in a rule reaches its author: in a few words, at their own line."""

import linecache
import sys
import traceback
from types import CodeType, FrameType, MethodType, NoneType
from typing import Any, NamedTuple, NoReturn

import numpy as np

ENDLESS = (
    "one step has drawn thousands of times for each site. Is it looking for something that is not "
    "there, such as an empty site on a full lattice?"
)
KEEP_IN_THE_WORLD = (
    "Keep a number for each site in a field (see ppsim.field), and whatever else changes in a "
    "counter, a tally or a local variable"
)
READ_ONLY = (
    "a rule cannot change a global, a parameter or a default argument, since all runs share them. "
    + KEEP_IN_THE_WORLD
)
_IN_WORDS = {
    NoneType: "None", tuple: "a tuple", list: "a list", np.ndarray: "an array", str: "a text",
    MethodType: "a method", float | np.floating: "a fraction. Divide with //, or round with int(…)",
}  # fmt: skip


def without_traceback(error: BaseException) -> list[str]:
    """The lines that a notebook shows for an error whose message says it all."""
    return [text.rstrip("\n") for text in traceback.format_exception_only(error)]


class RuleError(ValueError):
    """The error for a rule that cannot be compiled, or has done what the world does not allow.

    Its message gives the line of your rule and, where it can, what to write there. It is a kind of
    ValueError.
    """

    def _render_traceback_(self) -> list[str]:
        """Show only the message in a notebook: it has the user's line, which ours would bury."""
        return without_traceback(self)


RuleError.__module__ = "ppsim"


class OutOfDraws(BaseException):
    """Ends a step that would never end. It is no Exception, so that a rule does not catch it."""


def give_up(was_caught: bool) -> NoReturn:
    """Raise OutOfDraws. If a bare `except:` has swallowed it before, its line raises it again."""

    def raise_again(_frame: FrameType, event: str, _argument: Any) -> Any:
        if event == "line":
            raise OutOfDraws(ENDLESS)
        return raise_again

    if was_caught:
        for frame, _ in traceback.walk_stack(sys._getframe()):
            if frame.f_code.co_name == "loop" and frame.f_globals.get("__package__") == __package__:
                break
            if frame.f_globals.get("__package__") != __package__:
                frame.f_trace = raise_again
                sys.settrace(lambda *_: None)
    raise OutOfDraws(ENDLESS)


class Line(NamedTuple):
    function: str
    file: str
    number: int


def line_in(code: CodeType, number: int | None = None) -> Line:
    """That line of a function, or else its first."""
    return Line(code.co_name, code.co_filename, number or code.co_firstlineno)


def uncompiled(value: Any) -> Any:
    """The Python function behind one that its user has given to numba. Anything else is itself."""
    return getattr(value, "py_func", value)


def first_line(function: Any) -> Line:
    return line_in(uncompiled(function).__code__)


def at_line(problem: str, line: Line) -> RuleError:
    text = linecache.getline(line.file, line.number).strip()
    return RuleError(f"in {line.function}, line {line.number}: {problem}\n    {text}".rstrip())


def in_words(error: BaseException) -> str:
    if isinstance(error, ValueError) and "destination is read-only" in str(error):
        return READ_ONLY
    is_ours = isinstance(error, RuleError | OutOfDraws)
    return str(error) if is_ours else f"{type(error).__name__}: {error}"


def needs(wanted: str, given: type) -> str:
    """The message for a value of the wrong class."""
    words = (text for kind, text in _IN_WORDS.items() if issubclass(given, kind))  # type: ignore[arg-type]
    return f"this needs {wanted}, and has {next(words, 'something else')}"


def needs_float(tally: str) -> str:
    return f"this needs a whole number, and has a fraction. Declare tallies={{{tally!r}: float}}"


def ours(problem: str) -> str:
    """Marks a message, so that it can be found again in numba's pages of text."""
    return f"«{problem}»"
