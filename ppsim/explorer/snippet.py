"""Python code that makes a model and runs it."""

from typing import Any

import numpy as np

from ..core.model import Model


def snippet(model: Model, steps: int, seed: int, remark: str = "") -> str:
    arrays = {k: v for k, v in model.changes.items() if isinstance(v, np.ndarray)}
    arguments = {k: k if k in arrays else repr(v) for k, v in model.changes.items()}
    lines = [
        "import ppsim\n",
        *(f"{name} = {_array(array)}" for name, array in arrays.items()),
        f"model = {model._as_code(arguments, 'ppsim.')}",
        f"run = ppsim.simulate(model, steps={steps}, seed={seed})",
    ]
    if remark:
        lines.append(f"# {remark}")
    return "\n".join(lines)


def _array(array: np.ndarray) -> Any:
    """A lattice as a picture, with one hexadecimal digit for each site."""
    if array.dtype.kind == "f":
        return array.tolist()
    digits = np.frombuffer(b"0123456789abcdef", np.uint8)[array.astype(np.uint8)]
    picture = "\n".join(row.tobytes().decode() for row in digits)
    return f'[[int(site, 16) for site in row] for row in """\n{picture}\n""".split()]'
