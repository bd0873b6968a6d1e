"""The command line: ``ppsim reproduce``, ``judge``, ``verify`` and ``notebooks``."""

import argparse
import io
import shutil
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from . import batch, gallery
from .files import versions, write_together
from .inputs import InputError, convert, read_assignment, read_yaml
from .models.parameters import check_number, unknown_name
from .signals import Terminated, sigterm_interrupts
from .simulation import check_seed
from .store import StoreError
from .store_reader import count_runs
from .workers import count_workers

SCALES = ("smoke", "quick", "paper")
_OPTIONS = {
    "out": ("DIR", "where the results go (default: figures/<scale>)"),
    "store": ("DIR", "where finished runs are kept (default: <out>/store)"),
    "seed": ("N", "the root seed (default: 1)"),
    "workers": ("N", "threads (default: all cores)"),
    "scheduler": ("ADDRESS", "a Dask scheduler to run the sweeps"),
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="ppsim", description="Five predator-prey replications.")
    parser.add_argument("--version", action="version", version=versions().get("ppsim-lattice", ""))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser("reproduce", help="regenerate figures and check claims")
    run.set_defaults(command=reproduce)
    names = "a source's notebook, or the path of an edited copy (default: all)"
    run.add_argument("names", nargs="*", metavar="NAME", help=names)
    run.add_argument("--scale", choices=SCALES, help="seconds, minutes or hours (default: quick)")
    for name, (metavar, text) in _OPTIONS.items():
        run.add_argument(f"--{name}", metavar=metavar, help=text)
    one = "one notebook parameter; may be repeated"
    run.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help=one)
    run.add_argument("--parameters", type=Path, metavar="FILE.yaml", help="notebook parameters")
    afresh = "use no published run: compute them all, into <out>/recomputed"
    run.add_argument("--recompute", action="store_true", help=afresh)

    score = commands.add_parser("judge", help="check a source's claims under rules of your choice")
    score.set_defaults(command=judge)
    score.add_argument("name", metavar="NAME", help="a source, as for reproduce")
    one = "the reading (rules=…) or one switch; may be repeated"
    score.add_argument("--set", action="append", default=[], metavar="SWITCH=VALUE", help=one)
    score.add_argument("--claims", metavar="C5,C6", help="only these claims (default: all)")
    score.add_argument("--scale", choices=SCALES, default="quick", help="(default: quick)")
    score.add_argument("--seed", metavar="N", default="1", help=_OPTIONS["seed"][1])
    score.add_argument("--workers", metavar="N", help=_OPTIONS["workers"][1])
    score.add_argument(
        "--store", metavar="DIR", help="where finished runs are kept (default: none)"
    )
    score.add_argument("--csv", type=Path, metavar="FILE", help="also save the table")

    check = commands.add_parser("verify", help="replay stored runs, and fail if a number differs")
    check.set_defaults(command=verify)
    check.add_argument("folder", type=Path, metavar="DIR", help="a store, or a folder of results")
    check.add_argument("--seconds", metavar="S", default="30", help="how long (default: 30)")
    check.add_argument("--seed", metavar="N", help="which runs to pick (default: drawn anew)")

    copy = commands.add_parser("notebooks", help="copy the notebooks, overwriting nothing")
    copy.set_defaults(command=notebooks)
    copy.add_argument("folder", type=Path, metavar="DIR")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page lacks many letters
            stream.reconfigure(errors="backslashreplace")
    args = _parser().parse_args(argv)
    try:
        with sigterm_interrupts(then_die=False):
            return args.command(args)
    except (InputError, OSError, StoreError) as error:
        print(f"ppsim: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as stop:
        print(
            "\nppsim: stopped. The same command resumes from the store, if it has one.",
            file=sys.stderr,
        )
        return 143 if isinstance(stop, Terminated) else 130


def notebooks(args: argparse.Namespace) -> int:
    for name, what in batch.copy_notebooks(args.folder.expanduser()).items():
        print(f"{name}: {what}")
    return 0


def judge(args: argparse.Namespace) -> int:
    from . import judging  # slow to import
    from .sources import SOURCES

    if args.name not in SOURCES:
        raise InputError(unknown_name(args.name, SOURCES, "the collection", "source"))
    source, changes = SOURCES[args.name], {}
    fixed = source.own_values(source.scales["paper"])
    free = {name: spec for name, spec in source.kind.specs.items() if name not in fixed}
    for name, value in map(read_assignment, args.set):
        if name in fixed:
            raise InputError(f"{name} is fixed by the source. You can set: {', '.join(free)}")
        if name not in free:
            raise InputError(unknown_name(name, free, args.name, "switch"))
        changes[name] = convert(name, value, free[name].kind.__name__)
    seed, workers = (
        convert("seed", args.seed, "int"),
        convert("workers", args.workers, "int | None"),
    )
    if args.csv and not args.csv.expanduser().parent.is_dir():
        raise InputError(f"cannot write {args.csv}: there is no such folder")
    try:
        model = source.kind(**changes)
        seed, workers = check_seed(seed), count_workers(workers)
        judging.chosen_claims(source, args.claims)
    except ValueError as error:
        raise InputError(str(error)) from error
    claims = judging.judge(model, args.scale, seed, args.store, workers, args.claims)
    print(claims.as_text(shutil.get_terminal_size((100, 24)).columns))
    if args.csv:
        write_together({args.csv.expanduser(): claims.table.to_csv(index=False).encode()})
    return 0


def verify(args: argparse.Namespace) -> int:
    from . import verifying  # slow to import

    try:
        seconds = check_number("seconds", convert("seconds", args.seconds, "float"), float, 0, 1e9)
        seed = check_seed(convert("seed", args.seed, "int | None"))
    except ValueError as error:
        raise InputError(str(error)) from error
    print(f"Replaying for up to {seconds:g} s. To pick the same runs: --seed {seed}", flush=True)
    report = verifying.verify(args.folder, seconds, seed)
    for name, count in report.stored.items():
        print(f"{name}: {report.replayed[name]:,} of {count:,} runs replayed")
    for what in report.skipped:
        print(f"Skipped: {what}")
    if faults := report.faults or ["it holds no run that can be replayed"] * (not report.replayed):
        print(*faults[:20], f"ppsim: {args.folder} is not verified", sep="\n", file=sys.stderr)
        return 1
    print("Every number agrees.")
    return 0


def reproduce(args: argparse.Namespace) -> int:
    known = batch.reproductions()
    chosen = [_find(name, known) for name in dict.fromkeys(args.names or known)]
    settings = zip(chosen, _settings(args, chosen), strict=True)
    jobs = [_place(notebook, given, args.recompute) for notebook, given in settings]
    failures, galleries = 0, []
    for notebook, (root, values) in zip(chosen, jobs, strict=True):
        root.mkdir(parents=True, exist_ok=True)
        print(f"{notebook.name}: running at the {values['scale']} scale", flush=True)
        began, store = time.monotonic(), Path(values["store"])
        published, earlier = count_runs(store)
        if published:
            print(
                f"  using the store's {published:,} published runs (--recompute uses none)",
                flush=True,
            )
        try:
            batch.execute(notebook, values, root.resolve())
            gallery.write_gallery(root, list(known))
        except (batch.NotebookFailed, PermissionError) as failure:
            failures += 1
            where = "" if isinstance(failure, batch.NotebookFailed) else "writing\n  "
            print(f"{notebook.name}: failed in {where}{failure}", file=sys.stderr, flush=True)
        else:
            galleries.append(root / "README.md")
            added = sum(count_runs(store)) - published - earlier
            new = f", with {added:,} runs added to them" * bool(published)
            print(f"{notebook.name}: done in {time.monotonic() - began:.0f} s{new}", flush=True)
    for path in dict.fromkeys(galleries):
        print(f"Gallery: {path}")
    return 1 if failures else 0


def _place(
    notebook: batch.Notebook, given: dict[str, Any], recompute: bool
) -> tuple[Path, dict[str, Any]]:
    """Where a notebook writes, and all that it is told. Its own cell fills in for an option."""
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
    return root, given | {"scale": scale, "store": str(store)}


def _find(name: str, known: dict[str, batch.Notebook]) -> batch.Notebook:
    if name.endswith(".ipynb"):
        notebook = batch.Notebook.read(Path(name))
        if not notebook.types:
            raise InputError(f"{name} has no parameters cell that declares a scale")
        return notebook
    if name not in known:
        raise InputError(unknown_name(name, known, "the collection", "notebook"))
    return known[name]


def _settings(args: argparse.Namespace, chosen: list[batch.Notebook]) -> list[dict[str, Any]]:
    """For each notebook, the values that it declares. Options beat --set, which beats a file."""
    given = read_yaml(args.parameters) if args.parameters else {}
    given |= dict(map(read_assignment, args.set))
    given |= {name: vars(args)[name] for name in ("scale", *_OPTIONS) if vars(args)[name]}
    names = dict.fromkeys(name for notebook in chosen for name in notebook.types)
    for name in given:
        if name not in names:
            owner = chosen[0].name if len(chosen) == 1 else "this set of notebooks"
            raise InputError(unknown_name(name, names, owner))
    return [
        {
            name: convert(name, v, book.types[name])
            for name, v in given.items()
            if name in book.types
        }
        for book in chosen
    ]
