"""The compile cache, in new processes, on a copy of the package."""

import os
import shutil
import subprocess
import sys

import pytest

from ..helpers import ROOT

pytestmark = pytest.mark.slow
PROBE = """
from ..core.compiling import kernel
from .probe_helper import quarter

@kernel
def probe():
    return quarter()
"""
HELPER = """
from ..core.compiling import helper
from ..core.primitives import ratio

@helper
def quarter():
    return ratio(1, 4)
"""
SCRIPT = "from ppsim.models.probe import probe as p; print(p(), sum(p.stats.cache_hits.values()))"


@pytest.fixture
def models(tmp_path):
    folder = tmp_path / "ppsim" / "models"
    shutil.copytree(ROOT / "ppsim", folder.parent, ignore=shutil.ignore_patterns("__pycache__"))
    (folder.parent / "__init__.py").write_text("")
    (folder / "probe.py").write_text(PROBE)
    (folder / "probe_helper.py").write_text(HELPER)
    return folder


def value_and_hits(models, **environment):
    env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | environment
    command = [sys.executable, "-B", "-c", SCRIPT]
    return subprocess.check_output(command, cwd=models.parent.parent, env=env, text=True).strip()


def test_the_cache_notices_an_edited_helper_and_survives_damage(models):
    assert [value_and_hits(models), value_and_hits(models)] == ["0.25 0", "0.25 1"]
    helpers = models.parent / "core" / "primitives.py"
    helpers.write_text(helpers.read_text().replace("count / total", "2 * count / total"))
    assert value_and_hits(models) == "0.5 0"
    (models / "probe_helper.py").write_text(HELPER.replace("1, 4", "3, 4"))
    assert value_and_hits(models) == "1.5 0"
    for path in models.glob("__pycache__/*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert value_and_hits(models) == "1.5 0"


def test_kernels_compile_without_a_writable_cache(models):
    blocker = models / "__pycache__"
    blocker.touch()  # a file in the folder's place stops even root
    assert value_and_hits(models, HOME=str(blocker), XDG_CACHE_HOME=str(blocker)) == "0.25 0"


def test_without_the_compiler_the_cause_is_named():
    script = "import ppsim; print(ppsim.simulate(ppsim.Migration(), 20).outcome); ppsim.sweep({})"
    for model in ("ppsim.Hunting()", "ppsim.Martini()"):
        command = [sys.executable, "-c", script.format(model)]
        env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
        result = subprocess.run(command, env=env, capture_output=True, text=True)
        assert result.stdout == "coexistence\n"
        assert "RuntimeError: NUMBA_DISABLE_JIT is set" in result.stderr.splitlines()[-1]
