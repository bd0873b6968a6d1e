"""Running a rule on a lattice: its state, its steps, and what is observed of them."""

import dataclasses
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ..core.declarations import built_in
from ..core.lattice import Lattice, new_stream
from ..core.model import COVER, EMPTY, PREDATOR, PREY, Model, plain
from . import names
from .calling import call_rule
from .loop import make_loop
from .ruled import Ruled, TakesRule
from .sources import Contents, setup_of
from .space import may_be_map, neighbourhoods
from .trial import window
from .world import (
    ADDED,
    ANIMAL,
    DRAWS,
    LAYERS,
    MOVED,
    REMOVED,
    SEED,
    TALLIES,
    TIME,
    WALL,
    Memory,
    Schema,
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


class RuledLattice(Ruled):
    rule_arguments = ("m", "world")

    @classmethod
    def _follow_specs(cls: Any) -> None:
        super()._follow_specs()  # type: ignore[misc]
        names.check_counters_and_tallies(cls)
        own = [name for name in cls.tallies if name not in cls._hidden_tallies]
        own += names.field_means(cls)
        cls.observables = (*cls.observables, *(name for name in own if name not in cls.observables))

    @classmethod
    def _field_names(cls) -> tuple[str, ...]:
        return names.fields_of(cls)

    @classmethod
    def _counter_names(cls: Any) -> tuple[str, ...]:
        return cls.counters

    @classmethod
    def _means(cls: Any) -> dict[str, tuple[int, int]]:
        """The observables that are a counter's mean, each with its layer and its slot."""
        return {k: v for k, v in names.counter_means(cls).items() if k in cls.observables}

    @classmethod
    def _also_in_revision(cls: Any) -> list[Any]:
        # A stored run may have left a field's present range.
        ranges = [(cls.specs[name].low, cls.specs[name].high) for name in cls._field_names()]
        return [*super()._also_in_revision(), *ranges]

    @classmethod
    def _amounts(cls: Any) -> tuple[str, ...]:
        """The tallies that are not whole numbers."""
        return tuple(name for name, kind in cls._tally_kinds.items() if kind is float)

    def _schema(self: Any, has_turns: bool) -> Schema:
        fractional = tuple(name for name, kind in self._counter_kinds.items() if kind is float)
        fields = self._field_names()
        ranges = tuple((float(self.specs[x].low), float(self.specs[x].high)) for x in fields)
        return Schema(
            self.counters, self.tallies, self._space[0], fractional, fields, ranges,
            self._amounts(), has_turns,
        )  # fmt: skip

    def validate(self: Any) -> None:
        names.check_observables(type(self))  # only now, since a subclass may have added a tally
        super().validate()
        for name in self._field_names():
            if (shape := np.shape(getattr(self, name))) not in ((), self.shape):
                raise ValueError(
                    f"{name} has shape {shape}, and the lattice has {self.shape}. Give a size, a "
                    "layout or an initial_state that fits"
                )

    @property
    def _has_map(self: Any) -> bool:
        """Whether one place may differ from another, so that it matters how the edges join."""
        if self._space != (6, False):
            return False
        if self._field_names() or getattr(self, "given_cover", None) is not None:
            return True
        side = min(self.shape)
        for contents in self._all_contents():
            knows_places = contents.words & {"rows", "columns", "size"}
            if knows_places or any(may_be_map(x, side) for x in contents.values.values()):
                return True
        return "columns" in self._departures

    def needs_restart(self: Any, other: Model) -> list[str]:
        """Find the parameters that keep a run from going on. One that only `setup` reads does."""
        rule, *setups = self._all_contents()
        fixed = super().needs_restart(other)  # type: ignore[misc]
        for setup in setups:
            for name in sorted((setup.words - rule.words) & self.specs.keys() - set(fixed)):
                if plain(self.parameters[name]) != plain(other.parameters[name]):
                    fixed.append(name)
        return fixed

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
        schema = self._schema(has_turns=False)
        counter = np.float64 if schema.fractional else np.int32
        state = Memory(
            np.append(np.zeros(cells.size, np.uint8), np.uint8(WALL)),
            *neighbourhoods(cells.shape, *self._space, self._has_map), numbers,
            np.zeros(len(LAYERS) * cells.size * len(schema.counters), counter),
            cells.shape[0], cells.shape[1], np.zeros(len(schema.fields) * cells.size),
            np.zeros(len(schema.amounts)),
        )  # fmt: skip
        for values, name in zip(_field_grids(state), schema.fields, strict=True):
            values[:] = getattr(self, name)
        for layer in range(len(LAYERS)):
            self._fill(state, cells & 1 << layer > 0, layer, rng)
        if setup := setup_of(type(self)):
            self._call_in_loop(Contents(setup), state, steps=1, is_setup=True)
            numbers[TIME] = 0
        return state

    def _fill(self: Any, state: Memory, where: np.ndarray, layer: int, rng: Any) -> None:
        _cells(state)[where] |= 1 << layer
        state.numbers[ADDED + layer] = np.count_nonzero(state.flags & 1 << layer)
        state.numbers[REMOVED + layer] = 0
        values = _counter_grids(state)[layer]
        first = self._founders(1 << layer, int(where.sum()), rng) if layer < 2 else {}
        for slot, name in enumerate(self.counters):
            values[where, slot] = first.get(name, 0)

    def snapshot(self, state: Memory) -> np.ndarray:
        return _cells(state).copy()

    def _field_values(self, state: Memory) -> dict[str, np.ndarray]:
        fields = self._field_names()
        return {name: _field_grids(state)[slot].copy() for slot, name in enumerate(fields)}

    def _counter_values(self: Any, state: Any) -> dict[str, np.ndarray]:
        if not (self.counters and isinstance(state, Memory)):  # a user's `start` may wrap it
            return {}
        values = np.concatenate([_of_members(state, 0), _of_members(state, 1)])
        kinds = [self._counter_kinds.get(name, int) for name in self.counters]
        return {
            name: values[:, slot].astype(kinds[slot]) for slot, name in enumerate(self.counters)
        }

    _animals = Model._animals  # a rule's sites hold flags, even where a reaction's hold species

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
        counters = [_of_members(state, layer)[:, slot] for layer, slot in self._means().values()]
        # `cumsum` adds in the loop's order, and so rounds as it does.
        sums = [np.append(0.0, each).cumsum()[-1] for each in [*counters, *_field_grids(state)]]
        sums += [np.nan] * len(state.amounts)
        record = np.array([state.numbers, state.numbers])
        return self._observed(state, record, np.array([sums]), is_start=True)[0].tolist()

    def advance(self: Any, state: Memory, rng: np.random.Generator, rows: np.ndarray) -> None:
        for done in range(0, len(rows), _BLOCK_STEPS):
            block = rows[done : done + _BLOCK_STEPS]
            block[:] = self._observed(state, *self._call_in_loop(self._contents, state, len(block)))

    def _call_in_loop(
        self: Any, contents: Contents, state: Memory, steps: int, is_setup: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Call the rule or the set-up so many times. Returns the `record` and the `sums`."""
        schema = self._schema(has_turns="turns" in contents.words)
        key = (schema, tuple(self._means().values()), self._shares_sites)
        arguments = self._loop_arguments(state, steps, schema.has_turns)
        call_rule(self, contents, partial(make_loop, *key), key, *arguments, is_setup=is_setup)
        return arguments[-2:]

    def _loop_arguments(self: Any, state: Memory, steps: int, has_turns: bool) -> tuple[Any, ...]:
        area = state.rows * state.columns
        if has_turns:  # no turn outlasts a step, so the tags can begin anew at any time
            tags = np.arange(len(LAYERS) * area, dtype=np.int32)
            state = state._replace(tags=tags, spots=tags.copy(), deaths=np.zeros_like(tags))
        # Enough for any step that ends, and few enough to stop one that does not in seconds.
        patience = 10**6 + min(10_000 * area, max(10**9, 200 * area))
        record = np.zeros((steps + 1, len(state.numbers)), np.int64)
        record[0] = state.numbers
        sums = np.zeros(
            (steps, len(self._means()) + len(state.fields) // area + len(state.amounts))
        )
        return state, patience, record, sums

    def _trial_start(self: Any, state: Memory, side: int) -> tuple[Any, ...]:
        rows, columns = window(_cells(state) & ANIMAL, side)
        cells = _cells(state)[rows, columns]
        numbers = state.numbers.copy()
        numbers[ADDED:] = 0
        for layer in range(len(LAYERS)):
            numbers[ADDED + layer] = np.count_nonzero(cells & 1 << layer)
        space = neighbourhoods(cells.shape, *self._space, self._has_map)
        copy = Memory(
            np.append(cells, np.uint8(WALL)), *space, numbers,
            _counter_grids(state)[:, rows, columns].flatten(), cells.shape[0], cells.shape[1],
            _field_grids(state)[:, rows, columns].flatten(), state.amounts.copy(),
        )  # fmt: skip
        return self._loop_arguments(copy, 1, has_turns=len(state.tags) > 0)

    def _trial_values(self: Any, state: Memory) -> dict[str, np.ndarray]:
        found = {}
        for layer, kin in enumerate(LAYERS):
            is_there = found[f"the sites of the {kin}"] = _cells(state) & 1 << layer > 0
            for slot, name in enumerate(self.counters):
                values = _counter_grids(state)[layer, ..., slot]
                found[f"the counter {kin}.{name}"] = values * is_there
        for name, values in self._field_values(state).items():
            found[f"the field {name}"] = values
        for place, name in enumerate(self.tallies):
            found[f"the tally {name!r}"] = state.numbers[TALLIES + place]
        for place, name in enumerate(self._amounts()):
            found[f"the tally {name!r}"] = state.amounts[place]
        found["the numbers of additions, removals and moves"] = state.numbers[ADDED:TALLIES]
        found["the number of random draws"] = state.numbers[DRAWS]
        return found

    def _observed(
        self: Any, state: Memory, record: np.ndarray, sums: np.ndarray, is_start: bool = False
    ) -> np.ndarray:
        """Work out the observables of some steps from the world's record of them.

        `record` has the world's numbers before the first step, and after each. `sums` has those of
        the counters in `_means`, of the fields and of the fractional tallies, after each step.
        """

        def by_name(columns: Sequence[str], table: np.ndarray) -> dict[str, np.ndarray]:
            return dict(zip(columns, table.T, strict=False))

        counts = record[:, ADDED:REMOVED] - record[:, REMOVED:MOVED]
        changes = np.diff(record, axis=0) * (np.nan if is_start else 1.0)
        area, means, fields = state.rows * state.columns, self._means(), names.field_means(self)
        amounts = by_name(self._amounts(), sums[:, len(means) + len(fields) :])
        events = Events(
            by_name(LAYERS, counts[:-1]), by_name(LAYERS, counts[1:]),
            by_name(LAYERS, changes[:, ADDED:]), by_name(LAYERS, changes[:, REMOVED:]),
            by_name(LAYERS, changes[:, MOVED:]),
            by_name(self.tallies, changes[:, TALLIES:]) | amounts,
        )  # fmt: skip
        found = {name: count / area for name, count in events.after.items()}
        found |= by_name(fields, sums[:, len(means) :] / area)
        with np.errstate(invalid="ignore", divide="ignore"):
            for column, (name, (layer, _)) in enumerate(means.items()):
                found[name] = sums[:, column] / counts[1:, layer]
            found |= events.tallies | self._from_events(events)
        lacking = self._lacking()
        rows = np.full((len(changes), len(self.observables)), np.nan)
        for column, name in enumerate(self.observables):
            if name not in lacking:
                rows[:, column] = np.where(np.isfinite(found[name]), found[name], np.nan)
        return rows

    def _lacking(self: Any) -> dict[str, str]:
        given = names.measurable(self)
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


def _field_grids(state: Memory) -> np.ndarray:
    """View the fields as an array by field, row and column."""
    return state.fields.reshape(-1, state.rows, state.columns)


def _counter_grids(state: Memory) -> np.ndarray:
    """View the counters as an array by layer, row, column and counter."""
    width = len(state.values) // (len(LAYERS) * state.rows * state.columns)
    return state.values.reshape(len(LAYERS), state.rows, state.columns, width)


def _of_members(state: Memory, layer: int) -> np.ndarray:
    """Copy a layer's counters, with a row for each member in the order of the sites."""
    return _counter_grids(state)[layer, _cells(state) & 1 << layer > 0]


class TakesLatticeRule(TakesRule):
    """What a lattice model tells a rule's world about itself."""

    _ruled = RuledLattice
    _has_world: ClassVar[bool] = True
    #: Whether a prey and a predator can end a step on one site.
    _shares_sites: ClassVar[bool] = True
    _keeps_predators_out: ClassVar[bool] = False
    #: The observables of `_from_events`, each with a word that the rule must use, and its form.
    _from_rule: ClassVar[dict[str, tuple[str, str]]] = {}
    #: Tallies that only serve those.
    _hidden_tallies: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def _follow_specs(cls) -> None:
        super()._follow_specs()  # type: ignore[misc]
        names.check_fields(cls)

    @classmethod
    def _counter_names(cls) -> tuple[str, ...]:
        return built_in(cls).counters

    def _counter_values(self: Any, state: Any) -> dict[str, np.ndarray]:
        if not (self._counter_names() and isinstance(state, Lattice)):  # a user's may differ
            return {}
        sites = np.array(list(self._animals(built_in(type(self)).snapshot(self, state)).values()))
        grids = zip(self._counter_names(), self._kernel_counters(state), strict=True)
        return {name: values[sites].astype(int) for name, values in grids}

    def _kernel_counters(self, state: Any) -> list[np.ndarray]:
        """Each of the built-in `counters`, by species, row and column."""
        return []

    @property
    def _space(self) -> tuple[int, bool]:
        """The number of neighbours, and whether there are walls."""
        return 8, False

    def _founders(self, species: int, count: int, rng: np.random.Generator) -> dict[str, Any]:
        """The counters of animals that are there at the start, or are painted in."""
        return {}

    def _from_events(self, events: Events) -> dict[str, np.ndarray]:
        return {}
