"""A user's function as a metric."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from variolab.fields.design import Design
from variolab.methods.answer import Answer
from variolab.metrics.base import Metric, Requirement
from variolab.metrics.for_r import answer_for_r, design_for_r, model_for_r
from variolab.metrics.returned import as_scores
from variolab.models.base import Model
from variolab.plugins.function import Function
from variolab.plugins.names import OwnOptions

# This much is known of any such metric, without importing its function.
UNKNOWN = Metric(
    lambda *_: None,
    OwnOptions,
    may_be_yes_or_no=True,
    has_rate=True,
    reads_answer=True,
    uses_truth=False,
)


def own_metric(function: Function) -> Metric:
    """`function(truth, fit, design, **options)` returns a number, a mapping of them, or None.

    It is called for an answer with no model only if its signature also names `answer`.
    """

    def score(truth: Model | None, answer: Answer, design: Design, given: OwnOptions) -> Any:
        options = given.model_extra or {}
        gets_answer = wants_answer(function, options)
        if answer.fit is None and not gets_answer:
            return None
        leading: tuple[Any, ...]
        if function.language == "R":
            leading = model_for_r(truth), model_for_r(answer.fit), design_for_r(design)
            prepared: Callable[[Answer], Any] = answer_for_r
        else:
            leading = truth, answer.fit, _copied(design)
            prepared = copy.deepcopy
        offered = {"answer": prepared(answer)} if gets_answer else {}
        return function(*leading, options=options, offered=offered, convert=as_scores)

    anything = Requirement(
        "a model, unless its signature names `answer`",
        lambda method, given: method.model or wants_answer(function, given.model_extra),
    )
    return replace(UNKNOWN, score=score, needs=anything)


def wants_answer(function: Function, options: Mapping[str, Any]) -> bool:
    return "answer" in function.required | function.optional and "answer" not in options


def _copied(design: Design) -> Design:
    """Return a copy, so that what one metric does to the arrays does not reach the next."""
    return replace(
        design,
        sites=replace(design.sites, coords=design.coords.copy(), drift=design.sites.drift.copy()),
        values=None if design.values is None else design.values.copy(),
        holdout=design.holdout and _copied(design.holdout),
        _kept={},
    )
