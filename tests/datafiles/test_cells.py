"""Polygons as regions: their repair, and the cells that stand for their area."""

import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import variolab as vl
from variolab.datafiles.gis.cells import divide
from variolab.datafiles.gis.regions import read_regions

SQUARE, OVERLAPPING = shapely.box(0, 0, 10, 10), shapely.box(2, 2, 12, 12)
AWKWARD = [
    shapely.LineString([(0, 0), (1e5, 1e5)]).buffer(1),
    shapely.MultiPolygon([SQUARE, shapely.box(1e6, 0, 1e6 + 1, 1)]),
    shapely.Point(0, 0).buffer(10).difference(shapely.Point(0, 0).buffer(9.9)),
    shapely.box(0, 0, 4, 4).difference(shapely.box(2, 2, 4, 4)),
]


def check_cells(shape, count):
    owners, centres, areas = divide(np.array([shapely.Polygon(), shape]), np.array([1, count]))
    assert (owners == 1).all()
    assert count <= len(areas) <= 4 * count
    assert areas.sum() == pytest.approx(shape.area)
    assert shapely.intersects_xy(shape, centres).all()
    centroid = shapely.get_coordinates(shape.centroid)[0]
    width = np.ptp(shapely.get_coordinates(shape))
    assert_allclose(np.average(centres, axis=0, weights=areas), centroid, atol=2e-3 * width)


@pytest.mark.parametrize("shape", AWKWARD)
def test_thin_and_scattered_polygons_get_their_cells(shape):
    check_cells(shape, 100)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), min_size=1, max_size=8))
def test_cells_have_the_area_and_the_centroid_of_any_polygon(corners):
    check_cells(shapely.union_all([shapely.box(x, y, x + 7, y + 3) for x, y in corners]), 100)


def region(shape, tmp_path):
    path = tmp_path / "regions.gpkg"
    pyogrio.raw.write(
        path, shapely.to_wkb([shape]), [], [], crs="EPSG:32631", geometry_type="Unknown"
    )
    return read_regions(path, None, None).shapes[0]


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (shapely.MultiPolygon([SQUARE, OVERLAPPING]), 136),
        (shapely.MultiPolygon([SQUARE, shapely.box(2, 2, 4, 4)]), 100),
        (shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)]), 2),
        (
            shapely.Polygon(
                SQUARE.exterior, [shapely.box(k, 1, k + 2, 2).exterior for k in (1, 2)]
            ),
            97,
        ),
    ],
)
def test_an_invalid_polygon_is_what_its_outlines_enclose(shape, area, tmp_path):
    with pytest.warns(vl.VariolabWarning, match="1 of the polygons are not valid"):
        assert region(shape, tmp_path).area == area


def test_a_collection_is_the_union_of_its_polygons(tmp_path):
    parts = [SQUARE, OVERLAPPING, shapely.Point(50, 50)]
    assert region(shapely.GeometryCollection(parts), tmp_path).equals(SQUARE | OVERLAPPING)
