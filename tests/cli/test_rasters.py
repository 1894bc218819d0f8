"""Covariates that are rasters."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from support import sample, write_geotiff

import variolab as vl
from variolab.cli import main
from variolab.datafiles.rasters import Raster
from variolab.datafiles.reader import DataFile, read_data

UTM, CORNER = "EPSG:32631", np.array([500_000, 5_700_000])
AFFINE = (50, 0, 499_900, 0, -50, 5_701_100)
HEIGHT = np.random.default_rng(0).integers(0, 90, (24, 24)).astype("int16")


def by_gdal(path, coords):
    with rasterio.open(path) as file:
        return np.ravel(list(file.sample(np.asarray(coords))))


@pytest.fixture(autouse=True)
def table(elsewhere):
    write_geotiff("dem.tif", [HEIGHT], AFFINE, UTM)
    coords, [values] = sample(50)
    table = pd.DataFrame(CORNER + 100 * coords, columns=["E", "N"])
    table["v"] = values + by_gdal("dem.tif", table) / 20
    table.to_csv("data.csv", index=False)
    return table


def fit(arguments):
    usual = "data.csv --coords E N --value v --model exponential --folds 0 --out out"
    return main(f"fit {usual} {arguments}".split())


def read(**keys):
    usual = {"path": "data.csv", "coords": ["E", "N"], "value": "v"}
    return read_data(DataFile.parse(usual | keys))


@pytest.mark.parametrize("where", ["--targets dem.tif", "--grid 9"])
def test_points_and_an_elevation_model_are_enough_for_a_map(where, table):
    assert fit(f"--rasters dem.tif {where}") == 0
    sites, targets = table[["E", "N"]], pd.read_csv("out/kriging.csv")[["E", "N"]]
    terms = {
        "covariates": by_gdal("dem.tif", sites),
        "target_covariates": by_gdal("dem.tif", targets),
    }
    expected = vl.predict(sites, table.v, targets, "wls", model="exponential", **terms)
    assert_allclose(by_gdal("out/kriging.tif", targets)[::5], expected.mean, atol=1e-6)
    assert "dem" in Path("out/regression.csv").read_text()


@pytest.mark.parametrize(
    "affine", [(0.5, 0, 499_990, 0, -0.5, 5_701_010), (0.6, 0.1, 499_800, 0.1, -0.6, 5_701_050)]
)
def test_a_large_or_turned_image_is_sampled_as_gdal_samples_it(affine, table):
    image = np.random.default_rng(1).integers(0, 250, (2100, 2100), "uint8")
    write_geotiff("fine.tif", [image], affine, UTM)
    found = read(rasters={"fine": "fine.tif"}).sites.drift[:, 1]
    assert_array_equal(found, by_gdal("fine.tif", table[["E", "N"]]))


def test_a_raster_may_hold_classes_and_sites_without_data_are_left_out(table):
    write_geotiff("soil.tif", [HEIGHT % 3], AFFINE, UTM, nodata=0)
    soil = by_gdal("soil.tif", table[["E", "N"]])
    with pytest.warns(vl.VariolabWarning, match=f"{(soil == 0).sum()} of the rows lack"):
        sites = read(rasters={"soil": "soil.tif"}, classes="soil").sites
    assert sites.drift_names == ("intercept", "soil=2")
    assert_array_equal(sites.drift[:, 1], soil[soil > 0] == 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--rasters dem.tif --crs EPSG:32632", "dem.tif: it has data at none of the places"),
        ("--rasters v=dem.tif", '"v" names a column'),
        ("--rasters dem.tif dem.tif", 'two rasters are called "dem"'),
        ("--rasters lost.tif", "lost.tif: cannot be read"),
        ("--test-sheet a", "`test_sheet` needs a file as `test`"),
    ],
)
def test_bad_input_is_named(arguments, message, capsys):
    assert fit(arguments) != 0
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("in_degrees", [False, True])
@pytest.mark.parametrize("slip", [-1e-10, 0, 1e-10])
def test_every_outer_edge_belongs_to_the_raster(in_degrees, slip):
    raster = Raster((2, 3), (0.1, 0, 5.3, 0, -0.1, 50.7), None)
    corners = np.array([[5.3, 50.7], [5.6, 50.7], [5.3, 50.5], [5.6, 50.5], [5.601, 50.5]])
    assert raster.cells_at(corners + slip, in_degrees).tolist() == [0, 2, 3, 5, -1]
