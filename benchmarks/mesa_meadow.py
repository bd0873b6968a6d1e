"""The meadow of `fields` in Mesa 3: cell agents, a property layer of grass, and a data collector.

It is laid out like Mesa's own example of wolves and sheep. The grass grows in one NumPy operation
on the whole layer, as a Mesa user who cares about speed would write it.
"""

from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import Cell, CellAgent, OrthogonalMooreGrid


class Animal(CellAgent):
    def __init__(self, model: "Meadow", cell: Cell, energy: float) -> None:
        super().__init__(model)
        self.cell, self.energy = cell, energy

    def feed(self, target: Cell) -> None:
        raise NotImplementedError

    def step(self) -> None:
        m, home = self.model.m, self.cell
        target = home.neighborhood.select_random_cell()
        self.feed(target)
        self.energy -= m.upkeep
        if self.energy <= 0:
            self.remove()
        elif target.is_empty:
            self.cell = target
            if self.energy >= m.breeding_energy:
                self.energy /= 2
                type(self)(self.model, home, self.energy)


class Prey(Animal):
    def feed(self, target: Cell) -> None:
        self.energy += self.cell.grass_height
        self.cell.grass_height = 0.0


class Predator(Animal):
    def feed(self, target: Cell) -> None:
        if not target.is_empty and isinstance(prey := target.agents[0], Prey):
            prey.remove()
            self.energy += self.model.m.meal


class Meadow(mesa.Model):
    """`m` has the parameters."""

    def __init__(self, m: Any, seed: int) -> None:
        super().__init__(seed=seed)
        self.m, area = m, m.size**2
        self.grid = OrthogonalMooreGrid((m.size,) * 2, torus=True, capacity=1, random=self.random)
        self.grass = self.grid.create_property_layer("grass_height", m.height)
        for cell in self.grid.all_cells:
            chance = self.random.random()
            if chance < m.initial_prey + m.initial_predators:
                (Prey if chance < m.initial_prey else Predator)(self, cell, m.first_energy)
        self.collector = mesa.DataCollector(
            {
                "prey": lambda model: len(model.agents_by_type[Prey]) / area,
                "predators": lambda model: len(model.agents_by_type[Predator]) / area,
                "mean_height": lambda model: model.grass.data.mean(),
            }
        )

    def step(self) -> None:
        np.minimum(self.grass.data + self.m.growth, 1.0, out=self.grass.data)
        self.agents_by_type[Prey].shuffle_do("step")
        self.agents_by_type[Predator].shuffle_do("step")
        self.collector.collect(self)

    def run(self, steps: int) -> np.ndarray:
        """The collected values of these steps."""
        for _ in range(steps):
            self.step()
        return self.collector.get_model_vars_dataframe().to_numpy(float)[-steps:]
