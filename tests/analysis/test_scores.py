"""Scores in the data's units, and maps, through `variolab fit`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import sem
from support import sample

import variolab as vl
from variolab.cli import main


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    coords, [values] = sample(90)
    table = pd.DataFrame({"x": coords[:, 0], "y": coords[:, 1], "z": 50 * np.exp(1.5 * values)})
    table[:60].to_csv("d.csv", index=False)
    table[60:].to_csv("new.csv", index=False)
    return table


def fit(options):
    assert main(f"fit d.csv --coords x y --value z {options}".split()) == 0


def test_the_map_and_the_test_scores_are_those_of_predict(table):
    fit("--model spherical gaussian --transform auto --folds 0 --test new.csv --targets new.csv")
    coords = table[["x", "y"]]
    observed = table.z[60:]
    first, second = (
        vl.predict(coords[:60], table.z[:60], coords[60:], "wls", model=model, transform="auto")
        for model in ("spherical", "gaussian")
    )
    kriged = pd.read_csv("d_fit/kriging.csv")
    for column in ("mean", "sd", "median", "lower", "upper", "variance"):
        assert_allclose(kriged[column], getattr(first, column))
    assert_allclose(kriged["prediction"], np.log(first.median))
    scores = pd.read_csv("d_fit/test_scores.csv").iloc[1]
    differences = second.crps(observed) - first.crps(observed)
    assert scores["RMSE (se)"] == pytest.approx(np.sqrt(np.mean((second.mean - observed) ** 2)))
    assert scores["CRPS (se)"] == pytest.approx(second.crps(observed).mean())
    assert scores["Coverage"] == pytest.approx(observed.between(second.lower, second.upper).mean())
    assert_allclose(scores.iloc[-4:-2].tolist(), [differences.mean(), sem(differences)])
    assert scores["Bias (se)"] == pytest.approx(np.mean(second.mean - observed))


def test_cross_validation_tells_transforms_apart(table):
    crps = {}
    for transform in ("none", "log"):
        fit(f"--model exponential --folds 4 --transform {transform}")
        crps[transform] = pd.read_csv("d_fit/scores.csv")["CRPS (se)"][0]
    assert 0.3 * crps["none"] < crps["log"] < 0.95 * crps["none"]


def test_a_category_of_one_site_does_not_break_cross_validation(table):
    table.assign(rare=1.0 * (table.index == 7)).to_csv("d.csv", index=False)
    fit("--model exponential --folds 3 --transform log --covariates rare")
    assert pd.read_csv("d_fit/scores.csv")["CRPS (se)"][0] > 0


def test_measurement_error_smooths_the_map_at_the_sites(table):
    fit("--model exponential --folds 0 --transform log --measurement-error 0.3 --targets d.csv")
    coords, values = table[["x", "y"]][:60], table.z[:60]
    prediction = vl.predict(
        coords, values, coords, "wls", model="exponential", transform="log", measurement_error=0.3
    )
    assert_allclose(pd.read_csv("d_fit/kriging.csv")["mean"], prediction.mean)
    assert np.log(prediction.median).std() < 0.98 * np.log(values).std()
