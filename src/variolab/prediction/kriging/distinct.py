"""Observations with those at one point merged."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from variolab.arrays import Array, Indices, Mask
from variolab.fields.neighbours import coordinate_order, quick_tree, without_ties
from variolab.fields.sites import Sites


@dataclass(frozen=True, eq=False)
class Distinct:
    """Distinct points, with the means of the observations at each.

    Taking that mean has `averaged` away part of the nugget.
    """

    points: Array
    drift: Array
    values: Array
    averaged: Array

    @classmethod
    def merged(cls, sites: Sites, values: Array, nugget: float) -> Self:
        points, index = distinct_points(sites.points)
        repeats = np.bincount(index)

        def means(rows: Array) -> Array:
            return np.array([np.bincount(index, row) / repeats for row in rows])

        return cls(points, means(sites.drift.T).T, means(values), nugget * (1 - 1 / repeats))

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def tree(self) -> scipy.spatial.KDTree:
        return scipy.spatial.KDTree(self.points)

    @cached_property
    def neighbour_tree(self) -> scipy.spatial.KDTree:
        """For choosing neighbours, where ties must be broken. Its distances are not exact."""
        return quick_tree(without_ties(self.points))


def distinct_count(sites: Sites, observed: Mask) -> int:
    """Return how many rows the `observed` sites have once they are merged."""
    return len(np.unique(sites.places[observed]))


def distinct_points(points: Array) -> tuple[Array, Indices]:
    """Return the distinct points in the order of their coordinates, and the index of each row."""
    if not len(points):
        return points, np.arange(0)
    order = np.lexsort(points.T[::-1])
    ordered, new = points[order], np.ones(len(points), bool)
    new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    distinct = ordered[new]
    steady = coordinate_order(distinct[:, ::-1])
    index = np.empty(len(points), np.intp)
    index[order] = np.argsort(steady)[new.cumsum() - 1]
    return np.ascontiguousarray(distinct[steady]), index
