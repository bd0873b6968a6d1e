"""The package's folders."""

import re

from ppsim.core.compiling import KERNEL_FOLDERS

from .helpers import ROOT

PACKAGE = ROOT / "ppsim"


def test_the_page_on_contributing_names_every_folder():
    page = (ROOT / "docs" / "contributing.md").read_text("utf-8")
    folders = [path.parent.name for path in PACKAGE.glob("*/__init__.py")]
    assert folders and not [name for name in folders if f"`{name}/`" not in page]


def test_the_compile_cache_watches_every_folder_that_has_compiled_code():
    compiled = re.compile(r"^@(kernel|helper|intrinsic)", re.M)
    files = [path for path in PACKAGE.rglob("*.py") if compiled.search(path.read_text("utf-8"))]
    assert {path.relative_to(PACKAGE).parts[0] for path in files} == set(KERNEL_FOLDERS)
