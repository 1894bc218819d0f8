"""Array types, and the conversion of what callers pass into them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from variolab.errors import InputError

Array = NDArray[Any]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def as_floats(data: ArrayLike, name: str) -> Array:
    """`data` as doubles, with masked entries as NaN."""
    try:
        kind = np.asarray(data).dtype.kind
        if kind in "cmM":
            raise TypeError("they are complex" if kind == "c" else "convert times to, say, days")
        if kind == "O" and hasattr(data, "fillna"):  # pandas' own NA
            data = data.astype("Float64").to_numpy(float, na_value=np.nan)  # type: ignore[union-attr]
        if isinstance(data, np.ma.MaskedArray):
            return np.ma.filled(data.astype(float), np.nan)
        return np.asarray(data, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None


def as_columns(data: ArrayLike, name: str) -> Array:
    """`data` as a finite (rows, columns) array; a vector is one column."""
    array = as_floats(data, name)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2:
        raise InputError(f"{name} must have shape (n,) or (n, columns), not {array.shape}")
    if not np.isfinite(array).all():
        row, column = np.argwhere(~np.isfinite(array))[0]
        raise InputError(
            f"{name} must be finite, but row {row}, column {column} is {array[row, column]} "
            "(counting from 0)"
        )
    return array


def as_realizations(values: ArrayLike, count: int) -> Array:
    """`values` as a (realizations, count) array, in which NaN marks a missing value."""
    array = as_floats(values, "values")
    if array.shape == (count, 1):
        array = array.T
    if array.ndim not in (1, 2) or array.shape[-1] != count:
        raise InputError(
            f"values must have shape ({count},) or (realizations, {count}) to match the "
            f"{count} sites, not {array.shape}"
        )
    array = np.atleast_2d(array)
    if np.isinf(array).any():
        realization, row = np.argwhere(np.isinf(array))[0]
        where = f"row {row}" + (f" of realization {realization}" if len(array) > 1 else "")
        raise InputError(f"the value in {where} is infinite (counting from 0); NaN marks a gap")
    if np.isnan(array).all():
        raise InputError("all values are missing")
    return array


def observed_sites(values: Array) -> Mask:
    """The sites that have a value in some realization."""
    return np.asarray(~np.isnan(values).all(axis=0))


def patterns(values: Array) -> list[tuple[Indices, Mask]]:
    """Group realizations by the sites that they observe: (realizations, observed sites)."""
    groups: dict[bytes, list[int]] = {}
    observed = ~np.isnan(values)
    for realization, mask in enumerate(observed):
        if mask.any():
            groups.setdefault(mask.tobytes(), []).append(realization)
    return [(np.array(rows), observed[rows[0]]) for rows in groups.values()]
