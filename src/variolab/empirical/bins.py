"""Choose the edges of lag classes."""

from typing import Literal

import numpy as np
import scipy

from variolab.arrays import Array, Indices
from variolab.empirical.gridded import grid_lags
from variolab.errors import InputError
from variolab.fields.distances import distances
from variolab.fields.sites import Sites

Bins = int | Literal["distinct"]

# Distances on a grid that agree this closely are one, whatever the units did to their last digits.
_GRID_TOLERANCE = 1e-8
MAX_BINS = 5000
_SAMPLE = 1000


def default_max_lag(sites: Sites) -> float:
    """A third of the bounding box's diagonal, as in gstat, or of a cluster's if there are clusters.

    Distant clusters, or one remote site, show as a wide gap among the distances.
    """
    # A grid needs a few distinct distances, however small it is.
    least = 3.001 * sites.smallest_distance
    limit = min(max(0.33333 * sites.diameter, least), sites.diameter)
    lags = np.sort(scipy.spatial.distance.pdist(sites.points[:: -(-len(sites) // _SAMPLE)]))
    while len(lags := lags[(lags > 0) & (lags <= limit)]):
        gaps = np.diff(lags, append=limit)
        before = int(gaps.argmax())
        if gaps[before] < 0.4 * limit or before < 10:
            break
        whole = 1.001 * lags[before]
        limit = whole if before < 300 else min(max(0.4 * whole, least), whole)
    return float(limit)


def distinct_lags(sites: Sites, max_lag: float) -> Array:
    """The distinct positive distances up to `max_lag`."""
    if sites.grid:
        lags = grid_lags(sites.grid, max_lag).ravel()
    elif len(sites) <= 2 * _SAMPLE:
        lags = distances(sites.points, sites.points).ravel()
    else:
        raise InputError(f"{len(sites):,} scattered sites need a number of bins, not 'distinct'")
    lags = np.unique(lags[(lags > 0) & (lags <= widened(max_lag, sites))])
    return lags[np.diff(lags, prepend=0) > 4 * (widened(lags, sites) - lags)]


def lag_edges(sites: Sites, max_lag: float, bins: Bins) -> Array:
    """Edges of equal classes, or of one for each distinct distance, up to `max_lag`.

    A first class, (−1, 0], holds the pairs of observations at one site.
    """
    if widened(max_lag, sites) < sites.smallest_distance:
        raise InputError(
            f"max_lag {max_lag:g} is below the smallest distance between sites, "
            f"{sites.smallest_distance:g}"
        )
    if bins == "distinct":
        lags = distinct_lags(sites, max_lag)
        upper = np.append((lags[1:] + lags[:-1]) / 2, max_lag)
    else:
        upper = max_lag * np.arange(1, min(bins, MAX_BINS + 1) + 1) / bins
    if len(upper) > MAX_BINS:
        raise InputError(f"the limit is {MAX_BINS:,} lag classes; set bins to fewer")
    return np.concatenate([[-1, 0], upper])


def widened(edges: Array | float, sites: Sites) -> Array:
    """Positive edges plus their round-off: a distance that close above an edge lies on it."""
    slack = 8 * np.finfo(float).eps * sites.magnitude + edges * (
        _GRID_TOLERANCE if sites.grid else 0
    )
    return np.where(np.greater(edges, 0), edges + slack, edges)


def classify(lags: Array, edges: Array, sites: Sites) -> Indices:
    """The class of each lag, with lower < h ≤ upper; −1 outside all of them."""
    index = np.searchsorted(widened(edges, sites), lags) - 1
    return np.where(index < len(edges) - 1, index, -1)
