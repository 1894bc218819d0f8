"""The family of spectra that `auto` searches: a Matérn spectrum times a smooth correction."""

import math
from functools import lru_cache, partial

import numpy as np

from variolab.arrays import Array
from variolab.compiled import compiled
from variolab.likelihood.anisotropy_transform import AnisotropyTransform
from variolab.likelihood.base import Jacobian, Likelihood, Score, in_use
from variolab.likelihood.parameters import Parameters
from variolab.likelihood.scoring import ValueAndScore
from variolab.likelihood.table import LagTable
from variolab.models.bands import (
    BAND_STEP,
    BAND_WIDTH,
    LEVEL,
    NODE_STEP,
    NODES_PER_BAND,
    band_variograms,
    tail_share,
)

# The first band lies about this far below one over the diameter, in steps of the table.
_BELOW = 62 * NODES_PER_BAND
# The correction has this correlation length in log ω, and at most this many weights.
_CORRELATION_LENGTH = 1.0
_MAX_WEIGHTS = 64

NO_CORRECTION = np.zeros((0, 0))


class CorrectedMatern:
    """Band j has the mass m_j ∝ Matérn(ω_j)·exp(g_j), with g = correction·weights.

    The masses are scaled so that γ is exp(`level`) at the lag `anchor`, which the data fix well
    whatever the range. The other parameters are `log_range`, `log_smoothness` and `weights`. A last
    mass is that of all the bands above those that the table can tell apart.
    """

    def __init__(self, table: LagTable, anchor: float, dimension: int) -> None:
        self._dimension = dimension
        lowest = math.exp(-_BELOW * NODE_STEP) / table.unit
        self.lowest = lowest
        count = math.ceil(math.log(LEVEL / (lowest * table.lags[1])) / BAND_STEP) + 1
        self.log_frequencies: Array = math.log(lowest) + BAND_STEP * np.arange(count)
        variograms = band_variograms(table.nodes - _BELOW, count, dimension)
        self._anchor = variograms[abs(np.log(table.lags[1:] / anchor)).argmin()]
        self._covariances = np.column_stack([np.ones(count + 1), 1 - variograms.T]).copy()
        self._in_use = lru_cache(4)(partial(in_use, self._covariances))

    def masses(self, at: Parameters, correction: Array) -> Array:
        return self._spectrum(at, correction)[0]

    def _spectrum(self, at: Parameters, correction: Array) -> tuple[Array, Array]:
        """Return the masses, and the derivatives of their logs in log range and log smoothness."""
        smoothness = math.exp(at["log_smoothness"])
        log_k = self.log_frequencies + at["log_range"]
        logs, rates = _log_matern(log_k, smoothness, self._dimension)
        if len(correction):
            logs[: len(correction)] += correction @ at["weights"]
        masses = np.exp(logs - logs.max())
        tail = tail_share(smoothness)
        masses[-1] = masses[-2] * tail
        rates[1, -1] -= 2 * smoothness * BAND_STEP * (1 + tail)
        return masses * (math.exp(at["level"]) / (self._anchor @ masses)), rates

    def covariance(self, masses: Array, rows: range | None = None) -> Array:
        """Return the covariance at all lags of the table, or at the first and the `rows`."""
        return masses @ (self._covariances if rows is None else self._in_use(rows))

    def _jacobian(self, masses: Array, rates: Array, correction: Array, rows: range) -> Jacobian:
        """Return ∂C/∂θ = Σ C_j·m_j·(∂log m_j/∂θ − its mean).

        That mean weights each band by its γ at the anchor.
        """
        covariances = self._in_use(rows)
        shares = self._anchor * masses / (self._anchor @ masses)
        of_matern = (rates - (rates @ shares)[:, None]) * masses
        level, by_range, by_smoothness = np.concatenate([masses[None], of_matern]) @ covariances
        jacobian = {"level": level, "log_range": by_range, "log_smoothness": by_smoothness}
        if bands := len(correction):  # The correction reaches only the first few bands.
            by_weight = (correction.T * masses[:bands]) @ covariances[:bands]
            jacobian["weights"] = by_weight - (shares[:bands] @ correction)[:, None] * level
        return jacobian

    def evaluation(
        self,
        likelihood: Likelihood,
        correction: Array,
        known_nugget: float | None,
        transform: AnisotropyTransform | None,
        at: Parameters,
    ) -> ValueAndScore:
        """Return the log-likelihood and its score. A free nugget is read from `log_nugget`."""
        nugget = math.exp(at["log_nugget"]) if known_nugget is None else known_nugget
        masses, rates = self._spectrum(at, correction)
        rows = likelihood.rows(transform)
        evaluation = likelihood.at(self.covariance(masses, rows), nugget, transform)

        def score() -> Score:
            jacobian = self._jacobian(masses, rates, correction, rows)
            return evaluation.score(jacobian, with_nugget=True).in_logs("nugget", nugget)

        return evaluation.value, score

    def correction(self, extent: float, nearest: float) -> Array:
        """Return columns whose sum, with standard normal weights, is a Gaussian process in log ω.

        Its correlation is exponential. It runs from half a radian over the `extent` of the sites
        up to π over the distance to the `nearest`, and fades to 0 over the octave above. Its
        rows end there.
        """
        x = self.log_frequencies
        fade = np.clip(1 - (x - math.log(math.pi / nearest)) / math.log(2), 0, 1)
        inside = np.flatnonzero((x >= math.log(0.5 / max(extent, nearest))) & (fade > 0))
        correlation = np.exp(-abs(x[inside, None] - x[inside]) / _CORRELATION_LENGTH)
        variances, vectors = np.linalg.eigh(correlation)
        vectors *= np.sign(vectors[0])  # LAPACK's signs differ between processors
        columns = (vectors * np.sqrt(variances))[:, -_MAX_WEIGHTS:]
        bands = np.arange(inside[-1] + 1)
        return fade[bands, None] * columns[np.maximum(bands - inside[0], 0)]


@compiled()
def _log_matern(log_k: Array, smoothness: float, dimension: int) -> tuple[Array, Array]:
    """Return the bands' log masses, up to a constant, and their derivatives in log range and log ν.

    The density in log k is f = k^d·(1 + k²)^−(ν + d/2), with k = ω·range. Bands of width σ blur it
    by the factor 1 + σ²f″/2f, which is taken out beforehand. The last band stands twice: once for
    the tail.
    """
    logs, rates = np.empty(len(log_k) + 1), np.empty((2, len(log_k) + 1))
    power, blur = 2 * smoothness + dimension, BAND_WIDTH**2 / 2
    for j in range(len(logs)):
        x = log_k[min(j, len(log_k) - 1)]
        small = math.exp(-2 * abs(x))
        log_sum = 2 * max(x, 0) + math.log1p(small)
        share = (1 if x > 0 else small) / (1 + small)
        first, second = dimension - power * share, -2 * power * share * (1 - share)
        third = 2 * second * (1 - 2 * share)
        by_power = -log_sum / 2 + 2 * blur * share * (first + 1 - share)
        logs[j] = dimension * x - power * log_sum / 2 - blur * (first**2 + second)
        rates[0, j] = first - blur * (2 * first * second + third)
        rates[1, j] = 2 * smoothness * by_power
    return logs, rates
