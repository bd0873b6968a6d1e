"""A picture's pixels, as values and as colours, and which of the two they seem to be."""

import dataclasses
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps, TiffImagePlugin

from .classes import LandscapeError
from .shapes import Size, check_shape

#: How these kinds of file begin.
TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
PICTURE = (b"\x89PNG", b"GIF8", b"BM", b"\xff\xd8\xff", *TIFF)
# The numbers of some tags in a TIFF, and two flags of the first.
_PAGE_KIND, _BITS, _SHADING, _ORIENTATION, _PLANES, _NUMBER_TYPE = 254, 258, 262, 274, 284, 339
_PREVIEW, _MASK = 1, 4
#: Where a GeoTIFF says where it lies, and where GDAL notes a scale or a no-data value.
_GIS_TAGS = {33550, 33922, 34264, 34735, 42112, 42113}


@dataclasses.dataclass
class Picture:
    """The pixels of a drawing or of a GIS raster, with the top row first."""

    #: Gives red, green, blue and alpha, from 0 to 255. A large map of values never needs them.
    colours: Callable[[], np.ndarray]
    #: The cells that are wholly transparent.
    gaps: np.ndarray
    #: The one number of each pixel, if it has just one: its grey, or its place in a palette.
    values: np.ndarray | None = None
    #: The value of white, if the values are greys.
    white: int | None = None
    #: Whether it bears the marks of a GIS program, or has numbers that no drawing has.
    is_gis: bool = False
    is_lossy: bool = False
    #: The cells for which GDAL has no data.
    no_data: Any = np.False_
    #: A pixel's width on the ground, as a multiple of its height.
    aspect: float = 1

    def holds_values(self) -> bool:
        """Tell whether the pixels look like values, and not like the colours of a drawing.

        A drawing is dark on light. Classes and shares are all dark, or dark and one apart.
        """
        if self.values is None or self.is_gis:
            return self.values is not None
        if self.white is None or self.is_lossy:
            return False
        greys = np.flatnonzero(np.bincount(self.values[~self.gaps & ~self.no_data]))
        dark = greys[greys < self.white / 2]
        if len(dark) == len(greys) and not self.gaps.any():
            return len(dark) > 1
        # White may stand for no-data. Any other light grey is a soft edge.
        return set(greys) - set(dark) <= {self.white} and bool((np.diff(dark) == 1).any())


def is_gis_tiff(path: Path) -> bool:
    """Tell whether a TIFF is for GDAL to read, since it has what no drawing has."""
    try:
        with warnings.catch_warnings(action="ignore"), TiffImagePlugin.TiffImageFile(path) as image:
            tags = dict(image.tag_v2)
            kinds = _page_kinds(image)
    except Exception:  # Pillow has many errors for pixels, masks and damage that it cannot read
        return True
    if sum(not kind & (_PREVIEW | _MASK) for kind in kinds) > 1:
        raise LandscapeError("it has several frames or layers. Save just one")
    is_plain = tags.get(_NUMBER_TYPE, (1,))[0] == 1 and tags.get(_BITS, (1,))[0] <= 16
    has_mask = any(kind & _MASK for kind in kinds)
    return bool(_GIS_TAGS & tags.keys()) or has_mask or not is_plain or tags.get(_PLANES) == 2


def _page_kinds(image: Any) -> list[int]:
    kinds = []
    for page in range(image.n_frames):
        image.seek(page)
        kinds.append(image.tag_v2.get(_PAGE_KIND, 0))
    return kinds


def read_picture(path: Path, size: Size, may_turn: bool) -> Picture:
    """Read a picture as a viewer shows it. One with a stored rotation needs `may_turn`."""
    try:
        # From a path, Pillow maps a TIFF's pixels as they lie, and scrambles one that is turned.
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            image = Image.open(file)
            check_shape(image.height, image.width, size)  # from the header: nothing is decoded yet
            # A camera's further frames are previews, and those of a TIFF have been looked at.
            if image.format not in ("MPO", "TIFF") and getattr(image, "n_frames", 1) > 1:
                raise LandscapeError("it has several frames or layers. Save just one")
            if not may_turn and image.getexif().get(_ORIENTATION, 1) > 1:
                raise LandscapeError(
                    "it has a stored rotation, which GIS programs ignore, and their files beside "
                    "it. Save it upright, or move those files away"
                )
            tags = dict(getattr(image, "tag_v2", {}))
            upright = ImageOps.exif_transpose(image)
    except Image.DecompressionBombError as error:
        raise LandscapeError(f"it is far too large ({error})") from None
    except (OSError, SyntaxError) as error:
        raise LandscapeError(f"it is a damaged picture ({error})") from None
    is_inverted = tags.get(_SHADING) == 0  # 0 is white
    if upright.mode.startswith("I"):  # 16 bits, which Pillow would clip, and does not invert
        values = np.asarray(upright).astype(np.uint16)
        gaps = values == upright.info.get("transparency", -1)
        greys = (~values if is_inverted else values) >> 8
        return Picture(
            lambda: shaded(greys, gaps), gaps, values, None if is_inverted else 2**16 - 1
        )
    rgba = np.asarray(upright.convert("RGBA"))
    red, green, blue, alpha = np.moveaxis(rgba, -1, 0)
    picture = Picture(lambda: rgba, alpha == 0)
    picture.is_lossy = image.format in ("JPEG", "MPO") or image.info.get("compression") == "jpeg"
    is_grey = (red == green).all() and (red == blue).all() and np.isin(alpha, (0, 255)).all()
    if upright.mode == "P" and (tags or not is_grey):
        picture.values = np.asarray(upright)
    elif is_grey and not is_inverted:
        picture.white = 2 ** min(8, tags.get(_BITS, (8,))[0]) - 1
        picture.values = red // (255 // picture.white)  # Pillow has stretched a TIFF's few greys
    return picture


def shaded(shades: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Make colours with an alpha out of greys, or out of red, green and blue."""
    rgb = np.broadcast_to(np.atleast_3d(shades), (*gaps.shape, 3))
    return np.dstack([rgb, np.where(gaps, 0, 255)]).astype(np.uint8)
