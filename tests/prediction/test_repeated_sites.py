"""Several rows at one site."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from support import sample

import variolab as vl

MODEL = vl.model("exponential", range=3, nugget=0.2)


def universal_kriging(coords, values, covariate, targets, target_covariate, nugget=0.2):
    """The textbook system, with a row for every observation."""
    design = np.column_stack([np.ones(len(coords)), covariate])
    covariance = np.exp(-cdist(coords, coords) / 3) + nugget * np.eye(len(coords))
    system = np.block([[covariance, design], [design.T, np.zeros((2, 2))]])
    right = np.vstack(
        [np.exp(-cdist(coords, targets) / 3), np.ones(len(targets)), target_covariate]
    )
    weights = np.linalg.solve(system, right)
    return values @ weights[:-2], 1 + nugget - (weights * right).sum(axis=0)


@pytest.mark.parametrize("engine", [{}, {"joint": True, "neighbours": 100}])
@given(seed=st.integers(0, 1000))
def test_rows_whose_covariates_differ_are_all_used(engine, seed):
    rng = np.random.default_rng(seed)
    places, targets = 10 * rng.random((15, 2)), 10 * rng.random((6, 2))
    coords, depth = places[rng.integers(15, size=45)], rng.integers(3, size=45)
    values, target_depth = rng.normal(size=45) - depth, np.arange(6) % 3
    targets[0], target_depth[0] = coords[0], 1 + depth.max()  # a new depth at an old site
    drift = {"covariates": depth, "target_covariates": target_depth}
    assert_allclose(
        vl.krige(MODEL, coords, values, targets, **drift, **engine),
        universal_kriging(coords, values, depth, targets, target_depth),
        atol=1e-8,
    )


def test_with_no_nugget_two_rows_at_a_site_fix_the_coefficient(rng):
    coords, targets, depth = 10 * rng.random((20, 2)), 10 * rng.random((5, 2)), rng.random(20)
    coords[1], values = coords[0], rng.normal(size=20)
    drift = {"covariates": depth, "target_covariates": np.zeros(5)}
    with pytest.warns(vl.VariolabWarning):
        kriged = vl.krige(vl.model("exponential", range=3), coords, values, targets, **drift)
    assert_allclose(kriged, universal_kriging(coords, values, depth, targets, np.zeros(5), 0), 1e-4)


@pytest.mark.parametrize("engine", [{}, {"neighbours": 10}, {"joint": True}])
def test_an_observed_row_is_returned_as_it_is(engine, rng):
    coords, depth = np.tile(rng.random((20, 2)), (15, 1)), np.repeat(np.arange(15), 20)
    values = rng.normal(size=300)
    drift = {"covariates": depth, "target_covariates": depth}
    prediction, variance = vl.krige(MODEL, coords, values, coords, **drift, **engine)
    assert_allclose(prediction, values)
    assert not variance.any()


@pytest.mark.parametrize("method", ["reml", "wls", MODEL])
def test_rows_that_were_pasted_twice_count_once(method):
    coords, [values] = sample(70)
    twice = np.r_[0:50, 0:30]
    once = vl.Predictor(coords[:50], values[:50], method)
    with pytest.warns(vl.VariolabWarning, match="exact copies"):
        pasted = vl.Predictor(coords[twice], values[twice], method)
    first, second = (predictor.predict(coords[50:]) for predictor in (once, pasted))
    assert_allclose([second.mean, second.sd], [first.mean, first.sd])
    assert pasted.cross_validate(3).crps == pytest.approx(once.cross_validate(3).crps)
    assert pasted.cross_validate(twice % 3).rmse == pytest.approx(
        once.cross_validate(np.arange(50) % 3).rmse
    )
