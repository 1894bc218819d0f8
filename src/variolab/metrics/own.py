"""A user's function as a metric."""

from dataclasses import replace
from typing import Any

from variolab.metrics.base import Design, Metric
from variolab.models.base import Model
from variolab.own import OwnFunction, OwnOptions

ARGUMENTS = ["truth", "fit", "design"]


def own_metric(function: OwnFunction) -> Metric:
    """`function(truth, fit, design, **options)` returns a number, a mapping of them, or None."""

    def score(truth: Model, fit: Model, design: Design, given: OwnOptions) -> Any:
        return function(truth, fit, _copied(design), options=given.model_extra or {})

    return Metric(score, OwnOptions)


def _copied(design: Design) -> Design:
    """So that what one metric does to the arrays, the next does not see."""
    return replace(
        design,
        sites=replace(design.sites, coords=design.coords.copy(), drift=design.sites.drift.copy()),
        values=None if design.values is None else design.values.copy(),
        holdout=design.holdout and _copied(design.holdout),
    )
