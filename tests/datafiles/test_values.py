"""Non-detects, known errors and groups, as a file states them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import variolab as vl
from variolab.datafiles.keys import DataFile, SurveyFile
from variolab.datafiles.reader import read_data, read_test

pytestmark = pytest.mark.filterwarnings("error::variolab.VariolabWarning")
VALUES, BELOW = [[2, 0.5, 3, 0.25]], [[False, True, False, True]]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(path="a.csv", **columns):
    table = pd.DataFrame({"x": [0, 1, 2, 3], "y": [0, 2, 1, 3]} | columns)
    if path.endswith("xlsx"):
        table.to_excel(path, index=False)
    elif path.endswith("parquet"):
        table.to_parquet(path)
    else:
        table.to_csv(path, index=False, sep=";")
    return path


def keys(path, **more):
    return SurveyFile.parse({"path": path, "value": "v"} | more)


@pytest.mark.parametrize("path", ["a.csv", "a.xlsx", "a.parquet"])
@pytest.mark.parametrize("limits", [("<0.5", " < .25"), ("<0,5", "<=2,5e-1"), ("≤0.5", "'<0.25")])
def test_a_value_with_a_sign_is_a_limit(path, limits):
    data = read_data(keys(written(path, v=["2", limits[0], "3", limits[1]])))
    assert (data.values.tolist(), data.nondetects.tolist(), data.missing) == (VALUES, BELOW, 0)


def test_a_workbook_may_mix_numbers_with_limits():
    data = read_data(keys(written("a.xlsx", v=[2.0, "<0,5", 3, "<0,25"])))
    assert (data.values.tolist(), data.nondetects.tolist()) == (VALUES, BELOW)


@pytest.mark.parametrize("path", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize("marks", [(False, True), (0, 1), (0.0, 1.0), ("No", "YES"), (None, "<")])
def test_a_column_may_mark_the_limits(path, marks):
    data = read_data(keys(written(path, v=VALUES[0], c=marks * 2), censored="c"))
    assert data.nondetects.tolist() == BELOW


def test_limits_errors_and_groups_follow_their_rows_into_realizations():
    place = {"x": [5, 5, 0, 0], "y": [0, 0, 1, 1], "day": [2, 1, 1, 2]}
    path = written(v=["<1", "2", "<3", "4"], e=[5, 6, 7, 8], hole=list("bbaa"), **place)
    file = keys(path, realization="day", error_variance="e", fold_by="hole")
    data = read_data(file)
    assert data.values.tolist() == [[3, 2], [4, 1]]
    assert data.nondetects.tolist() == [[True, False], [False, True]]
    assert data.error_variance.tolist() == [[7, 6], [8, 5]]
    assert data.groups.tolist() == [0, 1]
    test = read_test(file, written("b.csv", v=["<1", 2, 3, 4], e=9, day=2, x=[1, 2, 3, 4]), data)
    assert_array_equal(test.values, [[np.nan] * 4, [1, 2, 3, 4]])
    assert np.argwhere(test.nondetects).tolist() == [[1, 0]]
    assert test.error_variance.tolist() == [[0] * 4, [9] * 4]


@pytest.mark.parametrize("code", ["bdl", "ND", "n.d.", "<LOD", "<0.5", "not detected", "BLOQ"])
def test_a_missing_code_that_drops_nondetects_draws_a_warning(code):
    with pytest.warns(vl.VariolabWarning, match="drops 2 values.*the map will be too high"):
        data = read_data(keys(written(v=[2.5, code, 3, code]), missing=code.lower()))
    assert data.missing == 2


@pytest.mark.parametrize("code", ["lost", "<NA>", "no data", "-9999"])
def test_other_missing_codes_and_unused_ones_draw_none(code):
    assert read_data(keys(written(v=[2, code, 3, 1]), missing=[code, "bdl"])).missing == 1


@pytest.mark.parametrize(
    ("columns", "more", "message"),
    [
        ({"v": [1, "bdl", 2, 3]}, {}, "line 3.*write it as its limit"),
        ({"v": [1, ">9", 2, 3]}, {}, "line 3.*above a limit"),
        ({"v": [1, "<1,000", 2, 3]}, {}, "set `decimal`"),
        ({"v": [1, "<0", 2, 3]}, {"transform": "log"}, "line 3.*cannot take the log"),
        ({"c": [0, "J", 0, 1]}, {"censored": "c"}, 'line 3, column "c"'),
        ({"v": [1, None, 2, 3], "c": [0, 1, 0, 0]}, {"censored": "c"}, "line 3 .*has no value"),
        ({"w": 1, "c": 0}, {"value": ["v", "w"], "censored": "c"}, "several columns"),
        ({"e": [0, None, 1, 1]}, {"error_variance": "e"}, "line 3.*missing or negative"),
        ({"e": [0, 1, -1, 1]}, {"error_variance": "e"}, "line 4.*missing or negative"),
        ({"e": 1}, {"error_variance": "e", "transform": "auto"}, "a transform that you name"),
        ({"g": ["a", "a", None, "a"]}, {"fold_by": "g"}, "two different labels"),
        ({"w": ["<1", 2, 3, 4]}, {"value": ["v", "w"], "anomalies": True}, "no anomalies"),
    ],
)
def test_refusals_name_the_cause(columns, more, message):
    with pytest.raises(vl.InputError, match=message):
        read_data(keys(written(**{"v": [1, 2, 3, 4]} | columns), **more))


def test_a_scenario_never_takes_a_limit_for_a_measurement():
    with pytest.raises(vl.InputError, match="not in a scenario"):
        read_data(DataFile.parse({"path": written(v=[1, "<2", 3, 4]), "value": "v"}))
