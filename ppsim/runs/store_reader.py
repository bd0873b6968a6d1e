"""All of a model's stored runs, as one table."""

import contextlib
import dataclasses
import itertools
import json
import os
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..core.declarations import first_default
from ..core.model import Model, plain
from ..core.named_arrays import NamedArray, TableOfArrays
from .simulation import summary_columns
from .store import (
    EDITION,
    MEASURE,
    MEASURED,
    MEASURED_AT,
    OPENING,
    PUBLISHED,
    SERIES,
    StoreError,
    is_outdated,
    parameter_columns,
    read_all,
)

RUN_COLUMNS = ["steps", "replicate", "seed", "outcome"]
IDENTITY_COLUMNS = ["root_seed", "key", "revision"]


def read_store(folder: str | os.PathLike[str], kind: type[Model] | Model) -> pd.DataFrame:
    """Read all the runs of one kind of model that sweeps have saved in a store.

    It writes nothing. It gives the rows of `sweep` alone: for stored time series, repeat the call
    of `sweep_series`.

    Parameters
    ----------
    folder : str or path
        The store, which is the folder that was given to `sweep` as `store`.
    kind : type or Model
        The model's class, such as ``ppsim.Hunting``, or any model of that class.

    Returns
    -------
    DataFrame
        A row for each run, once, with the columns of `sweep`, and `root_seed`, `key` and
        `revision`. Runs under earlier versions of the model's rules are there too, and `revision`
        tells them apart. It is negative for runs that a sweep has found outdated although the
        model's own revision had not changed. A run that is older than a parameter shows its
        default, and one that is older than an observable shows NaN. If that hides which species
        survived, its outcome is "unknown".

        What a sweep's `measure` returned is there too, and NaN for the runs that it did not see. If
        several functions, or versions of one, have returned a key such as `oldest`, that column is
        from the last one to measure a run. Those before it are `oldest_2`, `oldest_3` and so on.

    Raises
    ------
    StoreError
        If a file is damaged, so that some runs would be missing.

    Examples
    --------
    >>> import ppsim
    >>> model = ppsim.Hunting(size=20)
    >>> table = ppsim.sweep(model, replicates=3, steps=10, seed=1, store="results")
    >>> len(ppsim.read_store("results", ppsim.Hunting))
    3
    """
    kind = type(kind) if isinstance(kind, Model) else kind
    if not (isinstance(kind, type) and issubclass(kind, Model)):
        raise TypeError(f"kind={kind!r} must be a model's class, a subclass of ppsim.Model")
    root = Path(folder).expanduser()
    home = root / kind.__name__
    if not (home.is_dir() or (root / "_store.json").exists()):
        raise StoreError(f"{root} is not a store: give the folder that was the sweep's store=")
    load = cache(partial(load_array, home))
    tables, parameters = [], dict.fromkeys(kind.specs)
    for runs in read_all(home, _refuse):
        parameters |= dict.fromkeys(parameter_columns(runs))
        table = _with_outdated_apart(runs.to_pandas(), home)
        tables.append(table.assign(**_defaults(kind, table)))
    if not tables:
        return pd.DataFrame(
            columns=[*parameters, *RUN_COLUMNS, *summary_columns(kind), *IDENTITY_COLUMNS]
        )
    # Of a run that was stored twice, keep the row with more observables.
    table = pd.concat(sorted(tables, key=lambda each: -each.shape[1]), ignore_index=True)
    identity = [*parameters, "arrays", "revision", "steps", "seed"]
    if MEASURE in table:
        table = _with_measured_columns(table, identity)
    table = table.drop_duplicates(identity)
    table = table.sort_values(
        ["revision", "steps", *parameters, "root_seed", "replicate"], key=_order
    )
    arrays = [json.loads(named) for named in table.pop("arrays")]
    for name in {name for named in arrays for name in named}:
        cells = zip(arrays, table[name], strict=True)
        values = [load(named[name]) if name in named else value for named, value in cells]
        table[name] = pd.Series(values, table.index, object)
    results = [name for name in table if name not in {*parameters, *RUN_COLUMNS, *IDENTITY_COLUMNS}]
    table = table[[*parameters, *RUN_COLUMNS, *results, *IDENTITY_COLUMNS]].reset_index(drop=True)
    return TableOfArrays(table) if any(arrays) else table


def _refuse(path: Path, problem: str) -> None:
    raise StoreError(
        f"{path} is damaged ({problem}), so some runs would be missing. Repeat the sweeps that "
        "filled the store, which computes them again, and delete that file. Or just delete it, to "
        "read the other runs."
    )


def _with_outdated_apart(table: pd.DataFrame, home: Path) -> pd.DataFrame:
    """Give each outdated edition of a revision a negative revision of its own."""

    @cache
    def shown(revision: int, edition: int) -> int:
        return -1 - revision - edition * 2**48 if is_outdated(home, revision, edition) else revision

    revisions = list(map(shown, table["revision"], table.get(EDITION, [0] * len(table))))
    return table.assign(revision=revisions).drop(columns=[OPENING, EDITION], errors="ignore")


def _with_measured_columns(table: pd.DataFrame, identity: list[str]) -> pd.DataFrame:
    """Give every row of a run all that was measured of it. No column mixes two functions."""
    table["run number"] = table.groupby(identity, dropna=False, sort=False).ngroup()
    latest_first = table.dropna(subset=MEASURE).sort_values(MEASURED_AT, ascending=False)
    for _, rows in latest_first.groupby(MEASURE, sort=False):
        rows = rows.drop_duplicates("run number")
        found = pd.DataFrame(list(map(json.loads, rows[MEASURED])), rows["run number"])
        for name, values in found.items():
            names = itertools.chain([name], (f"{name}_{n}" for n in itertools.count(2)))
            table[next(x for x in names if x not in table)] = table["run number"].map(values)
    return table.drop(columns=[MEASURE, MEASURED_AT, MEASURED, "run number"])


def _order(column: pd.Series) -> pd.Series:
    """Make a column sortable, although its parameter's type may have changed between runs."""
    return column.astype(str) if column.dtype == object else column


def _defaults(kind: type[Model], table: pd.DataFrame) -> dict[str, Any]:
    """Columns for the parameters that came after this file. A switch follows its row's reading."""
    defaults = {field.name: first_default(field) for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    rules = table.get("rules", [defaults.get("rules", "")] * len(table))
    columns: dict[str, Any] = {}
    for name, spec in kind.specs.items():
        if name not in table and spec.is_switch:
            columns[name] = [kind.switches_under(each)[name] for each in rules]
        elif name not in table:
            columns[name] = defaults[name]
    return columns


def load_array(home: Path, digest: str) -> NamedArray:
    path = home / f"_{digest}.npy"
    try:
        array = np.load(path)
        if plain(array) != digest:
            raise ValueError("its content has changed")
    except (OSError, ValueError, EOFError) as error:
        raise StoreError(f"cannot read {path}, an array that stored runs used: {error}") from error
    return NamedArray(array)


def count_runs(root: Path) -> tuple[int, int]:
    """How many of a store's runs are published ones, and how many are not."""
    counts = {True: 0, False: 0}
    for path in [*root.glob("*/part-*.parquet"), *root.glob(f"*/{SERIES}/part-*.parquet")]:
        # A sweep reports a damaged file, when it needs it.
        with contextlib.suppress(OSError, pa.ArrowException), path.open("rb") as file:
            counts[path.name.startswith(PUBLISHED)] += pq.read_metadata(file).num_rows
    return counts[True], counts[False]
