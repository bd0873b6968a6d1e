"""Spreading runs over threads, processes or a cluster."""

import concurrent.futures as futures
import contextlib
import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from .models.base import Model
from .models.parameters import check_number
from .simulation import Abandoned, Run, record, summarise

MAX_BATCH = 64
BATCHES_PER_WORKER = 2
_BATCH_SECONDS = 0.5
_HOLD_SECONDS = 2.0

Job = tuple[Model, int]


class RevisionMismatch(RuntimeError):
    """A worker has other rules than the sweep asked for."""


def count_workers(workers: int | None) -> int:
    """The number asked for, or the cores that this process may use."""
    if workers is not None:
        return check_number("workers", workers, int, 1, 100_000)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def record_all(jobs: Iterable[Job], steps: int, workers: int | None) -> list[Run]:
    """Whole runs, on local threads."""
    with _local_threads(count_workers(workers)) as (threads, stop):
        return list(threads.map(lambda job: record(job[0], steps, job[1], stop.is_set), jobs))


@contextlib.contextmanager
def _local_threads(workers: int) -> Iterator[tuple[futures.Executor, threading.Event]]:
    threads, stop = futures.ThreadPoolExecutor(workers, "ppsim"), threading.Event()
    try:
        yield threads, stop
    finally:
        stop.set()
        threads.shutdown(wait=False, cancel_futures=True)


def run_batch(
    jobs: list[Job], steps: int, revision: int, stop: threading.Event | None
) -> list[np.ndarray]:
    """Summaries of the first jobs, about half a second's worth. The caller keeps the rest."""
    began = time.monotonic()
    results: list[np.ndarray] = []

    def should_stop() -> bool:
        # Finished runs must not wait unsaved behind a long one.
        held_up = bool(results) and time.monotonic() - began > _HOLD_SECONDS
        return held_up or (stop is not None and stop.is_set())

    with contextlib.suppress(Abandoned):
        for model, seed in jobs:
            if model.revision != revision:
                raise RevisionMismatch(
                    f"a worker has revision {model.revision} of {type(model).__name__}, and this "
                    f"sweep needs revision {revision}. Install the same ppsim on every machine."
                )
            results.append(summarise(model, steps, seed, should_stop))
            if time.monotonic() - began > _BATCH_SECONDS:
                break
    return results


class Pool:
    """Local threads (the kernels release the GIL), or the caller's executor or Dask client."""

    def __init__(self, executor: Any, workers: int | None) -> None:
        self._workers = count_workers(workers or getattr(executor, "_max_workers", workers))
        self._client = executor if hasattr(executor, "get_executor") else None
        self._executor = self._client.get_executor(pure=False) if self._client else executor
        if not (executor is None or hasattr(self._executor, "submit")):
            raise TypeError(
                f"executor={executor!r} must be a Dask client or a concurrent.futures executor"
            )
        self._counted = -math.inf

    def _size(self) -> int:
        # A cluster grows and shrinks while it works.
        if self._client and time.monotonic() - self._counted > 5:
            self._workers = max(1, sum(self._client.nthreads().values()))
            self._counted = time.monotonic()
        return self._workers

    def run(
        self,
        todo: Iterable[int],
        job: Callable[[int], Job],
        steps: int,
        deliver: Callable[[list[int], list[np.ndarray]], None],
    ) -> None:
        """Compute the numbered jobs. `deliver` gets what is new, five times a second or more.

        It also gets what had finished when an error or Ctrl-C ends the work.
        """
        queue = deque(todo)
        flying: dict[futures.Future, list[int]] = {}
        with self._open() as (executor, stop):
            try:
                while queue or flying:
                    limit = BATCHES_PER_WORKER * self._size()
                    while queue and len(flying) < limit:
                        size = min(MAX_BATCH, math.ceil(len(queue) / limit))
                        batch = [queue.popleft() for _ in range(size)]
                        jobs = [job(number) for number in batch]
                        revision = jobs[0][0].revision
                        flying[executor.submit(run_batch, jobs, steps, revision, stop)] = batch
                    done, _ = futures.wait(flying, 0.2, futures.FIRST_COMPLETED)
                    for future in done:
                        batch, results = flying[future], future.result()
                        deliver(batch[: len(results)], results)
                        queue.extendleft(reversed(batch[len(results) :]))
                        del flying[future]
                    deliver([], [])
            finally:
                if stop:
                    stop.set()
                    futures.wait([future for future in flying if not future.cancel()], 0.4)
                for future, batch in flying.items():
                    if not future.cancel() and future.done() and not future.exception():
                        deliver(batch[: len(future.result())], future.result())

    def _open(self) -> contextlib.AbstractContextManager[tuple[Any, threading.Event | None]]:
        if self._executor is None:
            return _local_threads(self._workers)
        shares_memory = isinstance(self._executor, futures.ThreadPoolExecutor)
        return contextlib.nullcontext(
            (self._executor, threading.Event() if shares_memory else None)
        )
