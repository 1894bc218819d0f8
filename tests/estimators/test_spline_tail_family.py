"""The tables that `spline_tail` searches on, against the model that it returns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import variolab as vl
from variolab.estimators.spline_tail_family import SplineTailFamily

DISTANCES = np.append(0, np.geomspace(1e-3, 1, 40))
HEIGHTS = np.array([1, 0.2, 2, 0.6, 0.4])
FAMILY = SplineTailFamily(DISTANCES, [4], highest=60, kept=1)


@pytest.mark.parametrize("power", [2.1, 3, 4, 7.3, 12])
def test_its_correlation_is_the_models(power):
    at = {"heights": HEIGHTS, "power": power, "log_cutoff": np.log(25)}
    model = vl.model("spline_tail", cutoff=25, smoothness=power / 2 - 1, coefficients=HEIGHTS)
    correlation = FAMILY.covariance(at) / FAMILY.variance(at)
    assert_allclose(correlation, model.covariance(DISTANCES), atol=1e-8)


@pytest.mark.parametrize("power", [2.5, 4, 11])
def test_its_derivatives_against_finite_differences(power):
    at = {"heights": HEIGHTS, "power": power, "log_cutoff": np.log(25)}
    jacobian = FAMILY.jacobian(at, free_cutoff=True)

    def difference(name, step):
        above = FAMILY.covariance(at | {name: at[name] + 1e-5 * step})
        below = FAMILY.covariance(at | {name: at[name] - 1e-5 * step})
        return (above - below) / 2e-5

    assert_allclose(jacobian["power"], difference("power", 1), atol=1e-6)
    assert_allclose(jacobian["log_cutoff"], difference("log_cutoff", 1), atol=1e-6)
    assert_allclose(jacobian["heights"], [difference("heights", e) for e in np.eye(5)], atol=1e-6)
