"""The loop round a lattice rule. The same code runs as Python, or is compiled with the rule."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .errors import RuleError
from .world import ANIMAL, DRAWS, LAST_DRAW, TIME, Memory, Schema, World

#: The layer and the slot of each counter that is added up after every step.
Summed = tuple[tuple[int, int], ...]


def make_loop(
    schema: Schema, summed: Summed, shares_sites: bool, step: Any, is_compiled: bool
) -> Callable[..., None]:
    """Make the function that calls a rule once for each row of a record, and fills that row."""
    if is_compiled:
        from .typed_world import world_maker  # slow to import

        make_world = world_maker(schema)
    else:

        def make_world(state: Memory) -> World:
            # A memoryview gives Python's own integers, which do not overflow.
            members = [each.data if isinstance(each, np.ndarray) else each for each in state]
            return World(Memory._make(members), schema)

    width, fields, amounts = len(schema.counters), len(schema.fields), len(schema.amounts)
    places = np.array(summed, np.int64).reshape(-1, 2)

    def loop(m: Any, state: Memory, patience: int, record: np.ndarray, sums: np.ndarray) -> None:
        world, flags, numbers = make_world(state), state.flags, state.numbers
        for row in range(1, len(record)):
            numbers[LAST_DRAW] = numbers[DRAWS] + patience
            for slot in range(amounts):
                world._memory.amounts[slot] = 0.0
            step(m, world)
            world._stop_if_endless()  # the rule may have caught the error
            numbers[TIME] += 1
            for place in range(len(numbers)):
                record[row, place] = numbers[place]
            memory, area = world._memory, world.area
            for column in range(len(places)):
                layer, slot, total = int(places[column, 0]), int(places[column, 1]), 0
                for site in range(area):
                    value = memory.values[(layer * area + site) * width + slot]
                    total += value * (int(memory.flags[site]) >> layer & 1)
                sums[row - 1, column] = total
            for slot in range(fields):
                amount = 0.0
                for site in range(area):
                    amount += memory.fields[slot * area + site]
                sums[row - 1, len(places) + slot] = amount
            for slot in range(amounts):
                sums[row - 1, len(places) + fields + slot] = world._memory.amounts[slot]
            is_shared = False
            for site in range(0 if shares_sites else world.area):
                is_shared |= flags[site] & ANIMAL == ANIMAL
            if is_shared:
                raise RuleError(
                    "the rule has left a prey and a predator on one site, and this model holds one "
                    "animal a site. Remove the prey that a predator moves onto"
                )

    return loop
