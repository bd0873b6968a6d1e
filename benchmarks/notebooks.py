"""How long the notebooks take, and how long the published runs would take to compute again."""

import json
import math
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import ppsim
from ppsim.runs.store import parameter_columns, read_all
from ppsim.runs.store_reader import load_array

PUBLISHED = Path(__file__).parent.parent / "figures" / "paper" / "store"
SHARE = 0.005  # of the runs that are timed, from each group of one size and length


def reproduce(scale: str) -> float:
    """Seconds for all the notebooks. Only the paper scale begins with stored runs."""
    with tempfile.TemporaryDirectory() as folder:
        if scale == "paper":
            shutil.copytree(PUBLISHED, Path(folder, "store"))
        command = [sys.executable, "-m", "ppsim", "reproduce", "--scale", scale, "--out", folder]
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - began


def timed(home: Path, run: pd.Series, names: list[str]) -> float:
    """Seconds for one published run, without compiling."""
    arrays = {name: load_array(home, stem) for name, stem in json.loads(run["arrays"]).items()}
    model = getattr(ppsim, home.name)(**run[names].to_dict() | arrays)
    ppsim.simulate(model, 1, 1)
    began = time.perf_counter()
    ppsim.simulate(model, run["steps"], run["seed"])
    return time.perf_counter() - began


def minutes_for_all(home: Path) -> float:
    """Estimate one core's time for a model's published runs, from a random sample of each file."""
    seconds = 0.0
    for folder in (home, home / "_series"):
        for part in read_all(folder, print):
            names = list(parameter_columns(part))
            runs = part.select([*names, "steps", "seed", "arrays"]).to_pandas()
            for _, group in runs.groupby([names[0], "steps"]):  # the first is the lattice's size
                sample = group.sample(math.ceil(SHARE * len(group)), random_state=1)
                times = [timed(home, run, names) for _, run in sample.iterrows()]
                seconds += len(group) * sum(times) / len(times)
    return seconds / 60


def main() -> None:
    for home in sorted(path for path in PUBLISHED.iterdir() if path.is_dir()):
        print(f"{home.name}: {minutes_for_all(home):.1f} minutes of one core", flush=True)
    reproduce("smoke")  # fills the compile cache
    for scale in ("quick", "paper"):
        print(f"All notebooks at the {scale} scale: {reproduce(scale):.0f} s", flush=True)


if __name__ == "__main__":
    main()
