import math
import time
from pathlib import Path

import numpy as np

import ppsim

ROOT = Path(__file__).parent.parent
MODELS = [ppsim.Hunting, ppsim.Cover, ppsim.Migration, ppsim.Martini, ppsim.Refuge]
# With a few hundred comparisons in the suite, a correct kernel passes all at 4 standard errors.
SIGMAS = 4


def small(kind, **changes):
    return kind(**({"size": 20} if "size" in kind.specs else {}) | changes)


def after_one_step(model, arrange, trials=1500):
    """Simulations that made one step from a state that `arrange` built, each with its own seed."""
    simulations = []
    for seed in range(trials):
        simulation = ppsim.Simulation(model, seed)
        arrange(simulation.state)
        simulation.last = dict(zip(model.observables, simulation.advance()[0], strict=True))
        simulations.append(simulation)
    return simulations


def assert_chance(events, expected):
    events = list(events)
    error = math.sqrt(expected * (1 - expected) / len(events))
    assert abs(np.mean(events) - expected) <= SIGMAS * error, (np.mean(events), expected)


def assert_mean(values, expected):
    values = list(values)
    error = np.std(values, ddof=1) / math.sqrt(len(values))
    assert abs(np.mean(values) - expected) <= SIGMAS * error, (np.mean(values), expected)


def places(simulation, flag):
    return [tuple(site) for site in np.argwhere(simulation.snapshot() & flag).tolist()]


def wait_for(condition, seconds=180):
    """The limit only ends a hung test."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result
