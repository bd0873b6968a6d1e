"""Maps as text: what spreadsheets, R, pandas, NumPy and GIS programs save."""

import codecs
import csv
import io
import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from .classes import LandscapeError, meaning, missing_cells
from .layouts import find_map, names_coordinates
from .metadata import Metadata
from .shapes import Size, check_shape
from .unsupported import UnsupportedError

MAX_BYTES = 2**27
_ESRI_HEADER = re.compile(
    r"\s*(ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|d[xy]|nodata_value)\s+(\S+)", re.I
)
# A row may start with # too: as a spreadsheet's error, such as #DIV/0!, or as a mark for cover.
_HASH = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|NV|#*[,;\t])")
_COMMENT = re.compile(_HASH.pattern + r"(.*\w\w|\s*$)")
#: A row's line in the file, and its cells.
Row = tuple[int, list[str]]


def read_text(path: Path, size: Size = None, metadata: Metadata | None = None) -> np.ndarray:
    """Read a table or an ESRI ASCII grid, and return the `meaning` of each of the map's cells.

    What else the file says, such as the shape of its cells, is noted in `metadata`.
    """
    if (length := path.stat().st_size) > MAX_BYTES:
        raise LandscapeError(
            f"it has {length / 2**20:.0f} MB, and text may have {MAX_BYTES >> 20}. Save it as "
            "a GeoTIFF or .npy"
        )
    text = _decode(path.read_bytes())
    metadata = metadata or Metadata()
    if _ESRI_HEADER.match(text):
        return _read_grid(text, size, metadata)
    return _read_table(text, metadata)


def _decode(data: bytes) -> str:
    try:
        text = data.decode(json.detect_encoding(data))  # by byte-order mark or UTF-16's zero bytes
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")  # Excel's "CSV"
    if "\0" in text:
        raise UnsupportedError("it is not a drawing, a table, an ESRI ASCII grid or a .npy file")
    text = re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")
    return re.sub("[\ufeff\u200b\x1a]", "", text)


def _meanings(rows: list[list[str]], decimal_comma: bool) -> np.ndarray:
    @cache
    def read(cell: str) -> float | str:
        is_decimal = decimal_comma and re.fullmatch(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*", cell)
        return meaning(cell.replace(",", ".") if is_decimal else cell)

    return np.array([[read(cell) for cell in row] for row in rows], object)


def _read_grid(text: str, size: Size, metadata: Metadata) -> np.ndarray:
    header, end = {}, 0
    while entry := _ESRI_HEADER.match(text, end):
        header[entry[1].lower()], end = entry[2], entry.end()
    try:
        rows, columns = int(header["nrows"]), int(header["ncols"])
    except (KeyError, ValueError):
        raise LandscapeError("an ESRI grid needs whole numbers for ncols and nrows") from None
    check_shape(rows, columns, size)
    sides = [header.get(side, header.get("cellsize", "1")) for side in ("dx", "dy")]
    width, height = _meanings([sides], decimal_comma=True)[0]
    if all(isinstance(side, float) and np.isfinite(side) for side in (width, height)):
        # The top row is always the northmost. GDAL gives columns that run west a negative width.
        metadata.transform = (0, width, 0, 0, 0, -abs(height))
    cells = text[end:].split()  # the format lets a row run over several lines
    if len(cells) != rows * columns:
        raise LandscapeError(f"its header says {rows} × {columns} cells, and it has {len(cells)}")
    *values, no_data = _meanings([[*cells, header.get("nodata_value", "-9999")]], True)[0]
    grid = np.array(values, object).reshape(rows, columns)
    grid[grid == no_data if isinstance(no_data, str) else missing_cells(grid, no_data)] = np.nan
    return grid


def _read_table(text: str, metadata: Metadata) -> np.ndarray:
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
    cells = _equally_long(_without_margins(rows, metadata))
    return find_map(_meanings(cells, decimal_comma=True), metadata)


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


def _without_margins(rows: list[Row], metadata: Metadata) -> list[Row]:
    """Drop titles and notes, and the empty rows and columns around a full table.

    If the table has empty cells of its own, its empty edges may be part of the map, and stay. So do
    those around a block of just one value other than 0, which is a patch on an empty sheet.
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
        metadata.had_margins = any(not any(cells) for _, cells in rows) or left > 0
        return inner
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
