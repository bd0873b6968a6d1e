"""Compiled code never reads stale or freed memory, and a store never serves its stale runs."""

import gc
import sys
import types

import numpy as np
import pytest

import ppsim
from ppsim.core import fingerprint
from ppsim.rules import sources
from ppsim.rules.ruled import Ruled

from .cells import both_ways, cell, counted, counting

pytestmark = pytest.mark.bytecode
# numba keeps only the address of an array that is over 1 MB, or that is not in one piece.
LARGE, STRIDED = "np.full((400, 400), 3.0)", "np.full((8, 8), 3.0)[::2]"


@pytest.mark.parametrize(
    ("setting", "reading"),
    [
        (f"MAP = {LARGE}", "MAP"),
        (f"MAP = {STRIDED}", "MAP"),
        (f"MAP = [{LARGE}]", "MAP[0]"),
        (f"MAP = Maps({LARGE})", "MAP.height"),
        (f"MAP = {LARGE}\ndef get(found=MAP): return found", "get()"),
        (f"MAP = {LARGE}.astype(np.uint8)", "MAP"),
        (f"MAP = {LARGE}\nget = (lambda found: lambda: found)(MAP)", "get()"),
    ],
)
def test_an_array_can_be_edited_and_loaded_again(setting, reading):
    names = cell(
        f"import collections\nMaps = collections.namedtuple('Maps', 'height')\n{setting}\n"
        f"def step(m, world): world.tally('x', int({reading}[1, 1]))"
    )
    model = counting(names)
    assert counted(model) == [3]
    old = cell(f"old = {reading}", names)["old"]
    old[1, 1] = 5
    cell(setting, names)  # an equal array, which finds the code that was compiled for the old one
    assert counted(model) == [3]
    del old, names["old"]
    gc.collect()
    litter = [np.full((400, 400), 7.0) for _ in range(4)]
    assert counted(model) == [3] and litter
    cell(f"{reading}[1, 1] = 4", names)
    assert counted(model) == [4]


def test_records_with_other_fields_are_another_array():
    names = cell("def step(m, world): world.tally('x', TABLE[0]['a'])")
    for fields, value in (("ab", 1), ("ba", 2)):
        names["TABLE"] = np.array([(1, 2)], [(name, "i8") for name in fields])
        assert counted(counting(names)) == [value]


@pytest.mark.parametrize("has_trial", [True, False])
@pytest.mark.parametrize(
    "line",
    [
        "MAP[0, 0] = 1",
        "MAP.fill(1)",
        "TABLE.view(np.int64)[0] = 1",
        "given[0, 0] = 1",
        "seen[0] = 1",
        "seen.append(1)",
        "m.layout[0, 0] = True",
        "global COUNT; COUNT = 1",
        "nonlocal calls; calls += 1",
    ],
)
def test_a_write_to_what_runs_share_is_refused_at_its_line(line, has_trial, request):
    if not has_trial:
        request.getfixturevalue("no_trial")
    names = cell(f"""
        MAP, TABLE = np.zeros((6, 6)), np.zeros(2, [('age', 'i8')])
        def make(calls=0):
            def step(m, world, given=MAP, seen=[0]):
                {line}
            return step
    """)
    model = ppsim.RuleModel(layout=np.zeros((6, 6), bool)).with_rule(names["make"]())
    with pytest.raises(ppsim.RuleError, match="line 4: .*cannot change a global") as refusal:
        ppsim.simulate(model, 1, 1)
    assert "compiled=False" not in str(refusal.value)  # it would leak there
    assert not (names["MAP"].any() or names["TABLE"]["age"].any() or model.layout.any())


@pytest.mark.parametrize("line", ["np.fill_diagonal(MAP, 1)", "age(TABLE[0])"])
def test_a_write_that_numba_lets_through_is_found_however_late(line):
    names = cell(f"""
        MAP, TABLE = np.zeros((6, 6)), np.zeros(2, [('age', 'i8')])
        def age(record): record['age'] += 1
        def step(m, world):
            world.tally('x', int(MAP[0, 0]) + TABLE[0]['age'])
            site = world.prey.sites()[0]
            world.prey.age[site] += 1
            if world.prey.age[site] > m.calm:
                {line}
    """)
    model = counting(names).with_rule(names["step"], calm=50)
    with pytest.raises(ppsim.RuleError, match="(MAP|TABLE) was written to"):
        counted(model, 60)
    assert counted(model, 50) == [0] * 50 and not names["MAP"].any()
    with pytest.raises(ppsim.RuleError, match="line [28]: a rule cannot change"):  # in the trial
        counted(counting(cell("MAP += 0; TABLE = TABLE[:1]; MAP = MAP[:5, :5]", names)).with_rule(
            names["step"], calm=0
        ))  # fmt: skip


@pytest.fixture
def library(tmp_path, monkeypatch):
    """A folder without `__init__.py`, whose modules import each other."""
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "settings.py").write_text("import lib\nDEATH = 1")
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for name in ("lib", "lib.settings"):
        del sys.modules[name]


@both_ways
@pytest.mark.parametrize("is_installed", [False, True])
def test_a_setting_in_a_module_takes_effect(library, is_installed, compiled, monkeypatch):
    if is_installed:
        usual = fingerprint.is_installed
        for module in (fingerprint, sources):
            monkeypatch.setattr(module, "is_installed", lambda f: str(library) in f or usual(f))
    names = cell("import lib.settings\ndef step(m, world): world.tally('x', lib.settings.DEATH)")
    for death in (1, 2, 1):
        names["lib"].settings.DEATH = death
        table = ppsim.sweep(counting(names, compiled), steps=2, seed=1, store=library / "store")
        assert table.x[0] == death


def test_a_setting_in_a_module_without_a_file_takes_effect():
    names = cell("def step(m, world): world.tally('x', made.DEATH)")
    names["made"] = types.ModuleType("made")
    for names["made"].DEATH in (1, 2):
        assert counted(counting(names)) == [names["made"].DEATH]


def idle(m, world):
    pass


def test_raising_a_bases_revision_changes_every_fingerprint_below_it(monkeypatch):
    class Hopping(ppsim.LotkaVolterra):
        pass

    lattice, patches = (
        ppsim.Hunting().with_rule(idle),
        ppsim.Migration().with_rule(lambda m, a, b: 0),
    )
    for base, models in ((Ruled, [lattice, patches]), (ppsim.ReactionModel, [Hopping()])):
        before = [model.revision for model in models]
        monkeypatch.setattr(base, "revision", base.revision + 1)
        assert not set(before) & {model.revision for model in models}


UNSEEN = """
    KEYS, LEVEL = {{1: 2}}.keys(), 1
    def step(m, world): world.tally('x', len(KEYS) * LEVEL)
    class Own(ppsim.RuleModel):
        rule, compiled, tallies = step, False, ['x']
        {}
"""


def test_a_classs_own_revision_counts_and_hides_no_edit(tmp_path, computed):
    def sweep(model):
        return ppsim.sweep(model, steps=2, seed=1, store=tmp_path).x[0]

    for revision, runs in ((1, 1), (1, 1), (2, 2)):
        names = cell(UNSEEN.format(f"revision = {revision}"))
        assert sweep(names["Own"](size=6)) == 1 and len(computed) == runs
    names["LEVEL"] = 2
    assert sweep(names["Own"](size=6)) == 2
