"""What passes from the data to a method and on to a score: extras, settings, draws and training."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import small_scenario
from workflows import InProcess

import variolab as vl
from variolab.metrics import monte_carlo
from variolab.summaries.scenarios import Summaries

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="it needs R")

OWN = """
from pathlib import Path

import numpy as np


def survey(rng):
    places = rng.random((20, 2))
    z = np.arange(20.0)
    z[3] = np.nan
    extras = {"row": np.arange(20), "kind": ["even", "odd"] * 10}
    held = {"kind": extras["kind"][14:19] + [None], "depth": 2.5}
    return {
        "coords": places[:14], "values": z[:14], "extras": {k: x[:14] for k, x in extras.items()},
        "targets": places[14:], "target_values": z[14:], "target_extras": held,
        "target_signal": z[14:] + 1, "estimands": {"x:t": 1},
    }


def by_kind(coords, values, extras, target_extras):
    assert (extras["row"] == values[0]).all() and (target_extras["depth"] == 2.5).all()
    mean = np.where(target_extras["kind"] == "odd", 1.0, 0.0)
    return {"mean": mean, "diagnostics": {"rows": len(coords)}, "estimates": {"x:t": 3}}


def signal_total(truth, fit, design, answer, extras, target_signal):
    return target_signal.sum() + extras["row"].sum()


def echo(coords, values, given):
    return {"diagnostics": {"given": given["from"] if isinstance(given, dict) else given}}


def sampler(coords, values, targets, transposed=False):
    draws = np.exp(np.arange(5.0))[:, None] + np.zeros(len(targets))
    return {"draws": draws.T if transposed else draws, "diagnostics": {"chains": 2}}


def posterior(coords, values):
    return {"estimates": {"range": {"draws": np.arange(101)}}}


def doubled_range(model):
    return 2 * getattr(model, "range")


def sample_size(design):
    return len(design.coords)


def every(coords, step, broken=None):
    return np.arange(0, len(coords), step) if broken is None else broken


def count_sites(coords, values):
    return {"estimates": {"sample_size": len(coords), "regional_mean": values.mean()}}


def train(simulate, folder, rng, count=3, fails=False):
    if fails:
        raise RuntimeError("no convergence")
    data = [simulate() for _ in range(count)]
    np.savez(folder / "seen", **{key: [one[key] for one in data] for key in ("coords", "values")})
    (folder / "number").write_text(str(rng.random() + data[0]["estimands"]["range"]))
    return lambda: "what cannot be sent is no fault"


def trained(coords, values, prepared, shift=0):
    return {"estimates": {"range": float((prepared / "number").read_text()) + shift}}
"""
IN_R = """
survey <- function() {
  places <- matrix(runif(40), 20)
  extras <- data.frame(row = 0:19, kind = factor(c("even", "odd")))
  list(
    coords = places[1:14, ], values = replace(0:13, 4, NA), extras = extras[1:14, ],
    targets = places[15:20, ], target_values = 14:19, target_signal = 15:20,
    target_extras = list(kind = c("even", "odd", "even", "odd", "even", ""), depth = 2.5),
    estimands = c("x:t" = 1)
  )
}
by_kind <- function(coords, values, extras, target_extras) {
  stopifnot(is.data.frame(extras), extras$row == values, target_extras$depth == 2.5)
  mean <- as.numeric(target_extras$kind == "odd")
  list(mean = mean, diagnostics = c(rows = nrow(coords)), estimates = list("x:t" = 3))
}
signal_total <- function(truth, fit, design, answer, extras, target_signal) {
  sum(target_signal) + sum(extras$row)
}
sampler <- function(coords, values, targets) {
  list(draws = matrix(exp(0:4), 5, nrow(targets)), diagnostics = list(chains = 2))
}
posterior <- function(coords, values) list(estimates = list(range = list(draws = 0:100)))
doubled_range <- function(model) 2 * model$range
sample_size <- function(design) nrow(design$coords)
every <- function(coords, step) seq(1, nrow(coords), step)
train <- function(simulate, folder) {
  data <- simulate()
  stopifnot(length(data$values) == 64, nrow(data$covariates) == 64, data$truth$covariance(9) < 0.1)
  writeLines(format(runif(1) + data$estimands$range), file.path(folder, "number"))
  lm(data$values ~ data$coords)
}
trained <- function(coords, values, prepared) {
  list(estimates = list(range = as.numeric(readLines(file.path(prepared, "number")))))
}
"""


@pytest.fixture(params=["own", pytest.param("own.R", marks=needs_r)])
def module(request, modules):
    modules({"own": OWN})
    Path("own.R").write_text(IN_R)
    return request.param


def means(results, estimator):
    return results.summary.query("estimator == @estimator").set_index("metric")["mean"].to_dict()


def test_extras_follow_their_sites_to_methods_and_metrics(staged, module):
    metrics = {
        "bias": {"metric": "mean_error", "by": "kind"},
        "of_signal": {"metric": "mean_error", "against": "signal"},
        "rows": {"metric": "parameter", "name": "rows"},
    }
    keys = {"data": {"generator": f"{module}:survey"}, "estimators": [f"{module}:by_kind"]}
    keys |= {"metrics": [*metrics, f"{module}:signal_total"], "estimands": ["x:t"]}
    staged(replicates=3, batch_size=2, metrics=metrics, scenarios={"s": keys})
    results = vl.load_results()
    expected = {"bias.even": -16, "bias.odd": -15, "of_signal": 1 / 3 - 17.5, "rows": 13}
    assert means(results, "by_kind") == pytest.approx(expected | {"signal_total": 105 + 88})
    assert results.estimates["truth"].tolist() == [1, 1, 1]
    design = results.design("s", 2)
    assert design.extras["kind"][:4].tolist() == ["even", "odd", "even", "even"]
    assert design.holdout.extras["kind"][-1] == ""
    assert results.refit("s", "by_kind", 2) == results.answer("s", "by_kind", 2)


@pytest.mark.parametrize("split", [{"train": 12}, {"test": "other.csv"}])
@pytest.mark.parametrize("layout", [{}, {"realization": "year"}])
@pytest.mark.filterwarnings("ignore")
def test_a_file_s_extras_follow_their_rows_through_gaps_and_splits(staged, rng, split, layout):
    for name, count in (("data.csv", 24), ("other.csv", 6)):
        table = pd.DataFrame(rng.random((count, 2)), columns=["x", "y"])
        table["row"] = rng.permutation(count)
        table["kind"] = np.where(table["row"] % 2, "odd", "even")
        table.loc[2, "x"] = np.nan
        table.assign(z=table["row"].where(table["row"] != 4), year=1).to_csv(name, index=False)
    data = {"path": "data.csv", "value": "z", "extras": ["row", "kind"], **split, **layout}
    keys = {"data": data, "estimators": ["idw"], "metrics": ["m"], "replicates": 2}
    results = staged(metrics={"m": {"metric": "mae", "by": "kind"}}, scenarios={"s": keys})
    design = results.replicate("s", 1)
    for side in (design, design.holdout):
        assert side.extras["row"].tolist() == side.values[0].tolist()
        assert ((side.extras["kind"] == "odd") == side.values[0] % 2).all()
    assert set(results.scores("s")["metric"]) == {"m.even", "m.odd"}


def test_holdouts_are_named_beside_the_unsampled_sites_and_a_failure_counts_in_each(staged):
    far = {"layout": "grid", "shape": [2, 2], "origin": 20}
    keys = small_scenario(holdouts={"near": 3, "far": far}, train=60, metrics=["m"])
    keys["estimators"] = ["idw", "own:flaky"]
    flaky = "def flaky(coords, values, targets):\n    return [1 / int(values[0, 0] > 0)] * 11"
    metrics = {"m": {"metric": "mse", "by": "holdout"}}
    staged({"own": flaky}, replicates=8, metrics=metrics, scenarios={"s": keys})
    results = vl.load_results()
    holdout = results.design("s", 0).holdout
    names = holdout.extras["holdout"]
    assert names.tolist() == ["unsampled"] * 4 + ["far"] * 4 + ["near"] * 3
    assert (holdout.coords[names == "far"] >= 20).all()
    errors = results.answer("s", "idw", 0).predictions.mean - holdout.values
    first = results.metrics.query("estimator == 'idw' and metric == 'm.near'")["value"].iloc[0]
    assert first == pytest.approx(np.mean(errors[0, -3:] ** 2))
    failures = results.summary.query("estimator == 'flaky'")["failures"]
    assert len(failures) == 6
    assert failures.nunique() == 1
    assert 0 < failures.iloc[0] < 8


def test_an_option_follows_the_scenario_and_other_mappings_stay(staged):
    methods = {
        "scaled": {"method": "own:echo", "given": {"from": "truth.range", "times": 1.5}},
        "default": {"method": "own:echo", "given": {"from": "sites.spacing"}},
        "plain": {"method": "own:echo", "given": {"from": 1990, "to": 2000}},
    }
    keys = small_scenario(
        estimators=list(methods), metrics=["given"], sweep={"truth.range": [2, 4]}
    )
    metrics = {"given": {"metric": "parameter", "name": "given"}}
    staged({"own": OWN}, replicates=1, estimators=methods, metrics=metrics, scenarios={"s": keys})
    found = vl.load_results().summary.pivot(index="estimator", columns="truth.range", values="mean")
    assert found.T.to_dict("list") == {"default": [1, 1], "plain": [1990, 1990], "scaled": [3, 6]}


@pytest.mark.filterwarnings("ignore")
def test_draws_are_scored_as_they_are_and_pass_through_a_transform(staged, module):
    methods = {"logged": {"method": f"{module}:sampler", "transform": "sqrt"}}
    metrics = {
        "width": {"metric": "interval_width"},
        "chains": {"metric": "parameter", "name": "chains"},
    }
    keys = small_scenario(holdout=3, marginal="lognormal", level=0.5, estimands=["range"])
    keys |= {"estimators": [f"{module}:sampler", "logged", f"{module}:posterior"]}
    keys |= {"metrics": [*metrics, "log_score"]}
    staged(replicates=1, estimators=methods, metrics=metrics, scenarios={"s": keys})
    results = vl.load_results()
    assert means(results, "sampler") == pytest.approx({"width": np.e**3 - np.e, "chains": 2})
    assert means(results, "logged") == pytest.approx({"width": np.e**6 - np.e**2, "chains": 2})
    assert results.answer("s", "sampler", 0).predictions.draws.shape == (5, 1, 3)
    assert results.estimates[["estimate", "lower", "upper"]].to_numpy().tolist() == [[50, 25, 75]]
    assert results.answer("s", "posterior", 0).estimates["range"].draws == tuple(range(101))
    assert "draws have no density" in pd.read_csv("results/problems.csv")["message"].iloc[-1]


def test_draws_with_their_axes_swapped_fail_with_the_right_shape(staged):
    methods = {"m": {"method": "own:sampler", "transposed": True}}
    keys = small_scenario(holdout=3, estimators=["m"], metrics=["crps"], replicates=1)
    results = staged({"own": OWN}, estimators=methods, scenarios={"s": keys})
    assert "3 targets need (draws, 3)" in results.outcome("s", "m", 0).error


def test_estimands_are_functions_of_the_model_or_of_a_design_s_sample(staged, module):
    estimands = {"twice": {"estimand": f"{module}:doubled_range", "label": "2φ"}}
    keys = small_scenario(train={"design": f"{module}:every", "step": 3}, metrics=[], replicates=2)
    keys |= {"estimators": ["truth", "own:count_sites"]}
    keys |= {"estimands": ["twice", f"{module}:sample_size"]}
    stored = staged(estimands=estimands, scenarios={"s": keys})
    rows = stored.estimates("s").query("replicate == 1")
    found = rows[["estimator", "estimand", "truth", "estimate"]].to_numpy().tolist()
    assert found == [["count_sites", "sample_size", 22, 22], ["truth", "twice", 4, 4]]
    cells = np.indices((8, 8)).reshape(2, -1).T
    assert {*map(tuple, stored.replicate("s", 1).coords)} == {*map(tuple, cells[::3])}


def test_training_runs_once_on_other_fields_and_is_timed_apart(staged, module):
    methods = {"m": {"method": f"{module}:trained", "prepare": f"{module}:train"}}
    keys = small_scenario(estimators=["m"], metrics=[], estimands=["range"], batch_size=2)
    results = staged(estimators=methods, scenarios={"s": keys})
    [estimate] = set(results.estimates("s")["estimate"])
    assert 2 < estimate < 3
    assert pd.read_csv("results/timings.csv")["prepare_seconds"].item() >= 0
    if module == "own":
        seen = np.load("results/prepared/s/m/files/seen.npz")
        assert (seen["coords"] == results.design("s").coords).all()
        study = [results.replicate("s", k).values for k in range(4)]
        assert len(np.unique([*seen["values"], *study])) == 7 * 64


def test_a_failed_training_fails_each_replicate_of_its_method_alone(staged):
    methods = {"m": {"method": "own:trained", "prepare": "own:train", "fails": True}}
    keys = small_scenario(estimators=["m", "truth"], metrics=[], estimands=["range"])
    rows = staged({"own": OWN}, estimators=methods, scenarios={"s": keys}).estimates("s")
    assert rows["error"].count() == rows["estimate"].count() == 4
    assert "its training failed (RuntimeError: no convergence)" in rows["error"][0]


@pytest.mark.usefixtures("blank_figures")
def test_only_what_an_edit_touches_runs_again(tmp_path, modules):
    modules({"own": OWN})
    Path("weights.txt").write_text("1")
    method = {"method": "own:trained", "prepare": "own:train", "inputs": ["weights.txt"]}
    keys = small_scenario(estimators=["m", "idw"], holdout=5, metrics=["mse"], estimands=["range"])
    folder = InProcess(tmp_path)

    def reruns(scenario=keys, **options):
        folder.configure(estimators={"m": method | options}, scenarios={"s": scenario})
        counts = folder.run("results/metrics.parquet")
        return [counts[rule] for rule in ("simulate", "prepare_method", "fit", "score")]

    assert reruns() == [1, 1, 2, 1]
    assert reruns() == [0, 0, 0, 0]
    assert reruns(keys | {"expected_scores": True}) == [0, 0, 0, 1]
    assert reruns(shift=1) == [0, 0, 1, 1]
    assert reruns(shift=1, count=2) == [0, 1, 1, 1]
    Path("weights.txt").write_text("2")
    assert reruns(shift=1, count=2) == [0, 1, 1, 1]
    Path("results/prepared/s/m/files/number").unlink()
    assert reruns(shift=1, count=2) == [0, 1, 1, 1]


def test_the_same_fields_follow_the_keys_and_not_the_name_and_their_errors_add_up(staged):
    sites = {"layout": "uniform", "count": 12, "extent": [5, 5]}
    keys = small_scenario(sites=sites, holdout=4, estimators=["idw"], metrics=["mse"], replicates=9)
    shared = keys | {"same_fields": True}
    other = shared | {"truth": {"model": "exponential", "range": 2.0, "nugget": 0.1, "sill": 1}}
    rough = shared | {"truth": {"model": "exponential", "range": 1}}
    results = staged(scenarios={"a": shared, "b": other, "c": rough, "d": keys})
    a, b, c, d = (results.replicate(name, 5) for name in "abcd")
    assert np.array_equal(a.values, b.values)
    assert np.array_equal(a.coords, c.coords)
    assert not np.isin(a.values, [c.values, d.values]).any()
    paired = pd.read_csv("results/same_fields.csv")
    assert paired[["scenario", "baseline", "difference"]].to_numpy().tolist() == [["b", "a", 0]] * 2
    # A copy of a scenario tells nothing new, so the mean of both is no more precise.
    alone = monte_carlo.mean(results.values("a", "idw", "mse"))
    assert Summaries(results.of_scenarios("ab")).overall("mse", "idw").se == pytest.approx(alone.se)


BY_PLACE = {"holdout": 0, "holdouts": {"near": 3}, "metrics": ["by_place"]}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (
            {"m": {"method": "ml", "nugget": {"from": "truth.nuget"}}},
            'nugget.from: .*mean "nugget"',
        ),
        ({"m": {"method": "own:echo", "given": {"from": "truht.range"}}}, 'mean "truth"'),
        ({"m": {"method": "own:echo", "given": {"from": "truth.model", "times": 2}}}, "a number"),
        ({"m": {"method": "own:echo", "given": {"from": "truth.sill", "time": 2}}}, 'mean "times"'),
        ({"m": {"method": "own:by_kind"}}, "these data have none"),
        ({"m": {"method": "own:trained"}}, "name the function that trains it"),
        ({"m": {"method": "own:posterior", "prepare": "own:train"}}, "the argument `prepared`"),
        ({"m": {"method": "own:trained", "prepare": "own:train", "cont": 1}}, 'key "cont"'),
        ({"m": {"method": "own:posterior", "inputs": ["lost.npz"]}}, "there is no file lost.npz"),
        ({"metrics": ["by_time"]}, 'by: unknown extra of the targets "time"'),
        (BY_PLACE | {"target_mcse": {"root_by_place.naer": 1}}, 'holdout of s "naer"'),
        ({"holdouts": {"a": 3}}, "either holdout or holdouts"),
        ({"train": {"design": "own:every", "step": 1, "broken": [1, 1]}}, "1 more than once"),
        ({"train": {"design": "own:every", "step": 1, "broken": [64]}}, "from 0 to 63, not 64"),
        ({"train": {"design": "own:every", "step": 1}}, "chose 64 of the 64"),
        ({"estimands": ["own:doubled_range"], "truth": {"model": "power"}}, "no attribute 'range'"),
        ({"estimands": ["own:sample_size"]}, "none of the estimators"),
        ({"estimands": ["own:survey"]}, "must name any of model, design and answer"),
    ],
)
def test_what_the_config_tells_is_refused_before_any_job(plan, modules, config, message):
    modules({"own": OWN})
    method = config.get("m", {"method": "wls"})
    keys = small_scenario(holdout=5, estimators=["m"]) | config
    keys.pop("m", None)
    metrics = {
        "by_time": {"metric": "mse", "by": "time"},
        "by_place": {"metric": "mse", "by": "holdout"},
    }
    with pytest.raises(vl.InputError, match=message):
        plan(estimators={"m": method}, metrics=metrics, scenarios={"s": keys})
