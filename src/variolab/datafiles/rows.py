"""What every format is read into: rows of cells, and then the columns that are wanted."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from variolab.arrays import Array, Indices, Mask
from variolab.datafiles.rasters import Raster
from variolab.errors import InputError

MAX_BYTES = 500_000_000
MAX_CELLS = 20_000_000

Rows = Iterable[tuple[int, Sequence[Any]]]
"""Cells, with the number of the line or row that they stand in."""


@dataclass(frozen=True)
class Reading:
    """One way to take a file apart. The header is among the first `header_within` rows.

    `part` names the sheet of a workbook.
    """

    rows: Rows
    delimiter: str = ""
    header_within: int = 200
    part: str | None = None
    hidden: bool = False


@dataclass(frozen=True)
class Sheet:
    """The wanted `columns` of a table, by the names in its header.

    `matches` gives the columns that each wanted name or pattern stands for. `sample` holds cells
    of all columns, as evidence of how the file writes numbers. `precisions` has the type of each
    column that is stored in less than double precision. `lines` number the rows, by their `noun`.

    A GIS file also tells the coordinate `systems` of pairs of columns, their `units`, or the
    `dimensions` along which each varies. The rows of an image are the cells of a `raster`, and
    those that are `blank` have data in no band. If the file has layers or sheets, `parts` names
    those that have the columns, and the first is the one that was read.
    """

    columns: dict[str, Any]
    matches: dict[str, list[str]]
    lines: Sequence[int]
    sample: list[str]
    delimiter: str = ""
    precisions: dict[str, type] = field(default_factory=dict)
    noun: str = "line"
    systems: Mapping[tuple[str, str], str] = field(default_factory=dict)
    units: Mapping[str, Any] = field(default_factory=dict)
    dimensions: Mapping[str, Sequence[str]] = field(default_factory=dict)
    raster: Raster | None = None
    blank: Mask | None = None
    parts: Sequence[str] = ()

    @classmethod
    def of_arrays(
        cls,
        arrays: Mapping[str, Array],
        matches: dict[str, list[str]],
        noun: str,
        systems: Mapping[tuple[str, str], str],
    ) -> Self:
        """Return a sheet of the `arrays`.

        Numbers become doubles, with NaN where they are masked. Anything else becomes a list.
        """
        masked = {name: np.ma.asarray(cells) for name, cells in arrays.items()}
        columns = {
            name: np.ma.filled(cells.astype(float), np.nan)
            if cells.dtype.kind in "fiu"
            else cells.tolist()
            for name, cells in masked.items()
        }
        narrow: dict[str, type] = {
            k: np.float32 for k, x in masked.items() if x.dtype == np.float32
        }
        lines = range(1, max(map(len, masked.values())) + 1)
        return cls(columns, matches, lines, [], precisions=narrow, noun=noun, systems=systems)

    @classmethod
    def of_targets(cls, count: int) -> Self:
        """Return a sheet of `count` numbered targets, with no column."""
        return cls({}, {}, range(1, count + 1), [], noun="target")

    def taken(self, rows: Indices) -> Self:
        """Return the sheet with those `rows`, which may repeat."""
        columns = {
            name: cells[rows] if isinstance(cells, np.ndarray) else [cells[k] for k in rows]
            for name, cells in self.columns.items()
        }
        lines = [self.lines[k] for k in rows]
        return replace(self, columns=columns, lines=lines, raster=None, blank=None)

    @property
    def part(self) -> str | None:
        """Return the layer or sheet that was read, if the file has any."""
        return self.parts[0] if self.parts else None

    def column(self, wanted: str) -> str:
        """Return the one column that a name stands for."""
        first, *others = self.matches[wanted]
        if others:
            raise InputError(
                f'"{wanted}" matches {first} and {others[0]}; name each column in full'
            )
        return first

    def where(self, row: int | np.integer[Any], column: str | None = None) -> str:
        line = f"{self.noun} {self.lines[int(row)]}"
        return line if column is None else f'{line}, column "{column}"'


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"{count:,} cells are past the limit of {MAX_CELLS:,}; crop or coarsen it")
