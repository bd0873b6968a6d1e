"""The compiled rules of the cover model."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from ..core.compiling import helper, kernel
from ..core.lattice import Torus, neighbour
from ..core.primitives import below, choose, draw, get, put

# Each species has its own layer. An animal is RATION x its rations, plus NEWBORN in its first step.
NEWBORN, RATION = 1, 2
PICKS = ("occupied_cell", "occupied_cell_per_animal", "animal", "any_cell")
_OCCUPIED_CELL, _PER_ANIMAL, _ANIMAL, _ANY_CELL = range(4)


class Rules(NamedTuple):
    direction_mask: int
    meal: int
    cap: int
    fit: int
    partner_fit: int
    partner_on_grass: int
    searches_all: int
    young: int
    litter: int
    blocker_reacts: int
    rabbit_is_eaten: int
    pick: int


class Turn(NamedTuple):
    """The rules that shape the inner loop. Each usual set of them is compiled as constants."""

    reacts_first: int
    counts_live: int
    partner_directions: int
    distinct_nests: int
    only_rabbit_acts: int


#: Rabbits, wolves, trees, the neighbours, the `distinct_litters`, and the rules.
World = tuple[np.ndarray, np.ndarray, np.ndarray, Torus, np.ndarray, Rules]
ON_ARRIVAL, REACTS_FIRST = Turn(0, 0, 4, 0, 0), Turn(1, 1, 8, 1, 1)


@cache
def distinct_litters(litter: int) -> np.ndarray:
    """Each set of that many different directions, at three bits a direction."""
    sets = itertools.combinations(range(8), litter)
    return np.array([sum(d << 3 * place for place, d in enumerate(each)) for each in sets])


@helper
def _fed(animal: int, rules: Rules) -> int:
    return min(animal + rules.meal, rules.cap + (animal & NEWBORN))


@helper
def _move(kin: np.ndarray, space: Torus, rules: Rules, site: int, bits: int) -> int:
    """Try one direction. Returns the cell of the animal that reacts."""
    target = neighbour(space, site, bits & rules.direction_mask)
    mover, blocker = get(kin, site), get(kin, target)
    put(kin, site, choose(blocker == 0, 0, mover))
    put(kin, target, choose(blocker == 0, mover, blocker))
    return choose(choose(rules.blocker_reacts != 0, 0, blocker) == 0, target, site)


@helper
def _mate(kin: np.ndarray, trees: np.ndarray, rules: Rules, site: int) -> int:
    """The animal here, or 0 if its place rules it out as a partner."""
    return choose(get(trees, site) & rules.partner_on_grass != 0, 0, get(kin, site))


@helper
def _breed(
    kin: np.ndarray, trees: np.ndarray, space: Torus, litters: np.ndarray, rules: Rules,
    turn: Turn, site: int, bits: int,
) -> int:  # fmt: skip
    """Let the animal at a site breed, if it can. Returns the number born."""
    if rules.searches_all:
        best = 0
        for direction in range(turn.partner_directions):
            best = max(best, _mate(kin, trees, rules, neighbour(space, site, direction)))
    else:
        best = _mate(kin, trees, rules, neighbour(space, site, bits & turn.partner_directions - 1))
    parent, born = get(kin, site), 0
    # One branch for all the conditions: each further one would be mispredicted often.
    best = choose(get(trees, site) | (parent & NEWBORN) != 0, 0, best)
    if choose(parent >= rules.fit, best, 0) >= rules.partner_fit:
        bits >>= 2 if turn.partner_directions == 4 else 3
        if turn.distinct_nests:
            bits = get(litters, below(bits << 16, litters.size))
        for _ in range(rules.litter):
            nest = neighbour(space, site, bits & 7)
            bits >>= 3
            there = get(kin, nest)
            put(kin, nest, choose(there == 0, rules.young, there))
            born += there == 0
    return born


@helper
def _rabbit_reacts(
    rabbits: np.ndarray, wolves: np.ndarray, trees: np.ndarray, space: Torus, litters: np.ndarray,
    rules: Rules, turn: Turn, site: int, bits: int,
) -> int:  # fmt: skip
    """Be eaten, or graze and breed. Returns the change in the number of animals."""
    on_grass, rabbit = get(trees, site) == 0, get(rabbits, site)
    if rules.rabbit_is_eaten and choose(on_grass, get(wolves, site), 0):
        put(rabbits, site, 0)
        put(wolves, site, _fed(get(wolves, site), rules))
        return -1
    put(rabbits, site, choose(on_grass, _fed(rabbit, rules), rabbit))
    return _breed(rabbits, trees, space, litters, rules, turn, site, bits)


@helper
def _wolf_reacts(
    rabbits: np.ndarray, wolves: np.ndarray, trees: np.ndarray, space: Torus, litters: np.ndarray,
    rules: Rules, turn: Turn, site: int, bits: int,
) -> int:  # fmt: skip
    """Eat and breed. Returns the change in the number of animals."""
    wolf, rabbit = get(wolves, site), get(rabbits, site)
    caught = choose(get(trees, site) == 0, rabbit, 0)
    put(rabbits, site, rabbit - caught)
    put(wolves, site, choose(caught != 0, _fed(wolf, rules), wolf))
    return _breed(wolves, trees, space, litters, rules, turn, site, bits) - (caught != 0)


@helper
def _census(kin: np.ndarray, hunger: int) -> int:
    """Take `hunger` from each animal, and count those with rations left."""
    alive = np.int32(0)
    for site in range(kin.size):
        kin[site] = max(np.int32((kin[site] & ~NEWBORN) - hunger), np.int32(0))
        alive = np.int32(alive + (kin[site] > 0))
    return int(alive)


@helper
def _steps(
    rabbits: np.ndarray, wolves: np.ndarray, trees: np.ndarray, space: Torus, litters: np.ndarray,
    rules: Rules, turn: Turn, stream: int, rows: np.ndarray,
) -> int:  # fmt: skip
    sites, world = trees.size, (rabbits, wolves, trees, space, litters, rules, turn)
    prey, predators = _census(rabbits, 0), _census(wolves, 0)
    for row in rows:
        picks = animals = prey + predators
        # Only a wolf removes an animal during the picks, so there is always one left to find.
        while picks > 0:
            stream, bits = draw(stream)
            site = below(bits, sites)
            rabbit, wolf = get(rabbits, site), get(wolves, site)
            if rules.pick == _ANIMAL:
                rabbit, wolf = choose(bits & 1 == 0, rabbit, 0), choose(bits & 1 == 0, 0, wolf)
            if rabbit | wolf == 0:
                picks -= rules.pick == _ANY_CELL
                continue
            picks -= 1 + ((rules.pick == _PER_ANIMAL) & (min(rabbit, wolf) > 0))
            wolf_moves = choose(turn.only_rabbit_acts & (rabbit != 0) != 0, 0, wolf)
            gain = 0
            if turn.reacts_first:
                if rabbit:
                    stream, bits = draw(stream)
                    gain += _rabbit_reacts(*world, site, bits)
                if wolf:
                    stream, bits = draw(stream)
                    gain += _wolf_reacts(*world, site, bits)
                stream, bits = draw(stream)
                if rabbit:  # if it was eaten, this moves nothing
                    _move(rabbits, space, rules, site, bits)
                if wolf_moves:
                    _move(wolves, space, rules, site, bits >> 3)
            else:
                if rabbit:
                    stream, bits = draw(stream)
                    arrived = _move(rabbits, space, rules, site, bits)
                    gain += _rabbit_reacts(*world, arrived, bits >> 3)
                if wolf_moves:
                    stream, bits = draw(stream)
                    arrived = _move(wolves, space, rules, site, bits)
                    gain += _wolf_reacts(*world, arrived, bits >> 3)
            picks += gain if turn.counts_live else 0
        if animals:
            prey, predators = _census(rabbits, RATION), _census(wolves, RATION)
        row[0], row[1] = prey / sites, predators / sites
    return stream


@kernel
def _run_on_arrival(world: World, stream: int, rows: np.ndarray) -> int:
    return _steps(*world, ON_ARRIVAL, stream, rows)


@kernel
def _run_reacts_first(world: World, stream: int, rows: np.ndarray) -> int:
    return _steps(*world, REACTS_FIRST, stream, rows)


@kernel
def _run_any(world: World, turn: Turn, stream: int, rows: np.ndarray) -> int:
    return _steps(*world, turn, stream, rows)


def run(
    cells: np.ndarray, trees: np.ndarray, space: Torus, rules: Rules, turn: Turn,
    stream: int, rows: np.ndarray,
) -> int:  # fmt: skip
    """Make a step for each row. Returns the generator's new state."""
    litters = distinct_litters(min(rules.litter, 8))
    rabbits, wolves = cells.reshape(2, -1)
    world = (rabbits, wolves, trees.view(np.uint8).ravel(), space, litters, rules)
    if fixed := {ON_ARRIVAL: _run_on_arrival, REACTS_FIRST: _run_reacts_first}.get(turn):
        return fixed(world, stream, rows)
    return _run_any(world, turn, stream, rows)
