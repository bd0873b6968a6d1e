"""Workers, ten times the work, start-up, and Ctrl-C. Each sweep is measured in a new process."""

import json
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from typing import Any

ROUNDS = 5
_WARM_UP = "import ppsim, time\nppsim.sweep(ppsim.Hunting(), steps=1)\n"
_SWEEP = (
    _WARM_UP
    + """
import json, resource, sys
size, arguments = json.loads(sys.argv[1])
began = time.perf_counter()
ppsim.sweep(ppsim.Hunting(size=size), seed=1, progress=False, **arguments)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
)


def sweep(size: int = 100, **changes: Any) -> tuple[float, float]:
    """Seconds, and the process's peak memory in MB."""
    arguments = {"replicates": 2, "steps": 2000, "workers": 1} | changes
    output = subprocess.check_output([sys.executable, "-c", _SWEEP, json.dumps([size, arguments])])
    seconds, peak = map(float, output.split())
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def first_result() -> float:
    began = time.perf_counter()
    script = "import ppsim; ppsim.simulate(ppsim.Hunting(), 2000, 1); print(flush=True)"
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
        assert process.stdout and process.stdout.readline()
        return time.perf_counter() - began


def ctrl_c(command: list[str], patience: float) -> float:
    """Seconds from the signal to the end of a process that had hours of work left."""
    quiet: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, *command], **quiet) as process:
        time.sleep(patience)
        assert process.poll() is None
        began = time.perf_counter()
        process.send_signal(signal.SIGINT)
        process.wait()
        return time.perf_counter() - began


def main() -> None:
    # Under nohup or `&`, SIGINT is ignored, and the processes to interrupt would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sweep()  # fills the compile cache
    pairs = [[sweep(replicates=16, workers=n)[0] for n in (1, 2)] for _ in range(ROUNDS)]
    gains = sorted(one / two for one, two in pairs)
    spread = f"{gains[0]:.2f} to {gains[-1]:.2f}"
    print(f"Two workers against one: {statistics.median(gains):.2f}x ({spread})")

    tenfold: dict[str, dict[str, int]] = {
        "sites": {"size": 316},
        "steps": {"steps": 20_000},
        "runs": {"replicates": 20},
    }
    for name, change in tenfold.items():
        ratios = []
        for _ in range(3):
            (usual, usual_peak), (seconds, peak) = sweep(), sweep(**change)
            ratios.append(seconds / usual)
        low, middle, high = sorted(ratios)
        memory = f"peak memory {peak / usual_peak:.2f}x of {usual_peak:.0f} MB"
        print(f"Ten times the {name}: time {middle:.1f}x ({low:.1f} to {high:.1f}), {memory}")

    start = statistics.median(first_result() for _ in range(ROUNDS))
    print(f"A new process has its first 2000-step run after {start:.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        script = _WARM_UP + f"ppsim.sweep(ppsim.Hunting(), replicates=10**5, store={folder!r})"
        print(f"Ctrl-C ends a sweep in {ctrl_c(['-c', script], 5):.2f} s", end=", ")
        batch = ["-m", "ppsim", "reproduce", "hunting", "--scale", "paper", "--out", folder]
        print(f"and ppsim reproduce, with its kernel, in {ctrl_c(batch, 12):.2f} s")


if __name__ == "__main__":
    main()
