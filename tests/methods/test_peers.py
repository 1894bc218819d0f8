"""The peers that need scikit-learn alone, against the distribution of their data."""

import runpy

import numpy as np
import pytest
import yaml
from support import ROOT, sample, small_scenario

import variolab as vl
from variolab.config.plan import make_plan

PEERS = runpy.run_path(ROOT / "config" / "peers.py")


def test_the_forests_quantiles_follow_a_spread_that_a_covariate_sets(rng):
    coords, wide = rng.random((2000, 2)), np.repeat([0.0, 1.0], 1000)
    values = rng.normal(5, 1 + 2 * wide)
    covariates = {"wide": wide}, {"wide": np.array([0.0, 1.0])}
    found = PEERS["quantile_forest"](
        coords, values[None], coords[:2], *covariates, rng, trees=5, coordinates=False
    )
    for probability in (0.1, 0.5, 0.975):
        shares = (values.reshape(2, -1) <= found["quantiles"][probability][:, None]).mean(axis=1)
        assert shares == pytest.approx(probability, abs=0.0011)


def test_scikit_learn_agrees_with_our_fit_of_the_same_model():
    coords, [values] = sample(110)
    known, targets = (coords[:100], values[:100]), coords[100:]
    theirs = PEERS["scikit_learn"](known[0], known[1][None], targets)
    mean = known[1].mean()
    fit = vl.fit(*known, "ml", model="matern", fixed={"smoothness": 1.5}, mean=mean)
    ours, variance = vl.krige(fit, *known, targets, mean=mean)
    assert theirs["mean"] == pytest.approx(ours, abs=2e-3)
    assert theirs["sd"] ** 2 == pytest.approx(variance, rel=2e-3)


def test_any_config_can_name_a_peer(tmp_path):
    scenario = small_scenario(estimators=["peers:quantile_forest"], holdout=5, metrics=["crps"])
    (tmp_path / "mine.yaml").write_text(
        yaml.safe_dump({"studies": [], "scenarios": {"s": scenario}})
    )
    plan = make_plan(ROOT, [tmp_path / "mine.yaml"])
    assert list(plan.scenarios["s"].estimators) == ["quantile_forest"]
