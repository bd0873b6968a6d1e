"""Finished runs on disk, as Parquet files.

The manual's page "Stores and clusters" describes the format.
"""

import collections
import contextlib
import dataclasses
import errno
import functools
import hashlib
import itertools
import json
import os
import re
import secrets
import time
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..core.model import Model, canonical, plain
from ..core.named_arrays import NamedArray
from .files import atomic_write, clear_leftovers, draft_in, now, versions, write_once
from .simulation import check_seed

FORMAT = 1
SAVE_SECONDS = 2.0
#: How the files begin whose runs came with the project.
PUBLISHED = "part-published-"
#: The folder of a model's time series. pandas, and releases that had none, pass over it.
SERIES = "_series"
#: The runs of a user's model have these columns too. No parameter can have such a name.
OPENING, EDITION = "opening steps", "store edition"
#: Measured runs have the function's revision and edition, when it was, and its numbers as JSON.
MEASURE, MEASURED_AT, MEASURED = "measured by", "measured at", "measured numbers"
_MERGED_ROWS = 50_000
_HASH_DIGITS = 16
_BYTES_A_ROW = 400  # a long series counts as several rows
_ARROW_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}
OlderKeys = Callable[[tuple[str, ...]], dict[str, str]]
#: A file's path, time and size.
Stamp = tuple[str, int, int]
# Claims ask in hundreds of small sweeps, and each would otherwise read the files of all the others.
# So we remember the parameters and points of each file that has few, and the latest files whole.
_contents: dict[Stamp, tuple[tuple[str, ...], list[str]]] = {}
_latest: collections.deque[tuple[Stamp, pa.Table]] = collections.deque(maxlen=32)
_REMEMBERED_KEYS, _REMEMBERED_BYTES = 200, 2**23
_READ_ERRORS = (OSError, ValueError, KeyError, pa.ArrowException)
_NO_MEMORY = re.compile(r"alloc|out of memory|not enough memory|thread", re.I)
_SPARE_BYTES = 2**27


class StoreError(Exception):
    """The error for a store, a folder of saved runs, that cannot be used.

    For example, it cannot be read or written, it has a newer format than this ppsim knows, or
    `read_store` finds a damaged file.
    """


class StoreWarning(UserWarning):
    """The warning that a store, a folder of saved runs, has a fault that costs no result.

    If a sweep finds a damaged file, it computes the runs that it needs again. If a write fails, the
    runs stay in the sweep's table, and each later save tries again.
    """


def point_key(
    model: Model, steps: int, revision: object = None, names: Collection[str] | None = None
) -> str:
    """Hash all that a run's result depends on, apart from its seed.

    With `names`, it is the key from when the model had only those parameters.
    """
    values = {k: v for k, v in model.parameters.items() if names is None or k in names}
    for name, value in model._left_out_of_keys.items():
        if plain(values.get(name)) == value:
            del values[name]
    revision = model.revision if revision is None else revision
    text = f"{type(model).__name__} {revision} {steps} {canonical(values)}"
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def is_outdated(home: Path, revision: int, edition: int) -> bool:
    """Whether a sweep has found that the model no longer gives these runs.

    The runs of one revision begin as its edition 0, and each such finding begins the next.
    """
    return (home / f"_outdated-{revision}-{edition}").exists()


@dataclasses.dataclass(frozen=True)
class Stores(os.PathLike):
    """A store's folder, and others in which runs are found but never written."""

    own: Path
    others: tuple[Path, ...]

    def __fspath__(self) -> str:
        return str(self.own)


class Store:
    """One sweep's view of a store. No file is ever changed, so sharing needs no lock."""

    def __init__(self, root: str | os.PathLike[str], model: Model, series: bool = False) -> None:
        self.root = Path(root).expanduser()
        self.home = self.root / type(model).__name__
        self.folder = self.home / SERIES if series else self.home
        self._model = model
        self._others = root.others if isinstance(root, Stores) else ()
        self._unsaved: list[pa.Table] = []
        self._written: dict[Path, int] = {}
        self._last_save = time.monotonic()
        self._failing = False
        #: The root seed of sweeps that name none, so that they resume too.
        self.seed = self._open_marker()
        for folder in {self.root, self.home, self.folder}:
            clear_leftovers(folder)

    def _open_marker(self) -> int:
        marker = self.root / "_store.json"
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            fresh = {"format": FORMAT, "seed": check_seed(None), "created": now()}
            about = json.loads(write_once(marker, json.dumps(fresh).encode()))
            _check_format(about["format"], self.root)
            return int(about["seed"])
        except OSError as error:
            raise StoreError(f"cannot open the store {self.root}: {error}") from error
        except (ValueError, KeyError, TypeError) as error:
            advice = "Delete it to go on: the runs are in the Parquet files."
            raise StoreError(f"{marker} is damaged. {advice}") from error

    def edition(self, revision: int) -> int:
        """The edition of this revision's runs that is in force."""
        return next(n for n in itertools.count() if not is_outdated(self.home, revision, n))

    def note(self, name: str, content: bytes) -> bytes:
        """Write a small file in the model's folder unless it exists, and return what it holds."""
        try:
            return write_once(self.home / name, content)
        except OSError as error:
            raise StoreError(f"cannot write to the store {self.root}: {error}") from error

    def mark_outdated(self, revision: int, edition: int) -> None:
        self.note(f"_outdated-{revision}-{edition}", now().encode())

    def load(
        self,
        keys: Sequence[str],
        columns: list[str],
        older_keys: OlderKeys | None = None,
        optional: Collection[str] = (),
    ) -> pd.DataFrame:
        """The stored summaries of these points, indexed by key and seed.

        A run that lacks only `optional` columns is found, with NaN there.
        """
        found, index = [], ["key", "seed"]
        for runs, wanted in self.parts(older_keys or (lambda _: {key: key for key in keys})):
            # A model that has gained an observable needs its runs again.
            if set(columns) <= {*runs.column_names, *optional}:
                held = [name for name in index + columns if name in runs.column_names]
                rows = runs.select(held).to_pandas().reindex(columns=index + columns)
                found.append(rows.assign(key=rows["key"].map(wanted)))
        table = pd.concat(found) if found else pd.DataFrame(columns=index + columns)
        if optional:  # of a run that was stored twice, the fuller row counts
            table = table.sort_values(list(optional))
        return table.drop_duplicates(index).set_index(index)

    def parts(self, older_keys: OlderKeys) -> Iterator[tuple[pa.Table, dict[str, str]]]:
        """File by file, the rows of the wanted points, and what their keys stand for.

        `older_keys` maps the keys that they had, when the model had only the named parameters, to
        their present ones.
        """
        present_keys = functools.cache(older_keys)

        def may_serve(stamp: Stamp) -> bool:
            names, held = _contents.get(stamp, ((), None))
            return held is None or not present_keys(names).keys().isdisjoint(held)

        parts = [read_parts(self.folder, _set_aside, may_serve)]
        for other in self._others:
            folder = other / self.folder.relative_to(self.root)
            parts.append(read_parts(folder, _warn_of_damage, may_serve))
        for runs in itertools.chain(*parts):
            wanted = present_keys(parameter_columns(runs))
            is_wanted = pc.is_in(runs["key"], pa.array(wanted, runs["key"].type))
            if pc.any(is_wanted).as_py():
                yield runs.filter(is_wanted), wanted

    def prepare(self, points: Sequence[Model]) -> None:
        """Fail now, not after the computing, if nothing can be saved. Saves array parameters."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            probe = draft_in(self.folder)
            probe.touch()
            probe.unlink()
            for value in (value for point in points for value in point.parameters.values()):
                if isinstance(value, np.ndarray):
                    path = self.home / f"_{plain(value)}.npy"
                    if not path.exists():
                        with atomic_write(path) as file:
                            np.save(file, value)
        except OSError as error:
            raise StoreError(f"cannot write to the store {self.root}: {error}") from error

    def add(
        self,
        runs: pd.DataFrame,
        revision: int | None = None,
        more: dict[str, pa.Array] | None = None,
    ) -> None:
        """Take finished runs, for the next `flush`. `more` are columns that pandas cannot hold."""
        columns: dict[str, Any] = {}
        arrays: list[dict[str, str]] = [{} for _ in range(len(runs))]
        for name in runs.columns:
            spec, values = self._model.specs.get(name), runs[name].tolist()
            if spec and spec.array_of:
                given = {id(v): v for v in values if isinstance(v, np.ndarray | NamedArray)}
                stems = {key: str(plain(array)) for key, array in given.items()}
                for row, value in enumerate(values):
                    if id(value) in stems:
                        arrays[row][name], values[row] = stems[id(value)], None
            columns[name] = pa.array(values, _ARROW_TYPES[spec.kind] if spec else None)
        columns |= more or {}
        columns["arrays"] = [json.dumps(named) for named in arrays]
        columns["revision"] = [self._model.revision if revision is None else revision] * len(runs)
        self._unsaved.append(pa.table(columns))

    @property
    def is_due(self) -> bool:
        return time.monotonic() - self._last_save >= SAVE_SECONDS

    def close(self, merge: bool) -> None:
        """Save what is left. Merging this sweep's small files keeps the next one quick to start."""
        self._failing = False  # so that a last failure is reported, whatever came before
        self.flush()
        if merge:
            with contextlib.suppress(*_READ_ERRORS, MemoryError):  # unmerged files are still good
                self._merge()

    def flush(self) -> None:
        """Write what was added. If that fails, warn, and keep it for the next try."""
        self._last_save = time.monotonic()
        if not self._unsaved:
            return
        runs = pa.concat_tables(self._unsaved)
        try:
            self._written[self._write(runs)] = max(len(runs), runs.nbytes // _BYTES_A_ROW)
        except OSError as error:
            if not self._failing:
                kept = "They stay in memory and in this sweep's table."
                message = f"could not save {len(runs)} runs to {self.folder}: {error}. {kept}"
                warnings.warn(message, StoreWarning, stacklevel=2)
            self._failing = True
        else:
            self._unsaved, self._failing = [], False

    def _write(self, runs: pa.Table) -> Path:
        about = {"format": FORMAT, "model": type(self._model).__name__, "written": now()}
        metadata = {"ppsim": json.dumps(about | {"versions": versions()})}
        # The name begins with a hash of which runs it has, which outlasts any damage to them.
        held = sorted(zip(runs["key"].to_pylist(), runs["seed"].to_pylist(), strict=True))
        which = hashlib.sha256(repr(held).encode()).hexdigest()[:_HASH_DIGITS]
        path = self.folder / f"part-{which}{secrets.token_hex(8)}.parquet"
        with atomic_write(path) as file:
            pq.write_table(runs.replace_schema_metadata(metadata), file, write_page_checksum=True)
        return path

    def _merge(self) -> None:
        groups: dict[int, list[Path]] = {}
        for path, total in zip(self._written, np.cumsum(list(self._written.values())), strict=True):
            groups.setdefault(total // _MERGED_ROWS, []).append(path)
        for paths in groups.values():
            if len(paths) > 1:
                self._write(pa.concat_tables(map(_read, paths)))
                for path in paths:
                    path.unlink()


def read_parts(
    folder: Path,
    if_damaged: Callable[[Path, str], None],
    worth_reading: Callable[[Stamp], bool] = lambda _: True,
) -> Iterator[pa.Table]:
    """The runs of each sound file. `if_damaged` is given any other, and what is wrong with it."""
    seen, vanished = set[Path](), True
    # Another sweep may merge its files meanwhile: look again if one has gone.
    while vanished:
        vanished = False
        for path in sorted(set(folder.glob("part-*.parquet")) - seen):
            seen.add(path)
            try:
                status = path.stat()
                if worth_reading(stamp := (str(path), status.st_mtime_ns, status.st_size)):
                    yield _recall_or_read(path, stamp)
            except OSError as error:
                # NFS says that a file is stale, if another machine has removed it.
                if error.errno not in (errno.ENOENT, errno.ESTALE):
                    raise StoreError(f"cannot read {path}: {error}") from error
                vanished = True
            except _Damaged as error:
                if_damaged(path, str(error))


def read_all(folder: Path, if_damaged: Callable[[Path, str], None]) -> list[pa.Table]:
    """The runs of each sound file. A file that was set aside counts until its runs are back."""
    parts = list(read_parts(folder, if_damaged))
    for path in sorted(folder.glob("_part-*.damaged")):
        which = path.name.removeprefix("_part-")[:_HASH_DIGITS]
        if not any(folder.glob(f"part-{which}*.parquet")):
            if_damaged(path, "a sweep has set it aside")
    return parts


def _recall_or_read(path: Path, stamp: Stamp) -> pa.Table:
    runs = dict(_latest.copy()).get(stamp)  # a copy, since other threads may add to it
    if runs is None:
        runs = _read_or_find_damaged(path)
        if len(keys := runs["key"].unique()) <= _REMEMBERED_KEYS:
            _contents[stamp] = parameter_columns(runs), keys.to_pylist()
        if runs.nbytes <= _REMEMBERED_BYTES:
            _latest.append((stamp, runs))
    return runs


def parameter_columns(runs: pa.Table) -> tuple[str, ...]:
    """The parameters that the model had when the file was written."""
    return tuple(runs.column_names[: runs.column_names.index("steps")])


class _Damaged(Exception):
    """A file's bytes are at fault, and not the machine that reads them."""


def _read_or_find_damaged(path: Path) -> pa.Table:
    """Read a file of runs, and tell real damage from a lack of memory.

    pyarrow reports a lack of memory in many ways, and some of them look like damage. So a file is
    damaged only if it fails twice, the second time with memory to spare.
    """
    with contextlib.suppress(*_READ_ERRORS):
        return _read(path)
    content = path.read_bytes()
    np.empty(_SPARE_BYTES + 50 * len(content), np.uint8)  # or else a MemoryError
    try:
        return _parse(content, path)
    except _READ_ERRORS as error:
        if isinstance(error, MemoryError) or _NO_MEMORY.search(str(error)):
            raise MemoryError(f"there is not enough memory to read {path} ({error})") from error
        if getattr(error, "errno", None):  # the system's own error
            raise
        raise _Damaged(error) from error


def _read(path: Path) -> pa.Table:
    return _parse(path.read_bytes(), path)


def _parse(content: bytes, path: Path) -> pa.Table:
    with pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True) as file:
        _check_format(json.loads((file.schema_arrow.metadata or {})[b"ppsim"])["format"], path)
        runs = file.read(use_threads=False)
    if missing := {"key", "seed", "steps"} - set(runs.column_names):
        raise ValueError(f"it has no column {missing.pop()}")
    return runs


def _check_format(version: int, place: Path) -> None:
    if version > FORMAT:
        raise StoreError(
            f"{place} has store format {version}, and this ppsim reads up to format {FORMAT}. "
            "Upgrade ppsim, or use another store."
        )


def _set_aside(path: Path, problem: str) -> None:
    """Keep a damaged file, under a name that pandas skips."""
    with contextlib.suppress(OSError):
        path = path.rename(path.with_name(f"_{path.name}.damaged"))
    _warn_of_damage(path, problem)


def _warn_of_damage(path: Path, problem: str) -> None:
    message = f"{path} is damaged ({problem}). Its runs will be computed again as they are needed."
    warnings.warn(message, StoreWarning, stacklevel=2)
