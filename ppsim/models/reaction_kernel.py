"""One kernel for any reactions of one site or two, driven by a table.

Time is continuous. Every site makes attempts at one rate, that of the busiest pair of states, and
an attempt's luck picks a reaction or none. A unit of time has a Poisson number of attempts, so the
runs follow the master equation exactly.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.compiling import helper, kernel
from ..core.lattice import Torus, neighbour
from ..core.primitives import below, draw, get, put
from .reaction_text import Reaction

#: The table has room for this many states.
STATES = 8
_LUCK_BITS, _COARSE_BITS = 32, 10
_ONE = 2**_LUCK_BITS


class Table(NamedTuple):
    """What each draw does to each pair of states.

    Luck falls in one of a few bands, within which the same happens to each pair of states.
    """

    #: Where each band ends.
    ends: np.ndarray
    #: For the top bits of luck, the first band that it can be in.
    first_band: np.ndarray
    #: At [band, site, neighbour]: the site's new state, and the neighbour's in the byte above.
    outcomes: np.ndarray
    #: For each reaction that has a rate, the set of states that it needs, as bits.
    needs: np.ndarray


def tabulate(reactions: Sequence[tuple[Reaction, float]]) -> tuple[Table, float]:
    """The table for reactions at these rates, and the rate of attempts."""
    live = [(reaction, rate) for reaction, rate in reactions if rate > 0]
    # For each pair of states, what it can become and at which rate.
    options: dict[tuple[int, ...], list[tuple[tuple[int, ...], float]]] = {}
    for a, b in np.ndindex(STATES, STATES):
        options[a, b] = []
        for (before, after), rate in live:
            if before == (a, b):
                options[a, b].append((after, rate))
            elif before == (a,):
                options[a, b].append(((after[0], b), rate))
    pace = max(sum(rate for _, rate in each) for each in options.values())
    limits = {
        pair: np.rint(_ONE * np.cumsum([rate / pace for _, rate in each])).clip(max=_ONE)
        for pair, each in options.items()
    }
    ends = np.unique([_ONE, *np.concatenate(list(limits.values()))]).astype(np.int64)
    outcomes = np.empty((len(ends), STATES, STATES), np.uint16)
    for (a, b), each in options.items():
        results = np.array([*(after for after, _ in each), (a, b)]) @ [1, 256]
        outcomes[:, a, b] = results[np.searchsorted(limits[a, b], ends)]
    starts = np.arange(2**_COARSE_BITS) << _LUCK_BITS - _COARSE_BITS
    first_band = np.searchsorted(ends, starts, "right").astype(np.uint16)
    needs = np.array([sum({1 << state for state in r.before}) for r, _ in live], np.int64)
    return Table(ends, first_band, outcomes.ravel(), needs), pace


@helper
def _attempt(cells: np.ndarray, space: Torus, directions: int, table: Table, bits: int) -> None:
    """Try a reaction between a random site and one of its neighbours.

    It writes both sites back whatever happens, and so has no branch to mispredict.
    """
    site = below(bits, cells.size)
    # The whole part of this product is a direction, and its fraction a fresh number.
    product = (bits & _ONE - 1) * directions
    other, luck = neighbour(space, site, product >> _LUCK_BITS), product & _ONE - 1
    band = get(table.first_band, luck >> _LUCK_BITS - _COARSE_BITS)
    while luck >= get(table.ends, band):  # seldom
        band += 1
    after = get(table.outcomes, (band * STATES + get(cells, site)) * STATES + get(cells, other))
    put(cells, site, after)
    put(cells, other, after >> 8)


@helper
def _census(cells: np.ndarray, row: np.ndarray) -> int:
    """Fill in the density of each state but the empty one. Returns the states present, as bits."""
    present, animals = 0, 0
    for species in range(row.size):
        count, state = np.int32(0), np.uint8(species + 1)
        for site in range(cells.size):
            count = np.int32(count + (cells[site] == state))
        row[species] = count / cells.size
        present |= int(count > 0) << species + 1
        animals += int(count)
    return present | (animals < cells.size)


@kernel
def run(
    cells: np.ndarray, space: Torus, directions: int, table: Table, attempts: np.ndarray,
    stream: int, rows: np.ndarray,
) -> int:  # fmt: skip
    """Make each step's attempts. Returns the generator's new state."""
    present = _census(cells, rows[0])
    for step in range(len(rows)):
        can_change = False
        for need in table.needs:
            can_change |= need & present == need
        if can_change:
            for _ in range(attempts[step]):
                stream, bits = draw(stream)
                _attempt(cells, space, directions, table, bits)
            present = _census(cells, rows[step])
        elif step:
            for species in range(rows.shape[1]):
                rows[step, species] = rows[step - 1, species]
    return stream
