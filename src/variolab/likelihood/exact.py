"""The exact Gaussian likelihood.

One factorisation of the covariance at all sites serves every realization. A missing value enters
as a mean parameter of its own, which is then integrated out; that leaves exactly the likelihood of
the observed values. REML integrates out the drift in the same way, and ML maximises over it.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.likelihood.base import Likelihood, Point, Score, Slopes
from variolab.likelihood.pairs import Pairs
from variolab.likelihood.residuals import Pattern, Residuals
from variolab.likelihood.stretch import Stretch


@dataclass(frozen=True, eq=False)
class _Group:
    """A pattern, with a row for every site.

    `nuisance` has a column for each missing site and each drift term; the first `integrated` of
    them are integrated out.
    """

    count: int
    data: Array
    nuisance: Array
    integrated: int

    @classmethod
    def of(cls, pattern: Pattern, restricted: bool) -> Self:
        observed, missing = pattern.observed, np.flatnonzero(~pattern.observed)
        data = np.zeros((len(observed), pattern.data.shape[1]), order="F")
        data[observed] = pattern.data
        nuisance = np.zeros((len(observed), len(missing) + pattern.basis.shape[1]))
        nuisance[missing, np.arange(len(missing))] = 1
        nuisance[observed, len(missing) :] = pattern.basis
        return cls(pattern.count, data, nuisance, nuisance.shape[1] if restricted else len(missing))


class ExactLikelihood(Likelihood):
    """Its lags are those of the `pairs` of the sites.

    `columns` has each group's nuisance columns and then its data, each in one of the `spans`.
    """

    def __init__(self, pairs: Pairs, residuals: Residuals) -> None:
        self.pairs, self.lags, self.scale = pairs, pairs.lags, residuals.scale
        self.freedom, self.constant = residuals.freedom, residuals.constant
        self.groups = [_Group.of(part, residuals.restricted) for part in residuals.patterns]
        self.realizations = sum(group.count for group in self.groups)
        parts = [part for group in self.groups for part in (group.nuisance, group.data)]
        stops = np.cumsum([0, *(part.shape[1] for part in parts)]).tolist()
        self.columns = np.asfortranarray(np.hstack(parts))
        self.spans = list(itertools.starmap(slice, itertools.pairwise(stops)))

    def at(self, covariance: Array, nugget: float, stretch: Stretch | None = None) -> Point:
        pairs = self.pairs if stretch is None else self.pairs.stretched(stretch)
        return _ExactPoint(self, pairs, covariance, nugget)


class _ExactPoint(Point):
    """Σ = LLᵀ, and P is Σ⁻¹ less its part in the span of the nuisance columns."""

    def __init__(
        self, likelihood: ExactLikelihood, pairs: Pairs, covariance: Array, nugget: float
    ) -> None:
        self._likelihood, self._pairs, self._covariance = likelihood, pairs, covariance
        matrix = pairs.matrix(covariance)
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
        whitened = scipy.linalg.blas.dtrsm(1, self._lower, self._likelihood.columns, lower=1)
        parts = [whitened[:, span] for span in self._likelihood.spans]
        return list(zip(parts[::2], parts[1::2], strict=True))

    @cached_property
    def _whiten(self) -> Array:
        return scipy.linalg.lapack.dtrtri(self._lower, lower=1)[0]

    def score(self, slopes: Slopes, with_nugget: bool) -> Score:
        stacked = np.ascontiguousarray(np.vstack(list(slopes.values())))
        stretches = self._pairs.stretch_slopes(self._covariance)
        weighted, excess = self._excess()
        return Score.named(
            slopes,
            len(stretches),
            with_nugget,
            self._gradient(excess, stacked, stretches, with_nugget),
            self._information(weighted, stacked, stretches, with_nugget),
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

    def _gradient(
        self, excess: Array, slopes: Array, stretches: list[Array], with_nugget: bool
    ) -> Array:
        """½⟨Σ′, excess⟩, with the entries of the excess first summed by lag."""
        half_trace = excess.trace() / 2
        by_lag = self._pairs.by_lag(excess)
        by_lag[0] -= half_trace
        by_stretch = [np.vdot(excess.T, matrix) for matrix in stretches]
        return np.concatenate([slopes @ by_lag, by_stretch, [half_trace] * with_nugget])

    def _information(
        self, weighted: Array, slopes: Array, stretches: list[Array], with_nugget: bool
    ) -> Array:
        """½ Σ (Σ′ⱼv)ᵀP(Σ′ₖv), summed over probes v.

        With the u as probes this is the average of the expected and the observed information
        (Gilmour, Thompson & Cullis 1995), and costs n². With about as many realizations as sites,
        the columns of a root of P cost no more, and give Fisher's own.
        """
        likelihood, whiten = self._likelihood, self._whiten
        size, count = len(whiten), len(slopes) + len(stretches) + with_nugget
        probes, widths = weighted, [group.data.shape[1] for group in likelihood.groups]
        if len(widths) == 1 and 2 * widths[0] >= size:
            basis, widths = self._bases[0], [size]
            probes = np.sqrt(likelihood.realizations) * (whiten.T - whiten.T @ basis @ basis.T)
        moved = np.empty((count, probes.shape[1], size))
        self._pairs.products(slopes, probes, out=moved[: len(slopes)])
        for k, matrix in enumerate(stretches, len(slopes)):
            np.matmul(probes.T, matrix, out=moved[k])
        moved[count - with_nugget :] = probes.T
        flat = scipy.linalg.blas.dtrmm(1, whiten, moved.reshape(-1, size).T, lower=1, overwrite_b=1)
        moved = flat.T.reshape(moved.shape)
        for basis, width, stop in zip(self._bases, widths, np.cumsum(widths), strict=True):
            if basis.size:
                part = moved[:, stop - width : stop]
                part -= part @ basis @ basis.T
        rows = moved.reshape(count, -1)
        return rows @ rows.T / 2
