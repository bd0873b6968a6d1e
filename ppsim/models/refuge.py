"""Lee (2018): wolves, rabbits and grass, with refuges and a will to hunt and to escape.

The available text ends before its behaviour equations. The switches and `birth` are therefore a
reconstruction, and no reading is the author's.
"""

import dataclasses
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .base import COVER, EMPTY, GRASS, PREDATOR, PREY, Model
from .jit import helper, kernel
from .lattice import MOORE, PeriodicLattice, Torus, neighbour, new_stream, torus
from .parameters import check_room, lattice_size, parameter, probability, switch
from .primitives import below, choose, draw, get, luck, put, threshold

# Beside the snapshot's flags, a site can hold these during a step.
_RABBIT_WAITS, _SPROUT = 16, 32
_SPREADS = ("each_neighbour", "one_bare_neighbour", "one_neighbour")
_TO_EACH, _TO_ONE_BARE, _TO_ONE = range(3)
# Sets of directions are bytes. _MEMBERS[8 * set + i] is the set's i-th direction.
_BITS = np.arange(256)[:, None] >> np.arange(8) & 1
_SIZES = _BITS.sum(axis=1).astype(np.uint8)
_MEMBERS = np.argsort(1 - _BITS, axis=1, kind="stable").astype(np.uint8).ravel()


@dataclasses.dataclass
class Meadow(PeriodicLattice):
    """`cells` has the flags. `health` has the rabbit's and the wolf's counter at each site."""

    health: np.ndarray


def _start_density(default: float, what: str, symbol: str) -> Any:
    return probability(default, f"density of {what}", symbol=symbol, restart=True)


class Refuge(Model):
    """The refuge model, on an L x L torus. `prey` are rabbits, `predators` wolves.

    A site holds at most one of each species, and a refuge holds no wolf. The series also has the
    density of `grass`.
    """

    size: int = lattice_size(100)
    wolf_hunting: float = probability(0.5, "a wolf's will to hunt", symbol="H_w")
    rabbit_hunting: float = probability(0.5, "a rabbit's will to seek grass", symbol="H_r")
    escape: float = probability(0.5, "a rabbit's will to escape", symbol="E")
    refuges: float = _start_density(0.2, "refuges", "N")
    initial_prey: float = _start_density(0.3, "rabbits at the start", "R")
    initial_predators: float = _start_density(0.3, "wolves at the start", "W")
    initial_grass: float = _start_density(0.3, "grass at the start", "G")
    grass_growth: float = probability(0.2, "probability that grass spreads")
    feeding: float = probability(0.2, "probability that a meeting feeds")
    health: int = parameter(5, "health after birth or a meal", low=0, high=1000, slider=(0, 15))
    birth: float = probability(0.8, "probability that a meal gives an offspring")
    rules: str = parameter("lush", "the reconstruction")
    moves: str | None = switch("four", "eight", doc="the sites that an animal sees and reaches")
    grass_spread: str | None = switch(
        *_SPREADS, doc="where, among the four nearest sites, grass spreads"
    )
    escape_effect: str | None = switch(
        "flee", "flee_and_dodge", doc="whether E is also the chance to dodge an attack"
    )
    meeting: str | None = switch(
        "wolf_arrives", "either_arrives", doc="whose move can lead to an attack"
    )

    revision = 1
    observables = ("prey", "predators", "grass")
    readings = {
        "lush": {
            "moves": "eight",
            "grass_spread": "each_neighbour",
            "escape_effect": "flee",
            "meeting": "wolf_arrives",
        },
        "sparse": {
            "moves": "eight",
            "grass_spread": "one_neighbour",
            "escape_effect": "flee_and_dodge",
            "meeting": "wolf_arrives",
        },
        # Chosen because it gives the abstract's ranking, so that ranking is no evidence for it.
        "fitted": {
            "moves": "eight",
            "grass_spread": "one_bare_neighbour",
            "escape_effect": "flee_and_dodge",
            "meeting": "either_arrives",
        },
    }
    presets = {
        "Middling wills": {},
        "Bold rabbits (E=0)": {"escape": 0},
        "Wary rabbits, many refuges": {"escape": 1, "refuges": 0.3},
        "Keen wolves, few refuges": {"wolf_hunting": 1, "refuges": 0.1},
    }
    site_labels = {
        EMPTY: "bare",
        GRASS: "grass",
        COVER: "refuge",
        PREY: "rabbit",
        PREDATOR: "wolf",
        PREY | PREDATOR: "both",
    }
    brushes = {"prey": PREY, "predator": PREDATOR, "cover": COVER, "grass": GRASS, "erase": EMPTY}

    def validate(self) -> None:
        check_room(initial_predators=self.initial_predators, refuges=self.refuges)

    def start(self, rng: np.random.Generator) -> Meadow:
        shape = (self.size, self.size)
        # One number decides both refuge and wolf, so that they exclude each other.
        ground = rng.random(shape)
        cells = np.zeros(shape, np.uint8)
        cells[ground < self.refuges + self.initial_predators] = PREDATOR
        cells[ground < self.refuges] = COVER
        cells[rng.random(shape) < self.initial_prey] |= PREY
        cells[rng.random(shape) < self.initial_grass] |= GRASS
        health = np.full((*shape, 2), self.health, np.int16)
        return Meadow(cells, new_stream(rng), torus(self.size), health)

    def snapshot(self, state: Meadow) -> np.ndarray:
        return state.cells.copy()

    def observe(self, state: Meadow) -> Sequence[float]:
        return [*super().observe(state), np.count_nonzero(state.cells & GRASS) / self.size**2]

    def paint(self, state: Meadow, where: np.ndarray, brush: int) -> None:
        state.cells[where] = state.cells[where] | brush if brush != EMPTY else EMPTY
        state.cells[state.cells & COVER > 0] &= 255 - PREDATOR
        if brush in (PREY, PREDATOR):
            state.health[where, int(brush == PREDATOR)] = self.health

    def advance(self, state: Meadow, rng: np.random.Generator, rows: np.ndarray) -> None:
        values = self.parameters
        directions = 4 if values["moves"] == "four" else 8
        dodge = self.escape if values["escape_effect"] == "flee_and_dodge" else 0
        rules = _Rules(
            reach=2**directions - 1,
            wolf_hunts=threshold(self.wolf_hunting),
            rabbit_hunts=threshold(self.rabbit_hunting),
            flees=threshold(self.escape),
            grazes=threshold(self.feeding),
            kills=threshold(self.feeding * (1 - dodge)),
            grazes_and_breeds=threshold(self.feeding * self.birth),
            kills_and_breeds=threshold(self.feeding * (1 - dodge) * self.birth),
            health=self.health,
            either_arrives=int(values["meeting"] == "either_arrives"),
            spread=_SPREADS.index(values["grass_spread"]),
        )
        stays_bare = np.cumprod([1.0] + [1 - self.grass_growth] * 4)
        sprouts = np.array([threshold(1 - p) for p in stays_bare])
        queue = np.empty(2 * self.size**2 + 1, np.int32)
        state.stream = _run(
            state.cells.ravel(), state.health.ravel(), state.space, _safe_tiers(directions),
            sprouts, queue, rules, state.stream, rows,
        )  # fmt: skip


class _Rules(NamedTuple):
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


@cache
def _safe_tiers(directions: int) -> np.ndarray:
    """At [8 * wolves + t]: the directions that at most t of these wolves stand on or can reach."""
    steps = MOORE[:directions].tolist()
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
    cells: np.ndarray, health: np.ndarray, rules: _Rules, species: int, food: int,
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
def _wolf_acts(
    cells: np.ndarray, health: np.ndarray, space: Torus, rules: _Rules, site: int, stream: int
) -> int:
    view = _look_around(cells, space, site)
    free = rules.reach & ~_with(view | view >> 1, PREDATOR)  # the shift adds the refuges
    stream, bits = draw(stream)
    lured = choose(luck(bits) < rules.wolf_hunts, free & _with(view, PREY), 0)
    target = _any_of(space, site, choose(lured != 0, lured, free), bits)
    stream, bits = draw(stream)
    meal = choose(get(cells, target) & PREY != 0, luck(bits), 1 << 62)
    eats, breeds = meal < rules.kills, meal < rules.kills_and_breeds
    _move_and_feed(cells, health, rules, PREDATOR, PREY | _RABBIT_WAITS, site, target, eats, breeds)
    return stream


@helper
def _rabbit_acts(
    cells: np.ndarray, health: np.ndarray, space: Torus, tiers: np.ndarray, rules: _Rules,
    site: int, stream: int,
) -> int:  # fmt: skip
    put(cells, site, get(cells, site) & ~_RABBIT_WAITS)
    view = _look_around(cells, space, site)
    free, wolves = rules.reach & ~_with(view, PREY), rules.reach & _with(view, PREDATOR)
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
    target = _any_of(space, site, choose(wanted != 0, wanted, free), bits)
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
                view = _look_around(cells, space, target)
                nest = _any_of(
                    space, target, rules.reach & ~_with(view | view >> 1, PREDATOR), bits
                )
                put(cells, nest, get(cells, nest) | PREDATOR)
                put(health, 2 * nest + 1, rules.health)
    return stream


@helper
def _spread_grass(
    cells: np.ndarray, space: Torus, sprouts: np.ndarray, rules: _Rules, stream: int
) -> int:
    """All at once. `sprouts` has the chance of grass for 0 to 4 tries at a site."""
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


@kernel
def _run(
    cells: np.ndarray, health: np.ndarray, space: Torus, tiers: np.ndarray, sprouts: np.ndarray,
    queue: np.ndarray, rules: _Rules, stream: int, rows: np.ndarray,
) -> int:  # fmt: skip
    prey, predators, grass = _count(cells, PREY), _count(cells, PREDATOR), _count(cells, GRASS)
    for row in rows:
        frozen = prey + predators == 0 and grass in (0, cells.size)
        if not frozen:
            for waiting in range(_line_up(cells, queue), 0, -1):
                stream, bits = draw(stream)
                place = below(bits, waiting)
                animal = get(queue, place)
                put(queue, place, get(queue, waiting - 1))
                site = animal >> 1
                if animal & 1:
                    stream = _wolf_acts(cells, health, space, rules, site, stream)
                elif get(cells, site) & _RABBIT_WAITS:  # else it was eaten before its turn
                    stream = _rabbit_acts(cells, health, space, tiers, rules, site, stream)
            stream = _spread_grass(cells, space, sprouts, rules, stream)
            prey, predators = _count(cells, PREY), _count(cells, PREDATOR)
            grass = _count(cells, GRASS)
        row[0], row[1], row[2] = prey / cells.size, predators / cells.size, grass / cells.size
    return stream
