"""Finding and copying the notebooks."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .parameters_cell import COMMON, assigned, declared, literals
from .refusals import InputError
from .typed_values import ANY

#: A wheel carries the notebooks inside the package, and a checkout beside it.
NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
if not NOTEBOOKS.is_dir():
    NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


@dataclasses.dataclass(frozen=True)
class Notebook:
    path: Path
    #: Each parameter's type. Empty if the notebook is not one that reproduces a source.
    types: Mapping[str, str]
    order: int
    #: The values that its parameters cell spells out.
    defaults: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    #: The number of characters in its cells, without their outputs.
    length: int = 0

    @classmethod
    def read(cls, path: Path) -> "Notebook":
        try:
            content = json.loads(path.read_bytes())
            cells = [c for c in content["cells"] if "parameters" in c["metadata"].get("tags", [])]
            order = content["metadata"].get("ppsim", {}).get("order", 1000)
        except (OSError, ValueError, KeyError) as error:
            cause = f"it lacks the entry {error}" if isinstance(error, KeyError) else error
            raise InputError(f"cannot read the notebook {path}: {cause}") from error
        text = "".join(cells[0]["source"]) if cells else ""
        # The notebook's own Study knows best what a name without a type takes.
        types = declared(text, dict.fromkeys(assigned(text), ANY) | COMMON)
        length = sum(len("".join(cell["source"])) for cell in content["cells"])
        return cls(path, types, order, literals(text), length)

    @property
    def name(self) -> str:
        return self.path.stem


def reproductions() -> dict[str, Notebook]:
    """The notebooks that `ppsim reproduce` runs, in the gallery's order."""
    found = [Notebook.read(path) for path in NOTEBOOKS.glob("*.ipynb")]
    found.sort(key=lambda notebook: (notebook.order, notebook.name))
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


def paper_cost(published_runs: int) -> str:
    hours = "which takes up to two hours a notebook on two cores. It can be stopped and resumed."
    if not published_runs:
        return f"No published runs are in reach, so every run is computed, {hours}"
    return (
        f"Using {published_runs:,} published runs. With another seed or other parameters, runs "
        f"are computed anew, {hours}"
    )
