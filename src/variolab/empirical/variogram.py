"""The empirical semivariogram."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from variolab.arrays import Array, Indices, as_floats, as_realizations, observed_sites
from variolab.empirical.classes import MOST_CLASSES, Bins, default_max_lag, lag_edges
from variolab.empirical.pairs import LagClasses
from variolab.errors import InputError, unknown
from variolab.fields.sites import Sites
from variolab.models.geometry import Geometry
from variolab.options import Count, Options, Positive

Kind = Literal["matheron", "cressie"]


@dataclass(frozen=True, eq=False)
class EmpiricalVariogram:
    """An entry for each class that holds a pair.

    `lag` is the mean distance, `gamma` the semivariance, and `pairs` the number of unordered
    pairs, over all realizations, with `lower` < h ≤ `upper`. `missing` counts absent values.
    """

    lag: Array
    gamma: Array
    pairs: Indices
    lower: Array
    upper: Array
    missing: int


class ClassOptions(Options):
    """Lag classes: `bins` of equal width up to `max_lag`, or those between the given `edges`."""

    estimator: Kind = "matheron"
    max_lag: Positive | None = None
    bins: Count | Literal["distinct"] | None = None
    edges: list[float] | None = None

    def model_post_init(self, context: object) -> None:
        if self.edges is None:
            return
        if self.max_lag or self.bins:
            raise InputError("give edges, or max_lag and bins, but not both")
        if len(self.edges) < 2 or (np.diff(self.edges) <= 0).any() or self.edges[-1] <= 0:
            raise InputError("edges must be two or more increasing distances")
        if len(self.edges) > MOST_CLASSES + 1:
            raise InputError(f"the limit is {MOST_CLASSES:,} lag classes; give fewer edges")


def semivariogram(classes: LagClasses, values: Array, kind: Kind) -> EmpiricalVariogram:
    """Pool the (realizations, sites) `values` into one empirical semivariogram."""
    sums = classes.sums(values, "root" if kind == "cressie" else "square")
    filled = sums[0] > 0
    if not filled.any():
        raise InputError(
            f"no pair of observed sites is between {max(classes.edges[0], 0):g} and "
            f"{classes.edges[-1]:g} apart; the smallest distance is "
            f"{classes.sites.smallest_distance:g}"
        )
    pairs, distance, total = sums[:, filled]
    if kind == "cressie":
        # Cressie & Hawkins (1980), with the two terms of the bias correction that gstat uses.
        gamma = (total / pairs) ** 4 / (0.457 + 0.494 / pairs) / 2
    else:
        gamma = total / pairs / 2
    return EmpiricalVariogram(
        lag=distance / pairs,
        gamma=gamma,
        pairs=np.round(pairs).astype(np.int64),
        lower=classes.edges[:-1][filled],
        upper=classes.edges[1:][filled],
        missing=int(np.isnan(values).sum()),
    )


def empirical_variogram(
    coords: ArrayLike,
    values: ArrayLike,
    edges: ArrayLike | None = None,
    estimator: Kind = "matheron",
    *,
    max_lag: float | None = None,
    bins: Bins | None = None,
    lonlat: bool = False,
) -> EmpiricalVariogram:
    """The semivariogram of `values`, (n,) or (realizations, n), with NaN where one is missing.

    Without `edges` there are `bins` classes (15) up to `max_lag` (a third of the bounding box's
    diagonal), and a row at lag 0 if observations share a site.
    """
    if estimator not in get_args(Kind):
        raise unknown("estimator", estimator, get_args(Kind))
    given = None if edges is None else as_floats(edges, "edges")
    options = ClassOptions.parse({"max_lag": max_lag, "bins": bins, "edges": given})
    sites = Sites.of(coords, Geometry(lonlat))
    data = as_realizations(values, len(sites))
    extent = sites.subset(observed_sites(data)) if np.isnan(data).any() else sites
    if extent.diameter == 0:
        raise InputError("all sites are equal, so there is no distance between them")
    if given is None:
        given = lag_edges(extent, options.max_lag or default_max_lag(extent), options.bins or 15)
    return semivariogram(LagClasses(sites, given), data, estimator)
