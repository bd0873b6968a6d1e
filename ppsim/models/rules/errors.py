"""A mistake in a rule, in a few words, at the user's own line."""

import difflib
import linecache
import re
from collections.abc import Iterable
from typing import Any, NamedTuple


class RuleError(ValueError):
    """A rule cannot be compiled, or has done what the world does not allow."""


class Line(NamedTuple):
    function: str
    file: str
    number: int


def uncompiled(value: Any) -> Any:
    """The Python function behind one that its user has given to numba. Anything else is itself."""
    return getattr(value, "py_func", value)


def first_line(function: Any) -> Line:
    code = uncompiled(function).__code__
    return Line(code.co_name, code.co_filename, code.co_firstlineno)


def at_line(problem: str, line: Line) -> RuleError:
    text = linecache.getline(line.file, line.number).strip()
    return RuleError(f"in {line.function}, line {line.number}: {problem}\n    {text}".rstrip())


def raised_at(error: Exception, line: Line) -> RuleError:
    problem = str(error) if isinstance(error, RuleError) else f"{type(error).__name__}: {error}"
    return at_line(problem, line)


def ours(problem: str) -> str:
    """Marks a message, so that it can be found again in numba's pages of text."""
    return f"«{problem}»"


def in_short(error: Exception, known_names: Iterable[str]) -> str:
    """Why numba could not compile something."""
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    if found := re.search("«(.*?)»", text):
        return found[1]
    unknown = r"Unknown attribute '(\w+)'|name '(\w+)' is not defined"
    if found := re.search(unknown, text):
        name = found[1] or found[2]
        near = difflib.get_close_matches(name, sorted(set(known_names) - {name}), 1)
        return f"{name!r} is not known here." + (f" Did you mean {near[0]!r}?" if near else "")
    # These two fail in Python as well.
    if re.search(r"No definition for lowering .*\.\w+ = ", text):
        return "a parameter or a layer cannot be assigned to"
    if re.search(r"getiter.*Layer", text):
        return "to go through a layer, use its sites()"
    if found := re.search(r"bool\(BoundFunction\(.*?, '(\w+)'\)", text):
        return f"{found[1]} must be called, as in {found[1]}(…)"  # Python would take it as true
    if "IMPORT_NAME" in text:
        problem = "move the import out of the function"
    elif found := re.search(r"Cannot unify .* for '([A-Za-z]\w*)", text):
        problem = f"{found[1]} must hold the same kind of value each time"
    elif "yield" in text:
        problem = "write the generator as a list, in square brackets"
    elif found := re.search(r"Untyped global name '(\w+)'", text):
        problem = f"{found[1]} is not a number, an array or a function that can be compiled"
    elif found := re.search(r">>> (\w+\(.*\))", text):
        problem = f"there is no {found[1]}"
    else:
        problem = next(x for x in text.splitlines() if x.strip() and "pipeline" not in x)
        problem = problem.partition("Raised from")[0].strip(". ")
    return f"this cannot be compiled: {problem[:160]}. With compiled=False, any Python runs"
