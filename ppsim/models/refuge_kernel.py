"""The compiled rules of the refuge model."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..core.compiling import helper, kernel
from ..core.lattice import MOORE, Torus, neighbour
from ..core.model import COVER, GRASS, PREDATOR, PREY
from ..core.primitives import below, choose, draw, get, luck, put

# Beside the snapshot's flags, a site can hold these during a step.
_RABBIT_WAITS, _SPROUT = 16, 32
SPREADS = ("each_neighbour", "one_bare_neighbour", "one_neighbour")
_TO_EACH, _TO_ONE_BARE, _TO_ONE = range(3)
# Sets of directions are bytes. _MEMBERS[8 * set + i] is the set's i-th direction.
_BITS = np.arange(256)[:, None] >> np.arange(8) & 1
_SIZES = _BITS.sum(axis=1).astype(np.uint8)
_MEMBERS = np.argsort(1 - _BITS, axis=1, kind="stable").astype(np.uint8).ravel()


class Rules(NamedTuple):
    reach: int
    wolf_hunts: int
    rabbit_hunts: int
    flees: int
    grazes: int
    kills: int
    grazes_and_breeds: int
    kills_and_breeds: int
    health: int
    either_arrives: int
    spread: int


#: The arguments of `_steps`, up to the rules.
World = tuple[np.ndarray, np.ndarray, Torus, np.ndarray, np.ndarray, np.ndarray, Rules]


@cache
def safe_tiers(directions: int, looks_ahead: bool) -> np.ndarray:
    """Tabulate the directions in which a rabbit is safest, for each pattern of wolves around it.

    At [8 * wolves + t] are the directions that at most t of these wolves stand on or can reach. A
    rabbit that does not look ahead minds only where they stand.
    """
    steps = MOORE[:directions].tolist() if looks_ahead else []
    threatens = np.array(
        [[(a - b).tolist() in [[0, 0], *steps] for b in MOORE] for a in MOORE], dtype=int
    )
    danger = _BITS @ threatens
    tiers = danger[:, None, :] <= np.arange(8)[None, :, None]
    return (tiers @ (1 << np.arange(8))).astype(np.uint8).ravel()


@helper
def _look_around(cells: np.ndarray, space: Torus, site: int) -> int:
    """The flags of the eight neighbours, a byte each."""
    view = 0
    for direction in range(8):
        view |= get(cells, neighbour(space, site, direction)) << 8 * direction
    return view


@helper
def _with(view: int, flag: int) -> Any:
    """The set of directions that show a flag: the product gathers one bit from each byte."""
    marks = view >> (flag >> 1) - (flag >> 3) & 0x0101010101010101  # the shift is log2(flag)
    return np.int64(np.uint64(marks) * np.uint64(0x0102040810204080) >> np.uint64(56))


@helper
def _any_of(space: Torus, site: int, directions: int, bits: int) -> int:
    """A uniform neighbour from a set of directions, or the site itself if the set is empty."""
    direction = get(_MEMBERS, 8 * directions + below(bits, get(_SIZES, directions)))
    return choose(directions != 0, neighbour(space, site, direction), site)


@helper
def _move_and_feed(
    cells: np.ndarray, health: np.ndarray, rules: Rules, species: int, food: int,
    site: int, target: int, eats: bool, breeds: bool,
) -> bool:  # fmt: skip
    """Step to the target, and there feed or weaken. Returns whether the animal is still alive."""
    layer = species >> 1
    left = choose(eats, rules.health, get(health, 2 * site + layer) - 1)
    # The offspring takes the site just left. A boxed-in parent has left none, and overwrites it.
    put(cells, site, get(cells, site) & ~species | choose(breeds, species, 0))
    put(health, 2 * site + layer, rules.health)
    put(cells, target, get(cells, target) & ~choose(eats, food, 0) | choose(left >= 0, species, 0))
    put(health, 2 * target + layer, left)
    return left >= 0


@helper
def _free_for(species: int, view: int, rules: Rules) -> int:
    """The directions in which an animal can move or place its young."""
    closed = view | view >> 1 if species == PREDATOR else view  # the shift adds the refuges
    return rules.reach & ~_with(closed, species)


@helper
def _wolf_chooses(
    cells: np.ndarray, space: Torus, rules: Rules, site: int, stream: int
) -> tuple[int, int]:
    """Choose a wolf's move. Returns the generator's state, and the site to step to."""
    view = _look_around(cells, space, site)
    free = _free_for(PREDATOR, view, rules)
    stream, bits = draw(stream)
    lured = choose(luck(bits) < rules.wolf_hunts, free & _with(view, PREY), 0)
    return stream, _any_of(space, site, choose(lured != 0, lured, free), bits)


@helper
def _wolf_acts(
    cells: np.ndarray, health: np.ndarray, space: Torus, rules: Rules, site: int, stream: int
) -> int:
    stream, target = _wolf_chooses(cells, space, rules, site, stream)
    stream, bits = draw(stream)
    meal = choose(get(cells, target) & PREY != 0, luck(bits), 1 << 62)
    eats, breeds = meal < rules.kills, meal < rules.kills_and_breeds
    _move_and_feed(cells, health, rules, PREDATOR, PREY | _RABBIT_WAITS, site, target, eats, breeds)
    return stream


@helper
def _rabbit_chooses(
    cells: np.ndarray, space: Torus, tiers: np.ndarray, rules: Rules, site: int, stream: int
) -> tuple[int, int]:
    """Choose a rabbit's move. Returns the generator's state, and the site to step to."""
    put(cells, site, get(cells, site) & ~_RABBIT_WAITS)
    view = _look_around(cells, space, site)
    free, wolves = _free_for(PREY, view, rules), rules.reach & _with(view, PREDATOR)
    stream, bits = draw(stream)
    threatened = wolves | get(cells, site) & PREDATOR != 0
    flees = choose(threatened, luck(bits), 1 << 62) < rules.flees
    stream, bits = draw(stream)
    wanted = choose(luck(bits) < rules.rabbit_hunts, free & _with(view, GRASS), 0)
    wanted = choose(flees, free & (_with(view, COVER) | get(tiers, 8 * wolves)), wanted)
    tier = 1
    while choose(flees & (wanted == 0), free, 0):
        wanted = free & get(tiers, 8 * wolves + tier)
        tier += 1
    return stream, _any_of(space, site, choose(wanted != 0, wanted, free), bits)


@helper
def _place_young(
    cells: np.ndarray, health: np.ndarray, space: Torus, rules: Rules, species: int,
    site: int, bits: int, vigour: int,
) -> None:  # fmt: skip
    """Put a newborn on a random free neighbour. With none, it only overwrites its parent."""
    nest = _any_of(space, site, _free_for(species, _look_around(cells, space, site), rules), bits)
    put(cells, nest, get(cells, nest) | species)
    put(health, 2 * nest + (species >> 1), vigour)


@helper
def _rabbit_acts(
    cells: np.ndarray, health: np.ndarray, space: Torus, tiers: np.ndarray, rules: Rules,
    site: int, stream: int,
) -> int:  # fmt: skip
    stream, target = _rabbit_chooses(cells, space, tiers, rules, site, stream)
    stream, bits = draw(stream)
    meal = choose(get(cells, target) & GRASS != 0, luck(bits), 1 << 62)
    eats, breeds = meal < rules.grazes, meal < rules.grazes_and_breeds
    alive = _move_and_feed(cells, health, rules, PREY, GRASS, site, target, eats, breeds)
    if rules.either_arrives and alive and target != site and get(cells, target) & PREDATOR:
        stream, bits = draw(stream)
        if luck(bits) < rules.kills:
            put(cells, target, get(cells, target) & ~PREY)
            put(health, 2 * target + 1, rules.health)
            if luck(bits) < rules.kills_and_breeds:
                _place_young(cells, health, space, rules, PREDATOR, target, bits, rules.health)
    return stream


@helper
def _spread_grass(
    cells: np.ndarray, space: Torus, sprouts: np.ndarray, rules: Rules, stream: int
) -> int:
    """Spread the grass, at all sites at once.

    `sprouts` has the chance of grass for 0 to 4 tries at a site.
    """
    for site in range(cells.size):
        stream, bits = draw(stream)
        if rules.spread == _TO_EACH:
            target, grassy = site, 0
            for direction in range(4):
                grassy += get(cells, neighbour(space, site, direction)) & GRASS
        else:
            open_to = 15  # the four nearest sites
            if rules.spread == _TO_ONE_BARE:
                open_to &= ~_with(_look_around(cells, space, site), GRASS)
            target, grassy = _any_of(space, site, open_to, bits), get(cells, site) & GRASS
        grows = luck(bits) < get(sprouts, grassy >> 3)
        put(cells, target, get(cells, target) | choose(grows, _SPROUT, 0))
    for site in range(cells.size):
        cells[site] = cells[site] & ~_SPROUT | (GRASS if cells[site] & _SPROUT else 0)
    return stream


@helper
def _line_up(cells: np.ndarray, queue: np.ndarray) -> int:
    """List each animal as 2 x its site, plus 1 for a wolf. Returns how many there are."""
    animals = 0
    for site in range(cells.size):
        flags = get(cells, site)
        put(cells, site, flags | (flags & PREY) * _RABBIT_WAITS)
        put(queue, animals, 2 * site)
        animals += flags & PREY
        put(queue, animals, 2 * site + 1)
        animals += flags >> 1 & 1
    return animals


@helper
def _count(cells: np.ndarray, flag: int) -> int:
    found = np.int32(0)
    for site in range(cells.size):
        found = np.int32(found + (cells[site] & flag != 0))
    return int(found)


@helper
def _take_one(queue: np.ndarray, waiting: int, stream: int) -> tuple[int, int]:
    """Remove a uniform one of the queue's first entries. Returns the generator's state, and it."""
    stream, bits = draw(stream)
    place = below(bits, waiting)
    taken = get(queue, place)
    put(queue, place, get(queue, waiting - 1))
    return stream, taken


@helper
def _shift(cells: np.ndarray, health: np.ndarray, species: int, site: int, target: int) -> None:
    put(cells, site, get(cells, site) & ~species)
    put(cells, target, get(cells, target) | species)
    put(health, 2 * target + (species >> 1), get(health, 2 * site + (species >> 1)))


@helper
def _all_feed(
    cells: np.ndarray, health: np.ndarray, space: Torus, queue: np.ndarray, rules: Rules,
    species: int, food: int, eats: int, eats_and_breeds: int, stream: int,
) -> int:  # fmt: skip
    """A species' meals, and then its births in random order: only births can be in conflict.

    The fed and the newborn get one health too many, which the step's hunger takes from everyone.
    """
    parents = 0
    for site in range(cells.size):
        stream, bits = draw(stream)
        flags, counter = get(cells, site), 2 * site + (species >> 1)
        meal = choose(flags & (species | food) == species | food, luck(bits), 1 << 62)
        put(cells, site, choose(meal < eats, flags - food, flags))
        put(health, counter, choose(meal < eats, rules.health + 1, get(health, counter)))
        put(queue, parents, site)
        parents += meal < eats_and_breeds
    for waiting in range(parents, 0, -1):
        stream, site = _take_one(queue, waiting, stream)
        stream, bits = draw(stream)
        _place_young(cells, health, space, rules, species, site, bits, rules.health + 1)
    return stream


@helper
def _all_go_hungry(cells: np.ndarray, health: np.ndarray) -> None:
    for site in range(cells.size):
        rabbit, wolf = health[2 * site], health[2 * site + 1]
        cells[site] &= np.uint8(255 - PREY * (rabbit <= 0) - PREDATOR * (wolf <= 0))
        health[2 * site], health[2 * site + 1] = max(rabbit - 1, 0), max(wolf - 1, 0)


@helper
def _act_in_turn(
    cells: np.ndarray, health: np.ndarray, space: Torus, tiers: np.ndarray, queue: np.ndarray,
    rules: Rules, stream: int,
) -> int:  # fmt: skip
    """Each animal moves, and at once feeds and breeds or weakens."""
    for waiting in range(_line_up(cells, queue), 0, -1):
        stream, animal = _take_one(queue, waiting, stream)
        site = animal >> 1
        if animal & 1:
            stream = _wolf_acts(cells, health, space, rules, site, stream)
        elif get(cells, site) & _RABBIT_WAITS:  # else it was eaten before its turn
            stream = _rabbit_acts(cells, health, space, tiers, rules, site, stream)
    return stream


@helper
def _act_together(
    cells: np.ndarray, health: np.ndarray, space: Torus, tiers: np.ndarray, queue: np.ndarray,
    rules: Rules, stream: int,
) -> int:  # fmt: skip
    """All animals move. Then the wolves feed, then the rabbits, and then the unfed weaken."""
    for waiting in range(_line_up(cells, queue), 0, -1):
        stream, animal = _take_one(queue, waiting, stream)
        site = animal >> 1
        if animal & 1:
            stream, target = _wolf_chooses(cells, space, rules, site, stream)
            _shift(cells, health, PREDATOR, site, target)
        else:
            stream, target = _rabbit_chooses(cells, space, tiers, rules, site, stream)
            _shift(cells, health, PREY, site, target)
    world = (cells, health, space, queue, rules)
    stream = _all_feed(*world, PREDATOR, PREY, rules.kills, rules.kills_and_breeds, stream)
    stream = _all_feed(*world, PREY, GRASS, rules.grazes, rules.grazes_and_breeds, stream)
    _all_go_hungry(cells, health)
    return stream


@helper
def _steps(
    cells: np.ndarray, health: np.ndarray, space: Torus, tiers: np.ndarray, sprouts: np.ndarray,
    queue: np.ndarray, rules: Rules, stream: int, rows: np.ndarray, together: bool,
) -> int:  # fmt: skip
    prey, predators, grass = _count(cells, PREY), _count(cells, PREDATOR), _count(cells, GRASS)
    for row in rows:
        frozen = prey + predators == 0 and grass in (0, cells.size)
        if not frozen:
            if together:
                stream = _act_together(cells, health, space, tiers, queue, rules, stream)
            else:
                stream = _act_in_turn(cells, health, space, tiers, queue, rules, stream)
            stream = _spread_grass(cells, space, sprouts, rules, stream)
            prey, predators = _count(cells, PREY), _count(cells, PREDATOR)
            grass = _count(cells, GRASS)
        row[0], row[1], row[2] = prey / cells.size, predators / cells.size, grass / cells.size
    return stream


# Two kernels, so that each is compiled without the other's rules.
@kernel
def run_in_turn(world: World, stream: int, rows: np.ndarray) -> int:
    return _steps(*world, stream, rows, False)


@kernel
def run_together(world: World, stream: int, rows: np.ndarray) -> int:
    return _steps(*world, stream, rows, True)
