"""Finding the numbers that a page's sentences state."""

import re

import nbformat

from ..helpers import ROOT


def text_of(page):
    """A notebook by its name, or a Markdown file by its path."""
    if page.endswith(".md"):
        return " ".join((ROOT / page).read_text("utf-8").split())
    cells = nbformat.read(ROOT / "notebooks" / f"{page}.ipynb", 4).cells
    return " ".join(" ".join(cell.source for cell in cells).split())


def stated(page, sentence):
    """The number at each {} of the sentence, with half a unit of its last digit."""
    pattern = r"(\d[\d,]*?(?:\.\d+)?)(?!\d|[.,]\d)".join(map(re.escape, sentence.split("{}")))
    found = re.search(pattern, text_of(page))
    assert found, f"{page} does not say: {sentence}"
    numbers = [each.replace(",", "") for each in found.groups()]
    return [(float(each), 0.5 * 10 ** -len(each.partition(".")[2])) for each in numbers]
