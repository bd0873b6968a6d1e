"""The earliest time, the checks of a spreading estimate, and the reasons for having none."""

import functools
import re

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim.analysis.estimates import Verdict
from ppsim.analysis.spreading import (
    FitError,
    examine,
    exponent,
    local_slopes,
    log_means,
    measure,
    threshold,
    veering,
)

from ..helpers import ROOT, SIGMAS
from .test_spreading import RATES, TIMES, exact_logs, families

pytestmark = pytest.mark.filterwarnings("error")

CHASE_ESCAPE = 0.49451  # Kumar, Grassberger and Dhar, arXiv:2010.05310
COARSE = [0.4, 0.45, 0.5, 0.55, 0.6]
WIDE = [1.62, 1.635, 1.65, 1.665, 1.68]


def sample(rates=RATES, times=TIMES[:8], runs=2000, seed=0, **world):
    return log_means(families(rates, times, runs, seed, **world).reset_index(), "rate", "count")


def curved(rates, bend, sense=1):
    """A threshold at 0.47, whose drift is no parabola in the rate. The noise only scales a row."""
    drift = np.expm1(bend * sense * (np.array(rates) - 0.47)) / bend
    logs = pd.DataFrame(0.2 * np.log(TIMES) + np.outer(drift, TIMES) / 100, rates, TIMES)
    noise = np.resize([1, -1], 20) * 1e-5
    return [logs, *(logs + each * TIMES / 100 for each in noise)]


def with_hump(logs, height=0.5):
    """Add a burst of growth that is over by time 32."""
    return [each + height * np.minimum(each.columns.to_numpy(), 16) / 16 for each in logs]


def refusal_of(statistic, *samples, **options):
    """The estimate that `measure` refuses, and its reason."""
    with pytest.raises(FitError) as caught:
        measure(statistic, *samples, **options)
    found, problem = examine(statistic, *samples, **options)
    assert problem.full == str(caught.value)
    assert found.near(found.value, 1) is found.above(1e6) is Verdict.INCONCLUSIVE
    np.testing.assert_equal(found.value, problem.rejected.value)
    return problem.rejected, problem.full


def advice(text):
    """The rates, the run length and the earliest time that a refusal asks for."""
    rates = re.search(r"Run the rates ([\d., ]*\d)", text)[1]
    rest = re.search(r"to time (\d+).* earliest=(\d+)", text)
    return [float(rate) for rate in rates.split(",")], *map(int, rest.groups() if rest else ())


@pytest.mark.slow
def test_chase_escape_is_refused_and_the_advice_leads_to_its_threshold():
    """The two examples in the docs, of which the second is too slow for the docs' own test."""
    page = (ROOT / "docs" / "thresholds.md").read_text("utf-8")
    first, second = re.findall(r"```python\n(.*?)```", page, re.S)
    names = {}
    exec(first.replace("seed=1", "seed=1, workers=1"), names)
    rates, steps, earliest = advice(refusal_of(threshold, names["logs"])[1])
    assert rates[0] < CHASE_ESCAPE < rates[-1]
    assert f"({rates}, steps={steps}," in second and f"earliest={earliest})" in second
    exec(second, names)
    found = names["found"]
    assert abs(found.value - CHASE_ESCAPE) < SIGMAS * (found.high - found.value) / 2.09


@pytest.mark.slow
def test_chance_seldom_fails_a_test():
    found = [examine(threshold, sample(runs=1000, seed=seed, rates=WIDE))[1] for seed in range(25)]
    assert np.mean([bool(each) for each in found]) < 0.05 + SIGMAS * np.sqrt(0.05 * 0.95 / 25)


def test_a_users_claim_with_a_poor_fit_is_inconclusive_and_the_next_is_judged():
    logs = with_hump(curved(COARSE, bend=1e-6))
    source = ppsim.Source(ppsim.Migration, "A title", "a reference")
    for earliest in (8, 64):

        @source.claim(f"A{earliest}", "The threshold is 0.47")
        def test(evidence, earliest=earliest):
            found = measure(threshold, logs, earliest=earliest)
            return found, found.near(0.47, 0.001)

    table = ppsim.judge(ppsim.Migration(), source=source).table
    assert table.verdict.tolist() == ["inconclusive", "reproduced"]
    assert table.measured[0].endswith("measure these runs with earliest=64.")


def test_long_runs_with_a_slow_start_need_only_a_later_earliest():
    logs = with_hump(curved(COARSE, bend=1e-6))
    found, text = refusal_of(threshold, logs)
    assert not found.low < 0.47 < found.high and text.endswith("these runs with earliest=64.")
    assert measure(threshold, logs, earliest=64).value == pytest.approx(0.47)


def test_a_later_fit_that_leaves_the_rates_is_refused():
    logs = with_hump(curved(COARSE, bend=1e-6))
    wrong = refusal_of(threshold, logs)[0].value
    rates = list(wrong + abs(wrong - 0.47) * np.linspace(-0.1, 0.1, 5))
    assert "earliest time" in refusal_of(threshold, with_hump(curved(rates, bend=1e-6)))[1]


@pytest.mark.parametrize("rates", [COARSE, COARSE[::2]])
def test_a_coarse_grid_is_refused_and_the_advice_is_a_finer_one(rates):
    found, text = refusal_of(threshold, curved(rates, bend=8))
    assert "depends on the grid of rates" in text and not found.low < 0.47 < found.high
    finer = advice(text)[0]
    assert finer[0] < 0.47 < finer[-1] and np.ptp(finer) == pytest.approx(0.1)


def test_unsettled_slopes_are_refused_even_if_noise_hides_their_effect():
    logs = with_hump(curved(COARSE, bend=1e-6), height=1)
    jitter = np.random.default_rng(1).normal(0, 0.03, (len(logs), len(TIMES)))
    noisy = [logs[0], *(each + row for each, row in zip(logs[1:], jitter, strict=False))]
    assert "the slopes have not settled" in refusal_of(threshold, noisy)[1]


def test_slopes_that_veer_down_again_at_the_highest_rate_send_nobody_beyond_it():
    logs = curved(COARSE, bend=-30)
    for each in logs:
        each.loc[0.6] -= TIMES / 2000
    found, text = refusal_of(threshold, logs)
    assert str(found) == "none" and "no threshold shows" in text


def test_three_slopes_cannot_be_tested():
    found, text = refusal_of(threshold, curved(COARSE, bend=1e-6), earliest=256)
    assert found.value == pytest.approx(0.47) and "too few slopes to test" in text


@pytest.mark.parametrize("sense", [1, -1], ids=["helps", "kills"])
@pytest.mark.parametrize(
    ("rates", "side"), [([0.4, 0.425, 0.45], "above 0.45"), ([0.5, 0.525, 0.55], "below 0.5")]
)
def test_a_threshold_outside_the_rates_tells_its_side(rates, side, sense):
    logs = curved(rates, 1e-6, sense)
    for statistic in (threshold, lambda each: exponent(each, threshold(each))):
        found, text = refusal_of(statistic, logs)
        assert str(found) == "none" and side in text
        assert advice(text)[0][0] < 0.47 < advice(text)[0][-1]
    with pytest.raises(FitError, match=side):
        threshold(logs[0])


def test_slopes_that_veer_down_more_at_higher_rates_show_no_side():
    """As when the lattice fills: a higher rate gives a higher mean, which levels off sooner."""
    rates = [0.5, 0.6, 0.7]
    logs = [each.add(100 * each.index, axis=0) for each in curved(rates, 1e-6, sense=-1)]
    assert "no threshold shows" in refusal_of(threshold, logs)[1]


def lose_last(logs, tables):
    for table in tables:
        logs[table].iloc[0, -1] = np.nan
    return logs


@pytest.mark.parametrize(
    ("logs", "reason"),
    [
        (lambda: sample(RATES[:2]), "too few rates.* has 2. Run five"),
        (lambda: sample(times=TIMES[:4]), "too few times.* has 2. Run for longer"),
        (lambda: sample(runs=1), "too few runs"),
        (
            lambda: lose_last(sample(), range(21)),
            "too few runs survive. At the rate 1.644 and time 256",
        ),
        (lambda: lose_last(sample(), [3]), "too few runs survive.* ten times as many"),
    ],
)
def test_none_gives_its_reason(logs, reason):
    found, text = refusal_of(threshold, logs())
    assert str(found) == "none" and re.search(reason, text)


def test_a_plain_call_gives_its_reason_too():
    with pytest.raises(FitError, match="too few times"):
        threshold(exact_logs(), earliest=512)
    with pytest.raises(FitError, match="too few runs survive"):
        threshold(lose_last([exact_logs()], [0])[0])
    with pytest.raises(FitError, match="too few rates"):
        exponent(exact_logs()[:2], 1.646)
    with pytest.raises(ValueError, match="needs 3 slopes, and has 2"):
        veering(1.65, exact_logs(), earliest=512)
    assert "the statistic is NaN" in refusal_of(lambda each: np.nan, sample())[1]


@pytest.mark.parametrize("earliest", [4, 32, 50.0])
def test_earliest_reaches_every_fit(earliest):
    logs = sample(WIDE, 2 ** np.arange(10))
    first = local_slopes(logs[0], 1.65, earliest=earliest).index[0]
    assert first / 2 < earliest <= first
    for plain in (threshold, functools.partial(exponent, rate=1.65)):
        found, _ = examine(lambda each, plain=plain: plain(each), logs, earliest=earliest)
        assert found.value == plain(logs[0], earliest=earliest) != plain(logs[0])


@pytest.mark.parametrize("earliest", [0, -8, np.nan, np.inf, "8", True, [8]])
def test_a_bad_earliest_is_refused(earliest):
    logs = curved(COARSE, 1)
    for call in (
        functools.partial(measure, threshold, logs),
        functools.partial(threshold, logs[0]),
    ):
        with pytest.raises((ValueError, TypeError), match="earliest=.* must be a number"):
            call(earliest=earliest)


def test_an_earliest_that_measure_could_not_honour_is_refused():
    logs = curved(COARSE, 1e-6)
    with pytest.raises(ValueError, match="give earliest to measure"):
        measure(lambda each: threshold(each, earliest=32), logs)
    assert local_slopes(logs[0], 1.65).index[0] == 8  # the error left nothing behind

    def own(each):
        return each.loc[0.4, 2]

    assert measure(own, logs).value == own(logs[0])


def test_step_0_and_gaps_before_the_earliest_time_are_passed_over():
    logs = exact_logs().loc[:, 4:]
    padded = logs.reindex(columns=[0, *logs.columns])
    assert threshold(padded) == threshold(logs)
    logs = curved(COARSE, 1e-6)
    gaps = [each.reindex(columns=[0, 1, *TIMES]) for each in logs]
    assert measure(threshold, gaps) == measure(threshold, logs)


def test_times_need_not_double_exactly():
    times = [3, 6, 12, 25, 50, 100]
    logs = pd.DataFrame([0.2 * np.log(times)] * 3, RATES[:3], times)
    assert exponent(logs, 1.648) == pytest.approx(0.2)
