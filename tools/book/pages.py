"""The book's pages. They keep their places in the project, so that their links need no change."""

import base64
import re
import shutil
import tempfile
from pathlib import Path

import nbformat

import ppsim
from ppsim.notebook.collection import reproductions

from ..notebook_rules import notebook_rule
from ..publish import make_portable

ROOT = Path(__file__).parents[2]
ARTICLES = list(reproductions())
_RECORDING = "A recording. In JupyterLab, this is a live view with sliders."


def write_pages(folder: Path) -> None:
    shutil.copytree(ROOT / "docs", folder / "docs")
    not_pages = shutil.ignore_patterns("store", "recomputed", ".*", "*.failed.ipynb", "*.new")
    shutil.copytree(ROOT / "figures" / "paper", folder / "figures" / "paper", ignore=not_pages)
    (folder / "notebooks").mkdir()
    for name in ("CITATION.cff", "LICENSE", "notebooks/start_here.ipynb"):
        shutil.copy(ROOT / name, folder / name)
    readme = (ROOT / "README.md").read_text("utf-8")
    (folder / "index.md").write_text(readme + _contents(readme), "utf-8")
    for page in (folder / "docs").glob("*.md"):
        page.write_text(_linked_to_the_gallery(page.read_text("utf-8")), "utf-8")
    for path in (folder / "figures" / "paper").glob("*/*.ipynb"):
        make_portable(path)  # as published, even if it has just been redrawn
    for path in folder.rglob("*.ipynb"):
        _adapt(path)


def _contents(readme: str) -> str:
    """The manual's pages come in the order of the README's table."""
    manual = re.findall(r"^\| \[(.+)\]\((docs/\w+)\.md\)", readme, re.M)
    articles = [(name.capitalize(), f"figures/paper/{name}/{name}") for name in ARTICLES]
    parts = {
        "Notebooks": [("Start here", "notebooks/start_here"), *articles],
        "Results": [("Gallery and scoreboard", "figures/paper/README")],
        "Manual": manual,
    }
    text = ""
    for caption, entries in parts.items():
        lines = "".join(f"{title} <{page}>\n" for title, page in entries)
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{lines}```\n"
    return text


def _linked_to_the_gallery(text: str) -> str:
    """For a page one folder down: the book has each article once, at the paper scale."""
    link = rf"\]\((?:\.\./notebooks/)?({'|'.join(ARTICLES)})\.ipynb"
    return re.sub(link, r"](../figures/paper/\1/\1.ipynb", text)


def _adapt(path: Path) -> None:
    """Fold all code but the rule, and put a recording in each explorer's place."""
    notebook, models = nbformat.read(path, 4), iter(_explored(path.stem))
    for cell in notebook.cells:
        tags = cell.metadata.setdefault("tags", [])
        if cell.cell_type == "markdown":
            cell.source = _linked_to_the_gallery(cell.source)
        elif "injected-parameters" in tags:
            tags.append("remove-cell")
        elif "explorer" in tags:
            cell.outputs = [_recording(*next(models))]
        elif path.stem in ARTICLES and "rule" not in tags and "\n" in cell.source:
            tags.append("hide-input")
    nbformat.write(notebook, path)


def _explored(name: str) -> list[tuple[ppsim.Model, int]]:
    """For each of a notebook's explorers, a model that is worth watching, and its steps a frame."""
    fast, presets = ppsim.Hunting(mobility=15, effectiveness=0.5), ppsim.LotkaVolterra.presets
    straight = fast.replace(size=50).with_rule(notebook_rule("start_here", "", "", "straight_walk"))
    models: dict[str, list[tuple[ppsim.Model, int]]] = {
        "start_here": [(fast, 2), (straight, 2)],
        "hunting": [(ppsim.Hunting(mobility=15), 2)],
        "cover": [(ppsim.Cover(rules="reacts_first", initial_predators=0.1), 2)],
        "migration": [(ppsim.Migration(boundary="cylinder"), 1)],
        "martini": [(ppsim.Martini(size=60, initial_prey=0.3, initial_predators=0.3), 3)],
        "refuge": [(ppsim.Refuge(rules="together", size=50), 1)],
        "extinction": [
            (ppsim.LotkaVolterra(**presets["The contact process, at its threshold"]), 4)
        ],
    }
    return models[name]


def _recording(model: ppsim.Model, stride: int) -> nbformat.NotebookNode:
    with tempfile.TemporaryDirectory() as scratch:
        gif = ppsim.animate(model, Path(scratch, "run.gif"), 48 * stride, 1, stride, fps=8)
        source = "data:image/gif;base64," + base64.b64encode(gif.read_bytes()).decode()
    picture = f'<img alt="{type(model).__name__}, running" src="{source}">'
    html = f"{picture}<p><small>{_RECORDING}</small></p>"
    return nbformat.v4.new_output("display_data", {"text/html": html})
