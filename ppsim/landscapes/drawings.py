"""Maps as pictures, a pixel for each cell."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageColor, ImageOps
from scipy import ndimage

from .classes import LandscapeError, as_list, check_shape

_SIGNATURES = (b"\x89PNG", b"GIF8", b"BM", b"\xff\xd8\xff", b"II*\0", b"MM\0*")
_GREY = np.array([0.299, 0.587, 0.114], np.float32)
#: Colours that differ by less than this in every channel are one, as after compression.
_SAME = 48
#: A colour with less than this share of the pixels is a speck or a soft edge.
_SPECK = 0.01


def is_drawing(start: bytes) -> bool:
    return start.startswith(_SIGNATURES)


def read_drawing(path: Path, cover: Any, threshold: float | None) -> np.ndarray:
    pixels = _pixels(path)
    grey = pixels @ _GREY
    if threshold is not None:
        return grey < threshold
    if cover is not None:
        return _nearest_to(pixels, cover)
    dark, light = (pixels.reshape(-1, 3)[place] for place in (grey.argmin(), grey.argmax()))
    if _gap(dark, light) < 8:
        return np.full(grey.shape, grey.mean() < 128)
    if np.ptp(grey) < _SAME or _has_a_third_colour(pixels, dark, light):
        colours = ", ".join(f"{_name(colour)} ({share:.0%})" for colour, share in _palette(pixels))
        raise LandscapeError(
            f"it is not just dark on light. Its main colours are {colours}. Give cover= with the "
            "colours that are cover, or threshold= with the grey (0 to 255) below which all is"
        )
    return grey < (grey.min() + grey.max()) / 2


def _pixels(path: Path) -> np.ndarray:
    """Red, green and blue, as a viewer shows them on white."""
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            check_shape(image.height, image.width)  # from the header: nothing is decoded yet
            if (frames := getattr(image, "n_frames", 1)) > 1:
                raise LandscapeError(f"it has {frames} frames or layers. Save just one")
            upright = ImageOps.exif_transpose(image)
    except Image.DecompressionBombError as error:
        raise LandscapeError(f"it is far too large ({error})") from None
    except (OSError, SyntaxError) as error:
        raise LandscapeError(f"it is a damaged picture ({error})") from None
    if upright.mode == "F" or (upright.mode.startswith("I") and np.asarray(upright).max() < 256):
        raise LandscapeError("it holds numbers, and no colours. Save it as an ESRI ASCII grid")
    if upright.mode.startswith("I"):  # 16 bits, which Pillow would clip
        upright = Image.fromarray((np.asarray(upright) >> 8).astype(np.uint8))
    rgba = upright.convert("RGBA")
    on_white = np.asarray(Image.alpha_composite(Image.new("RGBA", rgba.size, "white"), rgba))
    if on_white.min() == 255:  # white on nothing: all that was drawn is in the alpha
        alpha = np.asarray(rgba)[..., 3:]
        if np.ptp(alpha):
            return np.repeat(255 - alpha, 3, axis=2).astype(np.int16)
    return on_white[..., :3].astype(np.int16)


def _gap(pixels: np.ndarray, colour: Any) -> Any:
    return np.abs(pixels - colour).max(axis=-1)


def _has_a_third_colour(pixels: np.ndarray, dark: np.ndarray, light: np.ndarray) -> bool:
    """Soft edges are thin, and of many shades. Another class is a patch, or of one shade."""
    other = (_gap(pixels, dark) > _SAME) & (_gap(pixels, light) > _SAME)
    if not other.any():
        return False
    (_, commonest), *_ = _palette(pixels[other])
    is_one_shade = commonest > 0.5 and other.mean() > _SPECK
    return is_one_shade or bool(ndimage.binary_erosion(other, np.ones((3, 3))).any())


def _palette(pixels: np.ndarray, count: int = 6) -> list[tuple[np.ndarray, float]]:
    """The commonest colours, with their shares."""
    codes, counts = np.unique(pixels.reshape(-1, 3) @ np.array([65536, 256, 1]), return_counts=True)
    return [
        (codes[place] >> np.array([16, 8, 0]) & 255, counts[place] / counts.sum())
        for place in np.argsort(-counts, kind="stable")[:count]
    ]


def _name(colour: np.ndarray) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour)


def _nearest_to(pixels: np.ndarray, cover: Any) -> np.ndarray:
    """The pixels that are nearer to a colour of cover than to any other main colour."""
    main = [colour for colour, share in _palette(pixels, 32) if share >= _SPECK]
    listed = ", ".join(map(_name, main))
    try:
        wanted = [np.array(ImageColor.getrgb(name)[:3]) for name in as_list(cover)]
    except (ValueError, AttributeError, TypeError):
        raise LandscapeError(f"cover={cover!r} must name colours. Its own are {listed}") from None
    to_cover = np.min([_gap(pixels, colour) for colour in wanted], axis=0)
    if to_cover.min() > _SAME:
        raise LandscapeError(f"it has no pixel of cover={cover!r}. Its main colours are {listed}")
    others = [
        colour for colour in main if _gap(np.array(wanted), colour).min() > to_cover.min() + 8
    ]
    to_others = np.min([_gap(pixels, colour) for colour in others], axis=0) if others else 255
    return to_cover < np.minimum(to_others, 128)
