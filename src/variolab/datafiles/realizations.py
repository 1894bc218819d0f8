"""Arrange a file's rows as realizations at shared sites."""

import re
from collections import Counter

import numpy as np

from variolab.arrays import Array, Indices
from variolab.errors import InputError

_MAX_VALUES = 20_000_000


def natural_order(label: str) -> tuple[list[str | int], str]:
    """9 comes before 10."""
    parts = re.split(r"([0-9]+)", label)
    return [int(part) if k % 2 else part for k, part in enumerate(parts)], label


def places(coords: Array) -> Indices:
    return np.unique(coords, axis=0, return_inverse=True)[1].ravel()


def anomalies(values: Array, place: Indices) -> Array:
    """Less each place's effect. With gaps, plain means would take in the realizations' effects."""
    if len(values) < 2:
        raise InputError("anomalies from each site's mean need several realizations")
    counts = np.bincount(place, (~np.isnan(values)).sum(axis=0))
    in_realization = np.maximum((~np.isnan(values)).sum(axis=1, keepdims=True), 1)
    left, tolerance = values - np.nanmean(values), 1e-12 * np.nanstd(values)
    for _ in range(500):
        shifts = np.nansum(left, axis=1, keepdims=True) / in_realization
        effects = np.bincount(place, np.nansum(left - shifts, axis=0)) / counts
        left -= effects[place]
        if abs(effects).max() <= tolerance:
            break
    return left


def widen(table: Array, realization: Indices, values: Array) -> tuple[Array, Array]:
    """From a row an observation to a row a site.

    A repeat within a realization is another site at that place, and so are other covariates.
    """
    distinct, site = np.unique(table, axis=0, return_inverse=True)
    seen: Counter[tuple[int, int]] = Counter()
    repeat = []
    for key in zip(site.ravel().tolist(), realization.tolist(), strict=True):
        repeat.append(seen[key])
        seen[key] += 1
    keys, column = np.unique(np.column_stack([site, repeat]), axis=0, return_inverse=True)
    shape = (int(realization.max()) + 1, len(keys))
    if shape[0] * shape[1] > _MAX_VALUES:
        raise InputError(
            f"{shape[0]:,} realizations at {shape[1]:,} sites are past the limit of "
            f"{_MAX_VALUES:,} values; does the realization column label groups of rows?"
        )
    wide = np.full(shape, np.nan)
    wide[realization, column.ravel()] = values
    return distinct[keys[:, 0]], wide
