"""The gallery and scoreboard of a folder of results."""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from ..claims.verdict_table import MARKS, by_claim, miss_label, remarks, scoreboard, verdict_label
from ..runs.files import write_together
from .typed_values import InputError

MARKER = "<!-- Written by ppsim reproduce, which replaces it on each run. -->"
_LEADS = (
    "Each opening sentence is a notebook's finding at the paper scale, and at its source's own "
    "values. The pictures and verdicts come from this folder's runs."
)


def is_gallery(root: Path) -> bool:
    readme = root / "README.md"
    return readme.is_file() and readme.read_bytes().startswith(MARKER.encode())


def check_free(root: Path) -> None:
    """Refuse a folder whose README is someone else's."""
    readme = root / "README.md"
    if readme.exists() and not is_gallery(root):
        raise InputError(
            f"{readme} is not a ppsim gallery, and would be lost: choose another --out"
        )


def write_gallery(root: Path, order: Sequence[str]) -> None:
    """Describe every finished notebook in the folder, those of earlier commands too."""
    found = sorted(path.parent.name for path in root.glob("[!.]*/provenance.json"))
    names = [name for name in dict.fromkeys([*order, *found]) if name in found]
    names = [name for name in names if not name.endswith(".new")]  # held up by an open file
    if not names:
        return
    about = {name: json.loads((root / name / "provenance.json").read_bytes()) for name in names}
    claims = {
        name: pd.read_csv(root / name / "claims.csv", keep_default_na=False) for name in names
    }
    blocks = [MARKER, "# Gallery and scoreboard", _LEADS]
    for name in names:
        blocks += _lead(name, about[name])
    blocks += [
        "## Scoreboard",
        "Each verdict is computed from the runs. A claim is *inconclusive* if its 95% interval "
        "straddles the tolerance, or if the scale is too small to tell. A *fitted* claim was used "
        "to choose a reading, and counts only in the last column. Of the other passes, only those "
        "that fail under the rules as printed are evidence for a reading.",
    ]
    apart = [name for name in names if not about[name].get("is_replication", True)]
    if replications := [name for name in names if name not in apart]:
        blocks.append(_scoreboard({name: claims[name] for name in replications}, about))
    if apart:
        blocks.append("Counted apart, for the reasons that their sections give:")
        blocks.append(_scoreboard({name: claims[name] for name in apart}, about))
    for name in names:
        blocks += _section(name, about[name], claims[name])
    write_together({root / "README.md": ("\n\n".join(blocks) + "\n").encode()})


def _lead(name: str, about: dict[str, Any]) -> list[str]:
    """One sentence and one picture. A notebook that names none gets its first figure."""
    figure, sentence = about.get("lead") or next(iter(about["figures"].items()), ("", ""))
    title = f"**{_text(about['title'])}.**"
    blocks = [f"{title} {_text(sentence)} [Read the notebook]({quote(name)}/{quote(name)}.ipynb)."]
    picture = f'<img src="{quote(name)}/{quote(figure)}.png" alt="{quote(figure)}" width="560">'
    return [*blocks, picture] if figure in about["figures"] else blocks


def _scoreboard(claims: dict[str, pd.DataFrame], about: dict[str, Any]) -> str:
    boards = {name: scoreboard(table) for name, table in claims.items()}
    rows = [
        [name, about[name]["parameters"]["scale"], *row]
        for name, board in boards.items()
        for row in board.itertuples()
    ]
    columns = [title.capitalize() for title in next(iter(boards.values()))]
    return _table(["Source", "Scale", "Reading", *columns], rows)


def _section(name: str, about: dict[str, Any], claims: pd.DataFrame) -> list[str]:
    folder = quote(name)
    # Release 0.1 recorded no total.
    runs = about.get("runs", sum(work["points"] * work["replicates"] for work in about["work"]))
    blocks = [
        f"## {_text(about['title'])}",
        f"{runs:,} runs from seed {about['seed']}. [Provenance]({folder}/provenance.json) has the "
        f"parameters and versions, and [claims.csv]({folder}/claims.csv) each claim's test.",
        *map(_text, about.get("notes", [])),
    ]
    marks, measurements = [], []
    for claim, rows in by_claim(claims).items():
        verdicts = [MARKS[row["verdict"]] + ("*" if row["fitted"] else "") for row in rows]
        marks.append([claim, rows[0]["statement"], *verdicts])
        measurements += _measurements(rows)
    blocks += [
        "✓ reproduced, ✗ not reproduced, ? inconclusive, \\* fitted.",
        _table(["Claim", "Statement", *claims["rules"].unique()], marks),
        "<details><summary>What was published, and what we measured</summary>",
        "\n".join(measurements),
        "</details>",
    ]
    for figure, caption in about["figures"].items():
        stem = f"{folder}/{quote(figure)}"
        blocks.append(f"![{_text(figure)}]({stem}.png)")
        blocks.append(f"{_text(caption)} [PDF]({stem}.pdf) · [CSV]({stem}.csv)")
    return blocks


def _measurements(rows: Sequence[Any]) -> list[str]:
    """One claim, as a list: long text wraps there, and would widen a table."""
    first = rows[0]
    head = f"- **{_text(first['claim'])}.** Published: {_text(first['published'])}."
    results = (
        f"{row['rules']}: {verdict_label(row)}: {row['measured']}{miss_label(row, ' ({})')}"
        for row in rows
    )
    return [f"{head} {_text(remarks(first))}".rstrip(), *(f"  - {_text(x)}" for x in results)]


def _table(head: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [map(_text, head), ["---"] * len(head), *(map(_text, row) for row in rows)]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def _text(value: Any) -> str:
    """Text that Markdown leaves as text. An underscore inside a word is already safe."""
    return re.sub(r"([\\`*\[\]<>|&$~]|\b_|_\b)", r"\\\1", " ".join(str(value).split()))
