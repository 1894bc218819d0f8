"""The exact Gaussian likelihood.

One factorisation of the covariance at all sites serves every realization. A missing value enters
as a mean parameter of its own, which is then integrated out; that leaves exactly the likelihood of
the observed values. REML integrates out the drift in the same way, and ML maximises over it.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from variolab.arrays import Array, patterns
from variolab.errors import InputError, warn
from variolab.fields.distances import DistinctDistances
from variolab.fields.sites import Sites
from variolab.likelihood.base import Likelihood, Point, Score, Slopes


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


class ExactLikelihood(Likelihood):
    """Its lags are the distinct distances between the sites."""

    def __init__(
        self,
        sites: Sites,
        pairs: DistinctDistances,
        values: Array,
        mean: float | None,
        restricted: bool,
    ) -> None:
        self.pairs, self.lags = pairs, pairs.values
        values = _without_copies(pairs, values)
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

    def at(self, covariance: Array, nugget: float) -> Point:
        return _ExactPoint(self, covariance, nugget)


def _without_copies(pairs: DistinctDistances, values: Array) -> Array:
    """If every repeat at a site is an exact copy, the likelihood is infinite at a nugget of 0."""
    first, second = np.nonzero(np.triu(pairs.index == 0, 1))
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


class _ExactPoint(Point):
    """Σ = LLᵀ, and P is Σ⁻¹ less its part in the span of the nuisance columns."""

    def __init__(self, likelihood: ExactLikelihood, covariance: Array, nugget: float) -> None:
        self._likelihood = likelihood
        matrix = covariance.take(likelihood.pairs.index)
        matrix.flat[:: len(matrix) + 1] += nugget
        self._lower, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)
        pivots = self._lower.diagonal()
        if failed or not pivots.min() > 1e-7 * pivots.max():
            return
        log_root = likelihood.realizations * np.log(pivots).sum()
        self._bases: list[Array] = []
        residuals = []
        for group, (basis, data) in zip(likelihood.groups, self._whitened(), strict=True):
            if basis.size:
                reflectors, scales, *_ = scipy.linalg.lapack.dgeqrf(basis)
                integrated = reflectors.diagonal()[: group.integrated]
                log_root += group.count * np.log(abs(integrated)).sum()
                basis = scipy.linalg.lapack.dorgqr(reflectors, scales)[0]
                data = data - basis @ (basis.T @ data)
            self._bases.append(basis)
            residuals.append(data)
        self._residuals = np.hstack(residuals)
        squares = float(np.sum(self._residuals**2))
        self._settle(likelihood.constant - log_root, squares, likelihood.freedom)

    def _whitened(self) -> list[tuple[Array, Array]]:
        """L⁻¹ times each group's nuisance columns and its data, in one solve."""
        parts = [part for group in self._likelihood.groups for part in (group.nuisance, group.data)]
        whitened = scipy.linalg.blas.dtrsm(1, self._lower, np.hstack(parts), lower=1)
        parts = np.hsplit(whitened, np.cumsum([part.shape[1] for part in parts])[:-1])
        return list(zip(parts[::2], parts[1::2], strict=True))

    @cached_property
    def _whiten(self) -> Array:
        return scipy.linalg.lapack.dtrtri(self._lower, lower=1)[0]

    def score(self, slopes: Slopes, with_nugget: bool) -> Score:
        names = [name for name, rows in slopes.items() for _ in np.atleast_2d(rows)]
        stacked = np.ascontiguousarray(np.vstack(list(slopes.values())))
        weighted, excess = self._excess()
        return Score(
            names + ["nugget"] * with_nugget,
            self._gradient(excess, stacked, with_nugget),
            self._information(weighted, stacked, with_nugget),
        )

    def _excess(self) -> tuple[Array, Array]:
        """u = Pz for each column of data, and the lower triangle of Σ(uuᵀ − P) over them all."""
        likelihood, whiten = self._likelihood, self._whiten
        removed = [
            np.sqrt(group.count) * basis[:, : group.integrated]
            for group, basis in zip(likelihood.groups, self._bases, strict=True)
        ]
        directions = whiten.T @ np.hstack([self._residuals, *removed])
        precision = scipy.linalg.lapack.dlauum(whiten, lower=1)[0]
        excess = scipy.linalg.blas.dsyrk(
            1, directions, -likelihood.realizations, precision, lower=1, overwrite_c=1
        )
        return directions[:, : self._residuals.shape[1]], excess

    def _gradient(self, excess: Array, slopes: Array, with_nugget: bool) -> Array:
        """½⟨Σ′, excess⟩, with the entries of the excess first summed by lag."""
        half_trace = excess.trace() / 2
        index = self._likelihood.pairs.index
        by_lag = np.bincount(index.ravel(), excess.ravel("K"), slopes.shape[1])
        by_lag[0] -= half_trace
        return np.append(slopes @ by_lag, [half_trace] * with_nugget)

    def _information(self, weighted: Array, slopes: Array, with_nugget: bool) -> Array:
        """½ Σ (Σ′ⱼv)ᵀP(Σ′ₖv), summed over probes v.

        With the u as probes this is the average of the expected and the observed information
        (Gilmour, Thompson & Cullis 1995), and costs n². With about as many realizations as sites,
        the columns of a root of P cost no more, and give Fisher's own.
        """
        likelihood, whiten = self._likelihood, self._whiten
        size, count = len(whiten), len(slopes) + with_nugget
        probes, widths = weighted, [group.data.shape[1] for group in likelihood.groups]
        if len(widths) == 1 and 2 * widths[0] >= size:
            basis, widths = self._bases[0], [size]
            probes = np.sqrt(likelihood.realizations) * (whiten.T - whiten.T @ basis @ basis.T)
        moved = np.empty((count, probes.shape[1], size))
        for k, slope in enumerate(slopes):
            np.matmul(probes.T, slope.take(likelihood.pairs.index), out=moved[k])
        moved[len(slopes) :] = probes.T
        flat = scipy.linalg.blas.dtrmm(1, whiten, moved.reshape(-1, size).T, lower=1, overwrite_b=1)
        moved = flat.T.reshape(moved.shape)
        for basis, width, stop in zip(self._bases, widths, np.cumsum(widths), strict=True):
            if basis.size:
                part = moved[:, stop - width : stop]
                part -= part @ basis @ basis.T
        rows = moved.reshape(count, -1)
        return rows @ rows.T / 2
