"""A quick fit of an exponential model to censored values, by REML.

At settled pseudo-values, the gradient of the censored likelihood is that of their Gaussian
likelihood. So steps of Fisher scoring alternate with updates of the pseudo-values.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from variolab.estimators.base import Estimator, EstimatorOptions
from variolab.likelihood.backends import Backend
from variolab.likelihood.base import Likelihood
from variolab.likelihood.parameters import ParameterBounds, Parameters
from variolab.likelihood.scoring import ValueAndScore, maximise
from variolab.models.base import Model
from variolab.models.formulas import Exponential
from variolab.prediction.censoring.propagation import propagate
from variolab.prediction.measurements import Measurements
from variolab.threads import algebra_for

# The fit ends when a round gains less log-likelihood than this.
_TOLERANCE = 0.02
_MAX_ROUNDS = 30
# The pseudo-values move again in the next round, so they need not settle further than this.
_ROUGHLY = 0.1
# The sill and the nugget each stay above this share of the variance of the values.
_LEAST_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class PilotFit:
    model: Model
    log_likelihood: float


def pilot_fit(data: Measurements, mean: float | None) -> PilotFit:
    """Fit the `data`, of which there must be few enough for the exact likelihood."""
    sites = data.sites
    Estimator.check(sites, EstimatorOptions())
    backend = Backend(sites)
    # Censoring hides a part of the spread, which is about the share of the censored values.
    hidden = data.censored.sum() / np.sum(~np.isnan(data.values))
    variance = np.nanmean(sites.residuals(data.values) ** 2) / (1 - hidden)
    at: Parameters = {
        "log_sill": math.log(0.7 * variance),
        "log_nugget": math.log(0.3 * variance),
        "log_range": math.log(sites.diameter / 10),
    }
    of_variance = ParameterBounds(math.log(_LEAST_SHARE * variance), stride=1)
    of_range = ParameterBounds(math.log(sites.spacing / 10), math.log(2 * sites.diameter), 1)
    bounds = {"log_sill": of_variance, "log_nugget": of_variance, "log_range": of_range}
    pseudo = None
    with algebra_for(len(sites)):
        for _ in range(_MAX_ROUNDS):
            found = propagate(_model(at, data), data, mean, pseudo, _ROUGHLY)
            pseudo = found.pseudo
            likelihood = backend.of(pseudo.values, mean, True, pseudo.known_errors)
            objective = partial(_objective, likelihood)
            before = objective(at)
            after = maximise(objective, at, bounds, _TOLERANCE / 2, max_steps=1, at_start=before)
            at = after.parameters
            if not after.value - before[0] > _TOLERANCE:
                break
    return PilotFit(_model(at, data), after.value + found.correction)


def _model(at: Parameters, data: Measurements) -> Model:
    sill, nugget, length = np.exp([at["log_sill"], at["log_nugget"], at["log_range"]]).tolist()
    return Exponential(sill=sill, range=length, nugget=nugget, geometry=data.sites.geometry)


def _objective(likelihood: Likelihood, at: Parameters) -> ValueAndScore:
    unit = likelihood.scale**2
    lags = likelihood.lags / math.exp(at["log_range"])
    covariance = np.exp(at["log_sill"] - lags) / unit
    nugget = math.exp(at["log_nugget"]) / unit
    evaluation = likelihood.at(covariance, nugget)
    jacobian = {"log_sill": covariance, "log_range": covariance * lags}
    return evaluation.value, lambda: evaluation.score(jacobian, True).in_logs("nugget", nugget)
