"""How likely a replicate's values are under its fit."""

from variolab.arrays import Array
from variolab.fields.distances import DistinctDistances
from variolab.likelihood.exact import ExactLikelihood, check_design
from variolab.metrics.base import Design, Metric
from variolab.metrics.prediction import MOST_SITES
from variolab.models.base import Model
from variolab.options import Options


def log_likelihood(
    truth: Model, fit: Model, design: Design, options: Options, values: Array
) -> float | None:
    """The Gaussian log-likelihood of the errors about the true mean."""
    if not fit.bounded:
        return None
    sites = design.sites.seen_by(fit)
    key = (DistinctDistances, sites.geometry)
    lags = design.once(key, lambda: DistinctDistances(sites.points, sites.points))
    errors = values - sites.drift @ design.coefficients
    likelihood = ExactLikelihood(sites, lags, errors, mean=0, restricted=False)
    covariance = fit.variance - fit.nugget - fit.structure(lags.values)
    return likelihood.at(covariance / likelihood.scale**2, fit.nugget / likelihood.scale**2).value


def _check(truth: Model, design: Design, options: Options) -> None:
    truth.covariance(0)
    check_design(design.sites, MOST_SITES, mean=None, nugget=True)


LOG_LIKELIHOOD = Metric(log_likelihood, check=_check, uses_values=True)
