"""Keeping in touch with a running notebook: its share of the cores, its progress, and Ctrl-C."""

import asyncio
import dataclasses
import os
import shutil
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

#: The columns that a progress bar leaves for its notebook's name.
NAME_WIDTH = 12
_WATCH_SECONDS = 0.1


@dataclasses.dataclass
class Controls:
    """What another thread can tell a running notebook, and hear from it."""

    #: How many runs it may compute at once. 0 leaves that to the notebook.
    cores: int = 0
    #: Set this to interrupt it, as Ctrl-C would.
    stop: threading.Event = dataclasses.field(default_factory=threading.Event)
    #: Called with the text of its progress bar, whenever that changes.
    show_progress: Callable[[str], None] | None = None


class Watch:
    """Passes news between a notebook's `Controls` and its kernel."""

    def __init__(self, scratch: Path, controls: Controls | None) -> None:
        self.controls = controls or Controls()
        #: The notebook as far as it has run, once its kernel has started.
        self.notebook: Any = None
        #: The latest cell that was sent to the kernel.
        self.cell: Any = None
        self.environment = {"PPSIM_STAGING": str(scratch)}
        # The kernel has no terminal, so it draws its progress bars to a file.
        self._bars = (scratch / ".progress").open("w+b", buffering=0)
        if self.controls.show_progress:
            width = shutil.get_terminal_size().columns - NAME_WIDTH
            self.environment |= {"PPSIM_TERMINAL": self._bars.name, "COLUMNS": str(width)}
        else:
            self.environment["PPSIM_PROGRESS"] = "0"
        if self.controls.cores:
            self.environment["PPSIM_CORES"] = str(self.controls.cores)
            # NumPy's own threads would take every core too.
            threads = os.environ.get("OMP_NUM_THREADS", str(self.controls.cores))
            self.environment["OMP_NUM_THREADS"] = threads

    def begin(self, notebook: Any) -> None:
        self.notebook = notebook
        _name_an_installed_kernel(notebook)
        asyncio.get_running_loop().call_later(_WATCH_SECONDS, self._look)

    def begin_cell(self, cell: Any, cell_index: int) -> None:
        # The kernel numbers a cell too, but may die before it has told us.
        cell.execution_count = self.cell.execution_count + 1 if self.cell else 1
        self.cell = cell

    def close(self) -> None:
        self._bars.close()

    def _look(self) -> None:
        if self._bars.closed:
            return
        loop = asyncio.get_running_loop()
        if self.controls.stop.is_set():
            # The running cell's tasks would otherwise complain that their kernel has gone.
            loop.set_exception_handler(lambda *_: None)
            for task in asyncio.all_tasks():
                task.cancel()
            # Signals reach only the main thread. Raised here, this shuts the kernel down as Ctrl-C
            # does, with time to save its finished runs.
            raise KeyboardInterrupt
        loop.call_later(_WATCH_SECONDS, self._look)
        for bar in self._bars.read().decode(errors="replace").splitlines():
            if bar and self.controls.show_progress:
                self.controls.show_progress(bar.strip())


def _name_an_installed_kernel(notebook: Any) -> None:
    """Let the executed copy run in JupyterLab, which would otherwise ask for a kernel."""
    from jupyter_client.kernelspec import find_kernel_specs  # slow to import

    usual = {"name": "python3", "display_name": "Python 3", "language": "python"}
    own = notebook.metadata.get("kernelspec", {})
    is_installed = own.get("name", "").lower() in find_kernel_specs()
    notebook.metadata.kernelspec = usual | own if is_installed else usual
