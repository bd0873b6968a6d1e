"""Executing a notebook, and putting its results in place only if it succeeds."""

import contextlib
import json
import shutil
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..notebook.collection import Notebook
from ..runs.files import clear_leftovers, scratch_folder, write_together
from .watching import Controls, Watch

#: Held while results are put in place, so that the gallery never reads half of them.
publishing = threading.Lock()
_KERNEL_OPTIONS = (
    # The kernel logs notices as it starts and stops. Cell errors still reach us.
    "--IPKernelApp.log_level=CRITICAL",
    # Compiling and drawing make many small objects. Searching them for garbage less often, and
    # not at all as the process ends, saves a tenth of the time.
    "--IPKernelApp.code_to_run=__import__('gc').set_threshold(20_000);"
    "__import__('atexit').register(__import__('gc').freeze);",
)


class NotebookFailed(Exception):
    """A notebook stopped before its end, or its results could not be put in place."""


def execute(
    notebook: Notebook, parameters: Mapping[str, Any], root: Path, controls: Controls | None = None
) -> None:
    """Run a notebook whose `out` is `root`. It writes to a scratch folder until it has finished."""
    import nbformat  # slow to import, and bad input should be refused at once
    import papermill

    failed = root / f"{notebook.name}.failed.ipynb"
    failed.unlink(missing_ok=True)  # an earlier failure must not be taken for this run's
    clear_leftovers(root)
    with scratch_folder(root) as scratch, contextlib.closing(Watch(scratch, controls)) as watch:
        executed = scratch / notebook.path.name
        # papermill fills in {names} in its paths.
        paths = [str(p).replace("{", "{{").replace("}", "}}") for p in (notebook.path, executed)]
        try:
            papermill.execute_notebook(
                *paths,
                parameters={**parameters, "out": str(root)},
                kernel_name="python3",
                language="python",
                kernel_manager_class=_own_interpreter(watch.environment),
                on_notebook_start=watch.begin,
                on_cell_execute=watch.begin_cell,
                progress_bar=False,
                request_save_on_cell_execute=False,
                autosave_cell_every=0,
                extra_arguments=list(_KERNEL_OPTIONS),
            )
        except Exception as error:
            if watch.controls.stop.is_set():  # the signal may have reached the kernel first
                raise KeyboardInterrupt from error
            if watch.notebook and not executed.exists():  # the kernel died
                nbformat.write(watch.notebook, executed)
            where = ""
            if executed.exists():
                executed.replace(failed)
                where = f"\n  The traceback is in {failed}"
            raise NotebookFailed(_describe(error, watch.cell) + where) from error
        results = [path.parent for path in scratch.glob("*/provenance.json")]
        if len(results) != 1:
            raise NotebookFailed(
                "its end: it saved no results. It must call study.finish(claims), and keep to one "
                "set of parameters and one version of its rule"
            )
        if results[0].name != notebook.name:
            _name_its_folder(executed, notebook.name)
        shutil.move(executed, results[0])
        with publishing:
            _publish(results[0], root / notebook.name)


def _own_interpreter(environment: Mapping[str, str]) -> type:
    """Make a kernel manager that starts this Python: the kernel named python3 may be another."""
    from ipykernel.kernelspec import get_kernel_dict
    from jupyter_client.kernelspec import KernelSpec
    from jupyter_client.manager import AsyncKernelManager

    # Jupyter fills in $names in these values.
    escaped = {name: value.replace("$", "$$") for name, value in environment.items()}
    spec = KernelSpec(**get_kernel_dict(), env=escaped)
    return type("OwnKernelManager", (AsyncKernelManager,), {"kernel_spec": spec})


def _name_its_folder(executed: Path, name: str) -> None:
    """Make a renamed copy write under its file's name when it is run again, as it has now."""
    content = json.loads(executed.read_bytes())
    for cell in content["cells"]:
        if "injected-parameters" in cell["metadata"].get("tags", []):
            cell["source"] = "".join(cell["source"]) + f"_results_folder = {name!r}\n"
    executed.write_text(json.dumps(content, indent=1), "utf-8")


def _describe(error: Exception, last_cell: Any) -> str:
    """Name the failing cell, by its In [number] and first line, and the error."""
    if hasattr(error, "exec_count"):
        about: Any = error
        number, source, cause = about.exec_count, about.source, f"{about.ename}: {about.evalue}"
    else:  # the kernel died or never started
        cause = f"{type(error).__name__}: {error}"
        if last_cell is None:
            return f"its start\n  {cause}"
        number, source = last_cell.execution_count, last_cell.source
    return f"cell [{number}] ({source.strip().splitlines()[0][:60]})\n  {cause.strip()[:400]}"


def _publish(results: Path, folder: Path) -> None:
    """Replace all of the earlier results or none, and leave any other file in the folder alone."""
    spare = folder.with_name(f"{folder.name}.new")
    if (spare / "provenance.json").exists():
        with contextlib.suppress(OSError):  # results that were held up, and are now outdated
            write_together(dict.fromkeys(_our_files(spare)))
            spare.rmdir()
    fresh = {folder / path.name: path.read_bytes() for path in sorted(results.iterdir())}
    try:
        folder.mkdir(exist_ok=True)
        clear_leftovers(folder)
        write_together(dict.fromkeys(_our_files(folder)) | fresh)
    except OSError as error:
        while spare.exists():
            spare = spare.with_name(f"{spare.name}.new")
        results.rename(spare)
        raise NotebookFailed(
            f"saving its results\n  {error}\n  The earlier ones stay, and the new are in {spare}"
        ) from error


def _our_files(folder: Path) -> list[Path]:
    figures: list[str] = []
    with contextlib.suppress(OSError, ValueError, KeyError):
        figures = json.loads((folder / "provenance.json").read_bytes())["figures"]
    names = [f"{figure}.{kind}" for figure in figures for kind in ("png", "pdf", "csv")]
    names += ["claims.csv", f"{folder.name.removesuffix('.new')}.ipynb", "provenance.json"]
    return [path for path in folder.iterdir() if path.name in names]
