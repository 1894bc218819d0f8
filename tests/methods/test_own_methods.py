"""A user's function as a predictor, an estimator of named quantities, or a test."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import small_scenario

import variolab as vl
from variolab.fields.sites import Sites
from variolab.methods.returned import Expected, as_answer
from variolab.methods.sample import Sample
from variolab.report import caveats

OWN = """
import numpy as np
from scipy import stats

def independent(rng, count):
    x1, x2 = rng.normal(size=(2, count))
    return {
        "coords": rng.random((count, 2)),
        "values": 1 + 2 * x1 + rng.normal(size=count),
        "covariates": {"x1": x1, "x2": x2},
        "estimands": {"x1": 2},
    }

def least_squares(coords, values, covariates):
    design = np.column_stack([np.ones(len(coords)), covariates["x1"], covariates["x2"]])
    coef, [squares], *_ = np.linalg.lstsq(design, values[0])
    t = stats.t(len(coords) - 3)
    se = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / (len(coords) - 3))
    lower, upper = coef[1] + se[1] * np.array(t.interval(0.9))
    return {
        "estimates": {"x1": {"estimate": coef[1], "se": se[1], "lower": lower, "upper": upper}},
        "p_values": {"x2": 2 * t.sf(abs(coef[2] / se[2]))},
    }

def normal(coords, values, targets):
    return {"mean": np.full(len(targets), values.mean()), "sd": 1}

def quantiles(coords, values, targets):
    means = np.full(len(targets), values.mean())
    return {"quantiles": {p: means + stats.norm.ppf(p) for p in (0.025, 0.2, 0.5, 0.8, 0.975)}}

def means(coords, values, targets):
    assert len(coords) == values.shape[1] == 64
    return np.full(len(targets), values.mean())

def centre(coords, values, level=3):
    assert level == 3
    if values[0, 0] > 0:
        raise ValueError
    return {"p_values": {"zero": stats.ttest_1samp(values[0], 0).pvalue}}

def fickle(coords, values, targets):
    return np.zeros(len(targets) + (values[0, 0] > 0))
"""


@pytest.mark.slow
def test_least_squares_with_independent_errors_performs_as_theory_says(staged):
    keys = {
        "data": {"generator": "rivals:independent", "count": 60},
        "replicates": 1000,
        "batch_size": 1000,
    }
    keys |= {"estimators": ["rivals:least_squares"], "estimands": ["x1"], "level": 0.9}
    staged({"rivals": OWN}, scenarios={"s": keys})
    table = pd.read_csv("results/performance.csv").set_index("measure")
    # With normal covariates, the variance of a slope is σ²/(n − p − 1).
    sd = (60 - 3 - 1) ** -0.5
    known = {"bias": 0, "median_error": 0, "empirical_se": sd, "model_se": sd, "rmse": sd}
    known |= {"coverage": 0.9, "rejection_rate": 0.1}
    assert set(table.index) == set(known)
    for measure, value in known.items():
        assert abs(table["value"][measure] - value) < 3 * table["mcse"][measure], measure


def test_each_form_of_prediction_is_scored_by_what_it_can_serve(staged):
    names = ["normal", "quantiles", "means"]
    metrics = ["rmse", "mae", "crps", "interval_coverage"]
    keys = small_scenario(holdout=30, estimators=[f"rivals:{n}" for n in names], metrics=metrics)
    staged({"rivals": OWN}, scenarios={"s": keys})
    results = vl.load_results("results")
    scores = results.metrics.query("replicate == 1").set_index(["estimator", "metric"])["value"]
    design = results.design("s", 1)
    z = (design.holdout.values - design.values.mean()).ravel()
    crps = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    expected = [np.sqrt(np.mean(z**2)), abs(z).mean(), crps.mean(), np.mean(abs(z) < 1.96)]
    assert_allclose(scores["normal"][metrics], expected)
    assert_allclose(scores["quantiles"][metrics], expected)
    assert set(scores["means"].index) == {"rmse", "mae"}
    for name in names:
        assert results.refit("s", name, 1) == results.answer("s", name, 1)


def test_a_wrong_answer_fails_its_own_replicate(staged):
    keys = small_scenario(
        holdout=3, estimators=["rivals:fickle"], metrics=["rmse", "crps"], replicates=8
    )
    results = staged({"rivals": OWN}, scenarios={"s": keys})
    wrong = [results.replicate("s", k).values[0, 0] > 0 for k in range(8)]
    assert 0 < sum(wrong) < 8
    errors = results.scores("s")["error"]
    assert list(errors.notna()) == wrong
    assert errors.dropna().str.contains("mean has the wrong length").all()


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, "expected a model, an array of predictions, or a dict"),
        ({"mean": [0, np.nan]}, "mean is NaN at target 1"),
        ({"mean": [0, 0], "sd": [1, -1]}, r"sd is negative \(-1\) at target 1"),
        ({"sd": [1, 1]}, "sd needs a mean"),
        ({"means": [0, 0]}, 'unknown key of the answer "means"'),
        ({"quantiles": {0.1: [1, 1], 0.9: [2, 0]}}, "0.1 is above the quantile 0.9 at target 1"),
        ({"quantiles": {5: [1, 1]}}, "between 0 and 1, not 5"),
        ({"estimates": {"a": {"estimate": 1, "se": -1}}}, "estimates.a: se is negative"),
        ({"estimates": {"a": {"estimate": 1, "lower": 0}}}, "lower and upper go together"),
        ({"p_values": {"a": 1.5}}, "between 0 and 1, not 1.5"),
    ],
)
def test_a_wrong_answer_is_told_its_cause(returned, message):
    sample = Sample(Sites.of(np.arange(5)), np.ones((1, 5)), Sites.of([0.5, 1.5]))
    with pytest.raises(vl.InputError, match=message):
        as_answer(returned, Expected.of(sample))


def test_a_test_of_residuals_and_an_estimand_with_no_answer_are_pointed_out(staged):
    keys = small_scenario(estimators=["rivals:centre"], estimands=["x1"], level=0.9, replicates=8)
    keys["trend"] = {"x1": {"term": "random"}}
    results = staged({"rivals": OWN}, scenarios={"s": keys})
    answered = [outcome for outcome in results.outcomes("s", "centre") if outcome.answer]
    assert 0 < len(answered) < 8
    assert all("zero rest on least-squares residuals" in one.warnings[0] for one in answered)
    assert vl.load_results().performance["used"].tolist() == [len(answered)]
    assert "No method gives an estimate named x1." in caveats.notes(results)
