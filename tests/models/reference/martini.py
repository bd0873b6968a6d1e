import itertools
import random

from . import EIGHT, FOUR, sites, wrap


def run(p, steps, seed):
    rng = random.Random(seed)
    directions = EIGHT if p.lattice == "square" else FOUR + [(-1, 1), (1, -1)]
    around = {site: [wrap(site, step, p.size) for step in directions] for site in sites(p.size)}
    chance = {site: rng.random() for site in around}
    prey = {site for site in around if chance[site] < p.initial_prey}
    predators = {site for site in around if chance[site] > 1 - p.initial_predators}

    def is_eaten(site):
        pairs = itertools.combinations([s for s in around[site] if s in predators], 2)
        pairs = [(a, b) for a, b in pairs if p.pairs == "all" or a in around[b]]
        return any(rng.random() < p.predator_birth for _ in pairs)

    series = []
    for _ in range(steps):
        nests = {rng.choice(around[site]) for site in prey if rng.random() < p.prey_birth}
        born = nests - prey - predators
        if p.dead_prey == "removed":
            prey = {site for site in prey if rng.random() >= p.prey_death}
        eaten = set(filter(is_eaten, prey))
        predators = {site for site in predators if rng.random() >= p.predator_death} | eaten
        prey = prey - eaten | born
        assert not prey & predators
        series.append([len(prey) / len(around), len(predators) / len(around)])
    return series
