"""Declaring and checking parameters: one statement serves validation, tables and sliders."""

import dataclasses
import difflib
import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from . import named_arrays

MIN_SIZE, MAX_SIZE = 3, 8192
MAX_STEPS = 10**8
ROUNDING_NOISE = 1e-12  # relative, or absolute at 0


@dataclasses.dataclass(frozen=True)
class Parameter:
    """What is known about one parameter of a model."""

    kind: type
    doc: str = ""
    symbol: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[Any, ...] = ()
    slider: tuple[float, float] | None = None
    restart: bool = False
    array_of: type | None = None
    is_switch: bool = False
    array_dimensions: int = 2
    is_rate: bool = False
    is_field: bool = False
    #: If the value may be None, what then decides it.
    follows: str = ""

    def check(self, name: str, value: Any) -> Any:
        """The value in its plain form, or an error that says what is allowed."""
        if self.follows and value is None:
            return None
        if self.array_of and named_arrays.is_name(value):
            if (array := named_arrays.named(value)) is None:
                raise ValueError(
                    f"{name}={str(value)!r} names an array that this process has not seen. Take "
                    "the row from ppsim.read_store, or give replay the store"
                )
            value = array
        if self.array_of and isinstance(value, np.ndarray | list | tuple | pd.DataFrame):
            return self._check_array(name, value)
        if self.kind in (int, float):
            number = check_number(name, value, self.kind, self.low, self.high)
            if self.choices and number not in self.choices:
                raise ValueError(
                    f"{name}={value!r} is not one of {', '.join(map(str, self.choices))}"
                )
            return number
        if isinstance(value, np.generic):
            value = value.item()
        if self.choices and not (isinstance(value, self.kind) and value in self.choices):
            problem = f"{name}={value!r} is not one of {', '.join(map(repr, self.choices))}"
            if self.array_of:
                problem += ", or an array"
            if self.array_of is bool and "." in str(value):
                problem += ". For a file, give ppsim.read_landscape(path)"
            raise ValueError(problem)
        if not isinstance(value, self.kind):
            raise TypeError(f"{name}={value!r} must be a {self.kind.__name__}")
        return value

    def as_default(self, name: str, value: Any) -> Any:
        """Check a value, and give it in a form that a class can have as its default."""
        value = self.check(name, value)
        if not isinstance(value, np.ndarray):
            return value
        if not self.is_field:
            raise TypeError(f"{name} cannot have an array as its default: give it as an argument")
        return named_arrays.NamedArray(value)  # a dataclass refuses a bare array

    def _check_array(self, name: str, value: Any) -> np.ndarray:
        try:
            if isinstance(value, pd.DataFrame):
                value = value.to_numpy(float, na_value=np.nan)
            if np.ma.is_masked(value):
                value = np.ma.filled(value.astype(float), np.nan)
            array = np.array(value)
        except (TypeError, ValueError):
            raise ValueError(f"{name} has rows of different lengths, or cells of text") from None
        kinds = "biuf" if self.array_of is bool or self.is_field else "iuf"
        if array.dtype.kind not in kinds:
            raise TypeError(f"{name} must be an array of numbers, not of {array.dtype}")
        if array.ndim != self.array_dimensions:
            raise ValueError(
                f"{name} must be a {self.array_dimensions}-D array, not one of shape {array.shape}"
            )
        if self.array_of is float:
            array = array.astype(float) if array.dtype == bool else array
            if len(gaps := np.argwhere(np.isnan(array))):
                raise ValueError(
                    f"{name}{gaps[0].tolist()}=nan is no number. Fill each NaN or masked cell"
                )
            for place in (array.argmin(), array.argmax()) if array.size else ():
                cell = [int(index) for index in np.unravel_index(place, array.shape)]
                label = f"{name}{cell}" if self.is_field else name
                check_number(label, array.flat[place], float, self.low, self.high)
            array = array.astype(float).clip(self.low, self.high) + 0.0  # -0.0 becomes 0.0
        else:
            most = 1 if self.array_of is bool else 15
            if (wrong := array[~np.isin(array, range(most + 1))]).size:
                raise ValueError(f"{name} holds {wrong[0]:g}, and its cells must be 0 to {most}")
            # By way of numbers: a true cell of a 1-bit picture is the byte 255, and not 1.
            array = array.astype(np.uint8) != 0 if self.array_of is bool else array
        return named_arrays.frozen(np.ascontiguousarray(array, dtype=self.array_of))


def parameter(default: Any, doc: str = "", **details: Any) -> Any:
    """Declare a parameter of a model, in the body of its class or for ``with_rule``.

    This one declaration gives the check of a value, the model's help, and its slider in the live
    view.

    Parameters
    ----------
    default : bool, int, float or str
        The value that it has unless another is given. Its type is the parameter's type, so write
        ``1.0`` for one that may be fractional.
    doc : str, optional
        What it means, in a few words.
    **details
        Any of these keywords:

        - ``low`` and ``high`` are the least and the greatest value that is allowed.
        - ``choices`` is a tuple of the only values that are allowed.
        - ``symbol`` is the name that the source gives it.
        - ``slider`` is a narrower pair of limits, for the live view.
        - ``restart=True`` says that it shapes the start, and so cannot change in mid-run.
        - ``array_of`` also admits a 2-D array: of ``bool``, of ``float``, or of ``np.uint8`` for
          the flags of sites.

    Returns
    -------
    dataclasses.Field
        The declaration, to assign to an annotated name in the class.

    Examples
    --------
    >>> import ppsim
    >>> class Mine(ppsim.RuleModel):
    ...     death: float = ppsim.parameter(0.1, "chance to die in a step", low=0, high=1)
    >>> Mine(death=2)
    Traceback (most recent call last):
    ValueError: death=2 is out of range: it must be a number from 0 to 1
    """
    spec = Parameter(type(default), doc, **details)
    return dataclasses.field(default=default, metadata={"spec": spec})


def switch(*choices: str, doc: str = "", restart: bool = False) -> Any:
    """Declare a switch: one point that a model's source leaves open, with its possible answers.

    A switch's value is None unless one is given. It then follows the model's *reading*, which is a
    named setting of all the switches. The class lists those in `readings`, and has a parameter
    `rules` that chooses one. ``model.parameters`` has the value that is in force.

    Parameters
    ----------
    *choices : str
        The possible values. The first holds if the reading does not name this switch.
    doc : str, optional
        What the switch decides, in a few words.
    restart : bool, default False
        Whether it shapes the start, and so cannot change in mid-run.

    Returns
    -------
    dataclasses.Field
        The declaration, to assign to an annotated name in the class.

    Examples
    --------
    >>> import ppsim
    >>> class Mine(ppsim.RuleModel):
    ...     rules: str = ppsim.parameter("as_printed", "the reading of the source")
    ...     newborns: str | None = ppsim.switch("breed", "wait", doc="what newborns do")
    ...     readings = {"as_printed": {"newborns": "breed"}, "slow": {"newborns": "wait"}}
    >>> Mine(rules="slow").parameters["newborns"]
    'wait'
    """
    details: Any = {"restart": restart, "is_switch": True, "follows": "the reading"}
    spec = Parameter(str, doc, choices=choices, **details)
    return dataclasses.field(default=None, metadata={"spec": spec})


def field(
    start: Any,
    doc: str = "",
    *,
    low: float = -math.inf,
    high: float = math.inf,
    symbol: str = "",
    slider: tuple[float, float] | None = None,
) -> Any:
    """Declare a field: a number on every site, which a rule reads and changes.

    Write it in the body of a class that has a rule, or give it to ``with_rule``. If its name is
    `height`, the rule uses it as ``world.height[site]``. The number stays with the site, whoever
    comes and goes. A run records its mean as ``mean_height``, and keeps its last values in
    ``run.fields["height"]``.

    A field is also a parameter, whose value is the field's start. Each run works on its own copy.

    Parameters
    ----------
    start : float or 2-D array
        The start that it has unless another is given: one number for all sites, or one for each.
        In a `RuleModel` an array sets the shape of the lattice. In any other it must fit it.
    doc : str, optional
        What it means, in a few words.
    low, high : float, optional
        The least and the greatest value that a site may have. A rule that goes beyond them stops
        with a `RuleError`.
    symbol : str, optional
        The name that the source gives it.
    slider : pair of float, optional
        The limits of the slider for its start, in the live view.

    Returns
    -------
    dataclasses.Field
        The declaration, to assign to an annotated name in the class.

    Examples
    --------
    >>> import ppsim
    >>> def grow(m, world):
    ...     for site in range(world.area):
    ...         world.height[site] += 0.25
    >>> model = ppsim.RuleModel(size=5).with_rule(grow, compiled=False, height=ppsim.field(1.0))
    >>> ppsim.simulate(model, steps=2, seed=1).series.mean_height.tolist()
    [1.0, 1.25, 1.5]
    """
    spec = Parameter(
        float, doc, symbol, low, high, slider=slider, restart=True, array_of=float, is_field=True
    )
    return dataclasses.field(default=spec.as_default("start", start), metadata={"spec": spec})


def reading(default: str, doc: str, first_default: str) -> Any:
    """Declare `rules` for a model whose default has changed. Seeds derive from the first one."""
    metadata = {"spec": Parameter(str, doc), "first_default": first_default}
    return dataclasses.field(default=default, metadata=metadata)


def lattice_size(default: int) -> Any:
    """Declare the side of a lattice."""
    limits = {"low": MIN_SIZE, "high": MAX_SIZE, "slider": (10, 300)}
    return parameter(default, "side of the lattice", symbol="L", restart=True, **limits)


def lattice_columns() -> Any:
    """Declare the width of a lattice that is square unless this is given."""
    limits: Any = {"low": MIN_SIZE, "high": MAX_SIZE, "slider": (10, 300)}
    doc = "width of an oblong lattice, whose size is its height; model.shape has both"
    spec = Parameter(int, doc, restart=True, follows="size", **limits)
    return dataclasses.field(default=None, metadata={"spec": spec})


def initial_state(array_of: type = np.uint8, array_dimensions: int = 2) -> Any:
    """Declare that a run can start from a snapshot."""
    about = {"array_of": array_of, "array_dimensions": array_dimensions, "low": 0}
    doc = "a snapshot to start from, which sets the lattice's shape too"
    return parameter("default", doc, choices=("default",), restart=True, **about)


def probability(default: float, doc: str, **details: Any) -> Any:
    """Declare a probability or a density."""
    return parameter(default, doc, low=0, high=1, **details)


def check_number(name: str, value: Any, kind: type, low: float, high: float) -> Any:
    """The value as a plain int or float, if it is one and lies in [low, high].

    Rounding noise just beyond a bound, or beside a whole number, is removed. No other value moves.
    """
    noise = 1e-6 if isinstance(value, np.float32) else ROUNDING_NOISE
    if isinstance(value, np.generic):
        value = value.item()
    allowed = "a whole number" if kind is int else "a number"
    if (low, high) != (-math.inf, math.inf):
        allowed += f" from {low} to {high}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name}={value!r} must be {allowed}")
    number: Any = value
    if isinstance(number, float) and math.isfinite(number):
        nearest = min(max(round(number) if kind is int else number, low), high)
        if abs(number - nearest) <= min(noise * (abs(nearest) or 1), 1e-6):
            number = nearest
    if not low <= number <= high or abs(number) == math.inf or (kind is int and number % 1):
        raise ValueError(f"{name}={value!r} is out of range: it must be {allowed}")
    return kind(number) + 0  # adding 0 turns -0.0 into 0.0, so that both make one key


def check_room(**densities: float) -> None:
    """Refuse densities that compete for the same sites and add up to more than 1."""
    if sum(densities.values()) > 1 + ROUNDING_NOISE:
        terms = " and ".join(f"{name}={value}" for name, value in densities.items())
        raise ValueError(f"{terms} cannot fit on the lattice: their sum must be from 0 to 1")


def unknown_name(name: str, known: Iterable[str], owner: str, what: str = "parameter") -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    names = list(known)
    near = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f"Did you mean {near[0]!r}?" if near else f"It has: {', '.join(names)}."
    return f"{owner} has no {what} {name!r}. {hint}"
