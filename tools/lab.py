"""A real JupyterLab on loopback, driven through Chromium. For tests and benchmarks."""

import contextlib
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from playwright.sync_api import Locator, Page, sync_playwright

LAPTOP: Any = {"width": 1366, "height": 768}
_PATIENCE_MS = 120_000  # a first frame may have to wait for a compile
QUIET_CHROMIUM = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]


def find_chromium() -> str | None:
    names = [os.environ.get("PPSIM_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


class Lab:
    """An open notebook, to which cells are added at the end."""

    def __init__(self, page: Page) -> None:
        self.page = page

    def command(self, name: str, **arguments: Any) -> None:
        script = "async ([name, args]) => { await jupyterapp.commands.execute(name, args); }"
        self.page.evaluate(script, [name, arguments])

    def run(self, code: str) -> Locator:
        """Execute code in a new cell, to its end. Returns the cell's output area."""
        script = """code => {
            const notebook = jupyterapp.shell.currentWidget.content;
            const count = notebook.widgets.length;
            notebook.model.sharedModel.insertCell(count, {cell_type: "code", source: code});
            notebook.activeCellIndex = count;
            return count;
        }"""
        number = self.page.evaluate(script, code)
        self.command("notebook:run-cell")
        return self.page.locator(".jp-Notebook .jp-Cell").nth(number).locator(".jp-OutputArea")

    def evaluate(self, expression: str) -> Any:
        output = self.run(f"print(json.dumps({expression}))")
        return json.loads(output.get_by_text(re.compile(r"\S")).first.inner_text())

    def explore(self, model: str) -> Locator:
        """Show an explorer, which the kernel knows as `view`, in place of any earlier one."""
        self.command("notebook:select-all")
        self.command("notebook:delete-cell")
        code = f"import json, ppsim\nview = ppsim.explore({model}, seed=1)\nview"
        view = self.run(code).locator(".ppsim")
        view.get_by_text("step 0", exact=True).wait_for()
        return view


def step_shown(view: Locator) -> int:
    return int(view.locator(".pp-step").inner_text().split()[1])


@contextlib.contextmanager
def _server(folder: Path) -> Iterator[str]:
    """Yields the address of a new notebook."""
    spec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(nbformat.v4.new_notebook(metadata={"kernelspec": spec}), folder / "live.ipynb")
    token, private = secrets.token_hex(), folder / ".jupyter"
    places = ("JUPYTER_CONFIG", "JUPYTER_RUNTIME", "JUPYTERLAB_SETTINGS", "JUPYTERLAB_WORKSPACES")
    env = os.environ | {f"{place}_DIR": str(private / place) for place in places}
    options = [
        "--no-browser", "--allow-root", "--expose-app-in-browser", "--ip=127.0.0.1", "--port=18888",
        f"--IdentityProvider.token={token}", "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]  # fmt: skip
    command = [sys.executable, "-m", "jupyterlab", *options]
    with (
        (folder / "lab.log").open("w") as log,
        subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log) as server,
    ):
        try:
            deadline = time.monotonic() + _PATIENCE_MS / 1000
            while "is running at" not in (folder / "lab.log").read_text():
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"JupyterLab did not start: see {folder / 'lab.log'}")
                time.sleep(0.2)
            (about,) = (private / "JUPYTER_RUNTIME").glob("jpserver-*.json")
            yield f"{json.loads(about.read_text())['url']}lab/tree/live.ipynb?token={token}"
        finally:
            server.terminate()


@contextlib.contextmanager
def open_lab(folder: Path) -> Iterator[Lab]:
    with _server(folder) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_CHROMIUM)
        page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(_PATIENCE_MS)
        page.goto(address)
        session = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session"
        page.wait_for_function(f"{session}?.kernel?.status === 'idle'")
        yield Lab(page)
        browser.close()
