"""A series that cannot fit is refused before its runs, under any kind of limit."""

import subprocess
import sys

import pytest

import ppsim
from ppsim.runs import memory

GB = 10**9
MODEL = ppsim.LotkaVolterra(size=3)
FILES = {
    "0::/job/step": ("", "memory.max", "memory.current", "inactive_file", "max"),
    "4:memory:/job/step": (
        "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file", 2**63
    ),
}  # fmt: skip


@pytest.fixture(params=FILES, ids=["version 2", "version 1"])
def limit_the_job(request, tmp_path, monkeypatch):
    """Imitate Slurm's control groups, in which the job has the limit and its step has none."""
    home, limit, use, cache, no_limit = FILES[request.param]
    (tmp_path / "cgroup").write_text(f"5:cpu,cpuacct:/other\n{request.param}\n")
    monkeypatch.setattr(memory, "_OUR_GROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_ALL_GROUPS", tmp_path)

    def to(size, used, cached, group="job"):
        for place, value in (("job/step", no_limit), (group, size)):
            folder = tmp_path / home / place
            folder.mkdir(parents=True, exist_ok=True)
            (folder / limit).write_text(f"{value}\n")
            (folder / use).write_text(f"{used}\n")
            (folder / "memory.stat").write_text(f"anon 5\n{cache} {cached}\n")

    return to


@pytest.mark.parametrize("group", ["job", "job/step", ""])  # a container sees its group as the top
def test_a_jobs_limit_counts_and_its_file_cache_does_not(limit_the_job, computed, group):
    limit_the_job(GB, used=GB, cached=GB // 10, group=group)
    assert memory.free_memory() == GB // 10
    with pytest.raises(ValueError, match="need 0.3 GB of memory, of which 0.1 are free"):
        ppsim.sweep_series(MODEL, {}, 100, 10_000, 1)
    assert not computed
    assert len(ppsim.sweep_series(MODEL, {}, 2, 10, 1)) == 22


LIMITED = """
import resource, psutil, ppsim
from ppsim.runs import workers
import numpy as np

model, sample, taken = ppsim.LotkaVolterra(size=3), workers.sample, []
ppsim.sweep_series(model, steps=1, workers=1)
limit = psutil.Process().memory_info().{use} + 10**9
resource.setrlimit(resource.{kind}, (limit, limit))

def greedy(*arguments, **named):
    # As threads and libraries do, take what the limit leaves, but for a little.
    if not taken:
        try:
            while True:
                taken.append(np.empty(2**26, np.uint8))
        except MemoryError:
            taken.pop()
    return sample(*arguments, **named)

workers.sample = greedy
try:
    ppsim.sweep_series(model, {{}}, 800, 10_000, 1, workers=1)
except ValueError as error:
    assert not taken
    print(error)
print(len(ppsim.sweep_series(model, {{}}, 150, 10_000, 1, workers=1)), "rows")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("kind", "use"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_under_ulimit_a_series_is_refused_at_once_or_delivered(kind, use):
    command = [sys.executable, "-c", LIMITED.format(kind=kind, use=use)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert "the limit on this process does not leave. Keep fewer" in done.stdout, done.stderr
    assert "1500150 rows" in done.stdout, done.stderr
