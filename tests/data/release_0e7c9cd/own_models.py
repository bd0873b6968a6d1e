"""A user's models with fields, counters and readings, written against this release."""

import ppsim


class Pasture(ppsim.RuleModel):
    height: float = ppsim.field(1.0, "plants on a site", low=0, high=1)
    counters = {"energy": float, "age": int}
    observables = ("prey", "predators", "prey_energy")

    def rule(m, world):
        if world.time % 10 < 5:
            for site in range(world.area):
                world.height[site] = min(1, world.height[site] + 0.05)
        for site in world.shuffled(world.prey.sites()):
            world.height[site] /= 2
            world.prey.energy[site] = 0.9 * world.prey.energy[site] + world.height[site]
            world.prey.age[site] += 1
            target = world.neighbour(site)
            if world.is_empty(target):
                world.prey.move(site, target)


def thin(m, world):
    for site in world.prey.sites():
        if world.chance(0.1 if m.moves == "four" else 0.05):
            world.prey.remove(site)


def flee(m, world):
    for site in world.prey.sites():
        if world.chance(0.1 if m.flight == "safest" else 0.05):
            world.prey.remove(site)


OwnCover = type(ppsim.Cover().with_rule(thin, compiled=False))
OwnRefuge = type(ppsim.Refuge().with_rule(flee, compiled=False))


class Thinned(ppsim.Cover):
    rules = "reacts_first"
    compiled = False
    rule = thin


class Printed(ppsim.Cover):
    rules = "as_printed"
    revision = 1
