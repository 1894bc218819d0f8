"""The exact Gaussian likelihood.

One factorisation of the covariance at all sites serves every realization. A missing value enters
as a mean parameter of its own, which is then integrated out; that leaves exactly the likelihood of
the observed values. REML integrates out the drift in the same way, and ML maximises over it.
"""

import copy
import math
from functools import lru_cache, partial

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.likelihood.algebra import inverse_triangle, orthogonalise, remove_nuisance
from variolab.likelihood.anisotropy_transform import AnisotropyTransform
from variolab.likelihood.base import Evaluation, Jacobian, Likelihood, Score
from variolab.likelihood.pairs import Pairs
from variolab.likelihood.residuals import Pattern, Residuals

# A matrix counts as singular if its smallest pivot is below this share of its largest.
_SINGULAR = 1e-7


class ExactLikelihood(Likelihood):
    """Its lags are those of the `pairs` of the sites.

    Realizations with the same gaps form a group. `vectors` has a row for each of a group's
    nuisance terms, which are its missing sites and its drift, and then its rows of data. `spans`
    has the start of each and their end. `counts` has, for a nuisance row that is integrated out,
    the number of its realizations, and 0 for the other rows.
    """

    def __init__(self, pairs: Pairs, residuals: Residuals) -> None:
        self._pairs, self.lags, self.scale = pairs, pairs.lags, residuals.scale
        self.freedom, self.constant = residuals.freedom, residuals.constant
        self._stretched = lru_cache(1)(pairs.stretched)
        self.realizations = sum(pattern.count for pattern in residuals.patterns)
        self.vectors = np.vstack([_vectors(pattern) for pattern in residuals.patterns])
        self.split_vectors = pairs.split(self.vectors)
        self.counts = np.zeros(len(self.vectors))
        spans, start = [], 0
        for pattern in residuals.patterns:
            missing, terms = int((~pattern.observed).sum()), pattern.basis.shape[1]
            middle = start + missing + terms
            self.counts[start : middle if residuals.restricted else start + missing] = pattern.count
            spans.append((start, middle, middle + pattern.data.shape[1]))
            start = spans[-1][-1]
        self.spans = np.array(spans, np.intp)
        self.data_rows = np.concatenate([np.arange(middle, stop) for _, middle, stop in spans])
        self.data_groups = np.searchsorted(self.spans[:, 2], self.data_rows, side="right")
        self.integrated_rows = np.flatnonzero(self.counts)

    def rows(self, stretch: AnisotropyTransform | None = None) -> range:
        return self._pairs_after(stretch).rows

    def at(
        self, covariance: Array, nugget: float, stretch: AnisotropyTransform | None = None
    ) -> Evaluation:
        return _ExactEvaluation(self, self._pairs_after(stretch), covariance, nugget)

    def white_noise_value(self) -> float:
        """The data are residuals already, so nothing needs to be factored."""
        variance = np.square(self.vectors[self.data_rows]).sum() / self.freedom
        return self.constant - self.freedom * (1 + math.log(variance)) / 2

    def _pairs_after(self, stretch: AnisotropyTransform | None) -> Pairs:
        return self._pairs if stretch is None else self._stretched(stretch)


def _vectors(pattern: Pattern) -> Array:
    """Return the nuisance rows and the data of a `pattern`, with an entry for every site."""
    missing, known = np.flatnonzero(~pattern.observed), np.hstack([pattern.basis, pattern.data]).T
    vectors = np.zeros((len(missing) + len(known), len(pattern.observed)))
    vectors[np.arange(len(missing)), missing] = 1
    vectors[len(missing) :, pattern.observed] = known
    return vectors


def _side_by_side(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)


class _ExactEvaluation(Evaluation):
    """Σ = LLᵀ, block by block, and P is Σ⁻¹ less its part in the span of the nuisance terms."""

    def __init__(
        self, likelihood: ExactLikelihood, pairs: Pairs, covariance: Array, nugget: float
    ) -> None:
        self._likelihood, self._pairs, self._covariance = likelihood, pairs, covariance
        self._lowers = []
        for block in pairs.blocks(pairs.by_class(covariance), nugget):
            lower, failed = scipy.linalg.lapack.dpotrf(block, lower=1, clean=0, overwrite_a=1)
            if failed:
                return
            self._lowers.append(lower)
        pivots = _side_by_side([lower.diagonal() for lower in self._lowers])
        if not pivots.min() > _SINGULAR * pivots.max():
            return
        parts = zip(self._lowers, likelihood.split_vectors, strict=True)
        solve = scipy.linalg.blas.dtrsm
        self._whitened = _side_by_side([solve(1, lower, x.T, lower=1).T for lower, x in parts])
        lengths = orthogonalise(self._whitened, likelihood.spans)
        integrated, residuals = likelihood.integrated_rows, lengths[likelihood.data_rows]
        log_root = likelihood.realizations * np.log(pivots).sum()
        log_root += likelihood.counts[integrated] @ np.log(lengths[integrated])
        self._constant, self._squares = likelihood.constant - log_root, residuals @ residuals
        self._settle(self._constant, self._squares, likelihood.freedom)

    def times(self, multiple: float) -> Evaluation:
        if not math.isfinite(self.value):
            return self
        other, root, freedom = copy.copy(self), math.sqrt(multiple), self._likelihood.freedom
        other._covariance = multiple * self._covariance
        other._lowers = [root * lower for lower in self._lowers]
        other._whitened = self._whitened.copy()
        other._whitened[self._likelihood.data_rows] /= root
        other._constant -= freedom * math.log(root)
        other._squares /= multiple
        other._settle(other._constant, other._squares, freedom)
        return other

    def score(self, slopes: Jacobian, with_nugget: bool) -> Score:
        likelihood, pairs = self._likelihood, self._pairs
        by_lag = np.concatenate([x.reshape(-1, x.shape[-1]) for x in slopes.values()])
        by_lag, stretches = np.ascontiguousarray(by_lag), pairs.stretch_slopes(self._covariance)
        inverses = [inverse_triangle(lower) for lower in self._lowers]
        solved = self._solved(inverses)
        probes, groups = solved[likelihood.data_rows], likelihood.data_groups
        integrated = likelihood.integrated_rows
        removed = np.sqrt(likelihood.counts[integrated])[:, None] * solved[integrated]
        directions = np.concatenate([probes, removed])
        if len(likelihood.spans) == 1 and 2 * len(probes) >= pairs.size:
            probes, groups = self._root_of_precision(inverses), np.zeros(pairs.size, np.intp)

        # The information is ½ Σ (Σ′ⱼv)ᵀP(Σ′ₖv), summed over the probes v. With the u as probes it
        # is the average of the expected and the observed one (Gilmour, Thompson & Cullis 1995).
        moved = np.empty((len(by_lag) + len(stretches) + with_nugget, *probes.shape))
        pairs.products(by_lag, probes, moved[: len(by_lag)])
        if len(stretches):
            pairs.class_products(stretches, probes, moved[len(by_lag) :][: len(stretches)])
        if with_nugget:
            moved[-1] = probes
        moved = self._whiten(inverses, moved.reshape(-1, pairs.size)).reshape(moved.shape)
        remove_nuisance(moved, groups, self._whitened, likelihood.spans)
        rows = moved.reshape(len(moved), -1)

        # The gradient is ½⟨Σ′, Σ(uuᵀ − P)⟩, with that matrix first summed by class.
        excess = []
        for inverse, part in zip(inverses, pairs.split(directions), strict=True):
            precision = scipy.linalg.lapack.dlauum(inverse, lower=1, overwrite_c=1)[0]
            weight = -likelihood.realizations
            excess.append(
                scipy.linalg.blas.dsyrk(1, part.T, weight, precision, lower=1, overwrite_c=1)
            )
        by_class = pairs.sums(excess)
        by_nugget = by_class[: int(with_nugget)]  # the class 0 is the diagonal
        gradient = np.concatenate(
            [by_lag @ pairs.by_lag(by_class), stretches @ by_class, by_nugget]
        )
        return Score.named(slopes, len(stretches), with_nugget, gradient, rows @ rows.T / 2)

    def _solved(self, inverses: list[Array]) -> Array:
        """Return L⁻ᵀ times each whitened row. For a row of data z, that is u = Pz."""
        parts, start = [], 0
        for inverse in inverses:
            columns = self._whitened[:, start : start + len(inverse)].T
            parts.append(scipy.linalg.blas.dtrmm(1, inverse, columns, lower=1, trans_a=1).T)
            start += len(inverse)
        return self._pairs.joined(parts)

    def _whiten(self, inverses: list[Array], rows: Array) -> Array:
        """Return L⁻¹ times each of the `rows`, which are overwritten."""
        parts = zip(inverses, self._pairs.split(rows), strict=True)
        multiply = partial(scipy.linalg.blas.dtrmm, lower=1, overwrite_b=1)
        return _side_by_side([multiply(1, inverse, part.T).T for inverse, part in parts])

    def _root_of_precision(self, inverses: list[Array]) -> Array:
        """Return probes that give Fisher's own information.

        With about as many realizations as sites, they cost no more than the data's.
        """
        likelihood = self._likelihood
        size = self._pairs.size
        root = self._whiten(inverses, np.eye(size))[None]
        remove_nuisance(root, np.zeros(size, np.intp), self._whitened, likelihood.spans)
        return np.ascontiguousarray(math.sqrt(likelihood.realizations) * root[0].T)
