"""From pages to a site that needs no network, with Sphinx."""

import io
from html.parser import HTMLParser
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util.console import strip_escape_sequences
from sphinx.util.docutils import docutils_namespace, patch_docutils

SETTINGS = {
    "project": "ppsim",
    "author": "the ppsim contributors",
    "extensions": ["myst_nb", __name__],
    "html_title": "ppsim",
    "html_theme": "sphinx_book_theme",
    "html_theme_options": {
        "use_download_button": False,
        "footer_content_items": [],
        "navbar_persistent": [],
    },
    "html_context": {"default_mode": "light"},
    "html_static_path": [str(Path(__file__).with_name("static"))],
    "html_css_files": ["book.css"],
    "html_copy_source": False,
    "html_math_renderer": "mathml",
    "myst_enable_extensions": ["dollarmath", "html_image"],
    "myst_heading_anchors": 3,
    "nb_execution_mode": "off",
}


class BrokenBook(Exception):
    """A page has a fault, such as a link that leads nowhere."""


def build(pages: Path, site: Path) -> None:
    warnings = io.StringIO()
    with patch_docutils(), docutils_namespace():
        folders = pages, None, site, pages.with_name("doctrees")
        Sphinx(*folders, "html", dict(SETTINGS), status=None, warning=warnings).build()
    if faults := [*strip_escape_sequences(warnings.getvalue()).splitlines(), *broken_links(site)]:
        raise BrokenBook("\n".join(faults))
    (site / ".nojekyll").touch()  # or GitHub Pages would drop the folders that begin with _


def setup(app: Sphinx) -> None:
    """As an extension: formulas become MathML, since the usual MathJax comes from the network."""

    def visit(writer: Any, node: nodes.Element) -> None:
        display = "block" if isinstance(node, nodes.math_block) else "inline"
        formula = convert(node.astext(), display=display)
        is_wide = display == "block"
        writer.body.append(f'<div style="overflow-x:auto">{formula}</div>' if is_wide else formula)
        raise nodes.SkipNode

    app.add_html_math_renderer("mathml", (visit, None), (visit, None))


class _Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.ids: set[str | None] = {""}
        self.links: list[tuple[str, str]] = []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.ids.add(dict(attrs).get("id"))
        self.links += [(tag, value) for name, value in attrs if name in ("href", "src") and value]


def broken_links(site: Path) -> list[str]:
    """Those that Sphinx does not see, as in raw HTML, and anything loaded from the network."""
    paths = [path for path in site.resolve().rglob("*.html") if "_static" not in path.parts]
    pages, faults = {path: _Page(path) for path in paths}, []
    for path, page in pages.items():
        for tag, link in page.links:
            url = urlsplit(link)
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            if url.scheme == "data" or (url.netloc and tag == "a"):
                continue
            has_place = target not in pages or unquote(url.fragment) in pages[target].ids
            if url.netloc or not target.is_file() or not has_place:
                faults.append(f"{path.relative_to(site.resolve())}: broken link to {link}")
    return faults
