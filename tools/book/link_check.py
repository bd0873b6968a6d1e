"""Find the finished site's broken links."""

from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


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
    """List those that Sphinx does not see, as in raw HTML, and what needs the network."""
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
