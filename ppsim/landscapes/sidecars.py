"""The files that GIS programs keep beside a raster: .aux.xml, .msk and world files."""

from pathlib import Path
from xml.etree import ElementTree

from .classes import LandscapeError
from .metadata import Metadata
from .tiffs import read_mask


def read_sidecars(path: Path, metadata: Metadata, is_picture: bool) -> None:
    """Add what the files beside `path` say to `metadata`, which has what the file itself says.

    As in GDAL, an .aux.xml file overrules the file itself, and a world file does not. Only a
    picture can be given its place in this way.
    """
    readers = {f"{path.name}.aux.xml": _read_aux, f"{path.name}.msk": _read_msk}
    if is_picture:
        kind = path.suffix[1:]
        for ending in (f"{kind[:1]}{kind[-1:]}w", f"{kind}w", "wld"):  # tfw, tifw or wld
            readers[f"{path.stem}.{ending}"] = _read_world_file
    own_transform = metadata.transform
    neighbours = {each.name.lower(): each for each in path.parent.glob("*")}
    for name, read in readers.items():
        if sidecar := neighbours.get(name.lower()):
            try:
                read(sidecar, metadata)
            except (ValueError, OSError, ElementTree.ParseError) as error:
                raise LandscapeError(
                    f"{sidecar.name}, which says more about it, cannot be read: {error}. Mend "
                    "that file, or move it away"
                ) from None
    if not is_picture:
        metadata.transform = own_transform


def _read_aux(path: Path, metadata: Metadata) -> None:
    text = path.read_text("utf-8-sig", errors="replace")
    root = ElementTree.fromstring(text.strip() or "<empty/>")
    for tag, name in (("NoDataValue", "no_data"), ("Scale", "scale"), ("Offset", "offset")):
        if number := root.findtext(f"PAMRasterBand[@band='1']/{tag}"):
            setattr(metadata, name, float(number.replace(",", ".")))
    if numbers := root.findtext("GeoTransform"):
        metadata.transform = _six_numbers(numbers.split(","))


def _read_msk(path: Path, metadata: Metadata) -> None:
    metadata.masks.append(read_mask(path))


def _read_world_file(path: Path, metadata: Metadata) -> None:
    if metadata.transform is not None:
        return
    words = path.read_text("utf-8-sig", errors="replace").replace(",", ".").split()
    east, north_per_column, east_per_row, north, x, y = _six_numbers(words[:6])
    # A world file places the first pixel's centre, and a transform its corner.
    metadata.transform = (x - east / 2, east, east_per_row, y - north / 2, north_per_column, north)


def _six_numbers(words: list[str]) -> tuple[float, ...]:
    if len(words) != 6:
        raise ValueError("it must place the raster with six numbers")
    return tuple(float(word) for word in words)
