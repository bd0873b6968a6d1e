"""The compiled rules of Lotka Martini.

Its lattices are flat rows of bytes, with a frame that repeats the far edges. A neighbour is then a
fixed offset, and every loop but that of the draws runs over plain slices, and so vectorises.
"""

from typing import NamedTuple

import numpy as np

from ..core.compiling import helper, kernel
from ..core.model import EMPTY, PREDATOR, PREY
from ..core.primitives import draw_many, get, put

_HALF = 32  # a site's draw is two numbers of 32 bits: its fate, and its try at a birth
ONE = 2**_HALF
# A fate is the least danger that a prey would not survive, plus this if a predator would die. So at
# 0 the prey dies by itself.
_PREDATOR_DIES = 16


class Rules(NamedTuple):
    """The model's chances, in the form that the kernel uses.

    A chance is held as the last luck at which the event happens, so that it fits 32 bits.
    """

    birth: int
    #: _PREDATOR_DIES, or 0 if they never do.
    mortal: int
    last_predator_death: np.uint32
    #: The dangers under this one never kill.
    least_danger: int
    last_prey_loss: tuple[np.uint32, ...]


def make_rules(birth: float, predator_death: float, lost: np.ndarray) -> Rules:
    """Turn probabilities into the kernel's Rules.

    `lost` has a prey's chance to die or be eaten, at each danger from 0.
    """
    limits = np.rint(ONE * np.array([predator_death, *lost])).astype(np.int64)
    # For a chance of 0 this wraps round to the greatest luck, which no luck is above.
    predator, *prey = (limits - 1).astype(np.uint32)
    never = int((limits[1:] == 0).sum())
    mortal = _PREDATOR_DIES if limits[0] else 0
    return Rules(round(ONE * birth), mortal, predator, never, tuple(prey))


@helper
def _wrap(framed: np.ndarray, width: int) -> None:
    for first in range(width, framed.size - width, width):
        put(framed, first, get(framed, first + width - 2))
        put(framed, first + width - 1, get(framed, first + 1))
    top, bottom, last = framed[width:], framed[-width:], framed[-2 * width :]
    for i in range(width):
        framed[i], bottom[i] = last[i], top[i]


@helper
def _sites(width: int, offset: int) -> slice:
    """From the first site to the last, the neighbours at this offset."""
    return slice(width + 1 + offset, width * width - width - 1 + offset)


@helper
def _frame(bare: np.ndarray, framed: np.ndarray, width: int) -> None:
    for row in range(width - 2):
        source, copy = bare[row * (width - 2) :], framed[(row + 1) * width + 1 :]
        for i in range(width - 2):
            copy[i] = source[i]


@helper
def _rate_danger(cells: np.ndarray, dangers: np.ndarray, width: int, watched: np.ndarray) -> None:
    """At each site, count the watched pairs of neighbours that are both predators."""
    danger = dangers[_sites(width, 0)]
    for i in range(danger.size):
        danger[i] = 0
    for pair in range(len(watched)):
        a, b = cells[_sites(width, watched[pair, 0])], cells[_sites(width, watched[pair, 1])]
        for i in range(danger.size):
            danger[i] += (a[i] & b[i]) >> 1


@helper
def _draw_luck(
    draws: np.ndarray, fates: np.ndarray, aims: np.ndarray, rules: Rules, directions: int,
    stream: int,
) -> int:  # fmt: skip
    """Draw each site's fate and aim, with one draw a site, whatever it holds.

    An aim is a direction from 1, or 0 for no birth.
    """
    for start in range(0, fates.size, draws.size):
        fate, aim = fates[start : start + draws.size], aims[start:]
        stream = draw_many(stream, draws[: fate.size])
        for i in range(fate.size):
            # The whole part of the product is a direction, and its fraction a fresh number.
            attempt = (draws[i] >> _HALF & (ONE - 1)) * (directions & 15)
            aim[i] = ((attempt >> _HALF) + 1) * (attempt & (ONE - 1) < rules.birth)
        for i in range(fate.size):
            luck, fatal = np.uint32(draws[i]), np.int32(rules.least_danger)
            for last in rules.last_prey_loss:
                fatal = np.int32(fatal + (luck > last))
            fate[i] = fatal | _PREDATOR_DIES * (luck <= rules.last_predator_death)
    return stream


@helper
def _seed(
    cells: np.ndarray, aims: np.ndarray, seeds: np.ndarray, width: int, offsets: np.ndarray
) -> None:
    """Mark each site that a prey aims at."""
    kinds, aim, seeded = cells[_sites(width, 0)], aims[_sites(width, 0)], seeds[_sites(width, 0)]
    for i in range(aim.size):
        aim[i] *= kinds[i] == PREY
        seeded[i] = 0
    _wrap(aims, width)
    for direction in range(len(offsets)):
        theirs, here = aims[_sites(width, -offsets[direction])], np.uint8(direction + 1)
        for i in range(seeded.size):
            seeded[i] |= theirs[i] == here


@helper
def _settle(
    kinds: np.ndarray, fates: np.ndarray, dangers: np.ndarray, seeded: np.ndarray, mortal: int
) -> None:
    for i in range(kinds.size):
        kind, fate, danger, newborn = kinds[i], fates[i], dangers[i], seeded[i]
        fatal = np.uint8(fate & 15)
        dies = fatal == 0 if kind == PREY else np.uint8(fate & mortal) != 0
        after = np.uint8(EMPTY) if dies else np.uint8(PREDATOR) if danger >= fatal else kind
        kinds[i] = newborn if kind == EMPTY else after


@helper
def _census(cells: np.ndarray, width: int) -> tuple[int, int]:
    """Count the prey and the predators, after clearing the frame's sides to leave them out."""
    for first in range(width, cells.size, width):
        put(cells, first - 1, EMPTY)
        put(cells, first, EMPTY)
    kinds = cells[_sites(width, 0)]
    prey = predators = 0
    # Sums over a short block fit in 16 bits, and so vectorise wider.
    for start in range(0, kinds.size, 2**14):
        block, some_prey, some_predators = kinds[start : start + 2**14], np.int16(0), np.int16(0)
        for i in range(block.size):
            some_prey = np.int16(some_prey + (block[i] & 1))
            some_predators = np.int16(some_predators + (block[i] >> 1))
        prey, predators = prey + int(some_prey), predators + int(some_predators)
    return prey, predators


@kernel
def run(
    framed: np.ndarray, width: int, draws: np.ndarray, offsets: np.ndarray, watched: np.ndarray,
    rules: Rules, stream: int, rows: np.ndarray,
) -> int:  # fmt: skip
    """Make a step for each row. Returns the generator's new state.

    `framed` has the lattice, and room for four more.
    """
    cells, dangers, seeds, fates, aims = framed[0], framed[1], framed[2], framed[3], framed[4]
    sites, inner = (width - 2) ** 2, _sites(width, 0)
    prey, predators = _census(cells, width)
    for row in rows:
        frozen = prey + predators == 0 or (prey == sites and rules.least_danger > 0)
        if not frozen:
            # The draws go site by site, without the frame, into two layers that are still free.
            stream = _draw_luck(draws, dangers[:sites], seeds, rules, len(offsets), stream)
            _frame(dangers, fates, width)
            _frame(seeds, aims, width)
            _wrap(cells, width)
            _rate_danger(cells, dangers, width, watched)
            _seed(cells, aims, seeds, width, offsets)
            _settle(cells[inner], fates[inner], dangers[inner], seeds[inner], rules.mortal)
            prey, predators = _census(cells, width)
        row[0], row[1] = prey / sites, predators / sites
    return stream
