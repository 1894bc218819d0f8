"""Maps of several realizations, each with its own sites, covariates and targets."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from numpy.testing import assert_allclose

import variolab as vl
from variolab.cli import main
from variolab.fields import layouts

CELLS = layouts.grid([7, 6], 1.5)
COMMAND = "fit days.csv --value z --realization day --covariates w --model exponential --folds 3"


@pytest.fixture
def days(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(np.tile(CELLS, (3, 1)), columns=["x", "y"])
    table["day"], table["w"] = np.repeat(["mon", "tue", "wed"], len(CELLS)), rng.random(len(table))
    fields = vl.simulate(vl.model("exponential", range=3, nugget=0.1), CELLS, 3, rng)
    return table.assign(z=fields.ravel() + 2 * table["w"])


def test_each_target_is_kriged_from_its_own_realization(days):
    data = days[days.index % 3 > 0]
    targets = days[days["day"] != "tue"].sample(frac=1, random_state=0)
    data.to_csv("days.csv", index=False)
    targets.to_csv("targets.csv", index=False)
    assert main(f"{COMMAND} --targets targets.csv".split()) == 0
    kriged = pd.read_csv("days_fit/kriging.csv")
    fit = vl.load_fit("days_fit/fits/wls_exponential.json")
    assert kriged["realization"].tolist() == targets["day"].tolist()
    for day, own in targets.groupby("day"):
        seen = data[data["day"] == day]
        drift = {"covariates": seen["w"], "target_covariates": own["w"]}
        expected = vl.krige(fit, seen[["x", "y"]], seen["z"], own[["x", "y"]], **drift)
        assert_allclose(
            kriged.query("realization == @day")[["mean", "variance"]].T, expected, atol=1e-9
        )
    with rasterio.open("days_fit/kriging.tif") as image:
        band = image.descriptions.index("mean wed") + 1
        last = kriged.query("realization == 'wed'")
        assert_allclose(np.ravel([*image.sample(last[["x", "y"]].to_numpy(), band)]), last["mean"])


def test_a_target_of_an_unknown_realization_is_refused(days, capsys):
    days.to_csv("days.csv", index=False)
    days.replace("wed", "thu").to_csv("targets.csv", index=False)
    assert main(f"{COMMAND} --targets targets.csv".split()) == 1
    assert 'targets.csv: the data have no realization "thu"' in capsys.readouterr().err


@pytest.mark.parametrize("flaw", ["one report", "a constant covariate"])
def test_a_realization_that_cannot_be_mapped_is_named_and_leaves_the_others(days, flaw, capsys):
    on_monday = days["day"] == "mon"
    if flaw == "one report":
        days[~on_monday | (days.index == 0)].to_csv("days.csv", index=False)
    else:
        days.assign(w=days["w"].mask(on_monday, 0)).to_csv("days.csv", index=False)
    days[on_monday].drop(columns="day").to_csv("targets.csv", index=False)
    assert main(f"{COMMAND} --targets targets.csv".split()) == 0
    assert "realization mon cannot be kriged" in capsys.readouterr().out
    kriged = pd.read_csv("days_fit/kriging.csv")
    assert kriged["mean"].isna().equals(kriged["realization"] == "mon")
    assert pd.read_csv("days_fit/scores.csv")["CRPS (se)"].notna().all()


def test_python_takes_the_realization_of_each_target(days):
    predictor = vl.Predictor(CELLS, days["z"].to_numpy().reshape(3, -1), "wls")
    targets, own = CELLS[:5] + 0.3, [2, 0, 0, 1, 2]
    everywhere = predictor.predict(targets)
    each = predictor.predict(targets, realizations=own)
    assert_allclose(each.sd, everywhere.sd[own, range(5)])
    assert_allclose(each.mean, everywhere.mean[own, range(5)])
    with pytest.raises(vl.InputError, match="from 0 to 2, not 3"):
        predictor.predict(targets, realizations=[0, 1, 2, 3, 0])
