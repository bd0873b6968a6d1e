"""TIFF files, as GIS programs and drawing programs write them."""

import contextlib
import importlib.util
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from .classes import LandscapeError
from .metadata import Metadata
from .pictures import Picture, from_colours, read_picture, shaded
from .shapes import Size, check_shape
from .unsupported import UnsupportedError

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE = range(4)
_JPEG, _LERC = 7, 34887
_SEPARATE_PLANES = 2
_GIS_TAGS = (
    "ModelPixelScaleTag", "ModelTiepointTag", "ModelTransformationTag", "GeoKeyDirectoryTag",
    "GDAL_METADATA", "GDAL_NODATA",
)  # fmt: skip


def is_tiff(start: bytes) -> bool:
    return start.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))


def read_tiff(path: Path, size: Size, metadata: Metadata) -> Picture:
    """Read a TIFF's pixels, and note in `metadata` what its tags and masks say about them."""
    with _refusing_damage(), tifffile.TiffFile(path) as file:
        pages: list[Any] = list(file.pages)
        pages = [page for page in pages if not page.is_reduced]  # overviews and previews
        masks = [page for page in pages if page.is_mask]
        if len(pages) - len(masks) > 1:
            raise LandscapeError("it has several frames or layers. Save just one")
        page = pages[0]
        rows, columns = page.imagelength, page.imagewidth
        check_shape(*((columns, rows) if _orientation(page) > 4 else (rows, columns)), size)
        picture = _decode(page, path, size)
        for mask in masks:
            metadata.masks.append(_upright(mask.asarray(), page) == 0)
        picture.is_lossy = page.compression == _JPEG
        picture.is_gis |= _has_gis_tags(page)
        _read_gis_tags(page, metadata)
    is_all_zero = picture.white and picture.values is not None and not picture.values.any()
    if is_all_zero and page.photometric == _BLACK_IS_ZERO and page.bitspersample > 1:
        picture.is_gis |= not picture.gaps.any()  # far likelier an empty mask than a black drawing
    return picture


def read_mask(path: Path) -> np.ndarray:
    """Read a .msk file, which is a TIFF that has 0 where its raster has no data."""
    with _refusing_damage(), tifffile.TiffFile(path) as file:
        samples = file.pages.first.asarray(squeeze=False)  # planes, depth, rows, columns, samples
    return samples.max(axis=(0, 1, 4)) == 0


@contextlib.contextmanager
def _refusing_damage() -> Iterator[None]:
    log = logging.getLogger("tifffile")  # it remarks on no-data values that we read ourselves
    was_disabled, log.disabled = log.disabled, True
    try:
        yield
    except (LandscapeError, MemoryError):
        raise
    except Exception as error:  # each codec has errors of its own
        if importlib.util.find_spec("imagecodecs") is None and "imagecodecs" in str(error):
            raise LandscapeError(
                "its compression needs ppsim's extra gis: pip install imagecodecs"
            ) from None
        raise LandscapeError(f"it is a damaged picture ({error})") from None
    finally:
        log.disabled = was_disabled


def _decode(page: Any, path: Path, size: Size) -> Picture:
    has_alpha = bool(page.extrasamples) and page.extrasamples[-1] in (1, 2)
    bands = page.samplesperpixel - int(has_alpha)
    if page.photometric in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _PALETTE) and bands > 1:
        raise UnsupportedError(f"it has {bands} bands. Save just one")
    if page.compression == _LERC and page.extrasamples:  # some versions give wrong pixels
        raise UnsupportedError("tifffile cannot decode an alpha band with LERC compression")
    if page.photometric > _PALETTE:  # such as CMYK
        return read_picture(path, size)
    if 0 in page.databytecounts and "GDAL_NODATA" in page.tags:
        page.nodata = _no_data(page)  # what fills the tiles that were left out
    try:
        samples = page.asarray(squeeze=False)[:, 0]  # planes, rows, columns, samples
    except (ValueError, ImportError, NotImplementedError, tifffile.TiffFileError) as error:
        if picture := _by_pillow(page, path, size):
            return picture
        if "imagecodecs" not in str(error):
            _refuse_if_unsupported(page)
        raise
    if page.compression == _LERC and samples.dtype.kind == "f":
        _restore_nan(samples, page)
    samples = _upright(samples[0] if len(samples) == 1 else np.dstack(list(samples)), page)
    return _interpret(samples, page, has_alpha)


def _refuse_if_unsupported(page: Any) -> None:
    """Refuse a file that tifffile has failed on, if the fault is tifffile's and not the file's."""
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        name = getattr(page.compression, "name", page.compression)
        raise UnsupportedError(
            f"this version of tifffile cannot decode its compression, {name}. A later one may: "
            "pip install --upgrade tifffile imagecodecs"
        )


def _restore_nan(samples: np.ndarray, page: Any) -> None:
    """Put back the NaNs that LERC keeps in a mask for each tile or strip. tifffile drops them."""
    import imagecodecs  # optional, but no LERC file gets this far without it

    segments = page.parent.filehandle.read_segments(page.dataoffsets, page.databytecounts)
    for data, index in segments:
        is_valid = imagecodecs.lerc_decode(data, masks=True)[1] if data else None
        if is_valid is not None:
            plane, _, top, left, _ = page.decode(None, index)[1]
            block = samples[plane, top : top + is_valid.shape[0], left : left + is_valid.shape[1]]
            block[~is_valid[: block.shape[0], : block.shape[1]]] = np.nan  # a tile may jut out


def _by_pillow(page: Any, path: Path, size: Size) -> Picture | None:
    """Read a plain picture that tifffile has no codec for. Give None if Pillow would change it."""
    if page.bitspersample not in (1, 8, 16) or page.sampleformat != 1:
        return None
    if page.photometric == _WHITE_IS_ZERO and page.bitspersample == 16:
        return None
    if page.photometric != _RGB and page.extrasamples and page.planarconfig == _SEPARATE_PLANES:
        return None  # Pillow makes all of it transparent
    try:
        picture = read_picture(path, size)
    except LandscapeError:
        return None
    if not _has_gis_tags(page):
        return picture
    if page.photometric == _RGB:
        picture.values = None  # a GIS program's RGB is a rendering, even in greys
        return picture
    # Pillow gives greys in place of the numbers that these files hold.
    is_grey_palette = page.photometric == _PALETTE and picture.white
    is_changed = is_grey_palette or page.bitspersample == 1 or page.photometric == _WHITE_IS_ZERO
    return None if is_changed or picture.values is None else picture


def _interpret(samples: np.ndarray, page: Any, has_alpha: bool) -> Picture:
    values = samples[..., 0].view(np.uint8) if samples.dtype == bool else samples[..., 0]
    gaps = samples[..., -1] == 0 if has_alpha else np.zeros(values.shape, bool)
    white = 2**page.bitspersample - 1

    def as_bytes(array: np.ndarray) -> np.ndarray:
        return (array.astype(np.float32) * (255 / white)).round().astype(np.uint8)

    def no_colours() -> np.ndarray:
        raise LandscapeError("it holds numbers, and no colours: give cover= as values")

    if values.dtype.kind != "u" or page.bitspersample > 16:
        if page.photometric == _RGB:
            raise UnsupportedError("it has 3 bands of numbers. Save just one")
        return Picture(no_colours, gaps, values, is_gis=True)
    if page.photometric == _PALETTE:
        palette = page.colormap.T >> 8 if page.colormap.max() > 255 else page.colormap.T
        return Picture(lambda: np.dstack([palette[values], 255 * ~gaps]), gaps, values)
    if page.photometric == _WHITE_IS_ZERO:
        return Picture(lambda: shaded(255 - as_bytes(values), gaps), gaps, values)
    if page.photometric == _BLACK_IS_ZERO and not has_alpha:
        return Picture(lambda: shaded(as_bytes(values), gaps), gaps, values, white)
    rgb = samples[..., :3] if page.photometric == _RGB else np.dstack([values] * 3)
    alpha = samples[..., -1] if has_alpha else np.full(values.shape, white)
    picture = from_colours(as_bytes(np.dstack([rgb, alpha])))
    if page.photometric == _BLACK_IS_ZERO and _has_gis_tags(page):
        picture.values, picture.white = values, white
    elif page.bitspersample != 8 or _has_gis_tags(page):
        picture.values = None  # a GIS program's RGB is a rendering, even in greys
    return picture


def _read_gis_tags(page: Any, metadata: Metadata) -> None:
    metadata.no_data = _no_data(page)
    items = page.tags.valueof("GDAL_METADATA", "")
    given = dict(re.findall(r'role="(scale|offset)"[^>]*>([^<]+)', items))
    metadata.scale, metadata.offset = float(given.get("scale", 1)), float(given.get("offset", 0))
    pixel = page.tags.valueof("ModelPixelScaleTag", (0, 0))
    if pixel[0] and pixel[1]:
        # As in GDAL, this tag means that north is up, whatever the sign of the height.
        metadata.transform = (0, pixel[0], 0, 0, 0, -abs(pixel[1]))
    elif matrix := page.tags.valueof("ModelTransformationTag"):
        metadata.transform = (matrix[3], matrix[0], matrix[1], matrix[7], matrix[4], matrix[5])


def _has_gis_tags(page: Any) -> bool:
    return any(tag in page.tags for tag in _GIS_TAGS)


def _no_data(page: Any) -> float:
    return float(page.tags.valueof("GDAL_NODATA", "nan").replace(",", ".").strip() or "nan")


def _orientation(page: Any) -> int:
    return int(page.tags.valueof("Orientation", 1))


def _upright(array: np.ndarray, page: Any) -> np.ndarray:
    orientation = _orientation(page)
    if orientation > 4:
        array = array.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        array = array[:, ::-1]
    return array[::-1] if orientation in (3, 4, 7, 8) else array
