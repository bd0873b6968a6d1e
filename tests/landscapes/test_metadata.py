"""What a raster's tags, and the files beside it, say about its cells. GDAL writes them all."""

import bz2
import gzip
import io
import lzma
import re
import subprocess
import sys
import tarfile
import textwrap
import zipfile

import numpy as np
import pytest
import tifffile

import ppsim
from ppsim import read_landscape
from ppsim.landscapes import LandscapeError

from .test_gis import CLASSES, GAPS, VALID, WITHOUT_THE_EXTRA, WOODS, gdal, tiff
from .test_landscapes import ESRI, MAP, assert_is, npy

pytestmark = pytest.mark.filterwarnings(
    "ignore:Dataset has no geotransform", "ignore:The given matrix"
)
ONES = WOODS.astype("u1")
NORTH_UP = (30, 0, 5e5, 0, -30, 6e6)
#: The places where GDAL keeps a raster's place on the ground.
PLACED_BY = {
    "tags": {},
    "aux.xml": {"name": "map.png", "driver": "PNG"},
    "tfw": {"profile": "baseline", "tfw": "yes", "aux": False},
    "wld": {"name": "map.png", "driver": "PNG", "worldfile": "yes", "aux": False},
    "asc": {"name": "map.asc", "driver": "AAIGrid"},
    "xyz": {"name": "map.xyz", "driver": "XYZ", "add_header_line": "yes"},
}


@pytest.fixture
def save(tmp_path):
    """Let GDAL save a raster in a folder, so that it can put further files beside it."""
    rasterio = pytest.importorskip("rasterio")

    def save_raster(
        array, name="map.tif", place=NORTH_UP, mask=None, scale=None, aux=True, **options
    ):
        bands = array.reshape(-1, *array.shape[-2:])
        about = {"count": len(bands), "height": bands.shape[1], "width": bands.shape[2]}
        about |= {"driver": "GTiff", "dtype": bands.dtype, "transform": rasterio.Affine(*place)}
        with (
            rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False, GDAL_PAM_ENABLED=aux),
            rasterio.open(tmp_path / name, "w", **about | options) as raster,
        ):
            raster.write(bands)
            if mask is not None:
                raster.write_mask(mask)
            if scale is not None:
                raster.scales, raster.offsets = [scale], [1]
        return tmp_path / name

    return save_raster


def assert_has_the_gaps(path, **options):
    with pytest.raises(LandscapeError, match="1024 missing cells"):
        read_landscape(path, **options)
    assert_is(read_landscape(path, missing=False, **options), WOODS & ~GAPS)
    assert_is(read_landscape(path, missing=True, **options), WOODS | GAPS)


def write_no_data_beside(path, value):
    """Write what GDAL does when it is given a no-data value for a file that it may not change."""
    band = f'<PAMRasterBand band="1"><NoDataValue>{value:.14E}</NoDataValue></PAMRasterBand>'
    path.with_name(f"{path.name}.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")


@pytest.mark.parametrize("form", ["tags", "aux.xml", "tfw", "asc"])
def test_a_mask_beside_the_file(save, form):
    assert_has_the_gaps(save(ONES | GAPS, mask=VALID, **PLACED_BY[form]))


def test_a_mask_beside_a_drawing_hides_its_colours(save):
    colours = np.where(WOODS, 0, np.array([255, 240, 200])[:, None, None]).astype("u1")
    colours[0, GAPS] = 130
    assert_has_the_gaps(save(colours, mask=VALID, **PLACED_BY["aux.xml"]))


def test_a_mask_does_not_turn_a_drawing_into_values_or_values_into_a_drawing(save):
    assert_has_the_gaps(save(255 - 255 * ONES, mask=VALID, **PLACED_BY["aux.xml"]))
    classes = save(np.where(WOODS, 60, 20).astype("u1"), mask=VALID, **PLACED_BY["aux.xml"])
    assert_has_the_gaps(classes, threshold=40)


def test_no_data_beside_the_file(save):
    marked = np.where(GAPS, 200, ONES)
    assert_has_the_gaps(save(marked, "map.bmp", driver="BMP", nodata=200))
    path = save(marked, nodata=0)
    write_no_data_beside(path, 200)  # which overrules the file's own
    with pytest.importorskip("rasterio").open(path) as raster:
        assert_is(raster.read(1, masked=True).mask, GAPS)
    assert_has_the_gaps(path, threshold=0.5)


@pytest.mark.parametrize(
    "options", [{"profile": "GeoTIFF"}, PLACED_BY["aux.xml"], PLACED_BY["asc"]]
)
def test_a_scale_and_offset_beside_the_file(save, options):
    assert_is(read_landscape(save(CLASSES, scale=0.5, **options), threshold=21.5), CLASSES > 41)


def test_names_in_capitals(save, tmp_path):
    south_up = (30, 0, 0, 0, 30, 0)
    path = save(np.where(GAPS, 7, ONES)[::-1], place=south_up, **PLACED_BY["tfw"])
    write_no_data_beside(path, 7)
    masked = save(ONES | GAPS, "masked.tif", mask=VALID)
    for file in set(tmp_path.iterdir()) - {path, masked}:
        file.rename(file.with_name(file.name.upper()))
    assert_has_the_gaps(path)
    assert_has_the_gaps(masked)


def test_statistics_beside_the_file_change_nothing(save):
    for path in (save(ONES), save(255 - 255 * ONES, **PLACED_BY["aux.xml"])):
        with pytest.importorskip("rasterio").open(path) as raster:
            raster.stats()
        assert "STATISTICS_MEAN" in path.with_name(f"{path.name}.aux.xml").read_text()
        assert_is(read_landscape(path), WOODS)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("map.tif.aux.xml", b"<PAMDataset><PAMRas", "map.tif.aux.xml.*cannot be read"),
        ("map.tif.msk", b"II*\0\1", "map.tif.msk.*cannot be read"),
        ("map.tif.msk", tiff(VALID), "mask has another shape"),
        ("map.tfw", b"30\n0\n0\n", "map.tfw.*six numbers"),
    ],
    ids=range(4),
)
def test_a_faulty_file_beside_it_is_named(tmp_path, name, content, message):
    (tmp_path / "map.tif").write_bytes(tiff(MAP.astype("u1")))
    (tmp_path / name).write_bytes(content)
    with pytest.raises(LandscapeError, match=message):
        read_landscape(tmp_path / "map.tif")


@pytest.mark.parametrize("compress", ["lerc", "lerc_deflate", "lerc_zstd"])
@pytest.mark.parametrize(
    "blocks", [{}, {"blockysize": 7}, {"tiled": True, "blockxsize": 32, "blockysize": 32}]
)
@pytest.mark.parametrize("sparse", [{}, {"nodata": np.nan, "sparse_ok": True}])
def test_lerc_keeps_its_nan(read, compress, blocks, sparse):
    gaps = GAPS | (CLASSES == 11)
    gaps[-3:, -5:] = True
    content = gdal(np.where(gaps, np.nan, WOODS).astype("f4"), compress=compress, **blocks | sparse)
    assert_is(read(content, missing=True), WOODS | gaps)
    assert_is(read(content, missing=False), WOODS & ~gaps)


@pytest.mark.parametrize("form", PLACED_BY)
@pytest.mark.parametrize(("east", "south"), [(1, -1), (-1, 1), (-1, -1)])
def test_north_is_up_however_the_cells_are_stored(save, form, east, south):
    stored = ONES[::south, ::east]
    path = save(stored, place=(30 * east, 0, 5e5, 0, -30 * south, 6e6), **PLACED_BY[form])
    assert_is(read_landscape(path), WOODS)


def test_a_mask_and_a_drawing_are_turned_too(save):
    south_up = {"place": (30, 0, 5e5, 0, 30, 6e6), "mask": VALID[::-1]}
    assert_has_the_gaps(save(ONES[::-1], **south_up))
    assert_has_the_gaps(save(np.stack([255 - 255 * ONES[::-1]] * 3), "rgb.tif", **south_up))


@pytest.mark.parametrize("form", ["tags", "aux.xml", "wld"])
def test_a_raster_with_no_place_keeps_its_top_row(save, form):
    path = save(ONES, place=(1, 0, 0, 0, 1, 0), crs="EPSG:32633", **PLACED_BY[form])
    assert_is(read_landscape(path), WOODS)


def test_a_world_file_does_not_overrule_the_tags(save):
    path = save(ONES)
    path.with_suffix(".tfw").write_text("30\n0\n0\n30\n15\n15\n")
    assert_is(read_landscape(path), WOODS)


@pytest.mark.parametrize("form", PLACED_BY)
@pytest.mark.parametrize(("width", "height"), [(15, 30), (30, 10)])
def test_size_gives_square_cells_from_oblong_pixels(save, form, width, height):
    stored = MAP.repeat(60 // height, 0).repeat(60 // width, 1)
    path = save(stored.astype("u1"), place=(width, 0, 5e5, 0, -height, 6e6), **PLACED_BY[form])
    assert_is(read_landscape(path, size=4))
    assert_is(read_landscape(path, size=stored.shape), stored)
    assert_is(read_landscape(path), stored)


def test_square_cells_never_need_more_columns_than_there_are(save):
    with pytest.raises(LandscapeError, match="size=90 gives 90 × 240 cells.*smaller"):
        read_landscape(save(ONES, place=(30, 0, 5e5, 0, -15, 6e6)), size=90)


def test_pixels_that_are_all_but_square_and_upright(save):
    path = save(ONES, place=(29.8, 0.01, 5e5, 0.01, -30, 6e6))
    assert_is(read_landscape(path), WOODS)
    assert read_landscape(path, size=75).shape == (75, 100)


def follow_the_advice(path, cause):
    """Run the code that a refusal prints, and give the name of the file that it says to read."""
    with pytest.raises(LandscapeError, match=cause) as refusal:
        read_landscape(path)
    assert "damaged" not in str(refusal.value).removeprefix(str(path))
    _, code, last = str(refusal.value).split("\n\n")
    exec(textwrap.dedent(code), {})
    return re.search("give '(.*)' to read_landscape", last)[1]


@pytest.mark.parametrize("form", ["tags", "aux.xml", "tfw"])
@pytest.mark.parametrize("place", [(26, 15, 5e5, 15, -26, 6e6), (0, 30, 5e5, -30, 0, 6e6)])
def test_a_rotated_raster_is_refused_and_rasterio_reads_it(
    save, tmp_path, monkeypatch, form, place
):
    monkeypatch.chdir(tmp_path)
    path = save(ONES | GAPS, place=place, mask=VALID, **PLACED_BY[form])
    saved = follow_the_advice(path, "rotated")
    assert_has_the_gaps(saved)
    assert ppsim.Refuge(layout=read_landscape(saved, missing=False, size=30)).size == 30


@pytest.mark.parametrize(
    ("bands", "options", "cause"),
    [
        ([ONES, VALID], {"alpha": "yes", "compress": "lerc"}, "alpha band with LERC"),
        ([np.where(GAPS, 9, ONES)] * 2, {"nodata": 9}, "2 bands"),
        ([np.where(GAPS, 9, ONES)], {"nodata": 9, "driver": "HFA"}, "not a drawing"),
    ],
)
def test_what_else_rasterio_can_read(save, tmp_path, monkeypatch, bands, options, cause):
    monkeypatch.chdir(tmp_path)
    assert_has_the_gaps(follow_the_advice(save(np.stack(bands), **options), cause))


def test_a_compression_that_tifffile_lacks_is_no_damage(save, tmp_path, monkeypatch):
    class WithoutFax(dict):  # as in tifffile 2024.8.30
        def __missing__(self, compression):
            raise KeyError(f"{compression!r} not supported")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tifffile.TIFF, "DECOMPRESSORS", WithoutFax())
    path = save(ONES, nbits=1, compress="ccittfax4")
    assert_is(read_landscape(follow_the_advice(path, "CCITT.*upgrade tifffile")), WOODS)


def test_without_the_extra_a_file_gives_the_same_map_or_names_it(tmp_path):
    ones, opaque = MAP.astype("u1"), np.full(MAP.shape, 255, "u1")
    files = {
        "planes": gdal(np.stack([ones, opaque]), compress="lzw", alpha="yes", interleave="band"),
        "faint": gdal(np.stack([ones, opaque // 2]), compress="lzw", alpha="yes"),
        "interleaved": gdal(np.stack([ones, opaque]), compress="lzw", alpha="yes"),
        "rendering": gdal(np.stack([255 - 255 * ones] * 3), compress="lzw"),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    command = [sys.executable, "-c", WITHOUT_THE_EXTRA, *files]
    lines = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()
    assert ["pip install imagecodecs" in line for line in lines[:2]] == [True, True]
    assert lines[2:] == [str(MAP.tolist())] * 2


@pytest.mark.parametrize(("low", "high"), [(0.3, 0.5), (0.1, 0.7), (1234.3, 1300)])
def test_single_precision_gives_one_map_in_every_copy(read, low, high):
    values = np.where(WOODS, high, low).astype("f4")
    np.savetxt(text := io.StringIO(), values)
    copies = [
        gdal(values), gdal(values.astype("f8")), npy(values.astype("f8")), text.getvalue(),
        gdal(values, "AAIGrid"), gdal(values, "AAIGrid", significant_digits=9), gdal(values, "XYZ"),
    ]  # fmt: skip
    for content in copies:
        assert_is(read(content, threshold=low), WOODS)
        assert_is(read(content, cover=low), ~WOODS)


@pytest.mark.parametrize(
    ("low", "high"), [(0.3, 0.3 + 1e-9), (0.3, 0.30000001), (0.5 - 1e-9, 0.5), (2**30 - 1, 2**30)]
)
def test_double_precision_keeps_its_small_differences(read, low, high):
    content = npy(np.where(MAP, high, low))
    assert_is(read(content, threshold=low))
    assert_is(read(content, cover=low), ~MAP)


def tar(content):
    with tarfile.open(fileobj=(archive := io.BytesIO()), mode="w") as file:
        entry = tarfile.TarInfo("map.asc")
        entry.size = len(content)
        file.addfile(entry, io.BytesIO(content))
    return archive.getvalue()


def zipped(content):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as file:
        file.writestr("map.asc", content)
    return archive.getvalue()


@pytest.mark.parametrize(
    ("pack", "name"),
    [(gzip.compress, "gzip"), (bz2.compress, "bzip2"), (lzma.compress, "xz"), (tar, "tar"),
     (zipped, "zip")],
)  # fmt: skip
def test_a_packed_file_is_called_so(read, pack, name):
    with pytest.raises(LandscapeError, match=f"it is .*compressed.* {name}.*[Uu]npack"):
        read(pack((ESRI + "0 1 " * 10).encode()))
