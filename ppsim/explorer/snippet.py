"""Python code that makes a model and runs it."""

from typing import Any

import numpy as np

from ..models.base import Model


def snippet(model: Model, steps: int, seed: int, remark: str = "") -> str:
    kind = type(model)
    arrays = {k: v for k, v in model.changes.items() if isinstance(v, np.ndarray)}
    arguments = [f"{k}={k if k in arrays else repr(v)}" for k, v in model.changes.items()]
    prefix = "ppsim." if kind.__module__.startswith("ppsim.") else ""
    lines = [
        "import ppsim\n",
        *(f"{name} = {_array(array)}" for name, array in arrays.items()),
        f"model = {prefix}{kind.__name__}({', '.join(arguments)})",
        f"run = ppsim.simulate(model, steps={steps}, seed={seed})",
    ]
    return "\n".join(lines + [f"# {remark}"] * bool(remark))


def _array(array: np.ndarray) -> Any:
    """A lattice as a picture, with one hexadecimal digit for each site."""
    if array.dtype.kind == "f":
        return array.tolist()
    digits = np.frombuffer(b"0123456789abcdef", np.uint8)[array.astype(np.uint8)]
    picture = "\n".join(row.tobytes().decode() for row in digits)
    return f'[[int(site, 16) for site in row] for row in """\n{picture}\n""".split()]'
