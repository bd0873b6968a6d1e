"""Point the links of the project's Markdown at the book's pages."""

import re

from .places import ARTICLES

_TO_A_NOTEBOOK = rf"\]\((?:(?:\.\./)?notebooks/)?({'|'.join(ARTICLES)})\.ipynb"
# Code, headings and links are matched first, so that the words are found only outside them.
_API_REFERENCE = re.compile(
    r"^```.*?^```|`[^`]*`|^#[^\n]*|\[[^]]*\]\([^)]*\)|(?P<words>API\sreference)\b", re.M | re.S
)


def for_the_book(text: str, to_root: str) -> str:
    """Adapt one page's links. `to_root` leads from its folder to the book's, as "../" does."""
    # The book has each paper's notebook once, as the gallery ran it.
    text = re.sub(_TO_A_NOTEBOOK, rf"]({to_root}figures/paper/\1/\1.ipynb", text)
    text = text.replace(f"]({to_root}README.md", f"]({to_root}index.md")

    def linked(match: re.Match[str]) -> str:
        return f"[{match[0]}]({to_root}reference/index.rst)" if match["words"] else match[0]

    return _API_REFERENCE.sub(linked, text)
