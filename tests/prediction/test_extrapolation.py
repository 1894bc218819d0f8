"""A trend gives a sane map, or a refusal."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import variolab as vl
from variolab.errors import collected_warnings

TRUTH = vl.model("exponential", range=200, nugget=0.05)
RNG = np.random.default_rng(0)
ALONG = np.linspace(0, 1000, 120)
TARGETS = RNG.uniform(100, 900, (40, 2))


def lines(*heights, jitter=0.5):
    coords = np.array([[x, y] for y in heights for x in ALONG])
    return coords + jitter * np.random.default_rng(1).normal(size=coords.shape)


def with_trend(coords, values, degree, **options):
    def terms(x):
        return x if degree == 1 else np.c_[x, x**2, x.prod(axis=1)]

    drift = {"covariates": terms(coords), "target_covariates": terms(TARGETS)}
    return vl.krige(TRUTH, coords, values, TARGETS, **drift, **options)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(
    "coords",
    [
        lines(0, 300, 700, 1000),
        np.repeat(500 * np.indices((3, 3)).reshape(2, -1).T, 40, 0) + RNG.normal(0, 2, (360, 2)),
    ],
    ids=["survey lines", "clusters"],
)
def test_a_neighbourhood_that_cannot_determine_the_trend_borrows_it(coords, degree):
    fields = vl.simulate(TRUTH, np.vstack([coords, TARGETS]), 40, 1)
    values, unseen = np.hsplit(fields, [len(coords)])
    best = vl.krige(TRUTH, coords, values, TARGETS)[1].mean()
    prediction, variance = with_trend(coords, values, degree, neighbours=20)
    assert np.mean((prediction - unseen) ** 2) < 1.5 * best
    assert np.mean((prediction - unseen) ** 2 / variance) == pytest.approx(1, abs=0.25)
    tilted = with_trend(coords, values + coords @ [1, -2], degree, neighbours=20)[0]
    assert_allclose(tilted, prediction + TARGETS @ [1, -2], atol=1e-6)


@pytest.mark.parametrize("neighbours", [None, 4, 20])
@pytest.mark.parametrize(
    ("coords", "degree"), [(lines(500), 1), (lines(500, jitter=0), 1), (lines(0, 1000), 2)]
)
def test_a_trend_that_no_sites_determine_is_refused(coords, degree, neighbours):
    with pytest.raises(vl.InputError, match="do not determine the trend"):
        with_trend(coords, vl.simulate(TRUTH, coords, 1, 1), degree, neighbours=neighbours)


def test_each_realization_must_determine_the_trend():
    coords = lines(0, 1000)
    values = vl.simulate(TRUTH, coords, 2, 1)
    with collected_warnings() as said:
        with_trend(coords, values, 1)
    assert not said
    values[1, len(ALONG) :] = np.nan
    with pytest.warns(vl.VariolabWarning, match=r"realization 1 .* do not determine the trend"):
        prediction, _ = with_trend(coords, values, 1)
    assert np.isnan(prediction[1]).all() and not np.isnan(prediction[0]).any()
    values[0, len(ALONG) :] = np.nan
    with pytest.raises(vl.InputError, match=r"realizations 0, 1 .* do not determine the trend"):
        with_trend(coords, values, 1)


def test_a_trend_carried_far_draws_warnings():
    with collected_warnings() as said:
        far = vl.krige(TRUTH, ALONG, ALONG, [1e5], covariates=ALONG, target_covariates=[1e5])[0]
    assert far == pytest.approx(1e5)
    assert "barely determine" in said[0]
    assert "far outside the data" in said[1]


def test_a_model_too_smooth_for_the_data_draws_a_warning():
    with pytest.warns(vl.VariolabWarning, match="far outside the data"):
        vl.krige(vl.model("gaussian"), [0, 0.01, 2], [0, 1, 0], [0.5])
