"""Stored runs as a model changes: an edit is noticed, and a new parameter loses nothing."""

import importlib
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ppsim

from ..runs.test_sweep import assert_same

pytestmark = pytest.mark.bytecode
NOTEBOOK = """
import dataclasses, enum, functools, re, threading, types
import numba, numpy as np, pandas as pd, ppsim

LEVEL = 101
TABLE = {"a": [102, {103, "x"}]}
ARRAY = np.full(2000, 104)
FRAME = pd.DataFrame({"a": [105]})
OPTIONS = types.SimpleNamespace(size=106, lock=threading.Lock(), pattern=re.compile("a"))
NAMED = 107

def inner(n): return 108 if n == 0 else inner(n - 1)
def helper(scale=109, *, shift=110): return scale + shift + inner(2)
def make(value): return lambda: value
closed = make(111)
bound = functools.partial(pow, 112)
@functools.cache
def cached(): return 113
@numba.njit
def compiled(): return 114
vectorised = np.vectorize(lambda x: 115 + x)
class Kind(enum.Enum):
    ONE = 116
@dataclasses.dataclass
class Config:
    depth: int = 117
    def __call__(self): return 118
CONFIG = Config()
class Mixin:
    def mixed(self): return 119

class Base(ppsim.Model):
    revision = 1
    def inherited(self): return 120

class Own(Mixin, Base):
    rate: float = 0.5
    other: int = 121
    CONSTANT = 122
    @property
    def prop(self): return 123
    @functools.cached_property
    def once(self): return 124
    @staticmethod
    def static(): return 125
    @classmethod
    def of_class(cls): return 126 + cls.other
    def start(self, rng): return np.zeros((2, 2), int)
    def step(self, state, rng): pass
    def observe(self, state):
        parts = [
            LEVEL, TABLE["a"][0], len(TABLE["a"][1]), ARRAY[1000], FRAME.a[0], OPTIONS.size,
            globals()["NAMED"], helper(), closed(), bound(1), cached(), compiled(), vectorised(0),
            Kind.ONE.value, CONFIG.depth, CONFIG(), self.mixed(), self.inherited(), self.CONSTANT,
            self.prop, self.once, self.static(), self.of_class(),
        ]
        return [sum(x for x in parts), 127 * self.rate]
"""


def notebook(text=NOTEBOOK):
    names = {"__name__": "__main__"}
    exec(text, names)
    return names


@pytest.mark.parametrize("number", range(101, 128))
def test_each_edit_changes_the_automatic_revision(number):
    edited = NOTEBOOK.replace(str(number), "99")
    assert edited != NOTEBOOK
    assert notebook(edited)["Own"].revision != notebook()["Own"].revision


def test_a_cell_that_is_run_later_is_noticed_and_nothing_else_is(tmp_path, computed):
    names = notebook()

    def prey(cell):
        exec(cell, names)
        return ppsim.sweep(names["Own"](), steps=2, seed=1, store=tmp_path).prey[0]

    first = prey("")
    assert prey("rate = state = unrelated = 5") == prey("\n\n" + NOTEBOOK) == first
    assert len(computed) == 1
    edits = ["LEVEL += 1", "ARRAY[1000] += 1", "Own.CONSTANT += 1", "def inner(n): return 109"]
    assert [prey(cell) - first for cell in edits] == [1, 2, 3, 4]
    assert prey(NOTEBOOK) == first and len(computed) == 5
    assert ppsim.read_store(tmp_path, names["Own"]).revision.nunique() == 5


def test_a_new_process_has_the_same_automatic_revision():
    script = NOTEBOOK + "print(Own.revision)"
    env = os.environ | {"PYTHONHASHSEED": "123"}
    found = subprocess.check_output([sys.executable, "-c", script], env=env)
    assert int(found) == notebook()["Own"].revision


@pytest.mark.parametrize(
    "use", ["rules_of_mine.level()", "from rules_of_mine import level; level()"]
)
def test_an_edit_to_the_users_own_module_is_noticed(tmp_path, monkeypatch, use):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    revisions = []
    for level in (1, 2, 1):
        (tmp_path / "rules_of_mine.py").write_text(f"X = {level}\ndef level(): return X")
        importlib.invalidate_caches()
        head = "import ppsim" + ", rules_of_mine" * ("from" not in use)
        names = notebook(f"{head}\nclass Own(ppsim.Model):\n    def start(self, rng): {use}")
        revisions.append(names["Own"].revision)
        del sys.modules["rules_of_mine"]
    assert revisions[0] == revisions[2] != revisions[1]


USES = """
import math, functools, numba, numpy as np, ppsim, scipy.ndimage, scipy.signal, scipy.special
def plain(x): return x
def typed(value):
    table = numba.typed.Dict()
    table[1] = value
    return table
def dispatching(value):
    function = functools.singledispatch(plain)
    function.register(int, lambda x: value)
    return function
def boxed(value):
    @numba.experimental.jitclass([("x", numba.int64)])
    class Box:
        def __init__(self, x): self.x = x
    return Box(value)
THING = {}
class Own(ppsim.Model):
    def start(self, rng): return np.full((3, 3), bool(THING), int)
    def step(self, state, rng): pass
"""


@pytest.mark.parametrize(
    ("one", "another"),
    [
        ("typed(1)", "typed(2)"),
        ("numba.typed.List([1])", "numba.typed.List([2])"),
        ("boxed(1)", "boxed(2)"),
        ("numba.float32", "numba.float64"),
        ("scipy.signal.convolve", "scipy.ndimage.convolve"),
        ("math.exp", "__import__('cmath').exp"),
        ("np.expm1", "scipy.special.expm1"),
        ("np.random.Generator", "__import__('collections.abc').abc.Generator"),
        ("numba.njit(plain)", "numba.njit(fastmath=True)(plain)"),
        ("numba.njit(plain)", "numba.njit(locals={'x': numba.int8})(plain)"),
        ("numba.njit('i8(i8)')(plain)", "numba.njit('i1(i8)')(plain)"),
        ("numba.vectorize(['i8(i8)'])(plain)", "numba.vectorize(['i1(i8)'])(plain)"),
        ("dispatching(1)", "dispatching(2)"),
    ],
)
def test_what_a_library_holds_or_where_it_comes_from_is_noticed(one, another):
    first, again, second = (notebook(USES.format(x))["Own"].revision for x in (one, one, another))
    assert first == again != second


@pytest.mark.parametrize(
    "thing", ["(x for x in [1])", "memoryview(b'1')", "np.frompyfunc(plain, 1, 1)", "{1: 2}.keys()"]
)
def test_what_cannot_be_seen_into_is_stored_like_the_rest(thing, tmp_path, computed):
    for _ in range(2):
        ppsim.sweep(notebook(USES.format(thing))["Own"](), steps=2, seed=1, store=tmp_path)
    assert len(computed) == 1


def versions():
    class Coin(ppsim.Model):
        bias: float = 0.5
        rules: str = "plain"
        revision = 1
        readings = {"plain": {}, "odd": {}}

        def start(self, rng):
            return np.zeros((3, 3), int)

        def step(self, state, rng):
            state[:] = rng.random(state.shape) < self.bias * getattr(self, "luck", 1)

    yield Coin

    class Coin(Coin):
        luck: float = 1.0
        side: str | None = ppsim.switch("heads", "tails")
        revision = 1
        readings = {"plain": {}, "odd": {"side": "tails"}}

    yield Coin


def test_a_new_parameter_orphans_no_run(tmp_path, computed):
    old, new = versions()
    grid = {"bias": [0.2, 0.7], "rules": ["plain", "odd"]}
    before = ppsim.sweep(old(), grid, 2, 9, 1, store=tmp_path)
    after = ppsim.sweep(new(), grid | {"luck": [1, 0]}, 2, 9, 1, store=tmp_path)
    assert len(computed) == 16 and not after.query("luck == 0").prey.any()
    assert_same(after.query("luck == 1")[list(before)], before)

    stored = ppsim.read_store(tmp_path, new)
    assert_same(stored.sort_values("seed")[list(after)], after.sort_values("seed"))
    for _, row in pd.concat([before, after]).iterrows():
        assert ppsim.replay(new(luck=0.3), row).second_half.prey.mean() == pytest.approx(row.prey)


def test_read_store_gives_each_run_once_and_writes_nothing(tmp_path):
    old, new = versions()
    ppsim.sweep(new(), {}, 2, 9, 1, store=tmp_path)
    ppsim.sweep(old(), {}, 3, 9, 1, store=tmp_path)  # two of these again, under their older key
    files = set(tmp_path.rglob("*"))
    assert ppsim.read_store(tmp_path, new).replicate.tolist() == [0, 1, 2]
    assert set(tmp_path.rglob("*")) == files
    empty = ppsim.read_store(tmp_path, ppsim.Hunting)
    assert empty.empty and {"mobility", "seed", "prey"} <= set(empty)
    with pytest.raises(ppsim.StoreError, match="is not a store"):
        ppsim.read_store(tmp_path / "Coin", new)


def test_runs_from_before_an_observable_show_nan_for_it(tmp_path):
    old, _ = versions()

    class Coin(old):
        revision = 1
        observables = ("prey", "predators", "corner")

        def observe(self, state):
            return [*super().observe(state), state[0, 0]]

    ppsim.sweep(old(), {}, 3, 9, 1, store=tmp_path)
    ppsim.sweep(Coin(), {}, 2, 9, 1, store=tmp_path)
    assert ppsim.read_store(tmp_path, Coin).corner.notna().tolist() == [False] * 3 + [True] * 2


def test_a_model_may_use_a_function_whose_type_names_no_module():
    """As `default_rng` is, up to NumPy 2.2."""
    function = type("Compiled", (), {"__module__": property(lambda _: "lib")})()

    class Own(ppsim.Hunting):
        def start(self, rng):
            return function and super().start(rng)

    assert ppsim.sweep(Own(size=5), steps=1, seed=1).prey[0] > 0 and Own.revision == Own.revision
