"""How well kriging with a fit predicts values that were held out, whatever their law."""

from typing import Annotated

import numpy as np
from pydantic import Field

from variolab.arrays import Array
from variolab.errors import InputError
from variolab.metrics.base import Design, Metric
from variolab.models.base import Model
from variolab.options import Count, Number, Options
from variolab.prediction.distribution import Prediction
from variolab.prediction.kriging import engines as kriging
from variolab.prediction.validation import affordable_neighbours


class HoldoutOptions(Options):
    neighbours: Count | None = None


class CoverageOptions(HoldoutOptions):
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95


def _kriged(fit: Model, design: Design, options: HoldoutOptions) -> tuple[Prediction, Array]:
    """The normal law that kriging claims for each held-out value, and those values."""
    holdout, values = design.holdout, design.values
    assert holdout and holdout.values is not None and values is not None
    hidden, neighbours = holdout.values, options.neighbours or affordable_neighbours(design.sites)

    def krige() -> tuple[Prediction, Array]:
        given = fit, design.sites, values, holdout.coords, holdout.sites.drift
        centre, variance = kriging.predict(*given, neighbours=neighbours)
        known = ~np.isnan(centre - hidden)
        return Prediction(centre[known], variance[known] ** 0.5, variance, fit), hidden[known]

    return design.latest(_kriged, (holdout, fit, neighbours), krige)


def rmse(truth: Model, fit: Model, design: Design, options: HoldoutOptions) -> float:
    law, hidden = _kriged(fit, design, options)
    return float(np.sqrt(np.mean((law.mean - hidden) ** 2)))


def crps(truth: Model, fit: Model, design: Design, options: HoldoutOptions) -> float:
    law, hidden = _kriged(fit, design, options)
    return float(law.crps(hidden).mean())


def interval_coverage(truth: Model, fit: Model, design: Design, options: CoverageOptions) -> float:
    law, hidden = _kriged(fit, design, options)
    lower, upper = (law.quantile((1 + sign * options.level) / 2) for sign in (-1, 1))
    return float(np.mean((lower <= hidden) & (hidden <= upper)))


def _check(truth: Model, design: Design, options: HoldoutOptions) -> None:
    if not design.holdout:
        raise InputError("it is scored on held-out sites; give the scenario, say, `holdout: 100`")


RMSE = Metric(rmse, HoldoutOptions, check=_check)
CRPS = Metric(crps, HoldoutOptions, check=_check)
INTERVAL_COVERAGE = Metric(interval_coverage, CoverageOptions, check=_check)
