"""A lattice model that is nothing but a user's rule."""

import numpy as np

from ..core.lattice import scatter
from ..core.model import COVER, EMPTY, GRASS, PREDATOR, PREY, Model
from ..core.parameters import check_room, initial_state, lattice_size, parameter, probability
from ..core.starts import GivenCover
from .rules.on_lattice import TakesLatticeRule


class RuleModel(TakesLatticeRule, GivenCover, Model):
    """A lattice with no rules of its own, as the base for a model that is all yours.

    Its step is the method ``rule(m, world)`` of a subclass, or the function that is given to
    ``with_rule``. A subclass can also set `counters`, `tallies` and `compiled`, which mean what
    they do in ``with_rule``. It starts with one animal a site at most, and with no grass. Counters
    start at 0.

    Examples
    --------
    >>> import ppsim
    >>> class Starving(ppsim.RuleModel):
    ...     death: float = ppsim.parameter(0.5, "chance that a predator dies", low=0, high=1)
    ...
    ...     def rule(m, world):
    ...         for site in world.predators.sites():
    ...             if world.chance(m.death):
    ...                 world.predators.remove(site)
    >>> ppsim.simulate(Starving(size=10), steps=50, seed=1).outcome
    'prey_only'
    """

    size: int = lattice_size(100)
    neighbours: int = parameter(
        8, "of each site; six make the lattice hexagonal", choices=(4, 6, 8), restart=True
    )
    walls: bool = parameter(False, "whether the edges are walls, or wrap round", restart=True)
    layout: str | np.ndarray = parameter(
        "open", "no cover, or a map of it", choices=("open",), array_of=bool, restart=True
    )
    initial_prey: float = probability(0.2, "prey density at the start", restart=True)
    initial_predators: float = probability(0.2, "predator density at the start", restart=True)
    initial_state: str | np.ndarray = initial_state()

    revision = 1
    site_labels = {
        EMPTY: "empty", PREY: "prey", PREDATOR: "predator", PREY | PREDATOR: "both",
        COVER: "cover", PREY | COVER: "prey in cover", GRASS: "grass",
    }  # fmt: skip
    brushes = {"prey": PREY, "predator": PREDATOR, "cover": COVER, "grass": GRASS, "erase": EMPTY}

    @property
    def geometry(self) -> str:
        return "hexagonal" if self.neighbours == 6 else "square"

    @property
    def _space(self) -> tuple[int, bool]:
        return self.neighbours, self.walls

    def validate(self) -> None:
        check_room(initial_prey=self.initial_prey, initial_predators=self.initial_predators)
        self.check_state(range(2 * GRASS))

    def start(self, rng: np.random.Generator) -> np.ndarray:
        cells = scatter(rng, self.shape, self.initial_prey, self.initial_predators)
        if self.given_cover is not None:
            cells[self.given_cover] |= COVER
        return cells

    def step(self, state: np.ndarray, rng: np.random.Generator) -> None:
        raise TypeError(
            f"{type(self).__name__} has no rule: define rule(m, world), or use with_rule"
        )
