"""Notebook parameters, read as their user meant them: from -p, --set or a YAML file.

A parameters cell declares each name with a type, as in ``size: int = None``. Whatever text or
number arrives for it is converted to that type, or refused with the reason. None is allowed where
it is the default: papermill cannot read ``int | None``.
"""

import ast
import contextlib
import json
import math
import re
import symtable
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from .models.parameters import ROUNDING_NOISE

#: What every notebook declares.
COMMON = {
    "scale": "str",
    "seed": "int | None",
    "out": "str | None",
    "store": "str | None",
    "workers": "int | None",
    "scheduler": "str | None",
}
ANY = "Any | None"
_SCALARS = ("int", "float", "bool", "str")
_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True}
_BOOLEANS |= {"false": False, "no": False, "off": False, "0": False}


class InputError(ValueError):
    """A parameter's name or value cannot be used."""


def declared(cell: str, known: Mapping[str, str] = COMMON) -> dict[str, str]:
    """The names that a cell sets, with their types. Empty unless it is a parameters cell.

    A name without an annotation has its `known` type, or else that of its value.
    """
    hints, values = annotated(cell), literals(cell)
    types = {}
    for name in assigned(cell):
        kind = hints.get(name) or known.get(name) or _type_of(values.get(name))
        is_optional = values.get(name, "") is None or known.get(name, "").endswith(" | None")
        types[name] = kind.removesuffix(" | None") + " | None" if is_optional else kind
    return types if "scale" in types else {}


def assigned(cell: str) -> list[str]:
    """The names to which a cell gives a value, outside its functions. Private ones are left out."""
    try:
        symbols = symtable.symtable(cell, "cell", "exec").get_symbols()
    except (SyntaxError, ValueError):
        return []
    names = (s.get_name() for s in symbols if s.is_assigned() and not s.is_namespace())
    return [name for name in names if not name.startswith("_")]


def annotated(cell: str) -> dict[str, str]:
    lines = [line for line in _parse(cell) if isinstance(line, ast.AnnAssign)]
    return {ast.unparse(line.target): ast.unparse(line.annotation) for line in lines}


def literals(cell: str) -> dict[str, Any]:
    """The values that a cell spells out."""
    values: dict[str, Any] = {}
    for line in _parse(cell):
        if isinstance(line, ast.Assign | ast.AnnAssign) and line.value:
            for target in line.targets if isinstance(line, ast.Assign) else [line.target]:
                values.pop(ast.unparse(target), None)
                with contextlib.suppress(ValueError, TypeError):
                    values[ast.unparse(target)] = ast.literal_eval(line.value)
    return values


def is_parameters_cell(cell: str) -> bool:
    names = set(assigned(cell))
    return "scale" in names and len(names & set(COMMON)) > 3 and not is_injected(cell)


def is_injected(cell: str) -> bool:
    """Whether it has the form of papermill's cell: this very heading, and plain assignments."""
    only_assigns = all(isinstance(line, ast.Assign) for line in _parse(cell))
    return cell.startswith("# Parameters\n") and only_assigns


def refuse_idle_lines(cell: str) -> None:
    """Python accepts ``growth: 1.3`` and ``growth == 1.3``, and sets nothing."""
    for line in _parse(cell):
        compares = isinstance(line, ast.Expr) and isinstance(line.value, ast.Compare)
        if compares or (isinstance(line, ast.AnnAssign) and not line.value):
            raise InputError(f"the line `{ast.unparse(line)}` sets nothing: write name = value")


def _type_of(value: Any) -> str:
    if isinstance(value, list) and value and len(kinds := set(map(_type_of, value))) == 1:
        return ANY if (kind := kinds.pop()) not in _SCALARS else f"list[{kind}]"
    return type(value).__name__ if type(value).__name__ in _SCALARS else ANY


def _parse(cell: str) -> list[ast.stmt]:
    try:
        return ast.parse(cell).body
    except SyntaxError:
        return []


def convert(name: str, value: Any, annotation: str) -> Any:
    """The value as int, float, bool or str, a list of one of these, or None where allowed."""
    kind = annotation.removesuffix(" | None")
    if annotation == ANY:
        return value
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, str):
        value = value.strip()
    if value is None or (isinstance(value, str) and value.lower() in ("", "none", "null", "~")):
        if kind == annotation:
            raise InputError(f"{name} needs a value")
        return None
    if match := re.fullmatch(r"list\[(\w+)\]", kind):
        items = _split(name, value, match[1]) if isinstance(value, str) else value
        items = items if isinstance(items, list | tuple | range) else [items]
        if not items:
            raise InputError(f"{name} needs at least one value")
        return [convert(name, item, match[1]) for item in items]
    if kind not in _SCALARS:
        return value
    if isinstance(value, list | tuple | Mapping):
        raise InputError(f"{name}={value!r} must be one value")
    if kind == "str":
        return str(value)
    if kind == "bool":
        if str(value).lower() not in _BOOLEANS:
            raise InputError(f"{name}={value!r} must be true or false")
        return _BOOLEANS[str(value).lower()]
    return _number(name, str(value).replace("−", "-"), whole=kind == "int")


def _number(name: str, text: str, whole: bool) -> int | float:
    grouped = whole and re.fullmatch(r"\d{1,3}(\.\d{3})+", text)
    if grouped or re.fullmatch(r"[+-]?[\d.]+(,[\d.]+)+", text):
        advice = "use a point for decimals only, and no thousands separator"
        raise InputError(f"{name}={text} is ambiguous: {advice}")
    if not _NUMBER.fullmatch(text) or math.isinf(float(text)):
        raise InputError(f"{name}={text!r} must be a number")
    exact = Decimal(text)
    nearest = exact.to_integral_value()
    if whole and abs(exact - nearest) > min(ROUNDING_NOISE * float(abs(nearest) or 1), 1e-6):
        raise InputError(f"{name}={text} must be a whole number")
    return int(nearest) if whole else float(exact)


def _split(name: str, text: str, kind: str) -> list[str]:
    bracketed = text[0] + text[-1] in ("[]", "()")
    inner = text[1:-1] if bracketed else text
    # A comma between digits may be a decimal comma or a thousands separator.
    tight = re.search(r"\d,\d", inner) and "." not in inner
    as_decimal = kind == "float" and (not bracketed or re.search(r",\s|;", inner))
    as_thousands = not bracketed and re.fullmatch(r"\d{1,3}(,\d{3})+", inner)
    if tight and (as_decimal or as_thousands):
        advice = "write one number without a comma, or a list in brackets such as [0.5, 1]"
        raise InputError(f"{name}={text} is ambiguous: {advice}")
    return [item.strip().strip("'\"") for item in inner.split(",") if item.strip()]


def read_assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip()):
        raise InputError(f"--set {text!r} must have the form name=value")
    return name.strip(), value


def read_yaml(path: Path) -> dict[str, Any]:
    """A file of ``name: value`` lines. Values stay text, because YAML's own guesses mislead."""
    try:
        data = path.read_bytes()
        text = data.decode(json.detect_encoding(data))  # by byte-order mark or UTF-16's zero bytes
        text = text.replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
        root = yaml.compose(text, yaml.BaseLoader)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 or UTF-16 text: save it as UTF-8") from error
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {error}") from error
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path} must hold lines of the form name: value")
    values: dict[str, Any] = {}
    for key, node in root.value:
        place, name = f"{path}, line {key.start_mark.line + 1}", str(key.value)
        items = node.value if isinstance(node, yaml.SequenceNode) else [node]
        if name in values:
            raise InputError(f"{place}: {name} is given twice")
        if not all(isinstance(item, yaml.ScalarNode) for item in items):
            raise InputError(f"{place}: {name} must be a value or a list of values")
        if isinstance(node, yaml.ScalarNode):
            values[name] = node.value
        elif node.flow_style:  # as typed, so that a decimal comma can still be noticed
            values[name] = re.sub(
                r"\s#[^\r\n]*", "", text[node.start_mark.index : node.end_mark.index]
            )
        else:
            values[name] = [item.value for item in items]
    return values
