"""Likelihoods with more than one maximum. On each field, one climb ends on a lower one."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import variolab as vl
from variolab.estimators.anisotropy import AnisotropyTransforms
from variolab.estimators.candidates import CandidateSearch, SearchSettings
from variolab.fields.sites import Sites
from variolab.likelihood.backends import Backend

pytestmark = pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")

RANGES = {"range": np.geomspace(0.05, 100, 40)}
SHAPES = {
    "gaussian": RANGES,
    "matern": RANGES | {"smoothness": [0.1, 0.5, 2.5, 10]},
    "rational_quadratic": RANGES | {"decay": [0.05, 1, 20]},
    "wave": {"range": np.geomspace(0.2, 10, 200)},
}


def weak_field(seed):
    """Return scattered sites, and noisy values with a short range and a slight trend."""
    rng = np.random.default_rng(seed)
    coords = rng.uniform(0, 10, (50, 2))
    covariance = np.exp(-((cdist(coords, coords) / 0.7) ** 2)) + np.eye(50)
    return coords, np.linalg.cholesky(covariance) @ rng.normal(size=50) + 0.15 * coords[:, 0]


def highest_on_a_grid(name, coords, values, restricted):
    """Return the greatest log-likelihood over many shapes and nuggets, each at its best sill."""
    shares = np.geomspace(1e-4, 1e3, 60)[:, None]
    freedom = len(values) - restricted
    highest = -np.inf
    for shape in itertools.product(*SHAPES[name].values()):
        model = vl.model(name, **dict(zip(SHAPES[name], shape, strict=True)))
        eigenvalues, vectors = np.linalg.eigh(model.covariance(cdist(coords, coords)))
        ones, z = vectors.sum(axis=0), values @ vectors
        precisions = 1 / (eigenvalues + shares)
        of_mean = precisions @ ones**2
        squares = precisions @ z**2 - (precisions @ (ones * z)) ** 2 / of_mean
        deviance = freedom * (1 + np.log(2 * np.pi * squares / freedom))
        deviance += restricted * np.log(of_mean) - np.log(precisions).sum(axis=1)
        highest = max(highest, -deviance.min() / 2)
    return highest


@pytest.mark.parametrize(
    ("method", "name", "seed"),
    [
        ("ml", "gaussian", 4),
        ("ml", "gaussian", 6),
        ("ml", "matern", 39),
        ("ml", "rational_quadratic", 32),
        ("ml", "wave", 12),
        ("reml", "gaussian", 6),
        ("reml", "matern", 0),
        ("reml", "rational_quadratic", 16),
    ],
)
def test_no_point_of_a_fine_grid_is_higher(method, name, seed):
    coords, values = weak_field(seed)
    fit = vl.fit(coords, values, method, model=name)
    highest = highest_on_a_grid(name, coords, values, restricted=method == "reml")
    assert fit.details["log_likelihood"] > highest - 1e-6


def test_a_short_range_beats_one_that_acts_as_a_trend():
    coords = np.indices((12, 16)).reshape(2, -1).T.astype(float)
    covariance = 0.5 * np.exp(-((cdist(coords, coords) / 7) ** 2)) + np.eye(len(coords))
    noise = np.random.default_rng(34).normal(size=len(coords))
    values = np.linalg.cholesky(covariance) @ noise + 0.15 * coords[:, 0]
    fit = vl.fit(coords, values, "reml")
    trend_like = vl.fit(coords, values, "reml", bounds={"range": (100, 900)})
    assert fit.range == pytest.approx(0.8, rel=0.05)
    assert fit.details["log_likelihood"] > trend_like.details["log_likelihood"]


@pytest.mark.parametrize("seed", [25, 56])
def test_no_other_start_leads_autos_matern_higher(seed):
    coords = np.random.default_rng(seed).uniform(0, 10, (100, 2))
    values = vl.simulate(vl.model("exponential", range=0.2), coords, size=3, seed=seed)
    sites = Sites.of(coords)
    backend = Backend(sites, margin=1)
    settings = SearchSettings(sites, backend.table, AnisotropyTransforms(sites, wanted=False))
    search = CandidateSearch(settings, backend.of(values + 0.2 * coords[:, 0], None, True), None)
    [(_, found)] = search._materns()
    heights = []
    for log_range, log_nugget in itertools.product([-2.0, 0.0, 2.0], [-3.0, -0.3]):
        level = np.log1p(-np.exp(log_nugget))
        start = {"log_range": log_range, "log_nugget": log_nugget, "level": level}
        heights.append(search._fit({**found.parameters, **start}).posterior.height)
    assert min(heights) < max(heights) - 0.1 < found.posterior.height
