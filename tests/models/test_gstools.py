"""Models from GSTools, and models handed to it."""

import gstools
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special
from support import sample

import variolab as vl
from variolab.fields import layouts
from variolab.models.bessel import gauss_legendre, omega

CLASSES = [
    name
    for name, cls in vars(gstools).items()
    if isinstance(cls, type) and issubclass(cls, gstools.CovModel)
    if name not in ("CovModel", "SumModel", "Nugget")
]
CASES = [(name, {}) for name in CLASSES] + [
    ("Stable", {"alpha": 0.3}),
    ("Rational", {"alpha": 50}),
    ("JBessel", {"nu": 50}),
    ("Integral", {"nu": 49.3}),
    ("TPLSimple", {"nu": 50}),
    ("TPLStable", {"alpha": 0.5, "hurst": 0.9, "len_low": 0.1}),
]


@pytest.mark.parametrize(("name", "params"), CASES)
def test_every_class_has_its_formula_and_the_spectrum_of_that(name, params):
    """By Parseval, ∫s(ω)·exp(−ω²/4) dω is the mean of C(h) where h² is gamma distributed."""
    model = vl.model(f"gstools:{name}", range=2, **params)
    theirs = getattr(gstools, name)(dim=model.dimension, len_scale=2, **params)
    lags = np.geomspace(0.01, 30, 20)
    assert_allclose(model.semivariogram(lags), theirs.variogram(lags), atol=1e-12)
    # JBessel's spectrum ends at ½, in a jump or a pole.
    edges = np.unique(np.r_[0, np.geomspace(1e-7, 12, 40), 0.5 - np.geomspace(1e-13, 0.3, 20)])
    w, weights = (part.ravel() for part in gauss_legendre(edges, 6))
    h = np.geomspace(1e-8, 6, 2000)
    for d in range(1, model.max_dimension + 1):
        density = 2 * h**d * np.exp(-(h**2)) / special.gamma(d / 2)
        expected = integrate.trapezoid(density * model.covariance(h), np.log(h))
        smoothed = weights @ (model.spectral_density(w, d) * np.exp(-(w**2) / 4))
        assert smoothed == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("name", "params"), CASES)
def test_every_class_holds_at_extreme_lags(name, params):
    model = vl.model(f"gstools:{name}", **params)
    near, far = model.covariance([[1e-100, 1e-30], [1e30, 1e100]])
    assert_allclose([near - 1, far], 0, atol=1e-6)
    assert np.isfinite(model.covariance(np.geomspace(1e-30, 1e30, 61))).all()


@pytest.mark.parametrize("alpha", [1 + 1e-9, 2 - 1e-9])
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_stable_spectrum_meets_its_closed_forms(alpha, dimension):
    w, closed = np.geomspace(0.01, 100, 30), vl.model("exponential" if alpha < 1.5 else "gaussian")
    stable = vl.model("gstools:Stable", alpha=alpha).spectral_density(w, dimension)
    assert_allclose(stable, closed.spectral_density(w, dimension), rtol=1e-7, atol=1e-8)


def test_formulas_that_gstools_cuts_short():
    lags = np.array([1e-9, 0.5, 2])
    matern = vl.model("matern", smoothness=25, range=1 / 5)
    assert_allclose(vl.model("gstools:Matern", nu=25).covariance(lags), matern.covariance(lags))
    # p·E₁₊ₚ(x) = exp(−x) − xᵖ·Γ(1 − p, x)
    x, p = lags**2, 0.11
    expected = np.exp(-x) - x**p * special.gamma(1 - p) * special.gammaincc(1 - p, x)
    assert_allclose(vl.model("gstools:TPLGaussian", hurst=p).covariance(lags), expected)


@pytest.mark.parametrize(
    "model",
    [
        vl.model("gstools:Stable", alpha=0.5),
        vl.model("gstools:Integral", nu=0.3),
        vl.model("gstools:JBessel", nu=0.2),
        vl.model("gstools:Circular", range=3),
        vl.model("wave"),
        vl.model("rational_quadratic", decay=0.1),
        vl.model("spline_spectrum", heights=[1, 2, 0.5, 0], max_frequency=4),
    ],
    ids=lambda model: model.name,
)
def test_frequencies_are_drawn_from_the_spectrum(model):
    lags, count = np.array([0.3, 1, 4]), 200_000
    drawn = model.frequency_distribution(2).quantile((np.arange(count) + 0.5) / count)
    gamma = model.variance * (1 - omega(np.outer(lags, drawn), 2).mean(axis=1))
    assert_allclose(gamma, model.semivariogram(lags), rtol=5e-3)


def test_fields_have_their_variogram_or_are_refused():
    model, points = vl.model("gstools:Stable", range=8), layouts.grid([14, 14], 1)
    generator = gstools.SRF(model.to_gstools())
    for fields in (
        vl.simulate(model, points, 12, 1, approximate=True),
        [generator(points.T, seed=seed) for seed in range(12)],
    ):
        gamma = vl.empirical_variogram(points, fields, [0, 1]).gamma
        assert gamma == pytest.approx(model.semivariogram(1), rel=0.2)
    with pytest.raises(vl.InputError, match="wrong variogram at lag 1"):
        vl.simulate(vl.model("exponential", range=1e6), points, approximate=True)


def test_an_exported_model_has_the_exact_spectrum():
    k = np.array([0, 0.3, 20])
    exported = vl.model("exponential", sill=3, range=2).to_gstools(3)
    assert_allclose(exported.spectrum(k), gstools.Exponential(3, 3, 2).spectrum(k))


@pytest.mark.filterwarnings("ignore::scipy.linalg.LinAlgWarning")
@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
@pytest.mark.parametrize("name", ["spherical", "nugget"])
def test_gstools_kriges_at_any_scale_without_its_pseudo_inverse(name, scale):
    coords, [values] = sample()
    sill = {"sill": scale**2, "range": 4} if name == "spherical" else {}
    model, targets = vl.model(name, nugget=0.1 * scale**2, **sill), coords[:5] + 0.2
    theirs = gstools.krige.Ordinary(
        model.to_gstools(), coords.T, scale * values, exact=True, pseudo_inv=False
    )
    assert_allclose(theirs(targets.T), vl.krige(model, coords, scale * values, targets))
