"""Replaying a store's runs, to see that they are what the rules give."""

import dataclasses
import io
import itertools
import json
import os
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numba.core import event

from ..core.declarations import COLUMNS
from ..core.model import Model
from ..models.reactions import LotkaVolterra
from ..runs.outcomes import outcome_of_rows
from ..runs.plans import run_seeds
from ..runs.sampling import Keep, sample, steps_from_text
from ..runs.series import KEPT_STEPS, LAST_LATTICE
from ..runs.simulation import Abandoned, agree, summarise, summary_columns
from ..runs.store import SERIES, StoreError, parameter_columns, point_key, read_all
from ..runs.store_reader import load_array
from ..sources import SOURCES

_KINDS = {kind.__name__: kind for kind in (*(s.kind for s in SOURCES.values()), LotkaVolterra)}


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
    one run replayed, however long that takes. Reading and compiling do not count as time.
    """
    root, report = _find_store(Path(folder).expanduser()), Report()
    rng = np.random.default_rng(seed)
    folders = sorted([*root.iterdir(), *root.glob(f"*/{SERIES}")])
    folders = [path for path in folders if any(path.glob("*part-*.parquet*"))]
    turns = itertools.zip_longest(*(_shuffled(folder, rng, report) for folder in folders))
    first_turn = next(turns, ())  # it reads the files
    began, compiling = time.monotonic(), event.TimingListener()
    for title, home, names, row in filter(
        None, itertools.chain(first_turn, itertools.chain.from_iterable(turns))
    ):

        def is_late(title: str = title) -> bool:
            spent = time.monotonic() - began - (compiling.duration if compiling.done else 0)
            return report.replayed[title] > 0 and spent > seconds

        try:
            with event.install_listener("numba:compiler_lock", compiling):
                problem = _compare(home, names, row, is_late)
        except Abandoned:
            if all(report.replayed[each] for each, count in report.stored.items() if count):
                break
            continue
        except (ValueError, TypeError, KeyError, StoreError) as error:
            problem = f"it cannot be replayed: {error}"
        report.replayed[title] += 1
        if problem:
            report.faults.append(f"{title}, the run with seed {row['seed']}: {problem}")
    return report


def _find_store(folder: Path) -> Path:
    for root in (folder, folder / "store"):
        if (root / "_store.json").is_file():
            return root
    raise StoreError(f"{folder} is not a store, and holds none: give the folder of the results")


def _shuffled(
    folder: Path, rng: np.random.Generator, report: Report
) -> Iterator[tuple[str, Path, tuple[str, ...], dict[str, Any]]]:
    """Yield a folder's rows in random order, each with the parameters that its file knows."""
    is_series = folder.name == SERIES
    home = folder.parent if is_series else folder
    title = f"{home.name} series" if is_series else home.name
    if home.name not in _KINDS:
        report.skipped.append(f"{title}, which is not one of ppsim's models")
        return
    parts = read_all(folder, lambda path, why: report.faults.append(f"{path} is damaged ({why})"))
    revision = _KINDS[home.name]().revision
    needed = [*summary_columns(_KINDS[home.name]), *COLUMNS]
    if is_series:
        needed = [KEPT_STEPS, *(name for name in COLUMNS if name != "outcome")]
    whole = []
    for part in parts:
        is_older = "revision" in part.column_names and revision not in part["revision"].to_numpy()
        if not is_older and (lacking := [n for n in needed if n not in part.column_names]):
            report.faults.append(f"{title}: a file of {len(part):,} runs has no {lacking[0]}")
        else:
            whole.append(part)
    parts = whole
    current = [part.filter(pa.array(part["revision"].to_numpy() == revision)) for part in parts]
    ends = np.cumsum([0, *map(len, current)])
    report.stored[title] = int(ends[-1])
    if others := sum(map(len, parts)) - ends[-1]:
        report.skipped.append(f"{others:,} runs of other revisions of {title}")
    for number in rng.permutation(ends[-1]):
        file = int(np.searchsorted(ends, number, "right")) - 1
        (row,) = current[file].slice(number - ends[file], 1).to_pylist()
        yield title, home, parameter_columns(current[file]), row


def _compare(home: Path, names: tuple[str, ...], row: Mapping[str, Any], should_stop: Any) -> str:
    """Name the first thing in which the row differs from its replay."""
    arrays = {name: load_array(home, stem) for name, stem in json.loads(row["arrays"]).items()}
    model: Model = _KINDS[home.name](**{name: row[name] for name in names} | arrays)
    steps, columns = row["steps"], summary_columns(model)
    if row["key"] != point_key(model, steps, names=names):
        return "its parameters or its steps are not those of its key"
    if row["seed"] != run_seeds(row["root_seed"], model, row["replicate"] + 1)[-1]:
        return "its seed is not that of its root seed and replicate"
    if KEPT_STEPS in row:
        return _compare_series(model, row, should_stop)
    found = dict(zip(columns, summarise(model, steps, row["seed"], should_stop), strict=True))
    for name, value in found.items():
        stored = np.nan if row[name] is None else row[name]
        if not agree(stored, value):
            return f"{name} is stored as {stored}, and replays as {value}"
    outcome = outcome_of_rows(found, model._populations(), steps)
    if row["outcome"] != outcome:
        return f"outcome is stored as {row['outcome']}, and replays as {outcome}"
    return ""


def _compare_series(model: Model, row: Mapping[str, Any], should_stop: Any) -> str:
    columns = tuple(name for name in model.observables if name in row)
    if not columns:
        return "it has no observable"
    keep = Keep(steps_from_text(row[KEPT_STEPS], row["steps"]), columns, LAST_LATTICE in row)
    values, ending = sample(model, row["steps"], row["seed"], should_stop, keep)
    for name, found in zip(columns, values.T, strict=True):
        stored = np.array(row[name], float)
        if stored.shape != found.shape:
            return f"{name} has {stored.size} values for {found.size} steps"
        for place in np.flatnonzero(~agree(stored, found)):
            step = keep.steps[int(place)]
            return (
                f"{name} at step {step} is stored as {stored[place]}, and replays as {found[place]}"
            )
    if ending is not None:
        stored, snapshot = np.load(io.BytesIO(row[LAST_LATTICE])), ending.snapshot
        if stored.shape != snapshot.shape or not agree(stored, snapshot).all():
            return "its last lattice is not that of its replay"
    return ""
