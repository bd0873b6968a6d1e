import shutil
import sys
import tempfile
from pathlib import Path

from . import BrokenBook
from .pages import write_pages
from .places import ROOT
from .site import build

with tempfile.TemporaryDirectory() as scratch:
    pages, site, book = Path(scratch, "pages"), Path(scratch, "site"), ROOT / "book"
    if book.exists() and not (book / "objects.inv").exists():
        sys.exit(f"{book} is not an earlier book, and would be lost: move it away")
    try:
        write_pages(pages)
        build(pages, site)
    except BrokenBook as error:
        sys.exit(str(error))
    shutil.rmtree(book, ignore_errors=True)
    shutil.copytree(site, book)
print("The book is in book/. Its search needs a web server, so start one with:")
print("    python3 -m http.server --bind 127.0.0.1 --directory book")
print("Then open http://127.0.0.1:8000 in your browser.")
