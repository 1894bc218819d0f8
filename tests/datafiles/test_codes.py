"""A code for no data matches however precisely the file holds it, and matches nothing else."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from variolab.datafiles.reader import DataFile, read_data
from variolab.errors import collected_warnings

TABLE = pd.DataFrame(np.random.default_rng(0).integers(1, 80, (12, 4)) / 4, columns=list("xyzw"))
KEYS = {"coords": ["x", "y"], "value": "z", "covariates": "w", "transform": "none"}


def read(path, **keys):
    with collected_warnings() as warnings:
        data = read_data(DataFile.parse({"path": str(path)} | KEYS | keys))
    return np.c_[data.sites.coords, data.values.T, data.sites.drift[:, 1]], warnings


def with_cell(tmp_path, cell):
    table = TABLE.astype(object)
    table.loc[0, "z"] = cell
    table.to_csv(tmp_path / "data", index=False, sep="\t")
    return tmp_path / "data"


@pytest.mark.parametrize("column", "xzw")
@pytest.mark.parametrize("kind", ["float16", "float32", "float64"])
@pytest.mark.parametrize("code", [-999.9, -9999, -99999999, -3.4028235e38, 9.96921e36])
@pytest.mark.filterwarnings("ignore:overflow")
def test_a_code_in_the_precision_of_parquet(tmp_path, code, kind, column):
    table = TABLE.copy()
    table.loc[0, column] = code
    table.astype(kind).to_parquet(tmp_path / "data")
    assert_array_equal(read(tmp_path / "data", missing=code)[0], TABLE[1:])


@pytest.mark.parametrize(
    "spellings",
    [
        "-999.9 -999.900 -999.90002 -999.900024 -999.9000244140625 -9.999E+02 −999.9",
        "-3.4e38 -3.40282e+38 -3.402823e38 -3.4028235e38 -3.4028234663852886e+38",
        "9.97e36 9.96921e36 9.969209968386869e+36",
        "-1e30 -1.0D+30 -1.0000000150474662e+30",
        "-1.79769e308 -1.7976931348623157e308",
        "-inf -Infinity",
    ],
)
def test_any_spelling_of_a_code_matches_any_other(tmp_path, spellings):
    for cell in spellings.split():
        path = with_cell(tmp_path, cell)
        for code in spellings.split():
            table, warnings = read(path, missing=code)
            assert_array_equal(table, TABLE[1:])
            assert not warnings


def test_a_code_with_a_decimal_comma(tmp_path):
    TABLE.assign(z=[-999.9, *TABLE["z"][1:]]).to_csv(tmp_path / "d", sep=";", decimal=",")
    for code in ("-999,90", -999.9):
        assert_array_equal(read(tmp_path / "d", missing=code)[0], TABLE[1:])


def test_a_code_that_the_file_rounds_is_taken_with_a_warning(tmp_path):
    table, [warning] = read(with_cell(tmp_path, "-999.2"), missing=-999.25)
    assert_array_equal(table, TABLE[1:])
    assert "-999.2 in 1 of its rows, which is taken for the missing code -999.25" in warning


@pytest.mark.parametrize(
    ("cell", "code"),
    [(-999.9001, -999.9), (100, 99.9), (9999999.2, 9999999), (1e-50, 0), (0, 1e-50), (1, "1.2.3")],
)
def test_a_neighbour_of_a_code_is_data(tmp_path, cell, code):
    assert read(with_cell(tmp_path, cell), missing=code)[0][0, 2] == cell


@pytest.mark.parametrize(
    "cell",
    [-99, 999, 9999.9, -9999.99, -999.9000244, -32768, 65535, -(2**31), 1e20, 1.70141e38, -3.4e38],
)
def test_the_advice_on_an_unstated_code_works(tmp_path, cell):
    path = with_cell(tmp_path, cell)
    table, [warning] = read(path)
    assert table[0, 2] == cell
    assert_array_equal(read(path, missing=warning.split()[-1])[0], TABLE[1:])


def test_two_unstated_codes_in_single_precision(tmp_path):
    TABLE.assign(x=[-999.9, -9999, *TABLE["x"][2:]]).astype("float32").to_parquet(tmp_path / "d")
    assert [warning.split()[-1] for warning in read(tmp_path / "d")[1]] == ["-9999", "-999.9"]


def test_a_series_may_count_to_999_and_a_longitude_be_minus_99(tmp_path):
    TABLE.assign(x=np.arange(988, 1000), y=np.arange(-99, -87)).to_csv(tmp_path / "data")
    assert not read(tmp_path / "data")[1]
