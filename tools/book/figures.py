"""A published figure as HTML: the picture, its caption, and links to its numbers and files."""

import html
import json
import re

from PIL import Image

from .places import GALLERY, ROOT

_SHOWN_SIZE = 0.6  # as in the notebooks. The pixels to spare keep it sharp on a dense screen.
_FILES = {"csv": "Numbers (CSV)", "png": "Full-size picture", "pdf": "PDF"}
# A picture on a line of its own, and in the second form the paragraph with its caption.
_ON_A_PAGE = re.compile(
    r'^<img src="([\w./]+)/(\w+)\.png".*|^!\[.*\]\((\w+)/(\w+)\.png\)\n\n.*', re.M
)


def captions(article: str) -> dict[str, str]:
    """Give the caption of each figure of one notebook, under the stem of its files."""
    return json.loads((ROOT / GALLERY / article / "provenance.json").read_bytes())["figures"]


def figure(article: str, stem: str, folder: str = "") -> str:
    """Make a figure's HTML. `folder` leads from the page to the figure's files."""
    caption, place = html.escape(" ".join(captions(article)[stem].split())), folder + stem
    with Image.open(ROOT / GALLERY / article / f"{stem}.png") as picture:
        width, height = (round(_SHOWN_SIZE * side) for side in picture.size)
    links = []
    for kind, label in _FILES.items():
        saved = f' download="{article}_{stem}.csv"' if kind == "csv" else ""
        links.append(f'<a href="{place}.{kind}"{saved}>{label}</a>')
    return (
        f'<figure class="result"><a href="{place}.png"><img src="{place}.png" alt="{caption}" '
        f'width="{width}" height="{height}" loading="lazy"></a>'
        f'<figcaption>{caption} <span class="offers">{" ".join(links)}</span></figcaption></figure>'
    )


def with_figures(text: str) -> str:
    """Show the gallery's figures on a page of Markdown as the chapters show them."""

    def replaced(match: re.Match[str]) -> str:
        folder, stem = filter(None, match.groups())
        return figure(folder.rpartition("/")[2], stem, f"{folder}/")

    return _ON_A_PAGE.sub(replaced, text)
