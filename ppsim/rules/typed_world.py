"""Teaches numba the classes of `world`, and a model's switches.

They are passed by value and hold bare pointers, so that nothing is allocated or counted.
"""

import functools
import operator
from collections.abc import Callable
from types import MethodType, NoneType
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.imputils import RefType, iternext_impl
from numba.extending import (
    NativeValue,
    box,
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload,
    overload_attribute,
    overload_method,
    register_model,
    typeof_impl,
    unbox,
)

from ..core.compiling import intrinsic
from ..core.parameters import unknown_name
from ..core.primitives import WYRAND_STEP, below, draw
from .errors import ENDLESS, RuleError, give_up, needs, needs_float, ours
from .world import (
    IS_A_LAYER,
    LAYERS,
    NEEDS_LAYERS,
    TIME,
    Counter,
    Field,
    FractionalCounter,
    Layer,
    Memory,
    Schema,
    Turns,
    World,
    flags_of,
    random_bits,
    real,
    scaled,
    whole,
)

INLINE = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_OPTIONS: Any = {"jit_options": INLINE | {"error_model": "numpy"}, "strict": False}
_IN_PYTHON: dict[type, type] = {
    types.Float: float, types.NoneType: NoneType, types.BaseTuple: tuple, types.List: list,
    types.Array: np.ndarray, types.BoundFunction: MethodType, types.StringLiteral: str,
    types.UnicodeType: str,
}  # fmt: skip


class PartOfWorld(types.Type):
    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        super().__init__(type(self).__name__.removesuffix("Type"))

    @property
    def key(self) -> Schema:
        return self.schema

    @property
    def mangling_args(self) -> Any:
        # Two schemas' functions must not share a symbol. As numbers, -1 and -2 have one hash.
        return self.name, (hash(repr(self.schema)),)


class WorldType(PartOfWorld):
    pass


class LayerType(PartOfWorld):
    pass


class CounterType(PartOfWorld):
    pass


class FractionalCounterType(PartOfWorld):
    pass


class FieldType(PartOfWorld):
    pass


class TurnsType(PartOfWorld, types.IteratorType):
    @property
    def yield_type(self) -> Any:
        return types.Tuple([LayerType(self.schema), types.int64])


def _memory(schema: Schema) -> Any:
    counter = types.float64 if schema.fractional else types.int32
    pointers = map(types.CPointer, [types.uint8, types.uint16, types.int64, types.int64, counter])
    more = map(types.CPointer, [types.float64] * 2 + [types.int32] * 3)
    return types.NamedTuple([*pointers, types.int64, types.int64, *more], Memory)


def _declare(kind: type, members: Callable[[Schema], dict[str, Any]]) -> None:
    @register_model(kind)
    class Model(models.StructModel):
        def __init__(self, manager: Any, instance: PartOfWorld) -> None:
            fields = [(name.lstrip("_"), each) for name, each in members(instance.schema).items()]
            super().__init__(manager, instance, fields)

    for name in members(Schema((), (), 4)):
        make_attribute_wrapper(kind, name.lstrip("_"), name)


_declare(WorldType, lambda schema: {"_memory": _memory(schema), "area": types.int64})
_declare(LayerType, lambda schema: {"_world": WorldType(schema), "_number": types.int64})
for _counting in (CounterType, FractionalCounterType):
    _declare(_counting, lambda schema: {"_layer": LayerType(schema), "_slot": types.int64})
_RANGE = {"_low": types.float64, "_high": types.float64}
_declare(FieldType, lambda schema: {"_world": WorldType(schema), "_slot": types.int64, **_RANGE})
_QUEUE = types.Array(types.int64, 2, "C")
_declare(TurnsType, lambda schema: {"_world": WorldType(schema), "_queue": _QUEUE})


def _record(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, arguments)


@intrinsic
def _layer(_typing: Any, world: Any, number: Any) -> Any:
    return LayerType(world.schema)(world, types.int64), _record


@intrinsic
def _counter(_typing: Any, layer: Any, slot: Any) -> Any:
    return CounterType(layer.schema)(layer, types.int64), _record


@intrinsic
def _fractional_counter(_typing: Any, layer: Any, slot: Any) -> Any:
    return FractionalCounterType(layer.schema)(layer, types.int64), _record


@intrinsic
def _field(_typing: Any, world: Any, slot: Any, low: Any, high: Any) -> Any:
    return FieldType(world.schema)(world, types.int64, types.float64, types.float64), _record


@intrinsic
def _turns(_typing: Any, world: Any, queue: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        context.nrt.incref(builder, _QUEUE, arguments[1])
        return _record(context, builder, signature, arguments)

    return TurnsType(world.schema)(world, _QUEUE), generate


overload(Turns, **_OPTIONS)(lambda world, queue: lambda world, queue: _turns(world, queue))


@lower_builtin("iternext", TurnsType)
@iternext_impl(RefType.UNTRACKED)
def _next_turn(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    (kind,) = signature.args
    turn = context.compile_internal(builder, Turns._next, kind.yield_type(kind), arguments)
    site = builder.extract_value(turn, 1)
    result.set_valid(builder.icmp_signed(">=", site, site.type(0)))
    result.yield_(turn)


@functools.cache
def world_maker(schema: Schema) -> Any:
    """A function for compiled code, from a Memory of arrays to its world."""
    for name in schema.counters:
        _declare_counter(name)
    for name in schema.fields:
        _declare_field(name)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        members = cgutils.unpack_tuple(builder, arguments[0])
        for place, kind in enumerate(signature.args[0]):
            if isinstance(kind, types.Array):
                members[place] = context.make_array(kind)(context, builder, members[place]).data
        named = Memory._make(members)
        memory = context.make_tuple(builder, _memory(schema), members)
        area = builder.mul(named.rows, named.columns)
        return cgutils.make_anonymous_struct(builder, [memory, area])

    return intrinsic(lambda _typing, memory: (WorldType(schema)(memory), generate))


def _attribute(kind: type, name: str) -> Any:
    return overload_attribute(kind, name, **_OPTIONS)


@functools.cache
def _declare_counter(name: str) -> None:
    @_attribute(LayerType, name)
    def _(layer: Any) -> Any:
        if name not in layer.schema.counters:
            raise TypingError(ours(unknown_name(name, layer.schema.counters, "a layer", "counter")))
        slot = layer.schema.counters.index(name)
        make = _fractional_counter if name in layer.schema.fractional else _counter
        return lambda layer: make(layer, slot)


@functools.cache
def _declare_field(name: str) -> None:
    @_attribute(WorldType, name)
    def _(world: Any) -> Any:
        if name not in world.schema.fields:  # another model has declared it
            raise TypingError(f"Unknown attribute '{name}'")
        slot = world.schema.fields.index(name)
        low, high = world.schema.ranges[slot]
        return lambda world: _field(world, slot, low, high)


def _declare_layer(name: str, number: int) -> None:
    _attribute(WorldType, name)(lambda world: lambda world: _layer(world, number))


def _declare_constant(name: str, of_schema: Callable[[Schema], int]) -> None:
    @_attribute(WorldType, name)
    def _(world: Any) -> Any:
        value = of_schema(world.schema)
        return lambda world: value


def _compile(kind: type, name: str, method: Any) -> None:
    @functools.wraps(method)
    def chosen(first: Any, *_: Any, **__: Any) -> Any:
        return method if isinstance(first, kind) else None

    if name.startswith("__"):
        overload(len if name == "__len__" else getattr(operator, name), **_OPTIONS)(chosen)
    else:
        overload_method(kind, name, **_OPTIONS)(chosen)


for _number, _name in enumerate(LAYERS):
    _declare_layer(_name, _number)
_declare_constant("_directions", lambda schema: schema.directions)
_declare_constant("_width", lambda schema: len(schema.counters))
_declare_constant("_has_turns", lambda schema: schema.has_turns)
_attribute(WorldType, "rows")(lambda world: lambda world: world._memory.rows)
_attribute(WorldType, "columns")(lambda world: lambda world: world._memory.columns)
_attribute(WorldType, "time")(lambda world: lambda world: world._memory.numbers[TIME])
_CLASSES = {
    WorldType: World, LayerType: Layer, CounterType: Counter,
    FractionalCounterType: FractionalCounter, FieldType: Field,
}  # fmt: skip
#: These have a compiled form of their own, or need none.
_SPECIAL = ("__init__", "__getattr__", "__eq__", "__hash__", "neighbours", "tally", "_layer")
for _kind, _class in _CLASSES.items():
    for _name, _method in vars(_class).items():
        if callable(_method) and _name not in _SPECIAL:
            _compile(_kind, _name, _method)


@overload_method(WorldType, "neighbours", **_OPTIONS)
def _neighbours(world: Any, site: Any) -> Any:
    count = world.schema.directions

    def neighbours(world: Any, site: int) -> Any:
        go, s = world._step, world._checked(site)
        return (go(s, 0), go(s, 1), go(s, 2), go(s, 3), go(s, 4), go(s, 5), go(s, 6), go(s, 7))[
            :count
        ]

    return neighbours


@overload_method(WorldType, "tally", prefer_literal=True, **_OPTIONS)
def _tally(world: Any, name: Any, count: Any = 1) -> Any:
    if not isinstance(name, types.StringLiteral):
        return None
    word, schema = name.literal_value, world.schema
    if word in schema.amounts:
        slot = schema.amounts.index(word)
        return lambda world, name, count=1: world._add_amount(slot, count)
    if word not in schema.tallies:
        raise TypingError(ours(unknown_name(word, schema.tallies, "the model", "tally")))
    if isinstance(count, types.Float):
        raise TypingError(ours(needs_float(word)))
    slot = schema.tallies.index(word)
    return lambda world, name, count=1: world._add_count(slot, count)


@overload_method(WorldType, "_layer", **_OPTIONS)
def _layer_by_number(world: Any, number: Any) -> Any:
    return lambda world, number: _layer(world, number)


@overload(flags_of, **_OPTIONS)
def _flags_of(layers: Any) -> Any:
    if not layers or not all(isinstance(layer, LayerType) for layer in layers):
        raise TypingError(ours(NEEDS_LAYERS))

    def add_up(layers: Any) -> int:
        flags = 0
        for layer in layers:
            flags |= 1 << layer._number
        return flags

    return add_up


@overload(whole, **_OPTIONS)
def _whole(number: Any) -> Any:
    return _conversion(number, (types.Integer, types.Boolean), types.int64, "a whole number")


@overload(real, **_OPTIONS)
def _real(number: Any) -> Any:
    return _conversion(number, (types.Number, types.Boolean), types.float64, "a number")


def _conversion(given: Any, allowed: Any, result: Any, wanted: str) -> Any:
    may_be_none = isinstance(given, types.Optional)  # as after `best = None`
    given = given.type if may_be_none else given
    if not isinstance(given, allowed):
        classes = (python for kind, python in _IN_PYTHON.items() if isinstance(given, kind))
        raise TypingError(ours(needs(wanted, next(classes, object))))
    problem = needs(wanted, NoneType)

    def unless_none(number: Any) -> Any:
        if number is None:
            raise RuleError(problem)
        return result(number + 0)  # the sum is of what is not None

    return unless_none if may_be_none else lambda number: result(number)


@overload(give_up, **_OPTIONS)
def _give_up(was_caught: Any) -> Any:
    def stop(was_caught: bool) -> None:
        raise RuleError(ENDLESS)

    return stop


@overload(random_bits, **_OPTIONS)
def _random_bits(seed: Any, number: Any) -> Any:
    return lambda seed, number: draw(seed + (number - 1) * WYRAND_STEP)[1]


@overload(scaled, **_OPTIONS)
def _scaled(bits: Any, limit: Any) -> Any:
    return lambda bits, limit: below(bits, limit)


@overload(bool, **_OPTIONS)
def _has_any(layer: Any) -> Any:
    return (lambda layer: len(layer) > 0) if isinstance(layer, LayerType) else None


class Word(str):
    """The value of a parameter that has choices. Compiled, it is its place among them."""

    choices: tuple[str, ...]
    place: int


class WordType(types.Type):
    def __init__(self, choices: tuple[str, ...]) -> None:
        self.choices = choices
        super().__init__(f"Word{choices}")


register_model(WordType)(lambda manager, kind: models.PrimitiveModel(manager, kind, cgutils.intp_t))
typeof_impl.register(Word)(lambda word, _: WordType(word.choices))


@unbox(WordType)
def _unbox_word(kind: Any, word: Any, boxer: Any) -> Any:
    place = boxer.pyapi.object_getattr_string(word, "place")
    value = boxer.pyapi.number_as_ssize_t(place)
    boxer.pyapi.decref(place)
    return NativeValue(value)


@box(WordType)
def _box_word(kind: Any, place: Any, boxer: Any) -> Any:
    choices = boxer.pyapi.unserialize(boxer.pyapi.serialize_object(kind.choices))
    number = boxer.pyapi.long_from_ssize_t(place)
    word = boxer.pyapi.object_getitem(choices, number)
    for each in (choices, number):
        boxer.pyapi.decref(each)
    return word


@intrinsic
def _place(_typing: Any, word: Any) -> Any:
    return types.intp(word), lambda _context, _builder, _signature, arguments: arguments[0]


def _equal(a: Any, b: Any) -> Any:
    if isinstance(a, LayerType) and isinstance(b, LayerType):
        return lambda a, b: a._number == b._number
    if isinstance(a, LayerType) and isinstance(b, types.StringLiteral | types.Integer):
        raise TypingError(ours(IS_A_LAYER))
    if isinstance(b, WordType) and not isinstance(a, WordType):
        return lambda a, b: b == a
    if isinstance(a, WordType) and getattr(b, "literal_value", None) in a.choices:
        place = a.choices.index(b.literal_value)
        return lambda a, b: _place(a) == place
    if isinstance(a, WordType) and isinstance(b, WordType | types.UnicodeType):
        choices = a.choices
        return lambda a, b: b == choices[_place(a)]
    return None


def _unequal(a: Any, b: Any) -> Any:
    return (lambda a, b: not a == b) if _equal(a, b) else None  # noqa: SIM201


overload(operator.eq, prefer_literal=True, **_OPTIONS)(_equal)
overload(operator.ne, prefer_literal=True, **_OPTIONS)(_unequal)


@lower_builtin(operator.is_, LayerType, LayerType)
def _is_same_layer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.icmp_signed("==", *(builder.extract_value(each, 1) for each in arguments))
