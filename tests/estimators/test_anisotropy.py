import gstools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist
from support import sample

import variolab as vl
from variolab.likelihood.anisotropy_transform import AnisotropyTransform
from variolab.models.geometry import Geometry

SPATIAL = {"angle": 125, "ratio": 0.5, "plunge": 20, "roll": -35, "third_ratio": 0.15}
ESTIMATING = [("auto", {}), ("reml", {"model": "exponential", "anisotropy": True})]


def assert_same_lags(fit, truth, coords, rtol):
    """Short steps in any direction have the same semivariance under both."""
    fitted, true = (m.semivariogram(pdist(m.geometry.embed(coords))) for m in (fit, truth))
    assert_allclose(fitted, true, rtol=rtol)


def test_the_axes_point_where_the_manual_says():
    geometry = Geometry(angle=90, plunge=30, ratio=0.5, third_ratio=0.1)
    down, up = np.sin(np.pi / 6), np.cos(np.pi / 6)
    steps = np.array([[0, up, -down], [-1, 0, 0], [0, down, up]])
    assert_allclose(geometry.embed(steps), np.diag([1, 2, 10]), atol=1e-12)


@given(st.lists(st.floats(-2, 2), min_size=5, max_size=5), st.sampled_from([2, 3]))
def test_a_transform_and_its_angles_give_the_same_distances(parameters, dimension):
    transform = AnisotropyTransform(np.array(parameters[: 2 if dimension == 2 else 5]), dimension)
    geometry, lag = Geometry.of_transform(transform.matrix)
    coords = sample(12, dimension)[0]
    assert_allclose(lag * pdist(geometry.embed(coords)), pdist(coords @ transform.matrix))


@pytest.mark.parametrize(
    ("dimension", "options"),
    [
        (3, SPATIAL),
        (3, {"angle": 40, "ratio": 0.3}),
        (2, {"angle": 40, "ratio": 0.3, "lonlat": True}),
    ],
)
def test_gstools_kriges_as_we_do_with_a_given_anisotropy(dimension, options):
    coords, [values] = sample(50, dimension)
    fit, targets = vl.fit(coords, values, "reml", **options), coords[:6] + 0.3
    assert options.items() <= fit.params.items()
    assert vl.model(fit.name, **fit.params) == fit
    order = slice(None, None, -1 if "lonlat" in options else 1)
    theirs = gstools.krige.Ordinary(fit.to_gstools(), coords.T[order], values, exact=True)
    assert_allclose(theirs(targets.T[order]), vl.krige(fit, coords, values, targets), atol=1e-7)


@pytest.mark.parametrize(("method", "options"), [*ESTIMATING, ("ml", {"anisotropy": True})])
def test_a_planar_anisotropy_is_found(method, options):
    coords, values = sample(70, size=40, angle=140, ratio=0.3)
    fit = vl.fit(coords, values, method, **options)
    assert fit.geometry.angle == pytest.approx(140, abs=3)
    assert fit.geometry.ratio == pytest.approx(0.3, rel=0.15)
    assert fit.semivariogram(2) == pytest.approx(1.1 - np.exp(-1), rel=0.1)


@pytest.mark.parametrize(("method", "options"), ESTIMATING)
def test_a_tilted_anisotropy_is_found(method, options):
    coords, values = sample(70, 3, size=60, range=12, **SPATIAL)
    truth = vl.model("exponential", range=12, nugget=0.1, **SPATIAL)
    assert_same_lags(vl.fit(coords, values, method, **options), truth, coords[:15], 0.15)


@pytest.mark.parametrize(("method", "options"), ESTIMATING)
def test_layers_are_found_in_drill_holes_whatever_the_unit_of_depth(method, options, rng):
    holes = np.array([[*xy, -z] for xy in 500 * rng.random((14, 2)) for z in range(0, 16, 2)])
    truth = vl.model("exponential", range=150, nugget=0.05, third_ratio=1 / 30)
    values = vl.simulate(truth, holes, 8, 1)
    for unit in (1, 0.01):
        fit = vl.fit(holes * [1, 1, unit], values, method, **options)
        steps = fit.geometry.embed(np.diag([1, 1, unit]))
        across, _, down = np.linalg.norm(steps, axis=1)
        assert down / across == pytest.approx(30, rel=0.35)


@pytest.mark.parametrize(("method", "options"), ESTIMATING)
def test_on_the_sphere_the_angle_counts_from_east(method, options):
    km, values = sample(70, size=40, angle=60, ratio=0.3)
    degrees = np.degrees(km / 6371 / [np.cos(np.radians(65)), 1]) + np.array([179.9, 65])
    fit = vl.fit(degrees, values, method, lonlat=True, **options)
    planar = vl.fit(km, values, "reml", model="exponential", anisotropy=True).geometry
    assert fit.geometry.angle == pytest.approx(planar.angle, abs=1)
    assert fit.geometry.ratio == pytest.approx(planar.ratio, rel=0.05)
    assert_allclose(vl.krige(fit, degrees, values, degrees[:3])[0], values[:, :3])


def test_an_anisotropic_power_model_keeps_its_scale():
    coords, truth = sample(60)[0], vl.model("power", exponent=1.2, angle=10, ratio=0.4)
    fit = vl.fit(coords, vl.simulate(truth, coords, 50, 1), "reml", model="power", anisotropy=True)
    assert_same_lags(fit, truth, coords[:12], 0.15)


def test_auto_does_without_where_the_others_refuse():
    coords, values = sample(40)
    for sites, keys, cause in [
        (coords[:, :1] * [1, 2], {}, "one line"),
        (coords * [30, 8], {"lonlat": True}, "too large to project"),
    ]:
        assert cause in vl.fit(sites, values, "auto", **keys).details["finding"]
        with pytest.raises(vl.InputError, match=cause):
            vl.fit(sites, values, "reml", anisotropy=True, **keys)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"anisotropy": True, "ratio": 0.5}, "or `anisotropy: true`"),
        ({"anisotropy": True, "fixed": {"range": 1}}, "cannot be fixed"),
        ({"third_ratio": 0.5}, "need three coordinates"),
        ({"third_ratio": 0}, "must be positive"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(vl.InputError, match=message):
        vl.fit(*sample(), "reml", **options)
