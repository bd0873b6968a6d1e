"""A Sphinx extension that links a docstring to each page of the manual that it names."""

import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from . import BrokenBook

NAMED_PAGE = re.compile(r"(manual's\s+page\s+)\"([^\"]+)\"")


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _link_pages)


def titles(docs: Path) -> dict[str, str]:
    """Give the name of each page of the manual, under its title."""
    return {x.read_text("utf-8").splitlines()[0][2:]: x.stem for x in docs.glob("*.md")}


def _link_pages(app: Sphinx, _what: str, name: str, _obj: Any, _options: Any, lines: list) -> None:
    def linked(match: re.Match[str]) -> str:
        title, pages = " ".join(match[2].split()), titles(app.srcdir / "docs")
        if title not in pages:
            raise BrokenBook(f"{name} names the page {title!r}, which the manual lacks")
        return f"{match[1]}:doc:`{title} </docs/{pages[title]}>`"

    lines[:] = NAMED_PAGE.sub(linked, "\n".join(lines)).split("\n")
