"""Parsing reactions from their text, which is never evaluated."""

import re
from functools import cache
from typing import NamedTuple

from ..core.parameters import unknown_name


class Reaction(NamedTuple):
    """The states before and after a reaction, numbered as in the list of their names."""

    before: tuple[int, ...]
    after: tuple[int, ...]


@cache
def parse(text: str, states: tuple[str, ...]) -> Reaction:
    """Read "a -> b", or "a + b -> c + d", in which a becomes c and its neighbour b becomes d."""
    sides = re.split(r"->|→", text)
    if len(sides) != 2:
        raise ValueError("it needs one arrow, as in 'prey + empty -> prey + prey'")
    before, after = (tuple(_state(name, states) for name in side.split("+")) for side in sides)
    if len(before) != len(after):
        raise ValueError(
            f"it has {len(before)} site(s) on the left and {len(after)} on the right. Write "
            "'empty' for a site without an animal"
        )
    if len(before) > 2:
        raise ValueError("a reaction has one site, or two")
    if before == after:
        raise ValueError("it changes nothing")
    return Reaction(before, after)


def _state(name: str, states: tuple[str, ...]) -> int:
    name = name.strip()
    if not name:
        raise ValueError("a site is missing. Write 'empty' for one without an animal")
    if re.match(r"\d+\s*\*?\s*[A-Za-z]", name):
        raise ValueError(f"write each site by itself, as in 'prey + prey', and not {name!r}")
    if name not in states:
        raise ValueError(unknown_name(name, states, "the model", "species").rstrip("."))
    return states.index(name)
