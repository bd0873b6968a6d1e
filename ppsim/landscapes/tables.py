"""Maps as text: what spreadsheets, R, pandas and NumPy save."""

import csv
import dataclasses
import io
import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.text import decode
from .classes import LandscapeError, meaning, missing_cells
from .layouts import find_map, from_points, names_coordinates

MAX_BYTES = 2**27
# A row may start with # too: as a spreadsheet's error, such as #DIV/0!, or as a mark for cover.
_HASH = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|NV|#*[,;\t])")
_COMMENT = re.compile(_HASH.pattern + r"(.*\w\w|\s*$)")
#: A row's line in the file, and its cells.
Row = tuple[int, list[str]]


@dataclasses.dataclass
class Table:
    """The cells of a map, as numbers or as what `meaning` gives."""

    values: np.ndarray
    #: A cell's width on the ground, as a multiple of its height.
    aspect: float = 1
    #: How many empty cells around the table were left out.
    margin: int = 0

    def check_margins(self, is_cover: np.ndarray, missing: bool | None) -> None:
        """Refuse the table if its margins may well be the open ground around a patch."""
        if not self.margin:
            return
        gaps = missing_cells(self.values)
        if (self.values == 0).any():  # it spells out its open ground
            is_doubtful = missing is not None and not gaps.any()
        else:
            is_doubtful = missing is not None or self.margin > gaps.size or bool(is_cover.all())
        if is_doubtful:
            raise LandscapeError(
                "the empty rows and columns around its cells could be margins, or a part of the "
                "map. Delete them, or else write NA in the map's top left and bottom right cells"
            )


def text_of(path: Path, start: bytes) -> str | None:
    """Read a file that begins with these bytes as text, or give None if it is no text."""
    if (length := path.stat().st_size) > MAX_BYTES:
        if b"\0" in start:
            return None
        raise LandscapeError(
            f"it has {length / 2**20:.0f} MB, and text may have {MAX_BYTES >> 20}. Save it as "
            "a GeoTIFF or .npy"
        )
    if (text := decode(path.read_bytes())) is None:
        return None
    text = re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")
    return re.sub("[\ufeff\u200b\x1a]", "", text)


def _meanings(rows: list[list[str]]) -> np.ndarray:
    @cache
    def read(cell: str) -> float | str:
        is_decimal = re.fullmatch(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*", cell)
        return meaning(cell.replace(",", ".") if is_decimal else cell)

    return np.array([[read(cell) for cell in row] for row in rows], object)


def read_table(text: str) -> Table:
    declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's hint
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(" ") and not _COMMENT.match(line) and not (declared and number == 1)
    ]
    if not lines:
        raise LandscapeError("it is empty")
    # A title or a footnote has its own punctuation, so the middle line decides.
    typical = re.sub(r'"[^"]*"', "x", lines[len(lines) // 2][1]).strip(" ")
    delimiter = declared[1] if declared else next((d for d in "\t;,|" if d in typical), " ")
    rows = [(number, _split(line, delimiter)) for number, line in lines]
    if header := _header_after_hash(text, width=len(rows[len(rows) // 2][1])):
        rows = [row for row in rows if row[0] != header[0]]
        if names_coordinates(header[1]):  # no other names are of any use to us
            rows.insert(0, header)
    rows, margin = _without_margins(rows)
    cells = _meanings(_equally_long(rows))
    if points := from_points(cells):
        return Table(*points)
    return Table(find_map(cells), margin=margin)


def _header_after_hash(text: str, width: int) -> Row | None:
    """Find a header such as NumPy's ``# x y z``: an opening line with a name for each column.

    A row that starts with # as a mark for cover has one word fewer.
    """
    header = None
    for number, line in enumerate(io.StringIO(text), 1):
        if _HASH.match(line):
            names = re.findall(r'[^\s,;|#"]+', line.lower())
            if len(set(names)) == len(names) == width:
                header = number, names
        elif line.strip():
            break
    return header


def _split(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line
    try:
        cells = next(csv.reader(io.StringIO(line), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise LandscapeError(f"it is no table ({error})") from None
    return [cell.strip() for cell in cells]


def _without_margins(rows: list[Row]) -> tuple[list[Row], int]:
    """Drop titles and notes, and the empty rows and columns around a full table.

    If the table has empty cells of its own, its empty edges may be part of the map, and stay. So do
    those around a block of just one value other than 0, which is a patch on an empty sheet.
    Returns the rows, and the number of empty cells that were dropped.
    """

    def is_note(cells: list[str]) -> bool:
        words = [cell for cell in cells if cell]
        is_text = bool(words) and isinstance(meaning(words[0]), str) and cells[0] == words[0]
        return is_text and (len(words) == 1 or len(cells) < len(rows[len(rows) // 2][1]) - 1)

    inner = list(rows)
    for end in (0, -1):
        while inner and (is_note(inner[end][1]) or not any(inner[end][1])):
            inner.pop(end)
    if not inner:
        raise LandscapeError("it has no rows of cells that commas, semicolons or spaces separate")
    filled = [[place for place, cell in enumerate(cells) if cell] for _, cells in inner]
    left = min(places[0] for places in filled if places)
    right = max(places[-1] for places in filled if places) + 1
    inner = [(number, cells[left:right]) for number, cells in inner]
    marks = {cell for _, cells in inner for cell in cells}
    is_full = all(
        all(cells[1:]) and (cells[0] or row == 0) for row, (_, cells) in enumerate(inner) if cells
    )
    values = {value for value in map(meaning, marks) if pd.notna(value)}
    is_patch = len(values) == 1 and values != {0}
    if is_full and not is_patch:
        # An empty row between a title or a note and the table only sets them apart.
        notes = [number for number, cells in rows if is_note(cells)]
        top = inner[0][0] if notes and notes[0] < inner[0][0] else 0
        bottom = inner[-1][0] if notes and notes[-1] > inner[-1][0] else rows[-1][0]
        sheet = sum(len(cells) for number, cells in rows if top <= number <= bottom)
        return inner, sheet - sum(len(cells) for _, cells in inner)
    return [row for row in rows if not is_note(row[1]) or row[1][0] in marks], 0


def _equally_long(rows: list[Row]) -> list[list[str]]:
    (_, first), width = rows[0], len(rows[-1][1])
    # R's write.table gives the column of row names no heading.
    if len(first) == width - 1 and len(set(first)) == len(first) > 2:
        rows = [(rows[0][0], ["", *first]), *rows[1:]]
    usual = int(np.median([len(cells) for _, cells in rows]))
    for number, cells in rows:
        if len(cells) != usual:
            raise LandscapeError(
                f"line {number} has {len(cells)} cells, and most have {usual}. Make the rows "
                "equally long. An empty cell keeps its place, and missing= says what it is"
            )
    return [cells for _, cells in rows]
