import numpy as np
import scipy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import variolab as vl
from variolab.models.interpolation import band_limited, tabulated_in_logs


@given(st.floats(0.1, 10), st.floats(-3, 3))
def test_a_matern_correlation_has_nine_digits_from_geometric_nodes(smoothness, log_range):
    model = vl.model("matern", smoothness=smoothness, range=10**log_range)
    lags = np.append(0, np.geomspace(0.01, 10, 550))
    assert_allclose(tabulated_in_logs(model.structure, lags), model.structure(lags), atol=1e-9)


@given(st.floats(-7, 2.5))
def test_a_band_limited_function_is_right_to_round_off_from_few_calls(log_largest):
    x = np.linspace(0, 10**log_largest, 1000)
    sizes = []

    def function(x):
        sizes.append(len(x))
        return np.column_stack([np.cos(x), scipy.special.j0(x), np.sinc(x / 7)])

    assert_allclose(band_limited(function, x), function(x), rtol=0, atol=2e-12)
    assert sizes[0] < 250 or x[-1] > 300
