"""The front page: the README with its findings first, and the book's contents."""

import re

from . import BrokenBook
from .places import ARTICLES

_COMMANDS, _FINDINGS = "## Run it", "## What we found"


def front_page(readme: str) -> str:
    return findings_first(readme) + _contents(readme)


def findings_first(readme: str) -> str:
    """Move the commands to just after the findings, since a reader needs to install nothing."""
    sections = re.split(r"^(?=## )", readme.rstrip() + "\n\n", flags=re.M)
    commands = sections.pop(_place(_COMMANDS, sections))
    sections.insert(_place(_FINDINGS, sections) + 1, commands)
    return "".join(sections)


def _place(heading: str, sections: list[str]) -> int:
    for place, section in enumerate(sections):
        if section.partition("\n")[0].strip() == heading:
            return place
    raise BrokenBook(f"README.md lacks the heading {heading!r}, by which the front page is ordered")


def _contents(readme: str) -> str:
    """Write the menu. The manual's pages come in the order of the README's table."""
    manual = re.findall(r"^\| \[([^]]+)\]\(([\w/]+)\.md\)", readme, re.M)
    articles = [(name.capitalize(), f"figures/paper/{name}/{name}") for name in ARTICLES]
    parts = {
        "Notebooks": [("Start here", "notebooks/start_here"), *articles],
        "Results": [("Gallery and scoreboard", "figures/paper/README")],
        "Manual": manual,
        "Reference": [("API reference", "reference/index")],
    }
    text = ""
    for caption, entries in parts.items():
        lines = "".join(f"{title} <{page}>\n" for title, page in entries)
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{lines}```\n"
    return text
