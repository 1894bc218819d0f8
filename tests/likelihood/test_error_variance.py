"""Known error variances, against the normal density of the values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.spatial.distance import cdist

import variolab as vl
from variolab.fields import layouts
from variolab.fields.sites import Sites
from variolab.likelihood.backends import Backend
from variolab.likelihood.base import in_use

TRUTH = vl.model("exponential", range=2, nugget=0.1)


def noisy(coords, size=1, rows=1):
    rng = np.random.default_rng(0)
    variance = rng.choice([0, 0.2, 3], (rows, len(coords))) * np.ones((size, 1))
    values = vl.simulate(TRUTH, coords, size, rng) + rng.normal(0, np.sqrt(variance))
    return values, variance


def log_density(coords, values, variance, sill, nugget, length=2):
    covariance = sill * np.exp(-cdist(coords, coords) / length)
    total = 0
    for row, errors in zip(values, variance, strict=True):
        seen = ~np.isnan(row)
        matrix = (covariance + np.diag(nugget + errors))[np.ix_(seen, seen)]
        total += stats.multivariate_normal.logpdf(row[seen], cov=matrix)
    return total


@pytest.mark.parametrize("neighbours", [0, 80])
@pytest.mark.parametrize("rows", [1, 3])
def test_the_likelihood_and_its_gradient_are_those_of_the_normal_density(neighbours, rows):
    coords = layouts.grid([9, 9], 1)  # whose symmetry the errors break
    values, variance = noisy(coords, 3, rows)
    values[0, :5] = np.nan
    likelihood = Backend(Sites.of(coords), neighbours).of(values, 0, False, variance)
    unit = likelihood.scale**2
    shape = np.exp(-in_use(likelihood.lags, likelihood.rows()) / 2) / unit
    evaluation = likelihood.at(shape, 0.1 / unit)

    def exact(at):
        return log_density(coords, values, variance, at[0], at[1] * unit)

    at = [1, 0.1 / unit]
    assert evaluation.value == pytest.approx(exact(at), rel=1e-7)
    gradient = evaluation.score({"sill": shape}, with_nugget=True).gradient
    assert_allclose(gradient, optimize.approx_fprime(at, exact, 1e-7), rtol=1e-3)
    if not neighbours:
        assert evaluation.times(2).value == pytest.approx(exact(2 * np.array(at)))


def test_ml_finds_the_maximum_of_that_density():
    coords = np.random.default_rng(1).uniform(0, 10, (60, 2))
    values, variance = noisy(coords)
    fit = vl.fit(coords, values, "ml", model="exponential", mean=0, error_variance=variance[0])
    best = optimize.minimize(
        lambda at: -log_density(coords, values, variance, *at),
        [1, 0.1, 2],
        bounds=[(1e-3, None), (0, None), (0.1, None)],
    )
    assert fit.details["log_likelihood"] == pytest.approx(-best.fun, abs=1e-4)
    assert_allclose([fit.sill, fit.nugget, fit.range], best.x, atol=0.01)


@pytest.mark.parametrize(("method", "options"), [("auto", {}), ("spline_tail", {"knots": 3})])
def test_equal_errors_do_what_a_known_nugget_does(method, options):
    coords = layouts.grid([8, 8], 0.7)
    values = vl.simulate(TRUTH, coords, 20, seed=1)
    held = vl.fit(coords, values, method, nugget=0.1, **options)
    apart = vl.fit(coords, values, method, nugget=0.04, error_variance=0.06, **options)
    assert apart.nugget == 0.04
    assert_allclose(apart.structure(coords[1:8, 1]), held.structure(coords[1:8, 1]), rtol=0.02)


def test_the_argument_is_checked_and_matched_by_label():
    coords = pd.DataFrame(np.random.default_rng(1).uniform(0, 10, (30, 2)))
    [values], [variance] = noisy(coords.to_numpy())
    fit = vl.fit(coords, values, "reml", error_variance=variance)
    with pytest.warns(vl.VariolabWarning, match="matched by label"):
        assert vl.fit(coords, values, "reml", error_variance=pd.Series(variance)[::-1]) == fit
    assert vl.fit(coords, values, "wls", error_variance=0) == vl.fit(coords, values, "wls")
    refused = {"no likelihood": variance, "row 0 it is -1": -1, "each of the 30": variance[1:]}
    for message, given in refused.items():
        with pytest.raises(vl.InputError, match=message):
            vl.fit(coords, values, "wls", error_variance=given)
