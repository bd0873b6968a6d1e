"""The gallery of a folder of results: its README, with the scoreboard, verdicts and figures."""

import dataclasses
import html
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from ..claims.counts import paper_score
from ..claims.sheet import Sheet
from ..runs.csv_text import read_text_cells
from ..runs.files import write_together
from ..runs.store import PUBLISHED
from .refusals import InputError

MARKER = "<!-- Written by ppsim reproduce, which replaces it on each run. -->"
_OPENING = (
    "This page collects what the notebooks in this folder computed: a scoreboard, the verdict on "
    "each claim, and every figure."
)
_ABOUT_LEADS = (
    " Each notebook's opening sentence is our finding from the full runs (the *paper* scale), at "
    "its source's own values. The pictures and verdicts come from this folder's runs."
)
_SCOREBOARD = (
    "A *claim* is one statement of a paper that a simulation can check. We check each under the "
    "rules that the paper prints, and under a *reading* with our changes to those rules. A pass "
    "is *evidence* for those changes only if the printed rules fail that claim, and if it is not "
    "*fitted*. A fitted claim helped us to choose the changes, or passes only since we changed its "
    "test."
)
_THE_REST = (
    "The other claims are not reproduced, or are *inconclusive*, which means that the runs cannot "
    "tell. Each section below has those counts."
)
_SMALL_SCALE = (
    "**Some of these runs are smaller than the paper scale, and leave many claims inconclusive.**"
)
_ABOUT_PUBLISHED = (
    " So the sections also show the verdicts of our published run, where there is one."
)


@dataclasses.dataclass(frozen=True, eq=False)
class Results:
    """One notebook's finished folder: its provenance, and its rows of claims."""

    name: str
    about: dict[str, Any]
    claims: pd.DataFrame

    @classmethod
    def read(cls, folder: Path) -> "Results":
        about = json.loads((folder / "provenance.json").read_bytes())
        claims = read_text_cells(folder / "claims.csv")
        return cls(folder.name, about, claims.assign(fitted=claims["fitted"].str.lower() == "true"))

    @property
    def scale(self) -> str:
        return self.about["parameters"]["scale"]

    @property
    def readings(self) -> list[str]:
        """The readings that were judged: the printed rules first, and then the one on show."""
        judged = list(self.claims["rules"].unique())
        first = ["as_printed", self.about["parameters"].get("rules")]
        return [name for name in dict.fromkeys([*first, *judged]) if name in judged]

    def sheet(self, readings: Sequence[str]) -> Sheet:
        rows = pd.concat(self.claims[self.claims["rules"] == name] for name in readings)
        titles = self.about.get("reading_titles", {})
        return Sheet(rows, titles, self.about.get("published_verdicts", ()))

    @property
    def totals(self) -> pd.DataFrame:
        return self.sheet(self.readings).totals

    @property
    def score(self) -> dict[str, Any]:
        """Its row of the simple scoreboard."""
        ours = next((name for name in self.readings if name != "as_printed"), "as_printed")
        return paper_score(self.claims, ours)


def is_gallery(root: Path) -> bool:
    readme = root / "README.md"
    return readme.is_file() and readme.read_bytes().startswith(MARKER.encode())


def published_around(folder: Path) -> Path | None:
    """Find the published gallery that this folder is, or lies in. Its store has published runs."""
    for root in (folder.resolve(), *folder.resolve().parents):
        if any(root.glob(f"store/*/{PUBLISHED}*")) and is_gallery(root):
            return root
    return None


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
    notebooks = [Results.read(root / name) for name in names]
    opening = _OPENING + (_ABOUT_LEADS if _any_has("lead", notebooks) else "")
    blocks = [MARKER, "# Gallery and scoreboard", opening]
    for results in notebooks:
        blocks += _lead(results)
    blocks += _scoreboard(notebooks)
    for results in notebooks:
        blocks += _section(results)
    write_together({root / "README.md": ("\n\n".join(blocks) + "\n").encode()})


def _any_has(entry: str, notebooks: Sequence[Results]) -> bool:
    return any(each.about.get(entry) for each in notebooks)


def _lead(results: Results) -> list[str]:
    """Introduce a notebook by a sentence and a picture. If it names none, take its first figure."""
    about, folder = results.about, quote(results.name)
    figure, sentence = about.get("lead") or next(iter(about["figures"].items()), ("", ""))
    title = f"**{_text(about['title'])}.**"
    blocks = [f"{title} {_text(sentence)} [Read the notebook]({folder}/{folder}.ipynb)."]
    if figure in about["figures"]:
        alt = html.escape(" ".join(about["figures"][figure].split()))
        blocks.append(f'<img src="{folder}/{quote(figure)}.png" alt="{alt}" width="560">')
    return blocks


def _scoreboard(notebooks: Sequence[Results]) -> list[str]:
    papers = [each for each in notebooks if each.about.get("is_replication", True)]
    blocks = ["## Scoreboard", _SCOREBOARD]
    if papers:
        rows = [[each.about["title"], *each.score.values()] for each in papers]
        blocks += [_table(["Paper", *papers[0].score], rows), _THE_REST]
    if apart := [_text(each.about["title"]) for each in notebooks if each not in papers]:
        blocks.append(f"Counted apart, in their own sections: {'; '.join(apart)}.")
    if any(each.scale != "paper" for each in notebooks):
        has_published = _any_has("published_verdicts", notebooks)
        blocks.append(_SMALL_SCALE + (_ABOUT_PUBLISHED if has_published else ""))
    return blocks


def _section(results: Results) -> list[str]:
    about, folder, totals = results.about, quote(results.name), results.totals
    # Results that release 0.1 saved have no total.
    runs = about.get("runs", sum(work["points"] * work["replicates"] for work in about["work"]))
    blocks = [
        f"## {_text(about['title'])}",
        f"{runs:,} runs from seed {about['seed']}, at the {_text(results.scale)} scale. You can "
        f"download [the parameters and versions]({folder}/provenance.json) and "
        f"[the verdicts as a table]({folder}/claims.csv).",
        *map(_text, about.get("notes", [])),
        *_revisions(results.claims),
        _table(["Rules", *totals], totals.itertuples()),
        results.sheet(results.readings[:2]).as_html(),
    ]
    if others := results.readings[2:]:  # they would make the table too wide
        summary = "<details><summary>The verdicts under the other readings</summary>"
        blocks += [summary, results.sheet(others).as_html(), "</details>"]
    for figure, caption in about["figures"].items():
        stem = f"{folder}/{quote(figure)}"
        links = f"[Full size]({stem}.png) · [PDF]({stem}.pdf) · [Numbers (CSV)]({stem}.csv)"
        blocks += [f"![{_text(caption)}]({stem}.png)", f"{_text(caption)} {links}"]
    return blocks


def _revisions(claims: pd.DataFrame) -> list[str]:
    """Say how many tests were revised. The results of release 0.1 do not tell."""
    tests = claims.drop_duplicates("claim")
    revised = sum(map(bool, tests.get("revised", [])))
    sentence = f"Tests that were changed or added after runs were seen: {revised} of {len(tests)}."
    return [f"{sentence} Each gives its reason when you click its claim."] if revised else []


def _table(head: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [map(_text, head), ["---"] * len(head), *(map(_text, row) for row in rows)]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def _text(value: Any) -> str:
    """Escape text so that Markdown leaves it as text. An underscore inside a word is safe."""
    text = re.sub(r"([\\`*\[\]<>|&$~#]|\b_|_\b)", r"\\\1", " ".join(str(value).split()))
    # These begin a list, a rule or one of the book's blocks, but only at the start of a line.
    return re.sub(r"^(\d+(?=[.)](?: |$))|(?=[-+:%(]))", r"\1\\", text)
