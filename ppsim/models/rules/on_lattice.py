"""Running a rule on a lattice: its state, its steps, and what is observed of them."""

import dataclasses
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ...core.lattice import new_stream
from ...core.model import COVER, EMPTY, PREDATOR, PREY
from .calling import call_rule
from .errors import RuleError
from .ruled import Ruled, TakesRule
from .space import neighbourhoods
from .trial import window
from .world import (
    ADDED,
    ANIMAL,
    DRAWS,
    LAST_DRAW,
    LAYERS,
    MOVED,
    REMOVED,
    SEED,
    TALLIES,
    WALL,
    Layer,
    Memory,
    Schema,
    World,
)

_BLOCK_STEPS = 1024


@dataclasses.dataclass
class Events:
    """What the world saw, with a row for each step. Each field maps a name to a column."""

    before: dict[str, np.ndarray]
    after: dict[str, np.ndarray]
    added: dict[str, np.ndarray]
    removed: dict[str, np.ndarray]
    moved: dict[str, np.ndarray]
    tallies: dict[str, np.ndarray]
    #: Of each counter, over the predators.
    totals: dict[str, np.ndarray]


class RuledLattice(Ruled):
    rule_arguments = ("m", "world")

    @classmethod
    def _adopt_rule(cls: Any) -> None:
        super()._adopt_rule()
        for name in cls.counters:
            if name.startswith("_") or hasattr(Layer, name):
                raise ValueError(f"{cls.__name__}: a counter cannot be named {name!r}: rename it")
        for name in cls.tallies:
            if name in LAYERS or name in cls._from_rule:
                problem = f"a tally cannot be named {name!r}, which the world measures itself"
                raise ValueError(f"{cls.__name__}: {problem}: rename it")
        own = [name for name in cls.tallies if name not in cls._hidden_tallies]
        cls.observables = (*cls.observables, *(name for name in own if name not in cls.observables))

    def check_state(self: Any, sites: Collection[int], square: bool = False) -> None:
        """Refuse a snapshot that no rule could have given. A rule may use every layer."""
        allowed = [flags for flags in range(16) if self._shares_sites or flags & ANIMAL != ANIMAL]
        super().check_state(allowed, square)  # type: ignore[misc]

    def start(self: Any, rng: np.random.Generator) -> Memory:
        if self.given_state is None:
            cells = super().snapshot(super().start(rng))  # type: ignore[misc]
        else:
            cells, cover = self.given_state.copy(), getattr(self, "given_cover", None)
            if cover is not None:
                cells[cover] |= COVER
        numbers = np.zeros(TALLIES + len(self.tallies), np.int64)
        numbers[SEED] = new_stream(rng)
        state = Memory(
            np.append(np.zeros(cells.size, np.uint8), np.uint8(WALL)),
            *neighbourhoods(cells.shape, *self._space), numbers,
            np.zeros(len(LAYERS) * cells.size * len(self.counters), np.int32), *cells.shape,
        )  # fmt: skip
        for layer in range(len(LAYERS)):
            self._fill(state, cells & 1 << layer > 0, layer, rng)
        return state

    def _fill(self: Any, state: Memory, where: np.ndarray, layer: int, rng: Any) -> None:
        _cells(state)[where] |= 1 << layer
        state.numbers[ADDED + layer] = np.count_nonzero(state.flags & 1 << layer)
        state.numbers[REMOVED + layer] = 0
        values = _counters(state)[layer]
        first = self._founders(1 << layer, int(where.sum()), rng) if layer < 2 else {}
        for slot, name in enumerate(self.counters):
            values[where, slot] = first.get(name, 0)

    def snapshot(self, state: Memory) -> np.ndarray:
        return _cells(state).copy()

    def paint(self: Any, state: Memory, where: np.ndarray, brush: int) -> None:
        cells = _cells(state)
        if brush == EMPTY:
            cells[where] = EMPTY
        elif brush in (PREY, PREDATOR) and not self._shares_sites:
            cells[where] &= 255 - ANIMAL
        if self._keeps_predators_out and brush == COVER:
            cells[where] &= 255 - PREDATOR
        if self._keeps_predators_out and brush == PREDATOR:
            where = where & (cells & COVER == 0)
        rng = np.random.default_rng(state.numbers[DRAWS])
        for layer in range(len(LAYERS)):
            self._fill(state, where & (brush == 1 << layer), layer, rng)

    def observe(self: Any, state: Memory) -> Sequence[float]:
        record = np.zeros((2, len(state.numbers) + len(self.counters)), np.int64)
        record[:, : len(state.numbers)] = state.numbers
        of_predators = _counters(state)[1, _cells(state) & PREDATOR > 0]
        record[1, len(state.numbers) :] = of_predators.sum(axis=0)
        return self._observed(state, record, is_start=True)[0].tolist()

    def advance(self: Any, state: Memory, rng: np.random.Generator, rows: np.ndarray) -> None:
        schema = Schema(self.counters, self.tallies, self._space[0])
        key = (schema, self._shares_sites)
        for done in range(0, len(rows), _BLOCK_STEPS):
            block = rows[done : done + _BLOCK_STEPS]
            arguments = self._loop_arguments(state, len(block))
            call_rule(self, partial(_loop, *key), key, *arguments)
            block[:] = self._observed(state, arguments[-1])

    def _loop_arguments(self: Any, state: Memory, steps: int) -> tuple[Memory, int, np.ndarray]:
        area = state.rows * state.columns
        # Enough for any step that ends, and few enough to stop one that does not in seconds.
        patience = 10**6 + min(10_000 * area, max(10**9, 200 * area))
        record = np.zeros((steps + 1, len(state.numbers) + len(self.counters)), np.int64)
        record[0, : len(state.numbers)] = state.numbers
        return state, patience, record

    def _trial_start(self: Any, state: Memory, side: int) -> tuple[Any, ...]:
        rows, columns = window(_cells(state) & ANIMAL, side)
        cells = _cells(state)[rows, columns]
        numbers = state.numbers.copy()
        numbers[ADDED:] = 0
        for layer in range(len(LAYERS)):
            numbers[ADDED + layer] = np.count_nonzero(cells & 1 << layer)
        copy = Memory(
            np.append(cells, np.uint8(WALL)), *neighbourhoods(cells.shape, *self._space), numbers,
            _counters(state)[:, rows, columns].flatten(), *cells.shape,
        )  # fmt: skip
        return self._loop_arguments(copy, 1)

    def _trial_values(self: Any, state: Memory) -> dict[str, np.ndarray]:
        found = {}
        for layer, kin in enumerate(LAYERS):
            is_there = found[f"the sites of the {kin}"] = _cells(state) & 1 << layer > 0
            for slot, name in enumerate(self.counters):
                found[f"the counter {kin}.{name}"] = _counters(state)[layer, ..., slot] * is_there
        for place, name in enumerate(self.tallies):
            found[f"the tally {name!r}"] = state.numbers[TALLIES + place]
        found["the numbers of additions, removals and moves"] = state.numbers[ADDED:TALLIES]
        found["the number of random draws"] = state.numbers[DRAWS]
        return found

    def _observed(
        self: Any, state: Memory, record: np.ndarray, is_start: bool = False
    ) -> np.ndarray:
        """Work out the observables of some steps from the world's record of them.

        `record` has the world's numbers and the predators' totals, before and after a step.
        """

        def by_name(names: Sequence[str], table: np.ndarray) -> dict[str, np.ndarray]:
            return dict(zip(names, table.T, strict=False))

        counts = record[:, ADDED:REMOVED] - record[:, REMOVED:MOVED]
        changes = np.diff(record, axis=0) * (np.nan if is_start else 1.0)
        events = Events(
            by_name(LAYERS, counts[:-1]), by_name(LAYERS, counts[1:]),
            by_name(LAYERS, changes[:, ADDED:]), by_name(LAYERS, changes[:, REMOVED:]),
            by_name(LAYERS, changes[:, MOVED:]),
            by_name(self.tallies, changes[:, TALLIES:]),
            by_name(self.counters, record[1:, len(state.numbers) :]),
        )  # fmt: skip
        found = {name: count / (state.rows * state.columns) for name, count in events.after.items()}
        with np.errstate(invalid="ignore", divide="ignore"):
            found |= events.tallies | self._from_events(events)
        lacking = self._lacking()
        rows = np.full((len(changes), len(self.observables)), np.nan)
        for column, name in enumerate(self.observables):
            if name not in lacking:
                rows[:, column] = np.where(np.isfinite(found[name]), found[name], np.nan)
        return rows

    def _lacking(self: Any) -> dict[str, str]:
        given = {*LAYERS, *self.tallies, *self._from_rule}
        lacking = {
            name: "no layer or tally has that name"
            for name in self.observables
            if name not in given
        }
        words = self._contents.words if self._from_rule else ()
        for name, (word, how) in self._from_rule.items():
            if word not in words:
                lacking[name] = f"it does not use {how}"
        return lacking


def _cells(state: Memory) -> np.ndarray:
    return state.flags[:-1].reshape(state.rows, state.columns)


def _counters(state: Memory) -> np.ndarray:
    """View the counters as an array by layer, row, column and counter."""
    width = len(state.values) // (len(LAYERS) * state.rows * state.columns)
    return state.values.reshape(len(LAYERS), state.rows, state.columns, width)


def _loop(schema: Schema, shares_sites: bool, step: Any, is_compiled: bool) -> Callable[..., None]:
    if is_compiled:
        from .typed_world import world_maker  # slow to import

        make_world = world_maker(schema)
    else:

        def make_world(state: Memory) -> World:
            # A memoryview gives Python's own integers, which do not overflow.
            arrays = [array.data for array in state[:5]]
            return World(Memory._make([*arrays, state.rows, state.columns]), schema)

    width = len(schema.counters)

    def loop(m: Any, state: Memory, patience: int, record: np.ndarray) -> None:
        world, flags, numbers = make_world(state), state.flags, state.numbers
        for row in range(1, len(record)):
            numbers[LAST_DRAW] = numbers[DRAWS] + patience
            step(m, world)
            world._stop_if_endless()  # the rule may have caught the error
            for place in range(len(numbers)):
                record[row, place] = numbers[place]
            for slot in range(width):
                total = 0
                for site in range(world.area):
                    value = state.values[np.uint64((world.area + site) * width + slot)]
                    total += int(value) * int(flags[site] >> 1 & 1)
                record[row, len(numbers) + slot] = total
            is_shared = False
            for site in range(0 if shares_sites else world.area):
                is_shared |= flags[site] & ANIMAL == ANIMAL
            if is_shared:
                raise RuleError(
                    "the rule has left a prey and a predator on one site, and this model holds one "
                    "animal a site. Remove the prey that a predator moves onto"
                )

    return loop


class TakesLatticeRule(TakesRule):
    """What a lattice model tells a rule's world about itself."""

    _ruled = RuledLattice
    #: Whether a prey and a predator can end a step on one site.
    _shares_sites: ClassVar[bool] = True
    _keeps_predators_out: ClassVar[bool] = False
    #: The observables of `_from_events`, each with a word that the rule must use, and its form.
    _from_rule: ClassVar[dict[str, tuple[str, str]]] = {}
    #: Tallies that only serve those.
    _hidden_tallies: ClassVar[tuple[str, ...]] = ()

    @property
    def _space(self) -> tuple[int, bool]:
        """The number of neighbours, and whether there are walls."""
        return 8, False

    def _founders(self, species: int, count: int, rng: np.random.Generator) -> dict[str, Any]:
        """The counters of animals that are there at the start, or are painted in."""
        return {}

    def _from_events(self, events: Events) -> dict[str, np.ndarray]:
        return {}
