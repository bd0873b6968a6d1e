"""Files that we do not read, and what their owner can do about it."""

import re
from pathlib import Path

from .classes import LandscapeError

#: How each kind of compressed file or archive starts.
_PACKED = {
    "gzip": rb"\x1f\x8b", "bzip2": rb"BZh\d", "xz": rb"\xfd7zXZ", "zstd": rb"\x28\xb5\x2f\xfd",
    "7-Zip": rb"7z\xbc\xaf", "RAR": rb"Rar!\x1a", "tar": rb".{257}ustar[ \0]",
}  # fmt: skip
_BY_RASTERIO = """\
If a GIS program can open it, save its first band as an array with rasterio (pip install rasterio):

    import numpy, rasterio
    with rasterio.open({source!r}) as raster:
        values = raster.read(1, masked=True)
    numpy.save({target!r}, values.astype(float).filled(numpy.nan))

Then give {target!r} to read_landscape. It has the values as they are stored, so they are neither
scaled nor turned north up."""


class UnsupportedError(LandscapeError):
    """Raised for a file that we do not read, but that rasterio may. The user is shown how."""


def rasterio_advice(path: Path) -> str:
    return _BY_RASTERIO.format(source=str(path), target=f"{path.name}.npy")


def refuse_packed(start: bytes) -> None:
    """Refuse a file that starts with these bytes, if it is compressed or is an archive."""
    for kind, signature in _PACKED.items():
        if re.match(signature, start, re.DOTALL):
            raise LandscapeError(f"it is compressed or packed with {kind}. Unpack it first")
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise LandscapeError(
            "it is a workbook, or a compressed zip archive. Save the sheet as CSV or .npy, or "
            "unpack the archive"
        )
