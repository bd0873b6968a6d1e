"""The estimator of the yardstick, and its claims, on made-up families with known exponents."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim.analysis.spreading import (
    FitError,
    examine,
    exponent,
    log_means,
    measure,
    threshold,
)
from ppsim.claims.evidence import Runner
from ppsim.claims.scoring import score
from ppsim.sources import spreading

from ..helpers import SIGMAS, assert_chance

pytestmark = pytest.mark.filterwarnings("error")

RATES, TIMES = [1.644, 1.648, 1.649, 1.65, 1.654], 2 ** np.arange(1, 11)


def law(rate, t, power, critical, strength):
    """A power of time, with an early correction, and a drift off the threshold."""
    return t**power * (1 + 0.3 / t) * np.exp(strength * (rate / critical - 1) * t**0.77)


def exact_logs(power=0.23, critical=1.6488):
    rows = [law(rate, TIMES, power, critical, 1.5) for rate in RATES]
    return np.log(pd.DataFrame(rows, RATES, TIMES))


def families(rates, times, runs, seed, critical=1.6488, decay=0.4505, growth=0.23):
    """Each run has one lifetime and one size, so its rows are correlated, as real ones are."""
    rate, t = np.array(rates)[:, None, None], np.sort(times)[None, None, :]
    luck, size = np.random.default_rng(seed).random((2, len(rates), runs, 1))
    alive = 0.9 * law(rate, t, -decay, critical, 0.7)
    count = (luck < alive) * (0.5 + size) * law(rate, t, growth, critical, 1.5) / alive
    index = pd.MultiIndex.from_product([rates, range(runs), t.ravel()])
    return pd.Series(count.ravel(), index.set_names(["rate", "replicate", "step"]), name="count")


@pytest.mark.parametrize(("power", "critical"), [(0.23, 1.6488), (-0.45, 1.646), (0.6, 1.652)])
def test_a_law_without_noise_gives_its_threshold_and_exponent(power, critical):
    logs = exact_logs(power, critical)
    assert threshold(logs) == pytest.approx(critical, abs=5e-5)
    assert exponent(logs, critical) == pytest.approx(power, abs=0.002)


def test_no_threshold_is_made_up():
    with pytest.raises(FitError, match="above 1.654"):
        threshold(exact_logs(critical=1.66))
    for runs in (families(RATES, TIMES, 1, 0), families(RATES, TIMES[:3], 400, 0)):
        logs = log_means(runs.reset_index(), "rate", "count")
        with pytest.raises(FitError, match="too few"):
            measure(threshold, logs)


def test_the_intervals_cover_the_truth_and_are_not_idle():
    found = []
    for seed in range(40):
        logs = log_means(families(RATES, TIMES[:8], 2000, seed).reset_index(), "rate", "count")
        estimate, problem = examine(lambda each: exponent(each, 1.6488), logs)
        found.append(problem.rejected if problem else estimate)
    assert_chance((each.low < 0.23 < each.high for each in found), 0.95)
    spread = np.std([each.value for each in found], ddof=1)
    error = np.mean([each.high - each.value for each in found]) / 2.09
    assert abs(np.log(error / spread)) < SIGMAS / np.sqrt(2 * 39)


class Families(Runner):
    """A world whose numbers are the published ones, times a factor. It has little noise."""

    contact = decay = growth = sir = 1

    def _sweep_series(self, model, grid, replicates, steps, at, columns):
        name = "prey_birth" if columns == "prey" else "predation"
        critical = 1.6488 * self.contact if columns == "prey" else 4.66571 * self.sir
        rate, t = np.meshgrid(grid[name], np.sort(at), indexing="ij")
        alive = 0.9 * law(rate, t, -0.4505 * self.decay, critical, 0.7)
        count = law(rate, t, 0.23 * self.growth, critical, 1.5)
        number = np.arange(replicates)[:, None, None]
        is_alive = (number + 0.5) / replicates < alive
        values = {name: rate, "step": t, "replicate": number}
        values[columns] = is_alive * count / is_alive.mean(axis=0)
        return pd.DataFrame(
            {k: np.broadcast_to(v, is_alive.shape).ravel() for k, v in values.items()}
        )


@pytest.mark.parametrize(
    ("twist", "fails"),
    [
        ({}, []),
        ({"contact": 1.005}, ["Y1", "Y2", "Y4"]),
        ({"decay": 1.08}, ["Y2", "Y2b"]),
        ({"growth": 1.15}, ["Y4"]),
        ({"sir": 1.02}, ["Y3"]),
    ],
)
def test_the_yardstick_passes_and_fails(twist, fails):
    source, runner = spreading.SOURCE, Families(1)
    vars(runner).update(twist)
    wide = (1.64, 1.645, 1.65, 1.655, 1.66)
    scale = dataclasses.replace(source.scales["paper"], contact_replicates=8000, births=wide)
    claims = score(source, {"made up": source.evidence(ppsim.LotkaVolterra(), scale, runner)})
    table = claims.table.set_index("claim")
    assert list(table.index[table.verdict != "reproduced"]) == fails
    assert (table.miss[fails] > 0).all() and not claims.is_replication


def test_a_claim_with_a_poor_fit_says_why_and_decides_nothing():
    """Off the threshold an exponent drifts with the earliest time. The epidemic is too short."""
    source, runner = spreading.SOURCE, Families(1)
    vars(runner).update(contact=1.002)
    changes = {"contact_replicates": 8000, "sites_per_case": 32**2}
    scale = dataclasses.replace(source.scales["paper"], **changes)
    claims = score(source, {"made up": source.evidence(ppsim.LotkaVolterra(), scale, runner)})
    table = claims.table.set_index("claim")
    assert table.measured["Y3"] == "none: too few times"
    assert table.measured["Y4"].endswith("]: it depends on the earliest time")
    assert table.miss["Y4"] > 0 and set(table.verdict[["Y3", "Y4"]]) == {"inconclusive"}
