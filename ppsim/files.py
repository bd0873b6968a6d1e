"""Writing files whole, and saying what wrote them."""

import contextlib
import os
import platform
import uuid
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import BinaryIO


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """A file that appears at `path` complete and on disk, or not at all."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in ("ppsim-lattice", "numba", "numpy", "pandas", "scipy", "matplotlib"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
