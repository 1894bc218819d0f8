"""What `variolab fit` maps, and the files that it writes of it."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from support import sample, write_geotiff, write_points

import variolab as vl
from variolab.cli import main

IN_UNITS = ["mean", "sd", "median", "lower", "upper"]
QUICK = {"method": "wls", "model": "exponential"}
UTM, CORNER = "EPSG:32631", np.array([500_000, 5_700_000])


@pytest.fixture(autouse=True)
def table(elsewhere):
    coords, [values] = sample(50)
    table = pd.DataFrame(CORNER + 100 * coords, columns=["x", "y"]).assign(v=np.exp(values))
    table.to_csv("data.csv", index=False)
    return table


def mapped(arguments):
    assert main(f"fit {arguments} --model exponential --folds 0 --out out".split()) == 0
    return pd.read_csv("out/kriging.csv")


def test_gdal_finds_each_value_of_a_grid_at_its_place(table, saved_figures):
    kriged = mapped(f"data.csv --value v --transform log --crs {UTM} --grid 7 4")
    expected = vl.predict(table[["x", "y"]], table.v, kriged[["x", "y"]], transform="log", **QUICK)
    with rasterio.open("out/kriging.tif") as file:
        assert (file.shape, file.crs, list(file.descriptions)) == ((4, 7), UTM, IN_UNITS)
        found = np.array(list(file.sample(kriged[["x", "y"]].to_numpy())))
        assert_allclose(file.xy(0, 0), (table.x.min(), table.y.max()), rtol=1e-12)
    assert_allclose(found, kriged[IN_UNITS])
    assert_allclose(found.T, [getattr(expected, name) for name in IN_UNITS], rtol=1e-6)
    assert pd.read_csv("out/parameters.csv")["Unit"].tolist() == ["m"]


def test_an_image_in_another_system_gives_the_classes_and_the_cells(table):
    soil = np.arange(len(table)) % 2 + 1
    write_points("data.gpkg", table[["x", "y"]], UTM, v=table.v.to_numpy(), soil=soil)
    image = np.array([[1, 2, 0], [2, 7, 1]], "uint8")
    affine = (0.004, 0, 3, 0, -0.004, 51.459)
    write_geotiff("soil.tif", [image], affine, "EPSG:4326", nodata=0)
    mapped("data.gpkg --value v --transform sqrt --classes soil --targets soil.tif")
    with rasterio.open("out/kriging.tif") as file:
        assert (tuple(file.transform)[:6], file.crs) == (affine, "EPSG:4326")
        found = file.read(1).ravel()
        centres = file.xy(*np.indices((2, 3)).reshape(2, -1))
    to_data = pyproj.Transformer.from_crs("EPSG:4326", UTM, always_xy=True)
    where = np.transpose(to_data.transform(*centres))
    second = [0, 1, np.nan, 1, np.nan, 0]
    terms = {"covariates": soil == 2, "target_covariates": second, "transform": "sqrt"}
    expected = vl.predict(table[["x", "y"]].to_numpy(), table.v, where, **terms, **QUICK)
    assert_allclose(found, expected.mean, rtol=1e-6)
    assert np.isnan(found).sum() == 2
    assert 'no site has the class "7"' in Path("out/warnings.txt").read_text()


def test_an_image_as_its_own_targets_has_its_gaps_filled():
    image = np.add.outer(np.sin(np.arange(6)), np.cos(np.arange(7)))
    holed = np.where(np.eye(6, 7), -9999, image)
    write_geotiff("a.tif", [holed], (10, 0, 0, 0, -10, 60), UTM, nodata=-9999)
    found = mapped("a.tif --value height --targets a.tif")["mean"].to_numpy().reshape(6, 7)
    assert_allclose(found[holed > -9999], image[holed > -9999], atol=1e-8)
    assert abs(found - image).max() < 0.6


def test_a_gap_among_the_targets_is_a_gap_in_the_map(table, capsys, saved_figures):
    table.assign(height=np.arange(50) % 7).to_csv("data.csv", index=False)
    new = pd.DataFrame({"x": [500_100, None, 500_300], "y": 5_700_500, "height": [1, 2, None]})
    new.to_csv("new.csv", index=False)
    kriged = mapped("data.csv --value v --covariates height --targets new.csv")
    assert_array_equal(kriged.x, new.x)
    assert kriged[IN_UNITS].isna().sum(axis=1).tolist() == [0, 5, 5]
    assert "2 of the targets lack" in capsys.readouterr().out
    assert not Path("out/kriging.tif").exists()


def test_a_series_is_mapped_on_its_dates(table, saved_figures):
    dates = pd.date_range("2020-01-01", periods=50, freq="2D")
    table.assign(day=dates).to_excel("series.xlsx")
    kriged = mapped("series.xlsx --coords day --value v --grid 99")
    assert kriged.day.tolist() == [str(day.date()) for day in pd.date_range(*dates[[0, -1]])]
    assert_allclose(kriged["mean"][::2], table.v, atol=1e-8)
    assert pd.read_csv("out/parameters.csv")["Unit"].tolist() == ["days"]


def test_realizations_have_bands_of_their_own(table):
    table.assign(w=table.v + 10).to_csv("data.csv", index=False)
    mapped("data.csv --value v w --grid 3")
    with rasterio.open("out/kriging.tif") as file:
        assert file.descriptions[::5] == ("mean v", "mean w")
        assert_allclose(file.read(6), file.read(1) + 10)


def test_without_the_extra_a_map_names_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert len(mapped("data.csv --value v --grid 3")) == 9
    assert "GeoTIFF too, install the `gis` extra" in capsys.readouterr().out


def test_the_regression_follows_an_auto_that_is_asked_for(table):
    table.assign(soil=["clay", "sand"] * 25).to_csv("data.csv", index=False)
    arguments = "data.csv --value v --transform log --covariates soil --method auto --folds 0"
    arguments += " --set angle=20 ratio=0.5"
    assert main(f"fit {arguments} --out out".split()) == 0
    design = np.c_[np.ones(50), [0, 1] * 25]
    expected = vl.regress(table[["x", "y"]], np.log(table.v), design, "auto", angle=20, ratio=0.5)
    assert_allclose(pd.read_csv("out/regression.csv").iloc[:, -2:], expected.intervals, rtol=1e-4)
