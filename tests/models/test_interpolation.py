import numpy as np
import scipy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from variolab.models.interpolation import band_limited


@given(st.floats(-7, 2.5))
def test_a_band_limited_function_is_right_to_round_off_from_few_calls(log_largest):
    x = np.linspace(0, 10**log_largest, 1000)
    sizes = []

    def function(x):
        sizes.append(len(x))
        return np.column_stack([np.cos(x), scipy.special.j0(x), np.sinc(x / 7)])

    assert_allclose(band_limited(function, x), function(x), rtol=0, atol=2e-12)
    assert sizes[0] < 250 or x[-1] > 300
