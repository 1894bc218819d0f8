import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from support import gstat, sample

import variolab as vl
from variolab.errors import collected_warnings

MODEL = vl.model("exponential", range=2, nugget=0.1)


def textbook(model, coords, values, targets, drift, target_drift):
    """The bordered system with Lagrange multipliers."""
    gamma = model.structure(cdist(coords, coords)) + model.nugget * (1 - np.eye(len(coords)))
    left = np.block([[gamma, drift], [drift.T, np.zeros((drift.shape[1],) * 2)]])
    right = np.vstack([model.semivariogram(cdist(coords, targets)), target_drift.T])
    solution = np.linalg.solve(left, right)
    return values @ solution[: len(coords)], (solution * right).sum(axis=0)


def test_agrees_with_gstat(meuse):
    expected, model = gstat("kriging_ok"), vl.model("spherical", sill=0.59, range=897, nugget=0.05)
    kriged = vl.krige(model, *meuse, expected[["x", "y"]])
    assert_allclose(kriged, expected[["pred", "var"]].T, rtol=0, atol=1e-12)


@pytest.mark.parametrize("model", [MODEL, vl.model("power", exponent=1.7, nugget=0.2)])
@pytest.mark.parametrize("covariates", [0, 2])
def test_ordinary_and_universal_kriging(model, covariates, rng):
    coords, [values] = sample()
    coords[1] = coords[0]
    targets, drift = 12 * rng.random((9, 2)), np.c_[np.ones(69), rng.normal(size=(69, covariates))]
    drift[1] = drift[0]
    given = (
        {"covariates": drift[:60, 1:], "target_covariates": drift[60:, 1:]} if covariates else {}
    )
    expected = textbook(model, coords, values, targets, drift[:60], drift[60:])
    assert_allclose(vl.krige(model, coords, values, targets, **given), expected, rtol=1e-8)


def test_simple_kriging_from_one_site():
    prediction, variance = vl.krige(vl.model("exponential"), [0], [5], [1, 2], mean=3)
    assert_allclose(prediction, 3 + 2 * np.exp([-1, -2]))
    assert_allclose(variance, 1 - np.exp([-2, -4]))


@pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")  # one target is far outside
@pytest.mark.parametrize(("count", "drifting"), [(1, False), (12, False), (12, True)])
def test_a_neighbourhood_is_kriging_from_the_nearest_sites(count, drifting, rng):
    coords, [values] = sample(100)
    targets = 14 * rng.random((5, 2))
    given = {"covariates": coords, "target_covariates": targets} if drifting else {}
    local = np.array(vl.krige(MODEL, coords, values, targets, neighbours=count, **given))
    drift, target_drift = (
        np.c_[np.ones(len(x)), x][:, : 1 + 2 * drifting] for x in (coords, targets)
    )
    for k, lags in enumerate(cdist(targets, coords)):
        near = lags.argsort()[:count]
        expected = textbook(
            MODEL, coords[near], values[near], targets[[k]], drift[near], target_drift[[k]]
        )
        assert_allclose(local[:, k], np.ravel(expected))


def test_each_realization_uses_its_own_observed_sites():
    coords, values = sample(size=2)
    values[1, :20] = np.nan
    kriged = np.array(vl.krige(MODEL, coords, values, [[5, 5]]))
    assert_allclose(kriged[:, 1], vl.krige(MODEL, coords[20:], values[1, 20:], [[5, 5]]))


def test_two_values_at_one_site_without_a_nugget():
    prediction, variance = vl.krige(vl.model("exponential"), [0, 0, 2], [1, 3, 6], [0, 1])
    assert_allclose(prediction, [2, 4])
    assert variance[0] == 0


def test_a_singular_system_is_regularised_with_a_warning():
    coords = np.append(np.linspace(0, 1, 12), 0.5 + np.array([0, 1e-9]))
    with pytest.warns(vl.VariolabWarning, match="regularised"):
        prediction, variance = vl.krige(vl.model("gaussian"), coords, np.sin(coords), [0.3, 0.77])
    assert_allclose(prediction, np.sin([0.3, 0.77]), atol=1e-4)
    assert_array_equal((variance >= 0) & (variance < 1e-6), True)


def test_a_huge_mean_costs_no_digits():
    coords, [values] = sample()
    plain, shifted = (
        vl.krige(MODEL, coords + k * 5e6, values + k * 1e9, [[k * 5e6] * 2]) for k in (0, 1)
    )
    assert_allclose([shifted[0] - 1e9, shifted[1]], plain, atol=1e-5)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (vl.model("power"), {"mean": 0}, "needs a covariance"),
        (MODEL, {"covariates": np.arange(60)}, "go together"),
        (MODEL, {"neighbours": 0}, "neighbours"),
        ("exponential", {}, "expected a model"),
    ],
)
def test_refusals(model, options, message):
    coords, values = sample()
    with pytest.raises(vl.InputError, match=message):
        vl.krige(model, coords, values, [[1, 1]], **options)


@pytest.mark.parametrize(
    "model",
    [
        vl.model("spherical", range=2),
        vl.model("wave", range=0.01, nugget=0.3),
        vl.model("matern", smoothness=0.8),
        vl.model("power", exponent=1.5),
    ],
    ids=["a kink", "oscillation", "Bessel", "unbounded"],
)
def test_a_neighbourhood_is_exact_for_any_model_at_any_lag(model, rng):
    coords, [values] = sample(100)
    coords[1], ones = coords[0] + 1e-3, np.ones((15, 1))
    targets = np.vstack([10 * rng.random((30, 2)), coords[0] + 1e-9, [100, 100]])
    local = np.array(vl.krige(model, coords, values, targets, neighbours=15))
    for k, lags in enumerate(cdist(targets, coords)):
        near = lags.argsort()[:15]
        expected = textbook(model, coords[near], values[near], targets[[k]], ones, ones[:1])
        assert_allclose(local[:, k], np.ravel(expected), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("mean", [None, 0.5])
@pytest.mark.parametrize("scale", [0.15, 3])
def test_a_neighbourhood_takes_the_jitter_that_its_sites_would_alone(scale, mean):
    model, coords = vl.model("gaussian", range=scale), np.append(np.linspace(0, 1, 12), 50)
    with collected_warnings() as alone:
        expected = vl.krige(model, coords[:-1], np.sin(coords[:-1]), [0.3, 0.77], mean=mean)
    with collected_warnings() as said:
        local = vl.krige(model, coords, np.sin(coords), [0.3, 0.77], mean=mean, neighbours=12)
    assert said == alone
    assert bool(said) == (scale == 3)
    assert_allclose(local, expected, atol=1e-8)
