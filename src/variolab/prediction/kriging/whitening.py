"""Vecchia's sparse inverse root of a model's covariance, some rows at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

from variolab.arrays import Array, Mask
from variolab.fields.neighbours import predecessors
from variolab.prediction.kriging.lookup import Lookup
from variolab.prediction.kriging.neighbourhoods import Neighbourhoods, Solved, in_blocks
from variolab.progress import Track


class Whitening:
    """A point's row gives its standardised error of kriging from `count` predecessors.

    The values each lack `averaged` of the nugget. `jitter` is the largest that a row has needed.
    """

    def __init__(self, lookup: Lookup, points: Array, averaged: Array, count: int) -> None:
        self._points, self._averaged = points, averaged
        self._min_variance = 1e-14 * lookup.highest
        self._equations = Neighbourhoods(lookup, points, averaged)
        # Without a covariance the weights sum to 1, and the first point says nothing on its own.
        self._constants = 0 if lookup.model.bounded else 1
        self._sets = predecessors(points, min(count, len(points)))
        self.jitter = 0.0

    def rows(self, track: Track, task: str, involving: Mask | None = None) -> Iterator[Any]:
        """Yield all rows, or those `involving` some points, in sparse blocks.

        A block has a column for each point.
        """
        sets = self._sets
        wanted = np.arange(self._constants, len(self._points), dtype=np.int32)
        if involving is not None:
            # The appended entry is the one that the −1 of an absent neighbour picks.
            as_neighbour = np.append(involving, False)[sets].any(axis=1)
            wanted = wanted[(involving | as_neighbour)[wanted]]

        def work(block: slice) -> Solved:
            own = wanted[block]
            constant = np.ones((len(own), sets.shape[1] + 1, self._constants))
            return self._equations.solve(sets[own], self._points[own], constant)

        for block, solved in in_blocks(work, len(wanted), sets.shape[1], track, task):
            own = wanted[block]
            self.jitter = max(self.jitter, solved.jitter)
            sd = np.sqrt(np.maximum(solved.variance - self._averaged[own], self._min_variance))
            weights = np.column_stack([-solved.weights, np.ones(len(own))]) / sd[:, None]
            columns = np.column_stack([np.maximum(solved.sets, 0), own])
            starts = np.arange(0, weights.size + 1, weights.shape[1], dtype=np.int32)
            entries = weights.ravel(), columns.ravel(), starts
            yield scipy.sparse.csr_array(entries, shape=(len(own), len(sets)))
