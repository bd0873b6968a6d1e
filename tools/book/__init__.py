"""The gallery's executed notebooks and the docs, as one static site: `make book`."""
