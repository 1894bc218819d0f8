"""The methods that are no variogram estimators, against facts from outside."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import gstat, sample, small_scenario

import variolab as vl
from variolab.config.methods import MethodChoice
from variolab.fields.sites import Sites
from variolab.methods.sample import Sample

SCATTERED = {"layout": "uniform", "count": 30, "extent": [10, 10]}


def answer(entry, coords, values, targets):
    method = MethodChoice.from_entry(entry, []).method()
    return method.answer(Sample(Sites.of(coords), np.atleast_2d(values), Sites.of(targets)))


@pytest.mark.parametrize(
    ("column", "options"), [("all", {}), ("nearest", {"neighbours": 25, "power": 1.5})]
)
def test_idw_equals_gstats(meuse, column, options):
    expected = gstat("idw")
    found = answer({"method": "idw", **options}, *meuse, expected[["x", "y"]].to_numpy(float))
    assert_allclose(found.predictions.mean[0], expected[column], rtol=1e-12)


def test_predict_is_vl_predict():
    coords, [values] = sample(50)
    sites, observed, targets = coords[:40], np.exp(values[:40]), coords[40:]
    entry = {"method": "predict", "transform": "log", "variogram": {"method": "wls"}}
    ours = answer(entry, sites, observed, targets).predictions
    theirs = vl.predict(sites, observed, targets, "wls", transform="log")
    assert_allclose([ours.mean[0], ours.upper[0]], [theirs.mean, theirs.upper])


def test_the_regional_mean_of_predict_is_that_of_a_predictor(staged):
    """The region is the sites, whose values are known, and the holdout together."""
    generator = """
import numpy as np

def make(rng):
    coords = np.random.default_rng(0).random((50, 2))
    values = np.exp(np.sin(9 * coords).sum(axis=1))
    parts = coords[:30], values[:30], coords[30:], values[30:]
    return dict(zip(["coords", "values", "targets", "target_values"], parts))
"""
    ours = {"method": "predict", "transform": "log", "variogram": {"method": "wls"}}
    keys = {"data": {"generator": "own:make"}, "replicates": 2, "estimands": ["regional_mean"]}
    scenarios = {"s": keys | {"estimators": ["ours"], "metrics": ["rmse"]}}
    results = staged({"own": generator}, estimators={"ours": ours}, scenarios=scenarios)
    found = results.estimates("s").iloc[0]
    coords = np.random.default_rng(0).random((50, 2))
    values = np.exp(np.sin(9 * coords[:30]).sum(axis=1))
    average = vl.Predictor(coords[:30], values, "wls", transform="log").average(coords[30:])
    expected = (values.sum() + 20 * np.ravel([average.mean, average.lower, average.upper])) / 50
    assert_allclose(found[["estimate", "lower", "upper"]].astype(float), expected, rtol=1e-6)


def test_the_truth_covers_as_it_claims(staged):
    keys = small_scenario(
        sites=SCATTERED,
        holdout=20,
        trend={"x1": {"term": "random", "coefficient": 1}},
        replicates=400,
        estimators=["truth"],
        metrics=["interval_coverage", "ise"],
        estimands=["x1", "regional_mean", "range"],
    )
    results = staged(scenarios={"s": keys})
    covered = results.values("s", "truth", "interval_coverage")
    assert abs(covered.mean() - 0.95) < 3 * covered.sem() < 0.01
    assert not results.values("s", "truth", "ise").any()
    table = pd.read_csv("results/performance.csv").set_index(["estimand", "measure"])
    for estimand in ("x1", "regional_mean"):
        coverage = table.loc[estimand, "coverage"]
        assert abs(coverage["value"] - 0.95) < 3 * coverage["mcse"]
    assert table.loc["range", "rmse"]["value"] == 0


def test_the_truth_with_neighbours_kriges_from_the_nearest_sites_alone():
    coords, values = sample(41)
    truth = vl.model("exponential", range=2, nugget=0.1)
    method = MethodChoice.from_entry({"method": "truth", "neighbours": 5}, []).method()
    given = Sample(Sites.of(coords[1:]), values[:, 1:], Sites.of(coords[:1]), truth=truth)
    nearest = np.argsort(np.linalg.norm(coords - coords[0], axis=1))[1:6]
    expected, _ = vl.krige(truth, coords[nearest], values[0, nearest], coords[:1])
    assert_allclose(method.answer(given).predictions.mean[0], expected)


def test_an_estimator_under_the_log_is_lognormal_kriging():
    coords, [logs] = sample(50)
    entry = {"method": "wls", "transform": "log"}
    found = answer(entry, coords[:40], np.exp(logs[:40]), coords[40:])
    fit = vl.fit(coords[:40], logs[:40], "wls")
    mean, variance = vl.krige(fit, coords[:40], logs[:40], coords[40:])
    assert found.model is None
    assert_allclose(found.predictions.mean[0], np.exp(mean + variance / 2), rtol=1e-4)
    assert_allclose(found.predictions.upper[0], np.exp(mean + 1.959964 * variance**0.5), rtol=1e-4)


def test_a_weighted_mean_under_the_log_is_a_geometric_mean():
    coords, values, middle = [[0, 0], [2, 0], [0, 2], [2, 2]], [1.0, 2, 8, 16], [[1, 1]]
    found = answer({"method": "idw", "transform": "log"}, coords, values, middle)
    assert_allclose(found.predictions.mean, 4)


def test_a_function_that_names_transform_gets_it_as_an_option(modules, tmp_path):
    source = "def f(coords, values, targets, transform):\n    return [len(transform)]"
    modules({"named": source})
    choice = MethodChoice.from_entry({"method": "named:f", "transform": "rank"}, [tmp_path])
    coords, values = sample(10)
    given = Sample(Sites.of(coords), values, Sites.of([[0.0, 0.0]]))
    assert choice.method().answer(given).predictions.mean == 4


def test_reml_gives_the_standard_error_of_a_variance(staged):
    """With all else held, the sill's is sill·√(2/(n − 1))."""
    held = {"method": "reml", "model": "exponential", "fixed": {"range": 2}, "nugget": False}
    truth = {"model": "exponential", "range": 2}
    keys = small_scenario(truth=truth, estimators=["held"], estimands=["sill"], replicates=2)
    rows = staged(estimators={"held": held}, scenarios={"s": keys}).estimates("s")
    assert_allclose(rows["se"], rows["estimate"] * np.sqrt(2 / 63), rtol=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimators": ["idw"], "metrics": None}, "holdout"),
        ({"estimators": ["idw"], "holdout": 5, "metrics": ["crps"]}, "metrics.crps"),
        ({"estimands": ["rnage"]}, 'unknown estimand "rnage"'),
        ({"estimands": ["regional_mean"]}, "give the scenario a holdout"),
        ({"train": 64}, "train"),
        ({"target_mcse": {"isee": 0.1}}, '"isee"'),
    ],
)
def test_what_the_config_shows_to_be_wrong_is_refused(plan, changes, message):
    with pytest.raises(vl.InputError, match=message):
        plan(scenarios={"s": small_scenario(**changes)})


@pytest.mark.parametrize(
    ("entry", "changes", "message"),
    [
        ({"method": "truth"}, {"holdout": 5}, "the true model is that of the values as they are"),
        ({"method": "wls"}, {}, "holdout"),
        ({"method": "wls", "transform": "lgo"}, {"holdout": 5}, "lgo"),
    ],
)
def test_a_transform_that_cannot_be_used_is_refused(plan, entry, changes, message):
    scenario = small_scenario(estimators=["mine"], metrics=None, **changes)
    with pytest.raises(vl.InputError, match=message):
        plan(estimators={"mine": {"transform": "log"} | entry}, scenarios={"s": scenario})
