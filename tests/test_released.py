"""What a release gave, ppsim must still give. Each wrote its fixtures: never write them again.

Every release keeps a store and its seeded runs. The latest also has the notebooks as users have
copied them, and the names in its API reference.
"""

import hashlib
import inspect
import io
import json
import pkgutil
import shutil
import zipfile

import pandas as pd
import papermill
import pytest

import ppsim
from ppsim.claims.evidence import Runner
from ppsim.claims.verdict_table import Claims
from ppsim.cli import main
from ppsim.rules.world import Layer, World
from ppsim.runs.simulation import newer_columns

from .helpers import MODELS, ROOT

FIRST, SECOND, THIRD, LATEST = RELEASES = [
    ROOT / "tests" / "data" / f"release_{name}" for name in ("0_1", "191b7df", "6df03e3", "0e7c9cd")
]
#: These have an automatic revision, and so may be computed anew in a later release.
RULES = ("OwnHunting", "Pack", "Pasture", "OwnCover", "OwnRefuge", "Thinned")
# What CHANGELOG.md tells users to change.
FORMER_DEFAULTS = {"Cover": {"rules": "reconstructed"}, "Refuge": {"rules": "lush"}}
REMOVED = (
    "ppsim.claims.verdict_table.Claims.check",
    "ppsim.claims.verdict_table.Claims.origin",
    "ppsim.notebook.study.Study.beside",
    "ppsim.analysis.spreading.SpreadingWarning",
    "ppsim.ReplayWarning",
)
NO_LONGER_COMPILED = ("Pack", "Roaming")  # one has a set, and the other `try` and `.flat`


def own_models(release):
    """As in a notebook, where a user's classes belong to __main__."""
    names = {"__name__": "__main__"}
    exec((release / "own_models.py").read_text("utf-8"), names)
    return {name: kind for name, kind in names.items() if isinstance(kind, type)}


KINDS = {kind.__name__: kind for kind in (*MODELS, ppsim.LotkaVolterra)}
KINDS |= own_models(SECOND) | own_models(THIRD) | own_models(LATEST)
for name in NO_LONGER_COMPILED:
    KINDS[name].compiled = False


def read(release, name):
    return json.loads((release / f"{name}.json").read_bytes())


def pinned(release, name):
    """Readings, alone and with each switch flipped, and maps and starts."""
    pins = [pin for pin in read(release, "runs") if pin["model"] == name]
    assert pins
    return [(KINDS[name](**FORMER_DEFAULTS.get(name, {}) | pin["arguments"]), pin) for pin in pins]


def for_each(argument, values_of):
    cases = [(release, value) for release in RELEASES for value in sorted(values_of(release))]
    ids = [f"{release.name}-{value}" for release, value in cases]
    return pytest.mark.parametrize(("release", argument), cases, ids=ids)


def stored_models(release):
    return {path.name for path in release.glob("store/[!_]*")}


def digest(*arrays):
    text = " ".join(f"{x:.8g}" for array in arrays for x in array.ravel())
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def series_digest(model, store=None):
    series = ppsim.sweep_series(model, {}, 2, 30, 1, store=store, every=10)
    return digest(series[["step", *model.observables]].to_numpy())


@for_each("name", lambda release: {pin["model"] for pin in read(release, "runs")})
def test_a_seed_gives_the_same_run(release, name):
    for model, pin in pinned(release, name):
        run = ppsim.simulate(model, 30, 7)
        assert ppsim.sweep(model, {}, 2, 1, 1).seed.tolist() == pin["seeds"], model
        if name == "Roaming" and model.neighbours == 6:
            continue  # it has a map on hexagons, whose edges now join straight across
        assert digest(run.series.to_numpy(), run.snapshot) == pin["run"], model
        assert "series" not in pin or series_digest(model) == pin["series"], model


@pytest.mark.parametrize(("name", "rules"), [("Cover", "reacts_first"), ("Refuge", "together")])
def test_the_default_reading_has_the_seeds_and_the_stored_runs_that_it_had_by_name(
    name, rules, tmp_path, computed
):
    store = shutil.copytree(LATEST / "store", tmp_path / "store")
    (pin,) = [pin for model, pin in pinned(LATEST, name) if model.rules == rules]
    found = ppsim.sweep(KINDS[name](size=12), {}, 2, 30, 1, store=store)
    assert found.seed.tolist() == pin["seeds"] and set(found.rules) == {rules} and not computed


@for_each("name", lambda release: stored_models(release) - set(RULES))
def test_stored_runs_are_found_and_equal_new_ones(release, name, tmp_path, computed):
    store = shutil.copytree(release / "store", tmp_path / "store")
    for model, pin in pinned(release, name):
        computed.clear()
        found = ppsim.sweep(model, {}, 2, 30, 1, store=store)
        if (store / name / "_series").exists():
            assert series_digest(model, store) == pin["series"], model
        assert not computed and found.seed.tolist() == pin["seeds"], model
        new, not_stored = ppsim.sweep(model, {}, 2, 30, 1), newer_columns(model)
        assert list(found) == list(new) and found[not_stored].isna().all(axis=None)
        found, new = (table.drop(columns=not_stored) for table in (found, new))
        pd.testing.assert_frame_equal(found, new, rtol=1e-12)


def test_huntings_new_runs_have_the_keys_of_the_released_ones(tmp_path):
    for model, _ in pinned(LATEST, "Hunting"):
        ppsim.sweep(model, {}, 2, 30, 1, store=tmp_path)
    released = set(ppsim.read_store(LATEST / "store", ppsim.Hunting).key)
    assert set(ppsim.read_store(tmp_path, ppsim.Hunting).key) == released


def test_a_released_run_never_stands_in_for_one_with_the_other_starvation(tmp_path, computed):
    store = shutil.copytree(LATEST / "store", tmp_path / "store")
    model, _ = pinned(LATEST, "Hunting")[0]
    table = ppsim.sweep(model, {"starvation": ["by_equation", "when_empty"]}, 2, 30, 1, store=store)
    assert sorted(computed) == sorted(table.query("starvation == 'when_empty'").seed)


@pytest.mark.parametrize("name", ["OwnHunting", "Pack"])
def test_stored_runs_of_rules_that_may_be_wrong_are_computed_anew_once(name, tmp_path, computed):
    store = shutil.copytree(THIRD / "store", tmp_path / "store")
    ((model, pin),) = pinned(THIRD, name)
    for _ in range(2):
        ppsim.sweep(model, {}, 2, 30, 1, store=store)
        assert series_digest(model, store) == pin["series"]
        assert sorted(computed) == sorted(2 * pin["seeds"])
    assert ppsim.read_store(store, model).groupby("revision").size().tolist() == [2, 2]


def test_stored_fields_and_counters_open_whole(tmp_path, computed, monkeypatch):
    store, kind = shutil.copytree(LATEST / "store", tmp_path / "store"), KINDS["Pasture"]
    (revision,) = set(ppsim.read_store(store, kind).revision)
    monkeypatch.setattr(kind, "revision", revision)  # its automatic one need not last
    for model, pin in pinned(LATEST, "Pasture"):
        runs = Runner(1, store).runs([model], 2, 30)
        counters = [run.animals[["energy", "age"]].to_numpy() for run in runs]
        pairs = zip(runs, counters, strict=True)
        assert [digest(x.snapshot, x.fields["height"], y) for x, y in pairs] == pin["endings"]
        assert series_digest(model, store) == pin["series"] and not computed


@for_each("name", stored_models)
def test_the_store_opens_whole_and_replays(release, name):
    kind = KINDS[name]
    stored = ppsim.read_store(release / "store", kind)
    models = {seed: model for model, pin in pinned(release, name) for seed in pin["seeds"]}
    assert sorted(stored.seed) == sorted(models) and set(kind.specs) <= set(stored)
    for row in stored.itertuples():
        assert ppsim.replay(kind(), row).model == models[row.seed]
    as_written = pd.read_parquet(release / "store" / name).query("arrays == '{}'")
    for _, row in as_written.iterrows():
        assert ppsim.replay(kind(), row).model == models[row.seed]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_store_verifies(release, capsys):
    assert main(["verify", str(release / "store"), "--seconds", "600"]) == 0
    out = capsys.readouterr().out
    ours = stored_models(release) & {kind.__name__ for kind in MODELS}
    assert ours and all(f"{name}: " in out for name in ours) and "other revisions" not in out


def test_the_published_runs_are_all_there_and_verify(capsys):
    store = ROOT / "figures" / "paper" / "store"
    for name, pin in read(LATEST, "published").items():
        assert hashlib.sha256((store / name).read_bytes()).hexdigest()[:16] == pin, name
    assert sum(len(ppsim.read_store(store, KINDS[p.name])) for p in store.glob("[!_]*")) >= 230_560
    assert main(["verify", str(store), "--seconds", "0", "--seed", "1"]) == 0
    assert "Skipped" not in capsys.readouterr().out


def documented(name):
    """What a name in the reference stands for. Some belong to an object, and to no class."""
    owner, _, member = name.rpartition(".")
    samples = {
        "model": ppsim.RuleModel().with_rule(lambda m, world: None),
        "world": World,
        "layer": Layer,
        "ppsim.Model": ppsim.Hunting(),
        "ppsim.ReactionModel": ppsim.LotkaVolterra(),
        "ppsim.claims.verdict_table.Claims": Claims([]),
    }
    if member in ("revision", "reactions", "notes") or owner in ("model", "world", "layer"):
        return getattr(samples[owner], member)
    return samples[name] if name in ("world", "layer") else pkgutil.resolve_name(name)


def test_every_name_in_the_reference_is_at_its_path_with_its_arguments():
    for entry in (LATEST / "names.txt").read_text("utf-8").splitlines():
        name, _, listed = entry.removesuffix(")").partition("(")
        if name in REMOVED:
            continue
        found, released = documented(name), listed.split(", ") if listed else []
        if released and inspect.isclass(found) and issubclass(found, ppsim.Model):
            assert set(released) <= set(found.specs), entry
        elif released:
            today = inspect.signature(found).parameters
            # An argument may be added at the end, which is before **options.
            fixed = [x for x in released if x not in today or today[x].kind != today[x].VAR_KEYWORD]
            assert [x for x in today if x != "self"][: len(fixed)] == fixed, entry


NOTES = ("says", "test", "revised", "fitted")  # what we say about a claim, and no result of a run


def rows(content, columns=None):
    table = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)
    columns = [name for name in table if name not in NOTES] if columns is None else columns
    return columns, set(table[columns].itertuples(index=False))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["hunting", "cover", "migration", "martini", "refuge", "extinction"]
)
def test_a_copied_notebook_gives_the_same_numbers(name, tmp_path):
    """A later reading or switch may add rows, since the notebooks go through all of them."""
    notebook = LATEST / "notebooks" / f"{name}.ipynb"
    assert main(["reproduce", str(notebook), "--scale", "smoke", "--out", str(tmp_path)]) == 0
    with zipfile.ZipFile(LATEST / "smoke_results.zip") as results:
        files = [file for file in results.namelist() if file.startswith(f"{name}/")]
        assert len(files) > 3
        for file in files:
            columns, released = rows(results.read(file))
            # The changelog says that a switch without effect is no longer flipped.
            released = {row for row in released if "blocked_move = blocker_reacts" not in row}
            assert released <= rows((tmp_path / file).read_bytes(), columns)[1], file


@pytest.mark.slow
def test_a_copy_of_start_here_runs(tmp_path):
    copy = LATEST / "notebooks" / "start_here.ipynb"
    papermill.execute_notebook(copy, tmp_path / "out.ipynb", cwd=tmp_path)
    assert (tmp_path / "out.ipynb").read_text("utf-8").count('"image/png"') >= 2
