"""Priors on named parameters, and the evidence for a model by Laplace's approximation."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.likelihood.base import Score
from variolab.likelihood.parameters import Limits, Packing, Parameters
from variolab.likelihood.scoring import Evaluation, maximise


@dataclass(frozen=True, eq=False)
class Prior:
    """Normal, or with finite `degrees` of freedom a multivariate t. `limits` bound the search."""

    centre: float
    deviation: float | Array
    limits: Limits
    degrees: float = math.inf

    def at(self, value: float | Array) -> tuple[float, Array, Array]:
        """The log density plus ½·log 2π for each entry, its gradient, and a diagonal precision."""
        z = np.atleast_1d((value - self.centre) / self.deviation)
        deviations, degrees, count = np.full(z.shape, self.deviation), self.degrees, len(z)
        log_density, weight = -z @ z / 2, 1.0
        if math.isfinite(degrees):
            half = (degrees + count) / 2
            log_density = math.lgamma(half) - math.lgamma(degrees / 2)
            log_density -= count / 2 * math.log(degrees / 2) + half * math.log1p(z @ z / degrees)
            weight = 2 * half / (degrees + z @ z)
        precision = weight / deviations**2
        return log_density - np.log(deviations).sum(), -precision * z * deviations, precision


@dataclass(frozen=True, eq=False)
class Posterior:
    """The mode of a posterior. `evidence` is the log-likelihood averaged over the prior.

    `freedom` counts the parameters, each as far as the data and not the prior decide it.
    `log_density` is the posterior's, up to a constant.
    """

    parameters: Parameters
    evidence: float
    score: Score
    limits: Mapping[str, Limits]
    log_density: Callable[[Parameters], float]
    freedom: float = 0.0

    def sigma_points(self) -> list[Parameters]:
        """Return 2p points about the mode that have the covariance which the curvature gives.

        A posterior can be flat on one side and fall off a cliff on the other, as for a variance
        that may be 0. So a point is drawn back until its density is as high as the normal
        approximation says (compare Rue, Martino & Chopin 2009, section 6.5).
        """
        box = Packing(self.parameters, self.limits)
        root = np.linalg.cholesky(np.linalg.inv(self.score.information))
        mode, peak = box.pack(self.parameters), self.log_density(self.parameters)

        def at(z: Array, share: float) -> Parameters:
            return box.unpack(np.clip(mode + share * root @ z, box.low, box.high))

        def excess(z: Array, share: float) -> float:
            drop = min(max(peak - self.log_density(at(z, share)), 0), 1e6) if share else 0
            return math.log1p(drop) - math.log1p(z @ z / 2)

        def reached(z: Array) -> float:
            along = cache(partial(excess, z))
            return scipy.optimize.brentq(along, 0, 1, xtol=0.02) if along(1.0) > 0 else 1.0

        axes = math.sqrt(len(root)) * np.eye(len(root))
        return [at(z, reached(z)) for z in (*axes, *-axes)]

    def deviation(self, name: str) -> float:
        """Of one parameter, in the normal law that has the posterior's curvature at its mode."""
        row = self.score.names.index(name)
        return math.sqrt(np.linalg.inv(self.score.information)[row, row])


def laplace(
    objective: Callable[[Parameters], Evaluation],
    start: Parameters,
    priors: Mapping[str, Prior],
    tolerance: float,
) -> Posterior:
    """The evidence is the penalised maximum, less ½ log det of the penalised information."""
    limits = {name: prior.limits for name, prior in priors.items()}
    names = Packing(start, limits).names
    scores: list[Score] = []

    def penalised(at: Parameters) -> Evaluation:
        value, score = objective(at)
        densities, slopes, precisions = zip(*(priors[k].at(at[k]) for k in priors), strict=True)

        def penalised_score() -> Score:
            plain = score().of(names)
            gradient = plain.gradient + np.concatenate(slopes)
            information = plain.information + np.diag(np.concatenate(precisions))
            scores.append(Score(names, gradient, information))
            return scores[-1]

        return value + sum(densities), penalised_score

    def log_density(at: Parameters) -> float:
        return penalised(at)[0]

    mode = maximise(penalised, start, limits, tolerance)
    if not scores:
        flat = Score(names, np.zeros(len(names)), np.eye(len(names)))
        return Posterior(mode.parameters, -math.inf, flat, limits, log_density)
    evidence = mode.value - np.linalg.slogdet(scores[-1].information)[1] / 2
    precision = np.concatenate([priors[k].at(mode.parameters[k])[2] for k in priors])
    freedom = len(names) - precision @ np.linalg.inv(scores[-1].information).diagonal()
    return Posterior(mode.parameters, evidence, scores[-1], limits, log_density, float(freedom))
