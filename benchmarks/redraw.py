"""`ppsim reproduce` here and in a clone of another commit, in turn, with the same Python.

python -m benchmarks.redraw OTHER_CLONE paper 3
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).parent.parent


def reproduce(clone: Path, scale: str) -> tuple[float, dict[str, bytes]]:
    """Time one run into a new folder, and return the PNG and CSV files that it wrote."""
    with tempfile.TemporaryDirectory() as folder:
        if scale == "paper":
            shutil.copytree(clone / "figures/paper/store", Path(folder, "store"))
        command = [sys.executable, "-m", "ppsim", "reproduce", "--scale", scale, "--out", folder]
        environment = {**os.environ, "PYTHONPATH": str(clone)}
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - began
        paths = [*Path(folder).glob("*/*.png"), *Path(folder).glob("*/*.csv")]
        return seconds, {f"{path.parent.name}/{path.name}": path.read_bytes() for path in paths}


def main(other: Path, scale: str, rounds: int) -> None:
    for _ in range(rounds):
        (theirs, their_files), (ours, our_files) = reproduce(other, scale), reproduce(HERE, scale)
        same = len(our_files.items() & their_files.items())
        print(f"There {theirs:.0f} s, here {ours:.0f} s, ratio {ours / theirs:.2f}.", end=" ")
        print(f"{same} of our {len(our_files)} PNG and CSV files are the same.", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), sys.argv[2], int(sys.argv[3]))
