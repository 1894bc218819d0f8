"""Whether expected and drawn scores have the same means, and how many replicates that saves."""

import timing  # isort: skip

import argparse
import json
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
from scipy.interpolate import RBFInterpolator

from variolab.config.plan import make_plan
from variolab.lazy import load
from variolab.runner.home import home
from variolab.runner.jobs import Jobs
from variolab.store.results import Results

FIELD = {
    "truth": {"model": "exponential", "range": 1.5, "nugget": 0.1},
    "sites": {"layout": "uniform", "count": 100, "extent": [10, 10]},
    "holdout": 100,
}
SMALL = FIELD | {"sites": {"layout": "uniform", "count": 30, "extent": [5, 5]}, "holdout": 10}
WAVE = {"term": "cosine", "period": 5, "coefficient": 1, "hidden": True}
CASES = {
    "Fixed sites": SMALL,
    "Redrawn sites": SMALL | {"sites": SMALL["sites"] | {"redraw": True}},
    "Trends": SMALL | {"trend": {"x": {"term": "random", "coefficient": 2}, "wave": WAVE}},
    "Realizations": SMALL | {"realizations": 2},
    "Outliers": SMALL | {"outliers": {"share": 0.1, "sd": 3}},
    "Missing values": SMALL | {"missing": 0.3},
    "sd_ratio": SMALL | {"sd_ratio": 4},
    "Lognormal": SMALL | {"marginal": "lognormal", "truth": SMALL["truth"] | {"sill": 0.4}},
    "train": SMALL | {"train": 20},
    "A generator": {"data": {"generator": "expected_scores:generated"}},
}
METRICS = ["mean_error", "mse", "mae", "crps", "log_score", "interval_coverage", "interval_score"]
METHODS = {
    "reml": {"method": "reml", "model": "exponential"},
    "wls": {"method": "wls", "model": "exponential"},
    "spline": {"method": "expected_scores:spline"},
    "quantiles": {"method": "expected_scores:smoothed", "kind": "quantiles"},
    "draws": {"method": "expected_scores:smoothed", "kind": "draws"},
    "normal": {"method": "expected_scores:smoothed", "kind": "normal"},
}


def spline(coords, values, targets):
    return RBFInterpolator(coords, values[0], smoothing=1)(targets)


def smoothed(coords, values, targets, rng, kind):
    """A kernel smoother that shrinks towards 0, with a skewed guess at its error."""
    weights = np.exp(-np.linalg.norm(targets[:, None] - coords, axis=2))
    mean = np.nan_to_num(values) @ weights.T / (1 + weights.sum(axis=1))
    if kind == "quantiles":
        return {"quantiles": {0.025: mean - 1.5, 0.5: mean, 0.975: mean + 2}}
    if kind == "draws":
        return {"draws": mean + rng.gumbel(size=(40, *mean.shape))}
    return {"mean": mean, "sd": 0.8}


def generated(rng):
    """A level that is standard normal, with standard normal noise about it."""
    places, values = rng.random((20, 2)), rng.normal(rng.normal(), 1, 20)
    sample = {"coords": places[:10], "values": values[:10]}
    held = {"targets": places[10:], "target_values": values[10:]}
    true = {"target_mean": np.full(10, values[:10].sum() / 11), "target_sd": np.sqrt(12 / 11)}
    return sample | held | true


def scores(keys, methods, names, seed, replicates, against="values"):
    """Return the drawn and the expected scores, by method and replicate, and by metric."""
    metrics = {
        f"{name}_{expected}": {"metric": name, "expected": expected, "against": against}
        for name in names
        for expected in (False, True)
    }
    scenario = keys | {"estimators": methods, "metrics": list(metrics), "batch_size": replicates}
    config = {"studies": [], "seed": seed, "replicates": replicates, "scenarios": {"s": scenario}}
    config |= {"estimators": METHODS, "metrics": metrics}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        plan = make_plan(home(), [], config, [Path(__file__).parent])
        last = Jobs(plan).score("s", plan.scenarios["s"].batches[0])
        for job in [*last.makers.values(), last]:
            load(job.function)(json.loads(job.config), **job.arguments)
        rows = Results(plan.scenarios, {}).scores("s")
    wide = rows.pivot(index=["estimator", "replicate"], columns="metric", values="value")
    return [wide[[f"{name}_{k}" for name in names]].set_axis(names, axis=1) for k in (False, True)]


def agreement(seed, replicates=2000):
    """Tabulate the paired differences of the means, each divided by its standard error.

    Squared errors of lognormal values are so skewed that this ratio needs many replicates.
    """
    timing.heading("Case", "Against", "Cells", "Root mean square of z", "Largest |z|")
    methods = ["truth", "idw", "normal", "quantiles", "draws"]
    everything = []
    for number, (case, keys) in enumerate(CASES.items()):
        is_generated = "data" in keys
        for against in ["values"] if is_generated else ["values", "signal"]:
            # Each row has a seed of its own, so that the rows are independent.
            own_seed = 100 * seed + 2 * number + (against == "signal")
            chosen = methods[1:] if is_generated else methods
            drawn, expected = scores(keys, chosen, METRICS, own_seed, replicates, against)
            gaps = (drawn - expected).groupby("estimator")
            z = (gaps.mean() / gaps.sem()).stack().dropna().to_numpy()
            timing.row(case, against, len(z), np.sqrt(np.mean(z**2)), abs(z).max())
            everything += list(z)
    z = np.array(everything)
    timing.row("All", "", len(z), np.sqrt(np.mean(z**2)), abs(z).max())


def savings(seed, replicates=500):
    """Tabulate the variance of a drawn score over that of the expected one."""
    timing.heading(
        "Sites",
        "MSE of REML",
        "MSE of a spline",
        "CRPS of REML",
        "Coverage of REML",
        "MSE, WLS less REML",
        "MSE, spline less REML",
    )
    for label, redraw in (("Fixed", False), ("Redrawn", True)):
        keys = FIELD | {"sites": FIELD["sites"] | {"redraw": redraw}}
        names = ["mse", "crps", "interval_coverage"]
        variances = []
        for table in scores(keys, ["reml", "wls", "spline"], names, seed, replicates):
            reml, wls, thin = (table.loc[name] for name in ("reml", "wls", "spline"))
            columns = [reml["mse"], thin["mse"], reml["crps"], reml["interval_coverage"]]
            columns += [wls["mse"] - reml["mse"], thin["mse"] - reml["mse"]]
            variances.append(np.var(columns, axis=1))
        timing.row(label, *(variances[0] / variances[1]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2)
    arguments = parser.parse_args()
    savings(arguments.seed)
    agreement(arguments.seed)
