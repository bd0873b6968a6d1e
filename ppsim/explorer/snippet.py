"""Python code that makes a model and runs it."""

import sys
from typing import Any

import numpy as np

from ..core.fingerprint import description
from ..core.model import Model
from ..rules.recipes import as_written


def snippet(model: Model, steps: int, seed: int, remark: str = "") -> str:
    """Write the code. A remark comes first, and the reader's own `model` is left alone."""
    arrays = {k: v for k, v in model.changes.items() if isinstance(v, np.ndarray)}
    # The reader may well have a map, or a rule, that is named after its field.
    names = {k: f"viewed_{k}" if model.specs[k].is_field else k for k in arrays}
    arguments = {k: names.get(k) or repr(v) for k, v in model.changes.items()}
    lines = [
        "import ppsim\n",
        *(f"{names[name]} = {_array(array)}" for name, array in arrays.items()),
        f"viewed = {model._as_code(arguments, 'ppsim.')}",
        f"run = ppsim.simulate(viewed, steps={steps}, seed={seed})",
    ]
    if remark:
        lines.insert(0, f"# {remark}")
    return "\n".join(lines)


def is_redefined(model: Model) -> bool:
    """Tell whether the rule or the class that the code names now stands for other code."""
    for named in as_written(type(model)):
        module = sys.modules.get(named.__module__)
        names = getattr(named, "__globals__", None) or getattr(module, "__dict__", {})
        latest = names.get(named.__name__, named)
        if latest is not named and description(latest, Model) != description(named, Model):
            return True
    return False


def _array(array: np.ndarray) -> Any:
    """Write a lattice as a picture, with one hexadecimal digit for each site."""
    if array.dtype.kind == "f":
        return array.tolist()
    digits = np.frombuffer(b"0123456789abcdef", np.uint8)[array.astype(np.uint8)]
    picture = "\n".join(row.tobytes().decode() for row in digits)
    return f'[[int(site, 16) for site in row] for row in """\n{picture}\n""".split()]'
