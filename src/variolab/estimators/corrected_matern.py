"""The family of spectra that `auto` searches: a Matérn spectrum times a smooth correction."""

import math
from dataclasses import dataclass

import numpy as np

from variolab.arrays import Array
from variolab.likelihood.base import Likelihood, Score, Slopes
from variolab.likelihood.parameters import Parameters
from variolab.likelihood.scoring import Evaluation
from variolab.likelihood.stretch import Stretch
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
# The correction's correlation length in log ω, and the most weights that describe it.
_LENGTH, _WEIGHTS = 1.0, 64


NO_CORRECTION = np.zeros((0, 0))


class CorrectedMatern:
    """Band j has the mass m_j ∝ Matérn(ω_j)·exp(g_j), with g = correction·weights.

    The masses are scaled so that γ is exp(`level`) at the lag `anchor`, which the data fix well
    whatever the range. The other parameters are `log_range`, `log_smoothness` and `weights`. A last
    mass is that of all the bands above those that the table can tell apart.
    """

    def __init__(self, table: LagTable, anchor: float, dimension: int) -> None:
        self._dimension = dimension
        self.lowest = lowest = math.exp(-_BELOW * NODE_STEP) / table.unit
        count = math.ceil(math.log(LEVEL / (lowest * table.lags[1])) / BAND_STEP) + 1
        self.log_frequencies: Array = math.log(lowest) + BAND_STEP * np.arange(count)
        variograms = band_variograms(table.nodes - _BELOW, count, dimension)
        self._anchor = variograms[abs(np.log(table.lags[1:] / anchor)).argmin()]
        self._covariances = np.column_stack([np.ones(count + 1), 1 - variograms.T]).copy()

    def masses(self, at: Parameters, correction: Array) -> Array:
        logs = self._matern(at).logs
        logs[: len(correction)] += correction @ at["weights"]
        masses = np.exp(logs - logs.max())
        masses = np.append(masses, masses[-1] * tail_share(math.exp(at["log_smoothness"])))
        return masses * (math.exp(at["level"]) / (self._anchor @ masses))

    def covariance(self, masses: Array) -> Array:
        """At the lags of the table."""
        return masses @ self._covariances

    def slopes(self, at: Parameters, correction: Array, masses: Array) -> Slopes:
        """∂C/∂θ = Σ C_j·m_j·(∂log m_j/∂θ − its mean, weighted by each band's γ at the anchor)."""
        matern, smoothness = self._matern(at), math.exp(at["log_smoothness"])
        by_tail = -2 * smoothness * BAND_STEP * (1 + tail_share(smoothness))
        covariance = self.covariance(masses)

        def slope(logs: Array) -> Array:
            """From ∂log m/∂θ of the first few bands, a row for each θ; it is 0 for the rest."""
            moved = logs * masses[: logs.shape[-1]]
            mean = moved @ self._anchor[: logs.shape[-1]] / (self._anchor @ masses)
            rows = moved @ self._covariances[: logs.shape[-1]]
            rows -= mean[..., None] * covariance
            return rows

        return {
            "level": covariance,
            "log_range": slope(np.append(matern.by_range, matern.by_range[-1])),
            "log_smoothness": slope(
                np.append(matern.by_smoothness, matern.by_smoothness[-1] + by_tail)
            ),
            "weights": slope(correction.T),
        }

    def evaluation(
        self,
        likelihood: Likelihood,
        correction: Array,
        known_nugget: float | None,
        stretch: Stretch | None,
        at: Parameters,
    ) -> Evaluation:
        """Of the `likelihood`. Without a known nugget, `log_nugget` is among the parameters."""
        nugget = math.exp(at["log_nugget"]) if known_nugget is None else known_nugget
        masses = self.masses(at, correction)
        point = likelihood.at(self.covariance(masses), nugget, stretch)

        def score() -> Score:
            plain = point.score(self.slopes(at, correction, masses), with_nugget=True)
            return plain.in_logs("nugget", nugget)

        return point.value, score

    def _matern(self, at: Parameters) -> "_LogMatern":
        log_k = self.log_frequencies + at["log_range"]
        return _LogMatern.of(log_k, math.exp(at["log_smoothness"]), self._dimension)

    def correction(self, extent: float, nearest: float) -> Array:
        """Columns whose sum, with standard normal weights, is a Gaussian process in log ω.

        Its correlation is exponential. It runs from half a radian over the `extent` of the sites
        up to π over the distance to the `nearest`, and fades to 0 over the octave above. Its
        rows end there.
        """
        x = self.log_frequencies
        fade = np.clip(1 - (x - math.log(math.pi / nearest)) / math.log(2), 0, 1)
        inside = np.flatnonzero((x >= math.log(0.5 / max(extent, nearest))) & (fade > 0))
        variances, vectors = np.linalg.eigh(np.exp(-abs(x[inside, None] - x[inside]) / _LENGTH))
        vectors *= np.sign(vectors[0])  # LAPACK's signs differ between processors
        columns = (vectors * np.sqrt(variances))[:, -_WEIGHTS:]
        bands = np.arange(inside[-1] + 1)
        return fade[bands, None] * columns[np.maximum(bands - inside[0], 0)]


@dataclass(frozen=True, eq=False)
class _LogMatern:
    """The logs of the bands' masses, up to a constant, and their slopes in log range and log ν."""

    logs: Array
    by_range: Array
    by_smoothness: Array

    @classmethod
    def of(cls, log_k: Array, smoothness: float, dimension: int) -> "_LogMatern":
        """The density in log k is f = k^d·(1 + k²)^−(ν + d/2), with k = ω·range.

        Bands of width σ blur it by the factor 1 + σ²f″/2f, which is taken out beforehand.
        """
        power, log_sum = 2 * smoothness + dimension, np.logaddexp(0, 2 * log_k)
        share = np.exp(2 * log_k - log_sum)
        first, second = dimension - power * share, -2 * power * share * (1 - share)
        third, blur = 2 * second * (1 - 2 * share), BAND_WIDTH**2 / 2
        by_power = -log_sum / 2 + 2 * blur * share * (first + 1 - share)
        return cls(
            logs=dimension * log_k - power * log_sum / 2 - blur * (first**2 + second),
            by_range=first - blur * (2 * first * second + third),
            by_smoothness=2 * smoothness * by_power,
        )
