"""How well a method predicts values that were held out, whatever their distribution."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from variolab.arrays import Array
from variolab.errors import InputError, warn
from variolab.fields.design import Design
from variolab.methods.answer import Answer, Predictions
from variolab.methods.sample import USUAL_LEVEL
from variolab.metrics.base import Metric, Requirement
from variolab.models.base import Model
from variolab.options import Count, Number, Options
from variolab.prediction.core import plug_in_predictor
from variolab.prediction.quantiles import MIN_QUANTILES, QuantilePrediction
from variolab.prediction.scores import covers


class HoldoutOptions(Options):
    neighbours: Count | None = None
    """For a method that gives only a model, the number of nearest sites from which each target is
    kriged. The default is all sites, or 64 of more than 6,000.
    """


class CoverageOptions(HoldoutOptions):
    level: Annotated[Number, Field(gt=0, lt=1)] = USUAL_LEVEL
    """The probability that the intervals claim. The scenario's `level` does not change it."""


class IntervalOptions(HoldoutOptions):
    level: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """The probability that the intervals claim, by default the scenario's `level`."""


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


def _of_intervals(score: Callable[[Array, Array, Array, float], Array]) -> Callable[..., Any]:
    """Return the metric that is the mean of `score(lower, upper, observed, level)`."""

    def scored(predictions: Predictions, observed: Array, options: Any) -> Array | None:
        level = options.level
        interval = predictions.interval(level)
        if interval is not None:
            return score(*interval, observed, level)
        if isinstance(predictions, QuantilePrediction):
            warn(
                f"an interval at the level {level:g} needs the quantiles {(1 - level) / 2:g} and "
                f"{(1 + level) / 2:g}, so this answer has no score"
            )
        return None

    return _averaged(scored)


def _of_distributions(score: Callable[[Predictions, Array], Array | None]) -> Callable[..., Any]:
    """Return the metric that is the mean of a `score` of the whole distribution."""

    def scored(predictions: Predictions, observed: Array, options: Any) -> Array | None:
        scores = score(predictions, observed)
        if scores is None and isinstance(predictions, QuantilePrediction):
            warn(f"a distribution needs {MIN_QUANTILES} quantiles, so this answer has no score")
        return scores

    return _averaged(scored)


def _interval_score(lower: Array, upper: Array, observed: Array, level: float) -> Array:
    """Return the width, plus 2/(1 − level) times any miss (Gneiting & Raftery 2007)."""
    miss = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return upper - lower + 2 / (1 - level) * miss


mean_error = _averaged(lambda predictions, observed, _: predictions.mean - observed)
mse = _averaged(lambda predictions, observed, _: (predictions.mean - observed) ** 2)
mae = _averaged(lambda predictions, observed, _: abs(predictions.mean - observed))
crps = _of_distributions(lambda predictions, observed: predictions.crps(observed))
log_score = _of_distributions(lambda predictions, observed: predictions.log_score(observed))
interval_coverage = _of_intervals(lambda lower, upper, observed, _: covers(lower, upper, observed))
interval_width = _of_intervals(lambda lower, upper, *_: upper - lower)
interval_score = _of_intervals(_interval_score)


def rmse(
    truth: Model | None, answer: Answer, design: Design, options: HoldoutOptions
) -> float | None:
    square = mse(truth, answer, design, options)
    if square is None:
        return None
    assert design.holdout and design.holdout.values is not None
    if np.isfinite(design.holdout.values).sum() == 1:
        warn("the rmse of one held-out value is its absolute error; list mse, and read root_mse")
    return square**0.5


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
    "predictions, or a model to krige with",
    lambda method, _: method.model or method.means,
    target="the held-out values",
)
_DISTRIBUTIONS = Requirement(
    "predictions with an sd or quantiles, or a model to krige with",
    lambda method, _: method.model or method.distributions,
    optional=True,
    target=_MEANS.target,
)
_on_holdout = partial(Metric, check=_check, reads_answer=True, uses_truth=False)
_of_means = partial(_on_holdout, Options=HoldoutOptions, needs=_MEANS)
_of_spread = partial(_on_holdout, Options=HoldoutOptions, needs=_DISTRIBUTIONS)

MEAN_ERROR = _of_means(
    mean_error,
    summary="The mean of prediction less held-out value.",
    label="Mean error on the holdout",
    best="ideal",
    ideal=lambda *_: 0,
)
MSE = _of_means(
    mse,
    summary=(
        "The mean squared error of the predictions of the holdout. The summary also has "
        "`root_mse`, the root of its mean over the replicates."
    ),
    label="MSE on the holdout",
    best="lowest",
    has_rate=True,
    has_root=True,
)
RMSE = _of_means(
    rmse,
    summary="The root mean squared error of the predictions of the holdout, in each replicate.",
    label="RMSE on the holdout",
    note=(
        "The RMSE is a mean of each replicate's root. It lies below the root of the mean square, "
        "which the metric mse gives as root_mse."
    ),
    best="lowest",
    has_rate=True,
)
MAE = _of_means(
    mae,
    summary="The mean absolute error of the predictions of the holdout.",
    label="MAE on the holdout",
    best="lowest",
    has_rate=True,
)
CRPS = _of_spread(
    crps,
    summary="The mean continuous ranked probability score of the predictions of the holdout.",
    label="CRPS on the holdout",
    best="lowest",
    has_rate=True,
)
LOG_SCORE = _of_spread(
    log_score,
    summary="The mean of minus the log of the predictive density at the held-out values.",
    label="Log score on the holdout",
    best="lowest",
)
INTERVAL_COVERAGE = _of_spread(
    interval_coverage,
    Options=CoverageOptions,
    summary="The share of the held-out values that lie within their prediction intervals.",
    label="Coverage on the holdout",
    best="ideal",
    may_be_yes_or_no=True,
    intervals="predictions",
)
INTERVAL_WIDTH = _of_spread(
    interval_width,
    Options=IntervalOptions,
    summary="The mean width of the prediction intervals.",
    label="Interval width on the holdout",
    best="lowest",
    intervals="predictions",
)
INTERVAL_SCORE = _of_spread(
    interval_score,
    Options=IntervalOptions,
    summary=(
        "The mean width of the prediction intervals, plus 2/(1 − `level`) times the mean distance "
        "by which they miss."
    ),
    label="Interval score on the holdout",
    best="lowest",
    intervals="predictions",
)
