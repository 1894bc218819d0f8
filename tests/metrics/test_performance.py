"""Performance measures, against values worked by hand and against repeated studies."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from variolab.metrics import performance


def measures(errors, se, truth=0.0):
    estimate = truth + np.asarray(errors, float)
    return performance.of_estimates(truth, estimate, se, estimate - se, estimate + se)


def test_a_small_example():
    found = measures([-1, 0, 1, 4, np.nan], np.array([1, 1, 3, 3, np.nan]))
    sd = (14 / 3) ** 0.5
    assert found["bias"] == pytest.approx((1, sd / 2, 4))
    assert found["empirical_se"] == pytest.approx((sd, sd / 6**0.5, 4))
    assert found["rmse"].value == pytest.approx(4.5**0.5)
    assert found["model_se"] == pytest.approx((5**0.5, (64 / 3 / (4 * 4 * 5)) ** 0.5, 4))
    assert found["coverage"] == pytest.approx((0.75, (0.75 * 0.25 / 4) ** 0.5, 4))
    assert found["median_error"].value == 0.5
    assert performance.rejection_rate(np.array([0.05, 0.051]), 0.95).value == 0.5


def test_each_monte_carlo_error_is_the_spread_of_repeated_studies(rng):
    studies = [measures(rng.normal(0.3, 2, 200), rng.uniform(1, 4, 200)) for _ in range(1000)]
    for measure in performance.MEASURES:
        values, errors, _ = np.transpose([study[measure] for study in studies])
        assert errors.mean() == pytest.approx(values.std(), rel=0.08), measure


@given(st.lists(st.integers(-9, 9), min_size=2, max_size=9), st.integers(0, 9))
def test_a_truth_that_varies_changes_nothing(errors, seed):
    se, truth = np.full(len(errors), 2.0), np.random.default_rng(seed).integers(9, size=len(errors))
    assert measures(errors, se, truth) == measures(errors, se)
