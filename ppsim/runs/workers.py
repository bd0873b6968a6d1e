"""Spreading runs over workers, in batches."""

import concurrent.futures as futures
import contextlib
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from ..core.model import Model
from .executors import Stop, Threads, adapt
from .measuring import Measure
from .sampling import Keep, sample
from .simulation import Abandoned, summarise

MAX_BATCH = 64
BATCHES_PER_WORKER = 2
_BATCH_SECONDS = 0.5
_HOLD_SECONDS = 2.0
WAKE_SECONDS = 0.2  # on Windows, a wait without a limit ignores Ctrl-C

Job = tuple[Model, int]
#: What a worker makes of a run. None is its summary.
Wanted = Keep | Measure | None


class RevisionMismatch(RuntimeError):
    """The error that stops a sweep if a worker has another version of the model's rules.

    The worker's runs would not be the ones that were asked for. Give the workers the same ppsim,
    and the same code for your model, as the process that calls `sweep`.
    """


@contextlib.contextmanager
def _naming(model: Model, seed: int) -> Iterator[None]:
    """Say which run an error came from. The error keeps its type."""
    try:
        yield
    except Exception as error:
        place = f"in the run of {model!r} with seed={seed}"
        if len(error.args) < 2 and all(isinstance(x, str) and x == str(error) for x in error.args):
            error.args = (f"{error} ({place})".lstrip(),)
        if place not in str(error):
            error.add_note(place)
        raise


_matched: set[tuple[str, int]] = set()


def _check_revision(model: Model, revision: int) -> None:
    kind = type(model)
    # A model that keeps a cache in a global changes its own automatic revision as it runs.
    if kind.has_automatic_revision() and (kind.__name__, revision) in _matched:
        return
    if (found := model.revision) != revision:
        advice = "Install the same ppsim on every machine."
        if kind.has_automatic_revision():
            advice = "Its code, or a global that it uses, differs there: restart the workers."
        raise RevisionMismatch(
            f"a worker has revision {found} of {kind.__name__}, and this sweep needs revision "
            f"{revision}. {advice}"
        )
    _matched.add((kind.__name__, revision))


def _check_measure(measure: Measure) -> None:
    name = "a measure", measure.revision
    if name not in _matched and Measure.of(measure.function).revision != measure.revision:
        raise RevisionMismatch(
            "a worker has other code for your measure, or for something that it uses: restart the "
            "workers."
        )
    _matched.add(name)


def run_batch(
    jobs: list[Job], steps: int, revision: int | None, keep: Wanted, stop: Stop | None
) -> list[Any]:
    """Results of the first jobs, about half a second's worth. The caller keeps the rest.

    An error carries the results that came before it, as its `finished_runs`.
    """
    if revision is not None:
        _check_revision(jobs[0][0], revision)
        if isinstance(keep, Measure):
            _check_measure(keep)
    began = time.monotonic()
    results: list[Any] = []
    work: Any = partial(sample, keep=keep) if isinstance(keep, Keep) else keep or summarise

    def should_stop() -> bool:
        # Finished runs must not wait unsaved behind a long one.
        held_up = bool(results) and time.monotonic() - began > _HOLD_SECONDS
        return held_up or (stop is not None and stop.is_set())

    try:
        for model, seed in jobs:
            with _naming(model, seed):
                results.append(work(model, steps, seed, should_stop))
            if time.monotonic() - began > _BATCH_SECONDS:
                break
    except Abandoned:
        pass
    except Exception as error:
        vars(error)["finished_runs"] = results
        raise
    return results


class Pool:
    """Local threads (the kernels release the GIL), or the caller's executor or Dask client."""

    def __init__(self, executor: Any, workers: int | None) -> None:
        self._workers = adapt(executor, workers)

    def run(
        self,
        todo: Iterable[int],
        job: Callable[[int], Job],
        steps: int,
        deliver: Callable[[list[int], list[Any]], None],
        revision: int | None = None,
        keep: Wanted = None,
    ) -> None:
        """Compute the numbered jobs. `deliver` gets what is new, five times a second or more.

        It also gets what had finished when an error or Ctrl-C ends the work. Workers in other
        processes must have this `revision`.
        """
        queue, workers = deque(todo), self._workers
        flying: dict[futures.Future, list[int]] = {}
        if isinstance(workers, Threads) and len(queue) > 1:
            model, seed = job(queue[0])
            with _naming(model, seed):
                model._compile(seed)  # or else the quickest thread would choose the trial's run
        with workers.working():
            revision = None if workers.stop else revision
            try:
                while queue or flying:
                    limit = BATCHES_PER_WORKER * workers.size()
                    while queue and len(flying) < limit:
                        size = min(MAX_BATCH, math.ceil(len(queue) / limit))
                        batch = [queue.popleft() for _ in range(size)]
                        jobs = [job(number) for number in batch]
                        flying[workers.submit(run_batch, jobs, steps, revision, keep)] = batch
                    done, _ = futures.wait(flying, WAKE_SECONDS, futures.FIRST_COMPLETED)
                    for future in done:
                        batch, results = flying[future], future.result()
                        deliver(batch[: len(results)], results)
                        queue.extendleft(reversed(batch[len(results) :]))
                        del flying[future]
                    deliver([], [])
            except BaseException as error:
                # After an error nobody is waiting at the keyboard, so the other batches may end.
                self._wind_down(flying, deliver, is_urgent=not isinstance(error, Exception))
                raise

    def run_briefly(self, job: Job, steps: int, keep: Wanted, seconds: float) -> Any:
        """The job's result, or None if it takes longer or would have to run in another process."""
        if not isinstance(self._workers, Threads):
            return None
        stop = threading.Event()
        timer = threading.Timer(seconds, stop.set)
        timer.start()
        try:
            return next(iter(run_batch([job], steps, None, keep, stop)), None)
        finally:
            timer.cancel()

    def _wind_down(
        self,
        flying: dict[futures.Future, list[int]],
        deliver: Callable[[list[int], list[Any]], None],
        is_urgent: bool,
    ) -> None:
        if self._workers.stop:
            self._workers.stop.set()
        try:
            # Cancelling a Dask task drops what it has finished, even if it is running.
            cancels_first = is_urgent or self._workers.stop
            running = [future for future in flying if not (cancels_first and future.cancel())]
            futures.wait(running, 0.4 if is_urgent else _HOLD_SECONDS + 1)
        finally:
            for future, batch in flying.items():
                if not future.cancel() and future.done():
                    error = future.exception()
                    results = vars(error).pop("finished_runs", []) if error else future.result()
                    deliver(batch[: len(results)], results)
