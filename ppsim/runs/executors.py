"""What differs between threads, process pools and Dask: how work is sent, stopped and lost."""

import concurrent.futures as futures
import contextlib
import math
import os
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from ..core.parameters import check_number


class Stop(Protocol):
    def is_set(self) -> bool: ...


def count_workers(workers: int | None) -> int:
    """The number asked for, or the cores that this process may use."""
    if workers is not None:
        return check_number("workers", workers, int, 1, 100_000)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """Sends tasks to any executor. A task takes its arguments, and last a `Stop` or None."""

    #: Set to make running tasks return. Only threads can see it.
    stop: threading.Event | None = None

    def __init__(self, executor: Any, workers: int | None) -> None:
        self._executor = executor
        self._size = count_workers(workers or getattr(executor, "_max_workers", workers))

    def size(self) -> int:
        return self._size

    def submit(self, task: Callable[..., Any], *arguments: Any) -> futures.Future:
        return self._executor.submit(task, *arguments, self.stop)

    @contextlib.contextmanager
    def working(self) -> Iterator[None]:
        yield


class Threads(Workers):
    """Runs tasks on the caller's threads or, with no executor, on our own."""

    def __init__(self, executor: Any, workers: int | None) -> None:
        super().__init__(executor, workers)
        # `ppsim reproduce` gives a share of the cores to each notebook that runs beside others.
        if executor is None and "PPSIM_CORES" in os.environ:
            self._size = min(self._size, int(os.environ["PPSIM_CORES"]))

    @contextlib.contextmanager
    def working(self) -> Iterator[None]:
        given, self.stop = self._executor, threading.Event()
        self._executor = given or futures.ThreadPoolExecutor(self._size, "ppsim")
        try:
            yield
        finally:
            self.stop.set()
            if given is None:
                self._executor.shutdown(wait=False, cancel_futures=True)
            self._executor = given


class Processes(Workers):
    """Runs tasks in a pool of processes.

    A task that a worker fails to unpickle breaks the whole pool, so we unpickle it ourselves.
    """

    def submit(self, task: Callable[..., Any], *arguments: Any) -> futures.Future:
        with _needs_an_importable_class():
            parcel = pickle.dumps(arguments)
        return self._executor.submit(_unpack_and_run, task, parcel)


def _unpack_and_run(task: Callable[..., Any], parcel: bytes) -> Any:
    with _needs_an_importable_class():
        arguments = pickle.loads(parcel)
    return task(*arguments, None)


@contextlib.contextmanager
def _needs_an_importable_class() -> Iterator[None]:
    try:
        yield
    except (AttributeError, ImportError, pickle.PicklingError) as error:
        raise TypeError(
            f"the pool's processes cannot import the model's class or the measure ({error}). What "
            "is defined in a notebook or a function exists only in this process: move it to a .py "
            "file and import it, or use threads (executor=None) or a Dask client."
        ) from error


class Dask(Workers):
    """Runs tasks on a Dask client, or on an executor that one gave."""

    def __init__(self, given: Any) -> None:
        is_client = hasattr(given, "get_executor")
        self._client = given if is_client else given._client
        self._executor = given.get_executor(pure=False) if is_client else given
        self._address = getattr(self._client.scheduler, "address", "(closed)")
        self._counted = -math.inf

    def size(self) -> int:
        if self._client.status != "running":
            raise futures.CancelledError
        # A cluster grows and shrinks while it works.
        if time.monotonic() - self._counted > 5:
            self._size = max(1, sum(self._client.nthreads().values()))
            self._counted = time.monotonic()
        return self._size

    def submit(self, task: Callable[..., Any], *arguments: Any) -> futures.Future:
        from distributed.protocol.pickle import dumps

        # The scheduler unpickles each task. It sees only bytes, and so needs no ppsim.
        parcel = dumps(_CallWhenUnpickled(_run_until_cancelled, (task, dumps(arguments))))
        return self._executor.submit(pickle.loads, parcel)

    @contextlib.contextmanager
    def working(self) -> Iterator[None]:
        from distributed.comm import CommClosedError

        try:
            yield
        except Exception as error:
            lost = isinstance(error, futures.CancelledError | CommClosedError)
            if not lost and self._client.status == "running":
                raise
            raise ConnectionError(
                f"the Dask scheduler {self._address} was lost, or cancelled the work. With a "
                "store, the finished runs are kept, and the same sweep resumes."
            ) from error


class _CallWhenUnpickled:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._call = function, arguments

    def __reduce__(self) -> Any:
        return self._call


def _run_until_cancelled(task: Callable[..., Any], parcel: bytes) -> Any:
    return task(*pickle.loads(parcel), _Cancellation())


class _Cancellation:
    """Tells a task on a Dask worker that it should stop.

    Dask cannot stop a running task. It marks it, on Ctrl-C and when the client has gone.
    """

    def __init__(self) -> None:
        from distributed import get_worker

        worker = get_worker()
        self._task = worker.state.tasks.get(worker.get_current_task())

    def is_set(self) -> bool:
        return self._task is not None and self._task.state == "cancelled"


def adapt(executor: Any, workers: int | None) -> Workers:
    if executor is None or isinstance(executor, futures.ThreadPoolExecutor):
        return Threads(executor, workers)
    if isinstance(executor, futures.ProcessPoolExecutor):
        return Processes(executor, workers)
    if hasattr(executor, "get_executor") or type(executor).__name__ == "ClientExecutor":
        if workers is not None:
            idle = f"workers={count_workers(workers)} has no effect on the runs that Dask makes"
            warnings.warn(f"{idle}: they use all of the cluster's threads", stacklevel=4)
        return Dask(executor)
    if not hasattr(executor, "submit"):
        raise TypeError(
            f"executor={executor!r} must be a Dask client or a concurrent.futures executor"
        )
    return Workers(executor, workers)
