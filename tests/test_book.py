"""The book's builder, on a few lines of text. test_book_in_browser.py has the real book."""

import gzip

import pytest

from tools.book import BrokenBook
from tools.book.front_page import findings_first
from tools.book.links import for_the_book
from tools.book.site import build

CONTENTS = "# Home\n\n```{toctree}\nother\n```\n\n"


def book(folder, text):
    (pages := folder / "pages").mkdir()
    (pages / "index.md").write_text(CONTENTS + text)
    (pages / "other.md").write_text("# Other\n\n## A place\n\nWolves.\n")
    build(pages, folder / "site")
    return folder / "site"


def test_a_sound_book_has_its_formulas_and_its_search_offline(tmp_path):
    site = book(tmp_path, "[There](other.md#a-place), $x^2$, and [away](https://example.invalid).")
    page = (site / "index.html").read_text("utf-8")
    assert "<msup>" in page
    index = b"".join(gzip.decompress(x.read_bytes()) for x in site.glob("pagefind/fragment/*"))
    assert b"Wolves" in index
    assert "other.html#a-place" in (site / "pagefind" / "entries.json").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[gone](absent.md)", "absent"),
        ("[gone](other.md#nowhere)", "nowhere"),
        ('<a href="absent.html">gone</a>', "absent.html"),
        ('<p><b><img src="absent.gif"></b></p>', "absent.gif"),
        ('<script src="https://example.invalid/a.js"></script>', "a.js"),
    ],
)
def test_a_broken_link_or_a_need_for_the_network_fails(tmp_path, text, named):
    with pytest.raises(BrokenBook, match=named):
        book(tmp_path, text)


def test_the_commands_move_to_just_after_the_findings():
    readme = "# T\n## Run it\nmake\n## What we found\n### One\n## Limits\n"
    moved = "# T\n## What we found\n### One\n## Run it\nmake\n## Limits\n"
    assert findings_first(readme).strip() == moved.strip()


@pytest.mark.parametrize(
    ("kept", "missing"), [("Run it", "What we found"), ("What we found", "Run it")]
)
def test_a_readme_without_a_heading_that_orders_the_front_page_fails(kept, missing):
    with pytest.raises(BrokenBook, match=f"README.md lacks the heading '## {missing}'"):
        findings_first(f"# ppsim\n\n## {kept}\n")


def test_the_words_api_reference_become_a_link_only_in_plain_text():
    linked = "See the [API\nreference](../reference/index.rst)."
    assert for_the_book("See the API\nreference.", "../") == linked
    kept = "# API reference\n`API reference`, [the API reference](a.md)\n```\nAPI reference\n```\n"
    assert for_the_book(kept, "../") == kept
