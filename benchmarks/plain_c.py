"""Compiles plain.c for this very processor, as numba compiles the kernels, and calls it."""

import atexit
import ctypes
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np


class Unavailable(Exception):
    """There is no C baseline on this machine."""


@cache
def library() -> ctypes.CDLL:
    compiler = next(filter(None, map(shutil.which, ["gcc", "cc", "clang"])), None)
    if compiler is None:
        raise Unavailable("there is no gcc, cc or clang on the path")
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    source, built = Path(__file__).with_name("plain.c"), str(folder / "plain.so")
    command = [compiler, "-O3", "-march=native", "-shared", "-fPIC", "-o", built, str(source)]
    if (result := subprocess.run(command, capture_output=True, text=True)).returncode:
        raise Unavailable(f"{compiler} failed: {result.stderr.strip()[:200]}")
    return ctypes.CDLL(built)


def run(function: str, size: int, steps: int, *rest: float) -> np.ndarray:
    """Prey and predators after each step. Floats go as doubles, and all else as ints."""
    counts = np.zeros((steps, 2))
    arguments = [ctypes.c_double(x) if isinstance(x, float) else int(x) for x in rest]
    getattr(library(), function)(size, steps, *arguments, counts.ctypes.data_as(ctypes.c_void_p))
    return counts
