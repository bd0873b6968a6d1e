"""From pages to a site that needs no network, with Sphinx."""

import io
import shutil
from pathlib import Path

from bs4 import BeautifulSoup
from sphinx.application import Sphinx
from sphinx.util.console import strip_escape_sequences
from sphinx.util.docutils import docutils_namespace, patch_docutils

from . import BrokenBook, animations, formulas, manual_links, search, tables
from .link_check import broken_links
from .places import FILES

SETTINGS = {
    "project": "ppsim",
    "author": "the ppsim contributors",
    "extensions": [
        "myst_nb",
        "sphinx.ext.autodoc",
        "sphinx.ext.autosummary",
        "sphinx.ext.napoleon",
        "sphinx_copybutton",
        formulas.__name__,
        manual_links.__name__,
        search.__name__,
    ],
    "exclude_patterns": [FILES],
    "default_role": "code",
    "autodoc_member_order": "bysource",
    "autodoc_preserve_defaults": True,
    "autodoc_typehints": "none",  # the docstrings give the types in words
    "autosummary_generate": False,
    "napoleon_use_rtype": False,
    "toc_object_entries_show_parents": "hide",
    "copybutton_exclude": ".linenos, .gp, .go",  # an example's prompts and results
    "html_title": "ppsim",
    "html_theme": "sphinx_book_theme",
    "html_theme_options": {
        "use_download_button": False,
        "use_fullscreen_button": False,
        "footer_content_items": [],
        "navbar_persistent": [],
        "search_bar_text": "Search the book",
    },
    "html_context": {"default_mode": "auto"},
    "html_static_path": [str(Path(__file__).with_name("static"))],
    "html_css_files": ["book.css", "figures.css", "reference.css", "tables.css"],
    "html_js_files": [
        (name, {"defer": "defer"}) for name in ("animations.js", "downloads.js", "drawers.js")
    ],
    "html_copy_source": False,
    "html_use_index": False,
    "html_math_renderer": "mathml",
    "myst_enable_extensions": ["dollarmath", "html_image"],
    "myst_heading_anchors": 3,
    "nb_execution_mode": "off",
}


def build(pages: Path, site: Path) -> None:
    """Build the site. Any warning of Sphinx's, and any broken link, raises `BrokenBook`."""
    warnings = io.StringIO()
    with patch_docutils(), docutils_namespace():
        folders = pages, None, site, pages.with_name("doctrees")
        sphinx = Sphinx(*folders, "html", dict(SETTINGS), status=None, warning=warnings)
        sphinx.build()
    if (pages / FILES).is_dir():
        shutil.copytree(pages / FILES, site, dirs_exist_ok=True)
    entries = [
        x for name in ("search", *sorted(sphinx.env.found_docs)) for x in _finish(site, name)
    ]
    search.write_index(entries, site)
    (site / ".nojekyll").touch()  # or GitHub Pages would drop the folders that begin with _
    if faults := [*strip_escape_sequences(warnings.getvalue()).splitlines(), *broken_links(site)]:
        raise BrokenBook("\n".join(faults))


def _finish(site: Path, name: str) -> list[search.Entry]:
    """Rework one page's tables and animations, and give its entries for the search."""
    path, entries = site / f"{name}.html", []
    page = BeautifulSoup(path.read_text("utf-8"), "html.parser")
    search.drop_sphinx_scripts(page)
    if article := page.select_one("article.bd-article"):
        entries = list(search.entries_of(article, name))
        tables.lay_out(article)
        animations.make_pausable(article, path.parent)
        for summary in article.select("details.hide > summary"):
            del summary["aria-label"]  # it would hide "Show the parameters" from a screen reader
    path.write_text(str(page), "utf-8")
    return entries
