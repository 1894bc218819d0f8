"""The empirical semivariogram."""

from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from variolab.arrays import Array, Indices, Mask, as_floats, observed_sites
from variolab.empirical.classes import MAX_CLASSES, Bins, default_max_lag, lag_edges
from variolab.empirical.covariogram import axis_covariances, pair_covariances
from variolab.empirical.pairs import LagClasses
from variolab.empirical.robust import qn_semivariances
from variolab.errors import InputError, unknown
from variolab.fields.observations import Observations
from variolab.options import Count, Options, Positive

Kind = Literal["matheron", "cressie", "qn", "covariogram", "axis_covariogram"]


@dataclass(frozen=True, eq=False)
class EmpiricalVariogram:
    """An entry for each class that holds a pair.

    `lag` is the mean distance, `gamma` the semivariance, and `pairs` the number of unordered
    pairs, over all realizations, with `lower` < h ≤ `upper`. `missing` counts absent values.
    A covariogram also has the `variance` Ĉ(0), and its `gamma` is Ĉ(0) − Ĉ(h).
    """

    lag: Array
    gamma: Array
    pairs: Indices
    lower: Array
    upper: Array
    missing: int
    variance: float | None = None

    @property
    def covariance(self) -> Array:
        if self.variance is None:
            raise InputError('covariances come with estimator="covariogram"')
        return self.variance - self.gamma

    def rows(self, kept: Mask) -> Self:
        columns = ("lag", "gamma", "pairs", "lower", "upper")
        return replace(self, **{name: getattr(self, name)[kept] for name in columns})


class ClassOptions(Options):
    """Lag classes: `bins` of equal width up to `max_lag`, or those between the given `edges`."""

    estimator: Kind = "matheron"
    max_lag: Positive | None = None
    bins: Count | Literal["distinct"] | None = None
    edges: list[float] | None = None

    def model_post_init(self, context: object) -> None:
        super().model_post_init(context)
        if self.edges is None:
            return
        if self.max_lag or self.bins:
            raise InputError("give edges, or max_lag and bins, but not both")
        if len(self.edges) < 2 or (np.diff(self.edges) <= 0).any() or self.edges[-1] <= 0:
            raise InputError("edges must be two or more increasing distances")
        if len(self.edges) > MAX_CLASSES + 1:
            raise InputError(f"the limit is {MAX_CLASSES:,} lag classes; give fewer edges")


def semivariogram(
    classes: LagClasses, values: Array, kind: Kind, min_pairs: int = 1
) -> EmpiricalVariogram:
    """Pool the (realizations, sites) `values` into one empirical semivariogram.

    Classes with under `min_pairs` are left out, except the one of observations at the same site.
    """
    variance = None
    if kind == "qn":
        pairs, distance, gamma = qn_semivariances(classes, values)
    elif kind in ("covariogram", "axis_covariogram"):
        centred = classes.sites.residuals(values)
        variance = float(np.nanmean(centred**2))
        covariances = pair_covariances if kind == "covariogram" else axis_covariances
        pairs, distance, covariance = covariances(classes, centred)
        gamma = variance - covariance
    else:
        pairs, distance, total = classes.sums(values, "root" if kind == "cressie" else "square")
        count = np.maximum(pairs, 1)
        # Cressie & Hawkins (1980), with the two terms of the bias correction that gstat uses.
        gamma = (
            (total / count) ** 4 / (0.457 + 0.494 / count) if kind == "cressie" else total / count
        )
        gamma /= 2
    kept = pairs >= np.where(classes.edges[1:] > 0, min_pairs, 1)
    if not kept.any():
        raise InputError(
            f"too few pairs: no class from {max(classes.edges[0], 0):g} to {classes.edges[-1]:g} "
            f"has {min_pairs} or more; the smallest distance is {classes.sites.smallest_distance:g}"
        )
    return EmpiricalVariogram(
        lag=distance[kept] / pairs[kept],
        gamma=gamma[kept],
        pairs=pairs[kept].astype(np.int64),
        lower=classes.edges[:-1][kept],
        upper=classes.edges[1:][kept],
        missing=int(np.isnan(values).sum()),
        variance=variance,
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
    observed = Observations.of(coords, values, lonlat)
    sites, data = observed.sites, observed.values
    extent = sites.subset(observed_sites(data)) if np.isnan(data).any() else sites
    if extent.diameter == 0:
        raise InputError("all sites are equal, so there is no distance between them")
    if given is None:
        given = lag_edges(extent, options.max_lag or default_max_lag(extent), options.bins or 15)
    return semivariogram(LagClasses(sites, given), data, estimator)
