"""Gather the book's pages from the project, with the files that they offer for download."""

import shutil
from pathlib import Path

from . import figures
from .chapters import write_chapter
from .front_page import front_page
from .links import for_the_book
from .places import ARTICLES, FILES, GALLERY, ROOT


def write_pages(folder: Path) -> None:
    """Write everything that `site.build` needs into a new folder."""
    shutil.copytree(ROOT / "docs", folder / "docs")
    shutil.move(folder / "docs" / "reference", folder / "reference")
    for page in (folder / "docs").glob("*.md"):
        text = for_the_book(page.read_text("utf-8"), "../")
        page.write_text(figures.with_figures(text), "utf-8")
    for name in ("CHANGELOG.md", "CITATION.cff", "LICENSE"):
        shutil.copy(ROOT / name, folder / name)
    readme = for_the_book((ROOT / "README.md").read_text("utf-8"), "")
    (folder / "index.md").write_text(front_page(readme), "utf-8")

    notebooks = shutil.ignore_patterns("*.ipynb", ".*")
    for name in ARTICLES:
        shutil.copytree(ROOT / GALLERY / name, folder / FILES / GALLERY / name, ignore=notebooks)
        shutil.copytree(ROOT / GALLERY / name, folder / GALLERY / name, ignore=notebooks)
        write_chapter(folder, GALLERY / name / f"{name}.ipynb")
    write_chapter(folder, Path("notebooks", "start_here.ipynb"))
    gallery = (ROOT / GALLERY / "README.md").read_text("utf-8")
    (folder / GALLERY / "README.md").write_text(figures.with_figures(gallery), "utf-8")
