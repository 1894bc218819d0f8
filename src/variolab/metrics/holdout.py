"""How well a method predicts values that were held out, whatever their distribution."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from variolab.arrays import Array
from variolab.errors import InputError
from variolab.fields.design import Design
from variolab.methods.answer import Answer, Predictions
from variolab.metrics.base import Metric, Requirement
from variolab.models.base import Model
from variolab.options import Count, Number, Options
from variolab.prediction.predictor import plug_in_predictor
from variolab.prediction.scores import covers


class HoldoutOptions(Options):
    neighbours: Count | None = None
    """For a method that gives only a model, the number of nearest sites from which each target is
    kriged. The default is all sites, or 64 of more than 6,000.
    """


class CoverageOptions(HoldoutOptions):
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    """The probability that the intervals claim."""


def _predictions(answer: Answer, design: Design, options: HoldoutOptions) -> Predictions | None:
    """Return the answer's own predictions, or else krige with its model treated as known."""
    model, holdout = answer.model, design.holdout
    if answer.predictions or model is None:
        return answer.predictions

    def krige() -> Predictions:
        assert holdout and holdout.values is not None and design.values is not None
        predictor = plug_in_predictor(model, design.sites, design.values, None, options.neighbours)
        return predictor.validate(holdout.coords, holdout.sites.drift, holdout.values).prediction

    return design.latest(_predictions, (holdout, model, options.neighbours), krige)


def _averaged(score: Callable[[Predictions, Array, Any], Array | None]) -> Callable[..., Any]:
    """Return the metric that is the mean of a `score` over the held-out values."""

    def metric(truth: Model | None, answer: Answer, design: Design, options: Any) -> float | None:
        assert design.holdout and design.holdout.values is not None
        observed = design.holdout.values
        predictions = _predictions(answer, design, options)
        if predictions is None:
            return None
        scores = score(predictions, observed, options)
        if scores is None:
            return None
        return float(scores[~np.isnan(predictions.mean - observed)].mean())

    return metric


def _covered(predictions: Predictions, observed: Array, options: CoverageOptions) -> Array | None:
    interval = predictions.interval(options.level)
    if interval is None:
        return None
    lower, upper = interval
    return covers(lower, upper, observed)


mse = _averaged(lambda predictions, observed, _: (predictions.mean - observed) ** 2)
mae = _averaged(lambda predictions, observed, _: abs(predictions.mean - observed))
crps = _averaged(lambda predictions, observed, _: predictions.crps(observed))
interval_coverage = _averaged(_covered)


def rmse(
    truth: Model | None, answer: Answer, design: Design, options: HoldoutOptions
) -> float | None:
    square = mse(truth, answer, design, options)
    return None if square is None else square**0.5


def _check(truth: Model | None, design: Design, options: HoldoutOptions) -> None:
    if not design.holdout:
        raise InputError(
            "it is scored on held-out sites; give the scenario, say, `holdout: 100`, or have its "
            "generator return targets"
        )
    if design.holdout.values is not None and np.isnan(design.holdout.values).all():
        raise InputError(
            "it is scored on held-out values, and the generator gives no target_values"
        )


_MEANS = Requirement(
    "predictions, or a model to krige with", lambda method, _: method.model or method.means
)
_DISTRIBUTIONS = Requirement(
    "predictions with an sd or quantiles, or a model to krige with",
    lambda method, _: method.model or method.distributions,
)
_SHARED: dict[str, Any] = {"check": _check, "reads_answer": True, "uses_truth": False}
RMSE = Metric(
    rmse,
    HoldoutOptions,
    summary="The root mean squared error of the predictions of the holdout.",
    needs=_MEANS,
    **_SHARED,
)
MAE = Metric(
    mae,
    HoldoutOptions,
    summary="The mean absolute error of the predictions of the holdout.",
    needs=_MEANS,
    **_SHARED,
)
CRPS = Metric(
    crps,
    HoldoutOptions,
    summary="The mean continuous ranked probability score of the predictions of the holdout.",
    needs=_DISTRIBUTIONS,
    **_SHARED,
)
INTERVAL_COVERAGE = Metric(
    interval_coverage,
    CoverageOptions,
    summary="The share of the held-out values that lie within their prediction intervals.",
    needs=_DISTRIBUTIONS,
    ideal=lambda truth, options: options.level,
    **_SHARED,
)
