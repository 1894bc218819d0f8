"""The weight matrix of Genton & Gorsich's eq. (8), against dense matrices."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, special

import variolab as vl
from variolab.empirical.pairs import LagBins
from variolab.empirical.variogram import semivariogram
from variolab.estimators.weight_matrix import entry_covariance
from variolab.fields import layouts
from variolab.fields.sites import Sites

COORDS = np.delete(layouts.grid([6, 5], 1.0), [3, 17], axis=0)
EDGES = np.array([0, 1.2, 1.3, 2.1, 3.1, 4.1])
KINDS = ["matheron", "covariogram", "axis_covariogram"]


def entries(table):
    return table.gamma if table.variance is None else np.r_[table.covariance, table.variance]


def dense_covariance(bins, kind):
    """Recover each quadratic form A from the estimator itself, and return 2·tr(AᵢAⱼ)."""

    def estimate(values):
        return entries(semivariogram(bins, bins.sites.residuals(values[None]), kind))

    unit = np.eye(len(bins.sites))
    forms = np.zeros((*unit.shape, len(estimate(unit[0]))))
    for i, j in combinations_with_replacement(range(len(unit)), 2):
        forms[i, j] = forms[j, i] = (estimate(unit[i] + unit[j]) - estimate(unit[i] - unit[j])) / 4
    return 2 * np.einsum("abi,abj->ij", forms, forms)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("covariates", [None, COORDS], ids=["constant", "trend"])
def test_the_covariance_is_that_of_the_estimators_quadratic_forms(kind, covariates, rng):
    bins = LagBins(Sites.of(COORDS, covariates=covariates), EDGES)
    table = semivariogram(bins, rng.normal(size=(1, len(COORDS))), kind)
    assert_allclose(entry_covariance(bins, table, kind), dense_covariance(bins, kind), atol=1e-12)


def test_the_first_semivariance_of_white_noise_has_its_textbook_variance(rng):
    # Von Neumann's mean square successive difference, halved, has the variance (3n − 4)/(n − 1)².
    bins = LagBins(Sites.of(np.arange(40)), np.array([0, 1, 2]))
    table = semivariogram(bins, rng.normal(size=(1, 40)), "matheron")
    assert entry_covariance(bins, table, "matheron")[0, 0] == pytest.approx(116 / 39**2)


@pytest.mark.parametrize("method", ["fourier_bessel", "shapiro_botha"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_fit_minimises_equation_8(method, kind):
    values = vl.simulate(vl.model("exponential", range=2, nugget=0.2), COORDS, seed=1)
    options = {"estimator": kind, "edges": EDGES, "nodes": 2, "dimension": 2, "safeguard": False}
    fit = vl.fit(COORDS, values, method, weights="gls", **options)
    table = vl.empirical_variogram(COORDS, values, EDGES, kind)
    covariance = dense_covariance(LagBins(Sites.of(COORDS), EDGES), kind)
    waves = special.j0(np.outer(table.lag, fit.frequencies))
    if kind == "matheron":
        pilot = vl.fit(COORDS, values, method, **options).semivariogram(table.lag)
        covariance *= np.outer(pilot, pilot)
        matrix = np.c_[1 - waves, np.ones(len(waves))]
    else:
        matrix = np.r_[np.c_[waves, np.zeros(len(waves))], np.ones((1, 3))]
    root = linalg.cholesky(linalg.inv(covariance))
    expected = optimize.nnls(root @ matrix, root @ entries(table))[0]
    assert_allclose([*fit.masses, fit.nugget], expected, atol=1e-9)


@pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")
@pytest.mark.parametrize("kind", ["matheron", "qn", "covariogram"])
def test_units_do_not_matter_even_with_all_pairs_and_repeated_sites(kind, rng):
    coords = rng.uniform(0, 10, (40, 2))[np.arange(50) % 40]
    values = vl.simulate(vl.model("exponential", range=2), coords, seed=1) + rng.normal(0, 0.3, 50)
    options = {"method": "fourier_bessel", "weights": "gls", "estimator": kind, "bins": 8}
    fit = vl.fit(coords, values, max_lag=15, **options)
    scaled = vl.fit(1e3 * coords + 5, 1e-4 * values + 1, max_lag=15e3, **options)
    assert_allclose(1e8 * np.array(scaled.masses), fit.masses, atol=1e-6)
