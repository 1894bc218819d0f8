import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate, optimize, special

import variolab as vl
from variolab.fields import layouts
from variolab.models.natural_splines import natural_spline, roughness_root

COORDS = layouts.grid([30, 30], 0.4)
PAPER = {"max_lag": 8, "max_frequency": 6, "safeguard": False}
FIELDS = [
    vl.simulate(vl.model("rational_quadratic", decay=0.5, sill=0.5, nugget=0.16), COORDS, 1, 1),
    vl.simulate(vl.model("wave", range=0.5, nugget=0.16), COORDS, 1, 2),
]


def test_the_penalty_is_the_integral_of_the_squared_second_derivative(rng):
    heights, knots = rng.normal(size=12), 0.3 * np.arange(12)
    bends = interpolate.CubicSpline(knots, heights, bc_type="natural")(knots, 2)
    integral = 0.3 * np.sum(bends[1:] ** 2 + bends[1:] * bends[:-1] + bends[:-1] ** 2) / 3
    assert np.sum((roughness_root(12, 0.3) @ heights) ** 2) == pytest.approx(integral)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_spline_and_penalty_of_any_order_are_those_of_the_radial_basis(order, rng):
    # A natural spline is Σcᵢ|x − xᵢ|^(2m−1) plus a polynomial of degree m − 1, to which c is
    # orthogonal. Its penalty is (−1)ᵐ·2·(2m − 1)!·cᵀg.
    heights, knots = rng.normal(size=12), 0.3 * np.arange(1, 13)
    degree = 2 * order - 1

    def columns(x):
        return np.c_[abs(x[:, None] - knots) ** degree, np.vander(x, order)]

    orthogonal = np.c_[np.vander(knots, order).T, np.zeros((order, order))]
    c = np.linalg.solve(np.r_[columns(knots), orthogonal], np.r_[heights, np.zeros(order)])
    x = np.linspace(0, 3.6, 50)
    assert_allclose(natural_spline(knots, heights, order, x), columns(x) @ c, atol=1e-7)
    penalty = (-1) ** order * 2 * special.factorial(degree) * c[:12] @ heights
    assert np.sum((roughness_root(12, 0.3, order) @ heights) ** 2) == pytest.approx(penalty)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_heavy_smoothing_leaves_a_polynomial_of_degree_below_the_order(order):
    fit = vl.fit(COORDS, FIELDS[0], knots=20, order=order, smoothing=1e16, **PAPER)
    between = np.linspace(0.1, 3, 30)
    spectrum = fit.spectrum(between)
    polynomial = np.polynomial.Polynomial.fit(between, spectrum, order - 1)
    assert_allclose(spectrum, polynomial(between), atol=1e-6)
    assert vl.model(fit.name, **fit.params).order == order


@pytest.mark.parametrize("values", FIELDS, ids=["model 1", "model 3"])
@pytest.mark.parametrize(
    ("rule", "order"), [("riemann", 2), ("trapezoid", 2), ("riemann", 1), ("riemann", 3)]
)
def test_against_equations_12_and_15_as_printed(values, rule, order):
    table = vl.empirical_variogram(COORDS, values, max_lag=8, bins="distinct")
    a, w, knots = 2 * table.gamma, 2.0 * table.pairs, 0.1 * np.arange(1, 61)
    b = np.c_[0.1 * (1 - special.j0(np.outer(table.lag, knots))) * (1 + knots**-2), np.ones(len(a))]
    b[:, -2] *= 0.5 if rule == "trapezoid" else 1
    d = np.c_[roughness_root(60, 0.1, order), np.zeros(60 - order)]
    weighted = np.sqrt(w)[:, None] * b
    p = w @ np.diag(weighted @ np.linalg.pinv(weighted, np.sqrt(61 * np.finfo(float).eps)))
    solutions, criteria = [], []
    for penalty in np.logspace(0, 6, 20):
        stacked = np.vstack([weighted, np.sqrt(penalty) * d])
        v = optimize.nnls(stacked, np.r_[np.sqrt(w) * a, np.zeros(len(d))], maxiter=5000)[0]
        free, rough = b[:, v > 0], d[:, v > 0]
        hat = free @ np.linalg.solve(free.T * w @ free + penalty * rough.T @ rough, free.T * w)
        solutions.append(v)
        criteria.append(w @ (a - b @ v) ** 2 / (1 - w @ np.diag(hat) / p) ** 2)
    fit = vl.fit(COORDS, values, knots=60, rule=rule, order=order, **PAPER)
    best = solutions[np.argmin(criteria)]
    assert_allclose(4 * fit.details["path_criterion"], criteria, rtol=1e-5)
    assert_allclose(2 * np.r_[fit.spectrum(knots), fit.nugget], best, atol=1e-7)
    assert_allclose(2 * fit.semivariogram(table.lag), b @ best, rtol=1e-7)


@pytest.mark.parametrize("values", FIELDS, ids=["model 1", "model 3"])
def test_cvxopt_agrees_with_the_exact_solver(values):
    exact, other = (vl.fit(COORDS, values, solver=s, **PAPER) for s in ("exact", "cvxopt"))
    assert other.details["smoothing"] == exact.details["smoothing"]
    assert_allclose([*other.heights, other.nugget], [*exact.heights, exact.nugget], atol=1e-5)


def test_the_spectrum_between_knots_is_the_natural_spline():
    fit = vl.fit(COORDS, FIELDS[0], knots=20, **PAPER)
    between = np.linspace(0.3, 6, 101)
    spline = interpolate.CubicSpline(fit.knots, fit.heights, bc_type="natural")
    assert_allclose(fit.spectrum(between), np.maximum(spline(between), 0), atol=1e-14)
    assert fit.spectrum(6.1) == 0


def test_the_default_frequency_is_pi_over_a_cells_diagonal():
    assert vl.fit(COORDS, FIELDS[0]).max_frequency == pytest.approx(np.pi / np.hypot(0.4, 0.4))


def test_reweighting_sharpens_the_nugget_of_the_wave_model():
    coords = layouts.grid([60, 60], 0.4)
    fields = vl.simulate(vl.model("wave", range=0.5, nugget=0.16), coords, 8, 4)

    def nugget_error(reweight):
        nuggets = [vl.fit(coords, z, reweight=reweight, **PAPER).nugget for z in fields]
        return np.mean(abs(np.array(nuggets) - 0.16))

    assert nugget_error(reweight=True) < nugget_error(reweight=False) / 2
