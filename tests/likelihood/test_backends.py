"""The tabulated exact likelihood and Vecchia's, against slow and obvious versions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats
from scipy.spatial.distance import cdist
from support import sample

from variolab.fields import layouts
from variolab.fields.neighbours import predecessors, random_order
from variolab.fields.sites import Sites
from variolab.likelihood import vecchia
from variolab.likelihood.anisotropy_transform import AnisotropyTransform
from variolab.likelihood.backends import Backend, default_neighbours
from variolab.likelihood.base import in_use

NUGGET = 0.2


def correlation(h):
    return (1 + h / 2) * np.exp(-h / 2)


def data(dimension, size=1, missing=0, count=24):
    coords, values = sample(count, dimension, size)
    coords[3] = coords[7]
    values[np.random.default_rng(1).random(values.shape) < missing] = np.nan
    return Sites.of(coords, covariates=coords[:, 0] ** 2), values


def evaluate(likelihood, anisotropy, sill=1.0, nugget=NUGGET):
    transform = None
    if len(anisotropy):
        transform = AnisotropyTransform(anisotropy, 3 if len(anisotropy) == 5 else 2)
    shape = correlation(in_use(likelihood.lags, likelihood.rows(transform)))
    return likelihood.at(sill * shape, nugget, transform), {"sill": shape}


CASES = pytest.mark.parametrize(
    ("anisotropy", "size", "missing", "restricted"),
    [
        ([], 1, 0, True),
        ([0.4, -0.7], 3, 0.2, True),
        ([0.0, 0.0], 30, 0, False),
        ([0.3, -0.2, 0.5, 0.1, 1.2], 2, 0.1, False),
    ],
)


@CASES
def test_with_every_predecessor_vecchias_likelihood_is_exact(anisotropy, size, missing, restricted):
    dimension = {0: 1, 2: 2, 5: 3}[len(anisotropy)]
    sites, values = data(dimension, size, missing)
    exact, approximate = (
        evaluate(Backend(sites, neighbours, 10).of(values, None, restricted), np.array(anisotropy))
        for neighbours in (0, 23)
    )
    assert approximate[0].value == pytest.approx(exact[0].value, rel=1e-11)
    assert approximate[0].best_multiple == pytest.approx(exact[0].best_multiple)
    scores = [
        evaluation.score(jacobian, with_nugget=True)
        for evaluation, jacobian in (exact, approximate)
    ]
    assert scores[0].names == scores[1].names
    assert_allclose(scores[1].gradient, scores[0].gradient, atol=1e-8)


@CASES
@pytest.mark.parametrize("neighbours", [0, 5])
def test_gradients_against_finite_differences(anisotropy, size, missing, restricted, neighbours):
    sites, values = data(3 if len(anisotropy) == 5 else 2, size, missing)
    likelihood = Backend(sites, neighbours, 10).of(values, None, restricted)

    def value(sill, *rest):
        return evaluate(likelihood, np.array(rest[:-1]), sill, rest[-1])[0].value

    x = np.array([1, *anisotropy, NUGGET])
    expected = [(value(*x + step) - value(*x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]
    evaluation, jacobian = evaluate(likelihood, np.array(anisotropy))
    assert_allclose(evaluation.score(jacobian, True).gradient, expected, rtol=1e-5, atol=1e-5)


def test_an_anisotropic_likelihood_and_its_information_against_the_textbook():
    sites, values = data(2, size=30)

    def covariance(sill, a, b, nugget):
        points = sites.coords @ linalg.expm(np.array([[a, b], [b, -a]]) / 2)
        return sill * correlation(cdist(points, points)) + nugget * np.eye(len(points))

    x = np.array([1, 0.4, -0.7, NUGGET])
    rates = [
        np.linalg.solve(covariance(*x), covariance(*x + step) - covariance(*x - step)) / 2e-6
        for step in 1e-6 * np.eye(4)
    ]
    fisher = 30 / 2 * np.einsum("iab,jba->ij", rates, rates)
    for neighbours in (0, 23):
        likelihood = Backend(sites, neighbours, 10).of(values, 0, False)
        evaluation, jacobian = evaluate(likelihood, x[1:3])
        normal = stats.multivariate_normal(cov=covariance(*x) * likelihood.scale**2)
        assert evaluation.value == pytest.approx(normal.logpdf(values).sum(), rel=1e-8)
        assert_allclose(evaluation.score(jacobian, True).information, fisher, rtol=1e-4)


def test_vecchias_likelihood_is_a_product_of_conditionals():
    coords, values = sample(90)
    likelihood = Backend(Sites.of(coords), 4).of(values, 0, False)
    order = random_order(coords)
    coords, values, expected = coords[order], values[0, order], 0
    matrix = (correlation(cdist(coords, coords)) + NUGGET * np.eye(90)) * likelihood.scale**2
    for k in range(90):
        near = cdist(coords[[k]], coords[:k])[0].argsort()[:4]
        weights = np.linalg.solve(matrix[np.ix_(near, near)], matrix[near, k])
        sd = np.sqrt(matrix[k, k] - weights @ matrix[near, k])
        expected += stats.norm.logpdf(values[k], weights @ values[near], sd)
    assert evaluate(likelihood, [])[0].value == pytest.approx(expected, rel=1e-8)


def test_threads_change_no_bit_and_a_sample_gives_the_information(monkeypatch, rng):
    sites = Sites.of(30 * rng.random((9000, 2)))
    values, scores = rng.normal(size=(1, 9000)), []
    for threads, informative in [(1, 2500), (3, 2500), (1, 9000)]:
        monkeypatch.setenv("OMP_NUM_THREADS", str(threads))
        monkeypatch.setattr(vecchia, "_INFORMATION_SITES", informative)
        evaluation, jacobian = evaluate(
            Backend(sites, 8, 10).of(values, None, True), np.array([0.1, 0.2])
        )
        scores.append((evaluation.value, evaluation.score(jacobian, True)))
    (value, one), (again, three), (_, whole) = scores
    assert value == again
    assert_array_equal(one.gradient, three.gradient)
    assert_array_equal(one.information, three.information)
    assert_allclose(one.information.diagonal(), whole.information.diagonal(), rtol=0.1)


@given(seed=st.integers(0, 999), count=st.integers(1, 12), dimension=st.integers(1, 3))
def test_predecessors_are_the_nearest_earlier_points(seed, count, dimension):
    rng = np.random.default_rng(seed)
    points, start = rng.random((150, dimension)) ** 3, int(rng.integers(2)) * 100
    for k, found in enumerate(predecessors(points, count, start), start):
        expected = np.sort(cdist(points[[k]], points[:k])[0])[:count]
        assert list(found[len(expected) :]) == [-1] * (count - len(expected))
        reached = cdist(points[[k]], points[found[: len(expected)]])[0]
        assert_allclose(reached, expected, atol=1e-7)


@pytest.mark.parametrize("restricted", [False, True])
def test_a_multiple_of_a_covariance_needs_no_new_factor(restricted):
    sites, values = data(2, size=3, missing=0.2)
    likelihood = Backend(sites, margin=1).of(values, None, restricted)
    evaluation, jacobian = evaluate(likelihood, [])
    scaled, afresh = evaluation.times(3), evaluate(likelihood, [], 3, 3 * NUGGET)[0]
    assert scaled.value == pytest.approx(afresh.value, rel=1e-12)
    ours, theirs = scaled.score(jacobian, True), afresh.score(jacobian, True)
    assert_allclose(ours.gradient, theirs.gradient, rtol=1e-9)
    assert_allclose(ours.information, theirs.information, rtol=1e-9)


@pytest.mark.parametrize("anisotropy", [[], [0.4, -0.7]])
def test_a_grid_whose_like_pairs_are_merged_scores_as_one_that_is_slightly_shaken(anisotropy, rng):
    grid, values = layouts.grid([9, 8], 0.7), rng.normal(size=(1, 72))
    results = []
    for coords in (grid, grid + 1e-7 * rng.normal(size=grid.shape)):
        likelihood = Backend(Sites.of(coords), margin=10).of(values, None, True)
        evaluation, jacobian = evaluate(likelihood, np.array(anisotropy))
        score = evaluation.score(jacobian | {"again": np.array([jacobian["sill"]] * 2)}, True)
        results.append([evaluation.value, *score.gradient, *score.information.ravel()])
    assert_allclose(*results, rtol=1e-4)


@pytest.mark.parametrize("neighbours", [0, 5])
def test_the_likelihood_of_white_noise_is_that_of_least_squares(neighbours):
    sites, values = data(2)
    residuals = values[0] - sites.drift @ np.linalg.lstsq(sites.drift, values[0], rcond=None)[0]
    expected = stats.norm(scale=residuals.std()).logpdf(residuals).sum()
    likelihood = Backend(sites, neighbours).of(values, None, restricted=False)
    no_structure = np.zeros(1 + len(likelihood.rows()))
    assert likelihood.at(no_structure, 1.0).best_value == pytest.approx(expected)


@given(st.integers(4001, 10**7))
def test_the_default_neighbours_fall_gently(count):
    here, further = default_neighbours(count), default_neighbours(count + 10)
    assert 0 < further <= here <= further + 1
