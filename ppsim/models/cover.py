"""Droz & Pękalski (2001): rabbits and wolves that breed in pairs, among trees that give cover."""

import dataclasses
from typing import Any

import numpy as np

from ..core.lattice import PeriodicLattice, compact_block, new_stream, torus
from ..core.model import COVER, EMPTY, PREDATOR, PREY, Model
from ..core.parameters import initial_state, lattice_size, parameter, probability, reading, switch
from ..core.starts import GivenCover
from ..rules.on_lattice import TakesLatticeRule
from .cover_kernel import NEWBORN, PICKS, RATION, Rules, Turn, run

_UNCAPPED = 2**29  # keeps a counter inside 32 bits


@dataclasses.dataclass
class Territory(PeriodicLattice):
    """The state of a run of Cover. `cells` has a layer of rabbits and one of wolves."""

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
    "reaction": "on_arrival",
    "step_length": "animals_at_start",
    "breeding_stock": "at_least_k_min",
    "partner_range": "four",
    "nests": "independent",
    "shared_cell": "both_move",
}


class Cover(TakesLatticeRule, GivenCover, Model):
    """The model of Droz & Pękalski (2001), in which rabbits and wolves live among trees.

    The trees give cover, and the animals breed in pairs. The lattice is an L x L torus, with at
    most one rabbit and one wolf a cell.

    `prey` in its series is the rabbits' density c_r, and `predators` the wolves' c_w. `layout` is
    "scattered" or "forest", drawn anew for each run, or a map, which replaces `trees` and sets the
    shape. The animals of an `initial_state` get their rations as at any start, from
    `first_rations`. Otherwise each species gets exactly its share of the cells, rounded, and is
    placed independently of the other. A "forest" is one square block.

    The manual's page "Models and readings" explains its readings and switches.

    Examples
    --------
    >>> import ppsim
    >>> ppsim.Cover(trees=0.4).parameters["reaction"]
    'before_move'
    """

    size: int = lattice_size(50)
    initial_prey: float = probability(0.3, "rabbits at the start", symbol="c_r(0)", restart=True)
    initial_predators: float = probability(
        0.3, "wolves at the start", symbol="c_w(0)", restart=True
    )
    trees: float = probability(0.2, "share of cells with a tree", symbol="c_t", restart=True)
    layout: str | np.ndarray = parameter(
        "forest", "how the trees stand, or a map of them",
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
    initial_state: str | np.ndarray = initial_state()
    rules: str = reading("reacts_first", "the reading of the source", first_default="reconstructed")
    moves: str | None = switch("four", "eight", doc="directions of a move")
    stock: str | None = switch("capped", "uncapped", doc="whether rations stop at k")
    blocked_move: str | None = switch(
        "mover_reacts", "blocker_reacts", doc="who reacts after a blocked move"
    )
    rabbit_meets_wolf: str | None = switch(
        "eaten", "grazes", doc="the fate of a reacting rabbit on a wolf's cell"
    )
    partner_search: str | None = switch(
        "one_draw", "any_neighbour", doc="how the neighbours are searched"
    )
    partner: str | None = switch("any", "fed_on_grass", doc="who can be a partner")
    newborns: str | None = switch("breed", "wait", doc="whether newborns breed in their first step")
    first_rations: str | None = switch(
        "k", "random", "k_of", doc="the rations of the first animals", restart=True
    )
    meal: str | None = switch("one_ration", "k_rations", doc="what a meal adds")
    pick: str | None = switch(*PICKS, doc="what counts as one of a step's picks")
    reaction: str | None = switch(
        "on_arrival", "before_move", doc="when an animal eats, is eaten and breeds"
    )
    step_length: str | None = switch(
        "animals_at_start", "animals_now", doc="the number of picks that ends a step"
    )
    breeding_stock: str | None = switch(
        "at_least_k_min", "more_than_k_min", doc="the rations that breeding needs"
    )
    partner_range: str | None = switch("four", "eight", doc="the neighbours that can be partners")
    nests: str | None = switch("independent", "distinct", doc="the cells that a litter tries")
    shared_cell: str | None = switch(
        "both_move", "rabbit_moves", doc="who moves from a picked cell that holds both"
    )

    revision = 1
    _cover_share = "trees"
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
        # The paper's step (iii) is applied to the picked cell. Fitted to densities and chances.
        "reacts_first": _AS_PRINTED | {
            "partner_search": "any_neighbour",
            "reaction": "before_move",
            "step_length": "animals_now",
            "breeding_stock": "more_than_k_min",
            "partner_range": "eight",
            "nests": "distinct",
            "shared_cell": "rabbit_moves",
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
        PREY | COVER: "rabbit under a tree",
    }
    brushes = {"prey": PREY, "predator": PREDATOR, "cover": COVER, "erase": EMPTY}
    counters = ("rations",)

    @property
    def overridden(self) -> dict[str, str]:
        is_built_in = type(self).advance is Cover.advance
        if is_built_in and self.parameters["reaction"] == "before_move":
            return super().overridden | {"blocked_move": "reaction"}
        return super().overridden

    def validate(self) -> None:
        self.check_state(range(2 * COVER))

    def start(self, rng: np.random.Generator) -> Territory:
        trees, given = self._plant(rng), self.given_state
        cells = np.zeros((2, *self.shape), np.int32)
        densities = {PREY: self.initial_prey, PREDATOR: self.initial_predators}
        for layer, (species, density) in zip(cells, densities.items(), strict=True):
            where = self._sample(rng, density) if given is None else given & species > 0
            layer[where] = RATION * self._founders(species, where.sum(), rng)["rations"]
        return Territory(cells, new_stream(rng), torus(self.shape), trees)

    def _founders(self, species: int, count: int, rng: np.random.Generator) -> dict[str, Any]:
        first = self.parameters["first_rations"]
        if first == "random":
            return {"rations": 1 + (rng.random(count) * self.rations).astype(int)}
        return {"rations": self.rations if first == "k" else self._birth_stock}

    def _sample(self, rng: np.random.Generator, density: float) -> np.ndarray:
        """Choose exactly that share of the cells, rounded, at random."""
        sites = self.shape[0] * self.shape[1]
        count, chosen = round(density * sites), np.zeros(sites, bool)
        chosen[np.argpartition(rng.random(sites), count - 1)[:count]] = True
        return chosen.reshape(self.shape)

    def _plant(self, rng: np.random.Generator) -> np.ndarray:
        if self.given_cover is not None:
            return self.given_cover.copy()
        if self.layout == "scattered":
            return self._sample(rng, self.trees)
        return compact_block(self.size, self.trees)

    @property
    def _cap(self) -> int:
        return self.rations if self.parameters["stock"] == "capped" else _UNCAPPED

    @property
    def _birth_stock(self) -> int:
        return min(self.birth_rations, self._cap)

    def snapshot(self, state: Territory) -> np.ndarray:
        rabbits, wolves = state.cells > 0
        return (PREY * rabbits + PREDATOR * wolves + COVER * state.trees).astype(np.uint8)

    def _kernel_counters(self, state: Territory) -> list[np.ndarray]:
        return [state.cells // RATION]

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
        fit = RATION * self.breeding_rations
        if values["breeding_stock"] == "more_than_k_min":
            fit += RATION
        turn = Turn(
            reacts_first=int(values["reaction"] == "before_move"),
            counts_live=int(values["step_length"] == "animals_now"),
            partner_directions=4 if values["partner_range"] == "four" else 8,
            distinct_nests=int(values["nests"] == "distinct"),
            only_rabbit_acts=int(values["shared_cell"] == "rabbit_moves"),
        )
        rules = Rules(
            direction_mask=3 if values["moves"] == "four" else 7,
            meal=RATION * (1 if values["meal"] == "one_ration" else self.rations),
            cap=RATION * self._cap,
            fit=fit,
            partner_fit=fit if choosy else RATION,
            partner_on_grass=int(choosy),
            searches_all=int(values["partner_search"] == "any_neighbour"),
            young=RATION * self._birth_stock + (NEWBORN if values["newborns"] == "wait" else 0),
            litter=min(self.litter, 8) if turn.distinct_nests else self.litter,
            blocker_reacts=int(values["blocked_move"] == "blocker_reacts"),
            rabbit_is_eaten=int(values["rabbit_meets_wolf"] == "eaten"),
            pick=PICKS.index(values["pick"]),
        )
        state.stream = run(state.cells, state.trees, state.space, rules, turn, state.stream, rows)
