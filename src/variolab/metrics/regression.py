"""Scores of a regression, each with a part for every coefficient."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from variolab.arrays import Array
from variolab.errors import InputError
from variolab.metrics.base import Design, Metric, Need
from variolab.models.base import Model
from variolab.options import Options
from variolab.regression.coefficients import Regression
from variolab.regression.sandwich import covariance_matrix

_MAX_SITES = 10_000
_REGRESSION = Need("the method regress", lambda fits, _: fits.method == "regress")


def exact_deviations(truth: Model, design: Design) -> Array:
    """The standard deviations of the least-squares coefficients under the truth."""

    def compute() -> Array:
        weights = np.linalg.pinv(design.sites.drift)
        return np.sqrt((weights @ covariance_matrix(truth, design.sites) * weights).sum(axis=1))

    return design.once((exact_deviations, truth), compute)


def _check_exact(truth: Model, design: Design, options: Options) -> None:
    truth.covariance(0)
    if len(design.sites) > _MAX_SITES:
        raise InputError(f"exact standard deviations are limited to {_MAX_SITES:,} sites")


def _by_coefficient(score: Callable[[Regression, Design], Array], relative: bool = False) -> Metric:
    """A `relative` score is divided by the exact standard deviation."""

    def scored(truth: Model, fit: Model, design: Design, options: Options) -> Array | None:
        regression = Regression.stored(design.sites, fit)
        if regression is None:
            return None
        return score(regression, design) / (exact_deviations(truth, design) if relative else 1)

    def names(design: Design, options: Options) -> tuple[str, ...]:
        return design.sites.drift_names

    metric = Metric(scored, parts=names, needs=_REGRESSION)
    return replace(metric, check=_check_exact, assumes="sampling") if relative else metric


COEFFICIENT_ERROR = _by_coefficient(lambda result, design: result.coef - design.coefficients)
STANDARD_ERROR = _by_coefficient(lambda result, _: result.se)
SE_RATIO = _by_coefficient(lambda result, _: result.se, relative=True)
COVERAGE = _by_coefficient(
    lambda result, design: (
        abs(result.coef - design.coefficients) <= result.critical_values * result.se
    )
)
HALF_WIDTH = _by_coefficient(lambda result, _: result.critical_values * result.se, relative=True)
