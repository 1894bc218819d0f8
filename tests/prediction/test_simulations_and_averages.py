"""Conditional simulations and block averages, against the textbook's conditional distribution."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist
from support import gstat, sample

import variolab as vl
from variolab.prediction import joint_prediction
from variolab.prediction.kriging import engines

MODEL = vl.model("exponential", range=3, nugget=0.2)
SITES, FIELDS = sample(70, size=3)
COORDS, TARGETS, VALUES = SITES[:40], SITES[40:], FIELDS[0, :40]
GROUPS = np.arange(30) % 3
SHARES = (np.arange(3)[:, None] == GROUPS) / 10


@pytest.fixture(params=["exact", "many targets", "many sites"])
def engine(request, monkeypatch):
    """Vecchia's approximation is exact here, since every predecessor is a neighbour."""
    if request.param == "many targets":
        monkeypatch.setattr(joint_prediction, "MAX_EXACT_TARGETS", 0)
        monkeypatch.setattr(joint_prediction, "_MAX_EXACT_PAIRS", 0)
    if request.param == "many sites":
        monkeypatch.setattr(engines, "MAX_EXACT_SITES", 10)


def conditional(model=MODEL, drift=None, targets=TARGETS, error=0.0):
    """The mean and covariance of universal kriging, from the bordered matrix of semivariances."""
    points = np.vstack([COORDS, targets])
    drift = np.ones((len(points), 1)) if drift is None else drift
    gamma = model.semivariogram(cdist(points, points))
    gamma[:40, 40:] += error * (cdist(COORDS, targets) == 0)
    zeros = np.zeros((drift.shape[1],) * 2)
    matrix = np.block([[-gamma[:40, :40], drift[:40]], [drift[:40].T, zeros]])
    right = np.vstack([-gamma[:40, 40:], drift[40:].T])
    weights = np.linalg.solve(matrix, right)
    covariance = -gamma[40:, 40:] - error * np.eye(len(targets)) - right.T @ weights
    return VALUES @ weights[:40], covariance


def assert_moments(draws, mean, covariance):
    sd, noise = np.sqrt(covariance.diagonal()) + 1e-9, 5 / len(draws) ** 0.5
    assert abs((draws.mean(axis=0) - mean) / sd).max() < noise
    assert abs((np.cov(draws.T) - covariance) / np.outer(sd, sd)).max() < 1.4 * noise


@pytest.mark.parametrize("model", [MODEL, vl.model("power", exponent=1.5, nugget=0.05)])
def test_simulations_and_averages_have_the_conditional_moments(model, engine):
    height = SITES[:, 0] ** 2
    predictor = vl.Predictor(COORDS, VALUES, model, covariates=height[:40], local_variance=False)
    mean, covariance = conditional(model, np.c_[np.ones(70), height])
    assert_moments(predictor.simulate(TARGETS, height[40:], size=20_000), mean, covariance)
    average = predictor.average(TARGETS, height[40:], groups=GROUPS)
    sd = np.sqrt(np.diag(SHARES @ covariance @ SHARES.T))
    assert_allclose([average.mean, average.sd], [SHARES @ mean, sd], rtol=1e-5)
    assert_allclose(average.upper - average.mean, 1.959964 * sd, rtol=1e-5)


@pytest.mark.parametrize("error", [0, 0.05, 0.2])
def test_at_the_sites_with_any_measurement_error(error, engine):
    targets = np.vstack([COORDS[:4], COORDS[:4] + 0.05, TARGETS[:4]])
    predictor = vl.Predictor(COORDS, VALUES, MODEL, measurement_error=error, local_variance=False)
    mean, covariance = conditional(targets=targets, error=error)
    draws = predictor.simulate(targets, size=20_000)
    first = 0 if error else 4
    assert_moments(draws[:, first:], mean[first:], covariance[first:, first:])
    assert error or (draws[:, :4] == VALUES[:4]).all()
    assert predictor.average(targets).sd == pytest.approx(covariance.mean() ** 0.5, rel=0.01)


def test_averages_equal_the_block_kriging_of_gstat(meuse):
    """gstat averages the nugget away, as measurement error is."""
    block = 40.0 * (np.indices((5, 5)).reshape(2, -1).T - 2)
    for nugget, rows in gstat("block_kriging").groupby("nugget"):
        model = vl.model("spherical", sill=0.59, range=897, nugget=nugget)
        predictor = vl.Predictor(*meuse, model, measurement_error=nugget, local_variance=False)
        targets = (rows[["x", "y"]].to_numpy()[:, None] + block).reshape(-1, 2)
        average = predictor.average(targets, groups=np.repeat([0, 1, 2], 25))
        assert_allclose([average.mean, average.sd**2], [rows["mean"], rows["variance"]], rtol=1e-5)


def test_a_lognormal_average_has_its_closed_form(engine):
    predictor = vl.Predictor(COORDS, np.exp(VALUES), MODEL, transform="log", local_variance=False)
    centre, covariance = conditional()
    means = np.exp(centre + covariance.diagonal() / 2)
    variances = np.diag(SHARES @ (np.outer(means, means) * np.expm1(covariance)) @ SHARES.T)
    draws = np.exp(np.random.default_rng(0).multivariate_normal(centre, covariance, 100_000))
    limits = np.quantile(draws @ SHARES.T, [0.025, 0.975], axis=0)
    average = predictor.average(TARGETS, groups=GROUPS)
    assert_allclose(average.mean, SHARES @ means, rtol=1e-6)
    assert_allclose(average.sd, np.sqrt(variances), rtol=0.02)
    assert_allclose([average.lower, average.upper], limits, rtol=0.04)


@pytest.mark.parametrize("options", [{"transform": "log"}, {"bounds": (0, 9)}, {"neighbours": 5}])
@pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")
def test_each_target_keeps_its_predictive_distribution(options):
    """With local variance, and whatever the transform."""
    predictor = vl.Predictor(COORDS, np.exp(VALUES).clip(max=9), "reml", **options)
    prediction = predictor.predict(TARGETS[:5])
    draws = predictor.simulate(TARGETS[:5], size=4000)
    for p in (0.1, 0.5, 0.9):
        limit = prediction.quantile(p) + 1e-9
        assert_allclose((draws <= limit).mean(axis=0), prediction.cdf(limit), atol=0.03)
    alone = predictor.average(TARGETS[:5], groups=range(5))
    for name in ("mean", "sd", "lower", "upper"):
        assert_allclose(getattr(alone, name), getattr(prediction, name), rtol=0.01, atol=0.01)


def test_a_seed_fixes_the_simulations_and_one_place_has_one_value():
    predictor, twice = vl.Predictor(COORDS, VALUES, MODEL), np.vstack([TARGETS, TARGETS[:1]])
    first, again, other = (predictor.simulate(twice, size=3, seed=seed) for seed in (1, 1, 2))
    assert first.shape == (3, 31)
    assert_array_equal(first, again)
    assert_allclose(first[:, 0], first[:, -1], rtol=1e-12)
    assert not np.isclose(first, other).any()
    assert_allclose(predictor.simulate(twice[::-1], size=3)[:, ::-1], first)


def test_realizations_are_simulated_independently_and_may_have_their_own_targets():
    values = FIELDS[:, :40].copy()
    values[1, :10] = np.nan
    predictor = vl.Predictor(COORDS, values, MODEL)
    draws = predictor.simulate(TARGETS, size=2000)
    assert draws.shape == (2000, 3, 30)
    assert abs(stats.pearsonr(draws[:, 0, 0], draws[:, 2, 0])[0]) < 0.1
    assert predictor.simulate(TARGETS, realizations=GROUPS, size=2).shape == (2, 30)
    every, own = (predictor.average(TARGETS, None, k, groups=GROUPS) for k in (None, GROUPS))
    assert_allclose(own.sd, np.where(np.eye(3), every.sd, np.nan))


def test_groups_are_sorted_and_leave_out_missing_labels_and_incomplete_targets():
    predictor, targets = vl.Predictor(COORDS, VALUES, MODEL), TARGETS[:5].copy()
    targets[4] = np.nan
    with pytest.warns(vl.VariolabWarning, match="1 of the targets lack"):
        average = predictor.average(targets, groups=pd.Series(["b", "a", None, "b", "c"]))
    means = predictor.predict(targets).mean
    assert average.groups.tolist() == ["a", "b", "c"]
    assert_allclose(average.mean, [means[1], means[[0, 3]].mean(), np.nan])
    assert np.isnan(predictor.simulate(targets)[0]).tolist() == [False] * 4 + [True]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.simulate(TARGETS, size=0), "size"),
        (lambda p: p.simulate(TARGETS, size=10**9), "the limit is"),
        (lambda p: p.average(TARGETS, groups=[1, 2]), "a label for each of the 30 targets"),
        (lambda p: p.average(TARGETS[:2], groups=[1, "a"]), "all numbers or all text"),
        (lambda p: p.average(TARGETS[:0]), "no target"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(vl.InputError, match=message):
        call(vl.Predictor(COORDS, VALUES, MODEL))


@pytest.mark.parametrize("level", [0.999, 0.99999])
def test_limits_past_the_last_draw_are_still_those_of_a_single_target(level):
    predictor = vl.Predictor(COORDS, np.exp(VALUES), MODEL, transform="log", level=level)
    average, single = predictor.average(TARGETS, groups=range(30)), predictor.predict(TARGETS)
    assert_allclose([average.lower, average.upper], [single.lower, single.upper], rtol=1e-6)


def test_masked_labels_are_missing_and_dates_stay_dates():
    predictor = vl.Predictor(COORDS, VALUES, MODEL)
    masked = predictor.average(TARGETS, groups=np.ma.masked_equal(GROUPS, 2))
    assert masked.groups.tolist() == [0, 1]
    days = pd.date_range("2020-01-01", periods=3).as_unit("ns")
    dated = predictor.average(TARGETS, groups=days.to_numpy()[GROUPS])
    assert dated.groups.tolist() == days.tolist()
    assert_allclose(dated.mean[:2], masked.mean)


@pytest.mark.parametrize("transform", ["none", "log"])
def test_a_weight_counts_as_that_many_copies_of_a_target(transform):
    predictor = vl.Predictor(COORDS, np.exp(VALUES), MODEL, transform=transform, bounds=(0, None))
    copies = np.arange(30) % 4
    weighted = predictor.average(TARGETS, groups=GROUPS, weights=2.5 * copies)
    repeated = predictor.average(TARGETS.repeat(copies, axis=0), groups=GROUPS.repeat(copies))
    assert_allclose(weighted.mean, repeated.mean)
    assert_allclose(weighted.sd, repeated.sd, rtol=0.02)
    for weights, cause in [([1], "each of the 30"), (-copies, "row 1 is -1"), (0 * copies, "all")]:
        with pytest.raises(vl.InputError, match=cause):
            predictor.average(TARGETS, weights=weights)


def test_the_cdf_of_a_normal_average():
    predictor = vl.Predictor(COORDS, FIELDS[:2, :40], MODEL)
    average = predictor.average(TARGETS, groups=GROUPS, weights=GROUPS > 0)
    limits = np.array([[-np.inf], [-0.4], [0.1], [50]])
    expected = stats.norm.cdf(limits[..., None], average.mean, average.sd)
    assert np.isnan(expected[..., 0]).all()
    assert_allclose(average.cdf(limits), expected, atol=1e-12)
    known = vl.Predictor(COORDS, VALUES, MODEL).average(COORDS[:1])
    assert known.cdf(VALUES[0] + np.array([[-1e-9], [1e-9]])).tolist() == [[0], [1]]


@pytest.mark.parametrize("floor", [0, 0.7])
def test_the_cdf_of_a_skewed_average_is_that_of_simulations(floor):
    values = floor + np.maximum(VALUES - np.median(VALUES), 0) ** 2
    predictor = vl.Predictor(COORDS, values, MODEL, transform="sqrt", bounds=(floor, None))
    average = predictor.average(TARGETS[:9], groups=GROUPS[:9])
    heights = predictor.simulate(TARGETS[:9], size=20_000) - floor
    means = heights.reshape(-1, 3, 3).mean(axis=1)
    for height in (-0.1, 0, 0.05, 0.3, 1):
        assert_allclose(average.cdf(floor + height), (means <= height).mean(axis=0), atol=0.04)
    assert_allclose(average.cdf(average.upper), 0.975, atol=0.003)


def test_cells_of_a_grid_in_degrees_count_by_their_area():
    rng = np.random.default_rng(0)
    sites = np.column_stack([rng.uniform(0, 90, 60), rng.uniform(0, 90, 60)])
    heights = np.sin(np.radians(sites[:, 1]))
    predictor = vl.Predictor(sites, heights, "wls", model="power", lonlat=True, bounds=(None, None))
    cells = np.mgrid[5:90:10, 2.5:90:5].reshape(2, -1).T
    # By Archimedes, height is uniform on a sphere.
    assert predictor.average(cells).mean == pytest.approx(1 / 2, abs=0.01)
    alike = np.ones(len(cells))
    assert predictor.average(cells, weights=alike).mean == pytest.approx(2 / np.pi, abs=0.01)
