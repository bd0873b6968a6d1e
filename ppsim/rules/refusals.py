"""Why a rule cannot be compiled, in plain words and with what to write instead."""

import difflib
import inspect
import itertools
import re
from collections.abc import Collection, Iterable
from types import CodeType

from ..core.fingerprint import codes_in
from .bytecode import outer_assignments, steps_of
from .errors import READ_ONLY, at_line, first_line, line_in
from .sources import Contents

_OR_UNCOMPILED = "With compiled=False it runs as plain Python"
_NO_TRY = (
    "a compiled rule cannot have `try` or `with`. Ask first, as in `if world.is_empty(target):`. "
    + _OR_UNCOMPILED
)
#: What numba does in another way than NumPy, and what to write.
_IN_PLACE_OF = {
    "flat": "MAP.ravel()[site], or MAP[divmod(site, world.columns)]",
    "partition": "np.sort",
    "argpartition": 'np.argsort(…, kind="mergesort")',
}
_NUMBER = r"(?:u?int\d+|float\d+|bool|Literal\[\w+\]\([^()]*\))"
#: A NumPy function may have arguments that numba lacks. Ours and the user's have none such.
_OF_OUR_CALL = r"(?s)(?:\((?:World|Layer)\b|Cannot bind).*"
#: What numba says, and what we say in its place. The first that fits is taken.
_TRANSLATIONS = {
    "«(.*?)»": r"\1",
    r"No definition for lowering .*\.\w+ = ": "a parameter or a layer cannot be assigned to",
    r"_tally\(World, unicode": "write the tally's name in the call itself: one call for each name",
    r"getiter.*Layer": "to go through a layer, use its sites()",
    r">>> (?![gs]etitem)\w+\([^)]*Counter[,)]|(bool|getiter)\b.*\(\w*Counter\)": (
        "a counter has a value for each site: write [site] after it"
    ),
    rf"{_OF_OUR_CALL}(missing a required argument: '\w+')": r"this call is \1",
    rf"{_OF_OUR_CALL}(too many positional arguments)": r"this call has \1",
    rf"{_OF_OUR_CALL}(unexpected keyword argument '\w+')": r"this call has an \1",
    rf"{_OF_OUR_CALL}(multiple values for argument '\w+')": r"this call has \1",
    r"(setitem|fill|sort)\((unaligned )?readonly": READ_ONLY,
    r"'NoneType' object has no attribute 'args'": READ_ONLY,  # from `+=` on such an array
    r"setitem\(\w*Tuple|'(append|extend|pop|remove|insert|clear|sort)' of type \w*Tuple": (
        f"a tuple cannot be changed, and {READ_ONLY}"
    ),
    rf"\(Tuple\({_NUMBER}(, {_NUMBER})+\)": (
        "this list or tuple mixes whole numbers and fractions. Write each with a point, as in "
        "[1.0, 0.5, 0.0]"
    ),
    r">>> [gs]etitem\(.*array\(.*?\), (\w*Tuple\(.*)?float\d+": (
        "an index must be a whole number. Divide with //, or round with int(…)"
    ),
    r">>> clip\((?!.*array)": "np.clip needs an array here. For a number, write min(max(x, 0), 1)",
    r"Type of variable '\$.* cannot be determined": (
        "numba has lost a value in this function, as it can with `:=`. Assign on a line of its own"
    ),
    r"op-code encountered: null|Variable '\w+' is not defined": (
        "a variable here may not be set. Give it a value at the start of its function"
    ),
    r"bool\(OptionalType": "write `x is None` or `x is not None`, since 0 counts as false too",
    r"(>>>|with parameters) .*OptionalType": (
        "a variable here may be None. Start it with a value of its kind, as in best = -1"
    ),
    r"Cannot unify .* for '([A-Za-z]\w*)": r"\1 must hold the same kind of value each time",
    r"Cannot unify": "this must give the same kind of value each time",
    r"Can't unify return type": "this function must return the same kind of value each time",
    r"Cannot infer the type of variable '([A-Za-z]\w*)": r"nothing is ever added to \1: remove it",
    r"Cannot capture the non-constant value": (
        "an inner function or a lambda can only be called, or be a `key`. Define it outside, and "
        "give it what it needs as arguments"
    ),
    r"(?:Untyped global name|assigned to variable) '(\w+)'": (
        r"\1 is not a number, a list, an array or a function that can be compiled. "
        + _OR_UNCOMPILED
    ),
}


def refuse_what_numba_lacks(contents: Contents) -> None:
    """Raise RuleError for what the bytecode shows, where numba would fail badly or not at all."""
    if contents.is_recursive:  # too deep a call would end the process
        problem = "a function that calls itself is not compiled. Use a loop, or compiled=False"
        raise at_line(problem, first_line(contents.rule))
    for function in contents.functions:
        code = function.__code__
        for each in codes_in(code):
            if each.co_flags & inspect.CO_VARKEYWORDS or each.co_kwonlyargcount:
                problem = f"list the arguments by name, without a * or **. {_OR_UNCOMPILED}"
                raise at_line(problem, line_in(code, each.co_firstlineno))
        for line in outer_assignments(code):
            raise at_line(READ_ONLY, line)
        for step, following in itertools.pairwise(steps_of(code)):
            if step.action == "PUSH_EXC_INFO":
                raise at_line(_NO_TRY, following.line)
            if step.action in ("LOAD_ATTR", "LOAD_METHOD") and step.value in _IN_PLACE_OF:
                problem = f"{step.value} is not compiled. Write {_IN_PLACE_OF[step.value]}"
                raise at_line(problem, step.line)
            if step.action == "IMPORT_NAME":
                raise at_line(f"move the import out of the function. {_OR_UNCOMPILED}", step.line)
            if isinstance(step.value, CodeType) and step.value.co_name == "<genexpr>":
                raise at_line("write the generator as a list, in square brackets", step.line)


def plain_text(error: Exception) -> str:
    """numba's message, without colours and without its account of what it was doing."""
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    return "\n".join(line for line in text.splitlines() if not line.lstrip().startswith("During:"))


def in_short(text: str, words: Collection[str], known_names: Iterable[str]) -> str:
    """The gist of numba's message, for a rule that has these words in its code."""
    for pattern, ours in _TRANSLATIONS.items():
        if found := re.search(pattern, text):
            return found.expand(ours)
    found = re.search(r"Unknown attribute '(\w+)'|name '(\w+)' is not defined", text)
    if found and (name := found[1] or found[2]) in words:  # and not in numba's own code
        near = difflib.get_close_matches(name, sorted(set(known_names) - {name}), 1)
        return f"{name!r} is not known here." + (f" Did you mean {near[0]!r}?" if near else "")
    if found := re.search(r">>> (\w+\(.*\))", text):
        problem = f"there is no {found[1]}"
    else:
        problem = next((x for x in text.splitlines() if x.strip() and "pipeline" not in x), "")
        problem = problem.partition("Raised from")[0].strip(". ")
    return f"this cannot be compiled: {problem[:160]}. {_OR_UNCOMPILED}"
