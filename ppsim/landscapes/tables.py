"""Maps as text: what spreadsheets, R, pandas, NumPy and GIS programs save."""

import codecs
import csv
import io
import json
import re
from functools import cache
from pathlib import Path

import numpy as np

from .classes import LandscapeError, meaning, missing_cells
from .layouts import find_map
from .shapes import Size, check_shape

MAX_BYTES = 2**27
_ESRI_HEADER = re.compile(
    r"\s*(ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|d[xy]|nodata_value)\s+(\S+)", re.I
)
# A row may start with # too: as a spreadsheet's error, such as #DIV/0!, or as a mark for cover.
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|NV|#*[,;\t])(.*\w\w|\s*$)")
#: A row's line in the file, and its cells.
Row = tuple[int, list[str]]


def read_text(path: Path, size: Size = None) -> np.ndarray:
    """Read a table or an ESRI ASCII grid, and return the `meaning` of each of the map's cells."""
    if (length := path.stat().st_size) > MAX_BYTES:
        raise LandscapeError(
            f"it has {length / 2**20:.0f} MB, and text may have {MAX_BYTES >> 20}. Save it as "
            "a GeoTIFF or .npy"
        )
    text = _decode(path.read_bytes())
    return _read_grid(text, size) if _ESRI_HEADER.match(text) else _read_table(text)


def _decode(data: bytes) -> str:
    try:
        text = data.decode(json.detect_encoding(data))  # by byte-order mark or UTF-16's zero bytes
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")  # Excel's "CSV"
    if "\0" in text:
        raise LandscapeError("it is not a drawing, a table, an ESRI ASCII grid or a .npy file")
    text = re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")
    return re.sub("[\ufeff\u200b\x1a]", "", text)


def _meanings(rows: list[list[str]], decimal_comma: bool) -> np.ndarray:
    @cache
    def read(cell: str) -> float | str:
        is_decimal = decimal_comma and re.fullmatch(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*", cell)
        return meaning(cell.replace(",", ".") if is_decimal else cell)

    return np.array([[read(cell) for cell in row] for row in rows], object)


def _read_grid(text: str, size: Size) -> np.ndarray:
    header, end = {}, 0
    while entry := _ESRI_HEADER.match(text, end):
        header[entry[1].lower()], end = entry[2], entry.end()
    try:
        rows, columns = int(header["nrows"]), int(header["ncols"])
    except (KeyError, ValueError):
        raise LandscapeError("an ESRI grid needs whole numbers for ncols and nrows") from None
    check_shape(rows, columns, size)
    cells = text[end:].split()  # the format lets a row run over several lines
    if len(cells) != rows * columns:
        raise LandscapeError(f"its header says {rows} × {columns} cells, and it has {len(cells)}")
    *values, no_data = _meanings([[*cells, header.get("nodata_value", "-9999")]], True)[0]
    grid = np.array(values, object).reshape(rows, columns)
    grid[grid == no_data if isinstance(no_data, str) else missing_cells(grid, no_data)] = np.nan
    return grid


def _read_table(text: str) -> np.ndarray:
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
    rows = _without_margins([(number, _split(line, delimiter)) for number, line in lines])
    return find_map(_meanings(_equally_long(rows), decimal_comma=True))


def _split(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line
    try:
        cells = next(csv.reader(io.StringIO(line), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise LandscapeError(f"it is no table ({error})") from None
    return [cell.strip() for cell in cells]


def _without_margins(rows: list[Row]) -> list[Row]:
    """Drop titles and notes, and the empty rows and columns around a full table.

    If the table has empty cells of its own, its empty edges may be part of the map, and stay.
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
    if all(
        all(cells[1:]) and (cells[0] or row == 0) for row, (_, cells) in enumerate(inner) if cells
    ):
        return inner
    marks = {cell for _, cells in inner for cell in cells}
    return [row for row in rows if not is_note(row[1]) or row[1][0] in marks]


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
