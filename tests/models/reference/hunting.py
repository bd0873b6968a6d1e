import math
import random
from collections import Counter
from dataclasses import dataclass

from . import EIGHT, sites


@dataclass
class Animal:
    species: str
    reserve: int
    age: int


class World:
    def __init__(self, p, seed):
        self.p, self.rng, self.animals = p, random.Random(seed), {}
        self.inside = set(sites(p.size))
        for site in sites(p.size):
            chance = self.rng.random()
            if chance < p.initial_prey + p.initial_predators:
                species = "prey" if chance < p.initial_prey else "predator"
                self.animals[site] = Animal(species, p.reserve, 1)

    def draw(self, site):
        down, right = self.rng.choice(EIGHT)
        target = (site[0] + down, site[1] + right)
        if target not in self.inside:
            return target, "wall"
        return target, self.animals[target].species if target in self.animals else "empty"

    def breed(self, site):
        species = self.animals[site].species
        for _ in range(self.p.litter):
            nest, there = self.draw(site)
            if there == "empty":
                self.animals[nest] = Animal(species, self.p.reserve, 0)
                self.events[species, "born"] += 1

    def die(self, site):
        self.events[self.animals.pop(site).species, "died"] += 1

    def prey_acts(self, site):
        target, there = self.draw(site)
        if there == "empty":
            self.animals[target] = self.animals.pop(site)
            self.breed(target)
        elif there == "predator":
            always = self.p.prey_meets_predator == "always_eaten"
            if always or self.rng.random() < self.p.effectiveness:
                self.die(site)
                self.animals[target].reserve = self.p.reserve

    def predator_acts(self, site):
        p, predator = self.p, self.animals[site]
        predator.age += p.age_unit == "picks"
        if p.starvation == "when_empty":
            starves = predator.reserve <= 0
        else:
            starves = self.rng.random() < 1 - predator.reserve / p.reserve
        if starves:
            return self.die(site)
        entered_empty = False
        for _ in range(p.mobility):
            target, there = self.draw(site)
            kills = there == "prey" and self.rng.random() < p.effectiveness
            if kills:
                self.die(target)
                predator.reserve = p.reserve
                self.events["kills"] += 1
            if kills or there == "empty":
                self.animals[target], site = self.animals.pop(site), target
                self.events["walked"] += 1
                entered_empty |= there == "empty"
            if kills or (there == "prey" and p.failed_attack == "ends_walk"):
                break
        if entered_empty and predator.age >= p.reserve:
            self.breed(site)

    def count(self):
        return Counter(animal.species for animal in self.animals.values())

    def step(self):
        p, before, self.events = self.p, self.count(), Counter()
        for _ in range(len(self.animals)):
            site = self.rng.choice(list(self.animals))
            (self.prey_acts if self.animals[site].species == "prey" else self.predator_acts)(site)
        predators = [animal for animal in self.animals.values() if animal.species == "predator"]
        for predator in predators:
            predator.reserve -= 1
            predator.age += p.age_unit == "steps"

        after, events, both = self.count(), self.events, ("prey", "predator")
        assert self.animals.keys() <= self.inside
        assert all(after[s] - before[s] == events[s, "born"] - events[s, "died"] for s in both)
        return [
            *(after[s] / p.size**2 for s in both),
            *(per(events[s, what], before[s]) for what in ("born", "died") for s in both),
            per(sum(predator.age for predator in predators), len(predators)),
            *(per(events[what], before["predator"] * p.mobility) for what in ("walked", "kills")),
        ]


def per(count, total):
    return count / total if total else math.nan


def run(p, steps, seed):
    world = World(p, seed)
    return [world.step() for _ in range(steps)]
