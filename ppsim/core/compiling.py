"""Compiling kernels with numba, behind a disk cache that cannot serve old rules."""

import contextlib
import hashlib
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic as numba_intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they can do without reference counts and division checks.
_OPTIONS: Any = {"nogil": True, "error_model": "numpy", "_nrt": False}
#: All that a kernel is compiled from lies in these folders of the package.
KERNEL_FOLDERS = ("core", "rules", "models")


@cache
def _sources_digest() -> str:
    package = Path(__file__).parents[1]
    sources = sorted(path for name in KERNEL_FOLDERS for path in (package / name).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _disk_cache(function: Callable[..., Any]) -> Any:
    """Make a disk cache for a kernel that notices an edit to any of its helpers.

    numba's own cache watches only the kernel's file, but its helpers live in others.
    """
    from numba.core.caching import FunctionCache  # internal, and so it may be gone

    usual_key = FunctionCache._index_key

    class AllSourcesCache(FunctionCache):
        def _index_key(self, sig: Any, codegen: Any) -> Any:
            return (*usual_key(self, sig, codegen), _sources_digest())

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            try:
                return super().load_overload(sig, target_context)
            except Exception:  # a truncated file, or one that names a class that has gone
                with contextlib.suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, sig: Any, data: Any) -> None:
            with contextlib.suppress(OSError):  # a full disk costs a recompile, not the run
                super().save_overload(sig, data)

    return AllSourcesCache(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    compiled = numba.njit(**_OPTIONS)(function)
    if compiled is function:
        return _uncompiled(function)
    # If no folder is writable, or numba has moved its cache, each process compiles for itself.
    with contextlib.suppress(RuntimeError, ImportError, AttributeError):
        compiled._cache = _disk_cache(function)
    return cast(Function, compiled)


def _uncompiled(function: Function) -> Function:
    """Wrap a kernel for when numba is switched off, so that it fails with a clear message.

    A kernel without random numbers runs as Python. The others need their machine code.
    """

    @wraps(function)
    def attempt(*arguments: Any) -> Any:
        try:
            with np.errstate(over="ignore"):
                return function(*arguments)
        except (NotImplementedError, OverflowError) as error:
            raise RuntimeError(
                "NUMBA_DISABLE_JIT is set, and ppsim's lattice kernels cannot run uncompiled. "
                "Unset it, and start Python again."
            ) from error

    return cast(Function, attempt)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and inline it there."""
    inlined = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**_OPTIONS | inlined)(function))


def intrinsic(generator: Callable[..., Any]) -> Callable[..., Any]:
    """Define a function by the LLVM code that it generates. Callers omit the first argument."""
    return numba_intrinsic(generator)
