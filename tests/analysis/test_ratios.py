"""One estimate divided by another."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppsim.analysis.estimates import UNMEASURED, Estimate, mean

from ..helpers import assert_chance

_sizes = st.integers(1, 40).map(lambda tenths: tenths / 10)
estimates = st.builds(
    lambda value, down, up: Estimate(value, value - down, value + up),
    st.integers(-9, 9), _sizes, _sizes,
)  # fmt: skip


@given(estimates, estimates.filter(lambda each: not each.low <= 0 <= each.high))
def test_at_each_limit_the_difference_just_reaches_0(top, bottom):
    ratio = top / bottom
    assert ratio.low < ratio.value == top.value / bottom.value < ratio.high
    for limit in (ratio.low, ratio.high):
        difference = top - bottom * limit
        assert min(abs(difference.low), abs(difference.high)) < 1e-9


def test_it_covers_the_truth_95_times_in_100():
    rng = np.random.default_rng(1)
    ratios = [mean(rng.normal(3, 2, 60)) / mean(rng.normal(-2, 3, 60)) for _ in range(3000)]
    assert_chance([each.low < -1.5 < each.high for each in ratios], 0.95)


def test_what_the_runs_cannot_tell_is_left_open():
    top, unlimited = Estimate(2, 1, 4), Estimate(1, -math.inf, math.inf)
    assert top / Estimate(2, -0.1, 3) == unlimited == Estimate(2, -math.inf, math.inf) / top
    assert (top / Estimate(2, 1, math.inf)).low == 0
    for nothing in (top / UNMEASURED, UNMEASURED / top, top / Estimate(0, -1, 1), top / 0):
        assert str(nothing) == "none"


def test_an_exact_number_scales_it():
    assert Estimate(2, 1, 4) / -2 == Estimate(-1, -2, -0.5)
    assert Estimate(2, 1, 4) / 2 - 1 == Estimate(0, -0.5, 1)
    assert str(Estimate(0, 0, 0) / Estimate(2, 1, 3)) == "0.000"
    ratio = Estimate(6, 6, 6) / Estimate(2, 1, 3)
    assert (ratio.low, ratio.high) == pytest.approx((2, 6))
