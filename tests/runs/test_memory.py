"""A series that cannot fit is refused before its runs."""

import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

import ppsim


def test_a_series_is_refused_only_if_it_does_not_fit_in_the_free_memory(monkeypatch, computed):
    model = ppsim.LotkaVolterra(size=3)
    size = ppsim.sweep_series(model, {}, 20, 10_000, 1).memory_usage(deep=True).sum()
    computed.clear()
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=size * 0.9))
    with pytest.raises(ValueError, match="200,020 rows, and need .* are free. Keep fewer"):
        ppsim.sweep_series(model, {}, 20, 10_000, 1)
    assert not computed
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=size * 1.1))
    assert len(ppsim.sweep_series(model, {}, 20, 10_000, 1)) == 200_020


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
    ppsim.sweep_series(model, {{}}, 1200, 10_000, 1, workers=1)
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
