"""The command line: its arguments, its exit status, and the commands that are short."""

import argparse
import io
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from ..core.parameters import check_number, unknown_name
from ..notebook.collection import copy_notebooks
from ..notebook.refusals import InputError
from ..notebook.typed_values import convert
from ..runs.csv_text import as_csv
from ..runs.executors import count_workers
from ..runs.files import versions, write_together
from ..runs.signals import Terminated, sigterm_interrupts
from ..runs.simulation import check_seed
from ..runs.store import StoreError
from .given_parameters import read_assignment
from .reproducing import OPTIONS, SCALES, reproduce


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="ppsim", description="Five predator-prey replications.")
    parser.add_argument("--version", action="version", version=versions().get("ppsim-lattice", ""))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser("reproduce", help="regenerate figures and check claims")
    run.set_defaults(command=reproduce)
    names = "a source's notebook, or the path of a notebook of yours (default: all)"
    run.add_argument("names", nargs="*", metavar="NAME", help=names)
    run.add_argument("--scale", choices=SCALES, help="seconds, minutes or hours (default: quick)")
    for name, (metavar, text) in OPTIONS.items():
        run.add_argument(f"--{name}", metavar=metavar, help=text)
    one = "one notebook parameter; may be repeated"
    run.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help=one)
    run.add_argument("--parameters", type=Path, metavar="FILE.yaml", help="notebook parameters")
    afresh = "use no published run: compute them all, into <out>/recomputed"
    run.add_argument("--recompute", action="store_true", help=afresh)

    score = commands.add_parser("judge", help="check a source's claims under rules of your choice")
    score.set_defaults(command=judge)
    score.add_argument("name", metavar="NAME", help="a built-in source, by its notebook's name")
    one = "the reading (rules=…) or one switch; may be repeated"
    score.add_argument("--set", action="append", default=[], metavar="SWITCH=VALUE", help=one)
    score.add_argument("--claims", metavar="C5,C6", help="only these claims (default: all)")
    score.add_argument("--scale", choices=SCALES, default="quick", help="(default: quick)")
    score.add_argument("--seed", metavar="N", default="1", help=OPTIONS["seed"][1])
    score.add_argument("--workers", metavar="N", help=OPTIONS["workers"][1])
    score.add_argument(
        "--store", metavar="DIR", help="where finished runs are kept (default: none)"
    )
    more = "also print each claim's test, intervals, miss and revisions"
    score.add_argument("--details", action="store_true", help=more)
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
    for name, what in copy_notebooks(args.folder.expanduser()).items():
        print(f"{name}: {what}")
    return 0


def judge(args: argparse.Namespace) -> int:
    from ..claims.scoring import chosen_claims  # slow to import
    from ..sources import BUILT_IN, judging

    if args.name not in BUILT_IN:
        raise InputError(unknown_name(args.name, BUILT_IN, "the collection", "source"))
    source, changes = BUILT_IN[args.name], {}
    specs = source.kind.specs
    for name, value in map(read_assignment, args.set):
        if name not in specs:
            raise InputError(unknown_name(name, specs, args.name))
        changes[name] = convert(name, value, specs[name].kind.__name__)
    seed = convert("seed", args.seed, "int")
    workers = convert("workers", args.workers, "int | None")
    if args.csv and not args.csv.expanduser().parent.is_dir():
        raise InputError(f"cannot write {args.csv}: there is no such folder")
    try:
        model = source.kind(**changes)
        seed, workers = check_seed(seed), count_workers(workers)
        chosen_claims(source, args.claims)
    except ValueError as error:
        raise InputError(str(error)) from error
    if conflicts := source.conflicts(model):
        fixed = source.own_values(source.scales[args.scale])
        free = ", ".join(name for name in specs if name not in fixed) or "nothing"
        name = next(iter(conflicts))
        raise InputError(f"{name} is fixed by the source: leave it out. You can set: {free}")
    claims = judging.judge(model, args.scale, seed, args.store, workers, args.claims)
    width = shutil.get_terminal_size((1000, 24)).columns  # in a file or a pipe, nothing wraps
    print(claims.as_text(width, details=args.details))
    if not args.details:
        print("Add --details for each claim's test and its full result.")
    if args.csv:
        write_together({args.csv.expanduser(): as_csv(claims.table, index=False).encode()})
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
    if report.faults or not report.replayed:
        faults = report.faults or ["it holds no run that can be replayed"]
        print(*faults[:20], f"ppsim: {args.folder} is not verified", sep="\n", file=sys.stderr)
        return 1
    print("Every number agrees.")
    return 0
