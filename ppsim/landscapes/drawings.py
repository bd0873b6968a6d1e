"""Maps as colours: dark on light, or the colours that the user names."""

from typing import Any

import numpy as np
from PIL import ImageColor
from scipy import ndimage

from .classes import LandscapeError
from .pictures import Picture

_GREY = np.array([0.299, 0.587, 0.114], np.float32)
#: Colours that differ by less than this in every channel can be taken for each other.
_SAME = 48
#: Compression and scanning move a colour by about this much.
_NOISE = 12
#: Compression moves the colour of a whole patch by no more than this.
_DRIFT = 6
#: A colour with this share of the pixels is no speck and no soft edge.
_MAIN = 0.01


class _Palette:
    """A drawing on white, as its distinct colours and each pixel's place among them."""

    def __init__(self, picture: Picture) -> None:
        rgba = picture.colours().astype(np.int32)
        if picture.is_gis:
            rgba[picture.gaps] = rgba[np.unravel_index(picture.gaps.argmin(), picture.gaps.shape)]
        alpha = rgba[..., 3:]
        rgb = (rgba[..., :3] * alpha + 255 * (255 - alpha) + 127) // 255
        if rgb.min() == 255 and np.ptp(alpha):  # white on nothing: all of it is in the alpha
            rgb = np.repeat(255 - alpha, 3, axis=2)
        codes = rgb[..., 0] << 16 | rgb[..., 1] << 8 | rgb[..., 2]
        distinct, counts = np.unique(codes, return_counts=True)
        self.colours = distinct[:, None] >> np.array([16, 8, 0]) & 255
        self.shares = counts / counts.sum()
        self.places = np.searchsorted(distinct, codes)
        self.is_lossy = picture.is_lossy

    def gap(self, colour: np.ndarray) -> np.ndarray:
        return np.abs(self.colours - colour).max(axis=-1)

    def off_line(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Measure how far each colour is from being a blend of these two."""
        way = second - first
        along = ((self.colours - first) @ way / max(1, way @ way)).clip(0, 1)
        return self.gap(first + along[:, None] * way)

    def solid(self) -> np.ndarray:
        """Mark the colours that are common, or fill a patch. Those of a soft edge do neither."""
        is_flat = ndimage.maximum_filter(self.places, 3) == ndimage.minimum_filter(self.places, 3)
        is_solid = self.shares >= _MAIN
        is_solid[self.places[is_flat]] = True
        return is_solid

    def __str__(self) -> str:
        count = len(self.shares) if len(self.shares) <= 20 else 6
        commonest = np.argsort(-self.shares, kind="stable")[:count]
        return ", ".join(f"{_name(self.colours[i])} ({self.shares[i]:.1%})" for i in commonest)


def dark_or_chosen(picture: Picture, cover: Any, threshold: float | None) -> np.ndarray:
    palette = _Palette(picture)
    grey = palette.colours @ _GREY
    if threshold is not None:
        return (grey < threshold)[palette.places]
    if cover is not None:
        return _chosen(palette, cover)[palette.places]
    dark, light = palette.colours[grey.argmin()], palette.colours[grey.argmax()]
    if np.abs(dark - light).max() < 8:
        is_dark = np.full(palette.places.shape, grey @ palette.shares < 128)
    elif np.ptp(grey) < _SAME or _has_a_third_colour(palette, dark, light):
        or_else = ', or pixels="values" if they are numbers' if picture.values is not None else ""
        raise LandscapeError(
            f"it is not just dark on light. Its main colours are {palette}. Give cover= with the "
            "colours that are cover, or threshold= with the grey (0 to 255) below which all is"
            f"{or_else}"
        )
    else:
        is_dark = (grey < (grey.min() + grey.max()) / 2)[palette.places]
    has_data = ~picture.gaps if picture.is_gis else np.ones_like(is_dark)
    rim = is_dark[has_data & ~ndimage.binary_erosion(has_data)]
    if 2 * rim.sum() > rim.size:
        raise LandscapeError(
            "its background is dark, so either the dark or the light could be cover. Its main "
            f"colours are {palette}. Give cover= with the colour that is cover"
        )
    return is_dark


def _has_a_third_colour(palette: _Palette, dark: np.ndarray, light: np.ndarray) -> bool:
    """Tell whether a drawing has another class besides dark and light.

    Soft edges are thin, are blends, and come in many shades. Another class is not all three.
    """
    other = (palette.gap(dark) > _SAME) & (palette.gap(light) > _SAME)
    if not other.any():
        return False
    shares = palette.shares[other]
    is_one_shade = shares.max() > shares.sum() / 2 and shares.sum() > _MAIN
    is_patch = ndimage.binary_erosion(other[palette.places], np.ones((3, 3))).any()
    is_exact = not palette.is_lossy and len(palette.colours) <= 32
    is_no_blend = is_exact and (palette.off_line(dark, light)[other] > _SAME).any()
    return bool(is_one_shade or is_patch or is_no_blend)


def _name(colour: np.ndarray) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour)


def _chosen(palette: _Palette, cover: list[Any]) -> np.ndarray:
    """Mark the colours that are cover: those named and, at soft edges, those nearest to them."""
    is_solid = palette.solid()
    wanted = _find(palette, cover, is_solid)
    to_cover = np.min([palette.gap(colour) for colour in wanted], axis=0)
    rivals = np.flatnonzero(is_solid & (to_cover > _NOISE))
    rivals = palette.colours[rivals[np.argsort(-palette.shares[rivals])[:64]]]
    to_blends, to_rivals = to_cover, np.full(len(is_solid), 128)
    for rival in rivals:
        to_rivals = np.minimum(to_rivals, palette.gap(rival))
        for colour in wanted:
            to_blends = np.minimum(to_blends, palette.off_line(colour, rival))
    is_blend = ~is_solid & (to_blends <= 3)
    exact = (to_cover == 0)[palette.places]
    border = palette.places[ndimage.binary_dilation(exact) & ~exact]
    is_noisy = palette.is_lossy or (to_cover <= _NOISE).sum() > 4 * len(wanted)
    if is_noisy or is_blend[border].sum() > 0.1 * len(border):
        return (to_cover < to_rivals) & (to_blends < _SAME)
    return to_cover == 0


def _find(palette: _Palette, cover: list[Any], is_solid: np.ndarray) -> list[np.ndarray]:
    """Find the drawing's own colours for these names. A legend may name some that it lacks."""
    try:
        named = [np.array(ImageColor.getrgb(name)[:3]) for name in cover]
    except (ValueError, AttributeError, TypeError):
        raise LandscapeError(f"cover={cover!r} must name colours. Its own are {palette}") from None
    # Only compression excuses a colour that is not the very one, and only if it fills a patch.
    is_candidate = is_solid if palette.is_lossy else np.ones_like(is_solid)
    found = []
    for colour in named:
        gaps = np.where(is_candidate, palette.gap(colour), 255)
        if gaps.min() <= (_DRIFT if palette.is_lossy else 0):
            found.append(palette.colours[gaps.argmin()])
    if not found:
        raise LandscapeError(f"it has no pixel of cover={cover!r}. Its main colours are {palette}")
    return found
