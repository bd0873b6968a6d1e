"""A picture's pixels, as values and as colours, and which of the two they seem to be."""

import dataclasses
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from .classes import LandscapeError
from .shapes import Size, check_shape

_SIGNATURES = (b"\x89PNG", b"GIF8", b"BM", b"\xff\xd8\xff")


@dataclasses.dataclass
class Picture:
    """The pixels of a picture file, turned upright as a viewer shows them."""

    #: Gives red, green, blue and alpha, from 0 to 255. A large map of values never needs them.
    colours: Callable[[], np.ndarray]
    #: The cells that are wholly transparent. Those with no data are added later.
    gaps: np.ndarray
    #: The one number of each pixel, if it has just one: its grey, or its place in a palette.
    values: np.ndarray | None = None
    #: The value of white, if the values are greys.
    white: int | None = None
    #: Whether it bears the marks of a GIS program, or has numbers that no drawing has.
    is_gis: bool = False
    is_lossy: bool = False

    def holds_values(self, no_data: np.ndarray) -> bool:
        """Guess whether the pixels are values, and not the colours of a drawing.

        A drawing is dark on light. Classes and shares are all dark, or dark and one apart. The
        pixels that `no_data` marks say nothing either way.
        """
        if self.values is None or self.is_gis:
            return self.values is not None
        if self.white is None or self.is_lossy:
            return False
        greys = np.flatnonzero(np.bincount(self.values[~self.gaps & ~no_data]))
        dark = greys[greys < self.white / 2]
        if len(dark) == len(greys) and not self.gaps.any():
            return len(dark) > 1
        # White may stand for no-data. Any other light grey is a soft edge.
        return set(greys) - set(dark) <= {self.white} and bool((np.diff(dark) == 1).any())


def is_picture(start: bytes) -> bool:
    return start.startswith(_SIGNATURES)


def read_picture(path: Path, size: Size) -> Picture:
    try:
        # From a path, Pillow maps a TIFF's pixels as they lie, and scrambles one that is turned.
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            image = Image.open(file)
            is_turned = image.format in ("JPEG", "MPO") and image.getexif().get(0x0112, 1) > 4
            columns, rows = image.size[::-1] if is_turned else image.size
            check_shape(rows, columns, size)  # from the header: nothing is decoded yet
            # A camera's further frames are previews, and those of a TIFF have been looked at.
            if image.format not in ("MPO", "TIFF") and getattr(image, "n_frames", 1) > 1:
                raise LandscapeError("it has several frames or layers. Save just one")
            upright = ImageOps.exif_transpose(image)
    except Image.DecompressionBombError as error:
        raise LandscapeError(f"it is far too large ({error})") from None
    except (OSError, SyntaxError) as error:
        raise LandscapeError(f"it is a damaged picture ({error})") from None
    if upright.mode.startswith("I"):  # 16 bits, which Pillow would clip
        values = np.asarray(upright).astype(np.uint16)
        gaps = values == upright.info.get("transparency", -1)
        return Picture(lambda: shaded(values >> 8, gaps), gaps, values, 2**16 - 1)
    picture = from_colours(np.asarray(upright.convert("RGBA")))
    picture.is_lossy = image.format in ("JPEG", "MPO")
    if picture.values is None and upright.mode == "P":
        picture.values = np.asarray(upright)
    return picture


def from_colours(rgba: np.ndarray) -> Picture:
    red, green, blue, alpha = np.moveaxis(rgba, -1, 0)
    picture = Picture(lambda: rgba, alpha == 0)
    if (red == green).all() and (red == blue).all() and np.isin(alpha, (0, 255)).all():
        picture.values, picture.white = red, 255
    return picture


def shaded(greys: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    return np.dstack([greys, greys, greys, np.where(gaps, 0, 255)]).astype(np.uint8)
