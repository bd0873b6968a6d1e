"""A lattice model that is nothing but a user's rule."""

import dataclasses
from typing import Any, Self

import numpy as np

from ..core.fingerprint import mentioned
from ..core.lattice import scatter
from ..core.model import COVER, EMPTY, GRASS, PREDATOR, PREY, Model
from ..core.parameters import (
    check_number,
    check_room,
    initial_state,
    lattice_columns,
    lattice_size,
    parameter,
    probability,
)
from ..core.starts import GivenCover
from .names import fields_of
from .on_lattice import TakesLatticeRule

#: The words by which a user's code, parameters or presets can bring in each layer.
_LAYER_WORDS = {
    COVER: {"cover", "COVER", "layout", "initial_state"},
    GRASS: {"grass", "GRASS", "initial_grass", "initial_state"},
}


class RuleModel(TakesLatticeRule, GivenCover, Model):
    """A lattice with no rules of its own, as the base for a model that is all yours.

    Its step is the method ``rule(m, world)`` of a subclass, or the function that is given to
    ``with_rule``. A subclass can also define ``setup(m, world)`` and set `counters`, `tallies` and
    `compiled`, which mean what they do in ``with_rule``. It can put a number on every site with
    `ppsim.field`. It starts with one animal a site at most, and counters start at 0. It starts with
    no grass, unless you give it a parameter `initial_grass`, which is each site's chance to have
    some.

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
    columns: int | None = lattice_columns()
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

    @classmethod
    def _follow_specs(cls) -> None:
        super()._follow_specs()
        if fields := fields_of(cls):
            cls._shaping = (*GivenCover._shaping, *fields)
        if "initial_grass" in cls.specs:
            spec = dataclasses.replace(cls.specs["initial_grass"], restart=True)
            cls.specs = {**cls.specs, "initial_grass": spec}

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and columns of the lattice."""
        return super().shape if self._arrays() else (self.size, self.columns or self.size)

    @property
    def _reading(self) -> dict[str, Any]:
        return super()._reading | {"columns": super().shape[1]}

    @property
    def changes(self) -> dict[str, Any]:
        """A dict of the fewest arguments that make this model, which leaves out the defaults."""
        # Columns that were given stay when the size changes, even if they are as many as the rows.
        is_given = self.columns != type(self).columns and not self._arrays()
        return super().changes | ({"columns": self.columns} if is_given else {})

    def _implied(self) -> dict[str, tuple[str, int]]:
        implied = super()._implied()
        if implied and self.columns:
            implied["columns"] = implied["size"][0], self.shape[1]
        return implied

    @property
    def _grass_density(self) -> float:
        return check_number("initial_grass", getattr(self, "initial_grass", 0), float, 0, 1)

    @property
    def geometry(self) -> str:
        return "hexagonal" if self.neighbours == 6 else "square"

    @property
    def _space(self) -> tuple[int, bool]:
        return self.neighbours, self.walls

    def _unused_layers(self) -> int:
        declarations = [*self.specs, "site_labels", "brushes", "_shaping"]  # to list is not to use
        words = mentioned(type(self), apart_from=declarations)
        words |= getattr(self, "_words", set())  # a rule may come from an installed package
        words |= self.specs.keys() - RuleModel.specs.keys()
        start = self.snapshot(self.start(np.random.default_rng(0)))
        unused = 0
        for flag, names in _LAYER_WORDS.items():
            if not (words & names or (start & flag).any()):
                unused |= flag
        return unused

    def replace(self, **changes: Any) -> Self:
        changed = super().replace(**changes)
        if self.columns and not (changed.columns or "columns" in changes):
            return changed.replace(columns=changed.shape[1])  # it follows a new map, as `size` does
        maps = [name for name in self._arrays() if self.specs[name].is_field]
        is_asked_for = "size" in changes or "columns" in changes or changed._arrays()
        if maps and not is_asked_for and changed.shape != self.shape:
            raise ValueError(
                f"with a number for {maps[0]} in place of its map, the lattice would be "
                f"{changed.shape} and no longer {self.shape}. Give np.full({self.shape}, number), "
                "or else its size and columns"
            )
        return changed

    def needs_restart(self, other: Any) -> list[str]:
        """Find the parameters that keep a run from going on, without columns that only follow."""
        followers = [] if self.columns or other.columns else ["columns"]
        return [name for name in super().needs_restart(other) if name not in followers]

    def validate(self) -> None:
        check_room(initial_prey=self.initial_prey, initial_predators=self.initial_predators)
        check_room(initial_grass=self._grass_density)
        self.check_state(range(2 * GRASS))

    def start(self, rng: np.random.Generator) -> np.ndarray:
        cells = scatter(rng, self.shape, self.initial_prey, self.initial_predators)
        if self.given_cover is not None:
            cells[self.given_cover] |= COVER
        if density := self._grass_density:
            cells[rng.random(self.shape) < density] |= GRASS
        return cells

    def step(self, state: np.ndarray, rng: np.random.Generator) -> None:
        raise TypeError(
            f"{type(self).__name__} has no rule: define rule(m, world), or use with_rule"
        )
