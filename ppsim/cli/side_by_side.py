"""Running several notebooks at once, within the cores and the memory that there are."""

import concurrent.futures as futures
import dataclasses
import math
import os
import sys
import threading
import time
from pathlib import Path
from typing import Any

import psutil
from tqdm import tqdm

from ..notebook import gallery
from ..notebook.collection import Notebook
from ..runs.workers import WAKE_SECONDS
from .executing import NotebookFailed, execute, publishing
from .watching import NAME_WIDTH, Controls

#: The memory that we allow for each notebook. The hungriest of ours comes near it.
NOTEBOOK_BYTES = 2_500_000_000


@dataclasses.dataclass(frozen=True, eq=False)
class Job:
    """A notebook to run, with the values that it is given and the places that it writes to."""

    notebook: Notebook
    values: dict[str, Any]
    root: Path
    store: Path
    #: The cores that its `workers` allows.
    cores: int

    @property
    def folder(self) -> Path:
        return self.root / self.notebook.name


def run_side_by_side(jobs: list[Job], gallery_order: list[str]) -> list[Job]:
    """Run the notebooks, say what becomes of each, and return those that succeeded."""
    from papermill.iorw import local_file_io_cwd  # slow to import

    cores = max(job.cores for job in jobs)
    at_once = max(1, min(len(jobs), cores, psutil.virtual_memory().available // NOTEBOOK_BYTES))
    waiting, succeeded = list(jobs), []
    if at_once > 1:  # a long notebook that began last would keep all the others waiting
        waiting.sort(key=lambda job: job.notebook.length, reverse=True)
    running: dict[futures.Future, tuple[Job, Controls]] = {}
    stop = threading.Event()
    # papermill keeps one working folder for all threads, so it is set once for them all.
    with local_file_io_cwd(), futures.ThreadPoolExecutor(at_once) as threads:
        try:
            while waiting or running:
                while waiting and len(running) < at_once:
                    job, controls = waiting.pop(0), Controls(stop=stop)
                    if at_once > 1:
                        free = cores - sum(each.cores for _, each in running.values())
                        controls.cores = math.ceil(free / (at_once - len(running)))
                    job.root.mkdir(parents=True, exist_ok=True)
                    _say(f"{job.notebook.name}: running at the {job.values['scale']} scale")
                    running[threads.submit(_run, job, controls, gallery_order)] = job, controls
                done, _ = futures.wait(running, WAKE_SECONDS, futures.FIRST_COMPLETED)
                for future in done:
                    job, _ = running.pop(future)
                    if future.result():
                        succeeded.append(job)
        finally:
            stop.set()
    return succeeded


def _run(job: Job, controls: Controls, gallery_order: list[str]) -> bool:
    """Run one notebook and renew the gallery, and return whether that succeeded."""
    name, began = job.notebook.name, time.monotonic()
    is_watched = sys.stderr.isatty() and os.environ.get("PPSIM_PROGRESS") != "0"
    label = f"{name[: NAME_WIDTH - 1]:{NAME_WIDTH}}"
    try:
        # tqdm keeps a line of the terminal for each notebook, below whatever is printed.
        with tqdm(desc=label, bar_format="{desc}", leave=False, disable=not is_watched) as line:
            if is_watched:
                controls.show_progress = lambda bar: line.set_description_str(label + bar)
            execute(job.notebook, job.values, job.root.resolve(), controls)
        with publishing:
            gallery.write_gallery(job.root, gallery_order)
    except (NotebookFailed, OSError) as failure:
        where = "" if isinstance(failure, NotebookFailed) else "writing\n  "
        _say(f"{name}: failed in {where}{failure}", is_error=True)
        return False
    _say(f"{name}: done in {time.monotonic() - began:.0f} s")
    return True


def _say(text: str, is_error: bool = False) -> None:
    stream = sys.stderr if is_error else sys.stdout
    tqdm.write(text, stream)
    stream.flush()
