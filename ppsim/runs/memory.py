"""How much memory is left, on the machine and within the limits that a cluster sets."""

import contextlib
import mmap
from collections.abc import Iterator
from pathlib import Path

import psutil
import pyarrow as pa

# Slurm and Docker limit memory through Linux's control groups, of which there are two versions.
_OUR_GROUPS, _ALL_GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
#: For each version, the names of a group's limit, of its use, and of the cache within that use.
_VERSIONS = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}
#: What the compiler and the threads need beside a large series.
_BYTES_FOR_THE_RUNS = 2**29


def free_memory() -> int:
    """Count the bytes that this process and its children can still fill between them."""
    return max(0, min([psutil.virtual_memory().available, *_room_in_groups()]))


def _room_in_groups() -> Iterator[int]:
    lines = _OUR_GROUPS.read_text().splitlines() if _OUR_GROUPS.exists() else []
    for line in lines:
        _, version, place = line.split(":", 2)
        if version not in _VERSIONS:
            continue
        limit, use, cache = _VERSIONS[version]
        ours = Path(place.lstrip("/"))
        for group in (ours, *ours.parents):  # Slurm limits the job, and we are in one of its steps
            folder = _ALL_GROUPS / version / group
            with contextlib.suppress(OSError, ValueError, KeyError):  # it has no limit
                sizes = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                used = int((folder / use).read_text()) - int(sizes[cache])
                yield int((folder / limit).read_text()) - used


@contextlib.contextmanager
def room_for(rows: int, bytes_a_row: int, advice: str) -> Iterator[None]:
    """Refuse a series that would not fit, or else keep its memory free while its runs are made.

    A limit on one process, as `ulimit` sets, counts memory that is only reserved. Threads and
    libraries reserve much of that as the runs go on, so we reserve the series' share first.
    """
    needed, free = rows * bytes_a_row, free_memory()
    problem = f"the series would have {rows:,} rows, and need {needed / 1e9:,.1f} GB of memory"
    if needed > free:
        raise ValueError(f"{problem}, of which {free / 1e9:.1f} are free. {advice}")
    try:
        with _reserve(needed + min(needed, _BYTES_FOR_THE_RUNS)):
            pa.allocate_buffer(1)  # at its first use, pyarrow reserves a gigabyte if it finds one
        reserved = _reserve(needed)
    except (OSError, MemoryError) as error:
        problem += ", which the limit on this process does not leave"
        raise ValueError(f"{problem}. {advice}") from error
    with reserved:
        yield


def _reserve(size: int) -> mmap.mmap:
    """Reserve memory, which takes none from the machine for as long as it stays unused."""
    return mmap.mmap(-1, max(1, size), access=mmap.ACCESS_COPY)
