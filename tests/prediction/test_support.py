"""Which targets a figure shows."""

import numpy as np

import variolab as vl
from variolab.fields.sites import Sites
from variolab.prediction.support import supported


def test_the_data_support_targets_as_far_as_their_correlation_reaches(rng):
    coords = rng.random((200, 2))
    targets = np.array([[0.5, 0.5], [1.3, 0.5], [30, 0.5]])
    found = {}
    for length in (0.01, 3):
        model = vl.model("exponential", range=length)
        values = rng.standard_normal((1, 200))
        _, variance = vl.krige(model, coords, values[0], targets)
        found[length] = supported(Sites.of(coords), values, targets, variance).tolist()
    assert found == {0.01: [True, False, False], 3: [True, True, False]}
