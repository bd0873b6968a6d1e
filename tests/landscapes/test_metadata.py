"""What a raster's tags, and the files beside it, say about its cells. GDAL writes them all."""

import bz2
import gzip
import io
import lzma
import socket
import sys
import tarfile
import zipfile

import numpy as np
import pytest
from PIL import Image

from ppsim import read_landscape
from ppsim.landscapes import LandscapeError

from .test_gis import CLASSES, ESRI, GAPS, VALID, WOODS, gdal, tiff
from .test_landscapes import MAP, assert_is, npy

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


@pytest.mark.parametrize(
    "content",
    [
        b"0,1,0\n1,1,0\n0,0,0\n",
        b"x,y,z\n" + b"".join(b"%d,%d,%d\n" % (x, y, x == y) for y in (2, 1, 0) for x in range(3)),
        npy(np.eye(3)),
    ],
    ids=["table", "xyz", "npy"],
)
def test_a_table_or_array_is_refused_if_a_file_beside_it_marks_missing_cells(tmp_path, content):
    (path := tmp_path / "map").write_bytes(content)
    (tmp_path / "map.aux.xml").write_text('<PAMDataset><MDI key="STATISTICS_MEAN"/></PAMDataset>')
    assert read_landscape(path).sum() == 3
    write_no_data_beside(path, 0)
    with pytest.raises(LandscapeError, match="map.aux.xml marks .* missing.*GeoTIFF"):
        read_landscape(path)
    (tmp_path / "map.aux.xml").rename(tmp_path / "map.msk")
    with pytest.raises(LandscapeError, match="map.msk marks"):
        read_landscape(path)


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
    assert_has_the_gaps(masked)
    if not (tmp_path / "map.tif.aux.xml").exists():  # Windows and macOS find it all the same
        with pytest.raises(LandscapeError, match="overlook MAP.TIF.AUX.XML. Name it map.tif.aux"):
            read_landscape(path)
        (tmp_path / "MAP.TIF.AUX.XML").rename(tmp_path / "map.tif.aux.xml")
    assert_has_the_gaps(path)


def test_statistics_beside_the_file_change_nothing(save):
    for path in (save(ONES), save(255 - 255 * ONES, **PLACED_BY["aux.xml"])):
        with pytest.importorskip("rasterio").open(path) as raster:
            raster.stats()
        assert "STATISTICS_MEAN" in path.with_name(f"{path.name}.aux.xml").read_text()
        assert_is(read_landscape(path), WOODS)


@pytest.mark.parametrize("content", [b"II*\0\1", b"", tiff(VALID)], ids=range(3))
def test_a_faulty_mask_is_named(save, content):
    path = save(MAP.astype("u1"))
    path.with_name("map.tif.msk").write_bytes(content)
    with pytest.raises(LandscapeError, match="mask map.tif.msk"):
        read_landscape(path)


@pytest.mark.parametrize(
    "world_file",
    ["30\n0\n0\n30\n15\n15\n", "30,0\r\n0\r\n\r\n0\r\n30,0\r\n15\r\n15", "1\n0\n0\n1\n0.5\n0.5\n",
     "30 0 0 30 15 15\n", "30\n0\n0\n", "0\n0\n0\n30\n15\n15\n"],
    ids=range(6),
)  # fmt: skip
@pytest.mark.parametrize("name", ["map.pgw", "map.PNGW", "map.wld"])
def test_a_world_file_means_what_gdal_says(tmp_path, name, world_file):
    rasterio = pytest.importorskip("rasterio")
    Image.fromarray(~MAP).save(path := tmp_path / "map.png")
    (tmp_path / name).write_text(world_file)
    with rasterio.open(path) as raster:
        is_south_up = raster.transform.e > 0 and not raster.transform.is_identity
    assert_is(read_landscape(path), MAP[::-1] if is_south_up else MAP)


def test_a_stored_rotation_beside_a_world_file_is_refused(tmp_path):
    (turn := Image.Exif())[0x0112] = 3
    Image.fromarray(~MAP).save(tmp_path / "map.png", exif=turn)
    (tmp_path / "map.pgw").write_text("30\n0\n0\n-30\n15\n15\n")
    with pytest.raises(LandscapeError, match="stored rotation"):
        read_landscape(tmp_path / "map.png")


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


@pytest.mark.parametrize("form", [form for form in PLACED_BY if form != "asc"])  # it has one order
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


@pytest.mark.parametrize("form", ["tags", "aux.xml", "tfw"])
@pytest.mark.parametrize("place", [(26, 15, 5e5, 15, -26, 6e6), (0, 30, 5e5, -30, 0, 6e6)])
def test_a_rotated_raster_is_refused(save, form, place):
    with pytest.raises(LandscapeError, match="rotated.*Warp it"):
        read_landscape(save(ONES, place=place, **PLACED_BY[form]))


@pytest.mark.parametrize(
    ("name", "driver"),
    [("map.img", "HFA"), ("map.bil", "EHdr"), ("map.dat", "ENVI"), ("map.rst", "RST"),
     ("map.sdat", "SAGA"), ("a map #1?!é.tif", "GTiff")],
)  # fmt: skip
def test_other_formats_and_names(save, name, driver):
    name = name if sys.platform != "win32" else name.replace("?", "")
    assert_has_the_gaps(save(np.where(GAPS, 9, CLASSES), name, driver=driver, nodata=9), cover=41)


@pytest.mark.parametrize("options", [{"compress": "lerc"}, {"interleave": "band"}], ids=str)
def test_an_alpha_band_however_it_is_stored(save, options):
    assert_has_the_gaps(save(np.stack([ONES, VALID]), alpha="yes", **options))


def test_a_raster_of_several_layers_is_refused(save):
    save(ONES * 1.0)
    with pytest.raises(LandscapeError, match="several frames or layers"):
        read_landscape(save(ONES * 0.0, append_subdataset="yes"))


@pytest.fixture
def address(monkeypatch):
    """A port of our own on this machine. The test fails if anything connects to it."""
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"http://127.0.0.1:{server.getsockname()[1]}"
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def virtual(source):
    return (
        '<VRTDataset rasterXSize="120" rasterYSize="90">'
        '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
        '<VRTRasterBand dataType="Byte" band="1"><SimpleSource>'
        f"<SourceFilename>{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )


@pytest.mark.parametrize("before", ["", "<!--" + " " * 600 + "-->", "\v"], ids=range(3))
def test_a_virtual_raster_is_refused_whatever_its_name(save, tmp_path, address, before):
    for source in (save(ONES), f"/vsicurl/{address}/map.tif"):
        (tmp_path / "other.tif").write_text(before + virtual(source))
        with pytest.raises(LandscapeError, match="virtual raster" if len(before) < 9 else None):
            read_landscape(tmp_path / "other.tif")


def test_no_file_beside_a_raster_leads_elsewhere(save, tmp_path, address):
    path, elsewhere = save(ONES), f"/vsicurl/{address}/map.tif"
    (tmp_path / "map.tif.ovr").write_text(virtual(elsewhere))
    overviews = (
        f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{elsewhere}</MDI></Metadata>'
    )
    (tmp_path / "map.tif.aux.xml").write_text(f"<PAMDataset>{overviews}</PAMDataset>")
    assert_is(read_landscape(path, size=90), WOODS)
    (tmp_path / "map.tif.MSK").write_text(virtual(elsewhere))
    with pytest.raises(LandscapeError, match="mask map.tif.MSK is no TIFF"):
        read_landscape(path)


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


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, tar, zipped])
def test_a_packed_file_is_called_so(read, pack):
    with pytest.raises(LandscapeError, match="it is .*compressed.*[Uu]npack"):
        read(pack((ESRI + "0 1 " * 10).encode()))
