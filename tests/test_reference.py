"""The API reference has all that we show to users, and help explains every argument."""

import ast
import inspect
import json
import pkgutil
import re
import subprocess
import sys

import pytest
from IPython.core.inputtransformer2 import TransformerManager

import ppsim

from . import own_paper
from .helpers import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
PAGES = "".join(path.read_text("utf-8") for path in (ROOT / "docs" / "reference").glob("*.rst"))
#: Each name, the arguments that the page writes for it, and the members that it lists.
ENTRIES = re.findall(r"^\.\. \S+:: (ppsim[\w.]+)(\S*)(?:\n +:members:((?:.+\n)+))?", PAGES, re.M)
OFFERED = {}
for name, _, members in ENTRIES:
    OFFERED[name] = pkgutil.resolve_name(name)
    for member in re.findall(r"\w+", members):
        OFFERED[f"{name}.{member}"] = getattr(OFFERED[name], member, None)


def arguments(name, thing):
    """What a user passes. Some classes are only ever handed to them."""
    is_handed = any(entry[:2] == (name, "()") for entry in ENTRIES)
    is_made = inspect.isclass(thing) and not (is_handed or issubclass(thing, Exception))
    if thing is ppsim.Model or not (inspect.isroutine(thing) or is_made):
        return []
    return [each for each in inspect.signature(thing).parameters if each != "self"]


def names_used(notebook):
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    return names_in("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")


def names_in(code):
    """The full path of each ppsim name that the cells import, or take from an imported module."""
    nodes = list(ast.walk(ast.parse("\n".join(map(TransformerManager().transform_cell, code)))))
    imported = {"ppsim": "ppsim"}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "ppsim":
            imported |= {x.asname or x.name: f"{node.module}.{x.name}" for x in node.names}
    used = set(imported.values())
    for node in nodes:
        if isinstance(node, ast.Attribute) and re.fullmatch(r"[\w.]+", ast.unparse(node)):
            first, *rest = ast.unparse(node.value).split(".")
            if first in imported:
                owner = ".".join([imported[first], *rest])
                if inspect.ismodule(pkgutil.resolve_name(owner)):
                    used.add(f"{owner}.{node.attr}")
    return {name for name in used if not inspect.ismodule(pkgutil.resolve_name(name))}


def is_offered(name):
    """It may be listed under another path that leads to the same thing."""
    thing, short = pkgutil.resolve_name(name), name.rpartition(".")[2]
    return any(path.endswith(f".{short}") and each is thing for path, each in OFFERED.items())


def test_the_reference_has_every_exported_name():
    for module in (ppsim, ppsim.analysis, ppsim.plots):
        assert [name for name in module.__all__ if f"{module.__name__}.{name}" not in OFFERED] == []


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_reference_has_every_name_that_a_notebook_uses(notebook):
    used = names_used(notebook)
    assert used
    assert sorted(name for name in used if not is_offered(name)) == []


def test_tab_completes_every_name_before_it_is_used():
    code = "import ppsim; print(*{*ppsim.__all__, 'analysis', 'plots'} - set(dir(ppsim)), end='.')"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "."


def test_help_names_every_argument():
    unexplained = {}
    for name, thing in OFFERED.items():
        text = inspect.getdoc(thing) or ""
        if lacking := [x for x in arguments(name, thing) if not re.search(rf"\b{x}\b", text)]:
            unexplained[name] = lacking
    assert unexplained == {}


def test_all_that_can_be_called_has_help():
    callables = {name: x for name, x in OFFERED.items() if callable(x) or isinstance(x, property)}
    assert [name for name, thing in callables.items() if not inspect.getdoc(thing)] == []


def test_the_reference_has_every_name_on_the_page_about_a_paper_of_your_own():
    used = names_in(re.findall(r"```python\n(.*?)```", own_paper.PAGE, re.S))
    assert {"ppsim.Source", "ppsim.notebook.study.Study"} <= used
    assert sorted(name for name in used if not is_offered(name)) == []
