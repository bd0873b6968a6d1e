"""The gallery's executed notebooks and the docs, as one static site: `make book`.

`pages.write_pages` gathers and adapts the pages, and `site.build` turns them into HTML.
"""


class BrokenBook(Exception):
    """A page has a fault, such as a link that leads nowhere."""
