"""Writing files whole, clearing what a kill left, and saying what wrote them."""

import contextlib
import os
import platform
import re
import shutil
import time
import uuid
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import BinaryIO

#: Earlier releases put a host and a process before the random part.
_DRAFT = re.compile(r"\.(ppsim|[0-9a-f]{8}-\d+)-[0-9a-f]{32}\.tmp")
_FILE_SECONDS, _FOLDER_SECONDS = 3600, 7 * 24 * 3600


def draft_in(folder: Path) -> Path:
    """A new hidden name, which `clear_leftovers` knows.

    `tempfile` is no use here: in an unwritable folder on Windows it retries 2³¹ times.
    """
    return folder / f".ppsim-{uuid.uuid4().hex}.tmp"


@contextlib.contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    folder = draft_in(parent)
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def clear_leftovers(folder: Path) -> None:
    """Delete the drafts that are too old to be in use.

    Nothing else shows that their owner is dead, since containers share host names and reuse the
    numbers of processes.
    """
    for path in folder.glob(".*.tmp"):
        with contextlib.suppress(OSError):
            age = time.time() - path.stat().st_mtime
            limit = _FOLDER_SECONDS if path.is_dir() else _FILE_SECONDS
            if _DRAFT.fullmatch(path.name) and age > limit:
                remove = shutil.rmtree if path.is_dir() else os.unlink
                remove(path)


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """A file that appears at `path` complete and on disk, or not at all."""
    draft = draft_in(path.parent)
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_once(path: Path, content: bytes) -> bytes:
    """Write a file unless it exists, and return what it holds. Of several writers, one wins."""
    if not path.exists():
        draft = draft_in(path.parent)
        _put(draft, content)
        try:
            os.link(draft, path)  # unlike a rename, this never replaces a file
        except OSError:  # another writer has won, or the disk has no hard links, as a USB stick
            with contextlib.suppress(FileExistsError), path.open("xb") as file:
                file.write(content)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
    for _ in range(20):  # without hard links, the winner's file is empty for a moment
        if held := path.read_bytes():
            break
        time.sleep(0.05)
    return held


def write_together(contents: Mapping[Path, bytes | None]) -> None:
    """Write each file, or delete it for None. If one cannot be changed, none is."""
    before: dict[Path, bytes | None] = {}
    try:
        for path, content in contents.items():
            earlier = path.read_bytes() if path.exists() else None
            if earlier != content:
                before[path] = earlier
                _put(path, content)
    except BaseException as error:
        for changed, earlier in before.items():
            with contextlib.suppress(OSError):
                _put(changed, earlier)
        if isinstance(error, OSError):
            hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
            raise type(error)(f"cannot write {path}: {error.strerror or error}.{hint}") from error
        raise


def _put(path: Path, content: bytes | None) -> None:
    if content is None:
        path.unlink(missing_ok=True)
    else:
        with atomic_write(path) as file:
            file.write(content)


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in ("ppsim-lattice", "numba", "numpy", "pandas", "scipy", "matplotlib"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
