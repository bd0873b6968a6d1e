"""Replaying a store's runs, to see that they are what the rules give."""

import dataclasses
import itertools
import json
import os
import time
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from .models.base import Model
from .models.reactions import LotkaVolterra
from .simulation import Abandoned, name_outcome, summarise, summary_columns
from .sources import SOURCES
from .store import StoreError, StoreWarning, parameter_columns, point_key, read_parts
from .store_reader import load_array
from .sweeps import run_seeds

_KINDS = {kind.__name__: kind for kind in (*(s.kind for s in SOURCES.values()), LotkaVolterra)}
# Another processor may add up in another order. One animal more at one step is far above this.
_ROUNDING = {"rtol": 1e-10, "atol": 1e-12}


@dataclasses.dataclass
class Report:
    #: For each model, its runs that can be replayed, and how many of them were.
    stored: Counter[str] = dataclasses.field(default_factory=Counter)
    replayed: Counter[str] = dataclasses.field(default_factory=Counter)
    skipped: list[str] = dataclasses.field(default_factory=list)
    faults: list[str] = dataclasses.field(default_factory=list)


def verify(folder: str | os.PathLike[str], seconds: float, seed: int) -> Report:
    """Replay random runs, of each model in turn, until the time is up or all are done.

    `folder` is a store, or a folder of results that holds one. Nothing is written. Each model has
    one run replayed, however long that takes.
    """
    root, report = _find_store(Path(folder).expanduser()), Report()
    deadline, rng = time.monotonic() + seconds, np.random.default_rng(seed)
    homes = sorted(path for path in root.iterdir() if any(path.glob("part-*.parquet")))
    turns = itertools.zip_longest(*(_shuffled(home, rng, report) for home in homes))
    for home, names, row in filter(None, itertools.chain.from_iterable(turns)):

        def is_late(name: str = home.name) -> bool:
            return report.replayed[name] > 0 and time.monotonic() > deadline

        try:
            problem = _compare(home, names, row, is_late)
        except Abandoned:
            break
        except (ValueError, TypeError, KeyError, StoreError) as error:
            problem = f"it cannot be replayed: {error}"
        report.replayed[home.name] += 1
        if problem:
            report.faults.append(f"{home.name}, the run with seed {row['seed']}: {problem}")
    return report


def _find_store(folder: Path) -> Path:
    for root in (folder, folder / "store"):
        if (root / "_store.json").is_file():
            return root
    raise StoreError(f"{folder} is not a store, and holds none: give the folder of the results")


def _shuffled(
    home: Path, rng: np.random.Generator, report: Report
) -> Iterator[tuple[Path, tuple[str, ...], dict[str, Any]]]:
    """One model's rows in random order, each with the parameters that its file knows."""
    if home.name not in _KINDS:
        report.skipped.append(f"{home.name}, which is not one of ppsim's models")
        return
    with warnings.catch_warnings(record=True) as damage:
        warnings.simplefilter("always", StoreWarning)
        parts = list(read_parts(home, repair=False))
    report.faults += [str(each.message) for each in damage if each.category is StoreWarning]
    revision = _KINDS[home.name]().revision
    current = [part.filter(pa.array(part["revision"].to_numpy() == revision)) for part in parts]
    ends = np.cumsum([0, *map(len, current)])
    report.stored[home.name] = int(ends[-1])
    if others := sum(map(len, parts)) - ends[-1]:
        report.skipped.append(f"{others:,} runs of other revisions of {home.name}")
    for number in rng.permutation(ends[-1]):
        file = int(np.searchsorted(ends, number, "right")) - 1
        (row,) = current[file].slice(number - ends[file], 1).to_pylist()
        yield home, parameter_columns(current[file]), row


def _compare(home: Path, names: tuple[str, ...], row: Mapping[str, Any], should_stop: Any) -> str:
    """The first thing in which the row differs from its replay."""
    arrays = {name: load_array(home, stem) for name, stem in json.loads(row["arrays"]).items()}
    model: Model = _KINDS[home.name](**{name: row[name] for name in names} | arrays)
    steps, columns = row["steps"], summary_columns(model)
    if row["key"] != point_key(model, steps, names=names):
        return "its parameters or its steps are not those of its key"
    if row["seed"] != run_seeds(row["root_seed"], model, row["replicate"] + 1)[-1]:
        return "its seed is not that of its root seed and replicate"
    found = dict(zip(columns, summarise(model, steps, row["seed"], should_stop), strict=True))
    for name, value in found.items():
        stored = np.nan if row.get(name, value) is None else row.get(name, value)
        if not np.isclose(stored, value, equal_nan=True, **_ROUNDING):
            return f"{name} is stored as {stored}, and replays as {value}"
    outcome = name_outcome(found["prey_last_seen"] == steps, found["predators_last_seen"] == steps)
    if row["outcome"] != outcome:
        return f"outcome is stored as {row['outcome']}, and replays as {outcome}"
    return ""
