"""The Gaussian likelihood that `ml`, `reml` and `spline_tail` share.

One factorisation of the covariance at all sites serves every realization. A missing value enters
as a mean parameter of its own, which is then integrated out; that leaves exactly the likelihood of
the observed values. REML integrates out the drift in the same way, and ML maximises over it.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from variolab.arrays import Array, Indices, patterns
from variolab.errors import InputError, warn
from variolab.fields.distances import DistinctDistances
from variolab.fields.sites import Sites


def check_design(sites: Sites, limit: int, mean: float | None, nugget: bool) -> None:
    if len(sites) > limit:
        raise InputError(
            f"an exact likelihood factors a matrix of all {len(sites):,} sites, and this method's "
            f"limit is {limit:,}; use wls or spline_spectrum, which take far more"
        )
    if mean is not None and sites.drift.shape[1] > 1:
        raise InputError("give a known mean or covariates, but not both")
    if not nugget and len(np.unique(sites.points, axis=0)) < len(sites):
        raise InputError("some observations share a site, so the likelihood needs a nugget")


@dataclass(frozen=True, eq=False)
class _Group:
    """Realizations that miss the same sites.

    `data` has fewer columns than there are realizations if that gives the same cross products.
    `nuisance` has a column for each missing site and each drift term; the first `integrated` of
    them are integrated out.
    """

    count: int
    data: Array
    nuisance: Array
    integrated: int


class Likelihood:
    """Of (realizations, sites) values: with a known `mean`, or else a drift for each realization.

    The values are divided by `scale`, and covariances are in those units. Log-likelihoods are in
    the original ones, in the form of R's nlme.
    """

    def __init__(
        self,
        sites: Sites,
        lags: DistinctDistances,
        values: Array,
        mean: float | None,
        restricted: bool,
    ) -> None:
        self.lags = lags
        values = _without_copies(lags, values)
        residuals = sites.residuals(values) if mean is None else values - mean
        self.scale = float(np.sqrt(np.nanmean(residuals**2)))
        self.groups: list[_Group] = []
        self.freedom, self.constant = 0, 0.0
        for rows, observed in patterns(values):
            data = np.where(observed, residuals[rows], 0) / self.scale
            drift = sites.drift[observed][:, : sites.drift.shape[1] * (mean is None)]
            basis, log_volume = _orthonormal(drift)
            if observed.sum() <= basis.shape[1]:
                continue
            missing = np.flatnonzero(~observed)
            nuisance = np.zeros((len(sites), len(missing) + basis.shape[1]))
            nuisance[missing, np.arange(len(missing))] = 1
            nuisance[observed, len(missing) :] = basis
            integrated = nuisance.shape[1] if restricted else len(missing)
            if len(data) > len(sites):
                data = np.linalg.qr(data).R
            self.groups.append(_Group(len(rows), data.T, nuisance, integrated))
            self.freedom += len(rows) * (len(sites) - integrated)
            self.constant -= len(rows) * log_volume * restricted
        if not self.groups:
            raise InputError("no realization has more values than its mean has coefficients")
        self.constant -= self.freedom * math.log(math.sqrt(2 * math.pi) * self.scale)
        self.realizations = sum(group.count for group in self.groups)

    def at(self, covariance: Array, nugget: float) -> "Point":
        """For the `covariance`, without the nugget, at each distinct distance."""
        return Point(self, covariance, nugget)


def _without_copies(lags: DistinctDistances, values: Array) -> Array:
    """If every repeat at a site is an exact copy, the likelihood is infinite at a nugget of 0."""
    first, second = np.nonzero(np.triu(lags.index == 0, 1))
    differences = values[:, first] - values[:, second]
    if np.isnan(differences).all() or np.nan_to_num(differences).any():
        return values
    warn("the repeated observations at a site are exact copies, and count once")
    realization, pair = np.nonzero(differences == 0)
    values = values.copy()
    values[realization, second[pair]] = np.nan
    return values


def _orthonormal(drift: Array) -> tuple[Array, float]:
    """Orthonormal columns that span `drift`, and ½·log det(XᵀX)."""
    norms = np.linalg.norm(drift, axis=0)
    if not norms.any():
        return drift[:, :0], 0.0
    basis, singular, _ = np.linalg.svd(drift[:, norms > 0] / norms[norms > 0], full_matrices=False)
    kept = singular > 1e-12
    return basis[:, kept], float(np.log(singular[kept]).sum() + np.log(norms[norms > 0]).sum())


class Point:
    """The log-likelihood `value` at one covariance; −∞ if that is not positive definite."""

    def __init__(self, likelihood: Likelihood, covariance: Array, nugget: float) -> None:
        self._likelihood = likelihood
        matrix = covariance.take(likelihood.lags.index)
        matrix.flat[:: len(matrix) + 1] += nugget
        self._lower, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)
        self.value, self.best_multiple, self.best_value = -math.inf, 1.0, -math.inf
        pivots = self._lower.diagonal()
        if failed or not pivots.min() > 1e-7 * pivots.max():
            return
        log_root = likelihood.realizations * np.log(pivots).sum()
        parts = [np.hstack([group.nuisance, group.data]) for group in likelihood.groups]
        whitened = scipy.linalg.blas.dtrsm(1, self._lower, np.hstack(parts), lower=1)
        self._bases: list[Array] = []
        residuals, start = [], 0
        for group, part in zip(likelihood.groups, parts, strict=True):
            middle, stop = start + group.nuisance.shape[1], start + part.shape[1]
            basis, data = whitened[:, start:middle], whitened[:, middle:stop]
            if basis.size:
                reflectors, scales, *_ = scipy.linalg.lapack.dgeqrf(basis)
                log_root += (
                    group.count * np.log(abs(reflectors.diagonal()[: group.integrated])).sum()
                )
                basis = scipy.linalg.lapack.dorgqr(reflectors, scales)[0]
                data = data - basis @ (basis.T @ data)
            self._bases.append(basis)
            residuals.append(data)
            start = stop
        self._residuals = np.hstack(residuals)
        squares, freedom = float(np.sum(self._residuals**2)), likelihood.freedom
        self.value = likelihood.constant - log_root - squares / 2
        # The multiple of this covariance that fits best, and the log-likelihood there.
        self.best_multiple = squares / freedom
        self.best_value = self.value + (squares - freedom * (1 + math.log(self.best_multiple))) / 2

    @cached_property
    def _whiten(self) -> Array:
        return scipy.linalg.lapack.dtrtri(self._lower, lower=1)[0]

    def score(self, slopes: Array, with_nugget: bool) -> tuple[Array, Array]:
        """The gradient and the information, for covariance `slopes` (parameters, distances).

        The nugget is a last parameter. With about as many realizations as sites, the information
        is Fisher's. With fewer it is the average of the expected and observed (Gilmour, Thompson &
        Cullis 1995), which has the same mean, and costs n² where Fisher's costs n³.
        """
        likelihood, whiten = self._likelihood, self._whiten
        groups, index = likelihood.groups, likelihood.lags.index
        size, count = len(index), len(slopes) + with_nugget
        # The gradient is ½⟨Σ′, uuᵀ − P⟩ summed over realizations, with u = Pz.
        removed = [
            np.sqrt(g.count) * b[:, : g.integrated]
            for g, b in zip(groups, self._bases, strict=True)
        ]
        directions = whiten.T @ np.hstack([self._residuals, *removed])
        excess = scipy.linalg.lapack.dlauum(whiten, lower=1)[0]
        excess = scipy.linalg.blas.dsyrk(
            1, directions, -likelihood.realizations, excess, lower=1, overwrite_c=1
        )
        trace = excess.trace()
        by_distance = np.bincount(index.ravel(), excess.ravel("K"), slopes.shape[1])
        by_distance[0] -= trace / 2
        gradient = np.append(slopes @ by_distance, [trace / 2] * with_nugget)

        probes, widths = (
            directions[:, : self._residuals.shape[1]],
            [g.data.shape[1] for g in groups],
        )
        if len(groups) == 1 and 2 * widths[0] >= size:
            basis, widths = self._bases[0], [size]
            probes = np.sqrt(likelihood.realizations) * (whiten.T - whiten.T @ basis @ basis.T)
        moved = np.empty((count, probes.shape[1], size))
        for k, slope in enumerate(slopes):
            np.matmul(probes.T, slope.take(index), out=moved[k])
        moved[len(slopes) :] = probes.T
        flat = moved.reshape(-1, size).T
        moved = scipy.linalg.blas.dtrmm(1, whiten, flat, lower=1, overwrite_b=1).T.reshape(
            moved.shape
        )
        stops: Indices = np.cumsum(widths)
        for basis, width, stop in zip(self._bases, widths, stops, strict=True):
            if basis.size:
                part = moved[:, stop - width : stop]
                part -= part @ basis @ basis.T
        rows = moved.reshape(count, -1)
        return gradient, rows @ rows.T / 2
