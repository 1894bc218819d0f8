"""A user's function as a metric."""

from variolab.metrics.base import Metric
from variolab.own import OwnFunction, OwnOptions

ARGUMENTS = ["truth", "fit", "design"]


def own_metric(function: OwnFunction) -> Metric:
    """`function(truth, fit, design, **options)` returns a number, a mapping of them, or None."""
    return Metric(
        lambda truth, fit, design, given: function(truth, fit, design, options=given.model_extra),
        OwnOptions,
    )
