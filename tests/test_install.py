"""The package as it is installed elsewhere, and the files that say what it needs."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from . import own_paper
from .helpers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def test_environment_yml_is_in_step_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    # A limit that is there for the sake of wheels means nothing to conda.
    everywhere = [line for line in PROJECT["dependencies"] if ";" not in line]
    expected = [f"python{PROJECT['requires-python']}", "pip", *everywhere, *EXTRAS["lab"]]
    assert sorted(conda) == sorted(expected) and pip == {"pip": ["-e ."]}


@pytest.mark.parametrize("python", ["3.11.0", "3.11.7", "3.13.0"])
@pytest.mark.parametrize(
    ("system", "machine"),
    [("linux", "x86_64"), ("darwin", "arm64"), ("darwin", "x86_64"), ("win32", "AMD64")],
)
def test_the_lock_pins_every_requirement_once(system, machine, python):
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; [^:/@]+)?", line) for line in lines)
    platform = {"sys_platform": system, "platform_machine": machine, "python_full_version": python}

    def applying(texts):
        return [r for r in map(Requirement, texts) if not r.marker or r.marker.evaluate(platform)]

    pins = {canonicalize_name(pin.name): str(pin.specifier)[2:] for pin in applying(lines)}
    assert len(pins) == len(applying(lines))
    for wanted in applying(sum(EXTRAS.values(), PROJECT["dependencies"])):
        if (wanted.name, system) == ("rasterio", "darwin"):  # pyproject.toml says why
            continue
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_a_read_only_install_outside_the_checkout(origin, tmp_path):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    for name in ("ppsim", "notebooks"):
        shutil.copytree(
            ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", "figures")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    if origin == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "-w", tmp_path, source], check=True)
        (package,) = tmp_path.glob("ppsim_lattice-*.whl")
    else:
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "All"]):
            subprocess.run([*git, *arguments], cwd=source, check=True)
        package = f"git+{source.as_uri()}"
    subprocess.run(
        [*PIP, "install", *OFFLINE, "--no-compile", "--target", site, package], check=True
    )
    shutil.rmtree(source)
    for folder in [path.parent for path in site.rglob("__init__.py")]:
        (folder / "__pycache__").touch()  # root ignores permissions, but not a file in the way
    installed = set(site.rglob("*"))
    work.mkdir()

    def run(*command):
        env = os.environ | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(work / "cache")}
        env["PYTHONIOENCODING"] = "utf-8"
        words = [sys.executable, *command]
        return subprocess.check_output(words, cwd=work, env=env, encoding="utf-8")

    def run_as_printed(program, *arguments):
        return run(*{"python": [], "ppsim": [site / "bin" / "ppsim"]}[program], *arguments)

    subprocess.run(["chmod", "-R", "a-w", site], check=True)
    try:
        probe = "import ppsim.notebook.collection as c, ppsim; ppsim.explore(ppsim.Migration())"
        probe += "; print(c.NOTEBOOKS)"
        assert run("-c", probe).strip() == str(site / "ppsim" / "notebooks")
        run(site / "bin" / "ppsim", "reproduce", "migration", "--scale", "smoke")
        run(site / "bin" / "ppsim", "notebooks", "mine")
        if origin == "wheel":
            own_paper.follow(work, run_as_printed)
    finally:
        subprocess.run(["chmod", "-R", "u+w", site], check=True)
    assert "36 of 36" in (work / "figures/smoke/migration/claims.csv").read_text("utf-8")
    assert len(list(work.glob("mine/*.ipynb"))) == 7 and set(site.rglob("*")) == installed
