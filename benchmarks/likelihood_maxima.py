"""Compare the maxima that `ml` and `reml` reach with those of another checkout, on varied fits.

    python benchmarks/likelihood_maxima.py CHECKOUT [--fits 1000] [--seed 11]

Many of the fields are weak, nested or have a trend that the fit ignores, since those give a
likelihood more than one maximum. The search was tuned on the seeds 1 to 4 and 2027.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import timing

# isort: split
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import variolab as vl

# A difference of log-likelihoods below this is within an optimiser's tolerance.
SAME = 1e-3
CORRELATIONS = [
    lambda u: np.exp(-u),
    lambda u: np.exp(-np.sqrt(u)),
    lambda u: np.exp(-(u**2)),
    lambda u: (1 + u) * np.exp(-u),
    lambda u: 1 - 1.5 * np.minimum(u / 2, 1) + 0.5 * np.minimum(u / 2, 1) ** 3,
    lambda u: 1 / (1 + u**2),
    lambda u: np.sinc(u / 2),
]
MODELS = [
    *["matern"] * 8,
    *["exponential", "gaussian"] * 2,
    *["rational_quadratic", "spherical", "wave", "power"],
    ["exponential", "gaussian"],
]


def sites(rng):
    """Return 30 to 250 sites, over about 10 units: a grid, a series, clusters or a scatter."""
    count = int(np.exp(rng.uniform(np.log(30), np.log(250))))
    layout = rng.choice(["grid", "series", "clusters", "scatter"], p=[0.3, 0.1, 0.2, 0.4])
    if layout == "grid":
        rows = round(count**0.5 * rng.uniform(0.7, 1))
        return np.indices((rows, count // rows)).reshape(2, -1).T * 10 / count**0.5
    if layout == "series":
        return np.linspace(0, 10, count)[:, None]
    if layout == "clusters":
        centres = rng.uniform(0, 10, (count // 6, 2))
        return rng.choice(centres, count) + 0.4 * rng.normal(size=(count, 2))
    return rng.uniform(0, 10, (count, 2))


def field(rng, coords):
    """Return values with one or two structures, a nugget of any size, and often a trend."""
    stretch = np.exp(rng.normal(0, 0.5, coords.shape[1])) if rng.random() < 0.25 else 1
    lags = cdist(coords * stretch, coords * stretch)
    covariance = 10 ** rng.uniform(-2.5, 1) * np.eye(len(coords))
    for sill in [1, 10 ** rng.uniform(-1, 0.5)][: rng.integers(1, 3)]:
        correlation = CORRELATIONS[rng.integers(len(CORRELATIONS))]
        covariance += sill * correlation(lags / 10 ** rng.uniform(-0.8, 0.9))
    noise = rng.normal(size=(rng.choice([1, 1, 1, 1, 5]), len(coords)))
    slope = rng.choice([0, rng.uniform(0, 0.5)])
    return noise @ np.linalg.cholesky(covariance).T + slope * coords[:, 0]


def case(seed, number):
    """Return the sites, the values, the method and the options of one fit."""
    rng = np.random.default_rng([seed, number])
    coords = sites(rng)
    values = field(rng, coords)
    model = MODELS[rng.integers(len(MODELS))]
    method = "reml" if model == "power" or rng.random() < 0.6 else "ml"
    options = {"model": model}
    variant = rng.random()
    if variant < 0.1 and coords.shape[1] > 1:
        options["anisotropy"] = True
    elif 0.1 < variant < 0.2:
        options["covariates"] = coords[:, -1]
    elif 0.2 < variant < 0.25 and model in ("matern", "exponential"):
        options["nugget"] = False
    elif 0.25 < variant < 0.3:
        options["nugget"] = 0.1
    return coords, values, method, options


def maxima(seed, count):
    """Yield the model, the log-likelihood and the CPU time of each fit."""
    warnings.simplefilter("ignore", vl.VariolabWarning)
    for number in range(count):
        coords, values, method, options = case(seed, number)
        started = time.process_time()
        fit = vl.fit(coords, values, method, **options)
        seconds = time.process_time() - started
        yield " + ".join(np.atleast_1d(options["model"])), fit.details["log_likelihood"], seconds


def maxima_of(checkout, seed, count):
    command = [sys.executable, __file__, "--print", "--seed", str(seed), "--fits", str(count), "."]
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve() / "src")}
    output = subprocess.check_output(command, env=environment)
    return pd.DataFrame(json.loads(output), columns=["model", "value", "seconds"])


def compare(theirs, ours):
    gains = ours["value"] - theirs["value"]
    times = ours["seconds"] / theirs["seconds"]
    timing.heading("Model", "Fits", "Lower", "By at most", "Higher", "By at most", "Median time")
    for model, own in [*gains.groupby(ours["model"]), ("All", gains)]:
        lower, higher = -own[own < -SAME], own[own > SAME]
        cells = len(lower), max(lower, default=""), len(higher), max(higher, default="")
        timing.row(model, len(own), *cells, f"{times[own.index].median():.2f}×")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--fits", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=11)
    parser.add_argument("--print", action="store_true", help="print this process's maxima as JSON")
    given = parser.parse_args()
    if given.print:
        print(json.dumps(list(maxima(given.seed, given.fits))))
    elif not (given.checkout / "src" / "variolab").is_dir():
        parser.error(f"{given.checkout} is no checkout of variolab")
    else:
        checkouts = given.checkout, Path(__file__).parents[1]
        compare(*(maxima_of(path, given.seed, given.fits) for path in checkouts))
