"""Refusing a series that would not fit in memory, before any of its runs."""

import contextlib
from collections.abc import Iterator

import psutil


@contextlib.contextmanager
def room_for(rows: int, bytes_a_row: int, advice: str) -> Iterator[None]:
    """Guard the block that allocates a series, which is where a limit from `ulimit` shows."""
    needed, free = rows * bytes_a_row, psutil.virtual_memory().available
    problem = f"the series would have {rows:,} rows, and need {needed / 1e9:,.1f} GB of memory"
    if needed > free:
        raise ValueError(f"{problem}, of which {free / 1e9:.1f} are free. {advice}")
    try:
        yield
    except MemoryError as error:
        problem += ", which the limit on this process does not leave"
        raise ValueError(f"{problem}. {advice}") from error
