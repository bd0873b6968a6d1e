"""A sweep's progress bar, in a terminal, a notebook, or the file that a batch run relays."""

import contextlib
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import tqdm

# A shorter sweep shows no bar in a notebook, where even a cleared one leaves an empty output.
_NOTEBOOK_DELAY = 0.5


@contextlib.contextmanager
def progress_bar(name: str, total: int, done: int, wanted: bool) -> Iterator[Callable[[int], Any]]:
    """Show a progress bar, and yield a function that takes the number of newly finished runs.

    PPSIM_PROGRESS=0 hides it.
    """
    options = {"desc": name, "total": total, "initial": done, "unit": "run", "leave": False}
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    terminal = os.environ.get("PPSIM_TERMINAL")
    if (
        not wanted
        or os.environ.get("PPSIM_PROGRESS") == "0"
        or (_is_unwatched(shell) and not terminal)
    ):
        yield lambda _: None
    elif terminal:
        options |= {"ascii": True, "ncols": shutil.get_terminal_size()[0] - 1}
        with open(terminal, "a", encoding="utf-8") as file, tqdm.tqdm(file=file, **options) as bar:
            yield bar.update
    elif hasattr(shell, "kernel"):
        with _notebook_bar(options) as update:
            yield update
    else:
        with tqdm.tqdm(disable=None, **options) as bar:  # None hides it in a log file
            yield bar.update


def _is_unwatched(shell: Any) -> bool:
    """Whether nbval or papermill is running the notebook, where a bar would be a stray output.

    They tell Jupyter's kernel that nobody is there to type.
    """
    if not hasattr(shell, "kernel"):
        return False
    return not shell.get_parent().get("content", {}).get("allow_stdin", True)


@contextlib.contextmanager
def _notebook_bar(options: dict[str, Any]) -> Iterator[Callable[[int], None]]:
    """Show a progress bar in a notebook, and leave nothing of it behind.

    tqdm only closes its widget, which a saved notebook then shows as a bar at 0%.
    """
    from IPython.display import display
    from tqdm import notebook

    bar, began, shown = notebook.tqdm(display=False, **options), time.monotonic(), None
    bar.displayed = True  # or tqdm would display it too

    def update(count: int) -> None:
        nonlocal shown
        bar.update(count)
        if shown is None and time.monotonic() - began > _NOTEBOOK_DELAY:
            shown = display(bar.container, display_id=True)

    try:
        yield update
    finally:
        if shown is not None:
            shown.update({"text/html": ""}, raw=True)  # nbval does not compare HTML
        bar.close()
        bar.container.close()
