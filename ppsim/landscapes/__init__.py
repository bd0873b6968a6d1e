"""Maps from files: pictures, GeoTIFFs, tables, ESRI ASCII grids and NumPy arrays.
A reader gives a boolean map, or refuses a file that could mean more than one.
"""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..core.parameters import check_number
from .classes import LandscapeError, as_list, classify, meaning, settle
from .drawings import dark_or_chosen
from .metadata import Metadata
from .pictures import is_picture, read_picture
from .shapes import Size, check_shape, check_size, shrink
from .sidecars import read_sidecars
from .tables import read_text
from .tiffs import is_tiff, read_tiff
from .unsupported import UnsupportedError, rasterio_advice, refuse_packed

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
        TIFFs need the package imagecodecs, and say so. A mask (``.msk``), an ``.aux.xml`` file or a
        world file beside it is read too.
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
        drawing. By default we guess, from the file and from `cover`.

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
    metadata = Metadata()
    try:
        refuse_packed(start)
        if is_tiff(start) or is_picture(start):
            found = _from_picture(path, start, metadata, cover, missing, threshold, size, pixels)
        elif pixels is not None:
            raise LandscapeError("it is no picture: leave pixels out")
        else:
            found = _from_values(path, start, metadata, cover, missing, threshold, size)
        return shrink(np.ascontiguousarray(found), size, metadata.aspect())
    except UnsupportedError as error:
        raise LandscapeError(f"{path}: {error}. {rasterio_advice(path)}") from None
    except LandscapeError as error:
        raise LandscapeError(f"{path}: {error}") from None


def _from_picture(
    path: Path, start: bytes, metadata: Metadata, cover: list[Any] | None, missing: bool | None,
    threshold: float | None, size: Size, pixels: str | None,
) -> np.ndarray:  # fmt: skip
    picture = read_tiff(path, size, metadata) if is_tiff(start) else read_picture(path, size)
    read_sidecars(path, metadata, is_picture=True)
    stored = picture.colours()[..., :3] if picture.values is None else picture.values
    no_data = metadata.gaps(stored)
    if pixels is not None:
        as_values = pixels == "values"
    elif cover:
        as_values = not any(isinstance(meaning(each), str) for each in cover)
    else:
        as_values = metadata.is_scaled() or picture.holds_values(no_data)
    # Unlike the transparent paper of a drawing, cells with no data need missing=.
    picture.is_gis |= bool((no_data & ~picture.gaps).any())
    picture.gaps |= no_data
    gaps = metadata.north_up(picture.gaps)
    if as_values and picture.values is not None:
        values = metadata.north_up(metadata.scaled(picture.values))
        return classify(values, cover, missing, threshold, gaps, is_picture=True)
    if pixels == "values":
        raise LandscapeError("its pixels are colours, and not single values: leave pixels out")
    found = metadata.north_up(dark_or_chosen(picture, cover, threshold))
    # In a drawing, what is transparent is the paper, unless the user says otherwise.
    return settle(found, gaps, missing) if picture.is_gis or missing else found


def _from_values(
    path: Path, start: bytes, metadata: Metadata, cover: list[Any] | None, missing: bool | None,
    threshold: float | None, size: Size,
) -> np.ndarray:  # fmt: skip
    is_array = start.startswith(b"\x93NUMPY")
    values = _read_array(path, size) if is_array else read_text(path, size, metadata)
    check_shape(values.shape[0], values.shape[1], size)
    read_sidecars(path, metadata, is_picture=False)
    gaps = metadata.north_up(metadata.gaps(values))
    if metadata.had_margins and missing is not None and not gaps.any():
        warnings.warn(
            f"{path}: the empty rows and columns around its table were left out, so missing= has "
            "no effect. If they belong to the map, write NA in its top left cell",
            stacklevel=3,
        )
    return classify(metadata.north_up(metadata.scaled(values)), cover, missing, threshold, gaps)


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
