"""The figures of a sweep, when its columns are moved, or hold categories, booleans or gaps."""

import numpy as np
import pandas as pd
import pytest

import ppsim
from ppsim import plots
from ppsim.analysis import estimates

MODEL = ppsim.LotkaVolterra(size=10)
GRID = {"predation": [3.0, 20.0, 1.0], "prey_birth": [0.5, 1.0], "predator_death": [0.1, 0.2]}
EDGES, WORDS = [0, 2, 2.5, 10, 30], ["low", "unused", "medium", "high"]
#: Ways to class the predations 1, 3 and 20, each with its labels and the predations in that order.
CLASSES = {
    "ordered": (lambda x: pd.cut(x, EDGES, labels=WORDS), ["low", "medium", "high"], [1, 3, 20]),
    "unordered": (
        lambda x: pd.cut(x, EDGES, labels=WORDS, ordered=False).cat.reorder_categories(WORDS),
        ["low", "medium", "high"],
        [1, 3, 20],
    ),
    "intervals": (
        lambda x: pd.cut(x, [0, 2, 10, 30, 40]),
        ["(0, 2]", "(2, 10]", "(10, 30]"],
        [1, 3, 20],
    ),
    "outside the bins": (
        lambda x: pd.cut(x, EDGES[1:], labels=WORDS[1:]),
        ["medium", "high", "not set"],
        [3, 20, 1],
    ),
    "numbers with gaps": (lambda x: x.where(x > 1), ["3", "20", "not set"], [3, 20, 1]),
}


@pytest.fixture(scope="module")
def table():
    """A sweep whose `prey` is its predation, so that a figure shows which runs went where."""
    table = ppsim.sweep(MODEL, GRID, 2, 4, 1)
    outcome = np.where(table.predation == 3, "coexistence", "empty")
    return table.assign(prey=table.predation, outcome=outcome)


@pytest.fixture(scope="module")
def series():
    return ppsim.sweep_series(MODEL, {"predation": GRID["predation"]}, 10, 2, 1)


def ticks(axis):
    return [tick.get_text() for tick in axis.get_ticklabels()]


def test_the_order_of_the_columns_does_not_change_a_figure(table, series):
    for draw, runs in ((ppsim.plot_curve, table), (ppsim.plot_series, series)):
        expected, found = draw(runs).numbers, draw(runs.sort_index(axis=1)).numbers
        keys = [name for name in ("quantity", *GRID, "step") if name in expected]
        pd.testing.assert_frame_equal(
            found[list(expected)].sort_values(keys, ignore_index=True),
            expected.sort_values(keys, ignore_index=True),
        )
    for draw in (ppsim.plot_map, ppsim.plot_outcomes):
        pictures = [
            draw(runs, "predation", "prey_birth")._repr_png_()
            for runs in (table, table.sort_index(axis=1))
        ]
        assert pictures[0] == pictures[1]


@pytest.mark.parametrize("values", [(-5, -1), (-1, 0), (0, 0), (2, 2), (-2, -2), (1, 4)])
def test_the_panels_of_a_map_have_the_scale_of_their_colour_bar(table, values):
    table = table.assign(gain=np.where(table.predator_death == 0.1, *values))
    figure = ppsim.plot_map(table, "predation", "prey_birth", "gain")
    means, errors, bars = figure.axes[0:4:2], figure.axes[1:4:2], figure.axes[4:]
    for panels, bar in zip((means, errors), bars, strict=True):
        assert [ax.images[0].get_clim() for ax in panels] == [bar.get_ylim()] * 2
    low, high = bars[0].get_ylim()
    assert low <= values[0] <= values[1] <= high and low < high
    assert bars[1].get_ylim()[0] == 0


@pytest.mark.parametrize("dtype", [bool, "boolean", object, "bool[pyarrow]"])
def test_a_series_of_booleans_gets_wilsons_interval(series, dtype):
    # At the steps 0, 1 and 2, the event happens in 0, 2 and 10 of the 10 runs.
    series = series.assign(event=(series.replicate < series.step.map({0: 0, 1: 2, 2: 10})))
    series["event"] = series.event.astype(dtype)
    found = ppsim.plot_series(series, "event").numbers.query("predation == 1")
    assert found.low.tolist() == pytest.approx([0, 0.0567, 0.7225], abs=1e-4)
    assert found.high.tolist() == pytest.approx([0.2775, 0.5098, 1], abs=1e-4)
    assert ppsim.summary(series, "event").event_error[0] == pytest.approx(0.2775, abs=1e-4)


@pytest.mark.parametrize("dtype", ["boolean", object, "bool[pyarrow]"])
def test_booleans_with_gaps_count_alike_in_series_and_sweeps(series, dtype):
    is_known = series.replicate < 4 * series.step
    event = (series.replicate < 3).astype(dtype).where(is_known, None)
    series = series.assign(event=event)
    found = ppsim.plot_series(series, "event").numbers.drop(columns="quantity")
    expected = estimates.estimates_by(series, ["predation", "step"], "event")
    assert expected.runs.tolist() == [0, 4, 8] * 3
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def test_a_lopsided_interval_is_drawn_as_it_is(table):
    table = table.query("predator_death == 0.1").assign(event=True)
    low = estimates.proportion([True, True]).low
    errors = ppsim.plot_map(table, column="event").axes[1].images[0].get_array()
    assert np.allclose(errors, (1 - low) / 2)
    table = table.assign(predation=table.predation.astype(str))
    (bars,) = ppsim.plot_curve(table, "predation", "event").axes[0].containers[0][2]
    assert bars.get_segments()[0][:, 1] == pytest.approx([low, 1])


@pytest.mark.parametrize(("classify", "labels", "predations"), CLASSES.values(), ids=CLASSES)
class TestClasses:
    def test_on_the_axes_of_a_map(self, table, classify, labels, predations):
        table = table.assign(predation=classify(table.predation))
        across = ppsim.plot_map(table, "predation", "prey_birth", "prey").axes[0]
        up = ppsim.plot_map(table, "prey_birth", "predation", "prey").axes[0]
        assert ticks(across.xaxis) == ticks(up.yaxis) == labels
        assert across.images[0].get_array()[0].tolist() == predations
        assert up.images[0].get_array()[:, 0].tolist() == predations

    def test_on_the_axes_of_outcomes(self, table, classify, labels, predations):
        table = table.assign(predation=classify(table.predation))
        across = ppsim.plot_outcomes(table, "predation", "prey_birth").axes[0]
        up = ppsim.plot_outcomes(table, "prey_birth", "predation").axes[0]
        assert ticks(across.xaxis) == ticks(up.yaxis) == labels
        for side, ax in enumerate((across, up)):
            coexisting = [bar for bar in ax.containers[-1] if bar.get_width() > 0]
            assert {round(bar.get_center()[side]) for bar in coexisting} == {predations.index(3)}

    def test_on_the_axis_of_a_curve(self, table, classify, labels, predations):
        table = table.assign(predation=classify(table.predation))
        ax = ppsim.plot_curve(table, "predation", "prey").axes[0]
        points = ax.containers[0][0].get_xydata()
        assert ticks(ax.xaxis) == labels
        assert points.round().tolist() == [list(each) for each in enumerate(predations)]

    def test_as_curves_and_panels(self, table, series, classify, labels, predations):
        table, series = (x.assign(predation=classify(x.predation)) for x in (table, series))
        titles = [f"predation = {label}" for label in labels]
        for draw, panels in ((ppsim.plot_map, slice(0, 6, 2)), (ppsim.plot_outcomes, slice(3))):
            axes = draw(table, "prey_birth", "predator_death").axes[panels]
            assert [ax.get_title("left") for ax in axes] == titles
        table = table.query("predator_death == 0.1")
        for by in (None, "predation"):
            lines = ppsim.plot_curve(table, "prey_birth", "prey", by=by).axes[0].lines
            assert [line.get_label() for line in lines] == titles
            assert [line.get_ydata()[0] for line in lines] == predations
        figure = ppsim.plot_series(series, "prey")
        assert [line.get_label() for line in figure.axes[0].lines] == titles
        assert figure.numbers.runs.tolist() == [10] * 9


def test_values_beside_a_gap_stay_apart_however_close(table):
    table = table.assign(predation=table.predation.map({1: 0.12341, 3: 0.12342}))
    assert ticks(ppsim.plot_map(table, "predation").axes[0].xaxis) == [
        "0.12341",
        "0.12342",
        "not set",
    ]


def test_curves_of_categories_are_in_order_and_none_is_lost(table):
    table = table.assign(kind=pd.cut(table.predation, EDGES[:-1], labels=WORDS[:-1]))
    _, ax = plots.panels()
    plots.curves(ax, table, "prey_birth", "prey", "kind")
    assert [line.get_ydata()[0] for line in ax.lines] == [1, 3, 20]


def drawn_range(ax):
    """The lowest and the highest point of a panel's bands and bars."""
    heights = [path.vertices[:, 1] for each in ax.collections for path in each.get_paths()]
    return np.nanmin(np.concatenate(heights)), np.nanmax(np.concatenate(heights))


def by_parts(draw):
    def figure_of(table, column):
        figure, ax = plots.panels()
        draw(ax, estimates.estimates_by(table, "size", column).query("runs > 1"), "size")
        return figure

    return figure_of


DRAWINGS = {
    "curve": lambda table, column: ppsim.plot_curve(table, "size", column),
    "points": lambda table, column: ppsim.plot_curve(table.astype({"size": str}), "size", column),
    "series": lambda table, y: ppsim.plot_series(table.drop(columns="outcome").assign(step=1), y),
    "band": by_parts(plots.band),
    "error bars": by_parts(plots.error_bars),
}


@pytest.mark.parametrize("draw", DRAWINGS.values(), ids=DRAWINGS)
def test_no_interval_is_drawn_beyond_what_the_quantity_can_be(draw):
    table = ppsim.sweep(ppsim.Hunting(), {"size": [5, 6]}, 2, 1, 1)
    wide = 0.1 + 0.8 * table.replicate
    whole = estimates.mean([0.1, 0.9])
    table = table.assign(prey=wide, predator_age=wide, gain=wide, predators=wide - 1)
    assert drawn_range(draw(table, "prey").axes[0]) == pytest.approx((0, 1))
    assert drawn_range(draw(table, "predator_age").axes[0]) == pytest.approx((0, whole.high))
    assert drawn_range(draw(table, "gain").axes[0]) == pytest.approx((whole.low, whole.high))
    assert drawn_range(draw(table, "predators").axes[0])[0] == pytest.approx(whole.low - 1)


def test_a_total_has_no_upper_bound_and_the_numbers_keep_the_whole_interval():
    table = ppsim.sweep(ppsim.Migration(), {"growth": [0.5, 1]}, 2, 1, 1)
    figure = ppsim.plot_curve(table.assign(prey=0.1 + 0.8 * table.replicate), columns="prey")
    whole = estimates.mean([0.1, 0.9])
    assert drawn_range(figure.axes[0]) == pytest.approx((0, whole.high))
    assert figure.numbers.low.tolist() == pytest.approx([whole.low] * 2)


def test_a_legend_of_two_rows_reads_along_them():
    figure, ax = plots.panels()
    for number in range(7):
        ax.plot([0, 1], label=str(number))
    plots.legend_above(figure, ax, columns=5)
    figure.draw_without_rendering()
    boxes = {text.get_text(): text.get_window_extent() for text in figure.legends[0].get_texts()}
    assert "".join(sorted(boxes, key=lambda n: (-round(boxes[n].y0), boxes[n].x0))) == "0123456"
