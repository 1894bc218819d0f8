"""Set an answer's estimates beside the true values, and list its p-values."""

import math
from collections.abc import Iterator, Sequence

from variolab.errors import InputError
from variolab.fields.design import Design
from variolab.methods.answer import Estimate
from variolab.methods.estimands import Estimates
from variolab.methods.sample import Sample
from variolab.metrics.estimands import true_value
from variolab.models.base import Model
from variolab.stages.attempts import Trial, trial
from variolab.store.answers import Outcome
from variolab.store.records import EstimateRow


def estimate_rows(
    outcome: Outcome, names: Sequence[str], truth: Model | None, design: Design, level: float
) -> Iterator[tuple[EstimateRow, Trial]]:
    """Yield a row for each estimand that the answer serves or that failed, and for each p-value."""
    answer = outcome.answer
    if answer is None:
        yield from ((EstimateRow(name, error=outcome.error), Trial()) for name in names)
        return
    assert design.values is not None
    targets = design.holdout.sites if design.holdout else None
    estimates = Estimates(answer, Sample(design.sites, design.values, targets))
    for name in names:
        row = None
        with trial(f"the estimate of {name}, replicate {outcome.replicate}") as record:
            found = estimates.of(name)
            if found:
                row = _row(name, found.with_interval(level), true_value(name, truth, design))
        if record.error:
            row = EstimateRow(name, error=record.error)
        if row:
            yield row, record
    for name, p_value in answer.p_values.items():
        yield EstimateRow(name, p_value=p_value), Trial()


def _row(name: str, found: Estimate, true: float) -> EstimateRow:
    if math.isnan(found.estimate):
        raise InputError(f"the method found no {name}")
    if name == "angle":  # an axis at 179° lies 2° from one at 1°
        found = found.shifted(-180 * round((found.estimate - true) / 180))
    return EstimateRow(name, true, found.estimate, found.se, found.lower, found.upper)
