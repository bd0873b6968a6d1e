"""What all models promise: validation, seeds, live changes, and a revision for their rules."""

import dataclasses
import hashlib
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim.core.compiling import kernel
from ppsim.core.primitives import draw

from ..helpers import MODELS, ROOT, small

each_model = pytest.mark.parametrize("kind", MODELS)

# If a digest changes, so did the rules or the random stream. Raise the model's revision, which
# keeps stores from serving old results, and pin the new digest under the new number. A new choice
# changes the digest alone: test_released.py then shows that the old ones have kept their numbers.
PINNED = {
    ("Hunting", 1): "15df7c3b949d4c5b",
    ("Cover", 1): "01f72a29084eaf90",
    ("Migration", 1): "5052b740aba5b979",
    ("Martini", 1): "610eb00c260c9453",
    ("Refuge", 1): "26d1463e6ef088c9",
}
# Away from the defaults, at which some switches would have no effect.
LIVELY = {
    "Hunting": {"mobility": 25, "effectiveness": 0.4},
    "Cover": {"rules": "reconstructed"},
    "Refuge": {"rules": "lush"},
    "Martini": {"initial_prey": 0.4, "initial_predators": 0.3, "prey_death": 0.05},
}


def trajectory_digest(kind):
    model, digest = small(kind, **LIVELY.get(kind.__name__, {})), hashlib.sha256()
    for name, spec in kind.specs.items():
        for value in spec.choices if len(spec.choices) > 1 else ():
            row = ppsim.sweep(model, {name: value}, steps=30, seed=1, workers=1).iloc[0]
            run = ppsim.replay(model, row)
            digest.update(" ".join(f"{x:.8g}" for x in run.series.to_numpy().ravel()).encode())
            digest.update(run.snapshot.round().astype("<i8").tobytes())
    return digest.hexdigest()[:16]


@each_model
def test_trajectory_is_pinned_to_the_revision(kind):
    assert trajectory_digest(kind) == PINNED[kind.__name__, kind.revision]


def test_generator_is_wyrand():
    @kernel
    def fill(out, stream):
        for i in range(len(out)):
            stream, out[i] = draw(stream)

    found, state, expected = np.zeros(50, np.int64), 42, []
    fill(found, state)
    for _ in found:
        state = (state + 0xA0761D6478BD642F) % 2**64
        product = state * (state ^ 0xE7037ED1A0B428DB)
        expected.append((product >> 64) ^ (product % 2**64))
    assert found.view(np.uint64).tolist() == expected


@each_model
def test_every_number_out_of_range_is_named(kind):
    for name, spec in kind.specs.items():
        if spec.kind in (int, float):
            for bad in (spec.low - 1, spec.high + 1, float("nan"), float("inf"), "3", None, True):
                message = f"{name}={bad!r} .* from {spec.low} to {spec.high}".replace("+", r"\+")
                with pytest.raises((ValueError, TypeError), match=message):
                    kind(**{name: bad})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ppsim.Hunting(mobility=2.5), "mobility=2.5 .* whole number"),
        (lambda: ppsim.Hunting(mobilty=2), "no parameter 'mobilty'. Did you mean 'mobility'"),
        (lambda: ppsim.Hunting(rules="printed"), "rules='printed' is not one of 'as_printed'"),
        (lambda: ppsim.Refuge(rules="as_printed"), "not one of 'lush'"),
        (lambda: ppsim.Hunting(initial_prey=0.6, initial_predators=0.6), "cannot fit"),
        (lambda: ppsim.Martini(initial_prey=0.99), "cannot fit"),
        (lambda: ppsim.Refuge(refuges=0.8), "cannot fit"),
        (lambda: ppsim.simulate(ppsim.Hunting(), 10**8 + 1), "steps=100000001"),
        (lambda: ppsim.simulate(ppsim.Hunting(), 10, seed=-1), "seed=-1"),
        (lambda: ppsim.simulate(ppsim.Hunting), "must be a model"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


@each_model
def test_a_model_is_a_frozen_value(kind):
    model = kind()
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.rules = "other"
    assert {model, kind(**model.parameters), pickle.loads(pickle.dumps(model))} == {model}
    assert all(isinstance(kind(**preset), kind) for preset in kind.presets.values())


def test_an_array_parameter_is_copied_and_frozen():
    mine = np.eye(5, dtype=bool)
    model = ppsim.Cover(size=5, layout=mine)
    mine[:] = False
    assert model == ppsim.Cover(size=5, layout=np.eye(5, dtype=bool)) != model.replace(layout=mine)
    assert not model.layout.flags.writeable


def test_switches_follow_the_reading_unless_set():
    model = ppsim.Hunting(age_unit="picks").replace(rules="as_printed")
    assert (model.parameters["failed_attack"], model.parameters["age_unit"]) == (
        "ends_walk",
        "picks",
    )


def test_a_model_of_ones_own_needs_no_readings_but_needs_both_species():
    class Own(ppsim.Model):
        edge: str | None = ppsim.switch("wall", "wrap")

    assert Own().parameters == {"edge": "wall"} and repr(Own(edge="wrap")) == "Own(edge='wrap')"
    with pytest.raises(TypeError, match="must include 'prey' and 'predators'"):
        type("Lonely", (ppsim.Model,), {"observables": ("prey",)})


@each_model
def test_series_and_snapshot_agree(kind):
    run = ppsim.simulate(small(kind), 12)
    assert run.series.index.equals(pd.RangeIndex(13)) and run.series.index.name == "step"
    assert tuple(run.series) == kind.observables
    pd.testing.assert_frame_equal(run.series, ppsim.simulate(run.model, 12, run.seed).series)
    simulation = ppsim.Simulation(run.model, run.seed)
    assert simulation.advance(12)[-1, :2] == pytest.approx(simulation.observe()[:2])
    assert np.array_equal(simulation.snapshot(), run.snapshot)


@each_model
@pytest.mark.parametrize("changes", [{}, {"initial_predators": 0}, {"initial_prey": 0}])
def test_a_run_does_not_depend_on_its_chunks(kind, changes):
    whole, stepwise = (ppsim.Simulation(small(kind, **changes), 3) for _ in range(2))
    rows = np.empty((150, len(kind.observables)))
    whole.model.advance(whole.state, None, rows)
    np.testing.assert_array_equal(rows, np.vstack([stepwise.advance() for _ in rows]))


@each_model
def test_painting_revives_a_dead_lattice(kind):
    simulation = ppsim.Simulation(small(kind, initial_prey=0, initial_predators=0), 1)
    assert not simulation.advance(50)[:, :2].any()
    where = np.zeros(simulation.snapshot().shape[-2:], bool)
    where[:2] = True
    simulation.paint(where, "prey")
    assert simulation.advance()[0, 0] > 0
    simulation.paint(np.ones_like(where), "erase")
    assert not simulation.snapshot().any()


def test_parameters_change_in_mid_run():
    simulation = ppsim.Simulation(ppsim.Hunting(size=50), 1)
    assert simulation.advance(100)[-1, 1] > 0.1
    simulation.update(effectiveness=0, rules="as_printed")
    assert simulation.advance(100)[-1, :2].tolist() == [1, 0]
    with pytest.raises(ValueError, match="size cannot change in mid-run"):
        simulation.update(size=60)


def test_the_largest_real_use_is_allowed_and_counts_right():
    simulation = ppsim.Simulation(ppsim.Hunting(size=4096, initial_predators=0.6), 1)
    simulation.state.cells[simulation.state.cells > 2] += 1000 * 32  # ages add up to over 2**32
    row = simulation.advance()[0]
    assert row[[0, 1, 6]] == pytest.approx(simulation.observe()[[0, 1, 6]], rel=1e-12)
    doomed = ppsim.Cover(size=3, trees=1)
    assert ppsim.sweep(doomed, steps=10**7, seed=1).outcome[0] == "empty"


def test_no_code_outside_the_models_names_one():
    names = re.compile(rf"\b({'|'.join(kind.__name__ for kind in MODELS)})\b(?!\(\)\")")
    package = ROOT / "ppsim"
    for path in [*package.glob("*.py"), *package.glob("explorer/*.*")]:
        code = re.sub(r'(?s)""".*?"""', "", path.read_text("utf-8"))  # an example may name one
        assert path == package / "__init__.py" or not names.search(code), path
