"""Single numbers read off a fit."""

import numpy as np

from variolab.metrics.base import Design, Metric
from variolab.models.base import Model
from variolab.options import Number, Options, Positive


class ParameterOptions(Options):
    name: str
    power: Number = 1.0


def parameter(truth: Model, fit: Model, design: Design, options: ParameterOptions) -> float | None:
    """The parameter or detail called `name`, raised to `power`, of the fits that have it."""
    value = {**fit.details, **fit.params}.get(options.name)
    return None if value is None or np.ndim(value) else value**options.power


class PeriodOptions(Options):
    period: Positive
    tolerance: Positive = 0.1


def period_found(truth: Model, fit: Model, design: Design, options: PeriodOptions) -> float | None:
    """1 if the pseudo-period is within the relative tolerance; 0 if not, or if none was found."""
    found = fit.details.get("period")
    return None if found is None else abs(found / options.period - 1) <= options.tolerance


PERIOD_FOUND = Metric(period_found, PeriodOptions)
PARAMETER = Metric(parameter, ParameterOptions)
NUGGET = Metric(lambda truth, fit, *_: fit.nugget)
NUGGET_ERROR = Metric(lambda truth, fit, *_: abs(fit.nugget - truth.nugget))
VARIANCE = Metric(lambda truth, fit, *_: fit.variance if fit.bounded else None)
