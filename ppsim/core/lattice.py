"""What the compiled lattice models share: their state, and the neighbours of a site."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from .compiling import helper
from .model import PREDATOR, PREY
from .primitives import get

#: (row, column) steps: the four nearest neighbours first, then the diagonals.
MOORE = np.array([(0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)])
#: Hexagons are stored as a rhombus, in which each row lies half a site right of the one above.
HEXAGONAL = np.array([(0, -1), (0, 1), (-1, 0), (1, 0), (-1, 1), (1, -1)])


def slide_rows(array: np.ndarray, sense: int) -> np.ndarray:
    """Turn a hexagonal lattice's stored rhombus into the rectangle shown (+1), or back (−1)."""
    rows, columns = array.shape
    sources = (np.arange(columns) - sense * (np.arange(rows) // 2)[:, None]) % columns
    return np.take_along_axis(array, sources, axis=1)


@dataclasses.dataclass
class Lattice:
    """A model's packed sites, and the state of its kernel's random generator."""

    cells: np.ndarray
    stream: int


def new_stream(rng: np.random.Generator) -> int:
    return int(rng.bit_generator.random_raw()) - 2**63


def scatter(
    rng: np.random.Generator, size: int | tuple[int, ...], prey: float, predators: float
) -> np.ndarray:
    """A snapshot in which each site is prey, predator or empty, independently."""
    chance = rng.random(size if isinstance(size, tuple) else (size, size))
    cells = np.zeros(chance.shape, np.uint8)
    cells[chance < prey + predators] = PREDATOR
    cells[chance < prey] = PREY
    return cells


def compact_block(size: int, share: float) -> np.ndarray:
    """A square of round(share x L²) sites, whose last row may be short."""
    count = round(share * size**2)
    side = math.ceil(math.sqrt(count))
    sites, corner = np.zeros((size, size), bool), (size - side) // 2
    block = (np.arange(side**2) < count).reshape(side, side)
    sites[corner : corner + side, corner : corner + side] = block
    return sites


class Torus(NamedTuple):
    """Periodic neighbours without a division.

    A site lies on no edge, on an edge or in a corner. Each of these nine cases has its own eight
    offsets, and `case` says where a site's offsets begin.
    """

    case: np.ndarray
    offsets: np.ndarray


def torus(size: int | tuple[int, ...], steps: np.ndarray = MOORE) -> Torus:
    """Build the tables of neighbours for a torus. `size` is a side, or rows and columns."""
    rows, columns = shape = np.broadcast_to(size, 2)
    down, across = (np.r_[0, np.ones(side - 2), 2].astype(np.uint8) for side in shape)
    offsets = np.zeros((3, 3, 8), np.int64)
    for row, column in np.ndindex(3, 3):
        here = np.array([(0, 1, rows - 1)[row], (0, 1, columns - 1)[column]])
        offsets[row, column, : len(steps)] = ((here + steps) % shape - here) @ [columns, 1]
    return Torus((8 * (3 * down[:, None] + across)).ravel(), offsets.ravel())


@helper
def neighbour(space: Torus, site: int, direction: int) -> int:
    return site + get(space.offsets, get(space.case, site) + direction)


@dataclasses.dataclass
class PeriodicLattice(Lattice):
    space: Torus
    #: What a kernel has worked out from the cells, and keeps between its calls.
    lists: Any = dataclasses.field(default=None, kw_only=True)
