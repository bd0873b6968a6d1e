"""Tables that hold more than a map: whatever arguments follow, they give the right map or none."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppsim.landscapes import LandscapeError
from ppsim.landscapes.layouts import find_map

from .test_gis import CLASSES, gdal
from .test_landscapes import assert_is, npy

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


@pytest.mark.parametrize(
    "margins", [{}, {"across": True}, {"how": "mean", "label": "mean"}], ids=str
)
def test_labelled_totals_are_no_part_of_the_map(read, margins):
    assert_is(read(with_margins(FRAME, **margins).to_csv()), PART == 41)
    classes = with_margins(pd.DataFrame(PART.astype(int)), **margins).to_csv()
    assert_is(read(classes, cover=41), PART == 41)


@pytest.mark.parametrize(
    ("margins", "saving"),
    [
        ({}, BARE),
        ({}, {"index": False}),
        ({"label": "Razem"}, {}),
        ({"label": "Razem"}, {"header": False}),
        ({"how": "mean"}, BARE),
        ({"across": True}, BARE),
        ({"across": True}, {"index": False}),
        ({"across": True}, {"header": False}),
    ],
    ids=str,
)
def test_totals_without_a_label_that_we_know_are_refused(read, margins, saving):
    for frame, cover in ((FRAME, 1), (pd.DataFrame(PART.astype(int)), 41)):
        with pytest.raises(LandscapeError, match="last (row|column) of its map.*totals"):
            read(with_margins(frame, **margins).to_csv(**saving), cover=cover)


@pytest.mark.parametrize("saving", [BARE, {}], ids=str)
@pytest.mark.parametrize("turns", range(4))
def test_a_pond_below_a_wood_is_not_dropped_as_totals(read, turns, saving):
    land = np.zeros((8, 10), int)
    land[5:7, 3:6], land[7, 3:6] = 1, 2
    with pytest.raises(LandscapeError, match="is the sum or the mean of the rest.*as .npy"):
        read(pd.DataFrame(np.rot90(land, turns)).to_csv(**saving), cover=1)
    assert_is(read(npy(land), cover=1), land == 1)


@pytest.mark.parametrize(
    ("text", "cover"),
    [
        ("oak,sand,oak\noak,oak,pine\nash,pine,oak\noak,pine,pine\n", "oak"),
        ("41,81,82\n81,41,41\n21,41,11\n81,21,42\n", 41),
        ("V1,V2,V3,V4\n2,1,0,1\n3,0,1,0\n4,2,1,1\n", 1),
    ],
)
def test_a_short_edge_is_not_dropped_as_labels(read, text, cover):
    with pytest.raises(LandscapeError, match="could be labels or a part of the map"):
        read(text, cover=cover)


@pytest.mark.parametrize("edge", [["west"] * 15 + ["east"] * 15, [7, 8, 9] * 10, ["m"] * 30])
def test_an_edge_that_is_unlike_the_map_is_refused(read, edge):
    with pytest.raises(LandscapeError, match="first row of its map"):
        read(FRAME.to_csv(index=False, header=edge), cover=1)


def test_a_few_names_above_words_are_labels(read):
    words = FOUR.map(["oak", "ash", "elm", "fir"].__getitem__)
    for header in (list("abcd"), ["V1", "V2", "V3", "V4"]):
        assert_is(read(words.to_csv(index=False, header=header), cover="elm"), FOUR.to_numpy() == 2)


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


@pytest.mark.parametrize("mark", [1, 41, "x"])
@pytest.mark.parametrize("block", [np.s_[2:6, 3:7], np.s_[:4, :4], np.s_[5:, 6:], np.s_[3, 3]])
def test_a_patch_on_an_empty_sheet_keeps_the_sheet(read, block, mark):
    sheet = np.full((9, 10), None)
    sheet[block] = mark
    text = pd.DataFrame(sheet).to_csv(**BARE)
    assert_is(read(text, cover=mark, missing=False), sheet == mark)
    with pytest.raises(LandscapeError, match="missing cells"):
        read(text, cover=mark)


def test_a_patch_may_have_missing_cells_of_its_own(read):
    found = read(",,,,\n,1,1,1,\n,1,NA,1,\n,1,1,1,\n,,,,\n", missing=False)
    assert_is(found, np.pad([[1, 1, 1], [1, 0, 1], [1, 1, 1]], 1) == 1)


def test_a_table_of_zeros_still_loses_its_margins(read):
    assert_is(read(",,,\n" + "0,0,0,\n" * 3), np.zeros((3, 3), bool))


@pytest.mark.parametrize("missing", [None, False, True])
@pytest.mark.parametrize("cover", [1, [1, 2]])
@pytest.mark.parametrize("middle", [2, "NA"])
def test_a_patch_of_two_classes_is_not_taken_for_the_whole_map(read, cover, missing, middle):
    sheet = np.full((7, 7), None)
    sheet[2:5, 2:5] = [[1, 1, 2], [1, middle, 2], [1, 2, 2]]
    with pytest.raises(LandscapeError, match="could be margins.*write NA|missing cells"):
        read(pd.DataFrame(sheet).to_csv(**BARE), cover=cover, missing=missing)
    sheet[0, 0] = sheet[-1, -1] = "NA"
    found = read(pd.DataFrame(sheet).to_csv(**BARE), cover=cover, missing=False)
    assert_is(found, (sheet == 1) | ((sheet == 2) & (cover != 1)))


@pytest.mark.parametrize(("values", "cover"), [(PART, 41), (FRAME, 1)], ids=["classes", "0 and 1"])
def test_margins_are_dropped_unless_missing_may_mean_them(read, values, cover):
    sheet = np.full((24, 36), None)
    sheet[2:22, 3:33] = values
    text = pd.DataFrame(sheet).to_csv(**BARE)
    assert_is(read(text, cover=cover), PART == 41)
    with pytest.raises(LandscapeError, match="could be margins"):
        read(text, cover=cover, missing=False)
    titled = "A survey" + "," * 29 + "\n" + "," * 29 + "\n" + pd.DataFrame(values).to_csv(**BARE)
    assert_is(read(titled, cover=cover, missing=False), PART == 41)


def test_a_table_that_spells_out_its_ground_and_its_gaps_loses_its_margins(read):
    found = read("0,1,NA,\n0,1,1,\n0,0,0,\n,,,\n", missing=True)
    assert_is(found, np.array([[0, 1, 1], [0, 1, 1], [0, 0, 0]]) == 1)


FOUR = pd.DataFrame([[2, 2, 0, 1], [3, 0, 0, 3], [1, 3, 2, 2], [0, 1, 1, 3]])


@pytest.mark.parametrize(
    ("text", "edge"),
    [
        (FOUR.to_csv(index=False), "row counts from 0 to 3"),
        (FOUR.iloc[:, :3].to_csv(index=False), "row counts from 0 to 2"),
        ((FOUR + 1).to_csv(index=False, header=list("1234")), "row counts from 1 to 4"),
        (FOUR.to_csv(header=False), "column counts from 0 to 3"),
    ],
    ids=range(4),
)
def test_numbering_that_could_be_classes_is_refused(read, text, edge):
    with pytest.raises(LandscapeError, match=f"first {edge}.*header=False and index=False"):
        read(text, cover=2)


@pytest.mark.parametrize(
    "saving", [{}, BARE, {"index_label": "row"}, {"header": list("abcd")}], ids=str
)
def test_numbering_beside_a_corner_is_no_part_of_a_map_of_classes(read, saving):
    assert_is(read(FOUR.to_csv(**saving), cover=2), FOUR.to_numpy() == 2)


def test_a_row_of_the_map_may_count_up(read):
    slope = np.tile(np.arange(5), (4, 1))
    assert_is(read(pd.DataFrame(slope).to_csv(**BARE), cover=2), slope == 2)
    classes = np.vstack([np.arange(4), FOUR])
    for saving in ({}, {"index": False, "header": list("abcd")}):
        assert_is(read(pd.DataFrame(classes).to_csv(**saving), cover=2), classes == 2)


def savetxt(array, **options):
    np.savetxt(text := io.StringIO(), array, **options)
    return text.getvalue()


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ("x y cover", {"header": "x y z"}),
        ("x y cover", {"header": "X Y Z", "comments": "#"}),
        ("x y cover", {"header": "x y z", "delimiter": ","}),
        ("y x cover", {"header": "y,x,z", "delimiter": ","}),
        ("cover y x", {"header": "A survey\nclass\tlat\tlon", "delimiter": "\t"}),
    ],
)
def test_numpy_names_its_columns_after_a_hash(read, columns, options):
    points = POINTS[columns.split()].sample(frac=1, random_state=0)
    assert_is(read(savetxt(points, **options), cover=41), PART == 41)


@pytest.mark.parametrize("names", ["abcd", "0123"])
@pytest.mark.parametrize("delimiter", " ,")
def test_any_other_header_after_a_hash_is_no_row(read, names, delimiter):
    text = savetxt(FOUR, fmt="%d", delimiter=delimiter, header=delimiter.join(names))
    assert_is(read(text, cover=2), FOUR.to_numpy() == 2)


@pytest.mark.parametrize("corner", ["a", ""])
def test_a_table_too_narrow_without_its_totals_is_refused(read, corner):
    with pytest.raises(LandscapeError, match="sides are from 3|first row"):
        read(f"{corner},b,total\n1,1,2\n0,1,1\n1,0,1\n")
