"""What a rule sees. These very methods run as Python, and are compiled by `typed_world`."""

import math
import sys
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..core.parameters import ROUNDING_NOISE, unknown_name
from ..core.primitives import WYRAND_MASK, WYRAND_STEP
from .errors import RuleError, give_up, needs, needs_float

#: Layer number i is bit i of a site's flags, as in a snapshot.
LAYERS = ("prey", "predators", "cover", "grass")
ANIMAL, WALL = 3, 16
# The places in a world's `numbers`. The events have one for each layer, and the tallies come last.
SEED, DRAWS, LAST_DRAW, TIME, ADDED, REMOVED, MOVED, TALLIES = 0, 1, 2, 3, 4, 8, 12, 16
NEEDS_LAYERS = "this needs one layer or several, as in world.turns(world.prey, world.predators)"
IS_A_LAYER = "this is a layer, and no name or number. Write: kin is world.prey"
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
    #: The tallies that are not whole numbers.
    amounts: tuple[str, ...] = ()
    #: Whether the rule uses `turns`. Only then are the animals followed.
    has_turns: bool = False


class Memory(NamedTuple):
    """The arrays of a run. The site after the last is the wall.

    A *spot* is a site of one layer: the layer's number times the area, plus the site.
    """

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
    #: What each fractional tally has reached in this step.
    amounts: Any
    #: The tag at each spot. A move swaps two of them, so an animal keeps its tag for life.
    tags: Any = np.empty(0, np.int32)
    #: The spot of each tag.
    spots: Any = np.empty(0, np.int32)
    #: How many animals have died with each tag, which tells a newborn from the one before it.
    deaths: Any = np.empty(0, np.int32)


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


def flags_of(layers: tuple[Any, ...]) -> int:
    """The sum of the flags of these layers."""
    if not layers or not all(isinstance(layer, Layer) for layer in layers):
        raise RuleError(NEEDS_LAYERS)
    return sum({1 << layer._number for layer in layers})


class World:
    """The lattice as a rule sees it, with its animals and its random numbers.

    A *site* is a whole number: its row times ``world.columns``, plus its column. ``world.prey``,
    ``world.predators``, ``world.cover`` and ``world.grass`` are *layers*: each is the set of sites
    that hold that thing. Beyond the edge of a lattice with walls lies the *wall*, a site that is in
    no layer and is not empty.

    A *field* is a number on every site, as `ppsim.field` declares it. Each of the model's fields is
    an attribute of the world, to be read and set as in ``world.height[site] -= 0.5``.

    On a hexagonal lattice without walls, the top and bottom edges join straight across if places
    can differ. That is so if the model has a field or a layout, if a `RuleModel` has an
    `initial_state` or is oblong, or if the rule reads a map or asks for the rows, columns or size.
    Otherwise they join with a sideways shift, as in the built-in models.
    """

    # As a dict, the slots carry their own help.
    __slots__ = {
        **dict.fromkeys(("_memory", "_schema", "_directions", "_width", "_has_turns")),
        "area": "The number of sites. They are numbered from 0 to ``world.area - 1``.",
        **{name: f"The layer of the sites that hold {name}." for name in LAYERS},
    }

    def __init__(self, memory: Memory, schema: Schema) -> None:
        self._memory, self._schema = memory, schema
        self._directions, self._width = schema.directions, len(schema.counters)
        self._has_turns, self.area = schema.has_turns, memory.rows * memory.columns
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

    def turns(self, *layers: "Layer") -> "Turns":
        """Give each animal one turn, in a random order.

        Loop over the result, as in ``for kin, site in world.turns(world.prey, world.predators):``.
        The animals are those that are in the layers at this call. One that has died before its turn
        is skipped, and a newborn gets no turn.

        Parameters
        ----------
        *layers : Layer
            One layer or several. Their animals are mixed, whatever the order of the layers.

        Returns
        -------
        iterator
            For each turn, the animal's layer, and the site at which it stands by then.
        """
        if not self._has_turns:
            raise RuleError("write world.turns in the rule itself, or in a function that it calls")
        wanted, memory, count = flags_of(layers), self._memory, 0
        tags = np.empty(sum([len(layer) for layer in layers]), np.int64)
        for number in range(len(LAYERS)):
            if wanted >> number & 1:
                for site in self._layer(number).sites():
                    tags[count] = memory.tags[number * self.area + site]
                    count += 1
        queue = np.zeros((count + 1, 2), np.int64)
        for turn, tag in enumerate(self.shuffled(tags[:count]), 1):
            queue[turn, 0], queue[turn, 1] = tag, memory.deaths[tag]
        return Turns(self, queue)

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

    def within(self, site: int, steps: int) -> np.ndarray:
        """List the sites that are at most some steps away from a site, as `distance` counts them.

        Parameters
        ----------
        site : int
            The site in the middle, which is not listed itself.
        steps : int
            The greatest distance.

        Returns
        -------
        ndarray
            Each such site once, and never the wall. Their order is always the same, so the first
            that meets a test is no fair choice: use ``world.shuffled`` or ``world.choice``.
        """
        rows, columns = self.rows, self.columns
        row, column = self._row_and_column(site)
        reach = min(whole(steps), rows + columns)
        if reach < 0:
            raise RuleError("a number of steps cannot be negative")
        height, width = min(2 * reach + 1, rows), min(2 * reach + 1, columns)
        if self._directions == 6 and not reach <= row < rows - reach:
            width = columns  # the top and the bottom may join with a shift
        found, count = np.empty(height * width, np.int64), 0
        for down in range(height):
            to_row, to_column = (row - reach + down) % rows, (column - reach) % columns
            for _ in range(width):
                found[count] = to_row * columns + to_column
                count += 0 < self._steps_between(row, column, to_row, to_column) <= reach
                to_column = to_column + 1 if to_column + 1 < columns else 0
        return found[:count]

    def distance(self, site: int, other: int) -> int:
        """Count the fewest steps between neighbours that lead from one site to another.

        With eight neighbours, a diagonal step counts as one. Without walls, the way may cross an
        edge. It may pass over any animal or cover.

        Parameters
        ----------
        site, other : int
            The two sites. The wall raises a `RuleError`.

        Returns
        -------
        int
            The number of steps. It is 1 for a neighbour, and 0 for the site itself.
        """
        row, column = self._row_and_column(site)
        to_row, to_column = self._row_and_column(other)
        return self._steps_between(row, column, to_row, to_column)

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

    def normal(self, mean: float, sd: float) -> float:
        """Draw a number from a normal distribution.

        Parameters
        ----------
        mean : float
            The distribution's mean.
        sd : float
            Its standard deviation, which cannot be negative.

        Returns
        -------
        float
            The number.
        """
        if not (abs(real(mean)) <= _LARGEST and 0 <= real(sd) <= _LARGEST):
            raise RuleError(
                "this needs a finite mean, and a finite standard deviation of 0 or more"
            )
        radius = math.sqrt(-2 * math.log(1 - self.random()))  # the method of Box and Muller
        return real(mean) + real(sd) * radius * math.cos(2 * math.pi * self.random())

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

    def tally(self, name: str, count: float = 1) -> None:
        """Count an event that the world cannot see for itself, or add up an amount.

        Parameters
        ----------
        name : str
            One of the model's tallies. Declare a new one with
            ``with_rule(..., tallies=["escapes"])``, and the run's series has its sum for each step.
        count : int or float, default 1
            How much to add. A fraction needs a declaration such as ``tallies={"intake": float}``.
            Such a tally also takes ``math.nan``, which leaves it without a value for this step.
        """
        if name in self._schema.amounts:
            self._add_amount(self._schema.amounts.index(name), count)
        elif name not in self._schema.tallies:
            raise RuleError(unknown_name(name, self._schema.tallies, "the model", "tally"))
        elif isinstance(count, float | np.floating):
            raise RuleError(needs_float(name))
        else:
            self._add_count(self._schema.tallies.index(name), count)

    def _add_count(self, slot: int, count: float) -> None:
        self._memory.numbers[TALLIES + slot] += whole(count)

    def _add_amount(self, slot: int, amount: float) -> None:
        if abs(self._memory.amounts[slot] + real(amount)) > _LARGEST:
            raise RuleError("a tally cannot be infinite. For a step without a value, give math.nan")
        self._memory.amounts[slot] += real(amount)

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

    def _layer(self, number: int) -> "Layer":
        return getattr(self, LAYERS[number])

    def _row_and_column(self, site: int) -> tuple[int, int]:
        if self.is_wall(site):
            raise RuleError("that site is a wall, which has no distance. Ask world.is_wall first")
        return divmod(whole(site), self.columns)

    def _shift(self) -> int:
        """How far to the right a rhombus of hexagons shifts, where its last row meets its first."""
        above = self._step(0, 2) if self._directions == 6 else self.area
        return 0 if above == self.area else ((self.rows - 1) // 2 - above) % self.columns

    def _steps_between(self, row: int, column: int, to_row: int, to_column: int) -> int:
        down, right = to_row - row, to_column - column
        if self._directions == 6:  # a snapshot shows the rhombus of hexagons as a rectangle
            right -= to_row // 2 - row // 2
        direct = self._steps_for(down, right)
        if self._step(0, 0) == self.area:  # there are walls
            return direct
        sense = -1 if down > 0 else 1  # the other way round, across the top or the bottom edge
        return min(direct, self._steps_for(down + sense * self.rows, right - sense * self._shift()))

    def _steps_for(self, down: int, right: int) -> int:
        """The steps that it takes to go so many rows down, and so many columns to the right."""
        first = last = 0  # the columns that diagonal steps reach on the way, at no cost
        if self._directions == 8:
            first, last = -abs(down), abs(down)
        elif self._directions == 6:
            first, last = min(0, -down), max(0, -down)
        if self._step(0, 0) == self.area:
            return abs(down) + max(0, first - right, right - last)
        right = first + (right - first) % self.columns
        return abs(down) + max(0, min(right - last, first + self.columns - right))


class Turns:
    """The turns that are still to come, as ``world.turns`` gives them.

    The queue's first row has the number of turns that are over. Each other row has an animal's tag,
    and the deaths that this tag had when the queue was made.
    """

    __slots__ = ("_world", "_queue")

    def __init__(self, world: World, queue: np.ndarray) -> None:
        self._world, self._queue = world, queue

    def __iter__(self) -> "Turns":
        return self

    def __next__(self) -> tuple["Layer", int]:
        kin, site = self._next()
        if site < 0:
            raise StopIteration
        return kin, site

    def _next(self) -> tuple["Layer", int]:
        """The layer and the site of the next animal that is alive. After the last, it is -1."""
        world, queue = self._world, self._queue
        while queue[0, 0] + 1 < len(queue):
            queue[0, 0] += 1
            tag, deaths = queue[queue[0, 0], 0], queue[queue[0, 0], 1]
            if world._memory.deaths[tag] == deaths:
                number, site = divmod(whole(world._memory.spots[tag]), world.area)
                return world._layer(number), site
        return world._layer(0), -1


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

    def __eq__(self, other: object) -> bool:
        if isinstance(other, str | int):
            raise RuleError(IS_A_LAYER)
        return self is other

    __hash__ = object.__hash__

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
        memory = self._world._memory
        memory.flags[site] ^= 1 << self._number
        memory.numbers[REMOVED + self._number] += 1
        if self._world._has_turns:
            memory.deaths[memory.tags[self._number * self._world.area + whole(site)]] += 1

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
        if self._world._has_turns:
            first = self._number * self._world.area
            here, there = first + whole(site), first + whole(target)
            memory.tags[here], memory.tags[there] = memory.tags[there], memory.tags[here]
            memory.spots[memory.tags[here]], memory.spots[memory.tags[there]] = here, there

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
