"""The explorer's frame rate in a real JupyterLab, beside the browser's own refresh rate."""

import tempfile
from pathlib import Path

from tools.lab import find_chromium, open_lab

MODELS = ["Hunting()", "Cover(size=100)", "Migration()", "Martini()", "Refuge()"]
# The step counter is rewritten once for each frame that is drawn.
_COUNT = """(view, seconds) => new Promise(done => {
    let frames = 0, refreshes = 0;
    const watcher = new MutationObserver(changes => { frames += changes.length; });
    watcher.observe(view.querySelector(".pp-step"), {childList: true});
    const began = performance.now();
    const tick = () => {
        const passed = (performance.now() - began) / 1000;
        if (passed < seconds) return refreshes++, requestAnimationFrame(tick);
        watcher.disconnect();
        done([frames / passed, refreshes / passed]);
    };
    tick();
})"""


def main() -> None:
    if not find_chromium():
        print("The explorer's frame rate needs Chromium on PATH: skipped.")
        return
    with tempfile.TemporaryDirectory() as folder, open_lab(Path(folder)) as lab:
        for model in MODELS:
            view = lab.explore(f"ppsim.{model}")
            lab.run("ppsim.simulate(view.model, 1);")  # loads the kernel
            view.get_by_role("button", name="Play").click()
            frames, refreshes = view.evaluate(_COUNT, 4)
            print(f"{model}: {frames:.0f} frames a second, {refreshes:.0f} refreshes")


if __name__ == "__main__":
    main()
