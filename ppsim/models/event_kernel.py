"""Running reactions event by event, at a cost that follows what happens and not the sites.

For each left side of a reaction, a list holds the places where it stands: sites, or steps from a
site to a neighbour. A reaction happens at its rate times the length of its list, at a uniform
member. No draw is rejected, and the runs follow the master equation exactly.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.compiling import helper, kernel
from ..core.lattice import Torus, neighbour
from ..core.primitives import below, choose, draw, get, put
from .reaction_kernel import STATES
from .reaction_text import Reaction

#: Two states that no species has: the neighbour in a reaction of one site, and a site in no list.
_NOBODY, _UNFILED = STATES - 1, STATES - 2
#: A chore is its list's number times 4, plus these flags.
_JOINS, _INWARDS = 1, 2
_SAME, _BLOCK = -1, 1024


class Table(NamedTuple):
    #: For each reaction: its list, and its rate for one member.
    lists: np.ndarray
    rates: np.ndarray
    #: For each reaction: the new states of the site and of its neighbour, or `_SAME`.
    results: np.ndarray
    #: At [old state, new state, neighbour's state]: a count, and so many chores for the lists.
    chores: np.ndarray
    #: For each direction, the one that leads back.
    back: np.ndarray
    #: A place is its site, shifted by so many bits, plus its direction. The site itself comes last.
    bits: int


class Lists(NamedTuple):
    #: The lattice that the lists describe, and its number of sites in each state.
    cells: np.ndarray
    census: np.ndarray
    #: A row of places for each list, and how many of them are in use.
    members: np.ndarray
    lengths: np.ndarray
    #: For each place, where it stands in its list.
    rank: np.ndarray


@lru_cache(64)
def tabulate(
    reactions: Sequence[tuple[Reaction, float]], steps: Sequence[tuple[int, int]]
) -> Table:
    """Build the kernel's table for reactions at these rates.

    A reaction has its list at a rate of 0 too, so that rates can change in mid-run.
    """
    numbers: dict[tuple[int, ...], int] = {}
    rows = []
    for (before, after), rate in reactions:
        if len(before) == 1:
            before, after = (*before, _NOBODY), (*after, _NOBODY)
        else:
            rate = rate / len(steps)  # a site tries one of its neighbours
        result = [_SAME if new == old else new for old, new in zip(before, after, strict=True)]
        rows.append((numbers.setdefault(before, len(numbers)), float(rate), result))
    lists, rates, results = (np.ravel(column) for column in zip(*rows, strict=True))
    back = np.array([steps.index((-down, -across)) for down, across in steps])
    return Table(lists, rates, results, _chores(numbers), back, len(steps).bit_length())


def _chores(numbers: dict[tuple[int, ...], int]) -> np.ndarray:
    """Tabulate which lists a site's pairs with a neighbour leave and join when the site changes."""
    table = np.zeros((STATES, STATES, STATES, 8), np.uint8)
    for old, new, beside in np.ndindex(STATES, STATES, STATES):
        changes = [
            ((old, beside), 0),
            ((new, beside), _JOINS),
            ((beside, old), _INWARDS),
            ((beside, new), _INWARDS | _JOINS),
        ]
        chores = [4 * numbers[pair] + flags for pair, flags in changes if pair in numbers]
        table[old, new, beside, : 1 + len(chores)] = len(chores), *chores
    return table.ravel()


def new_lists(sites: int, table: Table) -> Lists:
    """Make empty lists of the places at which each reaction can happen.

    If bare ground does nothing, they describe a bare lattice, and only the rest is filed.
    """
    from_bare = table.chores.reshape(STATES, STATES, STATES, 8)[0, _UNFILED, :, 0]
    blank = _UNFILED if from_bare[0] or from_bare[_NOBODY] else 0
    census, count = np.zeros(STATES, np.int64), int(table.lists.max()) + 1
    census[blank] = sites
    return Lists(
        cells=np.full(sites, blank, np.uint8),
        census=census,
        members=np.empty((count, sites * table.back.size), np.int32),
        lengths=np.zeros(count, np.int64),
        rank=np.empty(sites << table.bits, np.int32),
    )


@helper
def _refile(lists: Lists, table: Table, states: int, outwards: int, inwards: int) -> None:
    """Move a changed pair of sites out of its old lists, and into its new ones.

    A place joins a list at its end. If it leaves one, the last member fills its gap.
    """
    for number in range(get(table.chores, 8 * states)):
        chore = get(table.chores, 8 * states + 1 + number)
        members, joins = lists.members[np.uint64(chore >> 2)], chore & _JOINS
        place = choose(chore & _INWARDS != 0, inwards, outwards)
        end = get(lists.lengths, chore >> 2) - 1 + joins
        mover = choose(joins != 0, place, get(members, end))
        gap = choose(joins != 0, end, get(lists.rank, place))
        put(members, gap, mover)
        put(lists.rank, mover, gap)
        put(lists.lengths, chore >> 2, end + joins)


@helper
def _change(lists: Lists, space: Torus, table: Table, site: int, new: int) -> None:
    # All neighbours are read before anything is written, so that no read waits for a write.
    old, around, case = get(lists.cells, site), 0, get(space.case, site)
    for direction in range(table.back.size):
        around |= get(lists.cells, site + get(space.offsets, case + direction)) << 4 * direction
    put(lists.cells, site, new)
    put(lists.census, old, get(lists.census, old) - 1)
    put(lists.census, new, get(lists.census, new) + 1)
    change, here = (old * STATES + new) * STATES, site << table.bits
    _refile(lists, table, change + _NOBODY, here + table.back.size, 0)
    for direction in range(table.back.size):
        other = site + get(space.offsets, case + direction)
        inwards = (other << table.bits) + get(table.back, direction)
        _refile(lists, table, change + (around >> 4 * direction & 7), here + direction, inwards)


@helper
def _catch_up(cells: np.ndarray, lists: Lists, space: Torus, table: Table) -> None:
    """File the sites that the start, or painting, has changed. Most blocks have none."""
    for first in range(0, cells.size, _BLOCK):
        now, filed = cells[first : first + _BLOCK], lists.cells[first : first + _BLOCK]
        differs = np.uint8(0)
        for site in range(now.size):
            differs = np.uint8(differs | now[site] ^ filed[site])
        if differs:
            for site in range(now.size):
                if now[site] != filed[site]:
                    _change(lists, space, table, first + site, get(now, site))


@helper
def _uniform(bits: int) -> float:
    """Turn random bits into a uniform number between 0 and 1, and never either."""
    return ((bits & 2**52 - 1) + 0.5) / 2**52


@helper
def _pace(lists: Lists, table: Table, reaction: int) -> float:
    return table.rates[np.uint64(reaction)] * get(lists.lengths, get(table.lists, reaction))


@helper
def _react(
    cells: np.ndarray, lists: Lists, space: Torus, table: Table, reaction: int, bits: int
) -> None:
    number = get(table.lists, reaction)
    place = get(lists.members[np.uint64(number)], below(bits, get(lists.lengths, number)))
    site = place >> table.bits
    other = neighbour(space, site, place & 7)
    here, there = get(table.results, 2 * reaction), get(table.results, 2 * reaction + 1)
    # Most reactions change one site. Which one it is must not cost a mispredicted branch.
    first, new = choose(here == _SAME, other, site), choose(here == _SAME, there, here)
    put(cells, first, new)
    _change(lists, space, table, first, new)
    if here | there != _SAME:  # both change
        put(cells, other, there)
        _change(lists, space, table, other, there)


@kernel
def run(
    cells: np.ndarray, space: Torus, table: Table, lists: Lists, stream: int, rows: np.ndarray
) -> int:
    """Make a step for each row. Returns the generator's new state."""
    _catch_up(cells, lists, space, table)
    for step in range(len(rows)):
        # A wait has no memory, so each step can draw its own. Chunks then make no difference.
        time_left = 1.0
        while True:
            total = 0.0
            for each in range(table.rates.size):
                total += _pace(lists, table, each)
            if total == 0:
                break
            stream, bits = draw(stream)
            time_left += np.log(_uniform(bits)) / total
            if time_left < 0:
                break
            stream, bits = draw(stream)
            luck, reaction, passed = _uniform(bits) * total, 0, 0.0
            for each in range(table.rates.size - 1):
                passed += _pace(lists, table, each)
                reaction += (passed <= luck) & (passed < total)  # never one without a pace
            stream, bits = draw(stream)
            _react(cells, lists, space, table, reaction, bits)
        for species in range(rows.shape[1]):
            rows[step, species] = lists.census[species + 1] / cells.size
    return stream
