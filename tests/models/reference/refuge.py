import random
from dataclasses import dataclass

from . import EIGHT, FOUR, sites, wrap


@dataclass
class Animal:
    health: int
    is_spared: bool = False  # from this step's hunger


class World:
    def __init__(self, p, seed):
        self.p, self.rng, self.sites = p, random.Random(seed), sites(p.size)
        self.refuges = {site for site in self.sites if self.happens(p.refuges)}
        self.grass = {site for site in self.sites if self.happens(p.initial_grass)}
        self.rabbits = {s: Animal(p.health) for s in self.sites if self.happens(p.initial_prey)}
        on_open_sites = p.initial_predators / (1 - p.refuges)
        open_sites = [site for site in self.sites if site not in self.refuges]
        self.wolves = {site: Animal(p.health) for site in open_sites if self.happens(on_open_sites)}

    def happens(self, probability):
        return self.rng.random() < probability

    def around(self, site):
        return [
            wrap(site, step, self.p.size) for step in (FOUR if self.p.moves == "four" else EIGHT)
        ]

    def free(self, kin, site):
        closed = self.refuges if kin is self.wolves else ()
        return [s for s in self.around(site) if s not in kin and s not in closed]

    def forage(self, kin, site, food, will):
        free = self.free(kin, site)
        with_food = [s for s in free if s in food]
        return self.rng.choice(with_food if with_food and self.happens(will) else free or [site])

    def attack_succeeds(self):
        dodged = self.p.escape_effect == "flee_and_dodge" and self.happens(self.p.escape)
        return not dodged and self.happens(self.p.feeding)

    def move(self, kin, site, target, fed):
        animal = kin[target] = kin.pop(site)
        animal.health = self.p.health if fed else animal.health - 1
        if fed and target != site and self.happens(self.p.birth):
            kin[site] = Animal(self.p.health)
        if animal.health < 0:
            del kin[target]

    def wolf_acts(self, site):
        target = self.forage(self.wolves, site, self.rabbits, self.p.wolf_hunting)
        fed = target in self.rabbits and self.attack_succeeds()
        if fed:
            del self.rabbits[target]
        self.move(self.wolves, site, target, fed)

    def safest(self, free, seen):
        def danger(site):
            if self.p.flight == "any_without_wolf":
                return site in self.wolves
            reach = sum(site == wolf or site in self.around(wolf) for wolf in seen)
            return 0 if site in self.refuges else reach

        least = min(map(danger, free))
        return self.rng.choice([site for site in free if danger(site) == least])

    def rabbit_chooses(self, site):
        p, free = self.p, self.free(self.rabbits, site)
        seen = [s for s in self.around(site) if s in self.wolves]
        if free and (seen or site in self.wolves) and self.happens(p.escape):
            return self.safest(free, seen)
        return self.forage(self.rabbits, site, self.grass, p.rabbit_hunting)

    def rabbit_acts(self, site):
        p, target = self.p, self.rabbit_chooses(site)
        fed = target in self.grass and self.happens(p.feeding)
        if fed:
            self.grass.remove(target)
        self.move(self.rabbits, site, target, fed)
        meets = target != site and target in self.rabbits and target in self.wolves
        if meets and p.meeting == "either_arrives" and self.attack_succeeds():
            del self.rabbits[target]
            self.wolves[target].health = p.health
            if (nests := self.free(self.wolves, target)) and self.happens(p.birth):
                self.wolves[self.rng.choice(nests)] = Animal(p.health)

    def spread_grass(self):
        before = set(self.grass)
        for site in before:
            targets = [wrap(site, step, self.p.size) for step in FOUR]
            if self.p.grass_spread == "one_bare_neighbour":
                targets = [s for s in targets if s not in before]
            if self.p.grass_spread != "each_neighbour" and targets:
                targets = [self.rng.choice(targets)]
            self.grass |= {s for s in targets if self.happens(self.p.grass_growth)}

    def act_together(self, queue):
        for kin, site, _ in queue:
            if kin is self.wolves:
                target = self.forage(kin, site, self.rabbits, self.p.wolf_hunting)
            else:
                target = self.rabbit_chooses(site)
            kin[target] = kin.pop(site)
        for kin in (self.wolves, self.rabbits):
            for site in self.rng.sample(list(kin), len(kin)):
                if kin is self.wolves and site in self.rabbits and self.attack_succeeds():
                    del self.rabbits[site]
                elif kin is self.rabbits and site in self.grass and self.happens(self.p.feeding):
                    self.grass.remove(site)
                else:
                    continue
                kin[site] = Animal(self.p.health, is_spared=True)
                if (nests := self.free(kin, site)) and self.happens(self.p.birth):
                    kin[self.rng.choice(nests)] = Animal(self.p.health, is_spared=True)
        for kin in (self.wolves, self.rabbits):
            for site, animal in list(kin.items()):
                animal.health, animal.is_spared = animal.health - (not animal.is_spared), False
                if animal.health < 0:
                    del kin[site]

    def step(self):
        queue = [(kin, *item) for kin in (self.rabbits, self.wolves) for item in kin.items()]
        self.rng.shuffle(queue)
        if self.p.meeting == "after_all_move":
            self.act_together(queue)
        else:
            for kin, site, animal in queue:
                if kin.get(site) is animal:
                    (self.wolf_acts if kin is self.wolves else self.rabbit_acts)(site)
        self.spread_grass()
        assert not self.refuges & self.wolves.keys()
        return [len(kind) / len(self.sites) for kind in (self.rabbits, self.wolves, self.grass)]


def run(p, steps, seed):
    world = World(p, seed)
    return [world.step() for _ in range(steps)]
