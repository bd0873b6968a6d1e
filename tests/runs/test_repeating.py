"""A store never serves the runs of a user's model that an unseen edit has outdated."""

import shutil

import numba
import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim.claims.evidence import Runner
from ppsim.runs import repeating, workers

from ..test_released import KINDS, THIRD, pinned

each_call = pytest.mark.parametrize("call", [ppsim.sweep, ppsim.sweep_series])


class Surveyed(ppsim.Model):
    """From the year `since`, its prey are at the density in its site's file."""

    site: int = 0
    since: int = 0

    def start(self, rng):
        return np.array([0, rng.random()])

    def step(self, state, rng):
        state[0] += 1

    def observe(self, state):
        is_surveyed = state[0] >= self.since
        return [float(np.loadtxt(f"survey{self.site}.txt")) if is_surveyed else 0, state[1]]


def survey(density, sites=range(4)):
    for site in sites:
        np.savetxt(f"survey{site}.txt", [density])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(repeating, "_QUICK_SECONDS", 60)  # however busy the machine is
    survey(0.25)


def assert_right(call, *arguments):
    pd.testing.assert_frame_equal(call(*arguments, store="store"), call(*arguments))


@each_call
@pytest.mark.parametrize(
    ("since", "replicates", "edited"),
    [(0, 1, [1]), (12, 4, [1]), (12, 1, range(4))],
    ids=["early, at one point", "late, at one point", "late, with one replicate"],
)
def test_an_edit_to_a_file_is_noticed(call, since, replicates, edited):
    arguments = Surveyed(since=since), {"site": range(4)}, replicates, 14, 1
    call(*arguments, store="store")
    for density in (0.5, 0.25):
        survey(density, edited)
        assert_right(call, *arguments)


@each_call
def test_a_late_edit_is_noticed_in_a_single_quick_run(call):
    call(Surveyed(since=12), {}, 1, 14, 1, store="store")
    survey(0.5)
    assert_right(call, Surveyed(since=12), {}, 1, 14, 1)


@pytest.mark.parametrize(
    "change", [{}, {"replicates": 3}, {"seed": 2}, {"steps": 9}, {"grid": {"site": 1}}]
)
def test_read_store_tells_the_runs_of_each_edit_apart(change):
    usual = {"replicates": 2, "steps": 8, "seed": 1, "store": "store"}
    for density, arguments in ((0.25, usual), (0.5, usual | change), (0.75, usual)):
        survey(density)
        assert set(ppsim.sweep(Surveyed(), **arguments).prey) == {density}
    stored = ppsim.read_store("store", Surveyed)
    assert stored.groupby("revision").prey.nunique().tolist() == [1, 1, 1]
    assert set(stored.prey[stored.revision == Surveyed.revision]) == {0.75}
    assert (stored.revision[stored.prey < 0.75] < 0).all()
    assert set(stored) - set(ppsim.sweep(Surveyed(), steps=1)) == {"root_seed", "key", "revision"}


def test_what_a_sweep_finds_outdated_is_so_for_series_too(monkeypatch):
    arguments = Surveyed(since=12), {}, 1, 14, 1
    for call in (ppsim.sweep, ppsim.sweep_series):
        call(*arguments, store="store")
    survey(0.5)
    ppsim.sweep(*arguments, store="store")
    monkeypatch.setattr(repeating, "_QUICK_SECONDS", 0)
    assert_right(ppsim.sweep_series, *arguments)


def test_a_missing_file_is_an_error_and_costs_no_run(tmp_path, computed):
    ppsim.sweep(Surveyed(), {}, 2, 8, 1, store="store")
    (tmp_path / "survey0.txt").unlink()
    with pytest.raises(FileNotFoundError):
        ppsim.sweep(Surveyed(), {}, 2, 8, 1, store="store")
    ppsim.sweep(Surveyed(site=1), {}, 2, 8, 1, store="store")
    survey(0.25)
    computed.clear()
    ppsim.sweep(Surveyed(), {"site": [0, 1]}, 2, 8, 1, store="store")
    assert not computed


def test_a_helper_that_kept_an_old_global_is_noticed_after_a_restart():
    names = {"__name__": "__main__", "numba": numba, "Surveyed": Surveyed, "LEVEL": 0.25}
    helper = "@numba.njit\ndef level(): return LEVEL"
    exec(f"{helper}\nclass Own(Surveyed):\n  def observe(self, state): return [level(), 0]", names)

    def prey():
        return ppsim.sweep(names["Own"](), steps=2, seed=1, store="store").prey[0]

    prey()
    names["LEVEL"] = 0.5
    assert prey() == 0.25  # numba has frozen it
    exec(helper, names)
    assert prey() == 0.5


@each_call
def test_a_declared_revision_hides_no_edit(call):
    for reaction in ("prey -> empty", "prey -> predator"):

        class Own(ppsim.ReactionModel):
            death: float = ppsim.rate(0.1)
            revision = 1
            reactions = {reaction: "death", "predator -> empty": "death"}

        assert_right(call, Own(size=9), {}, 2, 8, 1)


def test_the_runs_of_an_earlier_release_are_checked_too(tmp_path, monkeypatch):
    shutil.copytree(THIRD / "store", tmp_path / "store")
    monkeypatch.setattr(repeating, "_QUICK_SECONDS", 0)
    model, _ = pinned(THIRD, "Escape")[0]
    edited = {"prey + empty -> prey + prey": "spread", "predator + prey -> empty + prey": "chase"}
    monkeypatch.setattr(KINDS["Escape"], "reactions", edited)
    assert_right(ppsim.sweep, model, {}, 2, 30, 1)


@each_call
def test_a_model_that_does_not_repeat_is_not_stored(call):
    class Unseeded(Surveyed):
        def start(self, rng):
            return super().start(np.random.default_rng() if self.site else rng)

    with pytest.raises(ValueError, match=r"site=1\) gives two different runs from one seed"):
        call(Unseeded(), {"site": [0, 1]}, 1, 8, 1, store="store")
    assert ppsim.read_store("store", Unseeded).empty


@pytest.mark.parametrize(("replicates", "share"), [(1, 0.3), (20, 0.06)])
def test_resuming_repeats_a_small_share_of_the_steps(replicates, share, monkeypatch):
    arguments, made = (Surveyed(since=999), {"site": range(4)}, replicates, 100, 1), []
    ppsim.sweep(*arguments, store="store")
    fill = ppsim.Simulation.fill
    monkeypatch.setattr(ppsim.Simulation, "fill", lambda *x: (made.append(len(x[1])), fill(*x)))
    ppsim.sweep(*arguments, store="store")
    assert 0 < sum(made) <= share * 4 * replicates * 100


def test_a_built_in_model_repeats_nothing(monkeypatch):
    ppsim.sweep(ppsim.Migration(), {}, 4, 8, 1, store="store")
    monkeypatch.setattr(workers, "run_batch", lambda *_: pytest.fail("a run was repeated"))
    assert len(ppsim.sweep(ppsim.Migration(), {}, 4, 8, 1, store="store")) == 4


def test_a_later_cell_does_not_get_the_runs_that_are_remembered_from_before_an_edit():
    names = {"runner": Runner(seed=1), "model": Surveyed()}
    for number, density in enumerate((0.25, 0.5)):
        survey(density)
        exec(f"cell_{number} = table = runner.table(model, {{}}, 2, 3)", names)
        assert names["table"].prey.tolist() == [density] * 2
