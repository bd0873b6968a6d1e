"""The estimators of thresholds and lifetimes, on made-up data."""

import numpy as np
import pandas as pd
import pytest

from ppsim.analysis.criticality import critical_point, decay_exponent, lifetime, median_lifetime

from ..helpers import assert_chance

COLUMNS = ("rate", "time", "density")


def scaling(rate, time, threshold=2.0, exponent=0.45, transient=0.0):
    return (time + transient) ** -exponent * (1 + 0.06 * (rate - threshold) * time**0.77)


def ladder(seed, noise=0.05, replicates=8, **truth):
    axes = [np.linspace(1.98, 2.03, 5), [16, 64, 256, 1024], range(replicates)]
    runs = pd.MultiIndex.from_product(axes, names=["rate", "time", "replicate"]).to_frame(False)
    spread = noise * np.sqrt(runs.time / 1024) * np.random.default_rng(seed).normal(size=len(runs))
    return runs.assign(density=scaling(runs.rate, runs.time, **truth) * (1 + spread))


def covers(estimate, truth):
    return estimate.low <= truth <= estimate.high


@pytest.mark.parametrize("known", [None, 0.6])
def test_an_exact_power_law_gives_its_threshold_and_exponent(known):
    found = critical_point(ladder(0, noise=0, exponent=0.6), *COLUMNS, exponent=known)
    for estimate, truth in zip(found, (2, 0.6), strict=True):
        assert [estimate.low, estimate.high] == pytest.approx([truth, truth], abs=1e-6)


@pytest.mark.parametrize("known", [None, 0.45])
def test_a_control_that_kills_gives_the_mirror_image(known):
    runs = ladder(0, transient=2)
    helps = critical_point(runs, *COLUMNS, exponent=known)
    kills = critical_point(runs.assign(rate=4 - runs.rate), *COLUMNS, exponent=known)
    assert kills.threshold.value == pytest.approx(4 - helps.threshold.value)
    assert kills.exponent.value == pytest.approx(helps.exponent.value)
    assert kills.threshold.low == pytest.approx(4 - helps.threshold.high, abs=0.002)


def test_a_density_that_curves_with_the_rate_gives_no_bias():
    runs = ladder(0, noise=0)
    distance = (runs.rate - 2) * runs.time**0.77
    runs["density"] = runs.time**-0.45 * np.exp(0.1 * distance)
    assert critical_point(runs, *COLUMNS).threshold.value == pytest.approx(2, abs=5e-4)
    assert decay_exponent(runs, *COLUMNS, at=2).value == pytest.approx(0.45, abs=0.005)


def test_the_intervals_cover_the_truth_and_are_not_idle():
    found = [critical_point(ladder(seed), *COLUMNS) for seed in range(80)]
    for estimates, truth in zip(zip(*found, strict=True), (2, 0.45), strict=True):
        assert np.mean([covers(each, truth) for each in estimates]) > 0.95 - 4 * 0.025
        spread = np.std([each.value for each in estimates])
        assert np.median([each.high - each.low for each in estimates]) < 7 * spread


def test_a_transient_biases_the_value_and_widens_the_interval():
    runs = ladder(0, noise=0, transient=2)
    threshold, exponent = critical_point(runs, *COLUMNS)
    assert threshold.value > 2.001 and covers(threshold, 2) and covers(exponent, 0.45)
    assert covers(decay_exponent(runs, *COLUMNS, at=2), 0.45)


@pytest.mark.parametrize(
    "runs",
    [ladder(0, threshold=1.95), ladder(0, replicates=1), ladder(0).assign(density=0.0)],
    ids=["outside the window", "one run a point", "all dead"],
)
def test_no_threshold_is_made_up(runs):
    assert np.isnan(critical_point(runs, *COLUMNS).threshold.value)


def test_a_ladder_needs_one_ratio():
    with pytest.raises(ValueError, match="time must take 4 or more values, with one ratio"):
        critical_point(ladder(0).replace({"time": {16: 32}}), *COLUMNS)


@pytest.mark.parametrize("steps", [300, 5000])
def test_a_lifetime_does_not_depend_on_the_run_length(steps):
    rng, found = np.random.default_rng(1), []
    for _ in range(400):
        last_seen = np.append(99 + rng.geometric(1 / 500, 100), [5] * 50)
        found.append(lifetime(np.minimum(last_seen, steps), steps, after=100))
    assert_chance((covers(each, 500) for each in found), 0.96)
    assert np.median([each.value for each in found]) == pytest.approx(500, rel=0.04)


def test_lifetimes_beyond_the_run():
    assert lifetime([100] * 10, 100).value == np.inf
    assert lifetime([100] * 10, 100).low == pytest.approx(1000 / -np.log(0.025))
    assert str(median_lifetime(np.arange(17), 100)) == "9.000 [5.000, 13.000]"
    assert median_lifetime([3] * 8 + [100] * 9, 100).value == np.inf
