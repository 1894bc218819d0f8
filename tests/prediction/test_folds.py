import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import sample

import variolab as vl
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


MODEL = vl.model("exponential", range=3, nugget=0.2)


@pytest.mark.parametrize(("asked", "count"), [(None, 10), (4, 4), (50, 23)])
def test_folds_hold_out_every_group_once_and_whole(asked, count):
    holes = np.arange(69) % 23
    folds = np.array(random_folds(Sites.of(np.arange(69)), asked, 1, holes))
    assert len(folds) == count
    assert (folds.sum(axis=0) == 1).all()
    assert np.isin(folds.reshape(count, 3, 23).sum(axis=1), [0, 3]).all()


def test_each_column_of_a_validation_belongs_to_its_site():
    coords, [values] = sample(40)
    values = np.where(np.arange(40) == 3, np.nan, values)
    holes = [None if k == 7 else f"hole {k % 5}" for k in range(40)]
    validation = vl.Predictor(coords, values, MODEL).cross_validate(fold_by=holes)
    assert np.flatnonzero(~validation.scored).tolist() == [3, 7]
    assert "at 38 of 40 sites" in repr(validation)
    assert_array_equal(validation.observed[0, validation.scored], values[validation.scored])
    held = np.arange(40) % 5 == 1
    expected = vl.krige(MODEL, coords[~held], values[~held], coords[held])[0]
    assert_allclose(validation.prediction.mean[0, held], expected)
    assert validation.bias == pytest.approx(np.nanmean(validation.prediction.mean - values))


def test_sites_that_cannot_be_held_out_are_counted():
    coords, [values] = sample(40)
    soils = np.where(np.arange(40) % 20 == 0, "peat", "sand")
    predictor = vl.Predictor(coords, values, MODEL, covariates=soils)
    with pytest.warns(vl.VariolabWarning, match="2 of the sites are not scored"):
        validation = predictor.cross_validate(fold_by=np.arange(40) % 5)
    assert_array_equal(validation.scored, soils == "sand")
