"""Finding, copying and executing the notebooks."""

import contextlib
import dataclasses
import json
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .inputs import InputError, declared

#: A wheel carries the notebooks inside the package, and a checkout beside it.
NOTEBOOKS = Path(__file__).parent / "notebooks"
if not NOTEBOOKS.is_dir():
    NOTEBOOKS = Path(__file__).parent.parent / "notebooks"


class NotebookFailed(Exception):
    """A notebook stopped before its end."""


@dataclasses.dataclass(frozen=True)
class Notebook:
    path: Path
    #: Each parameter's type. Empty if the notebook is not one that reproduces a source.
    types: Mapping[str, str]
    order: int

    @classmethod
    def read(cls, path: Path) -> "Notebook":
        try:
            content = json.loads(path.read_bytes())
            cells = [c for c in content["cells"] if "parameters" in c["metadata"].get("tags", [])]
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"cannot read the notebook {path}: {error}") from error
        types = declared("".join(cells[0]["source"])) if cells else {}
        return cls(path, types, content["metadata"].get("ppsim", {}).get("order", 1000))

    @property
    def name(self) -> str:
        return self.path.stem


def reproductions() -> dict[str, Notebook]:
    """The notebooks that `ppsim reproduce` runs, in the gallery's order."""
    found = sorted(map(Notebook.read, sorted(NOTEBOOKS.glob("*.ipynb"))), key=lambda n: n.order)
    return {notebook.name: notebook for notebook in found if notebook.types}


def copy_notebooks(folder: Path) -> dict[str, str]:
    """Copy the notebooks that the folder lacks. Returns what happened to each."""
    folder.mkdir(parents=True, exist_ok=True)
    report = {}
    for source in sorted(NOTEBOOKS.glob("*.ipynb")):
        target, content = folder / source.name, source.read_bytes()
        try:
            with target.open("xb") as file:
                file.write(content)
            report[source.name] = "copied"
        except FileExistsError:
            same = target.is_file() and target.read_bytes() == content
            report[source.name] = "up to date" if same else "kept, as it differs from ours"
    return report


def execute(notebook: Notebook, parameters: Mapping[str, Any], root: Path) -> None:
    """Run a notebook in a scratch folder, and move its results into `root` only if it succeeds."""
    import papermill  # slow to import, and bad input should be refused at once

    failed = root / f"{notebook.name}.failed.ipynb"
    failed.unlink(missing_ok=True)  # an earlier failure must not be taken for this run's
    with tempfile.TemporaryDirectory(prefix=f".{notebook.name}-", dir=root) as scratch:
        executed = Path(scratch) / notebook.path.name
        # papermill fills in {names} in its paths.
        paths = [str(p).replace("{", "{{").replace("}", "}}") for p in (notebook.path, executed)]
        try:
            papermill.execute_notebook(
                *paths,
                parameters={**parameters, "out": scratch},
                kernel_name="python3",
                progress_bar=False,
                autosave_cell_every=0,
                # The kernel logs notices as it starts and stops. Cell errors still reach us.
                extra_arguments=["--IPKernelApp.log_level=CRITICAL"],
            )
        except Exception as error:
            where = ""
            if executed.exists():
                executed.replace(failed)
                where = f"\n  The traceback is in {failed}"
            raise NotebookFailed(_describe(error, failed) + where) from error
        results = [path.parent for path in Path(scratch).glob("*/provenance.json")]
        if len(results) != 1:
            raise NotebookFailed("it wrote no results: it must end with study.finish(claims)")
        shutil.move(executed, results[0])
        _publish(results[0], root / notebook.name)


def _describe(error: Exception, failed: Path) -> str:
    """The failing cell, by its In [number] and first line, and the error."""
    if hasattr(error, "exec_count"):
        about: Any = error
        number, source, cause = about.exec_count, about.source, f"{about.ename}: {about.evalue}"
    else:  # the kernel died or never started
        cause = f"{type(error).__name__}: {error}"
        cells = json.loads(failed.read_bytes())["cells"] if failed.exists() else []
        ran = [
            c
            for c in cells
            if c["cell_type"] == "code" and c["metadata"]["papermill"]["start_time"]
        ]
        if not ran:
            return f"its start\n  {cause}"
        number, source = len(ran), "".join(ran[-1]["source"])
    return f"cell [{number}] ({source.strip().splitlines()[0][:60]})\n  {cause.strip()[:400]}"


def _publish(results: Path, folder: Path) -> None:
    """Replace the earlier results, and leave any other file in the folder alone."""
    folder.mkdir(exist_ok=True)
    earlier: list[str] = []
    with contextlib.suppress(OSError, ValueError, KeyError):
        earlier = json.loads((folder / "provenance.json").read_bytes())["figures"]
    for path in folder.iterdir():
        is_ours = path.stem in earlier and path.suffix in (".png", ".pdf", ".csv")
        if is_ours and not (results / path.name).exists():
            path.unlink()
    for path in results.iterdir():
        path.replace(folder / path.name)
