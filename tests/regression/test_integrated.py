"""The intervals of `regress` with `auto`, against the exact ones."""

import numpy as np
import pytest

import variolab as vl

pytestmark = pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")


def intervals_and_exact_width(coords, covariance, covariate, rng, count):
    """Return `count` intervals for a slope of 0, and the width that the true covariance gives."""
    design = np.c_[np.ones(len(coords)), covariate]
    errors = rng.standard_normal((count, len(coords))) @ np.linalg.cholesky(covariance).T
    lower, upper = np.transpose(
        [vl.regress(coords, z, design, "auto").intervals[1] for z in errors]
    )
    weights = np.linalg.pinv(design)[1]
    return lower, upper, 2 * 1.96 * np.sqrt(weights @ covariance @ weights)


def test_white_noise_gets_nearly_the_interval_of_least_squares(rng):
    coords = rng.random((100, 2))
    covariate = rng.standard_normal(100)
    lower, upper, exact = intervals_and_exact_width(coords, np.eye(100), covariate, rng, count=5)
    assert 0.9 < np.mean((upper - lower) / exact) < 1.3


def test_a_cycle_that_the_errors_share_keeps_the_level(rng):
    months = np.arange(120.0)
    lags = abs(months[:, None] - months)
    covariance = np.exp(-lags / 40) * np.cos(2 * np.pi * lags / 12) + 0.3 * np.eye(120)
    season = np.cos(2 * np.pi * months / 12) + 0.3 * rng.standard_normal(120)
    lower, upper, _ = intervals_and_exact_width(months, covariance, season, rng, count=16)
    assert np.sum((lower < 0) & (upper > 0)) >= 13  # as 99% of samples have at a level of 95%
