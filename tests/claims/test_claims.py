"""Intervals, verdicts and the claims table."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ppsim.analysis import peak_ratio, power_spectrum
from ppsim.analysis.estimates import (
    Estimate,
    Verdict,
    mean,
    onset,
    place_of_maximum,
    proportion,
    slope,
)

YES, NO, MAYBE = Verdict.REPRODUCED, Verdict.NOT_REPRODUCED, Verdict.INCONCLUSIVE


@pytest.mark.parametrize(("hits", "n"), [(0, 10), (3, 10), (81, 100), (4, 4)])
def test_proportion_is_wilsons(hits, n):
    expected = stats.binomtest(hits, n).proportion_ci(method="wilson")
    assert dataclasses.astuple(proportion(np.arange(n) < hits)) == pytest.approx(
        (hits / n, *expected)
    )


def test_mean_and_slope_are_students():
    values = [1.0, 2.0, 4.0, 4.5]
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert dataclasses.astuple(mean([*values, np.nan])) == pytest.approx((2.875, *expected))
    assert f"{slope([0, 1, 2, 3], values):.2f}" == "1.25 [0.42, 2.08]"


def test_difference_matches_newcombes_example():
    a, b = proportion(np.arange(70) < 56), proportion(np.arange(80) < 48)
    assert f"{a - b:.4f}" == "0.2000 [0.0524, 0.3339]"


@pytest.mark.parametrize(
    ("estimate", "verdict"),
    [
        (Estimate(0.26, 0.24, 0.30), YES),
        (Estimate(0.29, 0.27, 0.31), MAYBE),
        (Estimate(0.32, 0.31, 0.33), NO),
        (Estimate(0.1, 0.05, 0.19), NO),
        (mean([0.25]), MAYBE),
        (mean([]), MAYBE),
    ],
)
def test_an_interval_that_straddles_the_tolerance_decides_nothing(estimate, verdict):
    assert estimate.near(0.25, 0.05) is verdict


def test_three_valued_logic():
    assert [YES & YES, YES & MAYBE, NO & MAYBE, ~MAYBE, ~NO] == [YES, MAYBE, NO, MAYBE, YES]
    assert [YES | MAYBE, NO | MAYBE] == [YES, MAYBE]
    with pytest.raises(TypeError, match="three values"):
        bool(NO)


def test_survival_needs_enough_runs():
    lasted = [[True] * 2, [True] * 4, [False] * 4]
    assert [proportion(runs).above(0.5) for runs in lasted] == [MAYBE, YES, NO]


def test_places_on_a_grid():
    k = np.repeat([0.1, 0.2, 0.3, 0.4], 10)
    noise = np.tile(np.linspace(-0.1, 0.1, 10), 4)
    table = pd.DataFrame({"k": k, "alive": k > 0.25, "sharp": noise - 9 * abs(k - 0.3)})
    assert onset(table, "k", "alive") == Estimate(0.25, 0.2, 0.3)
    assert place_of_maximum(table, "k", "sharp") == Estimate(0.3, 0.3, 0.3)
    assert place_of_maximum(table.assign(flat=noise + k / 1000), "k", "flat") == Estimate(
        0.4, 0.1, 0.4
    )


@pytest.mark.parametrize("level", [0.0, 0.1, 1 / 3])
def test_a_constant_has_no_slope_and_no_noise(level):
    assert slope(np.arange(7) / 10, [level] * 7) == Estimate(0, 0, 0)
    assert mean([level] * 3) - mean([level] * 7) == Estimate(0, 0, 0)
    assert np.isnan(peak_ratio(power_spectrum([level] * 300)))
    assert slope([1, 2, 3], [level, np.nan, 1]).above(0) is MAYBE
