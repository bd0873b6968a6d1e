"""What a table's columns are, going by the names that its model declares."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from ..core.declarations import COLUMNS, built_in, spread_columns
from ..core.model import Model
from ..runs.simulation import summary_columns

#: What pandas and R call a saved index.
_INDEX = re.compile(r"Unnamed: \d+(\.\d+)?|index|level_\d|\.\.\.\d+|X(\.\d+)?|")


class Declared(NamedTuple):
    parameters: list[str]
    results: list[str]
    #: The columns that only number the rows.
    indexes: list[str]
    #: The columns that no model accounts for, such as a user's own.
    others: list[str]


def declared(table: pd.DataFrame) -> Declared:
    """Look up a table's columns in the models that could have made it, and list them in order.

    A name that is a parameter of one such model and a result of another counts as neither.
    """
    models, species = _models(table), ["prey", "predators", *last_seen(table)]
    parameters = [name for kind in models for name in kind.specs]
    results = [name for kind in models for name in summary_columns(kind)]
    results += [*species, *spread_columns(species)]
    ours = COLUMNS if "outcome" in table else (*COLUMNS, "step")  # only a series has its own step
    names = [name for name in table if name not in ours]
    parameters, results = (
        [name for name in dict.fromkeys(parameters) if name in names and name not in results],
        [name for name in dict.fromkeys(results) if name in names and name not in parameters],
    )
    rest = [name for name in names if name not in (*parameters, *results)]
    indexes = [x for x in rest if _INDEX.fullmatch(str(x)) and table[x].dtype.kind in "iuf"]
    return Declared(parameters, results, indexes, [name for name in rest if name not in indexes])


def possible_range(table: pd.DataFrame, column: str) -> tuple[float, float]:
    """Give the least and the greatest value that a column can have, as far as its name tells.

    A user's own column or observable can be anything, unless it is a species or a count.
    """
    models, species = _models(table), ["prey", "predators", *last_seen(table)]
    if column in spread_columns(species):
        return (-1 if column.endswith("_last_seen") else 0), math.inf
    amounts = []
    for kind in models:
        species += kind._tracked()
        amounts += [*built_in(kind).observables, *getattr(kind, "tallies", ())]
    is_fraction = any(getattr(kind, "_tally_kinds", {}).get(column) is float for kind in models)
    if is_fraction or column not in (*species, *amounts):
        return -math.inf, math.inf
    is_density = column in (*species, "grass") and {kind.unit for kind in models} == {"density"}
    return 0, (1 if is_density else math.inf)


def last_seen(columns: Iterable[str]) -> list[str]:
    """Name the species that have a `_last_seen` among these columns."""
    names = [name for name in map(str, columns) if name.endswith("_last_seen")]
    return [name.removesuffix("_last_seen") for name in names]


def _models(table: pd.DataFrame) -> list[type[Model]]:
    """List the models that know all of a table's columns, or of which it has all the parameters."""
    names, found = set(table) - {*COLUMNS, "step"}, []
    for kind in sorted(_subclasses(Model), key=lambda kind: -len(names & set(kind.specs))):
        specs = set(kind.specs)
        if names <= {*specs, *summary_columns(kind)} or (specs and specs <= names):
            found.append(kind)
    return found


def _subclasses(kind: type[Model]) -> Iterator[type[Model]]:
    for each in kind.__subclasses__():
        yield each
        yield from _subclasses(each)
