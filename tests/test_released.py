"""What release 0.1 gave, it must still give. It wrote the fixtures: never write them again."""

import hashlib
import io
import json
import shutil
import zipfile

import pandas as pd
import pytest

import ppsim
from ppsim.cli import main

from .helpers import MODELS, ROOT

RELEASE = ROOT / "tests" / "data" / "release_0_1"
PINS = json.loads((RELEASE / "runs.json").read_text())
# These use `peak_ratio`, which took a falling spectrum for a peak.
CORRECTED = ("C18", "B4")
each_model = pytest.mark.parametrize("kind", MODELS)


def pinned(kind):
    """Every reading, alone and with each other choice of each parameter."""
    return [(kind(**pin["arguments"]), pin) for pin in PINS if pin["model"] == kind.__name__]


@each_model
def test_a_seed_gives_the_same_run(kind):
    for model, pin in pinned(kind):
        run = ppsim.simulate(model, 30, 7)
        numbers = [*run.series.to_numpy().ravel(), *run.snapshot.ravel()]
        text = " ".join(f"{x:.8g}" for x in numbers)
        assert hashlib.sha256(text.encode()).hexdigest()[:16] == pin["run"], model


@each_model
def test_stored_runs_are_found_and_equal_new_ones(kind, tmp_path, computed):
    store = shutil.copytree(RELEASE / "store", tmp_path / "store")
    for model, pin in pinned(kind):
        computed.clear()
        found = ppsim.sweep(model, {}, 2, 30, 1, store=store)
        assert not computed and found.seed.tolist() == pin["seeds"], model
        pd.testing.assert_frame_equal(found, ppsim.sweep(model, {}, 2, 30, 1), rtol=1e-12)


@each_model
def test_the_store_opens_whole_and_replays(kind):
    stored = ppsim.read_store(RELEASE / "store", kind)
    models = {seed: model for model, pin in pinned(kind) for seed in pin["seeds"]}
    assert sorted(stored.seed) == sorted(models) and set(kind.specs) <= set(stored)
    for row in stored.itertuples():
        assert ppsim.replay(kind(), row).model == models[row.seed]
    as_written = pd.read_parquet(RELEASE / "store" / kind.__name__).query("arrays == '{}'")
    for _, row in as_written.iterrows():
        assert ppsim.replay(kind(), row).model == models[row.seed]


def rows(content, columns=None):
    table = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)
    columns = list(table) if columns is None else columns
    return columns, set(table[columns].itertuples(index=False))


@pytest.mark.slow
@each_model
def test_a_copied_notebook_gives_the_same_numbers(kind, tmp_path):
    """A later reading or switch may add rows, since the notebooks go through all of them."""
    name = kind.__name__.lower()
    notebook = RELEASE / "notebooks" / f"{name}.ipynb"
    assert main(["reproduce", str(notebook), "--scale", "smoke", "--out", str(tmp_path)]) == 0
    with zipfile.ZipFile(RELEASE / "smoke_results.zip") as results:
        files = [file for file in results.namelist() if file.startswith(f"{name}/")]
        assert len(files) > 5
        for file in files:
            columns, released = rows(results.read(file))
            released = {row for row in released if row[0] not in CORRECTED}
            assert released <= rows((tmp_path / file).read_bytes(), columns)[1], file
