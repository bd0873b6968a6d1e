"""Execute notebooks in place at their default scale, and keep only what a reader needs.

python -m tools.refresh_notebooks notebooks/*.ipynb
"""

import os
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

WIDGET = "application/vnd.jupyter.widget-view+json"
#: What `jupyter nbconvert --to script` needs to write a .py file, without our version of Python.
LANGUAGE = {
    "name": "python",
    "file_extension": ".py",
    "mimetype": "text/x-python",
    "nbconvert_exporter": "python",
}


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as scratch:
        client = NotebookClient(
            notebook, record_timing=False, store_widget_state=False, coalesce_streams=True
        )
        client.execute(cwd=scratch)
    tidy(notebook)
    nbformat.write(notebook, path)


def tidy(notebook: nbformat.NotebookNode) -> None:
    for cell in notebook.cells:
        # A stored widget has no kernel behind it, and a new id each time. Its still picture stays.
        if "explorer" in cell.metadata.get("tags", []):
            cell.outputs = [o for o in cell.outputs if WIDGET not in o.get("data", {})]
    kept = {
        key: notebook.metadata[key] for key in ("kernelspec", "ppsim") if key in notebook.metadata
    }
    notebook.metadata = kept | {"language_info": LANGUAGE}


if __name__ == "__main__":
    os.environ["PPSIM_PROGRESS"] = "0"
    for name in sys.argv[1:]:
        refresh(Path(name))
        print(f"{name}: {Path(name).stat().st_size / 1e6:.2f} MB")
