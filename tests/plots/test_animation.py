"""An animation holds one frame at a time, and refuses at once what cannot fit."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from PIL import Image

import ppsim


def test_a_late_frame_shows_nothing_of_the_earlier_ones(tmp_path):
    def last_frame(stride):
        path = ppsim.animate(ppsim.Hunting(size=10), tmp_path / "a.gif", 4, 1, stride, width=300)
        with Image.open(path) as gif:
            assert gif.info["loop"] == 0
            gif.seek(gif.n_frames - 1)
            return np.asarray(gif.convert("RGB"))

    assert np.array_equal(last_frame(1), last_frame(4))


@pytest.mark.parametrize(("size", "steps"), [(2000, 1), (4, 10**6)])
def test_what_cannot_fit_is_refused_before_the_run(size, steps, tmp_path, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=10**8))
    with pytest.raises(ValueError, match="GB of memory, of which 0.1 are free. Take fewer"):
        ppsim.animate(ppsim.Hunting(size=size), tmp_path / "a.gif", steps, 1, steps)
    assert not list(tmp_path.iterdir())


LIMITED = """
import resource, psutil, ppsim

model = ppsim.Hunting(size=10)
ppsim.animate(model, "a.gif", 1)
limit = psutil.Process().memory_info().vms + 130 * 10**6
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
print(ppsim.animate(model, "wide.gif", 40, width=2000).name)
try:  # it comes last: after a failed allocation, malloc sometimes keeps 64 MB for a new arena
    ppsim.animate(model, "a.gif", 10**6, 1, 10**6)
except ValueError as error:
    print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_under_ulimit_wide_frames_are_delivered_and_a_long_series_is_refused(tmp_path):
    command = [sys.executable, "-c", LIMITED]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, cwd=tmp_path)
    assert "the limit on this process does not leave. Take fewer" in done.stdout, done.stderr
    assert "wide.gif" in done.stdout, done.stderr
