import numpy as np
import pytest

from variolab.fields.sites import Sites
from variolab.prediction.folds import random_folds


@pytest.mark.parametrize(
    ("places", "repeats", "asked", "sizes"),
    [
        (120_000, 1, None, [500] * 3),
        (120_001, 1, None, [5000]),
        (120_001, 1, 2, [500] * 2),
        (300, 500, None, [100 * 500]),
    ],
)
def test_a_huge_data_set_is_refitted_once_by_default(places, repeats, asked, sizes):
    sites = Sites.of(np.repeat(np.arange(places), repeats))
    tests = random_folds(sites, asked, seed=1)
    assert [test.sum() for test in tests] == sizes
    assert not np.intersect1d(sites.coords[tests[0]], sites.coords[~tests[0]]).size
