"""The package's folders, and the import paths of releases, which one table serves."""

import importlib
import re
import subprocess
import sys

import pytest

from ppsim import released
from ppsim.core.compiling import KERNEL_FOLDERS

from .helpers import ROOT

PACKAGE = ROOT / "ppsim"
OLD_PATHS = """
import concurrent.futures, multiprocessing
import ppsim
assert ppsim.simulation.simulate is ppsim.simulate and ppsim.models.base.Model is ppsim.Model
from ppsim import estimates, study
from ppsim.batch import *
from ppsim.claims import *
from ppsim.models.base import Model
from ppsim.models.parameters import probability
from ppsim.sweeps import replay, sweep
assert all([copy_notebooks, execute, Claims, survive, estimates.mean, study.Study])

class Own(Model):
    share: float = probability(0.5, "of prey")
    def start(self, rng):
        return 1 * (rng.random((5, 5)) < self.share)
    def step(self, state, rng):
        state[:] = rng.permuted(state)

if __name__ == "__main__":
    import distributed
    alone = sweep(Own(), {}, 3, 5, 1)
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert sweep(Own(), {}, 3, 5, 1, executor=pool).equals(alone)
    options = dict(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with distributed.Client(**options) as client:
        assert sweep(Own(), {}, 3, 5, 1, executor=client).equals(alone)
    print("the same")
"""


def test_the_page_on_contributing_names_every_folder():
    page = (ROOT / "docs" / "contributing.md").read_text("utf-8")
    folders = [path.parent.name for path in PACKAGE.glob("*/__init__.py")]
    assert folders and not [name for name in folders if f"`{name}/`" not in page]


def test_the_compile_cache_watches_every_folder_that_has_compiled_code():
    compiled = re.compile(r"^@(kernel|helper|intrinsic)", re.M)
    files = [path for path in PACKAGE.rglob("*.py") if compiled.search(path.read_text("utf-8"))]
    assert {path.relative_to(PACKAGE).parts[0] for path in files} == set(KERNEL_FOLDERS)


@pytest.mark.parametrize(("old", "new"), released.MODULES.items())
def test_a_released_path_is_the_very_module_that_took_its_place(old, new):
    module = importlib.import_module(f"ppsim.{old}")
    assert module is importlib.import_module(f"ppsim.{new}")
    assert module.__name__ == module.__spec__.name == f"ppsim.{new}"


@pytest.mark.slow
def test_a_program_on_released_paths_runs_without_warnings_and_on_workers(tmp_path):
    (tmp_path / "old.py").write_text(OLD_PATHS)
    result = subprocess.run(
        [sys.executable, "-W", "always", "old.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.stdout == "the same\n", result.stderr
    assert not re.search(r"(old\.py|ppsim.*):\d+: \w*Warning", result.stderr)


def test_the_project_itself_uses_no_released_path():
    names = "|".join(re.escape(old) for old in released.MODULES)
    patterns = [rf"\bppsim[./]({names})\b(?!\()", rf"from ppsim import [\w, ]*\b({names})\b"]
    for old, homes in released.NAMES.items():
        moved = "|".join(name for names in homes.values() for name in names.split())
        patterns.append(rf"from ppsim\.{old} import [\w, ]*\b({moved})\b")
    places = ["ppsim/**/*.py", "benchmarks/*.py", "tools/*.py", "notebooks/*.ipynb", "docs/*.md"]
    for path in [ROOT / "README.md", *(path for place in places for path in ROOT.glob(place))]:
        found = re.search("|".join(patterns), path.read_text("utf-8"))
        assert not found, (path, found[0])
