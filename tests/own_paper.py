"""Follow the page "A paper of your own" as a reader would, and check what it says."""

import re
import shlex

import nbformat
import pandas as pd

from .helpers import ROOT

PAGE = (ROOT / "docs" / "own_paper.md").read_text("utf-8")


def code_of(file):
    """The blocks of code that a comment in the page assigns to this file."""
    return re.findall(rf"<!--.* {re.escape(file)} -->\n```python\n((?s:.*?))```", PAGE)


def write_files(folder):
    for script in ("meadow.py", "check.py", "search.py"):
        (folder / script).write_text("\n\n".join(code_of(script)), "utf-8")
    cells = [nbformat.v4.new_code_cell(code) for code in code_of("meadow.ipynb")]
    cells[0].metadata.tags = ["parameters"]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, folder / "meadow.ipynb")


def follow(folder, run):
    """`run` takes the words of a command, runs it in the folder, and gives its output."""
    write_files(folder)
    commands = re.findall(r"```sh\n(.*)\n```", PAGE)
    checked, _, searched = (run(*shlex.split(command)) for command in commands)
    shown = re.findall(r"```text\n(.*?)```", PAGE, re.S)
    assert [checked.split(), searched.split()] == [text.split() for text in shown]
    assert list(folder.glob("runs/Meadow/*.parquet"))

    results = folder / "figures" / "quick" / "meadow"
    assert pd.read_csv(results / "claims.csv").verdict.tolist() == ["reproduced"] * 2
    gallery = (results.parent / "README.md").read_text("utf-8")
    assert "meadow/regrowth.png" in gallery and "| Grazers on a meadow | 2 | 2 |" in gallery
    assert "our finding" not in gallery and "published run" not in gallery
    numbers = pd.read_csv(results / "regrowth.csv")
    curves = numbers.pivot(index="regrowth", columns="quantity", values="value")
    assert curves.mean_height.is_monotonic_increasing and curves.predators.is_monotonic_increasing
    assert curves.prey.loc[0.02:].between(0.13, 0.15).all()
