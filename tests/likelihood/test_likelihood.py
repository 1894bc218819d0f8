import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.spatial.distance import cdist
from support import gstat, sample

import variolab as vl
from variolab.estimators.anisotropy import AnisotropyTransforms
from variolab.fields.sites import Sites
from variolab.likelihood import symmetry
from variolab.likelihood.algebra import inverse_triangle
from variolab.likelihood.backends import Backend
from variolab.likelihood.pairs import Pairs

SPLINES = vl.model("spline_tail", cutoff=3, smoothness=1.5, coefficients=[1, 0.2, 2, 0.6, 0.4])


def obvious(model, coords, values, drift, restricted):
    """Return the textbook log-likelihood, one realization at a time on the sites that it has."""
    total = 0
    for row in values:
        seen = ~np.isnan(row)
        c, x, z = model.covariance(cdist(coords[seen], coords[seen])), drift[seen], row[seen]
        information = x.T @ np.linalg.solve(c, x)
        r = z - x @ np.linalg.solve(information, x.T @ np.linalg.solve(c, z))
        total += np.linalg.slogdet(c)[1] + r @ np.linalg.solve(c, r) + len(z) * np.log(2 * np.pi)
        if restricted:
            total += np.linalg.slogdet(information)[1] - x.shape[1] * np.log(2 * np.pi)
    return -total / 2


def test_reml_agrees_with_nlme(meuse):
    expected, root = gstat("gls_reml").iloc[0], np.sqrt(gstat("meuse")["dist"])
    fit = vl.fit(*meuse, "reml", model="exponential", covariates=root)
    assert_allclose(
        [fit.sill, fit.range, fit.nugget], expected[["psill", "range", "nugget"]], rtol=1e-4
    )
    assert fit.details["log_likelihood"] == pytest.approx(expected["loglik_reml"], abs=1e-7)


@pytest.mark.parametrize("restricted", [False, True])
@pytest.mark.parametrize(("size", "missing"), [(1, 0), (4, 0.2), (40, 0)])
@pytest.mark.parametrize("mean", [None, 0])
def test_value_and_gradient_against_the_obvious_version(restricted, size, missing, mean, rng):
    coords, values = sample(25, size=size)
    values[rng.random(values.shape) < missing] = np.nan
    sites = Sites.of(coords, covariates=coords[:, 0])
    drift = sites.drift if mean is None else sites.drift[:, :0]
    likelihood = Backend(sites).of(values, mean, restricted)

    def expected(x):
        return obvious(
            vl.model("exponential", sill=x[0], nugget=x[1]), coords, values, drift, restricted
        )

    shape = np.exp(-likelihood.lags) / likelihood.scale**2
    evaluation = likelihood.at(0.8 * shape, 0.3 / likelihood.scale**2)
    gradient = evaluation.score({"sill": shape}, with_nugget=True).gradient / [
        1,
        likelihood.scale**2,
    ]
    assert evaluation.value == pytest.approx(expected([0.8, 0.3]))
    assert_allclose(gradient, optimize.approx_fprime([0.8, 0.3], expected, 1e-7), atol=2e-3)


def grid(*shape):
    return 0.3 * np.indices(shape).reshape(len(shape), -1).T + 5


@pytest.mark.parametrize(
    ("coords", "anisotropic", "blocks"),
    [
        (grid(10, 8), False, 4),
        (grid(10, 9), False, 4),
        (grid(10, 9), True, 4),
        (grid(9, 9), False, 4),
        (grid(9, 9), True, 4),
        (grid(101), False, 2),
        (grid(5, 4, 5), False, 8),
        (grid(5, 4, 5), True, 8),
        (grid(9, 9) @ [[1, 0], [0.4, 1]], False, 2),  # sheared, so it has a centre but no mirror
        (grid(9, 9) ** [1, 2], True, 2),  # one mirror, and no centre
        (grid(45, 1), False, 2),
        (grid(7, 7)[[*range(49), 24]], False, 1),  # a repeated site has no single image
    ],
)
@pytest.mark.parametrize(("size", "missing"), [(1, 0), (3, 0.2), (60, 0)])
def test_symmetric_sites_give_the_same_in_blocks_as_in_one_matrix(
    coords, anisotropic, blocks, size, missing, rng, monkeypatch
):
    sites = Sites.of(rng.permutation(coords), covariates=rng.normal(size=len(coords)))
    values = rng.normal(size=(size, len(coords)))
    values[rng.random(values.shape) < missing] = np.nan

    def evaluated():
        likelihood = Backend(sites, margin=4).of(values, None, True)
        transforms = AnisotropyTransforms(sites, anisotropic)
        transform = transforms.at(np.full(transforms.count, 0.3))
        curve = np.exp(-likelihood.lags[[0, *likelihood.rows(transform)]])
        evaluation = likelihood.at(curve, 0.3, transform).times(1.5)
        score = evaluation.score({"sill": curve, "other": curve**2}, with_nugget=True)
        return [evaluation.value, *score.gradient, *score.information.ravel()]

    assert len(Pairs(sites.points).blocks.images) == blocks
    in_blocks = evaluated()
    monkeypatch.setattr(symmetry, "_MIN_SITES", np.inf)
    assert_allclose(in_blocks, evaluated(), rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("size", [1, 15, 16, 17, 33, 64, 100])
def test_a_triangle_times_its_inverse_is_the_identity(size, rng):
    lower = np.tril(rng.normal(size=(size, size))) + size * np.eye(size)
    assert_allclose(lower @ inverse_triangle(lower), np.eye(size), atol=1e-13)


@pytest.mark.parametrize("method", ["ml", "reml"])
@pytest.mark.parametrize(
    "name",
    [
        "exponential",
        "spherical",
        "gaussian",
        "matern",
        "rational_quadratic",
        "wave",
        "polynomial_matern",
        "windowed_bessel",
    ],
)
def test_a_fit_is_at_least_as_likely_as_the_truth(method, name):
    coords = sample(50)[0] / 2
    truth = vl.model(name, range={"wave": 0.3, "windowed_bessel": 8}.get(name, 1.5), nugget=0.1)
    values, ones = vl.simulate(truth, coords, 10, 1), np.ones((50, 1))
    fit = vl.fit(coords, values, method, model=name)
    reached = obvious(fit, coords, values, ones, method == "reml")
    assert fit.details["log_likelihood"] == pytest.approx(reached)
    assert reached >= obvious(truth, coords, values, ones, method == "reml")


def test_reml_fits_the_power_model_and_ml_refuses_it():
    coords = sample(80)[0]
    values = vl.simulate(vl.model("power", scale=2, exponent=1.4), coords, 60, 1)
    fit = vl.fit(coords, values, "reml", model="power", nugget=False)
    assert (fit.scale, fit.exponent) == pytest.approx((2, 1.4), rel=0.05)
    with pytest.raises(vl.InputError, match="use reml"):
        vl.fit(coords, values, "ml", model="power")


@pytest.mark.parametrize("method", ["ml", "reml", "spline_tail"])
def test_each_realization_has_its_own_mean(method):
    coords, values = sample(40, size=4)
    plain, shifted = (vl.fit(coords, values + k * np.c_[[5, -9, 100, 0]], method) for k in (0, 1))
    assert_allclose(shifted.semivariogram([1, 2]), plain.semivariogram([1, 2]), rtol=1e-5)


def test_the_likelihood_is_right_where_the_determinant_underflows():
    coords, values = sample(300, sill=1e-6, nugget=1e-7)
    likelihood = Backend(Sites.of(coords)).of(values, None, True)
    evaluation = likelihood.at(0.01 * np.exp(-likelihood.lags / 2), 0.001)
    variance = likelihood.scale**2
    model = vl.model("exponential", sill=0.01 * variance, range=2, nugget=0.001 * variance)
    assert np.linalg.det(model.covariance(cdist(coords, coords)) / variance) == 0
    expected = obvious(model, coords, values, np.ones((300, 1)), True)
    assert evaluation.value == pytest.approx(expected)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_spline_tail_recovers_its_own_model(criterion):
    coords = sample(60)[0] / 2
    values = vl.simulate(SPLINES, coords, 400, 1)
    fit = vl.fit(coords, values, "spline_tail", mean=0, nugget=False, criterion=criterion)
    assert fit.details["log_likelihood"] == pytest.approx(
        obvious(fit, coords, values, coords[:, :0], False)
    )
    assert fit.details["log_likelihood"] > obvious(SPLINES, coords, values, coords[:, :0], False)
    assert fit.smoothness == pytest.approx(1.5, abs=0.1)
    assert_allclose(
        fit.covariance(np.linspace(0, 5)), SPLINES.covariance(np.linspace(0, 5)), atol=0.04
    )


def test_annealing_comes_close_to_scoring_from_below():
    coords = sample(30)[0] / 2
    values, shared = vl.simulate(SPLINES, coords, 30, 1), {"knots": 3, "mean": 0, "steps": 2500}

    def maximum(optimiser):
        fit = vl.fit(coords, values, "spline_tail", optimiser=optimiser, **shared)
        return fit.details["log_likelihood"]

    scoring, annealing = maximum("scoring"), maximum("annealing")
    assert scoring - 5 < annealing < scoring + 0.01


def test_spline_tail_refuses_three_dimensions():
    with pytest.raises(vl.InputError, match="planar"):
        vl.fit(*sample(dimension=3), "spline_tail")


def test_repeated_sites_need_a_nugget():
    coords, values = sample()
    coords[1] = coords[0]
    with pytest.raises(vl.InputError, match="needs a nugget"):
        vl.fit(coords, values, "reml", nugget=False)


def best_by_brute_force(coords, values, name):
    """Return the greatest likelihood from many starts of a general optimiser."""

    def loss(logs):
        sill, scale, nugget = np.exp(logs)
        candidate = vl.model(name, sill=sill, range=scale, nugget=nugget)
        return -obvious(candidate, coords, values, np.ones((len(coords), 1)), False)

    bounds = [(-12, 5), (-5, 3), (-12, 3)]
    starts = [(-1, scale, -1) for scale in np.linspace(-4.5, 1, 6)]
    return max(-optimize.minimize(loss, start, bounds=bounds).fun for start in starts)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("sill", "name"), [(1, "exponential"), (0.15, "gaussian")])
def test_the_search_on_a_table_reaches_the_exact_maximum_even_of_a_faint_field(seed, sill, name):
    coords = np.random.default_rng(seed).random((60, 2))
    values = vl.simulate(vl.model(name, sill=sill, range=0.3, nugget=1), coords, 1, seed)
    fit = vl.fit(coords, values, "ml", model=name)
    height = obvious(fit, coords, values, np.ones((60, 1)), False)
    assert fit.details["log_likelihood"] == pytest.approx(height, abs=1e-9)
    assert height > best_by_brute_force(coords, values, name) - 1e-6
