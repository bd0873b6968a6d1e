"""Tables that hold more than a map: whatever arguments follow, they give the right map or none."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppsim.landscapes import LandscapeError
from ppsim.landscapes.layouts import find_map

from .test_gis import CLASSES, gdal
from .test_landscapes import assert_is

PART = CLASSES[:20, :30]
FRAME = pd.DataFrame((PART == 41).astype(int))
ROW, COLUMN = np.indices(PART.shape).reshape(2, -1)
POINTS = pd.DataFrame({"x": 15.5 + COLUMN / 120, "y": 52 - ROW / 120, "cover": PART.ravel()})
BARE = {"index": False, "header": False}


@pytest.mark.parametrize(
    "make",
    [
        lambda: gdal(PART, "XYZ"),
        lambda: gdal(PART, "XYZ", add_header_line="yes", column_separator=","),
        lambda: POINTS.to_csv(),
        lambda: POINTS.sample(frac=1, random_state=0).to_csv(index=False, sep=";", decimal=","),
        lambda: POINTS[["cover", "y", "x"]].to_csv(index=False, header=["v", "Lat", "Lon"]),
    ],
)
def test_an_xyz_export_is_the_map_north_up(read, make):
    assert_is(read(make(), cover=41), PART == 41)


def test_points_that_were_left_out_are_missing(read):
    some = POINTS.drop([31, 32]).to_csv(index=False)
    with pytest.raises(LandscapeError, match="2 missing cells, the first in the map's row 2"):
        read(some, cover=41)


@pytest.mark.parametrize(
    "text",
    [
        POINTS.assign(x=ROW, y=COLUMN).to_csv(**BARE),
        POINTS.assign(x=ROW, y=COLUMN).to_csv(header=["row", "col", "value"]),
        POINTS.assign(second=1).to_csv(index=False),
        POINTS.assign(x=POINTS.x**9).to_csv(index=False),
        POINTS.sample(30, random_state=0).to_csv(**BARE),
        pd.concat([POINTS, POINTS]).to_csv(index=False),
    ],
    ids=range(6),
)
@pytest.mark.parametrize("options", [{}, {"cover": 41}, {"threshold": 50}])
def test_any_other_list_of_cells_is_refused_whatever_the_arguments(read, text, options):
    with pytest.raises(LandscapeError, match="coordinates") as refusal:
        read(text, **options)
    assert "cover=" not in str(refusal.value)


def with_margins(frame, how="sum", label="Total", across=False):
    frame = pd.concat([frame, frame.agg([how]).set_axis([label])])
    return frame.assign(**{label: frame.agg(how, axis=1)}) if across else frame


@pytest.mark.parametrize("saving", [{}, {"index": False}, {"header": False}, BARE], ids=str)
@pytest.mark.parametrize(
    "margins", [{}, {"across": True}, {"label": "Razem"}, {"how": "mean", "label": "mean"}], ids=str
)
def test_totals_are_no_part_of_the_map(read, margins, saving):
    assert_is(read(with_margins(FRAME, **margins).to_csv(**saving)), PART == 41)
    classes = with_margins(pd.DataFrame(PART.astype(int)), **margins).to_csv(**saving)
    assert_is(read(classes, cover=41), PART == 41)


@pytest.mark.parametrize("edge", [["west"] * 15 + ["east"] * 15, [7, 8, 9] * 10, ["m"] * 30])
def test_an_edge_that_is_unlike_the_map_is_refused(read, edge):
    with pytest.raises(LandscapeError, match="first row of its map"):
        read(FRAME.to_csv(index=False, header=edge), cover=1)


def test_a_faulty_cell_is_missing_and_cuts_nothing(read):
    text = FRAME.to_csv(**BARE)
    with pytest.raises(LandscapeError, match="1 missing cells"):
        read("#REF!" + text[1:], cover=1)
    assert read("inf" + text[1:], cover=1).shape == PART.shape


@pytest.mark.parametrize("saving", [{}, BARE], ids=str)
def test_continuous_values_keep_their_first_row_and_column(read, saving):
    heights = np.random.default_rng(0).random((20, 30))
    slope = np.add.outer(np.arange(20), np.arange(30)) / 48
    for values in (heights, slope, np.arange(600).reshape(20, 30) / 600):
        assert_is(read(pd.DataFrame(values).to_csv(**saving), threshold=0.51), values > 0.51)


@given(st.integers(0, 2**32), st.integers(3, 40), st.integers(3, 40), st.floats(0, 1))
def test_a_bare_map_of_0_and_1_is_never_cut(seed, rows, columns, share):
    cells = (np.random.default_rng(seed).random((rows, columns)) < share).astype(float)
    assert np.array_equal(find_map(cells.astype(object)), cells)
