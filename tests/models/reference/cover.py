import math
import random
from dataclasses import dataclass

from . import EIGHT, FOUR, sites, wrap


@dataclass
class Animal:
    rations: int
    newborn: bool = False


class World:
    def __init__(self, p, seed):
        self.p, self.rng, self.sites = p, random.Random(seed), sites(p.size)
        count = round(p.trees * p.size**2)
        block = sites(math.ceil(math.sqrt(count)))[:count]
        self.trees = set(block if p.layout == "forest" else self.sample(p.trees))
        self.rabbits = {site: self.founder() for site in self.sample(p.initial_prey)}
        self.wolves = {site: self.founder() for site in self.sample(p.initial_predators)}

    def sample(self, density):
        return self.rng.sample(self.sites, round(density * self.p.size**2))

    def capped(self, rations):
        return min(rations, self.p.rations) if self.p.stock == "capped" else rations

    def founder(self):
        p = self.p
        first = {"k": p.rations, "k_of": p.birth_rations, "random": self.rng.randint(1, p.rations)}
        return Animal(self.capped(first[p.first_rations]))

    def feed(self, animal):
        meal = 1 if self.p.meal == "one_ration" else self.p.rations
        animal.rations = self.capped(animal.rations + meal)

    def move(self, kin, site):
        """Returns the cell of the animal that would react on arrival."""
        p = self.p
        target = wrap(site, self.rng.choice(FOUR if p.moves == "four" else EIGHT), p.size)
        if target not in kin:
            kin[target] = kin.pop(site)
            return target
        return target if p.blocked_move == "blocker_reacts" else site

    def react(self, kin, site):
        if site in self.trees:
            return
        meet = site in self.rabbits and site in self.wolves
        if meet and (kin is self.wolves or self.p.rabbit_meets_wolf == "eaten"):
            del self.rabbits[site]
            self.feed(self.wolves[site])
        elif kin is self.rabbits:
            self.feed(kin[site])
        if site in kin:
            self.breed(kin, site)

    def act(self, present, site):
        movers = present[:1] if self.p.shared_cell == "rabbit_moves" else present
        if self.p.reaction == "on_arrival":
            for kin in movers:
                self.react(kin, self.move(kin, site))
            return
        for kin in present:
            self.react(kin, site)
        for kin in movers:
            if site in kin:
                self.move(kin, site)

    def is_fit(self, animal):
        if self.p.breeding_stock == "more_than_k_min":
            return animal.rations > self.p.breeding_rations
        return animal.rations >= self.p.breeding_rations

    def is_partner(self, kin, site):
        if site not in kin or self.p.partner == "any":
            return site in kin
        return self.is_fit(kin[site]) and site not in self.trees

    def breed(self, kin, site):
        p = self.p
        if not self.is_fit(kin[site]) or (kin[site].newborn and p.newborns == "wait"):
            return
        near = FOUR if p.partner_range == "four" else EIGHT
        searched = near if p.partner_search == "any_neighbour" else [self.rng.choice(near)]
        if any(self.is_partner(kin, wrap(site, step, p.size)) for step in searched):
            if p.nests == "distinct":
                steps = self.rng.sample(EIGHT, min(p.litter, 8))
            else:
                steps = self.rng.choices(EIGHT, k=p.litter)
            for step in steps:
                young = Animal(self.capped(p.birth_rations), newborn=True)
                kin.setdefault(wrap(site, step, p.size), young)

    def pick(self):
        """Returns how many picks this one counts as."""
        both = (self.rabbits, self.wolves)
        if self.p.pick == "animal":
            self.act(*self.rng.choice([([kin], site) for kin in both for site in kin]))
            return 1
        cells = self.sites if self.p.pick == "any_cell" else list(self.rabbits | self.wolves)
        site = self.rng.choice(cells)
        present = [kin for kin in both if site in kin]
        self.act(present, site)
        return len(present) if self.p.pick == "occupied_cell_per_animal" else 1

    def step(self):
        picks, needed = 0, len(self.rabbits) + len(self.wolves)
        while picks < needed:
            picks += self.pick()
            if self.p.step_length == "animals_now":
                needed = len(self.rabbits) + len(self.wolves)
        for kin in (self.rabbits, self.wolves):
            for site, animal in list(kin.items()):
                assert animal.rations == self.capped(animal.rations) > 0
                animal.rations, animal.newborn = animal.rations - 1, False
                if animal.rations == 0:
                    del kin[site]
        return [len(self.rabbits) / len(self.sites), len(self.wolves) / len(self.sites)]


def run(p, steps, seed):
    world = World(p, seed)
    return [world.step() for _ in range(steps)]
