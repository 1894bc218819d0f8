from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import variolab as vl
from variolab.datafiles.dates import as_dates
from variolab.datafiles.reader import DataFile, read_data, read_test

pytestmark = pytest.mark.filterwarnings("error::variolab.VariolabWarning")


def written(path, columns):
    count = len(next(iter(columns.values())))
    table = pd.DataFrame(columns).assign(v=np.arange(count))
    writer = {".csv": table.to_csv, ".xlsx": table.to_excel, ".parquet": table.to_parquet}
    writer[path.suffix](path, index=False)
    return str(path)


def entry(path, columns, **keys):
    defaults = {"path": written(path, columns), "value": "v", "coords": next(iter(columns))}
    return DataFile.parse(defaults | keys)


def days(path, cells, **keys):
    return read_data(entry(path, {"when": cells}, **keys)).sites.coords[:, 0]


@given(
    dates=st.lists(st.dates(date(1901, 1, 1), date(2199, 1, 1)), max_size=5),
    form=st.sampled_from(
        ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "xlsx", "pq"]
    ),
)
def test_dates_become_days_in_any_form(dates, form, tmp_path_factory):
    dates = [*dates, date(2020, 1, 31)]
    ending = {"xlsx": "xlsx", "pq": "parquet"}.get(form, "csv")
    cells = [day.strftime(form) for day in dates] if ending == "csv" else dates
    found = days(tmp_path_factory.mktemp("dates") / f"a.{ending}", cells)
    assert found.tolist() == [(day - date(1970, 1, 1)).days for day in dates]
    assert as_dates(found).tolist() == dates


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1970-01-02 06:00", "1970-01-02T18:00:00", "1970-01-03"], [1.25, 1.75, 2]),
        (["1970-01-02T06:00Z", "1970-01-02T06:00+06:00"], [1.25, 1]),
        (["1970-01", "1970-03"], [0, 59]),
        (["13/1/1970 6:00", "1/2/1970 12:00"], [12.25, 31.5]),
        (["01/01/1970", "01/01/1971"], [0, 365]),
    ],
)
def test_times_zones_and_months(cells, expected, tmp_path):
    assert_allclose(days(tmp_path / "a.csv", cells), expected)


@pytest.mark.parametrize("ending", ["xlsx", "parquet"])
def test_stored_times_and_missing_ones(ending, tmp_path):
    cells = [datetime(1970, 1, 1) + timedelta(hours=6 * k) for k in range(3)]
    with pytest.warns(vl.VariolabWarning, match="1 of the rows lack a coordinate"):
        assert_allclose(days(tmp_path / f"a.{ending}", [*cells, None]), [0, 0.25, 0.5])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2020", "01/02/2020", "01/03/2020"], 'line 3.*"01/02/2020" is ambiguous'),
        (["13/01/2020", "14/01/2020", "01/15/2020"], 'line 4.*"01/15/2020" is not a date'),
        (["2020-02-28", "2020-02-30"], "line 3.*not a date"),
        (["2020-02-28", "43890"], "line 3.*not a date"),
        (["31/01/20", "01/02/20"], "century"),
        (["2020-01-01T00:00Z", "2020-01-02"], "no time zone"),
        ([datetime(2020, 12, 1), "13/01/2020"], "check their months"),
    ],
)
def test_doubtful_dates_are_refused(cells, message, tmp_path):
    with pytest.raises(vl.InputError, match=message):
        days(tmp_path / "a.xlsx", cells)


def test_dates_without_hyphens_draw_a_hint(tmp_path):
    with pytest.warns(vl.VariolabWarning, match="if 20200131 is a date"):
        days(tmp_path / "a.csv", [20200131, 20200201])


X = list(range(6))


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize(
    ("cells", "key", "name"),
    [
        (["None", "sand ", "None", "sand", "sand", "None"], "covariates", "soil=sand"),
        ([False, True, False, True, True, False], "covariates", "soil=true"),
        ([9, 10.0, 9, 10, 10, 9], "classes", "soil=10"),
    ],
)
def test_each_category_but_the_first_gets_a_column(ending, cells, key, name, tmp_path):
    file = entry(tmp_path / f"a.{ending}", {"x": X, "soil": cells}, **{key: "soil"})
    sites = read_data(file).sites
    assert sites.drift_names == ("intercept", name)
    assert sites.drift[:, 1].tolist() == [0, 1, 0, 1, 1, 0]


def test_a_category_whose_rows_are_all_left_out_gets_no_column(tmp_path):
    columns = {"x": [*X, None, 7], "soil": [*"bcbcbc", "a", "NA"]}
    with pytest.warns(vl.VariolabWarning, match="2 of the rows"):
        data = read_data(entry(tmp_path / "a.csv", columns, covariates="soil"))
    assert data.sites.drift_names == ("intercept", "soil=c")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1", "2", "<0.5", "3", "1", "2"], '"<0.5" is not a number.*under `classes`'),
        (list("abcdef"), "6 classes.*too many"),
        (list("aaaaaa"), "the one class"),
    ],
)
def test_text_that_is_no_set_of_categories_is_refused(cells, message, tmp_path):
    with pytest.raises(vl.InputError, match=message):
        read_data(entry(tmp_path / "a.csv", {"x": X, "soil": cells}, covariates="soil"))


def test_a_test_file_has_the_categories_trend_and_realizations_of_the_data(tmp_path):
    columns = {"x": X + X, "soil": list("abcbca") * 2, "year": [1] * 6 + [2] * 6}
    file = entry(tmp_path / "a.csv", columns, covariates="soil", trend=1, realization="year")
    data = read_data(file)
    rows = {"x": [2, 9], "soil": ["c", "peat"], "year": [2, 2]}
    test = read_test(file, written(tmp_path / "b.csv", rows), data)
    assert 'no site has the class "peat"' in test.warnings[0]
    assert_array_equal(test.sites.drift, data.sites.drift[[2]])
    assert_array_equal(test.values, [[np.nan], [0]])
    other = written(tmp_path / "c.csv", {"x": [2], "soil": ["a"], "year": [3]})
    with pytest.raises(vl.InputError, match='no realization "3"'):
        read_test(file, other, data)


def test_dates_and_numbers_do_not_mix_between_files(tmp_path):
    file = entry(tmp_path / "a.csv", {"when": ["2020-01-01", "2020-01-05"]})
    with pytest.raises(vl.InputError, match="holds numbers, but in the data it holds dates"):
        read_test(file, written(tmp_path / "b.csv", {"when": [3]}), read_data(file))


@pytest.mark.parametrize("names", [["lon", "lat"], ["decimalLongitude", "decimalLatitude"]])
def test_degrees_draw_a_hint_until_the_user_decides(names, tmp_path):
    columns = dict(zip(names, [[5, 6, 9], [59, 60, 61]], strict=True))
    with pytest.warns(vl.VariolabWarning, match="50% of one of latitude.*--lonlat"):
        read_data(entry(tmp_path / "a.csv", columns, coords=names))
    with pytest.warns(vl.VariolabWarning, match="lonlat=True"):
        vl.simulate(vl.model("exponential"), columns)
    for keys, unit in [({"lonlat": False}, ""), ({"lonlat": True}, "km"), ({"crs": "4258"}, "km")]:
        data = read_data(entry(tmp_path / "a.csv", columns, coords=names, **keys))
        assert data.legend.unit == unit
    with pytest.raises(vl.InputError, match="longitude comes first"):
        read_data(entry(tmp_path / "a.csv", columns, coords=names[::-1], lonlat=True))


def test_another_file_must_be_on_the_clock_and_the_map_of_the_data(tmp_path):
    file = entry(tmp_path / "a.csv", {"when": ["2020-01-01", "2020-01-05"]})

    def read(cell):
        return read_test(file, written(tmp_path / "b.csv", {"when": [cell]}), read_data(file))

    with pytest.raises(vl.InputError, match=r"holds times with a zone, but .* dates"):
        read("2020-01-02T12:00+10:00")
    assert read("2021-01-02").warnings[0].startswith("b.csv: all of its sites lie far outside")
