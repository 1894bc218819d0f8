"""What `variolab fit` says of censored values, of groups, and of its own probabilities."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import sample
from workflows import InProcess

import variolab as vl
from variolab.analysis.calibration import Calibration
from variolab.cli import main
from variolab.store import paths

REML = "--method reml --model exponential"


@pytest.fixture
def table():
    coords, [values] = sample(90)
    return pd.DataFrame({"x": coords[:, 0], "y": coords[:, 1], "v": np.exp(values)})


def fit(arguments, capsys):
    assert main(f"fit data.csv --value v --out out {arguments}".split()) == 0
    return " ".join(capsys.readouterr().out.split())


def test_limits_errors_and_groups_reach_the_predictor(table, capsys, tmp_path):
    limit = round(table.v.quantile(0.3), 2)
    below = table.v < limit
    table = table.assign(v=table.v.clip(limit), e=table.index % 2 / 10, hole=table.index // 6)
    table.assign(c=below)[:60].to_csv("data.csv")
    table.assign(v=np.where(below, f"<{limit}", table.v), c="")[60:].to_csv("new.csv")
    columns = "--censored c --error-variance e --fold-by hole --folds 2 --transform log"
    said = fit(f"{REML} {columns} --test new.csv --targets new.csv --exceed 2", capsys)
    assert f"{below[:60].sum()} censored below a detection limit" in said

    old, new = table[:60], table[60:]
    known = {"censored": below[:60], "error_variance": old.e, "transform": "log"}
    predictor = vl.Predictor(old[["x", "y"]], old.v, "reml", model="exponential", **known)
    prediction = predictor.predict(new[["x", "y"]])
    assert_allclose(pd.read_csv("out/kriging.csv")["mean"], prediction.mean, rtol=1e-4)
    validation = predictor.cross_validate(2, fold_by=old.hole)
    scores = pd.read_csv("out/scores.csv").iloc[0]
    expected = [validation.crps, validation.bias, validation.coverage]
    assert_allclose(scores[["CRPS (se)", "Bias (se)", "Coverage"]].tolist(), expected, rtol=1e-3)
    z = np.random.default_rng(0).normal(size=(20_000, 1))
    deviation = np.hypot(prediction.deviation, np.sqrt(new.e.to_numpy()))
    reported = np.exp(prediction.centre + deviation * z).clip(limit).mean(axis=0)
    bias = pd.read_csv("out/test_scores.csv")["Bias (se)"][0]
    assert bias == pytest.approx(np.mean(reported - new.v), abs=0.02)
    events = pd.read_csv("out/calibration.csv").query("Probability == 'any'")
    assert_allclose(
        events["Observed (se)"], [(x.v > t).mean() for x in (old, new) for t in (limit, 2)]
    )

    keys = {"path": "data.csv", "value": "v", "censored": "c", "error_variance": "e", "folds": 2}
    keys |= {"fold_by": "hole", "transform": "log", "exceed": 2, "estimators": "plain"}
    workflow = InProcess(tmp_path).configure(
        estimators={"plain": {"method": "reml", "model": "exponential"}}, datasets={"soil": keys}
    )
    workflow.run(paths.DATASET_CONTENTS.format(dataset="soil"))
    stored = pd.read_csv("results/datasets/soil/calibration.csv").query("Probability == 'any'")
    assert_allclose(stored["Brier"], events["Brier"][:2])


def test_zeros_that_are_taken_as_exact_are_found_out_and_make_no_map(table, capsys):
    table.assign(v=(table.v - table.v.quantile(0.6)).clip(0)).to_csv("data.csv")
    said = fit("--model exponential --folds 3 --transform none", capsys)
    assert "do not trust wls_exponential's probabilities of v > 0" in said
    both = "--method wls reml --model exponential --folds 3 --transform sqrt --grid 3"
    said = fit(both, capsys)
    assert "54 censored at the floor of 0" in said
    assert "made with reml_exponential" in said
    assert "probabilities of v > 0" not in said


def test_a_regression_takes_no_limit_for_a_measurement(table, capsys):
    table.assign(v=np.where(table.v < 0.5, "<0.5", table.v)).to_csv("data.csv")
    assert "regression: failed: it cannot use" in fit(f"{REML} --folds 0 --trend 1", capsys)
    assert not Path("out/regression.csv").exists()


def test_the_score_that_ranks_is_printed_and_unscored_sites_are_counted(table, capsys):
    table.assign(hole=np.where(table.index < 5, np.nan, table.index % 3)).to_csv("data.csv")
    said = fit("--model exponential gaussian --transform log --fold-by hole --grid 3", capsys)
    assert "ranks first by the cross-validated RMSE of log(v)" in said
    assert "scored 85 of the 90 sites" in said
    ranking = pd.read_csv("out/cross_validation.csv")["RMSE (se)"]
    assert_allclose(pd.read_csv("out/scores.csv")["RMSE of log(v)"], ranking)


def test_new_values_at_old_sites_are_scored_as_new_measurements(capsys):
    rng = np.random.default_rng(0)
    coords = rng.uniform(0, 10, (150, 2))
    [field] = vl.simulate(vl.model("exponential", range=3), coords, seed=1)
    # The data's own repeats show how much of the variance lies within a site.
    for name, rows in {"data": np.r_[0:150, 0:75], "new": np.r_[0:150]}.items():
        values = field[rows] + rng.normal(0, 0.7, len(rows))
        pd.DataFrame(coords[rows], columns=["x", "y"]).assign(v=values).to_csv(f"{name}.csv")
    said = fit(f"{REML} --folds 0 --test new.csv", capsys)
    assert "150 of the 150 test sites are sites of the data" in said
    assert 0.88 < pd.read_csv("out/test_scores.csv")["Coverage"][0] < 1


def true_predictions(floor, ceiling, shift=0.0):
    """Return the validation of values that are drawn from their predictions, plus a `shift`."""
    centre, noise = np.random.default_rng(0).normal(size=(2, 1, 20_000))
    ones = np.ones_like(centre)
    bounded = vl.Transform(floor=floor, ceiling=ceiling)
    observed = np.clip(centre + noise + shift, floor, ceiling)
    return vl.Validation(vl.Prediction(centre, ones, ones, None, bounded), observed)


@pytest.mark.parametrize(("floor", "ceiling"), [(-9, 9), (0, 9), (1.2, 9), (-0.5, 0.5)])
def test_true_predictions_cover_at_their_level_however_many_values_are_censored(floor, ceiling):
    assert true_predictions(floor, ceiling).coverage == pytest.approx(0.95, abs=0.004)


def test_true_probabilities_are_calibrated_and_shifted_ones_are_not():
    sums = Calibration.of(true_predictions(0, 9), 0)
    assert not sums.is_off
    # The probability is uniform, so the Brier score is the integral of p(1 − p).
    assert sums.brier.sum() / sums.count.sum() == pytest.approx(1 / 6, abs=0.005)
    assert Calibration.of(true_predictions(0, 9, shift=0.4), 0).is_off
