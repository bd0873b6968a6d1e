"""Pictures of a field, and of the observables that come with fields and counters."""

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image

import ppsim
from ppsim.plots.style import field_scale

SLOPE = np.linspace(10, 30, 48).reshape(6, 8)


class Rising(ppsim.RuleModel):
    """The ground rises, and the prey die after the third step."""

    height: float = ppsim.field(0.0)
    rise: float = 1.0
    counters = {"energy": float}
    observables = ("prey", "predators", "prey_energy")
    compiled = False

    def rule(m, world):
        for site in range(world.area):
            world.height[site] += m.rise
        for site in world.prey.sites():
            world.prey.energy[site] += 100.5
            if world.time == 3:
                world.prey.remove(site)


@pytest.mark.parametrize("neighbours", [4, 6])
def test_each_site_has_the_colour_that_the_bar_gives_its_value(neighbours):
    run = ppsim.simulate(Rising(height=SLOPE, neighbours=neighbours), 5, 1)
    left, right, bar = run.plot(field="height").axes
    assert bar.get_xlabel() == "height" and bar.get_xlim() == (15, 35)
    drawn = left.collections[0].get_facecolor() if neighbours == 6 else left.images[0].get_array()
    expected = colormaps["viridis"]((SLOPE + 5 - 15) / 20)
    np.testing.assert_allclose(np.reshape(drawn, expected.shape), expected)
    assert right.get_ylabel() == "mean height"
    np.testing.assert_allclose(right.lines[0].get_ydata(), 20 + np.arange(6))


@pytest.mark.parametrize(
    ("values", "ends"),
    [
        ([0.02, 0.97], (0, 1)),
        ([281, 289.5], (280, 290)),
        ([0, 0], (0, 1)),
        ([0, 5e-324], (0, 1)),  # a scent that has all but decayed
        ([-1.7e308, 1.7e308], (-1e300, 1e300)),  # a diffusion that has blown up
        ([-5, -5], (-5, 0)),
        ([1, 1 - 1e-16], (0, 1)),
    ],
)
def test_the_scale_has_round_ends_and_some_width(values, ends):
    assert field_scale(np.array(values)) == pytest.approx(ends)


def test_a_theory_of_the_mean_is_laid_over_it():
    run = ppsim.simulate(Rising(size=5), 2, 1)
    theory = run.series[["mean_height"]] * 2
    assert run.plot(theory, field="height").axes[1].lines[1].get_ydata().tolist() == [0, 2, 4]
    with pytest.raises(ValueError, match="theory needs a column 'mean_height'"):
        run.plot(run.series[["prey"]], field="height")


@pytest.mark.parametrize(
    ("model", "field", "message"),
    [
        (Rising(size=5), "hieght", "no field 'hieght'. Did you mean 'height'"),
        (Rising(size=5), ["height"], "no field"),
        (ppsim.Hunting(size=5), "height", "Hunting has no fields"),
    ],
)
def test_a_field_that_is_not_there(model, field, message):
    with pytest.raises(ValueError, match=message):
        ppsim.simulate(model, 1, 1).plot(field=field)


def test_means_stay_off_the_axis_of_densities(tmp_path):
    model = Rising(height=SLOPE)
    ax = ppsim.simulate(model, 5, 1).plot().axes[1]
    assert [line.get_label() for line in ax.lines] == ["prey", "predators"]
    with Image.open(ppsim.animate(model, tmp_path / "run.gif", 2, 1, width=200)) as gif:
        assert gif.n_frames == 3


def test_a_sweep_over_named_maps():
    grid = {"height": {"low": SLOPE, "high": SLOPE + 50}, "rise": [1.0, 2.0]}
    table = ppsim.sweep(Rising(), grid, 2, 4, 1, workers=1)
    short = ppsim.summary(table, ["mean_height", "prey_energy"]).set_index(["height", "rise"])
    assert short.mean_height["high", 2.0] == pytest.approx(70 + 2 * 3.5)
    assert short.prey_energy.tolist() == pytest.approx([301.5] * 4)  # while there are prey
    curves = ppsim.plot_curve(table, "rise", "mean_height").axes[0].lines
    assert {line.get_label(): line.get_ydata()[0] for line in curves} == pytest.approx(
        {"height = low": 23.5, "height = high": 73.5}
    )
    cells = ppsim.plot_map(table, column="mean_height").axes[0].images[0].get_array()
    assert sorted(cells.ravel()) == pytest.approx([23.5, 27, 73.5, 77])


def test_a_counters_mean_ends_with_its_species():
    series = ppsim.sweep_series(Rising(size=6), {}, 2, 5, 1, workers=1)
    assert set(ppsim.plot_series(series).numbers.quantity) == {"prey", "predators"}
    drawn = ppsim.plot_series(series, "prey_energy").numbers.dropna(subset="value")
    assert drawn.value.tolist() == pytest.approx([0, 100.5, 201, 301.5])


def test_a_cell_with_no_mean_does_not_look_like_a_low_one():
    grid = {"initial_prey": [0, 0.5], "rise": [1.0, 2.0]}
    table = ppsim.sweep(Rising(size=6), grid, 2, 2, 1, workers=1)
    assert ppsim.plot_map(table, column="prey_energy").axes[0].patch.get_hatch()
    assert not ppsim.plot_map(table, column="mean_height").axes[0].patch.get_hatch()
