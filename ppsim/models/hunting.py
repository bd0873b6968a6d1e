"""Droz & Pękalski (2010): predators that walk up to n sites and kill with probability k."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import types

from ..core.compiling import helper, intrinsic, kernel
from ..core.lattice import MOORE, Lattice, new_stream, scatter
from ..core.model import EMPTY, PREDATOR, PREY, Model
from ..core.parameters import (
    check_room,
    initial_state,
    lattice_size,
    parameter,
    probability,
    switch,
)
from ..core.primitives import (
    CERTAIN,
    DIRECTIONS_PER_DRAW,
    below,
    choose,
    draw,
    get,
    luck,
    put,
    ratio,
    threshold,
)
from ..core.starts import GivenStart
from ..rules.on_lattice import Events, TakesLatticeRule

# A site is EMPTY, PREY, WALL or a predator: STARVED + its reserve in the low bits, its age above.
WALL, STARVED = 2, 3
# 16 bits keep L=100 in the fastest cache. Only a reserve too large for them needs 32.
RESERVE_BITS = {2: 5, 4: 10}


class Hunting(TakesLatticeRule, GivenStart, Model):
    """The model of Droz & Pękalski (2010), in which predators walk about to hunt.

    A predator walks up to n sites (`mobility`), and its attack kills with probability k
    (`effectiveness`). The lattice is L x L, with hard walls and at most one animal a site.

    `prey` and `predators` in its series are the densities c_PR and c_PD. Each step also records
    these, for each animal that was alive at its start: the births (b_PR, b_PD) and the deaths of
    each species; `steps_walked`, the sites that a predator entered, divided by n; and
    `hunting_success`, its kills, divided by n. `predator_age` is the mean age at the end of the
    step. A value is NaN when there is no animal to divide by. A prey that steps onto a predator and
    is eaten counts in `prey_deaths`, but is no kill. An age stops rising at 2047, or at about four
    million if the `reserve` is over 28.

    The predators of an `initial_state` have a full reserve and age 1, as at any start.

    The manual's page "Models and readings" explains its readings and switches.

    Examples
    --------
    >>> import ppsim
    >>> model = ppsim.Hunting(rules="as_printed", failed_attack="spends_draw")
    >>> model.parameters["prey_meets_predator"], model.parameters["failed_attack"]
    ('eaten_with_k', 'spends_draw')
    """

    size: int = lattice_size(100)
    mobility: int = parameter(
        2, "directions a predator draws in one hunt", symbol="n", low=1, high=1000, slider=(1, 30)
    )
    effectiveness: float = probability(1.0, "probability that an attack kills", symbol="k")
    reserve: int = parameter(
        8, "portions in a full reserve, and the age of maturity",
        symbol="f", low=1, high=1000, slider=(1, 28), restart=True,
    )  # fmt: skip
    litter: int = parameter(
        4, "tries to place a newborn", symbol="nb", low=0, high=20, slider=(0, 8)
    )
    initial_prey: float = probability(0.2, "prey density at the start", restart=True)
    initial_predators: float = probability(0.2, "predator density at the start", restart=True)
    initial_state: str | np.ndarray = initial_state()
    rules: str = parameter("reconstructed", "the reading of the source")
    failed_attack: str | None = switch("ends_walk", "spends_draw", doc="what a failed attack does")
    prey_meets_predator: str | None = switch(
        "eaten_with_k", "always_eaten", doc="the fate of a prey that draws a predator's site"
    )
    age_unit: str | None = switch("steps", "picks", doc="what makes a predator older")
    starvation: str | None = switch("by_equation", "when_empty", doc="when a predator starves")

    revision = 1
    _left_out_of_keys = {"starvation": "by_equation"}
    observables = (
        "prey", "predators", "prey_births", "predator_births", "prey_deaths", "predator_deaths",
        "predator_age", "steps_walked", "hunting_success",
    )  # fmt: skip
    readings = {
        "as_printed": {
            "failed_attack": "ends_walk",
            "prey_meets_predator": "eaten_with_k",
            "age_unit": "steps",
            "starvation": "by_equation",
        },
        "reconstructed": {
            "failed_attack": "spends_draw",
            "prey_meets_predator": "always_eaten",
            "age_unit": "steps",
            "starvation": "by_equation",
        },
    }
    presets = {
        "Small clusters (n=2, k=1)": {},
        "One great herd (n=2, k=0.35)": {"effectiveness": 0.35},
        "Slow hunters (n=1, k=1)": {"mobility": 1},
        "Overhunting (n=15, k=1)": {"mobility": 15},
        "Poor hunters thrive (n=15, k=0.1)": {"mobility": 15, "effectiveness": 0.1},
    }

    counters = ("reserve", "age")
    tallies = _hidden_tallies = ("kills",)
    _shares_sites = False
    _from_rule = {
        **dict.fromkeys(["prey_births", "predator_births"], ("add", "a layer's add")),
        **dict.fromkeys(["prey_deaths", "predator_deaths"], ("remove", "a layer's remove")),
        "predator_age": ("age", "predators.age"),
        "steps_walked": ("move", "predators.move"),
        "hunting_success": ("kills", 'world.tally("kills")'),
    }

    @property
    def _space(self) -> tuple[int, bool]:
        return 8, True

    def _founders(self, species: int, count: int, rng: np.random.Generator) -> dict[str, Any]:
        return {"reserve": self.reserve, "age": 1} if species == PREDATOR else {}

    def _from_events(self, events: Events) -> dict[str, np.ndarray]:
        prey, predators = events.before["prey"], events.before["predators"]
        return {
            "prey_births": events.added["prey"] / prey,
            "predator_births": events.added["predators"] / predators,
            "prey_deaths": events.removed["prey"] / prey,
            "predator_deaths": events.removed["predators"] / predators,
            "steps_walked": events.moved["predators"] / (predators * self.mobility),
            "hunting_success": events.tallies["kills"] / (predators * self.mobility),
        }

    def validate(self) -> None:
        check_room(initial_prey=self.initial_prey, initial_predators=self.initial_predators)
        self.check_state((EMPTY, PREY, PREDATOR), square=True)

    def start(self, rng: np.random.Generator) -> Lattice:
        kinds = self.given_state
        if kinds is None:
            kinds = scatter(rng, self.size, self.initial_prey, self.initial_predators)
        dtype = np.uint16 if STARVED + self.reserve < 2 ** RESERVE_BITS[2] else np.uint32
        state = Lattice(np.full((self.size + 2, self.size + 2), WALL, dtype), new_stream(rng))
        state.cells[1:-1, 1:-1] = kinds
        Hunting.paint(self, state, kinds == PREDATOR, PREDATOR)  # a rule paints its own state
        return state

    def paint(self, state: Lattice, where: np.ndarray, brush: int) -> None:
        predator = STARVED + self.reserve + (1 << RESERVE_BITS[state.cells.itemsize])
        state.cells[1:-1, 1:-1][where] = predator if brush == PREDATOR else brush

    def snapshot(self, state: Lattice) -> np.ndarray:
        return np.minimum(state.cells[1:-1, 1:-1], PREDATOR).astype(np.uint8)

    def _kernel_counters(self, state: Lattice) -> list[np.ndarray]:
        age, rest = np.divmod(state.cells[1:-1, 1:-1], 2 ** RESERVE_BITS[state.cells.itemsize])
        return [np.array([0 * values, values]) for values in (rest - STARVED, age)]

    def observe(self, state: Lattice) -> Sequence[float]:
        ages = state.cells[state.cells >= STARVED] >> RESERVE_BITS[state.cells.itemsize]
        age = float(ages.mean()) if ages.size else np.nan
        return [*super().observe(state), *[np.nan] * 4, age, np.nan, np.nan]

    def advance(self, state: Lattice, rng: np.random.Generator, rows: np.ndarray) -> None:
        values = self.parameters
        kill = threshold(self.effectiveness)
        gives_up = values["failed_attack"] == "ends_walk"
        # One draw settles a whole hunt: it is over by attack j if its luck is under over_by[j].
        goes_on = np.cumprod(np.full(self.mobility, 0.0 if gives_up else 1 - self.effectiveness))
        over_by = np.rint(CERTAIN * (1 - np.append(1.0, goes_on))).astype(np.int64)
        rules = _Rules(
            sites=self.size**2,
            mobility=self.mobility,
            reserve=self.reserve,
            litter=self.litter,
            last_attack_kills=kill if gives_up else CERTAIN,
            blunder_kills=kill if values["prey_meets_predator"] == "eaten_with_k" else CERTAIN,
            ages_by_pick=int(values["age_unit"] == "picks"),
        )
        neighbours = MOORE @ np.array([self.size + 2, 1])
        # numba compiles a version of its own for None, so this switch costs Eq. 1 no speed.
        safe_reserve = 1 if values["starvation"] == "when_empty" else None
        cells = state.cells.ravel()
        state.stream = _run(cells, neighbours, over_by, rules, safe_reserve, state.stream, rows)


class _Rules(NamedTuple):
    sites: int
    mobility: int
    reserve: int
    litter: int
    last_attack_kills: int
    blunder_kills: int
    ages_by_pick: int


@intrinsic
def _reserve_bits(_typing: Any, cells: Any) -> Any:
    """RESERVE_BITS for this lattice, as a constant of the compiled code."""
    bits = RESERVE_BITS[cells.dtype.bitwidth // 8]
    return types.int64(cells), lambda context, *_: context.get_constant(types.int64, bits)


@helper
def _year(cells: np.ndarray) -> int:
    """What one more unit of age adds to a predator's site. Less 1, it masks the reserve."""
    return 1 << _reserve_bits(cells)


@helper
def _oldest(cells: np.ndarray) -> int:
    """Ages stop here (2047 in 16 bits, far beyond any lifetime), so that they cannot wrap."""
    return np.iinfo(cells.dtype).max - _year(cells)


@helper
def _draw_move(first: int, span: int, near: np.ndarray, stream: int) -> tuple[int, tuple[int, int]]:
    """A uniform site and one of its neighbours."""
    stream, bits = draw(stream)
    site = first + below(bits, span)
    return stream, (site, site + get(near, bits & 7))


@helper
def _place_young(
    cells: np.ndarray, near: np.ndarray, site: int, bits: int, tries: int, young: int
) -> int:
    born = 0
    for _ in range(tries):
        nest = site + get(near, bits & 7)
        bits >>= 3
        there = get(cells, nest)
        put(cells, nest, choose(there == EMPTY, young, there))
        born += there == EMPTY
    return born


@helper
def _breed(
    cells: np.ndarray, near: np.ndarray, site: int, bits: int, litter: int, young: int
) -> int:
    if litter == 4:  # the paper's value: as a constant, it lets the compiler unroll the loop
        return _place_young(cells, near, site, bits, 4, young)
    return _place_young(cells, near, site, bits, litter, young)


@helper
def _hunt(
    cells: np.ndarray, near: np.ndarray, over_by: np.ndarray, rules: _Rules,
    site: int, fortune: int, stream: int,
) -> tuple[int, int, bool, int]:  # fmt: skip
    """Walk from a site. Returns the last site, the empty sites entered, and whether it killed."""
    moves = attacks = 0
    draws_left = rules.mobility
    while draws_left > 0:
        stream, bits = draw(stream)
        for _ in range(min(draws_left, DIRECTIONS_PER_DRAW)):
            target = site + get(near, bits & 7)
            bits >>= 3
            there = get(cells, target)
            attacks += there == PREY
            if fortune < get(over_by, attacks):
                killed = fortune < rules.last_attack_kills
                return choose(killed, target, site), moves, killed, stream
            site = choose(there == EMPTY, target, site)
            moves += there == EMPTY
        draws_left -= DIRECTIONS_PER_DRAW
    return site, moves, False, stream


@helper
def _census(cells: np.ndarray, hunger: int, ageing: int) -> tuple[int, int, int]:
    """Make each predator hungrier and older. Returns prey, predators and their total age."""
    year, oldest, narrow = _year(cells), _oldest(cells), np.int32
    prey = predators = total_age = 0
    # Sums over a short block fit in 32 bits, and so vectorise twice as wide.
    for start in range(0, cells.size, 512):
        block = cells[start : start + 512]
        some_prey = some_predators = some_age = narrow(0)
        for i in range(block.size):
            cell = block[i]
            is_predator = cell >= STARVED
            older = ageing * year if is_predator & (cell <= oldest) else 0
            hungrier = hunger if cell & (year - 1) > STARVED else 0
            block[i] = cell + older - hungrier
            some_prey = narrow(some_prey + (cell == PREY))
            some_predators = narrow(some_predators + is_predator)
            some_age = narrow(some_age + (block[i] >> _reserve_bits(cells)))
        prey += int(some_prey)
        predators += int(some_predators)
        total_age += int(some_age)
    return prey, predators, total_age


@kernel
def _run(
    cells: np.ndarray, near: np.ndarray, over_by: np.ndarray, rules: _Rules,
    safe_reserve: int | None, stream: int, rows: np.ndarray,
) -> int:  # fmt: skip
    year, fed = _year(cells), STARVED + rules.reserve
    first = near[7]  # picks skip the top and bottom walls, so every neighbour is in bounds
    span = cells.size - 2 * first
    prey, predators, total_age = _census(cells, 0, 0)
    for row in rows:
        prey_born = predators_born = blunders = kills = starved = walked = 0
        # A lattice that is empty, or full of prey, never changes again.
        frozen = prey + predators == 0 or prey == rules.sites
        picks = 0 if frozen else prey + predators
        # Drawn one pick ahead, a move is ready by the time a mispredicted branch has cleared.
        stream, upcoming = _draw_move(first, span, near, stream) if picks else (stream, (0, 0))
        while picks > 0:
            site, target = upcoming
            stream, upcoming = _draw_move(first, span, near, stream)
            animal = get(cells, site)
            if animal < STARVED:
                # A site with no animal is not a pick. It goes on as a prey that faces a wall.
                picks -= animal == PREY
                there = choose(animal == PREY, get(cells, target), WALL)
                if there == EMPTY:
                    put(cells, site, EMPTY)
                    put(cells, target, PREY)
                    stream, bits = draw(stream)
                    prey_born += _breed(cells, near, target, bits, rules.litter, PREY)
                elif there >= STARVED:
                    stream, bits = draw(stream)
                    if luck(bits) < rules.blunder_kills:
                        put(cells, site, EMPTY)
                        put(cells, target, there & -year | fed)
                        blunders += 1
                continue
            # A pick removes one animal at most, so the picks end before the animals do.
            picks -= 1
            put(cells, site, EMPTY)
            if rules.ages_by_pick and animal <= _oldest(cells):
                animal += year
            stream, bits = draw(stream)
            # The reserve that it needs to survive this pick. Eq. 1 draws that from 1 to f.
            needed = below(bits, rules.reserve) + 1 if safe_reserve is None else safe_reserve
            if (animal & (year - 1)) - STARVED < needed:
                starved += 1
                continue
            site, moves, killed, stream = _hunt(
                cells, near, over_by, rules, site, luck(bits), stream
            )
            put(cells, site, choose(killed, animal & -year | fed, animal))
            kills += killed
            walked += moves
            if choose(moves > 0, animal, 0) >= rules.reserve * year:
                stream, bits = draw(stream)
                predators_born += _breed(cells, near, site, bits, rules.litter, fed)

        row[2], row[3] = ratio(prey_born, prey), ratio(predators_born, predators)
        row[4], row[5] = ratio(blunders + kills, prey), ratio(starved, predators)
        row[7] = ratio(walked + kills, predators * rules.mobility)
        row[8] = ratio(kills, predators * rules.mobility)
        if not frozen:
            prey, predators, total_age = _census(cells, 1, 1 - rules.ages_by_pick)
        row[0], row[1] = prey / rules.sites, predators / rules.sites
        row[6] = ratio(total_age, predators)
    return stream
