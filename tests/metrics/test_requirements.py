"""A metric is refused if it could score none of the fits."""

import numpy as np
import pytest
from support import sample, small_scenario

import variolab as vl
from variolab.config.choices import MetricChoice
from variolab.config.methods import MethodChoice
from variolab.fields.design import Design
from variolab.fields.sites import Sites
from variolab.methods.sample import Sample

METHODS = [{"method": name} for name in MethodChoice.built_in if name != "spline_tail"]
METHODS += [
    {"method": "spline_tail", "knots": 2},
    {"method": "wls", "model": "power"},
    {"method": "wls", "model": ["gaussian", "exponential"]},
    {"method": "reml", "model": ["exponential"]},
    {"method": "spline_spectrum", "keep_path": True},
    {"method": "regress", "errors": {"method": "independent"}},
    {"method": "regress", "errors": {"method": "wls"}},
]
METRICS = [{"metric": name} for name in ["coverage", "ise_spectrum", "l2", "variance"]]
METRICS += [
    {"metric": "log_smoothing"},
    {"metric": "log_smoothing", "by": "loss"},
    {"metric": "period_found", "period": 1},
    {"metric": "squared_log_error", "lags": [1], "curve": "monotone"},
    *({"metric": "parameter", "name": name} for name in ["range", "smoothness", "knots", "rnage"]),
]


@pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")
@pytest.mark.parametrize("entry", METHODS, ids=str)
def test_the_capabilities_hold_for_a_real_fit(entry):
    method = MethodChoice.from_entry(entry, [])
    expected = method.capabilities()
    if expected.family is None:
        return  # it chooses among models, so nothing is claimed
    coords, values = sample(40, dimension=1 if method.name == "pseudo_period" else 2)
    design = Design(Sites.of(coords), np.zeros(1))
    answer = method.method().answer(Sample(design.sites, values, None))
    fit = answer.fit
    assert type(fit) is expected.family
    stated = {**fit.details, **fit.params}
    numbers = {name for name, x in stated.items() if not np.ndim(x) and not isinstance(x, str)}
    assert numbers <= expected.names, "list a new detail in the estimator's `details`"
    for keys in METRICS:
        choice = MetricChoice.from_entry(keys, [])
        metric, options = choice.implementation(), choice.parsed()
        given = answer if metric.reads_answer else fit
        scored = metric.score(vl.model("exponential"), given, design, options) is not None
        assert metric.needs.allows(expected, options) == scored, keys


def test_a_metric_that_applies_to_no_estimator_is_refused(plan, tmp_path):
    def planned(*estimators):
        return plan(scenarios={"s": small_scenario(estimators=[*estimators], metrics=["coverage"])})

    with pytest.raises(vl.InputError, match=r"^scenarios.s.metrics.coverage: .*\(wls\).* regress"):
        planned("wls")
    (tmp_path / "unforeseen.py").write_text("def f(coords, values): pass")
    assert planned("wls", "regress").scenarios
    assert planned("wls", "unforeseen:f").scenarios


def test_scenarios_may_share_a_list_of_metrics_unless_a_table_would_be_empty(plan):
    def planned(*metrics):
        sweep = {"estimators": ["regress", "wls"]}
        return plan(scenarios={"s": small_scenario(sweep=sweep, metrics=[*metrics])})

    assert len(planned("ise", "coverage").scenarios) == 2
    with pytest.raises(vl.InputError, match=r"^scenarios.s_estimators-wls.metrics.coverage"):
        planned("coverage")
