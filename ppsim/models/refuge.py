"""Lee (2018): wolves, rabbits and grass, with refuges and a will to hunt and to escape.

The available text ends before its behaviour equations. The switches and `birth` are therefore a
reconstruction, and no reading is the author's.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.lattice import PeriodicLattice, compact_block, new_stream, torus
from ..core.model import COVER, EMPTY, GRASS, PREDATOR, PREY, Model
from ..core.parameters import (
    check_room,
    initial_state,
    lattice_size,
    parameter,
    probability,
    reading,
    switch,
)
from ..core.primitives import threshold
from ..core.starts import GivenCover
from ..rules.on_lattice import TakesLatticeRule
from .refuge_kernel import SPREADS, Rules, run_in_turn, run_together, safe_tiers


@dataclasses.dataclass
class Meadow(PeriodicLattice):
    """The state of a run of Refuge.

    `cells` has the flags. `health` has the rabbit's and the wolf's counter at each site.
    """

    health: np.ndarray


def _start_density(default: float, what: str, symbol: str) -> Any:
    return probability(default, f"density of {what}", symbol=symbol, restart=True)


class Refuge(TakesLatticeRule, GivenCover, Model):
    """The model of Lee (2018), with wolves, rabbits, grass, and refuges that wolves cannot enter.

    The animals have a will to hunt and a will to escape, each of which is a probability. The
    lattice is an L x L torus, and a site holds at most one of each species.

    `prey` in its series are the rabbits and `predators` the wolves, and it also has the density of
    `grass`. `layout` is "scattered", one square "reserve", or a map, which replaces `refuges` and
    sets the shape. The animals of an `initial_state` have full health, as at any start.

    The text that we have ends before the equations of behaviour, so every reading is our own
    reconstruction.

    The manual's page "Models and readings" explains its readings and switches.

    Examples
    --------
    >>> import ppsim
    >>> ppsim.Refuge(escape=0.9).observables
    ('prey', 'predators', 'grass')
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
    layout: str | np.ndarray = parameter(
        "scattered", "how the refuges lie, or a map of them",
        choices=("scattered", "reserve"), array_of=bool, restart=True,
    )  # fmt: skip
    initial_state: str | np.ndarray = initial_state()
    rules: str = reading("together", "the reconstruction", first_default="lush")
    moves: str | None = switch("four", "eight", doc="the sites that an animal sees and reaches")
    grass_spread: str | None = switch(
        *SPREADS, doc="where, among the four nearest sites, grass spreads"
    )
    escape_effect: str | None = switch(
        "flee", "flee_and_dodge", doc="whether E is also the chance to dodge an attack"
    )
    meeting: str | None = switch(
        "wolf_arrives", "either_arrives", "after_all_move", doc="when a meeting is settled"
    )
    flight: str | None = switch(
        "safest", "any_without_wolf", doc="the free neighbour that a fleeing rabbit takes"
    )

    revision = 1
    _cover_share = "refuges"
    observables = ("prey", "predators", "grass")
    readings = {
        "lush": {
            "moves": "eight",
            "grass_spread": "each_neighbour",
            "escape_effect": "flee",
            "meeting": "wolf_arrives",
            "flight": "safest",
        },
        "sparse": {
            "moves": "eight",
            "grass_spread": "one_neighbour",
            "escape_effect": "flee_and_dodge",
            "meeting": "wolf_arrives",
            "flight": "safest",
        },
        # Chosen because it gives the abstract's ranking, so that ranking is no evidence for it.
        "fitted": {
            "moves": "eight",
            "grass_spread": "one_bare_neighbour",
            "escape_effect": "flee_and_dodge",
            "meeting": "either_arrives",
            "flight": "safest",
        },
        # Also chosen for its ranking, which it gets with no dodging.
        "together": {
            "moves": "eight",
            "grass_spread": "each_neighbour",
            "escape_effect": "flee",
            "meeting": "after_all_move",
            "flight": "any_without_wolf",
        },
    }
    presets = {
        "Middling wills": {},
        "Bold rabbits (E=0)": {"escape": 0},
        "Wary rabbits, many refuges": {"escape": 1, "refuges": 0.3},
        "One great reserve": {"layout": "reserve"},
        "Keen wolves, few refuges": {"wolf_hunting": 1, "refuges": 0.1},
    }
    site_labels = {
        EMPTY: "bare",
        GRASS: "grass",
        COVER: "refuge",
        PREY: "rabbit",
        PREY | COVER: "rabbit in a refuge",
        PREDATOR: "wolf",
        PREY | PREDATOR: "both",
    }
    brushes = {"prey": PREY, "predator": PREDATOR, "cover": COVER, "grass": GRASS, "erase": EMPTY}
    counters = ("health",)
    _keeps_predators_out = True

    def _founders(self, species: int, count: int, rng: np.random.Generator) -> dict[str, Any]:
        return {"health": self.health}

    def validate(self) -> None:
        self.check_state(range(2 * GRASS))
        state, cover = self.given_state, self.given_cover
        if state is None:
            share = self.refuges if cover is None else float(cover.mean())
            check_room(initial_predators=self.initial_predators, refuges=share)
        elif (trapped := np.argwhere((state & PREDATOR > 0) & cover)).size:
            raise ValueError(f"initial_state has a wolf in a refuge, at {trapped[0].tolist()}")

    def _changes_for(self, cover: np.ndarray) -> dict[str, Any]:
        """The parameters that put refuges at these sites, and clear the wolves from them."""
        changes = super()._changes_for(cover)
        if "initial_state" in changes:
            changes["initial_state"][cover] &= 15 - PREDATOR
        return changes | {"initial_predators": min(self.initial_predators, 1 - cover.mean())}

    def start(self, rng: np.random.Generator) -> Meadow:
        shape = self.shape
        if self.given_state is None:
            cells = self._refuges_and_wolves(rng.random(shape))
            cells[rng.random(shape) < self.initial_prey] |= PREY
            cells[rng.random(shape) < self.initial_grass] |= GRASS
        else:
            cells = self.given_state.copy()
            cells[self.given_cover] |= COVER
        health = np.full((*shape, 2), self.health, np.int16)
        return Meadow(cells, new_stream(rng), torus(shape), health)

    def _refuges_and_wolves(self, chance: np.ndarray) -> np.ndarray:
        """Place the refuges, and then the wolves' share of all sites among the open ones."""
        cover = self.given_cover
        if cover is None and self.layout == "scattered":
            cover, wolves = chance < self.refuges, chance < self.refuges + self.initial_predators
        else:
            cover = compact_block(self.size, self.refuges) if cover is None else cover
            wolves = chance * (1 - cover.mean()) < self.initial_predators
        return np.where(cover, COVER, PREDATOR * wolves).astype(np.uint8)

    def snapshot(self, state: Meadow) -> np.ndarray:
        return state.cells.copy()

    def _kernel_counters(self, state: Meadow) -> list[np.ndarray]:
        return [np.moveaxis(state.health, -1, 0)]

    def observe(self, state: Meadow) -> Sequence[float]:
        return [*super().observe(state), np.count_nonzero(state.cells & GRASS) / state.cells.size]

    def paint(self, state: Meadow, where: np.ndarray, brush: int) -> None:
        state.cells[where] = state.cells[where] | brush if brush != EMPTY else EMPTY
        state.cells[state.cells & COVER > 0] &= 255 - PREDATOR
        if brush in (PREY, PREDATOR):
            state.health[where, int(brush == PREDATOR)] = self.health

    def advance(self, state: Meadow, rng: np.random.Generator, rows: np.ndarray) -> None:
        values = self.parameters
        directions = 4 if values["moves"] == "four" else 8
        dodge = self.escape if values["escape_effect"] == "flee_and_dodge" else 0
        rules = Rules(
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
            spread=SPREADS.index(values["grass_spread"]),
        )
        stays_bare = np.cumprod([1.0] + [1 - self.grass_growth] * 4)
        sprouts = np.array([threshold(1 - p) for p in stays_bare])
        queue = np.empty(2 * state.cells.size + 1, np.int32)
        tiers = safe_tiers(directions, looks_ahead=values["flight"] == "safest")
        run = run_together if values["meeting"] == "after_all_move" else run_in_turn
        cells, health = state.cells.ravel(), state.health.ravel()
        world = (cells, health, state.space, tiers, sprouts, queue, rules)
        state.stream = run(world, state.stream, rows)
