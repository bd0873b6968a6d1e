"""The book's builder, on a book of two pages. CI builds the real one."""

import pytest

from tools.book.site import BrokenBook, build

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
    assert "wolv" in (site / "searchindex.js").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[gone](absent.md)", "absent"),
        ("[gone](other.md#nowhere)", "nowhere"),
        ('<a href="absent.html">gone</a>', "absent.html"),
        ('<script src="https://example.invalid/a.js"></script>', "a.js"),
    ],
)
def test_a_broken_link_or_a_need_for_the_network_fails(tmp_path, text, named):
    with pytest.raises(BrokenBook, match=named):
        book(tmp_path, text)
