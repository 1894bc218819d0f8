"""The errors of least-squares coefficients, averaged over the variograms that the data allow.

Those errors depend most on the range, and the data can seldom rule out a long one. So the range of
a Matérn model takes a row of fixed values, and the other parameters are integrated out at each by
Laplace's approximation (as in Rue, Martino & Chopin 2009).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.empirical.classes import default_max_lag
from variolab.estimators.corrected_matern import NO_CORRECTION, CorrectedMatern
from variolab.fields.distances import distances
from variolab.fields.sites import Sites
from variolab.likelihood.base import Likelihood
from variolab.likelihood.forms import Form
from variolab.likelihood.parameters import Limits, Parameters
from variolab.likelihood.priors import Posterior, Prior, laplace

# In log range, and in log evidence.
_STEP, _MAX_STEPS, _NEGLIGIBLE, _TOLERANCE = 1.0, 7, 6.0, 0.05
# Chosen by simulation for even coverage. The range has a Cauchy prior about a short one, whose
# heavy tail allows strong correlation. Under weak correlation the intervals are wider than need be.
_RANGE_SHARE, _RANGE_DEVIATION = 1 / 40, 1.2
_PRIORS = {
    "level": Prior(0, 5, Limits(stride=2)),
    "log_nugget": Prior(math.log(0.05), 2.5, Limits(math.log(1e-7), 3, 2)),
    "log_smoothness": Prior(math.log(0.8), 0.5, Limits(math.log(0.05), math.log(12), 1)),
}


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture of k zero-mean normal distributions, with `weights` and (k, p, p) `covariances`."""

    weights: Array
    covariances: Array

    @property
    def covariance(self) -> Array:
        return np.tensordot(self.weights, self.covariances, 1)

    def critical_values(self, level: float) -> Array:
        """Return how many standard deviations each entry stays within, with that probability."""

        def excess(relative: Array, multiple: float) -> float:
            return self.weights @ scipy.special.ndtr(-multiple / relative) - (1 - level) / 2

        ratios = np.sqrt(self.covariances.diagonal(0, 1, 2) / self.covariance.diagonal())
        # By Chebyshev's inequality, no distribution needs more than this.
        most = 1 / math.sqrt(1 - level)
        return np.array([scipy.optimize.brentq(partial(excess, r), 0, most) for r in ratios.T])


class IntegratedErrors:
    """For `sites` that have the errors' anisotropy. `nugget` is None if it is unknown."""

    def __init__(self, sites: Sites, neighbours: int, nugget: float | None) -> None:
        self._sites, self._nugget = sites, nugget
        self._form = Form(sites, neighbours, margin=1)
        self._family = CorrectedMatern(self._form.table, 2 * sites.spacing, sites.dimension)
        extent = 3 * default_max_lag(sites)
        self._range = Prior(math.log(_RANGE_SHARE * extent), _RANGE_DEVIATION, Limits(), degrees=1)

    def middles(self, residuals: Array) -> Mixture:
        """Of QᵀVQ, for the orthonormal basis Q of the drift and each plausible covariance V."""
        likelihood = self._form.of(residuals[None], None, restricted=True)
        known = None if self._nugget is None else self._nugget / likelihood.scale**2
        logs, middles = [], []
        for evidence, posterior in self._slices(likelihood, known):
            for at in posterior.sigma_points():
                covariance = self._family.covariance(self._family.masses(at, NO_CORRECTION))
                nugget = math.exp(at["log_nugget"]) if known is None else known
                middle = np.tensordot(covariance, self._by_lag, 1)
                middles.append(likelihood.scale**2 * (middle + nugget * np.eye(len(middle))))
                logs.append(evidence)
        return Mixture(scipy.special.softmax(logs), np.array(middles))

    def _slices(
        self, likelihood: Likelihood, nugget: float | None
    ) -> Iterator[tuple[float, Posterior]]:
        """From the prior's centre in both directions, until the evidence has died away."""
        priors = {k: prior for k, prior in _PRIORS.items() if nugget is None or k != "log_nugget"}
        objective = partial(self._family.evaluation, likelihood, NO_CORRECTION, nugget, None)
        start: Parameters = {"level": -0.5, "log_nugget": -2, "log_smoothness": 0, "weights": []}
        best = -math.inf
        for steps in (range(_MAX_STEPS + 1), range(-1, -_MAX_STEPS - 1, -1)):
            last = start
            for step in steps:
                log_range = self._range.centre + _STEP * step
                posterior = laplace(objective, {**last, "log_range": log_range}, priors, _TOLERANCE)
                evidence = posterior.evidence + self._range.at(log_range)[0]
                last, best = posterior.parameters, max(best, evidence)
                start = start if step else last
                yield evidence, posterior
                if evidence < best - _NEGLIGIBLE:
                    break

    @cached_property
    def _by_lag(self) -> Array:
        """Σ qᵢqⱼᵀ over the pairs of rows of Q, each shared between the two lags that enclose it."""
        sites, table, basis = self._sites, self._form.table, self._sites.drift_basis
        count, size = len(table.lags), max(1, 2**18 // len(sites))
        by_lag = np.zeros((count, basis.shape[1], basis.shape[1]))
        for rows in (slice(start, start + size) for start in range(0, len(sites), size)):
            position = table.positions(distances(sites.local[rows], sites.local) ** 2)
            above, below = np.modf(position)
            cells = (below.astype(int) + count * np.arange(len(below))[:, None]).ravel()
            for j, column in enumerate(basis.T):
                sums = np.bincount(cells, ((1 - above) * column).ravel(), len(below) * count)
                sums += np.bincount(cells + 1, (above * column).ravel(), len(below) * count)
                by_lag[:, :, j] += sums.reshape(-1, count).T @ basis[rows]
        return by_lag
