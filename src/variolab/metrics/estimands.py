"""The true value of each estimand in a replicate."""

import math

import numpy as np

from variolab.errors import InputError, unknown
from variolab.fields.design import Design
from variolab.methods.estimands import REGIONAL_MEAN, parameters_of
from variolab.models.base import Model


def true_value(name: str, truth: Model | None, design: Design) -> float:
    """Return the true value of an estimand. A generator's own names come first.

    The `design` lacks its values while a run is planned.
    """
    if name in design.estimands:
        return design.estimands[name]
    if name == REGIONAL_MEAN:
        return _regional_mean(design)
    pairs = zip(design.sites.drift_names, design.coefficients.tolist(), strict=True)
    coefficients = {term: value for term, value in pairs if not math.isnan(value)}
    parameters = parameters_of(truth) if truth else {}
    if name in coefficients and name in parameters:
        raise InputError(f'"{name}" is a term of the trend and a parameter too; rename the term')
    known = coefficients | parameters
    if name not in known:
        raise unknown("estimand", name, [*known, *design.estimands, REGIONAL_MEAN])
    return known[name]


def _regional_mean(design: Design) -> float:
    """Return the mean of the values at the sites and the holdout together."""
    holdout = design.holdout
    if holdout is None:
        raise InputError(
            "regional_mean is the mean over the sites and the holdout; give the scenario a holdout"
        )
    if design.values is None or holdout.values is None:
        return math.nan
    if np.isnan(holdout.values).any():
        raise InputError("regional_mean needs a value at every target, or its true value by name")
    return float(np.nanmean(np.hstack([design.values, holdout.values])))
