"""A user's rules and reactions, written against this release."""

import math

import numpy as np

import ppsim

HEIGHT = np.arange(144).reshape(12, 12) % 7
FOREST = HEIGHT > 4
CLASSES = HEIGHT.astype(np.uint8)
SETTINGS = [3, 0.25]


def risk(site, scale=2):
    return math.sqrt(HEIGHT.flat[site]) / scale**3


def roam(m, world):
    tries, luck = SETTINGS
    for site in world.shuffled(world.prey.sites()):
        world.prey.fear[site] += 1
        row, column = divmod(site, world.columns)
        if ~FOREST[row, column] and world.chance(risk(site) * m.danger):
            world.prey.remove(site)
            world.tally("deaths", CLASSES[row, column] * 2 + 1)
            continue
        for _ in range(tries):
            try:
                world.prey.move(site, world.neighbour(site))
                break
            except Exception:
                pass
    for _ in range(world.poisson(20 * luck)):
        site = world.any_site()
        if ~(site in world.predators) & (site not in world.prey):
            world.prey.add(site)


def _ruled(name, compiled):
    model = ppsim.RuleModel().with_rule(roam, compiled, ["fear"], ["deaths"], danger=0.5)
    return type(name, (type(model),), {"__module__": __name__})


Roaming, RoamingInPython = _ruled("Roaming", True), _ruled("RoamingInPython", False)


class Pack(ppsim.RuleModel):
    needed: int = ppsim.parameter(2, "predators that it takes to kill", low=1, high=8)
    tallies = ["kills"]

    def rule(m, world):
        eaten = set()
        for site in world.prey.sites():
            if sum([other in world.predators for other in world.neighbours(site)]) >= m.needed:
                eaten.add(site)
        for site in eaten:
            world.prey.remove(site)
            world.tally("kills")
        site = world.pick()
        target = world.choice(world.neighbours(site))
        if site in world.predators and world.is_empty(target):
            world.predators.move(site, target)


def ambush(m, world):
    for _ in range(len(world.prey) + len(world.predators)):
        site = world.pick()
        target = world.neighbour(site)
        if site in world.prey and world.is_empty(target):
            world.prey.add(target)
        elif site in world.predators and world.chance(1 / m.reserve):
            world.predators.remove(site)
        elif site in world.predators and target in world.prey:
            world.prey.remove(target)
            world.predators.add(target)


OwnHunting = type(ppsim.Hunting().with_rule(ambush))


def spread(m, prey, predators):
    prey[:] = prey + m.growth * prey * (1 - prey / m.capacity)
    predators[:] = 0.5 * predators + 0.01 * prey.mean()


OwnMigration = type(ppsim.Migration().with_rule(spread))


class Escape(ppsim.ReactionModel):
    spread: float = ppsim.rate(0.5)
    chase: float = ppsim.rate(1.0)
    revision = 1

    reactions = {
        "prey + empty -> prey + prey": "spread",
        "predator + prey -> predator + predator": "chase",
    }
