"""The command line: ``ppsim reproduce`` and ``ppsim notebooks``."""

import argparse
import contextlib
import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from . import batch, gallery
from .files import versions
from .inputs import InputError, convert, read_assignment, read_yaml
from .models.parameters import unknown_name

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

    copy = commands.add_parser("notebooks", help="copy the notebooks, overwriting nothing")
    copy.set_defaults(command=notebooks)
    copy.add_argument("folder", type=Path, metavar="DIR")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    try:
        return args.command(args)
    except (InputError, OSError) as error:
        print(f"ppsim: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nppsim: stopped. The same command resumes from the store.", file=sys.stderr)
        return 130


def notebooks(args: argparse.Namespace) -> int:
    for name, what in batch.copy_notebooks(args.folder.expanduser()).items():
        print(f"{name}: {what}")
    return 0


def reproduce(args: argparse.Namespace) -> int:
    known = batch.reproductions()
    chosen = [_find(name, known) for name in dict.fromkeys(args.names or known)]
    settings = _settings(args, chosen)
    # Every notebook declares these alike.
    common = settings[0]
    scale = common.get("scale", "quick")
    if scale not in SCALES:
        raise InputError(f"scale={scale!r} is not one of {', '.join(SCALES)}")
    root = Path(common.get("out") or f"figures/{scale}").expanduser()
    store = Path(common.get("store") or root / "store").expanduser().resolve()
    gallery.check_free(root)
    root.mkdir(parents=True, exist_ok=True)
    _send_progress_to_terminal()
    failures = 0
    for notebook, values in zip(chosen, settings, strict=True):
        print(f"{notebook.name}: running at the {scale} scale", flush=True)
        began = time.monotonic()
        try:
            batch.execute(notebook, values | {"scale": scale, "store": str(store)}, root.resolve())
        except batch.NotebookFailed as failure:
            failures += 1
            print(f"{notebook.name}: failed in {failure}", file=sys.stderr, flush=True)
        else:
            gallery.write_gallery(root, list(known))
            print(f"{notebook.name}: done in {time.monotonic() - began:.0f} s", flush=True)
    if failures < len(chosen):
        print(f"Gallery: {root / 'README.md'}")
    return 1 if failures else 0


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


def _send_progress_to_terminal() -> None:
    """A notebook's kernel is another process: tell its sweeps where to draw their bars."""
    with contextlib.suppress(OSError, AttributeError):
        terminal = os.ttyname(sys.stderr.fileno())
        if os.access(terminal, os.W_OK):
            os.environ["PPSIM_TERMINAL"] = terminal
            return
    os.environ["PPSIM_PROGRESS"] = "0"
