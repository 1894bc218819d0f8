"""Predictions from censored values, beside those that take the values as exact.

The surveys are looked for in --data, and their task is skipped without them.
"""

import timing  # isort: skip

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from survey_splits import read_splits

import variolab as vl
from variolab.fields import layouts
from variolab.fields.sites import Sites
from variolab.prediction.box_cox import choose_transform
from variolab.seeds import stream

SITES, TARGETS = 150, 400
# What is observed of the field's height above a threshold.
MARGINALS = (np.positive, np.square, np.expm1)


def with_error(values, digits=3):
    return f"{np.mean(values):z.{digits}f} ({stats.sem(values):.{digits}f})"


def field(rng):
    """Return uniform sites and targets, and a Matérn field there with a variance of 1."""
    truth = vl.model(
        "matern",
        smoothness=rng.choice([0.5, 1, 1.5]),
        range=rng.uniform(0.5, 2),
        nugget=rng.choice([0.02, 0.1, 0.4]),
    )
    coords = layouts.uniform(SITES + TARGETS, [12, 12], rng)
    [values] = vl.simulate(truth, coords, 1, rng)
    return coords[:SITES], coords[SITES:], values / np.sqrt(truth.variance)


def taken_as_exact(coords, values):
    """Return the predictor whose transform and variogram make no allowance for censoring."""
    transform = choose_transform("auto", Sites.of(coords), values[None], ties_are_censored=False)
    fit = vl.fit(coords, transform(values), "auto")
    return vl.Predictor(coords, values, fit, transform=transform)


def zeros(arguments):
    """Cut fields off at a quantile, and predict where they are positive, and their mean."""
    timing.heading(
        "Zeros", "Taken as", "Error in P(> 0)", "Brier score", "CRPS / mean", "Mean's coverage"
    )
    for share in (0.2, 0.5, 0.8):
        rows = []
        for replicate in range(arguments.replicates):
            coords, targets, latent = field(stream(arguments.seed, "zeros", share, replicate))
            heights = np.maximum(latent - np.quantile(latent, share), 0)
            values, truth = np.split(MARGINALS[replicate % 3](heights), [SITES])
            predictors = {
                "censored": vl.Predictor(coords, values, transform="auto", bounds=(0, None)),
                "exact": taken_as_exact(coords, values),
            }
            for name, predictor in predictors.items():
                prediction, average = predictor.predict(targets), predictor.average(targets)
                errors = 1 - prediction.cdf(0) - (truth > 0)
                crps = prediction.crps(truth).mean() / truth.mean()
                covered = average.lower[0] <= truth.mean() <= average.upper[0]
                rows.append((name, errors.mean(), np.mean(errors**2), crps, float(covered)))
        for name, scores in pd.DataFrame(rows).groupby(0):
            timing.row(f"{share:.0%}", name, *(with_error(scores[k]) for k in range(1, 5)))


def nondetects(arguments):
    """Hide the lowest 40% of lognormal fields, and predict the true values at new sites."""
    timing.heading("Non-detects", "Transform", "Coverage", "CRPS / mean", "Mean's coverage")
    rows = []
    for replicate in range(arguments.replicates):
        rng = stream(arguments.seed, "nondetects", replicate)
        coords, targets, latent = field(rng)
        values, truth = np.split(np.exp(latent), [SITES])
        # In every other field, two laboratories have different limits.
        shares = rng.choice([0.25, 0.55], SITES) if replicate % 2 else 0.4
        limits = np.quantile(values, shares)
        below = values < limits
        ways = {
            ("censored", "auto"): (np.where(below, limits, values), below),
            ("censored", "log"): (np.where(below, limits, values), below),
            ("half of the limit", "log"): (np.where(below, limits / 2, values), None),
            ("left out", "log"): (np.where(below, np.nan, values), None),
        }
        for (name, transform), (reported, censored) in ways.items():
            predictor = vl.Predictor(coords, reported, transform=transform, censored=censored)
            prediction, average = predictor.predict(targets), predictor.average(targets)
            held = np.mean((prediction.lower <= truth) & (truth <= prediction.upper))
            crps = prediction.crps(truth).mean() / truth.mean()
            covered = average.lower[0] <= truth.mean() <= average.upper[0]
            rows.append((name, transform, held, crps, float(covered)))
    for labels, scores in pd.DataFrame(rows).groupby([0, 1]):
        timing.row(*labels, *(with_error(scores[k]) for k in range(2, 5)))


def surveys(arguments):
    """Score the splits of the surveys in which `transform="auto"` finds a floor."""
    timing.heading(
        "Survey", "On the floor", "Brier score", "Taken as exact", "CRPS over the exact one's"
    )
    splits = read_splits(arguments.data)
    if not splits:
        return
    rows = []
    for source, train, test in splits:
        coords, values, truth = (x.to_numpy() for x in (train[["x", "y"]], train["z"], test["z"]))
        predictor = vl.Predictor(coords, values, transform="auto")
        if "censored" not in predictor.model.details:
            continue
        floor = predictor.transform.floor
        both = [
            one.predict(test[["x", "y"]]) for one in (predictor, taken_as_exact(coords, values))
        ]
        briers = [np.mean((one.cdf(floor) - (truth <= floor)) ** 2) for one in both]
        crps = [one.crps(truth).mean() for one in both]
        rows.append((source, np.mean(values == floor), *briers, crps[0] / crps[1]))
    for source, scores in pd.DataFrame(rows).groupby(0).mean().iterrows():
        timing.row(source, f"{scores[1]:.0%}", *(f"{scores[k]:.3f}" for k in range(2, 5)))


def speed(arguments):
    """Time a fit and one prediction at 60% zeros, against those of the uncensored field."""

    def seconds(coords, values, method, bounds):
        start = time.process_time()
        vl.Predictor(coords, values, method, transform="none", bounds=bounds).predict(coords[:1])
        return time.process_time() - start

    timing.heading("Sites", "Method", "Uncensored (s)", "Censored (s)", "Ratio")
    grid = layouts.grid([300, 300], 1)
    for count, repeats in ((100, 10), (250, 10), (1000, 2), (10_000, 1)):
        truth = vl.model("matern", smoothness=1, range=300 / count**0.4, nugget=0.1)
        for method in ("auto", "reml"):
            times = []
            for repeat in range(1 + repeats):  # The first one compiles.
                rng = stream(arguments.seed, "speed", count, repeat)
                rows = rng.choice(len(grid), count if repeat else min(count, 1100), replace=False)
                latent = vl.simulate(truth, grid, 1, rng)[0, rows]
                cut = np.maximum(latent - np.quantile(latent, 0.6), 0)
                plain = seconds(grid[rows], latent, method, None)
                times.append((plain, seconds(grid[rows], cut, method, (0, None))))
            plain, censored = np.mean(times[1:], axis=0)
            timing.row(f"{count:,}", method, plain, censored, censored / plain)


TASKS = {task.__name__: task for task in (zeros, nondetects, surveys, speed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", metavar="FOLDER")
    parser.add_argument("--seed", type=int, default=2029)
    parser.add_argument("--replicates", type=int, default=90)
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", vl.VariolabWarning)
    for task in arguments.tasks:
        TASKS[task](arguments)
