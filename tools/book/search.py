"""The book's search: Pagefind, with an entry for each section, each name and each claim.

This is also a Sphinx extension, which puts that search in the place of Sphinx's own.
"""

import copy
import html
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from bs4 import BeautifulSoup, Tag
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
    #: A query that is just this, or just the title, gives the entry before all others.
    topic: str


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
        topic = heading.partition(":")[0].removeprefix("The ")  # as in "Fields: numbers on sites"
        yield Entry(f"{name}.html#{section['id']}", heading, page, text, topic)
    for signature in article.select("dl.py > dt[id]"):
        (meaning,) = signature.find_next_siblings("dd")
        title = str(signature["id"])
        short = title.removeprefix("ppsim.")
        yield Entry(f"{name}.html#{title}", title, "API reference", _own_text(meaning), short)
    if name == f"{GALLERY.as_posix()}/README":  # the one page that has every claim
        for row in article.select("table.verdicts tbody tr"):
            code = row.select("th")[0].get_text()
            if not article.find(id=code):  # an appendix has the same claims under other readings
                row["id"] = code
                yield Entry(f"{name}.html#{code}", code, page, _own_text(row), code)


def _own_text(part: Tag) -> Tag:
    text = copy.copy(part)
    for other in text.select(f"{_CONTROLS}, {_HAS_ITS_OWN_ENTRY}"):
        other.extract()
    for code in text.select("pre"):
        code["data-pagefind-weight"] = _CODE_WEIGHT
    return text


def write_index(entries: list[Entry], site: Path) -> None:
    """Index each entry as a numbered page. static/search.js finds its place by that number."""
    with tempfile.TemporaryDirectory() as folder:
        for number, entry in enumerate(entries):
            Path(folder, f"{number}.html").write_text(_as_page(entry), "utf-8")
        places = ["--site", folder, "--output-path", str(site / "pagefind")]
        subprocess.run([sys.executable, "-m", "pagefind", "--silent", *places], check=True)
    listed = [{"url": each.url, "title": each.title, "page": each.page} for each in entries]
    (site / "pagefind" / "entries.json").write_text(json.dumps(listed), "utf-8")


def _as_page(entry: Entry) -> str:
    names = (html.escape(name.lower()) for name in (entry.title, entry.topic))
    head = "".join(f'<meta data-pagefind-filter="name[content]" content="{x}">' for x in names)
    body = f"<h1>{html.escape(entry.title)}</h1>{entry.text}"
    return f'<html lang="en"><head>{head}</head><body>{body}</body></html>'
