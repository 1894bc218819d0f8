"""What a container says beside its numbers: names of columns, labels of rows, and classes.

Tables of pandas, polars, Arrow and xarray are known by what they can do, so none is imported.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from variolab.arrays import Array, as_columns, as_floats, is_missing
from variolab.errors import InputError, warn
from variolab.fields.categories import are_codes, are_names, indicators

_CLASS_TYPES = ("categor", "enum", "dictionary")
# A column of text shows itself within this many rows.
_FIRST_ROWS = 100


@dataclass(frozen=True, eq=False)
class Table:
    """The argument called `name`. Its `cells` are as given: numbers, or else text or classes.

    `rows` and `columns` are its labels, if any, and `classes` says which columns have such a type.
    """

    name: str
    cells: Array
    rows: Array | None = None
    columns: tuple[Any, ...] | None = None
    classes: tuple[bool, ...] = ()

    @classmethod
    def of(cls, data: Any, name: str) -> Self:
        if isinstance(data, cls):
            return data
        if isinstance(data, list | tuple) and len(data) and _labels(data[0], 0) is not None:
            stacked = cls._side_by_side(data, name)
            assert stacked.rows is not None
            return cls(name, stacked.cells.T, columns=tuple(stacked.rows))
        if (columns := _labels(data, 1)) is not None:
            kinds = tuple(map(_names_classes, getattr(data, "dtypes", ())))
            return cls(name, _cells(data, name), _labels(data, 0), tuple(columns), kinds)
        if keys := _keys(data):
            return replace(cls._side_by_side([data[key] for key in keys], name), columns=keys)
        kind = getattr(data, "dtype", getattr(data, "type", None))
        return cls(name, _cells(data, name), _labels(data, 0), classes=(_names_classes(kind),))

    @classmethod
    def _side_by_side(cls, columns: Sequence[Any], name: str) -> Self:
        parts = in_one_order([cls.of(column, name) for column in columns], anchored=False)
        shapes = {part.cells.shape for part in parts}
        if len(shapes) > 1 or parts[0].cells.ndim > 1:
            raise InputError(f"the columns of {name} must be of one length, not {sorted(shapes)}")
        cells = np.column_stack([part.cells for part in parts])
        rows = next((part.rows for part in parts if part.rows is not None), None)
        return cls(name, cells, rows, classes=tuple(any(part.classes) for part in parts))

    @property
    def numbers(self) -> Array:
        return as_floats(self.cells, self.name)

    @property
    def names(self) -> list[str] | None:
        """The columns' labels, unless they are mere numbers."""
        if not self.columns or not any(isinstance(label, str) for label in self.columns):
            return None
        return [str(label) for label in self.columns]

    @property
    def categorical(self) -> list[bool]:
        """For each column, whether it holds classes: by its type, or as text."""
        columns = self.cells.reshape(len(self.cells), -1).T
        declared = self.classes if any(self.classes) else [False] * len(columns)
        named = [_holds_labels(cells) for cells in columns]
        return [by_type or by_text for by_type, by_text in zip(declared, named, strict=True)]

    def transposed(self) -> Self:
        rows = None if self.columns is None else np.fromiter(self.columns, object)
        return type(self)(self.name, self.cells.T, rows)

    def with_columns_of(self, other: "Table") -> Self:
        """With the columns that `other` names, in its order. Unnamed ones go by position."""
        table = self
        labels = tuple(self.rows) if self.cells.ndim == 1 and self.rows is not None else ()
        if other.names and set(other.names) <= set(labels):
            # It is one row of a table, and its labels are that table's columns.
            table = type(self)(self.name, self.cells[None], columns=labels)
        if not table.columns or not other.columns or table.columns == other.columns:
            return table
        for spelling in (str, lambda label: str(label).strip().lower()):
            ours, theirs = (list(map(spelling, t.columns or ())) for t in (table, other))
            if all(ours.count(label) == theirs.count(label) == 1 for label in theirs):
                return replace(table, cells=table.cells[:, [ours.index(label) for label in theirs]])
        if table.names and other.names:
            both = f"{self.name} have the columns {table.names}, but {other.name} {other.names}"
            if any(
                label in theirs and theirs[k : k + 1] != [label] for k, label in enumerate(ours)
            ):
                raise InputError(f"{both}; give them the same names")
            warn(f"{both}; they were matched by position")
        return table


def in_one_order(tables: Sequence[Table], anchored: bool = True) -> list[Any]:
    """The tables, with rows that have the same labels in another order put in that of the first.

    If the tables are `anchored` to the first and it has no labels, the others must agree already.
    Rows with different labels, or none, go by position.
    """
    first = next((table for table in tables if table.rows is not None), None)
    result = []
    for table in tables:
        order = _permutation(table.rows, first.rows) if first else None
        if first and order is not None:
            both = f"{table.name} and {first.name} have the same index in different orders"
            if len(set(order)) < len(order) or (anchored and first is not tables[0]):
                raise InputError(f"{both}, so their rows cannot be matched; put them in one order")
            warn(f"{both}; rows were matched by label. To match them by position, pass arrays")
            table = replace(table, cells=table.cells[order], rows=first.rows)
        result.append(table)
    return result


def design_columns(
    table: Table, like: Table | None = None, intercept: bool = True, gaps: bool = False
) -> tuple[Array, list[str]]:
    """The columns and their names, with indicators for each column of categories or of text.

    The classes are those of `like`, if given. The first class of a column has no indicator, unless
    the indicators must stand for an `intercept` that is not there. With `gaps`, a row that lacks a
    number or a known class holds NaN, and is not refused.
    """
    source = like or table
    cells, known = (t.cells[:, None] if t.cells.ndim == 1 else t.cells for t in (table, source))
    if cells.ndim != 2:
        raise InputError(f"{table.name} must have shape (n,) or (n, columns), not {cells.shape}")
    if cells.shape[1] != known.shape[1]:
        expected = (len(cells), known.shape[1])
        raise InputError(f"{table.name} must have shape {expected}, not {cells.shape}")
    labels = source.names or [f"column {j}" for j in range(cells.shape[1])]
    columns: list[tuple[str, Array]] = []
    lacking, kinds = np.zeros(len(cells), bool), source.categorical
    for label, ours, theirs, is_class in zip(labels, cells.T, known.T, kinds, strict=True):
        if not is_class:
            columns.append((label, as_floats(ours, table.name)))
            if like is None and any(isinstance(cell, str) for cell in ours[:_FIRST_ROWS]):
                warn(f"{label} is text, but is read as numbers; make it categorical for classes")
            continue
        classes = sorted({cell for cell in theirs if not is_missing(cell)}, key=str)
        strange = np.array([is_missing(cell) or cell not in classes for cell in ours], bool)
        if strange.any() and not gaps:
            cell, row = ours[strange][0], strange.argmax()
            fault = "is missing" if is_missing(cell) else f'is "{cell}", which no site has'
            raise InputError(f"{table.name}: the class of {label} in row {row} {fault}")
        if new := [cell for cell in ours[strange] if not is_missing(cell)]:
            warn(f'no site has the class "{new[0]}" of {label}, so its targets are gaps')
        ours = np.where(strange, classes[0], ours)  # pandas' NA cannot be compared
        columns += indicators(label, ours, classes[intercept:]).items()
        intercept, lacking = True, lacking | strange
    array = np.reshape([column for _, column in columns], (len(columns), len(cells))).T
    array = np.where(lacking[:, None], np.nan, array)
    return as_columns(array, table.name, gaps), [name for name, _ in columns]


def _holds_labels(cells: Array) -> bool:
    """Return whether a column is all text, and that text is names or codes such as "01"."""
    if cells.dtype != object:
        return False
    known = [cell for cell in cells if not is_missing(cell)]
    is_text = all(isinstance(cell, str) for cell in known)
    return is_text and (are_names(set(known)) or are_codes(known))


def _permutation(labels: Array | None, wanted: Array | None) -> list[int] | None:
    """Where each of `wanted` is among `labels`, if they differ in order alone."""
    if labels is None or wanted is None or len(labels) != len(wanted):
        return None
    ours, theirs = labels.tolist(), wanted.tolist()
    if ours == theirs or set(ours) != set(theirs):
        return None
    place = {label: row for row, label in enumerate(ours)}
    return [place[label] for label in theirs]


def _labels(data: Any, axis: int) -> Array | None:
    """The labels along an axis of an object of pandas or xarray."""
    if hasattr(data, "iloc"):
        return np.asarray(data.axes[axis]) if axis < len(data.axes) else None
    if hasattr(data, "indexes") and not isinstance(data, Mapping) and axis < len(data.dims):
        index = data.indexes.get(data.dims[axis])
        return None if index is None else np.asarray(index)
    return None


def _keys(data: Any) -> tuple[Any, ...]:
    """The names of the columns of a mapping, a structured array, or a table without an index."""
    if isinstance(data, Mapping):
        return tuple(data)
    fields = getattr(getattr(data, "dtype", None), "names", None)
    return tuple(fields or getattr(data, "column_names", None) or getattr(data, "columns", ()))


def _names_classes(kind: Any) -> bool:
    return str(kind).lower().startswith(_CLASS_TYPES)


def _cells(data: Any, name: str) -> Array:
    if hasattr(data, "to_pylist"):  # Arrow's own conversion fills the gaps among classes
        data = data.to_pylist()
    if isinstance(data, list | tuple):
        text = any(isinstance(cell, str) for cell in data)
        return np.fromiter(data, object) if text else as_floats(data, name)
    if (array := np.asanyarray(data)).dtype.kind not in "OUS":
        return as_floats(array, name)
    cells = np.array(array, object)
    cells[np.ma.getmaskarray(array)] = None
    return cells
