"""A function in R is a method like any other."""

import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from support import small_scenario

import variolab as vl
from variolab.runner.code import Recorder, changed

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
R = r"""
source("helper.R")
twin <- function(coords, values, targets, covariates, target_covariates, inflate = 1) {
  fit <- lm(values ~ x1, covariates)
  row <- coef(summary(fit))["x1", ]
  cat("printing does no harm")
  list(
    model = list(model = "exponential", sill = var(values), range = mean(coords[, 2])),
    mean = predict(fit, target_covariates),
    sd = rep(inflate * sigma(fit), nrow(targets)),
    estimates = list(x1 = list(estimate = row[1], se = row[2])),
    p_values = list(x1 = row[4])
  )
}
random <- function(coords, z, ...) list(p_values = list(draw = runif(z[1] < Inf), process = pid()))
moody <- function(coords, values, mood) {
  if (values[1] > 0) switch(mood, error = stop("high"), warning = warning("high"), quit("no", 3))
  list(model = list(model = "exponential"))
}
echo <- function(coords, values, ...) stop(paste(names(list(...)), list(...)))
"""
PYTHON = """
import numpy as np
from scipy import stats
import variolab as vl

def twin(coords, values, targets, covariates, target_covariates, inflate=1):
    x, [y] = covariates["x1"], values
    fit = stats.linregress(x, y)
    sigma = np.std(y - fit.slope * x, ddof=2)
    return {
        "model": vl.model("exponential", sill=y.var(ddof=1), range=coords[:, 1].mean()),
        "mean": fit.intercept + fit.slope * target_covariates["x1"],
        "sd": np.full(len(targets), inflate * sigma),
        "estimates": {"x1": {"estimate": fit.slope, "se": fit.stderr}},
        "p_values": {"x1": fit.pvalue},
    }
"""


@pytest.fixture
def run(staged, tmp_path):
    (tmp_path / "rivals.R").write_text(R)
    (tmp_path / "helper.R").write_text("pid <- function() 1 / Sys.getpid()")

    def run(estimators, **changes):
        keys = small_scenario(estimators=list(estimators), **changes)
        return staged({"twins": PYTHON}, estimators=estimators, scenarios={"s": keys})

    return run


@needs_r
def test_twins_in_r_and_python_give_the_same_numbers(run):
    results = run(
        {
            "r": {"method": "rivals.R:twin", "inflate": 1.5},
            "python": {"method": "twins:twin", "inflate": 1.5},
        },
        holdout=10,
        trend={"x1": {"term": "random", "coefficient": 0.2}},
        metrics=["ise", "rmse", "crps", "interval_coverage"],
        estimands=["x1", "range"],
    )
    for table, count in [(results.scores("s"), 16), (results.estimates("s"), 12)]:
        assert table["error"].isna().all()
        python, r = (rows.select_dtypes(float) for _, rows in table.groupby("estimator"))
        assert len(r) == count
        assert_allclose(r, python, rtol=1e-9)


@needs_r
def test_one_process_serves_a_batch_and_each_replicate_has_its_own_seed(run):
    entry = {"e": {"method": "rivals.R:random"}}
    whole, apart = (run(entry, batch_size=size).estimates("s").copy() for size in (4, 1))
    draws = [list(rows.query("estimand == 'draw'")["p_value"]) for rows in (whole, apart)]
    assert draws[0] == draws[1] and len(set(draws[0])) == 4
    assert whole.query("estimand == 'process'")["p_value"].nunique() == 1


@needs_r
def test_errors_warnings_and_deaths_count_against_their_own_replicates(run):
    moods = {
        mood: {"method": "rivals.R:moody", "mood": mood} for mood in ("error", "warning", "die")
    }
    results = run(moods, replicates=6)
    high = [results.replicate("s", k).values[0, 0] > 0 for k in range(6)]
    assert 0 < sum(high) < 6
    for mood, message in [("error", "RError: high"), ("die", "died with status 3")]:
        assert [message in (one.error or "") for one in results.outcomes("s", mood)] == high
    assert [bool(one.warnings) for one in results.outcomes("s", "warning")] == high
    assert [count.affected for count in results.problems("s")] == [sum(high)] * 3


@needs_r
def test_names_and_options_reach_r_as_data(run):
    text = '"); file.create("made"); ("é\\'
    results = run({"e": {"method": "rivals.R:echo", text: text}}, replicates=1)
    assert results.outcome("s", "e", 0).error.endswith(f"{text} {text}")
    assert not Path("made").exists()


@needs_r
def test_the_receipt_covers_the_file_and_what_it_sources(run, tmp_path):
    recorder = Recorder([str(tmp_path)])
    with recorder.listening():
        run({"e": {"method": "rivals.R:random"}}, replicates=1)
    record = {key: then for key, then in recorder.code().items() if key.endswith(".R")}
    assert set(record) == {"./helper.R", "./rivals.R"}
    (tmp_path / "helper.R").write_text("")
    assert changed(record, [str(tmp_path)]) == ["./helper.R"]


@needs_r
@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"method": "rivals.R:twine"}, '"twine"'),
        ({"method": "rivals.R:twin", "inflat": 2}, '"inflat"'),
        ({"method": "other.R:f"}, "no other.R"),
    ],
)
def test_a_wrong_name_is_refused_before_any_job(run, entry, message):
    with pytest.raises(vl.InputError, match=message):
        run({"e": entry}, holdout=3)
    assert not Path("results").exists()


def test_without_r_the_plan_says_so(run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(vl.InputError, match=r"estimators.e.*Rscript is not on the PATH"):
        run({"e": {"method": "rivals.R:random"}})
