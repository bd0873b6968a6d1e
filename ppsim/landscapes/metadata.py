"""What a file says about its cells: which have no data, how they are scaled, and where they lie."""

import dataclasses
import math

import numpy as np

from .classes import LandscapeError, missing_cells
from .unsupported import UnsupportedError

#: GDAL's transform for a raster that has no place on the ground.
_UNPLACED = (0, 1, 0, 0, 0, 1)
#: Reprojecting, or rounding coordinates, leaves pixels out of true by less than this share.
_SLACK = 0.01


@dataclasses.dataclass
class Metadata:
    """All that we use of a file besides its cells. Each reader fills in what it finds."""

    no_data: float = np.nan
    #: Each is true where the file has no data.
    masks: list[np.ndarray] = dataclasses.field(default_factory=list)
    scale: float = 1
    offset: float = 0
    #: In GDAL's order: x of the first corner, its step for each column, and its step for each row.
    #: Then the same three for y.
    transform: tuple[float, ...] | None = None
    #: Whether empty rows or columns around a table were left out.
    had_margins: bool = False

    def gaps(self, values: np.ndarray) -> np.ndarray:
        """Mark the missing cells. A cell with several colour channels must be missing in all."""
        gaps = missing_cells(values, self.no_data)
        if gaps.ndim == 3:
            gaps = np.asarray(gaps.all(axis=-1))
        for mask in self.masks:
            if mask.shape != gaps.shape:
                raise LandscapeError(
                    "its mask has another shape. Delete the .msk file if it is old"
                )
            gaps |= mask
        return gaps

    def is_scaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    def scaled(self, values: np.ndarray) -> np.ndarray:
        if not self.is_scaled():
            return values
        return (values.astype(float) * self.scale + self.offset).round(12)

    def north_up(self, cells: np.ndarray) -> np.ndarray:
        """Mirror a grid, if need be, so that north is at the top and west is on the left."""
        east, north = self._steps()
        if east < 0:
            cells = cells[:, ::-1]
        return cells[::-1] if north > 0 else cells

    def aspect(self) -> float:
        """Give a pixel's width on the ground, as a multiple of its height."""
        east, north = self._steps()
        aspect = abs(east / north)
        return 1 if math.isclose(aspect, 1, rel_tol=_SLACK) else aspect

    def _steps(self) -> tuple[float, float]:
        """Give how far east each column is of the one before, and how far north each row is."""
        if self.transform is None or self.transform == _UNPLACED:
            return 1, -1
        _, east, east_per_row, _, north_per_column, north = self.transform
        if abs(north_per_column) > _SLACK * abs(east) or abs(east_per_row) > _SLACK * abs(north):
            raise UnsupportedError(
                "its grid is rotated or sheared, so its rows do not run from west to east"
            )
        return east or 1, north or -1  # some programs write 0 for a size that they do not know
