"""Where things are. A page has the same place in the book as in the project."""

from pathlib import Path

from ppsim.notebook.collection import reproductions

ROOT = Path(__file__).parents[2]
GALLERY = Path("figures", "paper")
ARTICLES = list(reproductions())
#: The folder, among the pages, whose files go to the site as they are.
FILES = "_files"
