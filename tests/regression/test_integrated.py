"""The intervals of `regress` with `auto`, against the exact ones."""

import numpy as np
import pytest

import variolab as vl

pytestmark = pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")


def interval_and_exact_width(coords, covariance, covariate, rng):
    """The true slope is 0."""
    design = np.c_[np.ones(len(coords)), covariate]
    errors = np.linalg.cholesky(covariance) @ rng.standard_normal(len(coords))
    weights = np.linalg.pinv(design)[1]
    exact = 2 * 1.96 * np.sqrt(weights @ covariance @ weights)
    return *vl.regress(coords, errors, design, "auto").intervals[1], exact


def test_white_noise_gets_nearly_the_interval_of_least_squares(rng):
    given = rng.random((100, 2)), np.eye(100), rng.standard_normal(100), rng
    lower, upper, exact = np.transpose([interval_and_exact_width(*given) for _ in range(5)])
    assert 0.9 < np.mean((upper - lower) / exact) < 1.3


def test_a_cycle_that_the_errors_share_keeps_the_level(rng):
    months = np.arange(120.0)
    lags = abs(months[:, None] - months)
    covariance = np.exp(-lags / 40) * np.cos(2 * np.pi * lags / 12) + 0.3 * np.eye(120)
    season = np.cos(2 * np.pi * months / 12) + 0.3 * rng.standard_normal(120)
    given = months, covariance, season, rng
    lower, upper, _ = np.transpose([interval_and_exact_width(*given) for _ in range(16)])
    assert np.sum((lower < 0) & (upper > 0)) >= 13  # as 99% of samples have at a level of 95%
