"""Migration against the source's printed tables, and its bookkeeping."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import ppsim

PRINTED = {
    "rectangle": [
        [[200, 200, 352], [317, 200, 688], [1964, 200, 200]],
        [[0, 0, 0], [0, 32, 17], [0, 10, 0]],
    ],
    "cylinder": [
        [[200, 200, 367], [200, 200, 317], [688, 200, 200]],
        [[0, 15, 0], [16, 32, 8], [0, 19, 0]],
    ],
}


def at_step_20(**changes):
    return [ppsim.simulate(ppsim.Migration(boundary=b, **changes), 20) for b in PRINTED]


@pytest.mark.parametrize(("rules", "count"), [("reconstructed", 36), ("as_printed", 17)])
def test_printed_entries_that_match(rules, count):
    ours = np.array([run.snapshot.round() for run in at_step_20(rules=rules)])
    assert (ours == list(PRINTED.values())).sum() == count


def test_cross_check_totals_and_losses():
    rectangle, cylinder = (run.series for run in at_step_20())
    assert rectangle.iloc[-1, :2].tolist() == pytest.approx([4320.5654, 58.7716], abs=5e-5)
    assert cylinder.iloc[-1, :2].tolist() == pytest.approx([2571.7994, 89.4497], abs=5e-5)
    lost = [s.prey_lost.sum() / s.prey_migrants.sum() for s in (rectangle, cylinder)]
    assert lost == pytest.approx([0.58, 0.68], abs=0.005)


def test_conserving_migrants_reverses_the_conclusion():
    predators = [run.series.predators.iloc[-1] for run in at_step_20(arrivals="add")]
    assert predators == pytest.approx([53.8, 0.4], abs=0.05)


@given(
    st.tuples(st.just(2), st.integers(1, 6), st.integers(1, 6)).flatmap(
        lambda shape: arrays(float, shape, elements=st.floats(0, 900))
    ),
    st.sampled_from(["rectangle", "cylinder", "torus"]),
    st.sampled_from(["skipped", "clamped"]),
    st.sampled_from(["add", "overwrite"]),
)
def test_adding_conserves_animals_and_overwriting_counts_the_loss(state, boundary, wall, arrivals):
    still = {"growth": 0, "attack": 0, "predator_death": 0}  # only migration is left
    shape = {"rows": state.shape[1], "columns": state.shape[2], "boundary": boundary}
    simulation = ppsim.Simulation(
        ppsim.Migration(**still, **shape, beyond_wall=wall, arrivals=arrivals)
    )
    simulation.state[:] = state
    rows = simulation.advance(5)
    lost = rows[:, 4:6].sum(axis=0)
    np.testing.assert_allclose(rows[-1, :2] + lost, state.sum(axis=(1, 2)), atol=1e-8)
    assert arrivals == "overwrite" or not lost.any()


def test_each_patch_keeps_a_tenth_of_its_own_capacity():
    capacity = [[1000, 3000, 500]]
    model = ppsim.Migration(rows=1, capacity=capacity, initial_prey=1500, initial_predators=0)
    # The centre grows to 2250, keeps 300, and the left neighbour wins the tie.
    assert ppsim.simulate(model, 1).snapshot[0].tolist() == [[1950, 300, 0]]


@pytest.mark.parametrize(
    ("capacity", "message"),
    [
        (np.ones((2, 3)), r"shape \(2, 3\)"),
        (np.zeros((3, 3)), "capacity=0"),
        ([[np.nan] * 3] * 3, "nan"),
    ],
)
def test_a_bad_capacity_is_refused(capacity, message):
    with pytest.raises(ValueError, match=message):
        ppsim.Migration(capacity=capacity)


def test_predators_without_prey_stay_finite():
    series = ppsim.simulate(ppsim.Migration(initial_prey=0), 3000).series
    assert np.isfinite(series.to_numpy()).all() and series.predators.iloc[-1] >= 1e100
