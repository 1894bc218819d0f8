"""Joint prediction, against kriging from all sites."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import variolab as vl
from variolab.prediction.kriging import anchors, neighbourhoods

ROUGH = vl.model("exponential", range=0.3, nugget=0.1)
MODELS = {
    "nugget": ROUGH,
    "no nugget": vl.model("matern", range=0.05, smoothness=1.5),
    "unbounded": vl.model("power", exponent=1.5, nugget=0.05),
}


def around_a_gap(sites, targets):
    rng = np.random.default_rng(0)
    coords = rng.random((sites, 2))
    return coords[np.linalg.norm(coords - 0.5, axis=1) > 0.3], rng.uniform(0.25, 0.75, (targets, 2))


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("mean", ["known", "constant", "covariates"])
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_with_every_predecessor_it_is_exact_kriging(model, mean, dimension, rng):
    coords, targets = rng.random((40, dimension)), rng.random((25, dimension))
    coords[1], targets[1], targets[2:5] = coords[0], targets[0], coords[[0, 8, 9]]
    values = vl.simulate(model, coords, 3, 1)
    values[2, 5:15] = np.nan
    given = {"mean": 0.5} if mean == "known" and model.bounded else {}
    if mean == "covariates":
        given = {"covariates": rng.random((40, 2)), "target_covariates": rng.random((25, 2))}
        given["target_covariates"][3] = given["covariates"][8]
        if not model.nugget:  # the two rows of one site would make the system singular
            given["covariates"][1] = given["covariates"][0]
    exact = vl.krige(model, coords, values, targets, **given)
    joint = vl.krige(model, coords, values, targets, joint=True, neighbours=65, **given)
    assert_allclose(joint, exact, rtol=1e-6, atol=1e-7)
    assert (joint[0][0, 3], joint[1][0, 3]) == (values[0, 8], 0)


@pytest.mark.parametrize("geometry", [{"angle": 30, "ratio": 0.3}, {"lonlat": True}])
def test_it_measures_lags_as_the_model_does(geometry, rng):
    model = vl.model("exponential", range=40 if "lonlat" in geometry else 0.4, **geometry)
    krige = partial(vl.krige, model, rng.random((40, 2)), rng.normal(size=40), rng.random((20, 2)))
    assert_allclose(krige(joint=True), krige(), rtol=1e-6)


def test_variances_of_many_targets_have_little_noise():
    coords, targets = around_a_gap(60, 250)
    krige = partial(vl.krige, ROUGH, coords, coords[:, 0], targets)
    ratio = krige(joint=True, neighbours=300)[1] / krige()[1]
    # As many independent draws as there are probes would be out by about 0.1.
    assert np.sqrt(np.mean((ratio - 1) ** 2)) < 0.01


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_it_fills_a_wide_gap_better_than_the_nearest_sites(model):
    coords, targets = around_a_gap(1200, 400)
    krige = partial(vl.krige, model, coords, vl.simulate(model, coords, 40, 1), targets)
    exact, joint, local = krige(), krige(joint=True), krige(neighbours=60)
    assert np.mean((joint[0] - exact[0]) ** 2) < np.mean((local[0] - exact[0]) ** 2) / 2
    assert np.mean(joint[1] / exact[1]) == pytest.approx(1, abs=0.1)


def test_the_order_of_rows_and_the_units_do_not_matter(rng):
    coords, targets = np.indices((15, 15)).reshape(2, -1).T / 15, around_a_gap(0, 150)[1]
    values = vl.simulate(ROUGH, coords, 1, 1)[0]
    plain = np.array(vl.krige(ROUGH, coords, values, targets, joint=True, neighbours=10))
    rows, places = rng.permutation(len(coords)), rng.permutation(len(targets))
    model = vl.model("exponential", range=300, sill=1e-60, nugget=1e-61)
    moved = 1000 * coords[rows] + 5000, 1e-30 * values[rows], 1000 * targets[places] + 5000
    prediction, variance = vl.krige(model, *moved, joint=True, neighbours=10)
    assert_allclose([1e30 * prediction, 1e60 * variance], plain[:, places], atol=1e-6)


@pytest.mark.parametrize("joint", [False, True])
def test_threads_do_not_change_a_digit(joint, monkeypatch):
    monkeypatch.setattr(neighbourhoods, "_BLOCK", 2**12)
    coords, targets = around_a_gap(300, 300)
    results = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(vl.krige(ROUGH, coords, coords[:, 0], targets, neighbours=20, joint=joint))
    assert_array_equal(*results)


def test_a_smooth_model_with_no_nugget_is_regularised(rng):
    coords, targets = rng.random((2, 500, 2))
    with pytest.warns(vl.VariolabWarning, match="regularised"):
        prediction, variance = vl.krige(
            vl.model("gaussian"), coords, np.sin(coords).sum(axis=1), targets, joint=True
        )
    assert_allclose(prediction, np.sin(targets).sum(axis=1), atol=1e-3)
    assert 0 <= variance.min() <= variance.max() < 1e-6


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("targets", [[0.0], [0.0, 1.0], []])
def test_one_site_and_few_targets(model, targets):
    krige = partial(vl.krige, model, [0.0], [3.0], np.reshape(targets, (-1, 1)))
    assert_allclose(krige(joint=True), krige())


def test_too_many_targets_are_refused():
    with pytest.raises(vl.InputError, match="limited to 20,000 targets"):
        vl.krige(ROUGH, [0, 1], [0, 1], np.arange(20_001), joint=True, neighbours=6000)


def test_anchors_bring_a_gap_closer_to_exact_kriging(monkeypatch):
    model = vl.model("exponential", range=0.02) + vl.model("gaussian", range=0.4, sill=5)
    coords, targets = around_a_gap(2000, 400)
    krige = partial(vl.krige, model, coords, vl.simulate(model, coords, 20, 1), targets)
    exact, _ = krige()
    with_anchors, _ = krige(joint=True, neighbours=40)
    monkeypatch.setattr(anchors, "_MAX_ANCHORS", 0)
    without, _ = krige(joint=True, neighbours=40)
    assert np.mean((with_anchors - exact) ** 2) < np.mean((without - exact) ** 2) / 2


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_anchors_with_every_predecessor_are_exact(model, rng):
    coords, targets = rng.random((50, 2)) / 4, rng.random((20, 2))
    coords[1] = coords[0]
    drift = {"covariates": rng.random(50), "target_covariates": rng.random(20)}
    krige = partial(vl.krige, model, coords, vl.simulate(model, coords, 2, 1), targets, **drift)
    assert_allclose(krige(joint=True, neighbours=70), krige(), rtol=1e-6, atol=1e-7)


def test_a_gap_in_a_smooth_field_with_no_nugget_is_bridged():
    coords, targets = around_a_gap(1500, 300)
    values = np.sin(coords).sum(axis=1)
    with pytest.warns(vl.VariolabWarning, match="regularised"):
        prediction, _ = vl.krige(vl.model("gaussian"), coords, values, targets, joint=True)
        assert_allclose(prediction, np.sin(targets).sum(axis=1), atol=3e-3)


@pytest.mark.parametrize("layout", ["lines", "clusters", "gap"])
def test_variances_are_near_the_exact_ones_for_any_layout(layout, rng):
    coords = {
        "lines": np.c_[np.tile(np.linspace(0, 1, 250), 5), np.repeat(np.linspace(0, 1, 5), 250)],
        "clusters": np.repeat(rng.random((8, 2)), 150, axis=0) + rng.normal(0, 0.015, (1200, 2)),
        "gap": around_a_gap(1700, 0)[0],
    }[layout]
    targets = (np.indices((50, 50)).reshape(2, -1).T + 0.5) / 50
    model = vl.model("matern", smoothness=1.5, range=0.15, nugget=0.001)
    krige = partial(vl.krige, model, coords, coords[:, 0], targets)
    ratio = krige(joint=True)[1] / krige()[1]
    assert 0.85 < np.quantile(ratio, 0.01) < np.quantile(ratio, 0.99) < 1.3
