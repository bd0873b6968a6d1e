"""Telling a table's parameters from its results by their names, which its model declares."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..core.model import Model
from ..runs.simulation import summary_columns
from ..runs.store_reader import IDENTITY_COLUMNS, RUN_COLUMNS

#: The columns that a table of any model may have.
_OF_ANY_MODEL = {*RUN_COLUMNS, *IDENTITY_COLUMNS, "step", "arrays"}


class Declared(NamedTuple):
    parameters: list[str]
    results: list[str]


def declared(columns: Iterable[str]) -> Declared:
    """Look up a table's columns in the models that could have made it, and list them in order.

    Such a model knows all of the columns, or else the table has all of its parameters. A name is
    left out if none of them knows it, or if it is a parameter of one and a result of another.
    """
    names = set(columns) - _OF_ANY_MODEL
    parameters: list[str] = []
    results: list[str] = []
    for kind in sorted(_subclasses(Model), key=lambda kind: -len(names & set(kind.specs))):
        specs, its_results = set(kind.specs), summary_columns(kind)
        if names <= {*specs, *its_results} or (specs and specs <= names):
            parameters += kind.specs
            results += its_results
    clear = names - (set(parameters) & set(results))
    return Declared(
        [name for name in dict.fromkeys(parameters) if name in clear],
        [name for name in dict.fromkeys(results) if name in clear],
    )


def _subclasses(kind: type[Model]) -> Iterator[type[Model]]:
    for each in kind.__subclasses__():
        yield each
        yield from _subclasses(each)
