"""How likely a replicate's values are under its fit."""

from variolab.arrays import Array
from variolab.likelihood.forms import Form, check_exact
from variolab.metrics.base import BOUNDED, Design, Metric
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
    errors = values - sites.drift @ design.coefficients
    likelihood = design.latest(Form, sites.geometry, lambda: Form(sites)).of(errors, 0, False)
    covariance = fit.variance - fit.nugget - fit.structure(likelihood.lags)
    return likelihood.at(covariance / likelihood.scale**2, fit.nugget / likelihood.scale**2).value


def _check(truth: Model, design: Design, options: Options) -> None:
    truth.covariance(0)
    check_exact(design.sites, MOST_SITES)


LOG_LIKELIHOOD = Metric(log_likelihood, check=_check, uses_values=True, needs=BOUNDED)
