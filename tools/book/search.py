"""A Sphinx extension that gives the search what static/search.js needs to rank and quote pages.

Sphinx's index knows only whether a page has a word. And Sphinx fetches its excerpts from the whole
page, menus included, which a browser refuses to do for a book that is opened from a folder.
"""

import json
import re
from pathlib import Path
from typing import Any

from bs4 import NavigableString, Tag
from docutils import nodes
from sphinx.application import Sphinx

_TEXTS = "page_texts.js"
#: What is in an article, but is no part of its text. static/landing.js skips the same.
_CONTROLS = ".offers, .headerlink, details.hide > summary, script, style"
_OPENING = 300  # characters of each section, for its excerpt


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _prepare_raw_html)
    app.connect("html-page-context", _add_scripts)


def _prepare_raw_html(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Part the cells of raw HTML by spaces, or the index would join their words into one."""
    for raw in doctree.findall(nodes.raw):
        spaced = re.sub(r"(</(td|th|p|summary|li)>|<br>)", r"\1 ", raw.astext())
        raw[:] = [nodes.Text(spaced)]
        if spaced.startswith('<div class="notebook offers">'):
            raw["classes"].append("no-search")


def _add_scripts(app: Sphinx, page: str, *_: Any) -> None:
    app.add_js_file("words.js", loading_method="defer")
    for script in (_TEXTS, "search.js") if page == "search" else ("landing.js",):
        app.add_js_file(script, loading_method="defer")


def texts_of(article: Tag) -> dict[str, str]:
    """Give a page's whole text under "", and the opening of each section under its anchor."""
    controls = {id(text) for each in article.select(_CONTROLS) for text in each.descendants}

    def text_of(part: Tag) -> str:
        pieces = (
            x for x in part.descendants if type(x) is NavigableString and id(x) not in controls
        )
        return " ".join("".join(pieces).split())

    sections = {
        f"#{each['id']}": text_of(each)[:_OPENING] for each in article.select("section[id]")
    }
    return {"": text_of(article), **sections}


def write_texts(site: Path, texts: dict[str, dict[str, str]]) -> None:
    """Save each page's `texts_of`, under its name, as a script for the search page."""
    (site / "_static" / _TEXTS).write_text(f"const PAGE_TEXTS = {json.dumps(texts)};\n", "utf-8")
