"""What a rule sees. These very methods run as Python, and are compiled by `typed_world`."""

import math
import sys
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..core.parameters import ROUNDING_NOISE, unknown_name
from ..core.primitives import WYRAND_MASK, WYRAND_STEP
from .errors import RuleError, give_up, needs

#: Layer number i is bit i of a site's flags, as in a snapshot.
LAYERS = ("prey", "predators", "cover", "grass")
ANIMAL, WALL = 3, 16
# The places in a world's `numbers`. The events have one for each layer, and the tallies come last.
SEED, DRAWS, LAST_DRAW, TIME, ADDED, REMOVED, MOVED, TALLIES = 0, 1, 2, 3, 4, 8, 12, 16
_WORD = 2**64 - 1
_LARGEST = sys.float_info.max
_WHOLE = (int, np.integer, np.bool_)


class Schema(NamedTuple):
    """What a compiled rule takes as constant."""

    counters: tuple[str, ...]
    tallies: tuple[str, ...]
    directions: int
    #: The counters that are not whole numbers.
    fractional: tuple[str, ...] = ()
    fields: tuple[str, ...] = ()
    #: The least and the greatest value of each field.
    ranges: tuple[tuple[float, float], ...] = ()


class Memory(NamedTuple):
    """The arrays of a run. The site after the last is the wall."""

    flags: Any
    #: Where each site's steps to its neighbours begin in `offsets`.
    case: Any
    offsets: Any
    numbers: Any
    #: The counters, by layer, site and counter. If one is fractional, all are kept as floats.
    values: Any
    rows: int
    columns: int
    #: By field and site.
    fields: Any


def random_bits(seed: int, number: int) -> int:
    """The random bits of the draw with this number, as the kernels' generator gives them."""
    state = (seed + number * WYRAND_STEP) & _WORD
    product = state * ((state ^ WYRAND_MASK) & _WORD)
    return (product >> 64 ^ product) & _WORD


def scaled(bits: int, limit: int) -> int:
    """Turn random bits into a uniform integer below the limit."""
    return bits * int(limit) >> 64


def whole(number: Any) -> int:
    if not isinstance(number, _WHOLE):
        raise RuleError(needs("a whole number", type(number)))
    return int(number)


def real(number: Any) -> float:
    if not hasattr(number, "__float__"):
        raise RuleError(needs("a number", type(number)))
    return float(number)


class World:
    """The lattice as a rule sees it, with its animals and its random numbers.

    A *site* is a whole number: its row times ``world.columns``, plus its column. ``world.prey``,
    ``world.predators``, ``world.cover`` and ``world.grass`` are *layers*: each is the set of sites
    that hold that thing. Beyond the edge of a lattice with walls lies the *wall*, a site that is in
    no layer and is not empty.

    A *field* is a number on every site, as `ppsim.field` declares it. Each of the model's fields is
    an attribute of the world, to be read and set as in ``world.height[site] -= 0.5``.
    """

    # As a dict, the slots carry their own help.
    __slots__ = {
        **dict.fromkeys(("_memory", "_schema", "_directions", "_width")),
        "area": "The number of sites. They are numbered from 0 to ``world.area - 1``.",
        **{name: f"The layer of the sites that hold {name}." for name in LAYERS},
    }

    def __init__(self, memory: Memory, schema: Schema) -> None:
        self._memory, self._schema = memory, schema
        self._directions, self._width = schema.directions, len(schema.counters)
        self.area = memory.rows * memory.columns
        for number, name in enumerate(LAYERS):
            setattr(self, name, Layer(self, number))

    def __getattr__(self, name: str) -> "Field":
        fields = self._schema.fields
        if name not in fields:
            known = [*fields, *(each for each in dir(World) if not each.startswith("_"))]
            raise AttributeError(unknown_name(name, known, "the world", "field or attribute"))
        slot = fields.index(name)
        return Field(self, slot, *self._schema.ranges[slot])

    @property
    def time(self) -> int:
        """The number of steps that are done. It is 0 during the first step of a run."""
        return self._memory.numbers[TIME]

    @property
    def rows(self) -> int:
        """The number of rows of the lattice."""
        return self._memory.rows

    @property
    def columns(self) -> int:
        """The number of columns of the lattice."""
        return self._memory.columns

    def pick(self) -> int:
        """Pick a random site among those that hold an animal, each with the same chance.

        Returns
        -------
        int
            The site. If no animal is left, a `RuleError` is raised.
        """
        numbers, flags = self._memory.numbers, self._memory.flags
        if numbers[ADDED] + numbers[ADDED + 1] == numbers[REMOVED] + numbers[REMOVED + 1]:
            self._count_failed_draw()
            raise RuleError("pick() needs an animal, and none is left")
        while True:
            # Two tries at once mislead the processor less often.
            first, second = self.any_site(), self.any_site()
            site = first if flags[first] & ANIMAL else second
            if flags[site] & ANIMAL:
                return site

    def any_site(self) -> int:
        """Pick a random site of the lattice, whatever it holds, each with the same chance.

        Returns
        -------
        int
            The site, which is never the wall.
        """
        return scaled(self._bits(), self.area)

    def neighbour(self, site: int, direction: int | None = None) -> int:
        """Get one neighbour of a site: a random one, or the one in a given direction.

        Parameters
        ----------
        site : int
            The site whose neighbour is wanted.
        direction : int, optional
            A place in ``world.neighbours(site)``, from 0. Without it, each direction has the same
            chance.

        Returns
        -------
        int
            The neighbour. At the edge of a lattice with walls, it may be the wall.
        """
        if direction is None:
            return self._step(self._checked(site), scaled(self._bits(), self._directions))
        if not 0 <= whole(direction) < self._directions:
            raise RuleError("this lattice has no such direction")
        return self._step(self._checked(site), whole(direction))

    def neighbours(self, site: int) -> tuple[int, ...]:
        """Get all the neighbours of a site.

        Parameters
        ----------
        site : int
            The site whose neighbours are wanted.

        Returns
        -------
        tuple of int
            The 4, 6 or 8 sites: left, right, up and down, and then the others. At the edge of a
            lattice with walls, some are the wall.
        """
        return tuple(self._step(self._checked(site), d) for d in range(self._directions))

    def is_empty(self, site: int) -> bool:
        """Tell whether a site is free of animals. Grass and cover leave a site empty.

        Parameters
        ----------
        site : int
            The site to look at.

        Returns
        -------
        bool
            True if it holds no prey and no predator, and is not the wall.
        """
        return self._memory.flags[self._checked(site)] & (ANIMAL | WALL) == 0

    def is_wall(self, site: int) -> bool:
        """Tell whether a site is the wall, which lies beyond the edge of a lattice with walls.

        Parameters
        ----------
        site : int
            The site to look at, such as one that ``world.neighbour`` gave.

        Returns
        -------
        bool
            True for the wall. On a torus, no neighbour is the wall.
        """
        return self._checked(site) == self.area

    def random(self) -> float:
        """Draw a uniform random number.

        Returns
        -------
        float
            A number that is at least 0, and less than 1.
        """
        return scaled(self._bits(), 2**53) / 2**53

    def chance(self, probability: float) -> bool:
        """Decide at random whether something happens, as in ``if world.chance(m.death):``.

        Parameters
        ----------
        probability : float
            The chance that it happens. At 0 or less it never does, and at 1 or more it always does.
            NaN raises a `RuleError`.

        Returns
        -------
        bool
            True with this probability.
        """
        limit = real(probability)
        if limit != limit:
            raise RuleError("this chance is NaN, which is no number. Does a map lack a value here?")
        return self.random() < limit

    def integer(self, limit: int) -> int:
        """Draw a random whole number below a limit, each with the same chance.

        Parameters
        ----------
        limit : int
            How many numbers there are to choose from. It must be at least 1.

        Returns
        -------
        int
            A number from 0 to ``limit - 1``.
        """
        if whole(limit) < 1:
            self._count_failed_draw()
            raise RuleError("there is nothing to choose from")
        return scaled(self._bits(), whole(limit))

    def poisson(self, mean: float) -> int:
        """Draw a number of events from a Poisson distribution.

        Parameters
        ----------
        mean : float
            The mean number of events. At 0 or less there are none. NaN raises a `RuleError`.

        Returns
        -------
        int
            The number of events.
        """
        count, left = 0, real(mean)
        if left != left:
            raise RuleError("this mean is NaN, which is no number. Does a map lack a value here?")
        while left > 0:
            # A product of uniform numbers counts them, as long as it does not underflow.
            floor, product = math.exp(-min(left, 500.0)), self.random()
            while product > floor:
                count, product = count + 1, product * self.random()
            left -= 500.0
        return count

    def choice(self, options: Any) -> Any:
        """Choose one of several options at random, each with the same chance.

        Parameters
        ----------
        options : list, tuple or array
            What to choose from, such as ``world.neighbours(site)``. It must not be empty.

        Returns
        -------
        object
            The chosen option.
        """
        return options[self.integer(len(options))]

    def shuffled(self, numbers: Any) -> np.ndarray:
        """Put whole numbers, such as sites, in a random order.

        Parameters
        ----------
        numbers : list, tuple or array of int
            The numbers, such as ``world.prey.sites()``. They are left as they are.

        Returns
        -------
        ndarray
            A new array of the same numbers.
        """
        order = np.empty(len(numbers), np.int64)
        for place, number in enumerate(numbers):
            other = self.integer(place + 1)
            order[place] = order[other]
            order[other] = whole(number)
        return order

    def tally(self, name: str, count: int = 1) -> None:
        """Count an event that the world cannot see for itself, such as an escape.

        Parameters
        ----------
        name : str
            One of the model's tallies. Declare a new one with
            ``with_rule(..., tallies=["escapes"])``, and the run's series has its count in each
            step.
        count : int, default 1
            How many events to add.
        """
        self._memory.numbers[TALLIES + self._tally_number(name)] += whole(count)

    def _tally_number(self, name: str) -> int:
        if name not in self._schema.tallies:
            raise RuleError(unknown_name(name, self._schema.tallies, "the model", "tally"))
        return self._schema.tallies.index(name)

    def _bits(self) -> int:
        numbers = self._memory.numbers
        number = numbers[DRAWS] + 1
        numbers[DRAWS] = number
        if number > numbers[LAST_DRAW]:
            self._stop_if_endless()
        return random_bits(numbers[SEED], number)

    def _count_failed_draw(self) -> None:
        """Count a draw that failed towards the step's limit, so that a loop of retries ends."""
        self._memory.numbers[LAST_DRAW] -= 1
        self._stop_if_endless()

    def _stop_if_endless(self) -> None:
        numbers = self._memory.numbers
        if numbers[DRAWS] > numbers[LAST_DRAW]:
            give_up(numbers[DRAWS] > numbers[LAST_DRAW] + 1)

    def _checked(self, site: int) -> int:
        number = whole(site)
        if (number < 0) | (number > self.area):
            raise RuleError("this site is out of range: sites are from 0 up to world.area")
        return number

    def _step(self, site: int, direction: int) -> int:
        return min(site + self._memory.offsets[self._memory.case[site] + direction], self.area)


class Layer:
    """The set of sites that hold one kind of thing: prey, predators, cover or grass.

    ``site in layer`` tells whether a site holds it, and ``len(layer)`` counts those that do. All
    layers are of one type, so a rule can swap them or loop over them.

    A *counter* is a number that each member carries, and that only the rule changes. Each of the
    model's counters is an attribute of a layer, to be read and set as in
    ``world.predators.reserve[site] -= 1``.
    """

    __slots__ = ("_world", "_number")

    def __init__(self, world: World, number: int) -> None:
        self._world, self._number = world, number

    def __getattr__(self, name: str) -> "Counter":
        counters = self._world._schema.counters
        if name not in counters:
            raise AttributeError(unknown_name(name, counters, "a layer", "counter"))
        kind = FractionalCounter if name in self._world._schema.fractional else Counter
        return kind(self, counters.index(name))

    def __contains__(self, site: int) -> bool:
        return self._world._memory.flags[self._world._checked(site)] & 1 << self._number != 0

    def __len__(self) -> int:
        numbers = self._world._memory.numbers
        return numbers[ADDED + self._number] - numbers[REMOVED + self._number]

    def sites(self) -> np.ndarray:
        """List the sites of this layer.

        Returns
        -------
        ndarray
            The sites, in rising order. Later changes to the layer leave this array alone, so a rule
            can add and remove while it loops over it.
        """
        flags, found, count = self._world._memory.flags, np.empty(len(self) + 1, np.int64), 0
        for site in range(self._world.area):
            found[count] = site
            count += flags[site] >> self._number & 1
        return found[:count]

    def add(self, site: int) -> None:
        """Put a new member of this layer, such as a newborn, on a site. Its counters are 0.

        Parameters
        ----------
        site : int
            Where to put it. The wall raises a `RuleError`, and so does a site that already has an
            animal of this layer. Grass or cover may be added where it is already.
        """
        if self._number > 1 and site in self:
            return
        self._enter(site)
        self._world._memory.numbers[ADDED + self._number] += 1
        for slot in range(self._world._width):
            self._world._memory.values[self._place(site) + slot] = 0

    def remove(self, site: int) -> None:
        """Take this layer's member off a site, as when an animal dies or grass is eaten.

        Parameters
        ----------
        site : int
            Where it is. A site that is not in this layer raises a `RuleError`.
        """
        self._require(site)
        self._world._memory.flags[site] ^= 1 << self._number
        self._world._memory.numbers[REMOVED + self._number] += 1

    def move(self, site: int, target: int) -> None:
        """Move this layer's member from one site to another, with its counters.

        Parameters
        ----------
        site : int
            Where it is. A site that is not in this layer raises a `RuleError`.
        target : int
            Where it goes, which need not be a neighbour. The wall raises a `RuleError`, and so does
            another site of this layer. A move to the same site does nothing.
        """
        self._require(site)
        if target == site:
            return
        self._enter(target)
        memory = self._world._memory
        memory.flags[site] ^= 1 << self._number
        memory.numbers[MOVED + self._number] += 1
        for slot in range(self._world._width):
            memory.values[self._place(target) + slot] = memory.values[self._place(site) + slot]

    def _require(self, site: int) -> None:
        if site not in self:
            raise RuleError("this layer has nothing at that site. Has it moved, or been removed?")

    def _enter(self, site: int) -> None:
        flags = self._world._memory.flags[self._world._checked(site)]
        if flags & (WALL | 1 << self._number):
            if flags & WALL:
                raise RuleError("that site is a wall. Ask world.is_empty or world.is_wall first")
            raise RuleError("that site is occupied: it is in this layer already")
        self._world._memory.flags[site] = flags | 1 << self._number

    def _place(self, site: int) -> int:
        return (self._number * self._world.area + whole(site)) * self._world._width


class _BySite:
    """Has a number for each site. Python's answers for the whole would hide a missing [site]."""

    __slots__ = ()

    def _refuse(self, *_: Any) -> NoReturn:
        raise TypeError(
            f"a {type(self).__name__!r} has a value for each site: write [site] after it"
        )

    __iter__ = __bool__ = __eq__ = __float__ = _refuse


class Counter(_BySite):
    """A whole number for each site of a layer, such as ``world.predators.reserve``."""

    __slots__ = ("_layer", "_slot")

    def __init__(self, layer: Layer, slot: int) -> None:
        self._layer, self._slot = layer, slot

    def __getitem__(self, site: int) -> float:
        self._layer._require(site)
        return whole(int(self._layer._world._memory.values[self._layer._place(site) + self._slot]))

    def __setitem__(self, site: int, value: float) -> None:
        self._layer._require(site)
        if not -(2**31) <= whole(value) < 2**31:
            raise RuleError("a counter holds numbers up to two billion")
        self._layer._world._memory.values[self._layer._place(site) + self._slot] = whole(value)


class FractionalCounter(Counter):
    """A floating-point number for each site of a layer, such as ``world.prey.energy``."""

    __slots__ = ()

    def __getitem__(self, site: int) -> float:
        self._layer._require(site)
        return self._layer._world._memory.values[self._layer._place(site) + self._slot]

    def __setitem__(self, site: int, value: float) -> None:
        self._layer._require(site)
        if not abs(real(value)) <= _LARGEST:
            raise RuleError("a counter needs a finite number, and this is NaN or infinite")
        self._layer._world._memory.values[self._layer._place(site) + self._slot] = real(value)


class Field(_BySite):
    """A floating-point number on every site, such as ``world.height``."""

    __slots__ = ("_world", "_slot", "_low", "_high")

    def __init__(self, world: World, slot: int, low: float, high: float) -> None:
        self._world, self._slot, self._low, self._high = world, slot, low, high

    def __getitem__(self, site: int) -> float:
        return self._world._memory.fields[self._place(site)]

    def __setitem__(self, site: int, value: float) -> None:
        number = real(value)
        if not abs(number) <= _LARGEST:
            raise RuleError("a field needs a finite number, and this is NaN or infinite")
        if not self._low <= number <= self._high:
            limit = self._low if number < self._low else self._high
            if abs(number - limit) > ROUNDING_NOISE * (1 + abs(limit)):
                raise RuleError(
                    "this would take the field below its low, or above its high. To keep it in its "
                    "range, use min(…) or max(…)"
                )
            number = limit
        self._world._memory.fields[self._place(site)] = number

    def _place(self, site: int) -> int:
        if self._world.is_wall(site):
            raise RuleError("that site is a wall, where a field has no value. Ask world.is_wall")
        return self._slot * self._world.area + whole(site)
