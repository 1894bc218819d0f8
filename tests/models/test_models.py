import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special
from support import assert_valid, gstat

import variolab as vl
from variolab.models.bessel import gauss_legendre, omega
from variolab.models.catalogue import MODELS
from variolab.models.hankel import TailTransform, cubic_splines, spline_transforms
from variolab.models.tabulated import Tabulated

NEEDED = {
    "band_spectrum": {"lowest": 0.5, "masses": [0.1, 0.5, 0, 0.3], "smoothness": 0.8},
    "sum": {"parts": [{"model": "spherical"}, {"model": "exponential", "range": 5}]},
    "bessel_sum": {"frequencies": [1, 3], "masses": [1, 0.5]},
    "spline_spectrum": {"heights": [1, 2, 0.5, 0], "max_frequency": 4},
    "spline_tail": {"cutoff": 3, "smoothness": 1, "coefficients": [1, 0.2, 2]},
}
EVERY = [
    vl.model(name, nugget=0.2, **NEEDED.get(name, {})) for name in MODELS if name != "tabulated"
]
EVERY.append(Tabulated.of(vl.model("exponential").structure, 60, sill=1, nugget=0.2))
EVERY.append(vl.model("gstools:Stable", alpha=1.2, nugget=0.2))
every_model = pytest.mark.parametrize("model", EVERY, ids=lambda model: model.name)


def test_values_agree_with_gstat():
    table, shared = gstat("model_values"), {"sill": 0.6, "nugget": 0.05}
    for column, model in [
        ("sph", vl.model("spherical", range=900, **shared)),
        ("exp", vl.model("exponential", range=300, **shared)),
        ("mat", vl.model("matern", range=200, smoothness=1.5, **shared)),
    ]:
        assert_allclose(model.semivariogram(table["h"]), table[column], rtol=0, atol=2e-15)


@every_model
def test_conventions(model):
    assert model.semivariogram(0) == 0
    assert model.semivariogram(1e-9) == pytest.approx(0.2, abs=1e-6)
    assert model.semivariogram(np.ones((2, 0, 3))).shape == (2, 0, 3)
    assert vl.model(model.name, **model.params) == model
    if model.bounded:
        lags = np.array([[0, 0.5], [1, 30]])
        assert_allclose(model.covariance(lags) + model.semivariogram(lags), model.variance)


@every_model
@given(seed=st.integers(0, 999), extent=st.floats(0.1, 30))
def test_models_are_valid(model, seed, extent):
    assert_valid(model, extent * np.random.default_rng(seed).random((25, model.max_dimension)))


@every_model
def test_many_lags_at_once_give_what_a_few_do(model, rng):
    lags = np.append(0, 10 ** rng.uniform(-6, 1.3, 30_000))
    assert_allclose(model.semivariogram(lags)[:200], model.semivariogram(lags[:200]), atol=1e-10)


def test_spectra_are_those_of_huangs_table_1():
    w = np.array([0.1, 0.7, 1.9])
    expected = {
        vl.model("rational_quadratic", decay=0.5, sill=0.5): w**2 * np.exp(-w),
        vl.model("matern", smoothness=1, range=0.8): 4 * w**3 / (0.64 * (w**2 + 1 / 0.64) ** 2),
        vl.model("wave", range=0.5): 0.5 * w**3 / np.sqrt(1 - 0.25 * w**2),
        vl.model("power", exponent=0.5, scale=1.91195519 / 2): np.sqrt(w),
    }
    for model, numerator in expected.items():
        assert_allclose(2 * model.spectrum(w), numerator / (1 + w**2), rtol=1e-8)


@pytest.mark.parametrize(
    "model",
    [
        vl.model("gaussian", sill=2, range=0.7),
        vl.model("matern", smoothness=2.5, range=1.3),
        vl.model("rational_quadratic", decay=2.2),
        vl.model("spherical", range=2),
        vl.model("polynomial_matern"),
        vl.model("windowed_bessel", oscillation=5, range=3),
        vl.model("damped_bessel", oscillation=5, range=3),
        vl.model("spline_tail", **NEEDED["spline_tail"]),
    ],
    ids=lambda model: model.name,
)
def test_the_spectral_density_transforms_back(model):
    w, weights = (part.ravel() for part in gauss_legendre(np.linspace(0, 150, 301), 6))
    for dimension in (1, 2, 3) if model.max_dimension == 3 else (2,):
        masses = weights * model.spectral_density(w, dimension)
        assert omega(0.9 * w, dimension) @ masses == pytest.approx(model.covariance(0.9), abs=3e-4)


def test_a_very_smooth_matern_tends_to_the_gaussian():
    lags = np.append(np.geomspace(1e-12, 3, 50), 1e9)
    matern = vl.model("matern", smoothness=100, range=1 / 20)
    assert_allclose(matern.covariance(lags), np.exp(-(lags**2)), atol=5e-3)


def test_the_truths_of_im_et_al():
    for model, expected in [
        (vl.model("matern", smoothness=3, range=1 / 9.4), [0.899607747654, 0.156631090702]),
        (vl.model("polynomial_matern", range=1 / 9.4), [0.708593687417, 0.091811574392]),
        (
            vl.model("spline_tail", smoothness=3, cutoff=9.4, coefficients=[1, 0.2, 2, 0.6, 0.4]),
            [0.890796250737, -0.079655221160],
        ),
    ]:
        assert_allclose(model.covariance([0.1, 0.5]), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("power", "x", "expected"),
    [
        (2.1, 0.05, 2.6736743079058868),
        (2.5, 3, -0.12121429148436299),
        (3, 1, 0.24487751090279327),
        (4, 0.5, 0.38644599125046765),
        (4, 10, -0.011970816590396683),
        (5.3, 5.9, 0.041348704170452631),
        (8, 2, 0.0059234981237911481),
        (8.000001, 2, 0.0059235012827602051),
        (8, 18.8, 0.0083982498491667361),
        (12, 140, -0.00037634788196142232),
    ],
)
def test_the_tail_transform_against_30_digit_quadrature(power, x, expected):
    transform = TailTransform(np.array([0, x]))
    value = transform(power)
    assert_allclose(value, [1 / (power - 2), expected], rtol=0, atol=1e-13 / (power - 2))


@pytest.mark.parametrize("x", [0, 2.5, 90])
def test_spline_transforms_against_adaptive_quadrature(x):
    def integrand(t):
        return t * cubic_splines(np.array(t), 3) * special.j0(x * t)

    expected = integrate.quad_vec(integrand, 0, 1, points=[1 / 3, 2 / 3], epsabs=1e-14)[0]
    assert_allclose(spline_transforms(np.array([x], float), 3)[0], expected, atol=1e-13)


def test_the_tail_joins_the_splines_smoothly():
    model = vl.model("spline_tail", **NEEDED["spline_tail"])
    below, at, above = model.spectral_density(3 + np.array([-1e-5, 0, 1e-5]))
    assert at - below == pytest.approx(above - at, rel=1e-3)


def test_practical_ranges():
    assert vl.model("exponential", range=2e6).practical_range == pytest.approx(2e6 * np.log(20))
    assert vl.model("gaussian", nugget=5).practical_range == pytest.approx(np.sqrt(np.log(20)))
    assert vl.model("power").practical_range == np.inf


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("matren", {}, 'did you mean "matern"'),
        ("matern", {"rnage": 1}, 'did you mean "range"'),
        ("matern", {"range": -1}, "range must be positive"),
        ("matern", {"nugget": float("nan")}, "finite number"),
        ("power", {"exponent": 2}, "exponent"),
        ("spline_tail", {"cutoff": 1}, 'needs the key "smoothness"'),
        ("gstools:Stabel", {}, 'did you mean "Stable"'),
        ("gstools:Stable", {"alpha": 3}, "alpha"),
    ],
)
def test_bad_models_are_refused(name, params, message):
    with pytest.raises(vl.InputError, match=message):
        vl.model(name, **params)


def test_an_unbounded_model_has_no_covariance():
    with pytest.raises(vl.InputError, match="unbounded"):
        vl.model("power").covariance(1)


def test_a_gstools_model_is_valid_wherever_its_formula_is():
    names = ["Gaussian", "Circular", "Linear", "HyperSpherical"]
    assert [vl.model(f"gstools:{name}").max_dimension for name in names] == [3, 2, 1, 2]


@pytest.mark.parametrize(
    ("name", "key", "ends"),
    [
        ("matern", "smoothness", [1e-3, 2, 2.001, 100]),
        ("rational_quadratic", "decay", [1e-3, 0.5, 1, 1.5, 100]),
        ("polynomial_matern", "smoothness", [1e-3, 98]),
        ("windowed_bessel", "oscillation", [0, 1e3]),
        ("spline_tail", "smoothness", [1e-3, 10]),
    ],
)
def test_extreme_parameters_give_numbers(name, key, ends):
    x = np.geomspace(1e-30, 1e3, 100)
    for end in ends:
        model = vl.model(name, **NEEDED.get(name, {}) | {key: end})
        assert (abs(model.covariance(x)) <= 1 + 1e-12).all()
        for dimension in (1, 2, 3) if model.max_dimension == 3 else (2,):
            density = model.spectral_density(x, dimension)
            assert density.min() >= -1e-9
            assert np.isfinite(density).all()


def test_a_steep_rational_quadratic_has_nearly_the_gaussian_spectrum():
    w = np.array([0.03, 1, 10])
    steep, gaussian = vl.model("rational_quadratic", decay=100), vl.model("gaussian", range=0.1)
    assert_allclose(steep.spectral_density(w), gaussian.spectral_density(w), rtol=0.02)


def test_a_transform_too_long_to_compute_is_refused():
    with pytest.raises(vl.InputError, match="up to 1e"):
        vl.model("spherical").spectral_density(1e12)
    with pytest.raises(vl.InputError, match="up to 1e"):
        vl.model("spline_tail", **NEEDED["spline_tail"]).semivariogram(1e12)


@pytest.mark.parametrize("smoothness", [0.5, 1.5, 2.5, 4.5])
def test_the_matern_of_half_integer_smoothness_is_the_bessel_formula(smoothness):
    u = np.geomspace(1e-4, 50, 60)
    expected = 2 * (u / 2) ** smoothness * special.kv(smoothness, u) / special.gamma(smoothness)
    model = vl.model("matern", range=1, smoothness=smoothness)
    assert_allclose(model.correlation(u), expected, rtol=1e-12)
    assert model.correlation(np.array([0, 1e300])).tolist() == [1, 0]
