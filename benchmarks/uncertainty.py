"""Local variance, joint variances, simulations and block averages, against what they should give.

The surveys are looked for in --data, and their task is skipped without them.
"""

import timing  # isort: skip

import argparse
import resource
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from survey_splits import read_splits

import variolab as vl
from variolab.fields import layouts
from variolab.seeds import stream


def percent(values):
    return f"{np.mean(values):.1%} ({100 * stats.sem(values):.1f})"


def with_and_without(coords, values, targets, truth, transform):
    """Return CRPS and coverage, overall and in the roughest and quietest fifth, of both settings.

    A target is as rough as the factor by which the local variance widens its interval.
    """
    predictor = vl.Predictor(coords, values, transform=transform)
    local = predictor.predict(targets)
    same_fit = {"method": predictor.model, "transform": predictor.transform}
    plain = vl.predict(coords, values, targets, local_variance=False, **same_fit)
    fifths = np.array_split(np.argsort(local.deviation / plain.deviation), 5)
    scores = {}
    for name, prediction in {"plain": plain, "local": local}.items():
        held = (prediction.lower <= truth) & (truth <= prediction.upper)
        scores[f"{name} crps"] = prediction.crps(truth).mean()
        scores[f"{name} all"] = held.mean()
        scores[f"{name} rough"] = held[fifths[-1]].mean()
        scores[f"{name} quiet"] = held[fifths[0]].mean()
    return scores | {"ratio": scores["local crps"] / scores["plain crps"]}


def report(label, scores):
    ratio = f"{scores['ratio'].mean():.4f} ({stats.sem(scores['ratio']):.4f})"
    for name in ("plain", "local"):
        coverages = [percent(scores[f"{name} {part}"]) for part in ("all", "rough", "quiet")]
        timing.row(label, name, ratio if name == "local" else 1, *coverages)


COLUMNS = "Data", "Variance", "Relative CRPS", "Coverage", "Roughest fifth", "Quietest fifth"


def surveys(arguments):
    """Score the surveys. Each counts once, however many variables and splits it has."""
    timing.heading(*COLUMNS)
    splits = read_splits(arguments.data)
    if not splits:
        return
    rows = []
    for source, train, test in splits:
        coords, targets = train[["x", "y"]], test[["x", "y"]]
        found = with_and_without(coords, train["z"], targets, test["z"].to_numpy(), "auto")
        rows.append({"source": source} | found)
    scores = pd.DataFrame(rows).groupby("source").mean()
    report(f"{len(scores)} surveys", scores)
    better = (scores["ratio"] < 1).sum()
    worst = scores["ratio"].max()
    print(f"\nThe CRPS is lower on {better} of them, and at worst {worst:.3f} times as high.")


def stationary(arguments, replicates=150):
    timing.heading(*COLUMNS)
    for count in (40, 150):
        rows = []
        for replicate in range(replicates):
            rng = stream(arguments.seed, "stationary", count, replicate)
            truth = vl.model(
                "matern",
                smoothness=rng.choice([0.5, 1, 1.5]),
                range=rng.uniform(0.5, 2),
                nugget=rng.choice([0.01, 0.1, 0.3]),
            )
            coords = layouts.uniform(count + 300, [8, 8], rng)
            [values] = vl.simulate(truth, coords, 1, rng)
            sites, targets = coords[:count], coords[count:]
            rows.append(with_and_without(sites, values[:count], targets, values[count:], "none"))
        report(f"Matérn, {count} sites", pd.DataFrame(rows))


def joint(arguments):
    """Tabulate the ratio of the joint variance to the exact one, at 1,000 of 40,000 targets."""
    rng = stream(arguments.seed, "joint")
    scattered = rng.random((8300, 2))
    sites = {
        "8 survey lines": layouts.grid([750, 8], 1) / [749, 7],
        "20 clusters": rng.random((20, 2)).repeat(300, axis=0) + rng.normal(0, 0.015, (6000, 2)),
        "A wide gap": scattered[np.linalg.norm(scattered - 0.5, axis=1) > 0.3][:6000],
    }
    models = {
        "exponential, nugget 0.1": vl.model("exponential", range=0.2, nugget=0.1),
        "ν = 1.5, nugget 0.001": vl.model("matern", smoothness=1.5, range=0.15, nugget=0.001),
    }
    targets = (layouts.grid([200, 200], 1) + 0.5) / 200
    some = rng.choice(len(targets), 1000, replace=False)
    timing.heading("Sites", "Model", "1%", "Median", "99%")
    for layout, coords in sites.items():
        for name, model in models.items():
            values = coords[:, 0]  # The variances do not depend on them.
            ratio = vl.krige(model, coords, values, targets, joint=True)[1][some]
            ratio /= vl.krige(model, coords, values, targets[some])[1]
            timing.row(layout, name, *np.quantile(ratio, [0.01, 0.5, 0.99]))


def simulations(arguments):
    """Time 100 simulations at 100,000 targets beside one map. Peak memory is the process's."""
    truth = vl.model("exponential", range=0.1, nugget=0.1)
    targets = layouts.grid([400, 250], 1) / [400, 250]
    timing.heading("Sites", "A map (s)", "Simulations (s)", "Ratio", "Peak (GB)")
    for count in (200, 2000, 10_000):
        coords = layouts.uniform(count, [1, 1], stream(arguments.seed, "simulations", count))
        predictor = vl.Predictor(
            coords, np.exp(vl.simulate(truth, coords)[0]), truth, transform="log"
        )
        predictor.simulate(targets[::19], size=2)  # compiles
        one_map, _ = timing.timed(lambda p=predictor: p.predict(targets), repeats=1)
        drawn, _ = timing.timed(lambda p=predictor: p.simulate(targets, size=100).shape, repeats=1)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        timing.row(f"{count:,}", one_map, drawn, drawn / one_map, peak)


TASKS = {task.__name__: task for task in (simulations, surveys, stationary, joint)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", metavar="FOLDER")
    parser.add_argument("--seed", type=int, default=2028)
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", vl.VariolabWarning)
    for task in arguments.tasks:
        TASKS[task](arguments)
