"""Refusing work that would not fit in memory, before any of its runs."""

import contextlib
from collections.abc import Iterator

import psutil


def room_for(rows: int, bytes_a_row: int, advice: str) -> contextlib.AbstractContextManager[None]:
    """Guard the block that allocates a series."""
    return room(rows * bytes_a_row, f"the series would have {rows:,} rows, and need", advice)


@contextlib.contextmanager
def room(needed: int, what_needs: str, advice: str) -> Iterator[None]:
    """Guard a block that allocates these bytes, which is where a limit from `ulimit` shows."""
    free = psutil.virtual_memory().available
    problem = f"{what_needs} {needed / 1e9:,.1f} GB of memory"
    if needed > free:
        raise ValueError(f"{problem}, of which {free / 1e9:.1f} are free. {advice}")
    try:
        yield
    except MemoryError as error:
        problem += ", which the limit on this process does not leave"
        raise ValueError(f"{problem}. {advice}") from error
