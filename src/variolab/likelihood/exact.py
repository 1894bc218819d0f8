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
    """The exact likelihood, whose lags are those of the `pairs` of the sites.

    Realizations with the same missing values form a group. `vectors` has a row for each of a
    group's nuisance terms, which are its missing sites and its drift, and then its rows of data.
    `spans` has the start of each kind of row, and their end. For a nuisance row that is integrated
    out, `counts` has the number of its realizations. It is 0 for the other rows.

    All the realizations must have the same `error_variance`, which is None if they have none.
    """

    def __init__(self, pairs: Pairs, residuals: Residuals) -> None:
        errors = residuals.patterns[0].error_variance
        self.error_variance = errors if errors.any() else None
        if self.error_variance is not None:
            pairs = pairs.whole()
        self._pairs = pairs
        self.lags = pairs.lags
        self.scale = residuals.scale
        self.freedom = residuals.freedom
        self.constant = residuals.constant
        self._transformed = lru_cache(1)(pairs.transformed)
        self.realizations = sum(pattern.count for pattern in residuals.patterns)
        self.vectors = np.vstack([_vectors(pattern) for pattern in residuals.patterns])
        self.split_vectors = pairs.split(self.vectors)
        self.counts = np.zeros(len(self.vectors))
        spans = []
        start = 0
        for pattern in residuals.patterns:
            missing = int((~pattern.observed).sum())
            terms = pattern.basis.shape[1]
            middle = start + missing + terms
            stop = middle + pattern.data.shape[1]
            integrated_stop = middle if residuals.restricted else start + missing
            self.counts[start:integrated_stop] = pattern.count
            spans.append((start, middle, stop))
            start = stop
        self.spans = np.array(spans, np.intp)
        self.data_rows = np.concatenate([np.arange(middle, stop) for _, middle, stop in spans])
        self.data_groups = np.searchsorted(self.spans[:, 2], self.data_rows, side="right")
        self.integrated_rows = np.flatnonzero(self.counts)

    def rows(self, transform: AnisotropyTransform | None = None) -> range:
        return self._pairs_after(transform).rows

    def at(
        self, covariance: Array, nugget: float, transform: AnisotropyTransform | None = None
    ) -> Evaluation:
        return _ExactEvaluation(self, self._pairs_after(transform), covariance, nugget)

    def white_noise_value(self) -> float:
        """Return the value without a factorisation, since the data are residuals already."""
        if self.error_variance is not None:
            return super().white_noise_value()
        variance = np.square(self.vectors[self.data_rows]).sum() / self.freedom
        return self.constant - self.freedom * (1 + math.log(variance)) / 2

    def _pairs_after(self, transform: AnisotropyTransform | None) -> Pairs:
        return self._pairs if transform is None else self._transformed(transform)


def _vectors(pattern: Pattern) -> Array:
    """Return the nuisance rows and the data of a `pattern`, with an entry for every site."""
    missing = np.flatnonzero(~pattern.observed)
    known = np.hstack([pattern.basis, pattern.data]).T
    vectors = np.zeros((len(missing) + len(known), len(pattern.observed)))
    vectors[np.arange(len(missing)), missing] = 1
    vectors[len(missing) :, pattern.observed] = known
    return vectors


def _side_by_side(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)


class _ExactEvaluation(Evaluation):
    """An evaluation by the Cholesky factor of each block of the covariance, Σ = LLᵀ.

    Below, P is Σ⁻¹ less its part in the span of the nuisance terms.
    """

    def __init__(
        self, likelihood: ExactLikelihood, pairs: Pairs, covariance: Array, nugget: float
    ) -> None:
        self._likelihood = likelihood
        self._pairs = pairs
        self._covariance = covariance
        self._nugget = nugget
        self._lowers = []
        for block in pairs.blocks(pairs.by_class(covariance), nugget):
            if likelihood.error_variance is not None:
                block[np.diag_indices(len(block))] += likelihood.error_variance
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
        integrated = likelihood.integrated_rows
        residuals = lengths[likelihood.data_rows]
        log_root = likelihood.realizations * np.log(pivots).sum()
        log_root += likelihood.counts[integrated] @ np.log(lengths[integrated])
        self._constant = likelihood.constant - log_root
        self._squares = residuals @ residuals
        self._set_values(self._constant, self._squares, likelihood.freedom)

    def times(self, multiple: float) -> Evaluation:
        if not math.isfinite(self.value):
            return self
        covariance = multiple * self._covariance
        if self._likelihood.error_variance is not None:
            nugget = multiple * self._nugget
            return _ExactEvaluation(self._likelihood, self._pairs, covariance, nugget)
        other = copy.copy(self)
        root = math.sqrt(multiple)
        freedom = self._likelihood.freedom
        other._covariance = covariance
        other._lowers = [root * lower for lower in self._lowers]
        other._whitened = self._whitened.copy()
        other._whitened[self._likelihood.data_rows] /= root
        other._constant -= freedom * math.log(root)
        other._squares /= multiple
        other._set_values(other._constant, other._squares, freedom)
        return other

    def score(self, jacobian: Jacobian, with_nugget: bool) -> Score:
        likelihood = self._likelihood
        pairs = self._pairs
        by_lag = np.concatenate([x.reshape(-1, x.shape[-1]) for x in jacobian.values()])
        by_lag = np.ascontiguousarray(by_lag)
        by_transform = pairs.transform_jacobian(self._covariance)
        inverses = [inverse_triangle(lower) for lower in self._lowers]
        solved = self._solved(inverses)
        probes = solved[likelihood.data_rows]
        groups = likelihood.data_groups
        integrated = likelihood.integrated_rows
        removed = np.sqrt(likelihood.counts[integrated])[:, None] * solved[integrated]
        directions = np.concatenate([probes, removed])
        if len(likelihood.spans) == 1 and 2 * len(probes) >= pairs.size:
            probes = self._root_of_precision(inverses)
            groups = np.zeros(pairs.size, np.intp)

        # The information is ½ Σ (Σ′ⱼv)ᵀP(Σ′ₖv), summed over the probes v. With the u as probes it
        # is the average of the expected and the observed one (Gilmour, Thompson & Cullis 1995).
        transform_rows = slice(len(by_lag), len(by_lag) + len(by_transform))
        parameter_count = transform_rows.stop + 1 if with_nugget else transform_rows.stop
        moved = np.empty((parameter_count, *probes.shape))
        pairs.products(by_lag, probes, moved[: len(by_lag)])
        if len(by_transform):
            pairs.class_products(by_transform, probes, moved[transform_rows])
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
        gradients = [by_lag @ pairs.by_lag(by_class), by_transform @ by_class]
        if with_nugget:
            gradients.append(by_class[:1])  # the class 0 is the diagonal
        gradient = np.concatenate(gradients)
        information = rows @ rows.T / 2
        return Score.named(jacobian, len(by_transform), with_nugget, gradient, information)

    def _solved(self, inverses: list[Array]) -> Array:
        """Return L⁻ᵀ times each whitened row. For a row of data z, that is u = Pz."""
        parts = []
        start = 0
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
