"""Kriging with a known error variance at each site, against its closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from support import sample

import variolab as vl

MODEL = vl.model("exponential", range=2, nugget=0.2)
SITES, [FIELD] = sample(40)
COORDS, VALUES = SITES[:30], FIELD[:30]
VARIANCE = np.resize([0, 0.1, 2, 0.5, 1e12], 30)
TARGETS = np.vstack([COORDS[:5], SITES[30:]])


def closed_form(coords, values, variance, targets, simple=False, error=0.0):
    """Return the mean and the covariance of the field at the `targets`, without its `error`."""

    def field(a, b):
        return MODEL.covariance(cdist(a, b)) - error * (cdist(a, b) == 0)

    matrix = np.exp(-cdist(coords, coords) / 2) + np.diag(0.2 + variance)
    cross = field(coords, targets)
    if not simple:
        matrix = np.pad(matrix, (0, 1), constant_values=1)
        matrix[-1, -1] = 0
        cross = np.vstack([cross, np.ones(len(targets))])
    weights = np.linalg.solve(matrix, cross)
    return values @ weights[: len(values)], field(targets, targets) - cross.T @ weights


@pytest.mark.parametrize("mean", [None, 0])
@pytest.mark.parametrize("joint", [False, True])
def test_kriging_from_all_sites_and_by_vecchias_approximation(mean, joint):
    expected, covariance = closed_form(COORDS, VALUES, VARIANCE, TARGETS, mean is not None)
    found = vl.krige(
        MODEL, COORDS, VALUES, TARGETS, mean=mean, joint=joint, error_variance=VARIANCE
    )
    assert_allclose(found, [expected, covariance.diagonal()], atol=1e-6)


def test_kriging_from_the_nearest_sites():
    found = vl.krige(MODEL, COORDS, VALUES, TARGETS, neighbours=8, error_variance=VARIANCE)
    for target, own in zip(TARGETS[:, None], np.transpose(found), strict=True):
        near = cdist(target, COORDS)[0].argsort()[:8]
        [mean], [[variance]] = closed_form(COORDS[near], VALUES[near], VARIANCE[near], target)
        assert_allclose(own, [mean, variance], atol=1e-8)


def test_repeated_sites_and_realizations_with_errors_of_their_own():
    coords = np.vstack([COORDS[:20], COORDS[:10]])
    values, variance = np.array([VALUES, -VALUES]), np.array([VARIANCE, VARIANCE[::-1]])
    found, spread = vl.krige(MODEL, coords, values, SITES[30:], error_variance=variance)
    for k in range(2):
        expected, covariance = closed_form(coords, values[k], variance[k], SITES[30:])
        assert_allclose([found[k], spread[k]], [expected, covariance.diagonal()], atol=1e-8)


@pytest.mark.parametrize("error", [0, 0.05])
def test_averages_and_simulations(error):
    expected, covariance = closed_form(COORDS, VALUES, VARIANCE, TARGETS, error=error)
    known = {"error_variance": VARIANCE, "measurement_error": error, "local_variance": False}
    predictor = vl.Predictor(COORDS, VALUES, MODEL, transform="none", **known)
    assert_allclose(predictor.predict(TARGETS).sd ** 2, covariance.diagonal(), atol=1e-8)
    elsewhere = predictor.average(TARGETS[5:])
    assert_allclose(elsewhere.mean, expected[5:].mean())
    assert_allclose(elsewhere.sd**2, covariance[5:, 5:].mean())
    assert_allclose(np.cov(predictor.simulate(TARGETS, size=20_000).T), covariance, atol=0.04)


def test_intervals_hold_the_field_and_those_of_validation_hold_the_noisy_values():
    coords, [field] = sample(500, nugget=0.05)
    variance = np.resize([0.01, 4], 200)
    values = field[:200] + np.random.default_rng(1).normal(0, np.sqrt(variance))
    predictor = vl.Predictor(coords[:200], values, "reml", error_variance=variance)
    aware, unaware = predictor.predict(coords[200:]), vl.predict(coords[:200], values, coords[200:])
    assert 0.91 < np.mean((aware.lower < field[200:]) & (field[200:] < aware.upper)) < 0.99
    assert aware.crps(field[200:]).mean() < unaware.crps(field[200:]).mean()
    assert predictor.cross_validate(3).covered[0, variance > 1].mean() > 0.88


def test_refusals_and_a_functions_own_option():
    with pytest.raises(vl.InputError, match="error_variance is a variance of the transformed"):
        vl.Predictor(COORDS, VALUES, transform="auto", error_variance=0.1)
    with pytest.raises(vl.InputError, match="cannot use error_variance"):
        vl.Predictor(COORDS, VALUES, "wls", error_variance=0.1)

    def own(coords, values, error_variance):
        return vl.model("exponential", nugget=error_variance)

    assert vl.Predictor(COORDS, VALUES, own, error_variance=0.3).model.nugget == 0.3
    assert vl.fit(COORDS, VALUES, own, error_variance=0.3).nugget == 0.3
