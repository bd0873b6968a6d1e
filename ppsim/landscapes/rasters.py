"""GIS rasters, which GDAL reads for us by way of rasterio."""

import dataclasses
import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .classes import LandscapeError, missing_cells
from .pictures import TIFF, Picture, shaded
from .shapes import Size, check_shape

#: Formats that hold their own pixels. Others can send GDAL to any file, or to a web address.
_DRIVERS = [
    "GTiff", "PNG", "JPEG", "GIF", "BMP", "AAIGrid", "GRASSASCIIGrid", "HFA", "EHdr", "ENVI", "RST",
    "SAGA",
]  # fmt: skip
#: Unless it is told otherwise, GDAL reads "nan" in a grid of whole numbers as 0.
_SETTINGS = {"AAIGRID_DATATYPE": "Float64", "GRASSASCIIGRID_DATATYPE": "Float64"}
#: The header of an ESRI or a GRASS grid in text.
GRID_HEADER = re.compile(
    r"(\s*(ncols|nrows|[xy]llc\w+|cellsize|d[xy]|nodata_value)\s+\S+){2,}"
    r"|(\s*(north|south|east|west|rows|cols|null|type):\s*\S+){6,}",
    re.IGNORECASE,
)
#: An .aux.xml file without these holds only statistics and the like.
_CHANGES_VALUES = re.compile(rb"<(NoDataValue|Scale|Offset)\b")
#: Reprojecting, or rounding coordinates, leaves pixels out of true by less than this share.
_SLACK = 0.01


def sidecars(path: Path) -> list[Path]:
    """Find the files beside this one in which GDAL looks for more about it."""
    name, stem, kind = path.name.lower(), path.stem.lower(), path.suffix[1:].lower()
    world_files = [f"{stem}.{kind[:1]}{kind[-1:]}w", f"{stem}.{kind}w", f"{stem}.wld"]
    names = [f"{name}.aux.xml", f"{name}.msk", *world_files]
    return [each for each in path.parent.glob("*") if each.name.lower() in names]


def refuse_sidecars(path: Path) -> None:
    """Refuse a table or an array whose values a file beside it masks or rescales."""
    for each in sidecars(path):
        kind = each.suffix.lower()
        if kind == ".msk" or (kind == ".xml" and _CHANGES_VALUES.search(each.read_bytes())):
            raise LandscapeError(
                f"{each.name} marks some of its cells as missing, or rescales them, and such a "
                "file is read only beside a raster or a picture. Save the map as a GeoTIFF, or "
                "move that file away if it does not apply"
            )


def read_raster(path: Path, size: Size, drawing: Picture | None = None) -> Picture:
    """Read a raster, north up. Of a `drawing` that has been read already, keep the pixels."""
    try:
        import rasterio
    except ImportError:
        raise LandscapeError(
            "it is not a drawing, a table or a .npy file, or a GIS program has put files beside "
            "it. To read a GIS raster, ppsim needs its extra gis: pip install rasterio"
        ) from None
    masks = [each for each in sidecars(path) if each.suffix.lower() == ".msk"]
    for each in sidecars(path):
        # GDAL opens a mask in any format, and so as a virtual raster too.
        if each in masks and not each.read_bytes().startswith(TIFF):
            raise LandscapeError(f"its mask {each.name} is no TIFF. Mend it, or move it away")
        if each.suffix.lower() == ".xml" and not Path(f"{path}.aux.xml").exists():
            raise LandscapeError(f"GDAL would overlook {each.name}. Name it {path.name}.aux.xml")
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # of a raster with no place on the ground
            rasterio.Env(**_SETTINGS),
            rasterio.DatasetReader(str(path.absolute()), driver=_DRIVERS) as raster,
        ):
            check_shape(raster.height, raster.width, size)
            flags = {flag.name for flag in raster.mask_flag_enums[0]}
            if masks and flags & {"all_valid", "nodata"}:
                raise LandscapeError(f"GDAL cannot use its mask {masks[0].name}. Move that away")
            picture = drawing or _pixels(raster)
            _add_no_data_and_scale(picture, raster)
            return _north_up(picture, raster.transform)
    except (LandscapeError, MemoryError):
        raise
    except Exception as error:  # GDAL's errors have no common class
        raise LandscapeError(
            "it is damaged, or is not a drawing, a table in UTF-8, a .npy file or a raster that "
            f"holds its own pixels ({error.__cause__ or error}). Save it as one of these"
        ) from None


def read_text_grid(path: Path, text: str, size: Size) -> Picture:
    """Read an ESRI or a GRASS grid. GDAL would read any word in it as 0, and skip spare cells."""
    text = re.sub(r"(?<!\S)(\*|NA)(?!\S)", "nan", text.lstrip())  # no data, in GRASS and in R
    cells = GRID_HEADER.sub("", text, count=1).split()
    for cell in dict.fromkeys(cells):
        if cell.lower() != "nan" and not _is_number(cell):
            raise LandscapeError(f"a grid holds numbers, and this one has {cell[:20]!r}")
    with tempfile.TemporaryDirectory() as folder:
        for each in sidecars(path):
            shutil.copy(each, folder)
        Path(folder, path.name).write_text(text, "utf-8")  # without a byte-order mark
        picture = read_raster(Path(folder, path.name), size)
    if picture.gaps.size != len(cells):
        rows, columns = picture.gaps.shape
        raise LandscapeError(f"its header says {rows} × {columns} cells, and it has {len(cells)}")
    return picture


def _is_number(cell: str) -> bool:
    return re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", cell, re.IGNORECASE) is not None


def _pixels(raster: Any) -> Picture:
    roles = [role.name for role in raster.colorinterp]
    is_rgb = roles[1:3] == ["green", "blue"]
    if len(roles) > (3 if is_rgb else 1) + (roles[-1] == "alpha"):
        raise LandscapeError(f"it has {len(roles)} bands. Save just one")
    if raster.subdatasets:
        raise LandscapeError("it has several frames or layers. Save just one")
    if not raster.dtypes[0].startswith("uint" if is_rgb else ("uint", "int", "float")):
        raise LandscapeError(f"its bands hold {raster.dtypes[0]}. Save one band of plain numbers")
    bands = raster.read()
    gaps = bands[-1] == 0 if roles[-1] == "alpha" else np.zeros(raster.shape, bool)
    bits = int(raster.tags(1, "IMAGE_STRUCTURE").get("NBITS", 8 * bands.itemsize))
    # GDAL gives a palette to greys in which 0 is white, too.
    has_palette = "palette" in roles or "MINISWHITE" in raster.tags(ns="IMAGE_STRUCTURE")
    palette = np.array(list(raster.colormap(1).values())) if has_palette else None

    def colours() -> np.ndarray:
        if palette is not None:
            return palette.take(bands[0], axis=0, mode="clip")
        if bands.dtype.kind != "u":
            raise LandscapeError("it holds numbers, and no colours: give cover= as values")
        shades = (bands * np.float32(255 / (2**bits - 1))).round()
        return shaded(np.dstack(list(shades[:3])) if is_rgb else shades[0], gaps)

    is_lossy = "JPEG" in raster.tags(ns="IMAGE_STRUCTURE").get("COMPRESSION", "")
    values = None if is_rgb else bands[0]
    return Picture(colours, gaps, values, is_gis=True, is_lossy=is_lossy)


def _add_no_data_and_scale(picture: Picture, raster: Any) -> None:
    picture.no_data = raster.dataset_mask() == 0
    if picture.values is None:
        return
    if picture.is_gis:
        no_data = np.nan if raster.nodata is None else raster.nodata
        picture.no_data |= missing_cells(picture.values, no_data)
    scale, offset = raster.scales[0], raster.offsets[0]
    if (scale, offset) != (1, 0):
        picture.values = (picture.values.astype(float) * scale + offset).round(12)
        picture.is_gis = True


def _north_up(picture: Picture, place: Any) -> Picture:
    """Mirror a raster, if need be, so that north is at the top and west is on the left."""
    if place.is_identity:  # it has no place on the ground
        return picture
    east, east_per_row, _, north_per_column, north, _ = place[:6]
    if abs(north_per_column) > _SLACK * abs(east) or abs(east_per_row) > _SLACK * abs(north):
        raise LandscapeError(
            "its grid is rotated or sheared, so its rows do not run from west to east. Warp it to "
            "a north-up grid in your GIS program"
        )
    turn = np.s_[:: -1 if north > 0 else 1, :: -1 if east < 0 else 1]
    aspect = abs(east / north) if east and north else 1
    return dataclasses.replace(
        picture,
        colours=lambda: picture.colours()[turn],
        gaps=picture.gaps[turn],
        no_data=picture.no_data[turn],
        values=None if picture.values is None else picture.values[turn],
        aspect=aspect,
    )
