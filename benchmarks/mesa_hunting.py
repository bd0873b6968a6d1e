"""Hunting (reconstructed) in Mesa 3: cell agents on a Moore grid, with a data collector.

The rules need a uniform pick among the living. An AgentSet cannot be indexed in constant time, so
the model keeps its own list, as a Mesa user who profiled it would.
"""

from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import Cell, CellAgent, OrthogonalMooreGrid

DIRECTIONS = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]


class Animal(CellAgent):
    def __init__(self, model: "Hunting", cell: Cell) -> None:
        super().__init__(model)
        self.cell = cell
        self.place = len(model.animals)
        model.animals.append(self)

    def remove(self) -> None:
        last = self.model.animals.pop()
        if last is not self:
            self.model.animals[self.place], last.place = last, self.place
        super().remove()

    def draw_neighbour(self) -> Any:
        """A cell, or None for a wall."""
        return self.cell.connections.get(self.random.choice(DIRECTIONS))

    def breed(self) -> None:
        for _ in range(self.model.litter):
            nest = self.draw_neighbour()
            if nest is not None and nest.is_empty:
                type(self)(self.model, nest)
                self.model.births[type(self)] += 1


class Prey(Animal):
    def step(self) -> None:
        target = self.draw_neighbour()
        if target is None:
            return
        if target.is_empty:
            self.cell = target
            self.breed()
        elif isinstance(hunter := target.agents[0], Predator):
            hunter.reserve = self.model.reserve
            self.remove()


class Predator(Animal):
    def __init__(self, model: "Hunting", cell: Cell, age: int = 0) -> None:
        super().__init__(model, cell)
        self.reserve, self.age = model.reserve, age

    def step(self) -> None:
        model = self.model
        if self.random.random() < 1 - self.reserve / model.reserve:
            self.remove()
            return
        moved = False
        for _ in range(model.mobility):
            target = self.draw_neighbour()
            if target is None:
                continue
            if target.is_empty:
                self.cell, moved = target, True
                model.walked += 1
            elif isinstance(prey := target.agents[0], Prey) and self.random.random() < model.k:
                prey.remove()
                self.cell, self.reserve = target, model.reserve
                model.walked += 1
                model.kills += 1
                break
        if moved and self.age >= model.reserve:
            self.breed()

    def grow_older(self) -> None:
        self.reserve -= 1
        self.age += 1


class Hunting(mesa.Model):
    def __init__(self, size: int, mobility: int, k: float, seed: int) -> None:
        super().__init__(seed=seed)
        self.mobility, self.k, self.reserve, self.litter = mobility, k, 8, 4
        self.animals: list[Any] = []
        self.grid = OrthogonalMooreGrid((size, size), torus=False, capacity=1, random=self.random)
        for cell in self.grid.all_cells:
            chance = self.random.random()
            if chance < 0.2:
                Prey(self, cell)
            elif chance < 0.4:
                Predator(self, cell, age=1)
        self.collector = mesa.DataCollector(
            {
                "prey": lambda m: len(m.agents_by_type[Prey]),
                "predators": lambda m: len(m.agents_by_type[Predator]),
                "prey_births": lambda m: m.births[Prey],
                "predator_births": lambda m: m.births[Predator],
                "total_age": lambda m: m.agents_by_type[Predator].agg("age", sum),
                "walked": "walked",
                "kills": "kills",
            }
        )

    def step(self) -> None:
        self.births, self.walked, self.kills = {Prey: 0, Predator: 0}, 0, 0
        for _ in range(len(self.animals)):
            self.random.choice(self.animals).step()
        self.agents_by_type[Predator].do("grow_older")
        self.collector.collect(self)

    def run(self, steps: int) -> np.ndarray:
        """The collected counts of these steps."""
        for _ in range(steps):
            self.step()
        return self.collector.get_model_vars_dataframe().to_numpy(float)[-steps:]
