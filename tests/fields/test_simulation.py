import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import variolab as vl
from variolab.fields import layouts
from variolab.fields.circulant import Embedding
from variolab.fields.factors import dense_factor, mirrored_factor
from variolab.fields.grid import detect_grid
from variolab.fields.simulation import Sampler
from variolab.fields.sites import Sites

TRUTHS = [
    vl.model("matern", smoothness=1.5, range=2, nugget=0.3),
    vl.model("wave", range=2),  # singular on any dense set of sites
    vl.model("power", exponent=1.5, nugget=0.1),
]


def assert_exact(factor, model, points):
    """The fields made of unit vectors give the covariance itself, with no sampling error."""
    root = factor(np.eye(len(points)))
    covariance, lags = root.T @ root, cdist(points, points)
    variances = covariance.diagonal()
    assert_allclose(
        (variances[:, None] + variances) / 2 - covariance, model.semivariogram(lags), atol=1e-9
    )
    if model.bounded:
        assert_allclose(variances, model.variance)


@pytest.mark.parametrize("model", TRUTHS, ids=lambda model: model.name)
@given(shape=st.lists(st.integers(2, 7), min_size=1, max_size=3))
def test_grids_are_exact(model, shape):
    points = layouts.grid(shape, 0.5) * np.arange(1, len(shape) + 1)
    assert_exact(mirrored_factor(model, detect_grid(points)), model, points)


@pytest.mark.parametrize("model", TRUTHS, ids=lambda model: model.name)
def test_scattered_sites_are_exact(model, rng):
    points = 5 * rng.random((150, 2))
    assert_exact(dense_factor(model, points), model, points)


@pytest.mark.parametrize("anisotropy", [{}, {"angle": 30, "ratio": 0.4}])
def test_circulant_embedding_has_the_exact_covariance(anisotropy):
    model = vl.model("exponential", range=3, nugget=0.2, **anisotropy)
    points = layouts.grid([20, 15], 1)
    embedding = Embedding.find(model, detect_grid(points))
    first_row = np.fft.irfftn(embedding.amplitudes**2, embedding.shape, (0, 1))[:20, :15].ravel()
    lags = np.linalg.norm(model.geometry.embed(points), axis=1)
    assert_allclose(first_row, model.covariance(lags), atol=1e-9)


def test_a_500_by_500_grid_is_simulated_exactly():
    points, model = layouts.grid([500, 500], 1), vl.model("exponential", range=5, nugget=0.2)
    assert Sampler(model, Sites.of(points)).route == "circulant embedding"
    table = vl.empirical_variogram(
        points, vl.simulate(model, points, 2, 1), max_lag=6, bins="distinct"
    )
    assert_allclose(table.gamma, model.semivariogram(table.lag), rtol=0.02)


def test_approximate_fields_must_be_asked_for(rng):
    model = vl.model("rational_quadratic", decay=0.5, nugget=0.1)
    with pytest.raises(vl.InputError, match="approximate: true"):
        vl.simulate(model, rng.random((13_000, 2)))
    points = layouts.grid([25, 25], 0.4)
    fields = vl.simulate(model, points, 12, 1, approximate=True)
    table = vl.empirical_variogram(points, fields, max_lag=1, bins="distinct")
    assert_allclose(table.gamma, model.semivariogram(table.lag), rtol=0.12)


def test_the_major_axis_has_the_longer_range():
    model = vl.model("exponential", range=4, angle=90, ratio=0.25)
    origin, east, north = vl.simulate(model, [[0, 0], [1, 0], [0, 4]], 20_000, 2).T
    assert np.mean(origin * east) == pytest.approx(np.exp(-1), abs=0.03)
    assert np.mean(origin * north) == pytest.approx(np.exp(-1), abs=0.03)


def test_a_grid_with_empty_cells_in_any_order(rng):
    points = rng.permutation(layouts.grid([4, 3], 1))[:9]
    fields = vl.simulate(TRUTHS[0], points, 20_000, 3)
    assert_allclose(np.cov(fields.T), TRUTHS[0].covariance(cdist(points, points)), atol=0.05)


@pytest.mark.parametrize("realizations", [1, 5, 40])
def test_a_replicate_is_the_same_in_any_batch(realizations, rng):
    sampler = Sampler(TRUTHS[0], Sites.of(rng.random((90, 2))))
    whole = list(sampler.replicates(range(40), np.random.default_rng, realizations))
    part = list(sampler.replicates(range(29, 35), np.random.default_rng, realizations))
    assert_array_equal(part, whole[29:35])


def test_a_model_must_be_valid_in_the_dimension(rng):
    with pytest.raises(vl.InputError, match="valid up to dimension 2"):
        vl.simulate(vl.model("windowed_bessel"), rng.random((20, 3)))


def test_grids_are_detected_from_coordinates(meuse, rng):
    grid = detect_grid(rng.permutation(layouts.grid([7, 5], 0.1) + 5e6)[:30])
    assert grid.shape == (7, 5)
    assert_allclose(grid.spacing, 0.1, rtol=1e-7)
    assert detect_grid(meuse[0]) is None
    assert detect_grid(layouts.grid([7, 5], 1) + 1e-3 * rng.random((35, 2))) is None
