"""Reaction models that are not about prey and predators."""

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import ppsim
from ppsim.runs.plans import run_seeds

from ..explorer.test_explorer import ask


class Epidemic(ppsim.ReactionModel):
    infection: float = ppsim.rate(2.5)
    recovery: float = ppsim.rate(1.0)
    initial_infected: float = ppsim.parameter(0.1, low=0, high=1, restart=True)

    species = ["infected"]
    reactions = {
        "infected + empty -> infected + infected": "infection",
        "infected -> empty": "recovery",
    }
    revision = 1


class Immunity(Epidemic):
    species = ["infected", "immune"]
    reactions = {
        "infected + empty -> infected + infected": "infection",
        "infected -> immune": "recovery",
    }


def epidemics(**options):
    return ppsim.sweep(Epidemic(size=30), {"infection": [0.5, 3]}, 3, 60, 1, **options)


def test_the_start_has_only_what_the_reactions_name():
    assert set(np.unique(ppsim.Simulation(Epidemic(), 1).snapshot())) == {0, 8}
    assert repr(Epidemic()) == "Epidemic()"
    assert ppsim.simulate(Epidemic(initial_prey=0.3), 0).series.prey[0] > 0.25

    class Hunted(Epidemic):
        reactions = Epidemic.reactions | {"predator + infected -> predator + empty": "recovery"}

    assert (Hunted().initial_prey, Hunted().initial_predators) == (0, 0.3)
    assert ppsim.simulate(Hunted(infection=9), 5, 1).outcome == "coexistence"


def test_a_start_that_was_cleared_by_hand_keeps_its_seeds():
    assert run_seeds(1, Epidemic(initial_prey=0, initial_predators=0), 1) == [173932261778497]


def test_outcomes_and_columns_follow_the_species():
    table = epidemics()
    assert table.outcome.tolist() == ["empty"] * 3 + ["infected_only"] * 3
    for row in table.itertuples():
        run = ppsim.replay(Epidemic(), row)
        assert run.outcome == row.outcome
        assert row.infected_std == pytest.approx(run.second_half.infected.std(ddof=0))
        assert row.infected_last_seen == np.flatnonzero(run.series.infected)[-1]
    ends = [ppsim.simulate(Immunity(size=20), steps, 1).outcome for steps in (1, 200)]
    assert ends == ["coexistence", "immune_only"]


def test_the_summary_the_plots_and_the_explorer_show_those_species():
    table = epidemics()
    short = ppsim.summary(table)
    assert list(short) == [
        "infection",
        "runs",
        "infected_only",
        "empty",
        "infected",
        "infected_error",
    ]
    assert [ax.get_ylabel() for ax in ppsim.plot_curve(table).axes] == ["infected"]
    assert ppsim.plot_map(table, "infection", "size").axes[2].get_ylabel() == "infected"

    def legend(figure):
        return [text.get_text() for text in figure.legends[0].texts]

    assert legend(ppsim.plot_outcomes(table)) == ["empty", "infected only"]
    figure = ppsim.simulate(Epidemic(size=9), 3).plot()
    assert legend(figure) == ["empty", "infected"] and len(figure.axes[1].lines) == 1
    view = ppsim.explore(Epidemic(size=9, infection=0), seed=1)
    assert view.setup["curves"] == ["infected"] and list(view.setup["brushes"]) == [
        "infected",
        "erase",
    ]
    assert list(ask(view, ["step", 40])["extinct"]) == ["infected"]


def test_runs_that_were_stored_without_those_columns_are_found_and_not_misnamed(tmp_path, computed):
    new = epidemics(store=tmp_path)
    (path,) = tmp_path.glob("*/*.parquet")
    runs = pq.read_table(path).drop_columns(["infected_std", "infected_last_seen"])
    place = runs.column_names.index("outcome")
    pq.write_table(runs.set_column(place, "outcome", [["empty"] * 6]), path)
    computed.clear()
    old = epidemics(store=tmp_path)
    assert not computed and old.outcome.tolist() == ["empty"] * 3 + ["unknown"] * 3
    pd.testing.assert_series_equal(old.infected, new.infected)
    for table in (old, ppsim.read_store(tmp_path, Epidemic)):
        assert ppsim.replay(Epidemic(), table.iloc[-1]).outcome == "infected_only"
