"""Turn an executed notebook into a chapter, which is for reading and not for running."""

import base64
import html
import shutil
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from ..publish import make_portable
from . import figures
from .links import for_the_book
from .places import ARTICLES, FILES, ROOT
from .recordings import recordings

_DOWNLOAD = "Download this notebook"
_SCALES = "This page shows the full runs (the paper scale). Your copy starts with smaller ones."


def write_chapter(pages: Path, place: Path) -> None:
    """Adapt the notebook that has this place in the project, and add the files that it shows."""
    name, path, files = place.stem, pages / place, pages / FILES / place.parent
    for folder in (path.parent, files, pages / FILES / "notebooks"):
        folder.mkdir(parents=True, exist_ok=True)
    # What a reader downloads is the notebook that comes with the wheel, and not this adapted copy.
    _offer_for_download(ROOT / "notebooks" / place.name, pages / FILES / "notebooks")
    shutil.copy(ROOT / place, path)
    if name in ARTICLES:
        make_portable(path)  # as published, even if it has just been redrawn

    notebook, to_root = nbformat.read(path, 4), "../" * len(place.parent.parts)
    to_record = recordings(name)
    to_show = figures.captions(name) if name in ARTICLES else {}
    for number, cell in enumerate(notebook.cells):
        if cell.cell_type == "markdown":
            cell.source = for_the_book(cell.source, to_root)
        elif "explorer" in cell.metadata.get("tags", []):
            cell.outputs = [_html(to_record.pop(0).write(files / f"{name}_{number}.gif"))]
        elif cell.cell_type == "code":
            _fold(cell, name)
            cell.outputs = _with_figures(cell, name, to_show)
            _describe_pictures(cell, files / f"{name}_{number}")
    title, _, opening = notebook.cells[0].source.partition("\n")
    notebook.cells[0].source = f"{title}\n\n{_offer(name, to_root)}\n\n{opening}"
    nbformat.write(notebook, path)


def _offer_for_download(notebook: Path, folder: Path) -> None:
    """Copy a notebook, with the script by which static/downloads.js saves it."""
    shutil.copy(notebook, folder)
    content = base64.b64encode(notebook.read_bytes()).decode()
    script = f'saveNotebook("{notebook.name}", "{content}");\n'
    (folder / f"{notebook.name}.js").write_text(script, "utf-8")


def _offer(name: str, to_root: str) -> str:
    """Make the button that downloads the notebook, and say what a reader will get."""
    button = f'<a class="button" href="{to_root}notebooks/{name}.ipynb" download>{_DOWNLOAD}</a>'
    note = f'To run it, <a href="{to_root}index.html#run-it">install ppsim</a> with JupyterLab.'
    if name in ARTICLES:
        note += f" {_SCALES}"
    return f'<div class="notebook offers">{button} <span>{note}</span></div>'


def _fold(cell: NotebookNode, name: str) -> None:
    """Fold a paper's code, except its rule and single lines. The tutorial's code is its subject."""
    tags = cell.metadata.setdefault("tags", [])
    is_set_up = cell.metadata.get("jupyter", {}).get("source_hidden")
    if is_set_up or (name in ARTICLES and "rule" not in tags and "\n" in cell.source):
        tags.append("hide-input")
        what = "parameters" if "parameters" in tags else "set-up" if is_set_up else "code"
        prompts = {"code_prompt_show": f"Show the {what}", "code_prompt_hide": f"Hide the {what}"}
        cell.metadata["mystnb"] = prompts


def _with_figures(cell: NotebookNode, name: str, to_show: dict[str, str]) -> list[NotebookNode]:
    """Replace each small picture and its caption by the published figure, taken from `to_show`."""
    outputs, remaining = [], iter(cell.outputs)
    for output in remaining:
        stem = next((stem for stem, caption in to_show.items() if caption == _alt(output)), None)
        if stem is None:
            outputs.append(output)
        else:
            outputs.append(_html(figures.figure(name, stem)))
            del to_show[stem]
            next(remaining)  # the caption, which the figure now has
    return outputs


def _describe_pictures(cell: NotebookNode, stem: Path) -> None:
    """Give each other picture its alt text, and a file that opens at its full size."""
    for number, output in enumerate(cell.outputs):
        if png := output.get("data", {}).get("image/png"):
            path = stem.with_name(f"{stem.name}_{number}.png")
            path.write_bytes(base64.b64decode(png))
            alt = html.escape(_alt(output) or cell.metadata.get("alt", ""))
            picture = f'<a href="{path.name}"><img src="{path.name}" alt="{alt}"></a>'
            cell.outputs[number] = _html(f"<figure>{picture}</figure>")


def _alt(output: NotebookNode) -> str:
    metadata = output.get("metadata", {})
    return metadata.get("image/png", {}).get("alt") or metadata.get("alt", "")


def _html(markup: str) -> NotebookNode:
    return nbformat.v4.new_output("display_data", {"text/html": markup})
