"""Rules as text, run as a notebook runs them. pytest would rewrite their assertions otherwise."""

import linecache
import math
import textwrap

import numpy as np
import pytest

import ppsim

both_ways = pytest.mark.parametrize("compiled", [True, False])


def cell(text, names=None):
    """Run text as a notebook does."""
    text, file = textwrap.dedent(text).lstrip("\n"), f"cell {hash(text)}"
    linecache.cache[file] = (0, None, text.splitlines(True), file)
    if names is None:
        names = {"__name__": "__main__", "math": math, "np": np, "ppsim": ppsim}
    exec(compile(text, file, "exec"), names)
    return names


def counting(names, compiled=True, size=6):
    """A model with the cell's `step`, which may count `x` and use the counter `age`."""
    return ppsim.RuleModel(size=size).with_rule(names["step"], compiled, ["age"], ["x"])


def counted(model, steps=1):
    """The tally `x` in each step."""
    return ppsim.simulate(model, steps, 1).series.x.tolist()[1:]
