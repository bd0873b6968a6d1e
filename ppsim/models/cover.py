"""Droz & Pękalski (2001): rabbits and wolves that breed in pairs, among trees that give cover."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from .base import COVER, EMPTY, PREDATOR, PREY, Model
from .jit import helper, kernel
from .lattice import PeriodicLattice, Torus, neighbour, new_stream, torus
from .parameters import lattice_size, parameter, probability, switch
from .primitives import below, choose, draw, get, put

# Each species has its own layer. An animal is RATION x its rations, plus NEWBORN in its first step.
NEWBORN, RATION = 1, 2
_UNCAPPED = 2**29  # keeps a counter inside 32 bits
_PICKS = ("occupied_cell", "occupied_cell_per_animal", "animal", "any_cell")
_OCCUPIED_CELL, _PER_ANIMAL, _ANIMAL, _ANY_CELL = range(4)


@dataclasses.dataclass
class Territory(PeriodicLattice):
    """`cells` has a layer of rabbits and one of wolves."""

    trees: np.ndarray


_AS_PRINTED = {
    "moves": "four",
    "stock": "capped",
    "blocked_move": "mover_reacts",
    "rabbit_meets_wolf": "eaten",
    "partner_search": "one_draw",
    "partner": "any",
    "newborns": "breed",
    "first_rations": "k",
    "meal": "one_ration",
    "pick": "occupied_cell",
}


class Cover(Model):
    """The cover model, on an L x L torus with at most one rabbit and one wolf a cell.

    `prey` is the rabbits' density c_r and `predators` the wolves' c_w. `layout` is "scattered" or
    "forest", drawn anew for each run, or a boolean L x L array, which replaces `trees`.
    """

    size: int = lattice_size(50)
    initial_prey: float = probability(0.3, "rabbits at the start", symbol="c_r(0)", restart=True)
    initial_predators: float = probability(
        0.3, "wolves at the start", symbol="c_w(0)", restart=True
    )
    trees: float = probability(0.2, "share of cells with a tree", symbol="c_t", restart=True)
    layout: str | np.ndarray = parameter(
        "forest", "how the trees stand",
        choices=("scattered", "forest"), array_of=bool, restart=True,
    )  # fmt: skip
    rations: int = parameter(
        6, "a full stock of food", symbol="k", low=1, high=1000, slider=(1, 12)
    )
    breeding_rations: int = parameter(
        2, "rations needed to breed", symbol="k_min", low=1, high=1000, slider=(1, 12)
    )
    birth_rations: int = parameter(
        2, "a newborn's rations", symbol="k_of", low=1, high=1000, slider=(1, 12)
    )
    litter: int = parameter(
        4, "tries to place a newborn", symbol="M", low=0, high=16, slider=(0, 8)
    )
    rules: str = parameter("reconstructed", "the reading of the source")
    moves: str | None = switch("four", "eight", doc="directions of a move")
    stock: str | None = switch("capped", "uncapped", doc="whether rations stop at k")
    blocked_move: str | None = switch(
        "mover_reacts", "blocker_reacts", doc="who reacts after a blocked move"
    )
    rabbit_meets_wolf: str | None = switch(
        "eaten", "grazes", doc="the fate of a reacting rabbit on a wolf's cell"
    )
    partner_search: str | None = switch(
        "one_draw", "any_neighbour", doc="how the four nearest cells are searched"
    )
    partner: str | None = switch("any", "fed_on_grass", doc="who can be a partner")
    newborns: str | None = switch("breed", "wait", doc="whether they breed in their first step")
    first_rations: str | None = switch(
        "k", "random", "k_of", doc="the rations of the first animals", restart=True
    )
    meal: str | None = switch("one_ration", "k_rations", doc="what a meal adds")
    pick: str | None = switch(*_PICKS, doc="what counts as one of a step's picks")

    revision = 1
    readings = {
        "as_printed": _AS_PRINTED,
        "reconstructed": _AS_PRINTED | {
            "moves": "eight",
            "stock": "uncapped",
            "blocked_move": "blocker_reacts",
            "rabbit_meets_wolf": "grazes",
            "partner_search": "any_neighbour",
            "partner": "fed_on_grass",
            "newborns": "wait",
        },
        # Fitted to the chances of the three outcomes, at the cost of the coexisting densities.
        "refitted": _AS_PRINTED | {
            "partner_search": "any_neighbour",
            "first_rations": "random",
            "pick": "occupied_cell_per_animal",
        },
    }  # fmt: skip
    presets = {
        "A forest: coexistence": {},
        "Scattered trees: the wolves starve": {"layout": "scattered"},
        "Few founders (Fig. 5)": {
            "initial_prey": 0.1, "initial_predators": 0.1, "trees": 0.1, "layout": "scattered",
        },
        "A small habitat": {
            "size": 20, "initial_prey": 0.1, "initial_predators": 0.2, "trees": 0.1,
        },
    }  # fmt: skip
    site_labels = {
        EMPTY: "grass",
        PREY: "rabbit",
        PREDATOR: "wolf",
        PREY | PREDATOR: "both",
        COVER: "tree",
    }
    brushes = {"prey": PREY, "predator": PREDATOR, "cover": COVER, "erase": EMPTY}

    def validate(self) -> None:
        if isinstance(self.layout, np.ndarray) and self.layout.shape != (self.size, self.size):
            raise ValueError(
                f"layout has shape {self.layout.shape}, but size={self.size} needs "
                f"{(self.size, self.size)}: give a square array, and its side as size"
            )

    def start(self, rng: np.random.Generator) -> Territory:
        trees = self._plant(rng)
        cells = np.zeros((2, self.size, self.size), np.int32)
        first = self.parameters["first_rations"]
        for layer, density in zip(cells, (self.initial_prey, self.initial_predators), strict=True):
            where = self._sample(rng, density)
            if first == "random":
                layer[where] = RATION * (1 + (rng.random(where.sum()) * self.rations).astype(int))
            else:
                layer[where] = RATION * (self.rations if first == "k" else self._birth_stock)
        return Territory(cells, new_stream(rng), torus(self.size), trees)

    def _sample(self, rng: np.random.Generator, density: float) -> np.ndarray:
        """Exactly round(density x L²) cells."""
        sites, count = self.size**2, round(density * self.size**2)
        chosen = np.zeros(sites, bool)
        chosen[np.argpartition(rng.random(sites), count - 1)[:count]] = True
        return chosen.reshape(self.size, self.size)

    def _plant(self, rng: np.random.Generator) -> np.ndarray:
        if isinstance(self.layout, np.ndarray):
            return self.layout.copy()
        if self.layout == "scattered":
            return self._sample(rng, self.trees)
        # A square block, whose last row may be short. On a torus every place is like the centre.
        count = round(self.trees * self.size**2)
        side = math.ceil(math.sqrt(count))
        trees, corner = np.zeros((self.size, self.size), bool), (self.size - side) // 2
        block = (np.arange(side**2) < count).reshape(side, side)
        trees[corner : corner + side, corner : corner + side] = block
        return trees

    @property
    def _cap(self) -> int:
        return self.rations if self.parameters["stock"] == "capped" else _UNCAPPED

    @property
    def _birth_stock(self) -> int:
        return min(self.birth_rations, self._cap)

    def snapshot(self, state: Territory) -> np.ndarray:
        rabbits, wolves = state.cells > 0
        return (PREY * rabbits + PREDATOR * wolves + COVER * state.trees).astype(np.uint8)

    def paint(self, state: Territory, where: np.ndarray, brush: int) -> None:
        if brush in (PREY, PREDATOR):
            state.cells[int(brush == PREDATOR), where] = RATION * self.rations
            return
        state.trees[where] = brush == COVER
        if brush == EMPTY:
            state.cells[:, where] = 0

    def advance(self, state: Territory, rng: np.random.Generator, rows: np.ndarray) -> None:
        values = self.parameters
        choosy = values["partner"] == "fed_on_grass"
        rules = _Rules(
            direction_mask=3 if values["moves"] == "four" else 7,
            meal=RATION * (1 if values["meal"] == "one_ration" else self.rations),
            cap=RATION * self._cap,
            fit=RATION * self.breeding_rations,
            partner_fit=RATION * (self.breeding_rations if choosy else 1),
            partner_on_grass=int(choosy),
            searches_all=int(values["partner_search"] == "any_neighbour"),
            young=RATION * self._birth_stock + NEWBORN * (values["newborns"] == "wait"),
            litter=self.litter,
            blocker_reacts=int(values["blocked_move"] == "blocker_reacts"),
            rabbit_is_eaten=int(values["rabbit_meets_wolf"] == "eaten"),
            pick=_PICKS.index(values["pick"]),
        )
        rabbits, wolves = state.cells.reshape(2, -1)
        trees = state.trees.view(np.uint8).ravel()
        state.stream = _run(rabbits, wolves, trees, state.space, rules, state.stream, rows)


class _Rules(NamedTuple):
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


@helper
def _fed(animal: int, rules: _Rules) -> int:
    return min(animal + rules.meal, rules.cap + (animal & NEWBORN))


@helper
def _move(kin: np.ndarray, space: Torus, rules: _Rules, site: int, bits: int) -> int:
    """Try one direction. Returns the cell of the animal that reacts."""
    target = neighbour(space, site, bits & rules.direction_mask)
    mover, blocker = get(kin, site), get(kin, target)
    put(kin, site, choose(blocker == 0, 0, mover))
    put(kin, target, choose(blocker == 0, mover, blocker))
    return choose(choose(rules.blocker_reacts != 0, 0, blocker) == 0, target, site)


@helper
def _mate(kin: np.ndarray, trees: np.ndarray, rules: _Rules, site: int) -> int:
    """The animal here, or 0 if its place rules it out as a partner."""
    return choose(get(trees, site) & rules.partner_on_grass != 0, 0, get(kin, site))


@helper
def _breed(
    kin: np.ndarray, trees: np.ndarray, space: Torus, rules: _Rules, site: int, bits: int
) -> None:
    if rules.searches_all:
        best = 0
        for direction in range(4):
            best = max(best, _mate(kin, trees, rules, neighbour(space, site, direction)))
    else:
        best = _mate(kin, trees, rules, neighbour(space, site, bits & 3))
    parent = get(kin, site)
    # One branch for all the conditions: each further one would be mispredicted often.
    best = choose(get(trees, site) | (parent & NEWBORN) != 0, 0, best)
    if choose(parent >= rules.fit, best, 0) >= rules.partner_fit:
        bits >>= 2
        for _ in range(rules.litter):
            nest = neighbour(space, site, bits & 7)
            bits >>= 3
            there = get(kin, nest)
            put(kin, nest, choose(there == 0, rules.young, there))


@helper
def _rabbit_acts(
    rabbits: np.ndarray, wolves: np.ndarray, trees: np.ndarray, space: Torus, rules: _Rules,
    site: int, bits: int,
) -> None:  # fmt: skip
    site = _move(rabbits, space, rules, site, bits)
    on_grass, rabbit = get(trees, site) == 0, get(rabbits, site)
    if rules.rabbit_is_eaten and choose(on_grass, get(wolves, site), 0):
        put(rabbits, site, 0)
        put(wolves, site, _fed(get(wolves, site), rules))
    else:
        put(rabbits, site, choose(on_grass, _fed(rabbit, rules), rabbit))
        _breed(rabbits, trees, space, rules, site, bits >> 3)


@helper
def _wolf_acts(
    rabbits: np.ndarray, wolves: np.ndarray, trees: np.ndarray, space: Torus, rules: _Rules,
    site: int, bits: int,
) -> None:  # fmt: skip
    site = _move(wolves, space, rules, site, bits)
    wolf, rabbit = get(wolves, site), get(rabbits, site)
    caught = choose(get(trees, site) == 0, rabbit, 0)
    put(rabbits, site, rabbit - caught)
    put(wolves, site, choose(caught != 0, _fed(wolf, rules), wolf))
    _breed(wolves, trees, space, rules, site, bits >> 3)


@helper
def _census(kin: np.ndarray, hunger: int) -> int:
    """Take `hunger` from each animal, and count those with rations left."""
    alive = np.int32(0)
    for site in range(kin.size):
        kin[site] = max(np.int32((kin[site] & ~NEWBORN) - hunger), np.int32(0))
        alive = np.int32(alive + (kin[site] > 0))
    return int(alive)


@kernel
def _run(
    rabbits: np.ndarray, wolves: np.ndarray, trees: np.ndarray, space: Torus, rules: _Rules,
    stream: int, rows: np.ndarray,
) -> int:  # fmt: skip
    sites = trees.size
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
            if rabbit:
                stream, bits = draw(stream)
                _rabbit_acts(rabbits, wolves, trees, space, rules, site, bits)
            if wolf:
                stream, bits = draw(stream)
                _wolf_acts(rabbits, wolves, trees, space, rules, site, bits)
        if animals:
            prey, predators = _census(rabbits, RATION), _census(wolves, RATION)
        row[0], row[1] = prey / sites, predators / sites
    return stream
