"""The book's search: Pagefind, with an entry for each section, each name and each claim.

This is also a Sphinx extension, which puts that search in the place of Sphinx's own.
"""

import asyncio
import copy
import html
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from bs4 import BeautifulSoup, Tag
from pagefind.index import IndexConfig, PagefindIndex
from sphinx.application import Sphinx

from .places import GALLERY

#: The theme loads Sphinx's search on every page.
_SPHINX_SCRIPTS = ("searchtools.js", "language_data.js", "searchindex.js")
_CONTROLS = ".offers, .headerlink, details.hide > summary, table.autosummary"
_HAS_ITS_OWN_ENTRY = "section, dl.py, table.verdicts"
_CODE_WEIGHT = "0.3"  # a word counts less in code than in a sentence


class Entry(NamedTuple):
    url: str
    title: str
    page: str
    text: Tag


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", lambda app: setattr(app.builder, "search", False))
    app.connect("html-collect-pages", lambda _: [("search", {}, "search.html")])
    app.connect("html-page-context", _add_script)


def _add_script(app: Sphinx, page: str, *_: Any) -> None:
    app.add_js_file("search.js" if page == "search" else "landing.js", loading_method="defer")


def drop_sphinx_scripts(page: BeautifulSoup) -> None:
    for script in page.select("script[src]"):
        if str(script["src"]).endswith(_SPHINX_SCRIPTS):
            script.decompose()


def entries_of(article: Tag, name: str) -> Iterator[Entry]:
    """Divide the article of the page `name`. This gives the rows of its claims their anchors."""
    page = _own_text(article.select("h1")[0]).get_text()
    for section in article.select("section[id]"):
        text = _own_text(section)
        heading = text.select("h1, h2, h3, h4")[0].extract().get_text()
        yield Entry(f"{name}.html#{section['id']}", heading, page, text)
    for signature in article.select("dl.py > dt[id]"):
        (meaning,) = signature.find_next_siblings("dd")
        title = str(signature["id"])
        yield Entry(f"{name}.html#{title}", title, "API reference", _own_text(meaning))
    if name == f"{GALLERY.as_posix()}/README":  # the one page that has every claim
        for row in article.select("table.verdicts tbody tr"):
            code = row.select("th")[0].get_text()
            if not article.find(id=code):  # an appendix has the same claims under other readings
                row["id"] = code
                yield Entry(f"{name}.html#{code}", code, page, _own_text(row))


def _own_text(part: Tag) -> Tag:
    text = copy.copy(part)
    for other in text.select(f"{_CONTROLS}, {_HAS_ITS_OWN_ENTRY}"):
        other.extract()
    for code in text.select("pre"):
        code["data-pagefind-weight"] = _CODE_WEIGHT
    return text


async def write_index(entries: Iterable[Entry], site: Path) -> None:
    async with PagefindIndex(IndexConfig(output_path=str(site / "pagefind"))) as index:
        await asyncio.gather(*(index.add_html_file(url=x.url, content=_html(x)) for x in entries))


def _html(entry: Entry) -> str:
    title, page = html.escape(entry.title), html.escape(entry.page)
    head = f'<head><meta data-pagefind-meta="page[content]" content="{page}"></head>'
    return f'<html lang="en">{head}<body><h1>{title}</h1>{entry.text}</body></html>'
