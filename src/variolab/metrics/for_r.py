"""Models, designs and answers as the lists that a metric in R gets."""

from dataclasses import asdict
from typing import Any

from variolab.arrays import Array
from variolab.fields.design import Design
from variolab.methods.answer import Answer
from variolab.models.base import Model
from variolab.prediction.distribution import Prediction
from variolab.prediction.quantiles import QuantilePrediction


def model_for_r(model: Model | None) -> dict[str, Any] | None:
    if model is None:
        return None
    return {
        **model.params,
        "model": model.name,
        "nugget": model.nugget,
        "variance": model.variance,
        "details": dict(model.details),
        "semivariogram": model.semivariogram,
        "covariance": model.covariance,
    }


def design_for_r(design: Design) -> dict[str, Any]:
    assert design.values is not None
    return {
        "coords": design.coords,
        "values": _rows(design.values),
        "holdout": design.holdout and design_for_r(design.holdout),
        "estimands": dict(design.estimands),
    }


def answer_for_r(answer: Answer) -> dict[str, Any]:
    """Return the answer in the form in which a method in R gives one."""
    parts: dict[str, Any] = {
        "model": model_for_r(answer.fit),
        "estimates": {name: asdict(estimate) for name, estimate in answer.estimates.items()},
        "p_values": dict(answer.p_values),
    }
    predictions = answer.predictions
    if predictions:
        parts["mean"] = _rows(predictions.mean)
    if isinstance(predictions, Prediction):
        parts["sd"] = _rows(predictions.sd)
    if isinstance(predictions, QuantilePrediction):
        parts["quantiles"] = {f"{p:g}": _rows(rows) for p, rows in predictions.quantiles.items()}
    return parts


def _rows(values: Array) -> Array:
    """Return (realizations, sites) values, or a vector if there is one realization."""
    return values[0] if len(values) == 1 else values
