"""Choose the edges of lag classes."""

from typing import Literal

import numpy as np

from variolab.arrays import Array, Indices
from variolab.empirical.gridded import grid_lags
from variolab.errors import InputError
from variolab.fields.distances import distances
from variolab.fields.sites import Sites

Bins = int | Literal["distinct"]

# Distances on a grid that agree this closely are one, whatever the units did to their last digits.
_GRID_TOLERANCE = 1e-8
MOST_CLASSES = 5000
_SAMPLE = 1000


def default_max_lag(sites: Sites) -> float:
    """A third of the bounding box's diagonal, as in gstat, within the span that pairs cover."""
    # A grid needs a few distinct distances, however small it is.
    limit = min(max(0.33333 * sites.diameter, 3.001 * sites.smallest_distance), sites.diameter)
    sample = sites.points[:: -(-len(sites) // _SAMPLE)]
    lags = distances(sample, sample)
    covered = lags[lags <= limit].max()
    # Distant clusters leave every class past their own width empty.
    return float(1.001 * covered if 0 < covered < limit / 2 else limit)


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
        upper = max_lag * np.arange(1, min(bins, MOST_CLASSES + 1) + 1) / bins
    if len(upper) > MOST_CLASSES:
        raise InputError(f"the limit is {MOST_CLASSES:,} lag classes; set bins to fewer")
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
