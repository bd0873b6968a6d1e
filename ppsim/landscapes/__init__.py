"""Maps from files: pictures, GIS rasters, tables and NumPy arrays.
A reader gives a boolean map, or refuses a file that could mean more than one.
"""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..core.parameters import check_number
from .classes import LandscapeError, as_list, classify, meaning, settle
from .drawings import dark_or_chosen
from .pictures import PICTURE, TIFF, Picture, is_gis_tiff, read_picture
from .rasters import GRID_HEADER, read_raster, read_text_grid, refuse_sidecars, sidecars
from .shapes import Size, check_shape, check_size, shrink
from .tables import Table, read_table, text_of

__all__ = ["LandscapeError", "read_landscape"]

#: How the files begin that we never read, and what their owner can do.
_REFUSED = {
    rb"\x1f\x8b|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar[ \0]": (
        "it is compressed, or is an archive. Unpack it first"
    ),
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": (
        "it is a workbook, or a compressed zip archive. Save the sheet as CSV or .npy, or unpack "
        "the archive"
    ),
    rb".*<VRTDataset": (
        "it is a virtual raster, which only points to other files or to web addresses. Save it as "
        "a GeoTIFF"
    ),
}


def read_landscape(
    path: str | os.PathLike[str],
    cover: Any = None,
    missing: bool | None = None,
    threshold: float | None = None,
    size: Size = None,
    pixels: str | None = None,
) -> np.ndarray:
    """Read a map of cover from a picture, a GIS raster, a table or an array file.

    Give the map to `Cover` or `Refuge` as its ``layout``: cover is a tree in the one, and a refuge
    in the other. In a drawing, dark on light is cover. In a file of values, such as a table or a
    GeoTIFF, 1 or TRUE is. For any other file, say what is cover with `cover` or with `threshold`.
    The manual's page "Maps and starts" describes each kind of file.

    Parameters
    ----------
    path : str or path-like
        The file, whose kind is told from its content, and not from its name. It may be a picture
        (PNG, JPEG, GIF, BMP or TIFF) with a pixel for each cell, a table as text (such as CSV), a
        list of x, y and value, a ``.npy`` file, or a GIS raster, such as a GeoTIFF or an ESRI grid.
        A raster needs the package rasterio, and means what GDAL says it does. So does a picture
        with a mask (``.msk``), an ``.aux.xml`` file or a world file beside it.
    cover : number, str or list, optional
        The value or colour that is cover, or a list of them, such as ``[41, 42]``, ``"oak"`` or
        ``"#228b22"``. It cannot be given together with `threshold`.
    missing : bool, optional
        Whether empty and no-data cells are cover (True) or open ground (False). Without it, a file
        that has such cells is refused, except that what is transparent in a drawing is open ground.
    threshold : float, optional
        Values above this are cover. In a drawing, greys below it are, from 0 (black) to 255.
    size : int or (int, int), optional
        Shrink the map to so many rows of square cells, even if the file's pixels are oblong, or to
        ``(rows, columns)``. The cells with the most cover become cover, as many as keep its share
        of the map. It cannot make a map larger. A map's sides must be from 3 to 8192, so a larger
        file needs it.
    pixels : {"values", "colours"}, optional
        Whether a picture's pixels are numbers, such as classes of land, or the colours of a
        drawing. By default the file and `cover` decide.

    Returns
    -------
    numpy.ndarray
        A 2-D array of booleans, true where there is cover. If the file says where its cells lie,
        row 0 is the northmost, and column 0 the westmost. Otherwise row 0 is the file's top row.
        A file's projection is not used.

    Raises
    ------
    ppsim.landscapes.LandscapeError
        If the file is no map, or could mean more than one. The message names the argument that
        settles it, or what to mend. It is a kind of ValueError.

    Notes
    -----
    The file is read whole. It may have 2²⁹ cells, and a text file 128 MB. A table may have decimal
    commas and ``#`` comments, and be in UTF-8, UTF-16 or Windows-1252. A list of points without a
    header must run from west to east, and row by row from north to south.

    A number in `cover` or `threshold` also matches its nearest value in single precision, so write
    0.3 for a raster's 0.30000001. In a JPEG, a colour may be off by 6 of 255 in each channel.

    Examples
    --------
    >>> from pathlib import Path
    >>> import ppsim
    >>> _ = Path("land.csv").write_text("11,11,11,11\\n11,41,42,11\\n11,41,11,11\\n")
    >>> woods = ppsim.read_landscape("land.csv", cover=[41, 42])
    >>> woods.astype(int).tolist()
    [[0, 0, 0, 0], [0, 1, 1, 0], [0, 1, 0, 0]]
    >>> model = ppsim.Refuge(layout=woods)
    """
    path = Path(path).expanduser()
    if cover is not None and threshold is not None:
        raise ValueError("give cover or threshold, and not both")
    if not (missing is None or (np.ndim(missing) == 0 and missing in (True, False))):
        raise ValueError(f"missing={missing!r} must be True (cover) or False (open ground)")
    if pixels not in (None, "values", "colours", "colors"):
        raise ValueError(f"pixels={pixels!r} must be 'values' or 'colours'")
    if threshold is not None:
        threshold = check_number("threshold", threshold, float, -np.inf, np.inf)
    cover, size = None if cover is None else as_list(cover), check_size(size)
    with path.open("rb") as file:
        start = file.read(512)
    try:
        found = _read(path, start, size)
        if isinstance(found, Picture):
            is_cover = _from_picture(found, cover, missing, threshold, pixels)
        elif pixels is not None:
            raise LandscapeError("it is no picture: leave pixels out")
        else:
            check_shape(found.values.shape[0], found.values.shape[1], size)
            is_cover = classify(found.values, cover, missing, threshold)
            found.check_margins(is_cover, missing)
        return shrink(np.ascontiguousarray(is_cover), size, found.aspect)
    except LandscapeError as error:
        raise LandscapeError(f"{path}: {error}") from None


def _read(path: Path, start: bytes, size: Size) -> Picture | Table:
    """Read a file, whose first bytes are `start`, with the reader for its kind."""
    for signature, problem in _REFUSED.items():
        if re.match(signature, start, re.DOTALL):
            raise LandscapeError(problem)
    if start.startswith(b"\x93NUMPY"):
        refuse_sidecars(path)
        return Table(_read_array(path, size))
    if start.startswith(TIFF) and is_gis_tiff(path):
        return read_raster(path, size)
    if start.startswith(PICTURE):
        is_alone = not sidecars(path)
        drawing = read_picture(path, size, may_turn=is_alone)
        return drawing if is_alone else read_raster(path, size, drawing)
    if (text := text_of(path, start)) is None:
        return read_raster(path, size)
    if GRID_HEADER.match(text):
        return read_text_grid(path, text, size)
    refuse_sidecars(path)
    return read_table(text)


def _from_picture(
    picture: Picture, cover: list[Any] | None, missing: bool | None, threshold: float | None,
    pixels: str | None,
) -> np.ndarray:  # fmt: skip
    if pixels is not None:
        as_values = pixels == "values"
    elif cover:
        as_values = not any(isinstance(meaning(each), str) for each in cover)
    else:
        as_values = picture.holds_values()
    # Unlike the transparent paper of a drawing, cells with no data need missing=.
    picture.is_gis |= bool((picture.no_data & ~picture.gaps).any())
    picture.gaps = picture.gaps | picture.no_data
    if as_values and picture.values is not None:
        return classify(picture.values, cover, missing, threshold, picture.gaps, is_picture=True)
    if pixels == "values":
        raise LandscapeError("its pixels are colours, and not single values: leave pixels out")
    found = dark_or_chosen(picture, cover, threshold)
    return settle(found, picture.gaps, missing) if picture.is_gis or missing else found


def _read_array(path: Path, size: Size) -> np.ndarray:
    try:
        # Mapping reads the header alone, so the shape is known before any data.
        mapped = np.load(path, mmap_mode="r")
    except (ValueError, EOFError) as error:
        raise LandscapeError(f"it is damaged, or holds no plain array ({error})") from None
    shape = [side for side in mapped.shape if side != 1] if mapped.ndim > 2 else mapped.shape
    if len(shape) != 2 or mapped.dtype.kind not in "biuf":
        raise LandscapeError(f"it must be a 2-D array of numbers, not {mapped.dtype}{mapped.shape}")
    check_shape(shape[0], shape[1], size)
    return np.array(mapped).reshape(shape)
