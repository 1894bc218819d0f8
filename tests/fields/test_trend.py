import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import sph_harm_y

from variolab.fields.sites import Sites
from variolab.fields.trend import polynomial
from variolab.models.geometry import Geometry

REGIONS = {
    "globe": ([-180, -80], [180, 80]),
    "round a pole": ([0, 70], [360, 90]),
    "up to a pole": ([10, -90], [100, -70]),
    "date line": ([170, -20], [190, 0]),
}


def design(coords, at, degree):
    terms = polynomial(Sites.of(coords, Geometry(lonlat=True)), np.array(at, float), degree, "ab")
    return np.column_stack([np.ones(len(at)), *terms.values()])


@pytest.mark.parametrize("region", REGIONS)
def test_a_trend_is_determined_and_has_no_seam(region, rng):
    coords = rng.uniform(*REGIONS[region], (60, 2))
    drift = design(coords, coords, 2)
    scale = abs(drift).max(axis=0)
    assert np.linalg.matrix_rank(drift / scale, 1e-6) == drift.shape[1]
    longitudes = np.arange(170, 190, 0.1) if region == "date line" else np.arange(0, 360.1, 0.1)
    path = np.c_[(longitudes + 180) % 360 - 180, np.full(len(longitudes), coords[0, 1])]
    assert abs(np.diff(design(coords, path, 2) / scale, axis=0)).max() < 0.05
    if "pole" in region:
        pole = 90 * np.sign(coords[0, 1])
        assert_allclose(*design(coords, [[20, pole], [80, pole]], 2))


def test_a_global_trend_spans_the_spherical_harmonics(rng):
    coords = rng.uniform(*REGIONS["globe"], (60, 2))
    drift, (lon, lat) = design(coords, coords, 2), np.radians(coords.T)
    assert drift.shape[1] == 9
    basis = np.linalg.qr(drift)[0]
    for degree, order in [(1, 0), (1, 1), (2, 0), (2, 1), (2, 2)]:
        harmonic = sph_harm_y(degree, order, np.pi / 2 - lat, lon)
        assert_allclose(basis @ (basis.T @ harmonic), harmonic, atol=1e-10)


def test_a_region_keeps_its_degrees():
    assert_allclose(design([[170, 0], [-170, 10]], [[-175, 7]], 2), [[1, 5, 2, 25, 10, 4]])
