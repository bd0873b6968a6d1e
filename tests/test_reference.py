"""The API reference has all that we show to users, and help explains every argument."""

import ast
import inspect
import json
import pkgutil
import re
from pathlib import Path

import pytest
from IPython.core.inputtransformer2 import TransformerManager

import ppsim

from . import own_paper

pytest.importorskip("sphinx")
from tools.book import reference  # noqa: E402

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
OFFERED = reference.offered()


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
    assert [name for name in ppsim.__all__ if f"ppsim.{name}" not in OFFERED] == []


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_reference_has_every_name_that_a_notebook_uses(notebook):
    used = names_used(notebook)
    assert used
    assert sorted(name for name in used if not is_offered(name)) == []


def test_help_names_every_argument():
    unexplained = {}
    for name, thing in OFFERED.items():
        arguments = [each.name for each in reference.arguments(name, thing)]
        text = inspect.getdoc(thing) or ""
        if lacking := [each for each in arguments if not re.search(rf"\b{each}\b", text)]:
            unexplained[name] = lacking
    assert unexplained == {}


def test_all_that_can_be_called_has_help():
    callables = {name: x for name, x in OFFERED.items() if callable(x) or isinstance(x, property)}
    assert [name for name, thing in callables.items() if not inspect.getdoc(thing)] == []


def test_the_reference_has_every_name_on_the_page_about_a_paper_of_your_own():
    used = names_in(re.findall(r"```python\n(.*?)```", own_paper.PAGE, re.S))
    assert {"ppsim.Source", "ppsim.notebook.study.Study"} <= used
    assert sorted(name for name in used if not is_offered(name)) == []
