"""Read the estimate of an estimand from an answer. A model supplies those that it can."""

from functools import cached_property

import numpy as np

from variolab.methods.answer import Answer, Estimate
from variolab.methods.sample import Sample
from variolab.models.base import Model
from variolab.models.catalogue import flat_params
from variolab.prediction.kriging.blocks import block_kriging, generalised_least_squares

REGIONAL_MEAN = "regional_mean"


def parameters_of(model: Model) -> dict[str, float]:
    """Return the model's parameters that are single numbers. An isotropic model has ratio 1."""
    parameters = {"ratio": 1.0} | flat_params(model)
    return {
        name: float(value)
        for name, value in parameters.items()
        if isinstance(value, int | float) and not isinstance(value, bool)
    }


class Estimates:
    """What the `answer` says of each estimand, itself or through its model and its predictions."""

    def __init__(self, answer: Answer, sample: Sample) -> None:
        self._answer, self._sample = answer, sample.observed

    def of(self, name: str) -> Estimate | None:
        answer, sample = self._answer, self._sample
        if name in answer.estimates:
            return answer.estimates[name]
        if name == REGIONAL_MEAN:
            return self._regional_mean()
        if answer.model is None:
            return None
        if name in sample.sites.drift_names:
            return self._coefficients.get(name)
        parameter = parameters_of(answer.model).get(name)
        return None if parameter is None else Estimate(parameter)

    @cached_property
    def _coefficients(self) -> dict[str, Estimate]:
        """An unbounded model says nothing of the constant term."""
        model, sites, values = self._answer.model, self._sample.sites, self._sample.values
        if model is None or len(values) > 1:
            return {}
        coefficients, covariance = generalised_least_squares(model, sites, values[0])
        errors, varies = np.sqrt(covariance.diagonal()), np.ptp(sites.drift, axis=0) > 0
        return {
            name: Estimate(float(coefficients[j]), float(errors[j]))
            for j, name in enumerate(sites.drift_names)
            if model.bounded or varies[j]
        }

    def _regional_mean(self) -> Estimate | None:
        """The sites' values are known, so only the targets' share of the mean is uncertain."""
        answer, sample, targets = self._answer, self._sample, self._sample.targets
        if targets is None or len(sample.values) > 1:
            return None
        [values] = sample.values
        share = len(targets) / (len(targets) + len(values))
        known = float((1 - share) * values.mean())
        if answer.predictions:
            return Estimate(known + share * float(answer.predictions.mean.mean()))
        if answer.model is None:
            return None
        mean, variance = block_kriging(answer.model, sample.sites, values, targets)
        return Estimate(known + share * mean, share * variance**0.5)
