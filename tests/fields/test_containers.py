"""Any container gives what plain arrays give, or a refusal."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import sample

import variolab as vl
from variolab.arrays import as_floats

MODEL = vl.model("exponential", range=2, nugget=0.1)
COORDS, FIELDS = sample(40, size=2)
DATA = pd.DataFrame(np.c_[COORDS, COORDS**2], columns=["x", "y", "rain", "height"])
DATA = DATA.assign(z=FIELDS[0], soil=pd.Categorical(np.tile([30, 10, 20, 10], 10)))
NEW = DATA.head(3).assign(x=[1.0, 2.0, 3.0])
SHUFFLED = DATA.sample(frac=1, random_state=0)
XY, COVARIATES = ["x", "y"], ["rain", "height"]
TABLES = {
    "pandas": lambda frame: frame,
    "nullable": lambda frame: frame.astype("Float64"),
    "pandas on Arrow": lambda frame: frame.astype("float64[pyarrow]"),
    "Arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "records": lambda frame: frame.to_records(index=False),
    "dict": lambda frame: frame.to_dict("list"),
    "dict of series": lambda frame: frame.to_dict("series"),
}


def universal(covariates, target_covariates, coords=COORDS, targets=NEW[XY].to_numpy()):  # noqa: B008
    return vl.krige(
        MODEL, coords, DATA.z, targets, covariates=covariates, target_covariates=target_covariates
    )


@pytest.mark.parametrize("wrap", TABLES.values(), ids=TABLES)
def test_columns_are_matched_by_name(wrap):
    expected = universal(DATA[COVARIATES].to_numpy(), NEW[COVARIATES].to_numpy())
    tables = DATA[COVARIATES], NEW[["height", "z", "rain"]], DATA[XY], NEW[["y", "x"]]
    assert_array_equal(universal(*map(wrap, tables)), expected)
    assert_array_equal(vl.simulate(MODEL, wrap(DATA[XY]), 1, 0), vl.simulate(MODEL, COORDS, 1, 0))
    assert vl.regress(COORDS, DATA.z, wrap(DATA[XY]), "independent").names == ("x", "y")


def test_one_row_of_a_table_is_a_target():
    kriged = vl.krige(MODEL, DATA[XY], DATA.z, pd.Series({"y": 2.0, "x": 7.0}))
    assert_array_equal(kriged, vl.krige(MODEL, COORDS, DATA.z, [7, 2]))


def test_names_that_disagree():
    with pytest.warns(vl.VariolabWarning, match="matched by position"):
        vl.krige(MODEL, DATA[XY], DATA.z, {"east": [1], "north": [2]})
    with pytest.raises(vl.InputError, match="same names"):
        vl.krige(MODEL, DATA[XY], DATA.z, {"y": [1], "east": [2]})
    with pytest.raises(vl.InputError, match="longitude comes first"):
        vl.fit({"Latitude": DATA.x, "Longitude": DATA.y}, DATA.z, lonlat=True)


@pytest.mark.parametrize(
    "call",
    [
        lambda t: vl.fit(DATA[XY], t.z, "wls", covariates=t[COVARIATES]).variance,
        lambda t: vl.krige(MODEL, DATA[XY], [DATA.z, t.z], [[1, 2]]),
        lambda t: vl.krige(MODEL, DATA[XY], t[["z", "rain"]].T, [[1, 2]]),
        lambda t: vl.regress(DATA[XY], t[["z"]], t[COVARIATES], "independent").coef,
        lambda t: vl.empirical_variogram({"x": DATA.x, "y": t.y}, DATA.z).gamma,
        lambda t: vl.pseudo_period(DATA.x, np.sin(4 * t.x), max_lag=4, estimator="matheron"),
    ],
)
@pytest.mark.filterwarnings("ignore:do not trust the period")
def test_rows_are_matched_by_label(call):
    with pytest.warns(vl.VariolabWarning, match="matched by label"):
        result = call(SHUFFLED)
    assert_allclose(result, call(DATA))


def test_rows_that_cannot_be_matched():
    with pytest.raises(vl.InputError, match="one order"):
        vl.fit(COORDS, DATA.z, covariates=SHUFFLED.rain)
    with pytest.raises(vl.InputError, match="one order"):
        vl.fit(DATA[XY].set_axis(DATA.index // 2), SHUFFLED.z.set_axis(SHUFFLED.index // 2))


@pytest.mark.parametrize(
    "incomplete",
    [
        [1, None, 3],
        [1, pd.NA, 3],
        [1, np.ma.masked, 3],
        [np.ma.masked_equal([1, -9999, 3], -9999)],
        np.ma.masked_equal(np.array([1, "none", 3], object), "none"),
        pd.array([1, None, 3], "Int64"),
        pd.Series([1, None, 3], dtype="int64[pyarrow]"),
        pd.Series([1, None, 3], dtype="category"),
        pd.Series([1, pd.NA, 3]).to_numpy(),
        pa.array([1, None, 3]),
    ],
)
def test_missing_values_survive(incomplete):
    assert_array_equal(as_floats(incomplete, "values").ravel(), [1, np.nan, 3])
    assert vl.empirical_variogram([0, 1, 2], incomplete, [0, 5]).gamma == 2


@pytest.mark.parametrize("labels", [[10, 20, 30], ["clay", "loam", "sand"]])
def test_a_categorical_covariate_has_a_mean_for_each_category(labels):
    soil = DATA.soil.cat.rename_categories(labels)
    indicators = pd.get_dummies(soil).to_numpy(float)
    expected = universal(indicators[:, 1:], indicators[:3, 1:])
    assert_allclose(universal(soil, list(soil[:3])), expected)
    assert_allclose(universal(pa.table({"soil": soil}), soil[:3].to_frame()), expected)
    means = vl.regress(COORDS, DATA.z, soil.to_frame(), "independent")
    assert means.names == tuple(f"soil={label}" for label in labels)
    assert_allclose(means.coef, DATA.z.groupby(soil, observed=True).mean())
    with pytest.raises(vl.InputError, match='"peat", which no site has'):
        universal(soil, [*soil[:2], "peat"])
    with pytest.raises(vl.InputError, match="row 1 is missing"):
        vl.fit(COORDS, DATA.z, covariates=soil.where(soil.index != 1))


@pytest.mark.parametrize("kind", ["object", "string"])
def test_a_column_of_text_holds_categories(kind):
    names = {10: "clay", 20: "peat", 30: "sand"}
    ours, new = (t.soil.astype(int).map(names).astype(kind).to_frame() for t in (DATA, NEW))
    assert_allclose(universal(ours, new), universal(DATA[["soil"]], NEW[["soil"]]))
    result = vl.regress(COORDS, DATA.z, ours, "independent")
    assert result.names == ("soil=clay", "soil=peat", "soil=sand")
    assert_allclose(result.coef, DATA.z.groupby(ours.soil).mean())
    terms = {"covariates": ours, "target_covariates": {"soil": ["clay", None, "rock"]}}
    with pytest.warns(vl.VariolabWarning, match='no site has the class "rock"'):
        prediction = vl.predict(COORDS, DATA.z, NEW[XY], "wls", **terms)
    assert np.isnan(prediction.mean).tolist() == [False, True, True]


def test_text_of_recurring_digits_holds_categories_and_other_numerals_draw_a_warning():
    ours, new = (t.soil.astype(int).astype("string").to_frame() for t in (DATA, NEW))
    assert_allclose(universal(ours, new), universal(DATA[["soil"]], NEW[["soil"]]))
    with pytest.warns(vl.VariolabWarning, match="x is text, but is read as numbers"):
        vl.fit(COORDS, DATA.z, "wls", covariates=DATA[["x"]].astype("string"))
