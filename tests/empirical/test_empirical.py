import itertools
import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist
from support import gstat

import variolab as vl
from variolab.empirical.pairs import LagBins
from variolab.empirical.robust import kth_difference
from variolab.fields import layouts
from variolab.fields.sites import Sites

TERMS = {
    "square": lambda a, b: (a - b) ** 2,
    "root": lambda a, b: np.sqrt(abs(a - b)),
    "product": lambda a, b: a * b,
}


def obvious_sums(points, values, edges, term):
    i, j = np.triu_indices(len(points), 1)
    lags, terms = pdist(points), TERMS[term](values[:, i], values[:, j])
    rows = []
    for lower, upper in itertools.pairwise(edges):
        inside = (lower < lags) & (lags <= upper)
        present = ~np.isnan(terms[:, inside])
        rows.append([present.sum(), (present * lags[inside]).sum(), np.nansum(terms[:, inside])])
    return np.array(rows).T


def partly_missing(rng, count):
    values = rng.normal(size=(3, count))
    values[1:][rng.random((2, count)) < 0.2] = np.nan
    return values


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("classical", {}),
        ("cressie", {"estimator": "cressie"}),
        ("width100", {"edges": np.arange(0, 1001, 100)}),
        ("residual", {}),
    ],
)
def test_agrees_with_gstat(meuse, name, options):
    coords, values = meuse
    if name == "residual":
        sites = Sites.of(coords, covariates=np.sqrt(gstat("meuse")["dist"]))
        values = sites.residuals(values[None])
    table, expected = vl.empirical_variogram(coords, values, **options), gstat(f"variogram_{name}")
    assert_array_equal(table.pairs, expected["np"])
    assert_allclose(table.lag, expected["dist"], rtol=1e-13)
    assert_allclose(table.gamma, expected["gamma"], rtol=1e-13)


@pytest.mark.parametrize("term", TERMS)
@given(shape=st.lists(st.integers(3, 8), min_size=1, max_size=3), seed=st.integers(0, 99))
def test_grids_with_missing_cells(term, shape, seed):
    rng = np.random.default_rng(seed)
    points = layouts.grid(shape, 1) * [1, 0.75, 2][: len(shape)]
    points = rng.permutation(points)[: max(3, len(points) * 4 // 5)]
    values, edges = partly_missing(rng, len(points)), np.array([0, 1, 2, 2.5, 5])
    bins = LagBins(Sites.of(points), edges)
    assert bins.sites.grid
    for rows, tiny_grid in itertools.product([values, values[:1]], [0, 1000]):
        with mock.patch("variolab.empirical.pairs._TINY_GRID", tiny_grid):  # by FFT, or by pairs
            found = bins.sums(rows, term)
        assert_allclose(found, obvious_sums(points, rows, edges, term), atol=1e-9)


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize(("count", "dimension"), [(200, 2), (1100, 1), (1100, 2), (1100, 3)])
def test_scattered_sites(term, count, dimension, rng):
    # Whole coordinates put many pairs exactly on an edge, and some at one site.
    points = rng.integers(0, 40, (count, dimension)).astype(float)
    values, edges = partly_missing(rng, count), np.array([-1, 0, 1, 1.001, 5, 13])
    sums = LagBins(Sites.of(points), edges).sums(values, term)
    assert_allclose(sums, obvious_sums(points, values, edges, term), rtol=1e-10)


def test_threads_do_not_change_a_bit(monkeypatch, rng):
    points, values = rng.random((5000, 2)), rng.normal(size=5000)
    results = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(vl.empirical_variogram(points, values).gamma)
    assert_array_equal(*results)


def test_the_lags_of_huangs_grid():
    table = vl.empirical_variogram(
        layouts.grid([60, 60], 0.4), np.arange(3600), max_lag=8, bins="distinct"
    )
    assert (len(table.lag), table.pairs[0]) == (145, 2 * 60 * 59)


@given(
    seed=st.integers(0, 99), count=st.integers(2, 700), ties=st.booleans(), share=st.floats(0, 1)
)
def test_the_order_statistic_of_differences(seed, count, ties, share):
    values = np.sort(np.random.default_rng(seed).standard_t(2, count))
    values = values.round() if ties else values
    differences = np.sort(pdist(values[:, None]))
    k = 1 + int(share * (len(differences) - 1))
    assert kth_difference(values, k) == pytest.approx(differences[k - 1], abs=1e-12)


@pytest.mark.parametrize("dimension", [1, 2])
def test_qn_against_its_definition(dimension, rng):
    points = rng.permutation(layouts.grid([40] if dimension == 1 else [6, 7], 1))
    values, edges = rng.normal(size=len(points)) + points[:, -1], [0, 1, 2.5, 4]
    ordered = sorted(zip(map(tuple, points), values, strict=True))
    expected = []
    for lower, upper in itertools.pairwise(edges):
        pairs = itertools.combinations(ordered, 2)
        signed = [later - z for (p, z), (q, later) in pairs if lower < math.dist(p, q) <= upper]
        k = math.comb(len(signed) // 2 + 1, 2)
        expected.append((2.21914 * np.sort(pdist(np.c_[signed]))[k - 1]) ** 2 / 2)
    assert_allclose(vl.empirical_variogram(points, values, edges, "qn").gamma, expected)


def test_qn_takes_a_bin_whose_differences_would_not_fit_in_memory(rng):
    table = vl.empirical_variogram(rng.random(1000), rng.normal(size=1000), [0, 1], "qn")
    assert table.pairs[0] == 499_500
    assert table.gamma[0] == pytest.approx(1, abs=0.15)


def test_covariograms_of_a_series(rng):
    values = rng.normal(size=50)
    centred = values - values.mean()
    products = np.correlate(centred, centred, "full")[50:53]
    for kind, divisor in [("covariogram", [49, 48, 47]), ("axis_covariogram", 50)]:
        table = vl.empirical_variogram(np.arange(50), values, [0, 1, 2, 3], kind)
        assert_allclose(table.covariance, products / divisor)
        assert table.variance == pytest.approx(values.var())


def test_longitude_and_latitude():
    def distance(coords):
        return vl.empirical_variogram(coords, [0, 1], [0, 1e5], lonlat=True).lag[0]

    assert distance([[0, 0], [1, 0]]) == pytest.approx(111.2, abs=0.01)
    assert distance([[179.5, 0], [-179.5, 0]]) == pytest.approx(111.2, abs=0.01)
    assert distance([[350, 40], [5, 45]]) == pytest.approx(distance([[-10, 40], [5, 45]]))
    assert distance([[0, 90], [0, -90]]) == pytest.approx(2 * 6371)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edges": [3, 2]}, "increasing"),
        ({"edges": [0, 5]}, "smallest distance is 43.9"),
        ({"estimator": "cresie"}, 'did you mean "cressie"'),
        ({"estimator": "axis_covariogram"}, "regular grid"),
        ({"bins": 10**9}, "limit"),
    ],
)
def test_refusals(meuse, options, message):
    with pytest.raises(vl.InputError, match=message):
        vl.empirical_variogram(*meuse, **options)
