"""A model's parameters in words, from their one statement in `specs`."""

import dataclasses
import html
import inspect
import math
import textwrap
from typing import Any

import numpy as np

from .named_arrays import NamedArray
from .parameters import Parameter

_HEADING = "\n\nParameters\n----------\n"
_EXAMPLES = "\n\nExamples\n--------\n"
_READING = (
    "A reading is a named setting of all the switches, and a switch is one point that the source "
    "leaves open. A switch that you pass overrides the reading."
)


def allowed(spec: Parameter) -> str:
    if spec.choices:
        text = ", ".join(map(repr, spec.choices))
    elif spec.kind in (int, float) and math.isfinite(spec.low) and math.isfinite(spec.high):
        text = f"{spec.low:g} to {spec.high:g}"
    elif math.isfinite(spec.low) or math.isfinite(spec.high):
        text = f"at least {spec.low:g}" if math.isfinite(spec.low) else f"at most {spec.high:g}"
    else:
        text = f"any {spec.kind.__name__}"
    return f"{text}, or an array" if spec.array_of else text


def with_parameters(doc: str, kind: Any) -> str:
    """The class's docstring, with an entry for each parameter before its examples."""
    entries = []
    for field in dataclasses.fields(kind):
        spec = kind.specs[field.name]
        default = f"default {field.default!r}"
        if spec.follows and field.default is None:
            default = f"follows {spec.follows}"
        if isinstance(field.default, NamedArray):
            default = f"default a {_shown(field.default.array)}"
        entries.append(f"{field.name} : {allowed(spec)}; {default}")
        meaning = ": ".join(filter(None, [spec.symbol, spec.doc]))
        if field.name == "rules" and kind.readings:
            meaning = ". ".join(filter(None, [meaning.rstrip("."), _READING]))
        entries += textwrap.wrap(meaning, 88, initial_indent="    ", subsequent_indent="    ")
    text, heading, examples = inspect.cleandoc(doc).partition(_EXAMPLES)
    return text.partition(_HEADING)[0] + _HEADING + "\n".join(entries) + heading + examples


def _shown(value: Any) -> str:
    is_array = isinstance(value, np.ndarray)
    return " × ".join(map(str, value.shape)) + " array" if is_array else str(value)


def as_html(model: Any) -> str:
    def row(cells: list[str], tag: str = "td", style: str = "") -> str:
        inner = "".join(f'<{tag} style="text-align:left">{html.escape(c)}</{tag}>' for c in cells)
        return f'<tr style="{style}">{inner}</tr>'

    rows = [row(["Parameter", "Symbol", "Value", "Meaning", "Allowed"], "th")]
    changes, overridden = model.changes, model.overridden
    for name, value in model.parameters.items():
        spec = model.specs[name]
        shown = _shown(value)
        shown += f" (unused: {overridden[name]} decides)" if name in overridden else ""
        cells = [name, spec.symbol, shown, spec.doc, allowed(spec)]
        rows.append(row(cells, style="font-weight:bold" if name in changes else ""))
    title = html.escape(f"{type(model).__name__}. Bold values are not the defaults.")
    return f"<table><caption>{title}</caption>{''.join(rows)}</table>"
