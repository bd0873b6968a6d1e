"""Writing a table as CSV in which a spreadsheet finds no formula, and reading its text back.

A spreadsheet takes a cell that starts with an apostrophe for text.
"""

import re
from pathlib import Path
from typing import Any

import pandas as pd

# Text with apostrophes of its own before such a start gets one more, so that ours can be taken off.
_FORMULA = re.compile(r"'*([\t\r]|\s*[=+@-])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|-inf")
_CELL_OR_LINE_END = re.compile(r'"[^"]*(""[^"]*)*"|[^,\r\n]+|\r\n')


def as_csv(table: pd.DataFrame, **options: Any) -> str:
    """Give what ``table.to_csv(**options)`` does, with an apostrophe before each formula."""
    # Only with this line ending does every version of Python quote a cell that holds a return.
    text = table.to_csv(lineterminator="\r\n", **options)
    return _CELL_OR_LINE_END.sub(lambda found: _guarded(found[0]), text)


def _guarded(cell: str) -> str:
    if cell == "\r\n":
        return "\n"
    quote = '"' if cell.startswith('"') else ""
    text = cell.removeprefix(quote)
    return f"{quote}'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else cell


def read_text_cells(path: Path) -> pd.DataFrame:
    """Read a file from `as_csv`, with each cell as the text that it was."""
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    return table.map(_unguarded).rename(columns=_unguarded)


def _unguarded(cell: str) -> str:
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell
