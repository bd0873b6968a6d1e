"""Where the map is in a table: inside its labels and totals, or listed point by point."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from .classes import LandscapeError, missing_cells

_TOTAL = re.compile(r"(grand |row |col\w* )?(totals?|sum|mean|average|all|summe|gesamt\w*):?")
_ACROSS, _UP = r"x|lon|long|longitude|easting", r"y|lat|latitude|northing"
#: Each turn of a table puts one of its edges first.
_EDGES = ("first row", "last column", "last row", "first column")


def find_map(table: np.ndarray) -> np.ndarray:
    """Take the map out of a table, whose cells hold what `meaning` gives."""
    if min(table.shape) < 3:
        return table
    table = _without_labels(_without_totals(table))
    for turns, edge in enumerate(_EDGES):
        turned = np.rot90(table, turns)
        if len(turned) > 2 and _adds_up(turned[0], turned[1:]):
            problem = "is the sum or the mean of the rest, as totals are"
        elif _is_foreign(turned[0], turned[1:]):
            problem = "has other values than the rest, as labels, totals or coordinates do"
        else:
            continue
        raise LandscapeError(
            f"the {edge} of its map {problem}. Delete it, or if it belongs to the map, save that "
            "as .npy"
        )
    return table


def _numbers(cells: np.ndarray) -> np.ndarray:
    """Convert cells to floats, with NaN for text."""
    flat = [np.nan if isinstance(cell, str) else cell for cell in cells.ravel()]
    return np.array(flat, float).reshape(cells.shape)


def _classes(cells: np.ndarray) -> set[Any]:
    return set(cells[~missing_cells(cells)])


def _is_continuous(cells: np.ndarray) -> bool:
    return len(_classes(cells)) > max(8, min(cells.size / 4, 40))


def _is_even(line: np.ndarray) -> bool:
    """Tell whether a line counts up or down in even steps, as row numbers and coordinates do."""
    if len(line) < 2:
        return False
    steps = np.diff(_numbers(line))
    return bool(steps[0] != 0 and (np.abs(steps - steps[0]) <= 0.05 * abs(steps[0])).all())


def _without_labels(table: np.ndarray) -> np.ndarray:
    if _has_labels_on_both_sides(table):
        return table[1:, 1:]
    has_header = _are_labels(table[0, 1:], table[1:, 1:])
    if has_header:
        _refuse_few_labels(table[0], table[1:, 1:], "first row")
    body = table[1:] if has_header else table
    if _are_labels(body[:, 0], body[:, 1:].T):
        _refuse_few_labels(body[:, 0], body[:, 1:], "first column")
        body = body[:, 1:]
    else:
        _refuse_numbering(body.T, "first column")
    if not has_header:
        _refuse_numbering(body, "first row")
    return body


def _has_labels_on_both_sides(table: np.ndarray) -> bool:
    """Tell whether the corner is empty or is a heading, with labels beside it and below it."""
    top, left, rest = table[0, 1:], table[1:, 0], table[1:, 1:]
    if missing_cells(table[:1, :1]).all():  # as pandas and R leave it
        has_header = _is_even(top) or _are_labels(top, rest)
        return has_header and (_is_even(left) or _are_labels(left, rest.T))
    return isinstance(table[0, 0], str) and _is_even(top) and _is_even(left)


def _refuse_few_labels(labels: np.ndarray, rest: np.ndarray, edge: str) -> None:
    """Refuse a short edge, whose cells may all differ by chance, unless no map would have it."""
    if isinstance(labels[-1], str):
        has_words = any(isinstance(cell, str) for cell in rest.ravel())
        is_plain = not has_words or all(str(each)[-1].isdigit() for each in labels)  # as V1, V2
    else:
        is_plain = labels[0] in (0, 1) and (np.diff(_numbers(labels)) == 1).all()
    are_all_new = len(labels) > 3 and not _classes(labels) & _classes(rest)
    if len(labels) < 6 and not (is_plain or are_all_new):
        raise LandscapeError(
            f"its {edge} could be labels or a part of the map. Delete it if it is labels. If it "
            "belongs to the map, save that as .npy"
        )


def _refuse_numbering(table: np.ndarray, edge: str) -> None:
    """Refuse a table whose first row may just number the columns, or may be classes of land."""
    first, count = list(table[0]), table.shape[1]
    from_0 = count > 2 and first == list(range(count))
    from_1 = count > 3 and first == list(range(1, count + 1))  # 1, 2, 3 is common by chance
    # In a map of a slope, the other rows count up too.
    if (from_0 or from_1) and sum(map(_is_even, table[1:])) <= len(table[1:]) / 2:
        raise LandscapeError(
            f"its {edge} counts from {first[0]:g} to {first[-1]:g}, and could be labels or a part "
            "of the map. Delete it if it is labels (in pandas, save with header=False and "
            "index=False). If it belongs to the map, save that as .npy"
        )


def _are_labels(edge: np.ndarray, rest: np.ndarray) -> bool:
    """Tell whether an edge holds labels, which all differ and are unlike the map's own values."""
    labels = set(edge)
    foreign = _classes(edge) - {0, 1} - _classes(rest)
    if not len(labels) == len(edge) > 1 or not rest.size:
        return False
    if _is_even(edge):
        if len(edge) < 5 and _is_continuous(rest):  # so few values count up by chance
            return edge[0] in (0, 1) and edge[1] == edge[0] + 1
        return not _is_even(rest[0]) and (bool(foreign) or len(edge) > 5)
    are_names = any(isinstance(label, str) for label in foreign)
    if are_names and not any(isinstance(cell, str) for cell in _classes(rest)):
        return True
    return len(foreign) >= len(edge) / 2 and (are_names or not _is_continuous(rest))


def _without_totals(table: np.ndarray) -> np.ndarray:
    """Drop the last row and the last column, if they are numbers that are labelled as totals."""
    for _ in ("row", "column"):
        label, *cells = table[-1]
        if _TOTAL.fullmatch(str(label)) and not any(isinstance(cell, str) for cell in cells):
            table = table[:-1]
        table = table.T
    return table


def _adds_up(edge: np.ndarray, rest: np.ndarray) -> bool:
    """Tell whether an edge is the sum or the mean of the rest. A pond below a wood can be, too."""
    stated, cells = _numbers(edge), np.nan_to_num(_numbers(rest), posinf=0, neginf=0)
    cells, stated = cells[:, np.isfinite(stated)], stated[np.isfinite(stated)]
    if len(stated) < max(2, len(edge) - 1):
        return False
    is_new = not np.isin(stated, [0, 1, *np.unique(cells)]).all()
    adds_up = (np.count_nonzero(cells, axis=0) > 1).any()
    rounding = 0.02 * cells.std(axis=0).mean()
    is_sum = adds_up and np.allclose(stated, cells.sum(axis=0), rtol=1e-5, atol=rounding)
    return bool(is_sum or (is_new and np.allclose(stated, cells.mean(axis=0), 0, rounding)))


def _is_foreign(edge: np.ndarray, rest: np.ndarray) -> bool:
    """Tell whether an edge is too unlike the rest to be part of the map.

    A map's own edge has the classes of its inside, or one more, such as a wall.
    """
    inside = _classes(rest)
    strangers = [cell for cell in edge[~missing_cells(edge)] if cell not in inside]
    if len(strangers) <= len(edge) / 2:
        return False
    if not any(isinstance(cell, str) for cell in inside) and isinstance(strangers[0], str):
        return True
    if len(set(strangers)) < 2:
        return False
    if not _is_continuous(rest):
        return len(edge) > 3 and len(inside) < rest.size / 4
    numbers = _numbers(rest)
    if np.isnan(numbers).all():
        return False
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    return all(isinstance(x, str) or not 2 * low - high <= x <= 2 * high - low for x in strangers)


def from_points(table: np.ndarray) -> tuple[np.ndarray, float] | None:
    """Build the map of an XYZ file, north up, or return None if the table lists no cells.

    With the map comes a cell's width over its height. Any other list of cells is refused.
    """
    has_header = len(table) > 1 and all(isinstance(cell, str) for cell in table[0, 1:])
    names, rows = (list(map(str, table[0])), table[1:]) if has_header else ([], table)
    is_named = names_coordinates(names) and len(rows) > len(names)
    if not is_named and not _lists_cells(rows):
        return None
    x, y = (_named(names, _ACROSS)[0], _named(names, _UP)[0]) if is_named else (0, 1)
    others = [place for place in range(table.shape[1]) if place not in (x, y)]
    if is_named and others[:1] == [0] and len(others) == 2 and _is_even(rows[:, 0]):
        others = others[1:]  # the rows' numbers
    across, up = _numbers(rows[:, x]), _numbers(rows[:, y])
    # Without names, only GDAL's order tells x from y, and up from down.
    is_gdal = not names and across[1] > across[0] and (np.diff(up) <= 0).all()
    if len(others) == 1 and (is_named or is_gdal) and np.isfinite([across, up]).all():
        (columns, column), (heights, row) = (
            np.unique(z, return_inverse=True) for z in (across, -up)
        )
        is_grid = min(len(columns), len(heights)) > 2 and _is_even(columns) and _is_even(heights)
        if is_grid and len(set(zip(row, column, strict=True))) == len(rows):
            grid = np.full((len(heights), len(columns)), np.nan, object)
            grid[row, column] = rows[:, others[0]]
            return grid, np.diff(columns).mean() / np.diff(heights).mean()
    raise LandscapeError(
        "it lists cells by their coordinates. It needs just the columns x, y and one value, under "
        "those names, and each point of an even grid once. Or export it as a GeoTIFF"
    )


def names_coordinates(names: list[str]) -> bool:
    """Tell whether these headings, in lower case, name one column for x and one for y."""
    return len(_named(names, _ACROSS)) == len(_named(names, _UP)) == 1 and not _are_letters(names)


def _named(names: Iterable[str], pattern: str) -> list[int]:
    return [place for place, name in enumerate(names) if re.fullmatch(pattern, name)]


def _are_letters(names: list[str]) -> bool:
    """Tell whether these headings are a spreadsheet's letters, whose X and Y are no coordinates."""
    return {"w", "x", "y"} <= set(names)


def _lists_cells(rows: np.ndarray) -> bool:
    """Tell whether a narrow table lists cells by their coordinates.

    It does if two of its columns go through a grid, or are quantities of their own.
    """
    if rows.shape[1] > 12 or len(rows) < max(9, 2 * rows.shape[1]):
        return False
    for left in range(rows.shape[1] - 1):
        first, second = rows[:, left], rows[:, left + 1]
        counts = len(set(first)), len(set(second))
        if min(counts) < 3 or len(set(zip(first, second, strict=True))) < len(rows):
            continue
        a, b = _numbers(first), _numbers(second)
        lie_apart = (a.max() < b.min() or b.max() < a.min()) and not _is_even(first)
        is_grid = max(counts) < len(rows) and counts[0] * counts[1] <= 4 * len(rows)
        if is_grid or lie_apart:
            return True
    return False
