"""The measures, on inputs whose answers are known."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, signal

import ppsim
from ppsim import analysis

from ..helpers import assert_mean

STEPS = np.arange(20_000)


def test_correlation_of_two_waves():
    prey, predators = np.sin(2 * np.pi * STEPS / 40), np.sin(2 * np.pi * (STEPS - 10) / 40)
    r = analysis.cross_correlation(3 + prey, 5 * predators, 20)
    np.testing.assert_allclose(r, np.cos(2 * np.pi * (r.index + 10) / 40), atol=0.002)
    assert r.idxmax() == -10  # the predators follow the prey


def test_correlation_is_the_papers_sum():
    x, y = np.random.default_rng(0).random((2, 30)).cumsum(axis=1)
    r, norm = analysis.cross_correlation(x, y, 9), 30 * x.std() * y.std()
    for lag in range(10):
        for sign, late, early in [(1, x, y), (-1, y, x)]:
            terms = (late[lag:] - late[lag:].mean()) * (early[: 30 - lag] - early.mean())
            assert r[sign * lag] == pytest.approx(terms.sum() / norm)


@pytest.mark.parametrize(("n", "k", "expected"), [(1, 1, -0.97), (2, 0.6, -0.91), (8, 0.6, -0.67)])
def test_cross_check_correlation(n, k, expected):
    model = ppsim.Hunting(mobility=n, effectiveness=k)
    runs = [ppsim.simulate(model, 3000, seed).series.iloc[500:] for seed in range(4)]
    found = [analysis.cross_correlation(s.prey, s.predators, 0)[0] for s in runs]
    assert abs(np.mean(found) - expected) < 4 * np.std(found, ddof=1) / 2 + 0.005


def test_constant_and_unequal_series():
    assert analysis.cross_correlation(np.full(9, 0.1), np.arange(9), 2).isna().all()
    with pytest.raises(ValueError, match="equally long"):
        analysis.cross_correlation([1, 2], [1, 2, 3], 1)


def test_a_cycle_is_told_from_red_noise():
    white = np.random.default_rng(0).normal(size=len(STEPS))
    red, cycle = signal.lfilter([1], [1, -np.exp(-1 / 8)], white), np.sin(2 * np.pi * STEPS / 32)
    spectrum = analysis.power_spectrum(cycle + 0.1 * white)
    assert spectrum.idxmax() == 1 / 32 and spectrum.sum() / 256 == pytest.approx(0.51, rel=0.02)
    assert analysis.peak_ratio(analysis.power_spectrum(red)) < 2 < analysis.peak_ratio(spectrum)
    assert analysis.recurrence(red, 200) < 0.1 and analysis.recurrence(cycle, 200) > 0.99
    lags = np.arange(-50, 51)
    assert analysis.decay_time(pd.Series(-np.exp(-abs(lags) / 7.5), lags)) == pytest.approx(
        7.5, abs=0.02
    )


def test_cluster_sizes():
    picture = np.array([[1, 1, 0, 1], [0, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]], bool)
    assert analysis.cluster_sizes(picture).tolist() == [2, 2, 1]
    assert analysis.cluster_sizes(picture, diagonal=False).tolist() == [2, 1, 1, 1]
    assert analysis.cluster_sizes(picture, periodic=True).tolist() == [5]
    noise = np.random.default_rng(0).random((40, 30)) < 0.4
    expected = np.bincount(ndimage.label(noise, np.ones((3, 3)))[0][noise])[1:]
    assert analysis.cluster_sizes(noise).tolist() == sorted(expected, reverse=True)


def factorial(function, levels, replicates, noise, seed=0):
    table = pd.DataFrame(itertools.product(range(replicates), levels, levels, levels))
    table.columns = ["replicate", "a", "b", "c"]
    error = np.random.default_rng(seed).normal(0, noise, len(table))
    return table.assign(y=function(table.a, table.b, table.c) + error)


def test_influence_on_the_ishigami_function():
    def ishigami(a, b, c):
        return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)

    midpoints = np.pi * ((np.arange(40) + 0.5) / 20 - 1)
    found = analysis.influence(factorial(ishigami, midpoints, 3, noise=1), list("abc"), "y")
    exact = [0.3139, 0.4424, 0, 0.5576, 0.4424, 0.2437]
    np.testing.assert_allclose(found["value"], exact, atol=0.005)


def test_influence_intervals_cover_the_truth_in_heavy_noise():
    def function(a, b, c):
        return 2 * a + a * b + 0 * c

    exact, covered = np.array([6 / 7, 0, 0, 1, 1 / 7, 0]), []
    for seed in range(100):
        table = factorial(function, [-1, 0, 1], 6, noise=1.5, seed=seed)
        found = analysis.influence(table, list("abc"), "y")
        covered.append((found.low <= exact) & (exact <= found.high))
    assert np.mean(covered, axis=0).min() > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 100)


def test_influence_needs_a_full_grid():
    table = factorial(lambda a, b, c: a, [0, 1], 3, noise=0)
    with pytest.raises(ValueError, match="one run for each combination"):
        analysis.influence(table.iloc[1:], list("abc"), "y")


def test_influence_refuses_what_would_be_all_nan():
    table = factorial(lambda a, b, c: a, [0, 1], 3, noise=0.1)
    with pytest.raises(ValueError, match="y has no value in 6 of the 24 runs"):
        analysis.influence(table.assign(y=table.y.where(table.a + table.b > 0)), list("abc"), "y")
    with pytest.raises(ValueError, match="sweep with replicates=3"):
        analysis.influence(table.query("replicate == 0"), list("abc"), "y")


def test_a_spectrum_that_only_falls_has_no_peak():
    assert analysis.peak_ratio(pd.Series([9.0, 2, 1, 1, 1])) == 1
    assert analysis.peak_ratio(pd.Series([1.0, 9, 2, 1, 1])) == 9
    assert analysis.peak_ratio(pd.Series([1.0, 2, 3, 8, 1])) == 4


@pytest.mark.parametrize("periodic", [False, True])
def test_pair_correlation_counts_the_pairs(periodic):
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 9, 12)) < 0.4
    sites = np.argwhere(np.ones_like(a))
    apart = abs(sites[:, None] - sites)
    apart = np.minimum(apart, a.shape - apart) if periodic else apart
    distance, both = np.rint(np.hypot(*apart.T)).T, np.outer(a, b)
    expected = [both[distance == r].mean() / (a.mean() * b.mean()) for r in (1, 2, 3, 4)]
    np.testing.assert_allclose(analysis.pair_correlation(a, b, 4, periodic), expected)


def test_pair_correlation_without_structure_and_without_animals():
    noise = np.random.default_rng(0).random((300, 300)) < 0.5
    np.testing.assert_allclose(analysis.pair_correlation(noise), 1, atol=0.01)
    assert analysis.pair_correlation(noise, noise & False).isna().all()
    with pytest.raises(ValueError, match="boolean arrays"):
        analysis.pair_correlation(noise * 1)


@pytest.mark.parametrize(("runs", "steps"), [(10, 1500), (3, 600)])
def test_white_noise_has_no_pooled_peak(runs, steps):
    rng, found = np.random.default_rng(1), []
    for _ in range(100):
        spectra = [analysis.power_spectrum(each) for each in rng.normal(size=(runs, steps))]
        found.append(analysis.pooled_peak_ratio(spectra))
    assert np.mean([each.low > 2 for each in found]) <= 0.025
    assert_mean([np.log(each.value) for each in found], 0)
    assert np.mean([analysis.peak_ratio(each) for each in spectra]) > 1.5  # the bias that it avoids
