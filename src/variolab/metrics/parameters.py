"""Single numbers read off a fit."""

import numpy as np

from variolab.metrics.base import BOUNDED, Design, Metric, Need
from variolab.models.base import Model
from variolab.models.catalogue import flat_params
from variolab.options import Number, Options, Positive


class ParameterOptions(Options):
    name: str
    power: Number = 1.0


def parameter(truth: Model, fit: Model, design: Design, options: ParameterOptions) -> float | None:
    """The parameter or detail called `name`, raised to `power`, of the fits that have it."""
    value = {**fit.details, **flat_params(fit)}.get(options.name)
    return (
        None if value is None or isinstance(value, str) or np.ndim(value) else value**options.power
    )


class PeriodOptions(Options):
    period: Positive
    tolerance: Positive = 0.1


def period_found(truth: Model, fit: Model, design: Design, options: PeriodOptions) -> float | None:
    """1 if the pseudo-period is within the relative tolerance; 0 if not, or if none was found."""
    found = fit.details.get("period")
    return None if found is None else abs(found / options.period - 1) <= options.tolerance


PERIOD_FOUND = Metric(
    period_found,
    PeriodOptions,
    needs=Need("the method pseudo_period", lambda fits, _: fits.method == "pseudo_period"),
)
PARAMETER = Metric(
    parameter,
    ParameterOptions,
    needs=Need(
        "a fit with a parameter or detail of that `name`",
        lambda fits, options: fits.may_have(options.name),
    ),
)
NUGGET = Metric(lambda truth, fit, *_: fit.nugget)
NUGGET_ERROR = Metric(lambda truth, fit, *_: abs(fit.nugget - truth.nugget), assumes="variogram")
VARIANCE = Metric(lambda truth, fit, *_: fit.variance if fit.bounded else None, needs=BOUNDED)
