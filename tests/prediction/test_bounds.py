"""Limits that no value can pass: given, guessed or ignored."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import sample

import variolab as vl
from variolab.errors import collected_warnings
from variolab.prediction.distribution import Prediction
from variolab.prediction.transforms import Transform

SITES, [FIELD] = sample(160)
COORDS, TARGETS = SITES[:80], SITES[80:]
COVER = np.clip(40 + 50 * FIELD[:80], 0, 100)


@pytest.mark.parametrize("centre", [-30, 0.5, 1.7, 3, 40])
@pytest.mark.parametrize("power", [1, 0.5, 0])
def test_a_censored_distribution_against_quadrature(centre, power):
    transform = Transform(power, floor=0.5, ceiling=4)
    prediction = Prediction(np.array([centre], float), np.ones(1), np.ones(1), None, transform)

    def above(x):
        return stats.norm.sf(transform(x), centre)

    mean = 0.5 + integrate.quad(above, 0.5, 4)[0]
    square = 0.25 + integrate.quad(lambda x: 2 * x * above(x), 0.5, 4)[0]
    assert_allclose([prediction.mean, prediction.sd**2], [[mean], [square - mean**2]], atol=1e-9)
    assert_allclose(prediction.cdf([[0.4], [2], [4]]).ravel(), [0, 1 - above(2), 1], atol=1e-12)
    for y in (0, 0.5, 2, 4, 5):
        inside = np.clip(y, 0.5, 4)
        crps = integrate.quad(lambda x: (1 - above(x)) ** 2, 0.5, inside)[0] + abs(y - inside)
        crps += integrate.quad(lambda x: above(x) ** 2, inside, 4)[0]
        assert_allclose(prediction.crps([y]), crps, atol=1e-9)


@pytest.mark.parametrize("transform", [None, "sqrt", "auto"])
def test_nothing_passes_the_bounds_and_nothing_is_warned_of(transform):
    with collected_warnings() as warnings:
        predictor = vl.Predictor(COORDS, COVER, "reml", transform=transform, bounds=(0, 100))
        prediction, draws = predictor.predict(TARGETS), predictor.simulate(TARGETS, size=20)
    assert (
        (prediction.lower.min(), prediction.upper.max()) == (draws.min(), draws.max()) == (0, 100)
    )
    assert not warnings


def test_ties_at_a_ceiling_draw_a_warning():
    with pytest.warns(vl.VariolabWarning, match="tie at their maximum, 100"):
        vl.predict(COORDS, COVER, TARGETS, "reml", transform="auto")


def test_a_guessed_floor_that_decides_draws_a_warning_and_an_open_side_lifts_it():
    height = np.linspace(0, 15, 160)
    warmth = 11 - height + 0.3 * FIELD
    terms = {"covariates": height[:80], "target_covariates": height[80:], "transform": "auto"}
    with pytest.warns(vl.VariolabWarning, match="that floor decides"):
        assert vl.predict(COORDS, warmth[:80], TARGETS, "reml", **terms).mean.min() >= 0
    with collected_warnings() as warnings:
        free = vl.predict(COORDS, warmth[:80], TARGETS, "reml", **terms, bounds=(None, None))
    assert_allclose(free.mean, warmth[80:], atol=1)
    assert not any("floor" in warning for warning in warnings)


def test_powers_are_taken_of_the_heights_above_a_lower_bound():
    heights = np.exp(1.5 * FIELD[:80])
    plain = vl.predict(COORDS, heights, TARGETS, "reml", transform="auto")
    moved = vl.predict(COORDS, heights - 7, TARGETS, "reml", transform="auto", bounds=(-7, np.inf))
    assert str(moved.transform) == "log(x + 7)"
    assert_allclose(moved.upper + 7, plain.upper, rtol=1e-4)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ((0, 99), r"row \d+: 100 is above the upper of `bounds`, 99"),
        ((1, None), "0 is below the lower"),
        ((100, 0), "must be below"),
        (100, "the lower and the upper limit"),
        ((0, np.nan), "bounds"),
    ],
)
def test_refusals(bounds, message):
    with pytest.raises(vl.InputError, match=message):
        vl.Predictor(COORDS, COVER, bounds=bounds)


@pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")
def test_a_methods_own_option_of_that_name_reaches_it():
    def own(coords, values, bounds):
        return vl.model("exponential", range=bounds[1])

    limited = vl.Predictor(COORDS, COVER, "reml", model="exponential", bounds={"range": [7, 8]})
    assert 7 - 1e-9 < limited.model.range < 8 + 1e-9
    assert vl.Predictor(COORDS, COVER, own, bounds=(1, 3)).model.range == 3
