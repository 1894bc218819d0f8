"""Scores of a regression, each with a part for every coefficient."""

from collections.abc import Callable
from typing import Any

import numpy as np

from variolab.arrays import Array
from variolab.errors import InputError
from variolab.fields.design import Design
from variolab.methods.answer import Answer, Estimate
from variolab.metrics.base import Metric, Requirement
from variolab.models.base import Model
from variolab.options import Options
from variolab.regression.sandwich import covariance_matrix

_MAX_SITES = 10_000
_REGRESSION = Requirement(
    "the method regress", lambda method, _: "coefficients" in method.estimates
)


def exact_sd(truth: Model, design: Design) -> Array:
    """Return the standard deviations of the least-squares coefficients under the truth."""

    def compute() -> Array:
        weights = np.linalg.pinv(design.sites.drift)
        return np.sqrt((weights @ covariance_matrix(truth, design.sites) * weights).sum(axis=1))

    return design.once((exact_sd, truth), compute)


def _check_exact(truth: Model, design: Design, options: Options) -> None:
    truth.covariance(0)  # An unbounded truth refuses.
    if len(design.sites) > _MAX_SITES:
        raise InputError(f"exact standard deviations are limited to {_MAX_SITES:,} sites")


def _check_coefficients(truth: Model | None, design: Design, options: Options) -> None:
    if np.isnan(design.coefficients).all():
        raise InputError("it needs the true coefficients; a generator names them as estimands")


def _by_coefficient(
    score: Callable[[Estimate, float], float | None], relative: bool = False, **more: Any
) -> Metric:
    """Return the metric that calls `score` with each estimate and its true value.

    If it is `relative`, the score is divided by the exact standard deviation.
    """

    def scored(truth: Model, answer: Answer, design: Design, options: Options) -> list | None:
        found = [answer.estimates.get(name) for name in design.sites.drift_names]
        if not any(found):
            return None
        scales = exact_sd(truth, design) if relative else np.ones(len(found))
        scores = []
        for one, true, scale in zip(found, design.coefficients, scales, strict=True):
            value = score(one, true) if one else None
            scores.append(None if value is None or np.isnan(value) else value / scale)
        return scores

    def names(design: Design, options: Options) -> tuple[str, ...]:
        return design.sites.drift_names

    if relative:
        more |= {"check": _check_exact, "assumes": "sampling"}
    return Metric(
        scored, parts=names, needs=_REGRESSION, reads_answer=True, uses_truth=relative, **more
    )


def _covers(one: Estimate, true: float) -> float | None:
    if one.lower is None or one.upper is None or np.isnan(true):
        return None
    return float(one.lower <= true <= one.upper)


def _half_width(one: Estimate, true: float) -> float | None:
    return None if one.lower is None or one.upper is None else (one.upper - one.lower) / 2


COEFFICIENT_ERROR = _by_coefficient(
    lambda one, true: one.estimate - true,
    summary="The error of each coefficient of a regression.",
    check=_check_coefficients,
    ideal=lambda *_: 0,
)
STANDARD_ERROR = _by_coefficient(
    lambda one, _: one.se, summary="The standard error of each coefficient of a regression."
)
SE_RATIO = _by_coefficient(
    lambda one, _: one.se,
    summary=(
        "Each coefficient's standard error, divided by the exact standard deviation of least "
        "squares under Gaussian errors."
    ),
    relative=True,
    ideal=lambda *_: 1,
)
COVERAGE = _by_coefficient(
    _covers,
    summary="Whether each coefficient's interval holds its true value.",
    check=_check_coefficients,
)
HALF_WIDTH = _by_coefficient(
    _half_width,
    summary=(
        "Half the width of each coefficient's interval, divided by the exact standard "
        "deviation of least squares under Gaussian errors."
    ),
    relative=True,
)
