import json
import sys
import warnings
import zipfile

import netCDF4
import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from support import write_geotiff, write_points

import variolab as vl
from variolab.datafiles.gis.formats import with_companions
from variolab.datafiles.keys import SiteFile
from variolab.datafiles.reader import DataFile, read_data, read_sites

pytestmark = pytest.mark.filterwarnings("error::variolab.VariolabWarning")
POINTS = np.array([[5.1, 52.0], [5.3, 52.2], [5.6, 51.9], [5.2, 51.7]])
VALUES = np.array([1.5, 2.5, np.nan, 4.0])


def read(path, **keys):
    return read_data(DataFile.parse({"path": str(path), "value": "v"} | keys))


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson"])
@pytest.mark.parametrize(
    ("crs", "scale", "lonlat", "unit"),
    [
        ("EPSG:4326", 1, True, "km"),
        ("EPSG:28992", 9000, False, "m"),
        ("EPSG:2263", 9e3, False, "ft"),
    ],
)
def test_points_keep_their_place_system_and_missing_values(
    ending, crs, scale, lonlat, unit, tmp_path
):
    data = read(write_points(tmp_path / f"a.{ending}", scale * POINTS, crs, v=VALUES))
    assert_allclose(data.sites.coords, scale * POINTS[[0, 1, 3]])
    assert (data.values.tolist(), data.missing) == ([[1.5, 2.5, 4]], 1)
    assert (data.sites.geometry.lonlat, data.legend.unit) == (lonlat, unit)
    assert pyproj.CRS(data.legend.crs).equals(crs, ignore_axis_order=True)


def test_coordinates_go_by_their_usual_names_but_not_in_another_order(tmp_path):
    path = write_points(tmp_path / "a.gpkg", POINTS, "EPSG:4326", v=VALUES, east=POINTS[:, 0])
    for coords in (["Lon", "lat"], ["X", "Y"], ["east", "latitude"]):
        assert read(path, coords=coords).sites.geometry.lonlat
    assert not read(path, lonlat=False).sites.geometry.lonlat
    with pytest.raises(vl.InputError, match="x comes first"):
        read(path, coords=["lat", "lon"])


def test_attributes_left_from_another_system_do_not_pass_for_the_geometry(tmp_path):
    stale = {"x": np.arange(4.0), "e": np.arange(4.0), "Y": np.arange(4.0) ** 2}
    path = write_points(tmp_path / "a.gpkg", POINTS, "EPSG:4326", v=VALUES, **stale)
    with pytest.warns(vl.VariolabWarning, match='attribute "x" differs'):
        assert_array_equal(read(path).sites.coords, POINTS[[0, 1, 3]])
    named = read(path, coords=["e", "Y"])
    assert (named.legend.crs, named.sites.coords[-1].tolist()) == (None, [3, 9])


def test_a_projected_file_is_not_taken_for_degrees(tmp_path):
    path = write_points(tmp_path / "a.gpkg", POINTS, "EPSG:28992", v=VALUES)
    with pytest.raises(vl.InputError, match=r"lonlat.*Amersfoort"):
        read(path, lonlat=True)


def test_a_stated_system_that_is_not_the_files_draws_a_word(tmp_path):
    with pytest.warns(vl.VariolabWarning, match="in WGS 84; `crs` overrides"):
        read(write_points(tmp_path / "a.gpkg", POINTS, "EPSG:4326", v=VALUES), crs="EPSG:28992")


def test_geojson_in_metres_that_names_no_system_is_planar(tmp_path):
    geometries = [{"type": "Point", "coordinates": [1e5 * x, 1e4 * y, 7]} for x, y in POINTS]
    features = [
        {"type": "Feature", "geometry": geometry, "properties": {"v": k}}
        for k, geometry in enumerate([*geometries, None])
    ]
    (tmp_path / "a.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    with pytest.warns(vl.VariolabWarning) as caught:
        data = read(tmp_path / "a.json", coords=["x", "y", "z"])
    assert "cannot be in WGS 84" in str(caught[0].message) and "feature 5" in str(caught[1].message)
    assert_allclose(data.sites.coords, np.c_[POINTS * [1e5, 1e4], [7] * 4])


def test_the_layer_is_the_first_with_the_columns_or_the_one_named(tmp_path):
    for layer, columns in {"a": {"w": VALUES}, "b": {"v": VALUES}, "c": {"v": -VALUES}}.items():
        path = write_points(tmp_path / "a.gpkg", POINTS, "EPSG:4326", layer, **columns)
    with pytest.warns(vl.VariolabWarning, match=r"several layers .*\(b, c\).*`sheet`"):
        assert read(path).values[0, 0] == 1.5
    assert read(path, sheet="c").values[0, 0] == -1.5
    with pytest.raises(vl.InputError, match='unknown layer "d"'):
        read(path, sheet="d")


def test_a_shapefile_is_all_of_its_files_and_may_be_zipped(tmp_path):
    files = with_companions(str(write_points(tmp_path / "a.shp", POINTS, "EPSG:4326", v=VALUES)))
    assert sorted(files) == sorted(map(str, tmp_path.iterdir()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for file in files:
            archive.write(file, file[-5:])
    assert_array_equal(read(tmp_path / "a.zip").values, read(files[0]).values)


def test_polygons_are_refused(tmp_path):
    shapes = shapely.to_wkb(shapely.buffer(shapely.points(POINTS), 1))
    keys = {"geometry_type": "Polygon", "crs": "EPSG:4326"}
    pyogrio.raw.write(str(tmp_path / "a.gpkg"), shapes, [VALUES], ["v"], **keys)
    with pytest.raises(vl.InputError, match=r"feature 1 is a Polygon.*centroids"):
        read(tmp_path / "a.gpkg")


@pytest.mark.parametrize(
    ("kind", "code"), [("int16", -32768), ("float32", -3.4028235e38), ("float64", np.nan)]
)
@pytest.mark.parametrize("affine", [(30, 0, 1000, 0, -20, 5000), (30, 4, 1000, -3, 20, 5000)])
def test_cells_lie_where_gdal_has_them_without_those_of_no_data(kind, code, affine, tmp_path):
    image = np.array([[1, 2, 3], [4, code, 6]], kind)
    path = write_geotiff(
        tmp_path / "a.tif", [image], affine, "EPSG:32631", nodata=None if np.isnan(code) else code
    )
    data = read(path)
    with rasterio.open(path) as file:
        assert np.ravel(list(file.sample(data.sites.coords))).tolist() == [1, 2, 3, 4, 6]
        assert_allclose(data.sites.coords[1], file.xy(0, 1))
    assert (data.values.tolist(), data.missing, data.legend.unit) == ([[1, 2, 3, 4, 6]], 1, "m")
    assert len(read_sites(SiteFile.parse({"path": str(path)}))) == 5


def test_bands_go_by_description_or_number_and_are_unpacked(tmp_path):
    images = np.arange(12, dtype="uint8").reshape(2, 2, 3) ** 2
    path = write_geotiff(tmp_path / "a.tif", images, (1, 0, 5, 0, -1, 52), "EPSG:4326")
    with rasterio.open(path, "r+") as file:
        file.set_band_description(1, "ndvi")
        file.scales, file.offsets = (1, 3), (0, -100)
    assert read(path, value="NDVI").values.tolist() == read(path, value="1").values.tolist()
    assert_array_equal(read(path, value="band_2").values[0], 3.0 * images[1].ravel() - 100)
    with pytest.raises(vl.InputError, match="choose from band_2, ndvi"):
        read(path)


def climate(path, times=2, form="NETCDF4", calendar="standard"):
    """v = 100·time + 10·row + column, packed, with latitude last and falling."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        axes = {
            "time": (np.arange(times), "days since 1970-01-11"),
            "lon": ([10.1, 10.2, 10.3], "degrees_east"),
            "lat": ([50.2, 50.1], "degrees_north"),
        }
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f4", (name,))[:] = values
            file[name].units = units
        file["time"].calendar = calendar
        packed = file.createVariable("v", "i2", tuple(axes), fill_value=-999)
        packed.scale_factor, packed.add_offset = 0.5, 20.0
        time, column, row = np.indices(packed.shape)
        packed[:] = np.ma.masked_equal(100 * time + 10 * row + column, 11)
    return path


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_cells_are_unpacked_and_placed(form, tmp_path):
    data = read(climate(tmp_path / "a.nc", form=form), realization="time")
    lon, lat = data.sites.coords.T
    assert set(lon) == {10.1, 10.2, 10.3} and data.sites.geometry.lonlat
    expected = np.round([[0], [100]] + 100 * (50.2 - lat) + 10 * (lon - 10.1))
    assert_array_equal(data.values, np.where(expected == 11, np.nan, expected))
    assert data.realizations[1].startswith("1970-01-12")


def test_a_dimension_that_is_not_named_is_refused_unless_it_has_one_value(tmp_path):
    with pytest.raises(vl.InputError, match='"v" also varies along "time"'):
        read(climate(tmp_path / "a.nc"), coords=["lon", "lat"])
    assert read(climate(tmp_path / "b.nc", times=1)).values.shape == (1, 5)
    model = read(climate(tmp_path / "c.nc", calendar="360_day"), realization="time")
    assert model.realizations == ("0", "1")


@pytest.mark.parametrize(("units", "factor"), [("m", 1), ("km", 1000)])
def test_a_projected_netcdf_grid_has_its_system(units, factor, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name, start in (("y", 5.7e6), ("x", 5e5)):
            file.createDimension(name, 2)
            file.createVariable(name, "f8", (name,))[:] = (start + np.array([0, 1000])) / factor
            file[name].units = units
        file.createVariable("utm", "i4").setncatts(pyproj.CRS("EPSG:32631").to_cf())
        file.createVariable("v", "f4", ("y", "x"))[:] = [[1, 2], [3, 4]]
        file["v"].grid_mapping = "utm"
    data = read(tmp_path / "a.nc")
    back = pyproj.Transformer.from_crs(data.legend.crs, "EPSG:32631", always_xy=True)
    assert_allclose(back.transform(*data.sites.coords[1]), (501_000, 5.7e6))
    assert (data.legend.unit, data.values[0, 1]) == (units, 2)


@pytest.fixture
def files(tmp_path):
    kinds = ("gpkg", "shp", "geojson")
    return [
        *(write_points(tmp_path / f"a.{kind}", POINTS, "EPSG:4326", v=VALUES) for kind in kinds),
        write_geotiff(tmp_path / "a.tif", [np.tri(9)], (1, 0, 5, 0, -1, 52), "EPSG:4326"),
        climate(tmp_path / "a.nc", times=1),
        climate(tmp_path / "classic.nc", times=1, form="NETCDF3_CLASSIC"),
    ]


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_a_file_that_was_cut_short_loses_nothing_in_silence(files, share):
    for path in files:
        whole, content = read(path), path.read_bytes()
        path.write_bytes(content[: int(share * len(content))])
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                assert_array_equal(read(path).values, whole.values)
        except vl.InputError as error:
            assert path.name in str(error)
        except vl.VariolabWarning as warning:
            assert "rows lack a coordinate" in str(warning)


def test_without_the_extra_the_message_names_it(files, monkeypatch):
    for library in ("pyogrio", "rasterio", "netCDF4"):
        monkeypatch.setitem(sys.modules, library, None)
    for path in files:
        with pytest.raises(vl.InputError, match=r"the `gis` extra .*\[gis\].*CSV"):
            read(path)
