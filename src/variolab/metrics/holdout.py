"""How well kriging with a fit predicts values that were held out, whatever their distribution."""

from typing import Annotated

import numpy as np
from pydantic import Field

from variolab.errors import InputError
from variolab.metrics.base import Design, Metric
from variolab.models.base import Model
from variolab.options import Count, Number, Options
from variolab.prediction.predictor import plug_in_predictor
from variolab.prediction.scores import Validation


class HoldoutOptions(Options):
    neighbours: Count | None = None


class CoverageOptions(HoldoutOptions):
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95


def _validation(fit: Model, design: Design, options: HoldoutOptions) -> Validation:
    """Krige the holdout with the `fit` treated as known. Several metrics share the result."""
    holdout, values = design.holdout, design.values
    assert holdout and holdout.values is not None and values is not None
    hidden, neighbours = (
        holdout.values,
        options.neighbours,
    )

    def validate() -> Validation:
        predictor = plug_in_predictor(fit, design.sites, values, neighbours=neighbours)
        return predictor.validate(holdout.coords, holdout.sites.drift, hidden)

    return design.latest(_validation, (holdout, fit, neighbours), validate)


def rmse(truth: Model, fit: Model, design: Design, options: HoldoutOptions) -> float:
    validation = _validation(fit, design, options)
    return float(np.sqrt(validation.by_value(validation.errors**2).mean()))


def crps(truth: Model, fit: Model, design: Design, options: HoldoutOptions) -> float:
    validation = _validation(fit, design, options)
    return float(validation.by_value(validation.crps_values).mean())


def interval_coverage(truth: Model, fit: Model, design: Design, options: CoverageOptions) -> float:
    validation = _validation(fit, design, options).at_level(options.level)
    return float(validation.by_value(validation.covered).mean())


def _check(truth: Model, design: Design, options: HoldoutOptions) -> None:
    if not design.holdout:
        raise InputError("it is scored on held-out sites; give the scenario, say, `holdout: 100`")


RMSE = Metric(rmse, HoldoutOptions, check=_check)
CRPS = Metric(crps, HoldoutOptions, check=_check)
INTERVAL_COVERAGE = Metric(interval_coverage, CoverageOptions, check=_check)
