"""Reaction models: against the exact master equation, the cross-checks, and their own theory."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import ppsim
from ppsim import PREDATOR, PREY
from ppsim.core.lattice import HEXAGONAL, MOORE, slide_rows

from ..explorer.test_explorer import ask
from ..helpers import SIGMAS, assert_mean
from ..runs.test_sweep import assert_same


class Meadow(ppsim.ReactionModel):
    birth: float = ppsim.rate(0.9)
    hop: float = ppsim.rate(0.6)
    predation: float = ppsim.rate(1.7)
    death: float = ppsim.rate(0.4)
    growth: float = ppsim.rate(0.05)
    initial_moss: float = ppsim.parameter(0.1, low=0, high=1, restart=True)

    species = ["moss"]
    reactions = {
        "prey + moss -> prey + prey": "birth",
        "prey + empty -> empty + prey": "hop",
        "prey+empty→prey+prey": "growth",
        "predator + prey -> predator + predator": "predation",
        "predator + predator -> empty + moss": "hop",
        "predator -> empty": "death",
        "empty -> moss": "growth",
    }


def exact_counts(model, start, time):
    """The chance of each census on a 3 x 3 torus, from the master equation.

    It reads the reactions by itself, and shares no code with the kernel.
    """
    names, places = list(model.site_labels.values()), list(np.ndindex(3, 3))
    steps = {4: MOORE[:4], 6: HEXAGONAL, 8: MOORE}[model.neighbours]
    weights = len(names) ** np.arange(9)
    codes = np.arange(len(names) ** 9)
    sites = codes[:, None] // weights % len(names)
    sources, targets, rates = [], [], []
    for text, name in model.reactions.items():
        sides = text.replace("→", "->").replace(" ", "").split("->")
        before, after = ([names.index(word) for word in side.split("+")] for side in sides)
        for place, step in itertools.product(places, steps):
            where = [3 * i + j for i, j in (place, (place + step) % 3)][: len(before)]
            sources.append(codes[(sites[:, where] == before).all(axis=1)])
            targets.append(sources[-1] + np.subtract(after, before) @ weights[where])
            rates.append(np.full(len(sources[-1]), getattr(model, name) / len(steps)))
    rates, targets, sources = map(np.concatenate, (rates, targets, sources))
    flow = sparse.csr_array((rates, (targets, sources)), (len(codes),) * 2)
    generator = flow - sparse.diags_array(flow.sum(axis=0))
    chances = sparse.linalg.expm_multiply(
        time * generator, 1.0 * (codes == start.ravel() @ weights)
    )
    return pd.Series(chances).groupby([(sites == state).sum(axis=1) for state in (1, 2)]).sum()


def fit_to_the_master_equation(model, theory, begin=None):
    start = np.array([[1, 1, 0], [2, 0, 1], [0, 0, 0]])
    expected = 3000 * exact_counts(theory, start, 2)
    start = slide_rows(start, +1) if model.neighbours == 6 else start
    begun = model.replace(initial_state=start)
    runs = (begin(start, seed) if begin else ppsim.Simulation(begun, seed) for seed in range(3000))
    ends = [tuple(np.rint(9 * run.advance(2)[-1, :2])) for run in runs]
    seen = pd.Series(ends).value_counts()
    seen = pd.Series([seen.get(census, 0) for census in expected.index], expected.index)
    pooled = [[*each[expected >= 5], each[expected < 5].sum()] for each in (seen, expected)]
    return stats.chisquare(*pooled).pvalue


MORTAL = ppsim.LotkaVolterra(prey_birth=1.3, prey_death=0.3, predation=2.1, predator_death=0.5)


each_algorithm = pytest.mark.parametrize("algorithm", ["attempts", "events"])


@each_algorithm
@pytest.mark.parametrize(
    "model", [MORTAL, MORTAL.replace(neighbours=6), Meadow(neighbours=8)], ids=repr
)
def test_a_tiny_lattice_follows_the_exact_master_equation(model, algorithm):
    assert fit_to_the_master_equation(model.replace(algorithm=algorithm), model) > 0.001


@each_algorithm
def test_that_comparison_notices_a_wrong_rate(algorithm):
    wrong = MORTAL.replace(prey_birth=1.6, algorithm=algorithm)
    assert fit_to_the_master_equation(wrong, MORTAL) < 0.001


@pytest.mark.parametrize("neighbours", [4, 6, 8])
@pytest.mark.parametrize("first", ["attempts", "events"])
def test_events_follow_it_after_painting_and_a_change_of_rates(neighbours, first):
    model = MORTAL.replace(neighbours=neighbours, algorithm="events")
    before = model.replace(size=3, predation=0, prey_birth=5, algorithm=first)

    def begin(start, seed):
        live = ppsim.Simulation(before, seed)
        live.advance(1)
        for state, brush in enumerate(["erase", "prey", "predator"]):
            live.paint(start == state, brush)
        live.update(predation=model.predation, prey_birth=model.prey_birth, algorithm="events")
        return live

    assert fit_to_the_master_equation(model, model, begin) > 0.001


@pytest.mark.parametrize("neighbours", [4, 6, 8])
def test_both_algorithms_agree_on_a_large_lattice_that_is_no_square(neighbours):
    model = Meadow(initial_state=np.eye(20, 70, dtype=int) + 2 * np.eye(20, 70, 2, int))
    grid = {"neighbours": neighbours, "algorithm": ["attempts", "events"]}
    found = ppsim.sweep(model, grid, 60, 20, 1).groupby("algorithm")[list(model.observables)]
    assert (found.mean().diff().iloc[1].abs() < SIGMAS * np.hypot(*found.sem().to_numpy())).all()


def test_events_are_refused_where_a_rule_replaces_the_reactions():
    with pytest.raises(ValueError, match="a rule takes their place"):
        ppsim.LotkaVolterra(algorithm="events").with_rule(lambda m, world: None)


def test_the_mean_field_of_the_reactions_does_not_pass_for_a_rules():
    model = ppsim.LotkaVolterra(predation=2)
    mine = model.with_rule(lambda m, world: None)
    with pytest.raises(TypeError, match="a rule takes their place"):
        mine.mean_field(5)
    assert mine.without_rule().mean_field(5).equals(model.mean_field(5))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (0.302, 0.292)),
        (
            {"prey_birth": 2, "prey_death": 1, "predation": 0, "predator_death": 0}
            | {"initial_prey": 1, "initial_predators": 0},
            (0.3535, 0),
        ),
    ],
)
def test_cross_check_densities(changes, expected):
    found = ppsim.sweep(ppsim.LotkaVolterra(**changes), {}, 8, 2000, 1)[["prey", "predators"]]
    # The independent value is rounded, and is the mean of four runs.
    error = found.std() * np.sqrt(1 / 8 + 1 / 4)
    assert (abs(found.mean() - list(expected)) <= SIGMAS * error + 0.0005).all()


@pytest.mark.parametrize(("factor", "sign"), [(0.99, -1), (1.01, +1)])
def test_the_contact_process_turns_at_its_known_threshold(factor, sign):
    """At the threshold the density falls as a power, which is straight in logarithms."""
    model = ppsim.LotkaVolterra(size=256, prey_death=1, predation=0, predator_death=0)
    model = model.replace(prey_birth=factor * 1.6488, initial_prey=1, initial_predators=0)
    runs = [ppsim.simulate(model, 512, seed).series.prey for seed in range(8)]
    early, middle, late = (np.log([run[t // 2 : t].mean() for run in runs]) for t in (32, 128, 512))
    bend = sign * (early - 2 * middle + late)
    assert bend.mean() > SIGMAS * bend.std(ddof=1) / np.sqrt(len(bend))


@pytest.mark.parametrize("neighbours", [4, 6, 8])
def test_a_hop_conserves_its_walker_and_spreads_as_it_should(neighbours):
    class Walk(ppsim.ReactionModel):
        hop: float = ppsim.rate(2)
        reactions = {"prey + empty -> empty + prey": "hop"}

    start = np.zeros((24, 31), int)
    start[12, 15] = PREY
    squares = []
    for seed in range(400):
        live = ppsim.Simulation(Walk(initial_state=start, neighbours=neighbours), seed)
        live.advance(2)
        ((row, column),) = np.argwhere(live.snapshot())
        across = column - 15 + (row % 2 / 2 if neighbours == 6 else 0)
        squares.append(across**2 + (row - 12) ** 2 * (0.75 if neighbours == 6 else 1))
    assert_mean(squares, 4 * (1.5 if neighbours == 8 else 1))


def test_the_mean_field_has_the_known_solutions():
    alone = ppsim.LotkaVolterra(prey_birth=0.5, initial_prey=0.1, initial_predators=0).mean_field(
        20
    )
    np.testing.assert_allclose(alone.prey, 1 / (1 + 9 * np.exp(-0.5 * alone.index)), rtol=1e-6)
    assert ppsim.LotkaVolterra().mean_field(500).iloc[-1].tolist() == pytest.approx([0.2, 0.4])
    given = ppsim.LotkaVolterra(initial_state=np.eye(4, dtype=int) * PREDATOR).mean_field(5)
    np.testing.assert_allclose(given.predators, 0.25 * np.exp(-0.2 * given.index), rtol=1e-6)


def test_the_mean_field_recovers_from_any_crash():
    last = ppsim.LotkaVolterra(predation=20).mean_field(2000).iloc[-1]
    assert last.tolist() == pytest.approx([0.01, 0.99 / 21], rel=0.01)
    prey = ppsim.LotkaVolterra(predation=1000).mean_field(4000).prey
    assert prey[20] == 0 and prey[20:].max() > 0.1  # from below the least float


def test_the_mean_field_grows_a_species_from_nothing_only_if_it_can_arise():
    bare = Meadow(initial_prey=0, initial_predators=0, initial_moss=0).mean_field(30)
    np.testing.assert_allclose(bare.moss, 1 - np.exp(-0.05 * bare.index), rtol=1e-7)
    assert not bare[["prey", "predators"]].any(axis=None)
    full = ppsim.LotkaVolterra(initial_prey=1, initial_predators=0, prey_death=0.25)
    assert full.mean_field(99).prey.iloc[[0, -1]].tolist() == pytest.approx([1, 0.75])


def test_a_stirred_lattice_approaches_the_mean_field():
    names = ["empty", "prey", "predator", "moss"]

    class Stirred(Meadow):
        stir: float = ppsim.rate(200)
        reactions = Meadow.reactions | {
            f"{a} + {b} -> {b} + {a}": "stir" for a, b in itertools.permutations(names, 2)
        }

    def gap(stir):
        model = Stirred(size=200, stir=stir)
        return (ppsim.simulate(model, 4, 1).series - model.mean_field(4)).abs().max(axis=None)

    assert gap(200) < SIGMAS * 0.5 / 200 < gap(0) / 2


@pytest.mark.parametrize(
    ("reactions", "message"),
    [
        ({"prey -> prey + prey": "r"}, "1 site.* on the left and 2 on the right"),
        ({"prey -> ": "r"}, "a site is missing"),
        ({"prey + empty -> 2 prey": "r"}, "write each site by itself"),
        ({"pray -> empty": "r"}, "Did you mean 'prey'"),
        ({"prey = empty": "r"}, "one arrow"),
        ({"prey -> prey": "r"}, "changes nothing"),
        ({"prey + prey + prey -> empty + empty + empty": "r"}, "one site, or two"),
        ({"prey -> empty": "rr"}, "no parameter 'rr'"),
        ({"prey -> empty": "2 * r"}, "no parameter '2 \\* r'"),
        ({"prey -> empty": 0.5}, "a parameter's name"),
        ({"prey -> empty": "initial_state"}, "must be a number"),
        ({"prey -> exit()": "r"}, "no species 'exit\\(\\)'"),
        (["prey -> empty"], "must map each reaction"),
    ],
)
def test_a_bad_reaction_is_refused_as_the_class_is_defined(reactions, message):
    body = {"__annotations__": {"r": float}, "r": 1.0, "reactions": reactions}
    with pytest.raises((TypeError, ValueError), match=f"Bad.*{message}"):
        type("Bad", (ppsim.ReactionModel,), body)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: type("Bad", (Meadow,), {"species": ["moss", "prey"]}), "'prey' is taken"),
        (lambda: type("Bad", (Meadow,), {"species": "moss"}), "a list of three names at most"),
        (lambda: ppsim.ReactionModel(), "no reactions"),
        (lambda: Meadow(neighbours=5), "not one of 4, 6, 8"),
        (lambda: Meadow(hop=-1), "hop=-1 is out of range"),
        (lambda: Meadow(initial_moss=0.5), "cannot fit"),
        (lambda: Meadow(initial_state=np.full((3, 3), 4)), "holds 4"),
    ],
)
def test_a_bad_model_is_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


@each_algorithm
@pytest.mark.parametrize("changes", [{}, {"neighbours": 6}, {"growth": 0, "initial_prey": 0}])
def test_a_run_does_not_depend_on_its_chunks_and_restarts_from_its_snapshot(changes, algorithm):
    model = Meadow(size=15, algorithm=algorithm, **changes)
    run, stepwise = ppsim.simulate(model, 60, 1), ppsim.Simulation(model, 1)
    np.testing.assert_array_equal(
        run.series[1:], np.vstack([stepwise.advance() for _ in range(60)])
    )
    again = ppsim.simulate(model.replace(initial_state=run.snapshot), 0)
    assert np.array_equal(again.snapshot, run.snapshot)
    assert again.series.iloc[0].tolist() == run.series.iloc[-1].tolist()


@each_algorithm
def test_with_no_rates_nothing_happens(algorithm):
    still = ppsim.LotkaVolterra(size=9, prey_birth=0, predation=0, predator_death=0)
    assert len(ppsim.simulate(still.replace(algorithm=algorithm), 5).series.drop_duplicates()) == 1


def test_the_trajectory_is_pinned_to_the_revision():
    run = ppsim.simulate(MORTAL.replace(size=20), 5, 1)
    assert (MORTAL.revision, ppsim.ReactionModel.revision) == (1, 1)
    assert np.rint(400 * run.series.iloc[-1]).tolist() == [101, 59]
    run = ppsim.simulate(MORTAL.replace(size=20, algorithm="events"), 5, 1)
    assert np.rint(400 * run.series.iloc[-1]).tolist() == [119, 39]


def test_it_is_swept_stored_and_noticed_when_edited(tmp_path, computed):
    class Own(Meadow):
        reactions = dict(Meadow.reactions)

    arguments = (Own(size=10), {"hop": [0, 1]}, 2, 5, 1)
    table = ppsim.sweep(*arguments, store=tmp_path)
    assert_same(ppsim.sweep(*arguments, store=tmp_path), table)
    assert len(computed) == 4 and "moss" in table
    Own.reactions["prey -> empty"] = "death"
    assert not ppsim.sweep(*arguments, store=tmp_path).equals(table)
    assert pickle.loads(pickle.dumps(Meadow())) == Meadow()


def test_it_is_explored_and_drawn_with_its_further_species():
    view = ppsim.explore(Meadow(size=12, neighbours=6), seed=1)
    assert view.setup["curves"] == ["prey", "predators", "moss"]
    assert view.setup["palette"][ppsim.GRASS] == view.setup["colours"]["moss"]
    assert not ask(view, ["paint", [[5, 5]], 20, "moss"], ["change", {"hop": 2}])["problem"]
    assert view.series.moss.tolist() == [1] and not ask(view, frames=2)["problem"]
    figure = ppsim.simulate(view.model, 5).plot(theory=view.model.mean_field(5))
    assert [line.get_linestyle() for line in figure.axes[1].lines] == ["-"] * 3 + ["--"] * 3
