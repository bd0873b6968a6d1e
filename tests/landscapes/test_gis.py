"""Maps from GIS programs. GDAL writes the GeoTIFFs, by way of rasterio."""

import io
import struct
import sys

import numpy as np
import pytest
from PIL import Image, ImageColor, ImageOps
from scipy import ndimage

from ppsim.landscapes import LandscapeError

from .test_landscapes import CSV, MAP, assert_is, npy

pytestmark = pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
# The legend of the United States Geological Survey's National Land Cover Database.
LEGEND = {
    11: "#466b9f", 21: "#dec5c5", 22: "#d99282", 23: "#eb0000", 24: "#ab0000", 31: "#b3ac9f",
    41: "#68ab5f", 42: "#1c5f2c", 43: "#b5c58f", 52: "#ccb879", 71: "#dfdfc2", 81: "#dcd939",
    82: "#ab6c28", 90: "#b8d9eb",
}  # fmt: skip
ESRI = "ncols 5\nnrows 4\nxllcorner 0.5\nyllcorner 0\ncellsize 30\nNODATA_value -9999\n"
GRASS = "north: 120\nsouth: 0\neast: 150\nwest: 0\nrows: 4\ncols: 5\n"
CELLS = CSV.replace(",", " ")
PALETTE = np.zeros((256, 3), np.uint8)
PALETTE[list(LEGEND)] = [ImageColor.getrgb(colour) for colour in LEGEND.values()]


def land_cover():
    """Patches of three classes, and eleven rare ones as single pixels."""
    rng = np.random.default_rng(0)
    field = ndimage.gaussian_filter(rng.normal(size=(90, 120)), 4)
    classes = np.array([41, 81, 82], np.uint8)[np.digitize(field, [-0.03, 0.03])]
    rare = [code for code in LEGEND if code not in (41, 81, 82)]
    classes.flat[rng.choice(classes.size, 220, replace=False)] = rare * 20
    return classes


CLASSES = land_cover()
WOODS = CLASSES == 41


def gdal(array, driver="GTiff", edit=lambda _: None, placed=True, **options):
    rasterio = pytest.importorskip("rasterio")
    bands = array.reshape(-1, *array.shape[-2:])
    if placed:
        options |= {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 6e6)}
    about = {"count": len(bands), "height": bands.shape[1], "width": bands.shape[2]}
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.MemoryFile() as file:
        with file.open(driver=driver, dtype=bands.dtype, **about, **options) as raster:
            raster.write(bands)
            edit(raster)
        return file.read()


def tiff(array, **options):
    Image.fromarray(array).save(content := io.BytesIO(), "TIFF", **options)
    return content.getvalue()


def with_legend(raster):
    raster.write_colormap(1, {code: tuple(PALETTE[code]) for code in LEGEND})


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"])
def test_every_number_type_is_read_as_a_table(read, dtype, placed):
    mask, classes = (gdal(each.astype(dtype), placed=placed) for each in (WOODS, CLASSES))
    assert_is(read(mask), WOODS)
    assert_is(read(mask, cover=1), WOODS)
    assert_is(read(classes, cover=[41, 42]), np.isin(CLASSES, [41, 42]))
    assert_is(read(classes, threshold=50), CLASSES > 50)
    with pytest.raises(LandscapeError, match="not just 0 and 1.*cover="):
        read(classes)


@pytest.mark.parametrize(
    "options",
    [
        *({"compress": name} for name in ("lzw", "deflate", "zstd", "lzma", "packbits", "lerc")),
        {"compress": "lzw", "predictor": 2},
        {"compress": "deflate", "tiled": True, "blockxsize": 32, "blockysize": 32},
        {"bigtiff": "yes"},
        {"bigtiff": "yes", "endianness": "big"},
        {"edit": lambda raster: raster.build_overviews([2, 4])},
        {"driver": "COG", "blocksize": 16, "overview_count": 2},
    ],
    ids=lambda options: str(list(options.items())[0])[:25],
)
@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_every_way_of_storing(read, dtype, options):
    assert_is(read(gdal(CLASSES.astype(dtype), **options), cover=41), WOODS)


def test_packed_bits_a_float_predictor_and_a_scale(read):
    for bits in (1, 2, 4):
        assert_is(read(gdal(WOODS.astype("u1"), nbits=bits)), WOODS)
    shares = gdal(CLASSES / np.float32(100), compress="deflate", predictor=3)
    assert_is(read(shares, threshold=0.41), CLASSES > 41)
    assert_is(read(shares, cover=0.41), WOODS)
    scaled = gdal(CLASSES.astype("i2"), edit=lambda raster: setattr(raster, "scales", [0.01]))
    assert_is(read(scaled, threshold=0.41), CLASSES > 41)


GAPS = np.zeros_like(WOODS)
GAPS[:32, :32] = True
VALID = np.where(GAPS, 0, 255).astype("u1")


@pytest.mark.parametrize(
    "make",
    [
        lambda: gdal(np.where(GAPS, 255, WOODS).astype("u1"), nodata=255),
        lambda: gdal(np.where(GAPS, 255, WOODS).astype("u1"), "PNG", nodata=255),
        lambda: gdal(np.where(GAPS, -9999, WOODS).astype("i2"), nodata=-9999),
        lambda: gdal(np.where(GAPS, -9999.9, WOODS).astype("f4"), nodata=-9999.9),
        lambda: gdal(np.where(GAPS, -3.4e38, WOODS).astype("f4"), nodata=-3.4e38),
        lambda: gdal(np.where(GAPS, -3.4e38, WOODS).astype("f4"), "AAIGrid", nodata=-3.4e38),
        lambda: gdal(np.where(GAPS, np.nan, WOODS), nodata=np.nan),
        lambda: gdal(WOODS.astype("u1"), edit=lambda raster: raster.write_mask(VALID)),
        lambda: gdal(np.stack([WOODS.astype("u1"), VALID]), alpha="yes"),
        lambda: gdal(
            np.where(GAPS, 9, WOODS).astype("u1"),
            nodata=9, sparse_ok=True, tiled=True, blockxsize=32, blockysize=32,
        ),
    ],
)  # fmt: skip
def test_no_data_is_missing(read, make):
    with pytest.raises(LandscapeError, match="1024 missing cells.*missing="):
        read(make())
    assert_is(read(make(), missing=False), WOODS & ~GAPS)
    assert_is(read(make(), missing=True, threshold=0.5), WOODS | GAPS)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("-3.4e+38", "-3.3999999521443642e+38"),
        ("-3.40282e+38", "-3.4028234663852886e+38"),
        ("-9999.9", "-9999.900390625"),
        ("-2.14748e+09", "-2147483648"),
    ],
)
def test_no_data_is_found_whatever_its_digits(read, header, cell):
    pytest.importorskip("rasterio")
    grid = ESRI.replace("-9999", header) + " ".join(np.where(MAP, cell, "0").ravel())
    assert_is(read(grid, missing=True))


def in_colours(**options):
    picture = Image.fromarray(CLASSES)
    picture.putpalette(PALETTE.tobytes())
    return picture.convert(**options)


@pytest.mark.parametrize(
    "make",
    [
        lambda: gdal(CLASSES, edit=with_legend, photometric="palette", compress="lzw"),
        lambda: gdal(np.moveaxis(PALETTE[CLASSES], -1, 0), interleave="band"),
        lambda: in_colours(mode="P"),
        lambda: in_colours(mode="RGB"),
    ],
)
def test_each_class_of_a_land_cover_map_by_its_colour(read, make):
    content = make()
    for code, colour in LEGEND.items():
        assert_is(read(content, cover=colour), code == CLASSES)
    assert_is(read(content, cover=[LEGEND[41], "#b0c090"]), WOODS)  # the legend has more classes


def test_a_palette_has_values_too(read):
    for content in (gdal(CLASSES, edit=with_legend, photometric="palette"), in_colours(mode="P")):
        assert_is(read(content, cover=41), WOODS)


@pytest.mark.parametrize("options", [{}, {"format": "JPEG", "saving": {"quality": 90}}])
def test_soft_edges_go_to_the_nearer_class_and_a_small_patch_to_neither(read, options):
    disc = np.hypot(*np.ogrid[-240:240, -400:240]) < 180
    classes = np.where(disc, 41, 71)
    classes[32:96, 32:96] = 42
    soft = Image.fromarray(PALETTE[classes]).reduce(4)
    found = read(soft, cover=LEGEND[41], **options)
    assert (found != (disc.reshape(120, 4, 160, 4).mean(axis=(1, 3)) > 0.5)).mean() < 0.004
    assert not found[9:23, 9:23].any()


def test_a_rare_third_colour_is_not_taken_for_a_speck(read):
    classes = np.where(WOODS, 42, 71)
    classes[5, 5] = 23
    with pytest.raises(LandscapeError, match="#eb0000.*cover="):
        read(Image.fromarray(PALETTE[classes]))


@pytest.mark.parametrize("format", ["TIFF", "PNG", "GIF", "BMP"])
def test_a_plain_picture_of_values(read, format):
    four = np.zeros((6, 6), np.uint8)
    four[2:4, 2:4] = 1
    for options in ({}, {"cover": 1}, {"cover": "1"}, {"threshold": 0.5}):
        assert_is(read(Image.fromarray(four), format=format, **options), four == 1)
    four[0] = 255  # no-data that nothing declares
    with pytest.raises(LandscapeError, match="values are 255, 0, 1"):
        read(Image.fromarray(four), format=format)


def test_the_user_can_say_what_pixels_are(read):
    ramp = np.arange(0, 240, 12, np.uint8).reshape(4, 5)
    with pytest.raises(LandscapeError, match='pixels="values"'):
        read(Image.fromarray(ramp.repeat(4, 0)))
    assert_is(read(Image.fromarray(ramp), threshold=99), ramp < 99)
    assert_is(read(Image.fromarray(ramp), threshold=99, pixels="values"), ramp > 99)
    assert_is(read(Image.fromarray(np.uint8(90) * ~MAP), pixels="colours"))
    for content in (in_colours(mode="RGB"), npy(MAP)):
        with pytest.raises(LandscapeError, match="leave pixels out"):
            read(content, pixels="values")


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("compression", [None, "tiff_lzw"])
def test_a_turned_tiff(read, orientation, compression):
    stored = np.where(MAP, 0, 255).astype("u1")
    seen = Image.fromarray(stored)
    seen.getexif()[0x0112] = orientation
    content = tiff(stored, compression=compression, tiffinfo={274: orientation})
    assert_is(read(content), np.asarray(ImageOps.exif_transpose(seen)) == 0)


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize("bits", [1, 4, 8, 16])
@pytest.mark.parametrize("photometric", ["miniswhite", "minisblack"])
def test_greys_of_any_depth_either_way_round(read, photometric, bits, placed):
    stored = (MAP if photometric == "miniswhite" else ~MAP) * (2**bits - 1)
    options = {"photometric": photometric, "nbits": bits, "placed": placed}
    content = gdal(stored.astype("u2" if bits > 8 else "u1"), **options)
    is_plain = not placed and photometric == "minisblack"  # GDAL leaves its mark on the others
    assert_is(read(content, pixels=None if is_plain else "colours"))


@pytest.mark.parametrize("dtype", ["?", "u1", "u2"])
def test_a_drawing_in_which_0_is_white(read, dtype):
    black = True if dtype == "?" else np.iinfo(dtype).max
    content = tiff((MAP * black).astype(dtype))
    black_is_0, white_is_0 = (struct.pack("<HHIH", 262, 3, 1, value) for value in (1, 0))
    assert black_is_0 in content
    assert_is(read(content.replace(black_is_0, white_is_0)))


def test_previews_are_passed_over_and_layers_refused(read):
    photo = Image.fromarray(~MAP.repeat(8, 0).repeat(8, 1)).convert("RGB")
    more = {"save_all": True, "append_images": [photo.reduce(2)]}
    assert_is(read(photo, format="MPO", saving=more, size=4))
    for format in ("TIFF", "GIF"):
        more["append_images"] = [ImageOps.invert(photo)]
        with pytest.raises(LandscapeError, match="frames or layers"):
            read(photo.copy(), format=format, saving=more)
    with pytest.raises(LandscapeError, match="2 bands"):
        read(gdal(np.stack([CLASSES] * 2)))
    with pytest.raises(LandscapeError, match="damaged"):
        read(tiff(CLASSES, compression="tiff_adobe_deflate")[:-300])


def test_without_the_extra_drawings_and_tables_open_and_rasters_name_it(
    read, tmp_path, monkeypatch
):
    drawing = np.where(MAP, 0, 255).astype("u1")
    rasters = [gdal(drawing), gdal(drawing, "HFA"), gdal(drawing * 1.0, placed=False), ESRI + CELLS]
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert_is(read(tiff(np.rot90(drawing), compression="tiff_lzw", tiffinfo={274: 6})))
    assert_is(read(CSV))
    for content in rasters:
        with pytest.raises(LandscapeError, match="extra gis: pip install rasterio"):
            read(content)
    (tmp_path / "map.wld").write_text("30\n0\n0\n30\n15\n15\n")
    with pytest.raises(LandscapeError, match="extra gis: pip install rasterio"):
        read(Image.fromarray(drawing))


def test_a_damaged_raster_gives_no_other_error_than_ours(read):
    rng, content = np.random.default_rng(0), gdal(MAP.astype("u1"), compress="lzw")
    refused = 0
    for place in range(4, 200):
        damaged = content[:place] + rng.bytes(1) + content[place + 1 :]
        try:
            read(damaged, missing=False)
        except LandscapeError:
            refused += 1
    assert refused > 20


GRIDS = {
    "ESRI": ESRI + CELLS,
    "ESRI on one line": ESRI.upper().replace("0.5", "0,5") + " ".join(CELLS.split()),
    "ESRI with decimal commas": "\n" + ESRI + CELLS.replace("1", "1,0"),
    "GRASS": GRASS + CELLS,
}


@pytest.mark.parametrize("form", GRIDS)
def test_a_grid_in_text_as_it_is_saved(read, form):
    pytest.importorskip("rasterio")
    for encoding, newline in [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]:
        assert_is(read(GRIDS[form].replace("\n", newline).encode(encoding)))


@pytest.mark.parametrize(
    ("header", "gap"),
    [
        (ESRI, "-9999"),
        (ESRI, "nan"),
        (ESRI, "NA"),
        (ESRI.replace("-9999", "NA"), "NA"),
        (GRASS, "*"),
        (GRASS + "null: *\n", "*"),
        (GRASS + "null: -1\n", "-1"),
    ],
    ids=range(7),
)
def test_a_grid_in_text_keeps_its_gaps_apart_from_its_zeros(read, header, gap):
    pytest.importorskip("rasterio")
    with pytest.raises(LandscapeError, match="6 missing cells"):
        read(header + CELLS.replace("1", gap))
    assert_is(read(header + CELLS.replace("1", gap), missing=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ESRI + "0 1 0", "damaged.*File short"),
        (ESRI + CELLS.replace("\n", " 0\n"), "header says 4 × 5 cells, and it has 24"),
        (ESRI + CELLS.replace("1", "TRUE"), "holds numbers, and this one has 'TRUE'"),
        (ESRI + CSV, "holds numbers, and this one has '1,1,0,0,0'"),
        (GRASS + "multiplier: 2\n" + CELLS, "has 'multiplier:'"),
        (ESRI.replace("5", "50000", 1) + CELLS, "4 × 50000 cells"),
    ],
    ids=range(6),
)
def test_a_grid_in_text_that_gdal_would_misread_is_refused(read, text, message):
    pytest.importorskip("rasterio")
    with pytest.raises(LandscapeError, match=message):
        read(text)


def test_no_data_as_an_old_windows_program_writes_it(read):
    tags = {33550: (30.0, 30.0, 0.0), 42113: "-1.#IND"}
    content = tiff(np.where(GAPS, np.nan, WOODS).astype("f4"), tiffinfo=tags)
    pytest.importorskip("rasterio")
    assert_is(read(content, missing=True), WOODS | GAPS)


def test_size_keeps_the_pattern_and_the_share_of_cover(read):
    large = MAP.repeat(2100, 0).repeat(21, 1)
    with pytest.raises(LandscapeError, match="8400 × 105 cells.*size="):
        read(npy(large))
    assert_is(read(gdal(large.astype("u1"), compress="deflate"), size=(4, 5)))
    assert_is(read(npy(MAP.repeat(7, 0).repeat(7, 1)), size=4))
    scattered = np.random.default_rng(0).random((300, 500)) < 0.2
    small = read(npy(scattered), size=40)
    assert small.shape == (40, 67) and small.mean() == pytest.approx(scattered.mean(), abs=0.001)
    even = read(npy(np.indices((80, 80)).sum(axis=0) % 2), size=40)
    assert even.mean() == 0.5 and 0.4 < even[:20].mean() < 0.6


@pytest.mark.parametrize("size", [2, 5, 3.5, "small", (3, 9), (3, 3, 3)])
def test_a_size_that_cannot_be(read, size):
    with pytest.raises((ValueError, TypeError), match="size="):
        read(npy(MAP), size=size)
