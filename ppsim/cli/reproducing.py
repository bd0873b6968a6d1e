"""``ppsim reproduce``: which notebooks run, with which values, and where their results go."""

import argparse
import time
from pathlib import Path
from typing import Any

from ..claims.counts import count
from ..core.parameters import unknown_name
from ..notebook import gallery
from ..notebook.collection import Notebook, paper_cost, reproductions
from ..notebook.refusals import InputError
from ..notebook.typed_values import convert
from ..runs.executors import count_workers
from ..runs.store_reader import count_runs
from .given_parameters import read_assignment, read_yaml
from .side_by_side import Job, run_side_by_side

SCALES = ("smoke", "quick", "paper")
OPTIONS = {
    "out": ("DIR", "where the results go (default: figures/<scale>)"),
    "store": ("DIR", "where finished runs are kept (default: <out>/store)"),
    "seed": ("N", "the root seed (default: 1)"),
    "workers": ("N", "how many cores to use (default: all)"),
    "scheduler": ("ADDRESS", "a Dask scheduler to run the sweeps"),
}
_COUNTS = "{Reproduced} passed, {Not reproduced} failed, {Inconclusive} open"


def reproduce(args: argparse.Namespace) -> int:
    known = reproductions()
    chosen = [_find(name, known) for name in dict.fromkeys(args.names or known)]
    settings = zip(chosen, _settings(args, chosen), strict=True)
    jobs = [_place(notebook, given, args.recompute) for notebook, given in settings]
    _refuse_shared_folders(jobs)
    counts = {job.store: count_runs(job.store) for job in jobs}
    for store, (published, _) in counts.items():
        if published:
            print(f"Using the store's {published:,} published runs (--recompute uses none).")
        elif any(job.values["scale"] == "paper" for job in jobs if job.store == store):
            print(paper_cost(published))
    began = time.monotonic()
    finished = run_side_by_side(jobs, list(known))
    with_published = [store for store in counts if counts[store][0]]
    added = sum(sum(count_runs(store)) - sum(counts[store]) for store in with_published)
    new = f", with {added:,} runs added to the published ones" if with_published else ""
    print(f"Finished {len(finished)} of {len(jobs)} in {time.monotonic() - began:.0f} s{new}.")
    if finished:
        _print_outcome([job.folder for job in jobs if job in finished])
    return 0 if len(finished) == len(jobs) else 1


def _refuse_shared_folders(jobs: list[Job]) -> None:
    owners: dict[str, Path] = {}
    for job in jobs:
        # Windows and macOS do not tell upper case from lower.
        folder = str(job.folder.resolve()).casefold()
        if folder in owners:
            raise InputError(
                f"{owners[folder]} and {job.notebook.path} would both write to {job.folder}: "
                "rename one of them"
            )
        owners[folder] = job.notebook.path


def _print_outcome(folders: list[Path]) -> None:
    """Print a line for each notebook on how its claims came out, and where to read more."""
    notebooks = [gallery.Results.read(folder) for folder in folders]
    print("\nHow each paper's claims came out in these runs:")
    for results in notebooks:
        print(f"  {_in_one_line(results)}")
    if any((each.claims["verdict"] == "inconclusive").any() for each in notebooks):
        print("An open claim is one that these runs cannot decide. It has not failed.")
    print()
    for root in dict.fromkeys(folder.parent for folder in folders):
        print(f"Gallery: {root / 'README.md'}")
    print("It has every verdict and figure, and links to the executed notebooks beside it.")


def _in_one_line(results: gallery.Results) -> str:
    """Count the verdicts under the printed rules, and then under the reading that was shown."""
    titles, parts = results.about.get("reading_titles", {}), []
    for name in results.readings[: 2 if "as_printed" in results.readings else 1]:
        counts = count(results.claims[results.claims["rules"] == name])
        parts.append(f"{titles.get(name, name)}: {_COUNTS.format_map(counts)}.")
    return " ".join([f"{results.name.capitalize()}.", *parts, *results.about["notes"]])


def _place(notebook: Notebook, given: dict[str, Any], recompute: bool) -> Job:
    """Choose where a notebook writes, and what it is told. Its own cell fills in for an option."""
    values = {**notebook.defaults, **given}
    scale = values.get("scale", "quick")
    if scale not in SCALES:
        raise InputError(f"scale={scale!r} is not one of {', '.join(SCALES)}")
    root = Path(values.get("out") or f"figures/{scale}").expanduser()
    usual = root / ("recomputed" if recompute else "store")
    store = Path(values.get("store") or usual).expanduser().resolve()
    if recompute and count_runs(store)[0]:
        raise InputError(
            f"{store} holds published runs: with --recompute, give another store or none"
        )
    gallery.check_free(root)
    workers = convert("workers", values.get("workers"), "int | None")
    try:
        cores = count_workers(workers)
    except ValueError as error:
        raise InputError(str(error)) from error
    return Job(notebook, given | {"scale": scale, "store": str(store)}, root, store, cores)


def _find(name: str, known: dict[str, Notebook]) -> Notebook:
    if name.lower().endswith(".ipynb"):
        notebook = Notebook.read(Path(name))
        if not notebook.types:
            raise InputError(
                f"{name} has no parameters cell that declares a scale. That cell needs the tag "
                "'parameters', which you can add in JupyterLab's Property Inspector"
            )
        return notebook
    if name not in known and Path(name).suffix:
        raise InputError(
            f"{name} is not a notebook. This command takes a notebook: the path of an .ipynb file, "
            f"or one of {', '.join(known)}. Run a Python script with python itself."
        )
    if name not in known:
        raise InputError(unknown_name(name, known, "the collection", "notebook"))
    return known[name]


def _settings(args: argparse.Namespace, chosen: list[Notebook]) -> list[dict[str, Any]]:
    """Give each notebook the values that it declares. Options beat --set, which beats a file."""
    given = read_yaml(args.parameters) if args.parameters else {}
    given |= dict(map(read_assignment, args.set))
    given |= {name: vars(args)[name] for name in ("scale", *OPTIONS) if vars(args)[name]}
    names = dict.fromkeys(name for notebook in chosen for name in notebook.types)
    for name in given:
        if name not in names:
            owner = chosen[0].name if len(chosen) == 1 else "this set of notebooks"
            raise InputError(unknown_name(name, names, owner))
    settings = []
    for notebook in chosen:
        declared = [name for name in given if name in notebook.types]
        settings.append(
            {name: convert(name, given[name], notebook.types[name]) for name in declared}
        )
    return settings
