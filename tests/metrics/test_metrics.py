import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from support import sample

import variolab as vl
from variolab.config.choices import MetricChoice
from variolab.fields import layouts
from variolab.fields.design import Design
from variolab.fields.sites import Sites
from variolab.metrics.regression import exact_sd

TRUTH = vl.model("exponential", range=2, nugget=0.1)
COORDS = sample(30)[0]


def score(name, truth, fit, coords=COORDS, *values, **options):
    choice = MetricChoice.from_entry({"metric": name, **options}, [])
    design = Design(Sites.of(coords), np.zeros(1), *values)
    return choice.implementation().score(truth, fit, design, choice.parsed())


def test_ise_in_closed_form():
    fit = vl.model("exponential", sill=2, range=2, nugget=0.1)
    expected = 5 - 4 * (1 - np.exp(-2.5)) + 1 - np.exp(-5)
    assert score("ise", TRUTH, fit, min_lag=0, max_lag=5) == pytest.approx(expected, rel=1e-12)


def test_ise_as_a_left_riemann_sum():
    line, flat = vl.model("power"), vl.model("nugget", nugget=0)
    assert score("ise", line, flat, np.arange(20), max_lag=4, rule="left_riemann") == 1 + 4 + 9


def test_the_squared_spectrum_of_model_1():
    truth = vl.model("rational_quadratic", decay=0.5, sill=0.5)
    value = score("ise_spectrum", truth, vl.model("nugget"), max_frequency=10)
    assert 4 * value == pytest.approx(0.04601, abs=1e-5)


@pytest.mark.parametrize("kriging", ["simple", "ordinary"])
def test_a_wrong_scale_costs_the_variance_only(kriging):
    fit = vl.model("exponential", sill=3, range=2, nugget=0.3)
    assert score("ipe", TRUTH, fit, kriging=kriging) == pytest.approx(0, abs=1e-12)
    assert score("lvr", TRUTH, fit, kriging=kriging) == pytest.approx(np.log(3))


@pytest.mark.parametrize("truth", [TRUTH, vl.model("power", exponent=0.5, nugget=0.1)])
def test_ipe_and_lvr_against_simulated_kriging_errors(truth):
    fit = vl.model("gaussian", range=3, nugget=0.02)
    targets = layouts.spread_over(COORDS.min(axis=0), COORDS.max(axis=0), 5)
    observed, hidden = np.hsplit(vl.simulate(truth, np.vstack([COORDS, targets]), 40_000, 1), [30])
    (best, _), (predicted, claimed) = (vl.krige(m, COORDS, observed, targets) for m in (truth, fit))
    least, actual = (np.mean((p - hidden) ** 2, axis=0) for p in (best, predicted))
    assert score("ipe", truth, fit, targets=5) == pytest.approx(
        np.median(actual / least - 1), rel=0.06
    )
    assert score("lvr", truth, fit, targets=5) == pytest.approx(
        np.median(abs(np.log(claimed[0] / actual))), rel=0.02
    )


def test_log_likelihood_against_scipy():
    values = sample(30, size=3)[1]
    expected = stats.multivariate_normal(cov=TRUTH.covariance(cdist(COORDS, COORDS))).logpdf(values)
    assert score("log_likelihood", TRUTH, TRUTH, COORDS, values) == pytest.approx(expected.sum())


def test_the_windowed_bessel_truth_turns_twice():
    truth = vl.model("windowed_bessel")
    assert score("turning_points", truth, truth, max_lag=0.4) == 2


def test_the_exact_sd_against_simulated_coefficients():
    coords, truth = layouts.grid([10, 10], 1), vl.model("exponential", sill=3)
    design = Design(Sites.of(coords, covariates=coords), np.zeros(3))
    coefficients = np.linalg.lstsq(design.sites.drift, vl.simulate(truth, coords, 40_000, 1).T)[0]
    assert exact_sd(truth, design) == pytest.approx(coefficients.std(axis=1), rel=0.01)


@pytest.mark.parametrize("name", ["ipe", "lvr"])
def test_the_mean_over_one_or_two_targets_is_their_median_and_over_more_is_not(name):
    fit = vl.model("gaussian", range=1, nugget=0.2)
    two, many = (
        [score(name, TRUTH, fit, targets=count, average=kind) for kind in ("mean", "median")]
        for count in (2, 50)
    )
    assert two[0] == pytest.approx(two[1])
    assert many[0] != pytest.approx(many[1], rel=0.01)
