"""Runs, sweeps and models, shown in one call."""

import io
import pydoc
from pathlib import Path

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from PIL import Image

import ppsim
from ppsim import plots
from ppsim.analysis import estimates

from ..helpers import MODELS, small


@pytest.fixture(scope="module")
def table():
    grid = {
        "rules": ["as_printed", "reconstructed"],
        "mobility": [2, 9],
        "effectiveness": [0, 0.5, 1],
    }
    return ppsim.sweep(ppsim.Hunting(size=20), grid, 4, 40, 1)


def shown(value):
    """What a notebook gets, with no `%matplotlib inline`."""
    return DisplayFormatter().format(value)[0]


def test_a_figure_and_an_animation_show(tmp_path):
    assert Image.open(io.BytesIO(plots.panels()[0]._repr_png_())).width > 700
    assert "image/png" in shown(plots.panels()[0])
    gif = ppsim.animate(small(ppsim.Hunting), tmp_path / "a.gif", 1)
    assert "data:image/gif;base64,R0lG" in shown(gif)["text/html"]
    assert (
        isinstance(gif, Path) and gif == tmp_path / "a.gif" and "text/html" not in shown(gif.parent)
    )


@pytest.mark.parametrize("kind", MODELS)
def test_a_run_plots_its_lattice_and_series(kind):
    run = ppsim.simulate(small(kind), 9, 1)
    figure = run.plot()
    curves = {line.get_label(): line for ax in figure.axes for line in ax.lines}
    assert np.array_equal(curves["predators"].get_ydata(), run.series.predators)
    assert (curves["prey"].axes is curves["predators"].axes) == (kind.unit == "density")
    assert "step 9" in figure.axes[0].get_title("left") and "image/png" in shown(figure)


def test_the_summary_has_the_varied_parameters_first(table):
    short = ppsim.summary(table)
    assert list(short)[:4] == ["mobility", "effectiveness", "rules", "runs"] and len(short) == 12
    runs = table.query("rules == 'reconstructed' and mobility == 9 and effectiveness == 1")
    last, expected = short.iloc[-1], estimates.mean(runs.prey)
    assert (last.prey, last.prey + last.prey_error) == pytest.approx(
        (expected.value, expected.high)
    )
    assert last.coexistence == (runs.outcome == "coexistence").mean()
    assert "..." not in str(shown(short.round(3))) and len(ppsim.summary(runs)) == 1


def test_a_curve_for_each_other_setting(table):
    ax = ppsim.plot_curve(table).axes[1]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("effectiveness", "predators")
    assert len(ax.lines) == len(ax.collections) == 4
    line = next(each for each in ax.lines if each.get_label() == "rules = as_printed, mobility = 9")
    part = table.query("rules == 'as_printed' and mobility == 9")
    assert line.get_ydata().tolist() == pytest.approx(
        part.groupby("effectiveness").predators.mean().tolist()
    )


def test_a_map_beside_its_intervals(table):
    means, errors = (
        ax.images[0].get_array() for ax in ppsim.plot_map(table, column="prey").axes[2:4]
    )
    corner = estimates.mean(
        table.query("rules == 'reconstructed' and mobility == 2 and effectiveness == 1").prey
    )
    assert (means[0, 2], errors[0, 2]) == pytest.approx((corner.value, corner.high - corner.value))


def test_outcome_squares(table):
    part = table.query("rules == 'as_printed'")
    bars = ppsim.plot_outcomes(table).axes[0].containers
    assert sum(bar.get_width() for each in bars for bar in each) == pytest.approx(6 * 0.8)
    coexisting = sum(bar.get_width() for bar in bars[2]) / (6 * 0.8)
    assert coexisting == pytest.approx((part.outcome == "coexistence").mean())


def test_a_sweep_over_maps_or_of_single_runs_is_drawn():
    maps = ["forest", np.eye(8, dtype=bool), np.tri(6, 9, dtype=bool)]
    table = ppsim.sweep(ppsim.Cover(size=8), {"layout": maps, "litter": [3, 4]}, 1, 5, 1)
    assert list(ppsim.summary(table))[:3] == ["layout", "litter", "runs"]
    for figure in (
        ppsim.plot_curve(table, "layout"),
        ppsim.plot_map(table),
        ppsim.plot_outcomes(table),
    ):
        assert "image/png" in shown(figure)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: ppsim.plot_curve(t, "mobilty"), "Did you mean 'mobility'"),
        (lambda t: ppsim.plot_map(t.query("mobility == 2 and effectiveness == 1")), "varies 2"),
        (lambda t: ppsim.summary(t, "wolves"), "no column 'wolves'"),
        (lambda t: ppsim.summary(t[:0]), "no runs"),
        (lambda t: ppsim.plot_outcomes(t[["prey"]]), "a sweep's table"),
    ],
)
def test_what_cannot_be_drawn(table, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(table)


@pytest.mark.parametrize("kind", MODELS)
def test_a_model_describes_each_parameter(kind):
    manual = " ".join(pydoc.plain(pydoc.render_doc(kind)).replace("|", "").split())
    for name, spec in kind.specs.items():
        assert f"{name} : " in kind.__doc__ and spec.doc in manual and spec.symbol in manual
        assert f">{name}<" in shown(kind())["text/html"]


def test_a_users_model_is_described_and_its_text_stays_text():
    class Own(ppsim.Model):
        rate: float = ppsim.parameter(0.5, "<b>how fast</b>", symbol="r", low=0, high=2)
        name: str = "a"

    assert "rate : 0 to 2; default 0.5\n    r: <b>how fast</b>" in Own.__doc__
    assert "<b>" not in shown(Own(name="<b>"))["text/html"]
