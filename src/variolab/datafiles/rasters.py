"""Where the cells of an image lie."""

from dataclasses import dataclass

import numpy as np

from variolab.arrays import Array, Indices
from variolab.fields.grid import detect_grid

# Of a cell. A file may give the centres with few digits.
_TOLERANCE = 0.01


@dataclass(frozen=True)
class Raster:
    """`shape` is (rows, columns), and cells are numbered row by row.

    With the `affine` numbers a to f, a corner lies at x = a·column + b·row + c and
    y = d·column + e·row + f.
    """

    shape: tuple[int, int]
    affine: tuple[float, ...]
    crs: str | None

    def centres(self) -> Array:
        row, column = np.indices(self.shape).reshape(2, -1) + 0.5
        a, b, c, d, e, f = self.affine
        return np.column_stack([a * column + b * row + c, d * column + e * row + f])


def raster_of(coords: Array, crs: str | None) -> tuple[Raster, Indices] | None:
    """Any image, north up, whose cells have these centres, and the cell of each."""
    if coords.shape[1] != 2 or np.isnan(coords).any():
        return None
    grid = detect_grid(coords, _TOLERANCE)
    if grid is None or min(grid.shape) < 2:
        return None
    (columns, rows), (width, height) = grid.shape, grid.spacing.tolist()
    west, north = coords[:, 0].min() - width / 2, coords[:, 1].max() + height / 2
    column, from_south = np.unravel_index(grid.cells, grid.shape)
    raster = Raster((rows, columns), (width, 0, float(west), 0, -height, float(north)), crs)
    return raster, (rows - 1 - from_south) * columns + column
