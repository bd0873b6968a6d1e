"""Mark up the tables of Markdown, pandas and the verdicts alike, for static/tables.css."""

import re

from bs4 import Tag

_BOX = "pst-scrollable-table-container"  # the theme lets a keyboard scroll these
_SENTENCE = 45  # characters. A cell with more cannot share a phone's width with other columns.
_PHRASE = 22  # characters. A cell with more may wrap, since it would hide the numbers beside it.
_PHONE = 38  # characters. That is as many as fit across a phone, with two between any two columns.
_NUMBER = re.compile(r"[-+−]?\d[\d.,]*(e[-+]?\d+)?%?( \[.*\]| of \d+)?|[–—]|NaN|")


def lay_out(article: Tag) -> None:
    """Give each table a box of its own, and say whether a phone stacks its rows or scrolls it."""
    for style in article.select(".text_html style"):
        style.decompose()  # pandas's would apply to the whole page
    for table in article.select("table"):
        kind = _kind(table)
        table.attrs = {"class": kind if kind == "numbers" else f"{kind} stacked"}
        if kind in ("summary", "prose"):
            _label_cells(table)
        _mark_cells(table)
        _let_heads_wrap(table)
        if not table.find_parent(class_=_BOX):
            table.wrap(Tag(name="div", attrs={"class": _BOX}))


def _kind(table: Tag) -> str:
    """Tell verdicts, a summary such as the scoreboard, prose and plain numbers apart."""
    if "verdicts" in table.get_attribute_list("class"):
        return "verdicts"
    if len(table.select("thead tr")) != 1 or table.select("[colspan], [rowspan]"):
        return "numbers"  # no one head names a cell, so its rows cannot be stacked
    counts_verdicts = "inconclusive" in table.select("thead")[0].get_text().lower()
    if counts_verdicts or table.find_parent(id="scoreboard"):
        return "summary"
    has_sentences = any(len(cell.get_text()) > _SENTENCE for cell in table.select("td"))
    if has_sentences:
        return "prose"
    has_long_names = any(len(name.get_text()) > _PHRASE for name in table.select("tbody th"))
    return "summary" if has_long_names or _least_width(table) > _PHONE else "numbers"


def _least_width(table: Tag) -> int:
    """Count the characters across a table, if each column is as wide as its longest word."""
    rows = [[cell.get_text() for cell in row.select("th, td")] for row in table.select("tr")]
    columns = (" ".join(cells).split() for cells in zip(*rows, strict=True))
    return sum(2 + max(map(len, words), default=0) for words in columns)


def _label_cells(table: Tag) -> None:
    """Name each cell's column, which a stacked row shows in place of the table's head."""
    heads = [" ".join(head.get_text().split()) for head in table.select("thead th")]
    for row in table.select("tbody tr"):
        for head, cell in zip(heads, row.select("th, td"), strict=False):
            if head and cell.get_text(strip=True):
                cell["data-label"] = head


def _let_heads_wrap(table: Tag) -> None:
    """Let a column's name break after an underscore, so that it does not widen its numbers."""
    for head in table.select(".numbers thead th, .summary thead th"):
        if head.string and "_" in head.string:
            first, *rest = re.split("(?<=_)", head.string)
            head.string = first
            for part in rest:
                head.extend([Tag(name="wbr", can_be_empty_element=True), part])


def _mark_cells(table: Tag) -> None:
    """Mark the numbers, which stay on one line with their intervals, and the phrases."""
    for cell in table.select("tbody td, tbody th"):
        text = cell.get_text().strip()
        if _NUMBER.fullmatch(text):
            cell["class"] = "number"
        elif len(text) > _PHRASE:
            cell["class"] = "phrase"
