"""Maps from files: pictures, GeoTIFFs, tables, ESRI ASCII grids and NumPy arrays.
A reader gives a boolean map, or refuses a file that could mean more than one.
"""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..core.parameters import check_number
from .classes import LandscapeError, as_list, classify, meaning, missing_cells, settle
from .drawings import dark_or_chosen
from .pictures import is_picture, read_picture
from .shapes import Size, check_shape, check_size, shrink
from .tables import read_text
from .tiffs import is_tiff, read_tiff

__all__ = ["LandscapeError", "read_landscape"]


def read_landscape(
    path: str | os.PathLike[str],
    cover: Any = None,
    missing: bool | None = None,
    threshold: float | None = None,
    size: Size = None,
    pixels: str | None = None,
) -> np.ndarray:
    """Read a map of cover from a picture, a GeoTIFF, a table or an array file.

    Give the map to `Cover` or `Refuge` as its ``layout``: cover is a tree in the one, and a refuge
    in the other. In a drawing, dark on light is cover. In a file of values, such as a table or a
    GeoTIFF, 1 or TRUE is. For any other file, say what is cover with `cover` or with `threshold`.
    The manual's page "Your own landscape, and your own start" describes each kind of file.

    Parameters
    ----------
    path : str or path-like
        The file, whose kind is told from its content, and not from its name. It may be a picture
        (PNG, JPEG, GIF, BMP or TIFF) with a pixel for each cell, a GeoTIFF, a table as text (such
        as CSV), a list of x, y and value, an ESRI ASCII grid, or a ``.npy`` file. Some compressed
        TIFFs need the package imagecodecs, and say so.
    cover : number, str or list, optional
        The value or colour that is cover, or a list of them, such as ``[41, 42]``, ``"oak"`` or
        ``"#228b22"``. It cannot be given together with `threshold`.
    missing : bool, optional
        Whether empty and no-data cells are cover (True) or open ground (False). Without it, a file
        that has such cells is refused, except that what is transparent in a drawing is open ground.
    threshold : float, optional
        Values above this are cover. In a drawing, greys below it are, from 0 (black) to 255.
    size : int or (int, int), optional
        Shrink the map to so many rows, keeping its proportions, or to ``(rows, columns)``. The
        cells with the most cover become cover, as many as keep its share of the map. It cannot make
        a map larger. A map's sides must be from 3 to 8192, so a larger file needs it.
    pixels : {"values", "colours"}, optional
        Whether a picture's pixels are numbers, such as classes of land, or the colours of a
        drawing. By default we guess, from the file and from `cover`.

    Returns
    -------
    numpy.ndarray
        A 2-D array of booleans, true where there is cover. Row 0 is the file's top row, or the
        northmost in a list of points. A file's projection is not used.

    Raises
    ------
    ppsim.landscapes.LandscapeError
        If the file is no map, or could mean more than one. The message names the argument that
        settles it, or what to mend. It is a kind of ValueError.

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
        start = file.read(16)
    try:
        if is_tiff(start) or is_picture(start):
            found = _from_picture(path, start, cover, missing, threshold, size, pixels)
        elif pixels is not None:
            raise LandscapeError("it is no picture: leave pixels out")
        else:
            values = _read_values(path, start, size)
            check_shape(values.shape[0], values.shape[1], size)
            found = classify(values, cover, missing, threshold)
        return shrink(found, size)
    except LandscapeError as error:
        raise LandscapeError(f"{path}: {error}") from None


def _from_picture(
    path: Path, start: bytes, cover: list[Any] | None, missing: bool | None,
    threshold: float | None, size: Size, pixels: str | None,
) -> np.ndarray:  # fmt: skip
    picture = read_tiff(path, size) if is_tiff(start) else read_picture(path, size)
    if pixels is not None:
        as_values = pixels == "values"
    elif cover:
        as_values = not any(isinstance(meaning(each), str) for each in cover)
    else:
        as_values = picture.holds_values()
    if as_values and picture.values is not None:
        gaps = missing_cells(picture.values) | picture.gaps
        return classify(picture.values, cover, missing, threshold, gaps, is_picture=True)
    if pixels == "values":
        raise LandscapeError("its pixels are colours, and not single values: leave pixels out")
    found = dark_or_chosen(picture, cover, threshold)
    # In a drawing, what is transparent is the paper, unless the user says otherwise.
    return settle(found, picture.gaps, missing) if picture.is_gis or missing else found


def _read_values(path: Path, start: bytes, size: Size) -> np.ndarray:
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise LandscapeError("it is a workbook or an archive. Save the sheet as CSV or .npy")
    if not start.startswith(b"\x93NUMPY"):
        return read_text(path, size)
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
