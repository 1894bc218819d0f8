"""Predictive distributions and transforms, against closed forms and brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import variolab as vl
from variolab.prediction.distribution import Prediction
from variolab.prediction.transforms import Transform, fixed

TRANSFORMS = [
    Transform(),
    Transform(floor=0),
    fixed("sqrt"),
    fixed("log10"),
    Transform(0.25, floor=0),
    Transform(0, 0.8, floor=0),
    Transform(0.5, 3, floor=-3),
]


def distribution(centre, sd, transform):
    centre, sd = np.atleast_1d(centre, sd)
    return Prediction(centre, sd, sd**2, vl.model("wave"), transform)


@given(st.floats(-20, 20), st.floats(0.001, 3), st.sampled_from(["log", "log10"]))
def test_the_lognormal_agrees_with_its_closed_form(centre, sd, name):
    ours, unit = distribution(centre, sd, fixed(name)), np.log(10 if name == "log10" else np.e)
    theirs = stats.lognorm(sd * unit, scale=np.exp(centre * unit))
    assert_allclose(
        np.ravel([ours.mean, ours.sd, ours.median, ours.lower, ours.upper, ours.quantile(0.9)]),
        [theirs.mean(), theirs.std(), theirs.median(), *theirs.interval(0.95), theirs.ppf(0.9)],
        rtol=1e-7,
    )


def test_the_square_of_a_normal_far_from_0():
    ours = distribution(20.0, 1.5, fixed("sqrt"))
    assert_allclose([ours.mean, ours.sd**2], [[400 + 2.25], [4 * 400 * 2.25 + 2 * 2.25**2]])


@given(st.floats(-30, 30))
def test_the_crps_of_a_normal_distribution(z):
    expected = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    assert_allclose(distribution(3.0, 2.0, Transform()).crps([3 + 2 * z]), 2 * expected, rtol=1e-9)


@pytest.mark.parametrize("transform", TRANSFORMS, ids=str)
def test_moments_and_crps_against_a_fine_row_of_quantiles(transform):
    ours = distribution(0.3, 0.4, transform)
    values = transform.inverse(0.3 + 0.4 * stats.norm.ppf((np.arange(400_000) + 0.5) / 400_000))
    assert_allclose([ours.mean[0], ours.sd[0]], [values.mean(), values.std()], rtol=2e-3)
    for y in (-4, 0, 0.4, 9):
        x = np.sort(np.r_[values, y])
        brier = (np.searchsorted(values, x, "right") / len(values) - (x >= y)) ** 2
        assert ours.crps([y]) == pytest.approx(brier[:-1] @ np.diff(x), rel=1e-3)


@pytest.mark.parametrize("transform", TRANSFORMS, ids=str)
def test_a_certain_value_and_a_missing_one_come_back_as_they_are(transform):
    ours = distribution([transform(2.0), np.nan], [0.0, np.nan], transform)
    for part in (ours.mean, ours.median, ours.lower, ours.upper, ours.crps([4.0, 1.0])):
        assert_allclose(part, [2, np.nan])
    assert_allclose(ours.sd, [0, np.nan], atol=1e-12)


def test_bad_arguments_are_refused():
    with pytest.raises(vl.InputError, match="between 0 and 1"):
        distribution(0.0, 1.0, Transform()).quantile(90)
    with pytest.raises(vl.InputError, match="shape"):
        distribution(0.0, 1.0, Transform()).crps([1, 2])
