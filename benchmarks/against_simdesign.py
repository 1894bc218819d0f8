"""One study in variolab, and in R's SimDesign with nlme and gstat. Times include the start-up.

python against_simdesign.py [RSCRIPT [REPLICATES]]
"""

import timing  # isort: skip

import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

RSCRIPT = sys.argv[1] if sys.argv[1:] else "Rscript"
REPLICATES = int(sys.argv[2]) if sys.argv[2:] else 2000
# These are the bins and the weights of timed/simdesign.R.
ESTIMATORS = {
    "reml": {"method": "reml", "model": "exponential"},
    "wls": {"method": "wls", "model": "exponential", "weights": "lag", "max_lag": 4.5, "bins": 15},
}
SCENARIO = {
    "truth": {"model": "exponential", "sill": 1, "range": 1.5, "nugget": 0.1},
    "sites": {"layout": "uniform", "count": 100, "extent": [10, 10], "redraw": True},
    "holdout": 100,
    "estimators": list(ESTIMATORS),
    "metrics": ["rmse"],
}
# SimDesign ends with a table of means, and so does a run for this target.
TABLES = "results/summary.csv"
# The two sides agree if their means are within this many standard errors.
MAX_ERRORS = 4


def simdesign():
    """Return the CPU seconds and the scores, or None if a package is missing."""
    script = Path(__file__).parent / "timed" / "simdesign.R"
    with tempfile.TemporaryDirectory() as folder:
        try:
            seconds = timing.of_command([RSCRIPT, script, str(REPLICATES), "rmse.csv"], cwd=folder)
        except FileNotFoundError:
            return None
        except subprocess.CalledProcessError as error:
            if error.returncode == 3:
                return None
            sys.exit(f"SimDesign failed:\n{error.stderr}")
        return seconds, with_difference(pd.read_csv(Path(folder, "rmse.csv")))


def variolab(replicates, expected, *targets, seed=1):
    scenario = SCENARIO | {"replicates": replicates, "expected_scores": expected}
    config = {"seed": seed, "estimators": ESTIMATORS, "scenarios": {"s": scenario}}
    seconds, scores = timing.of_study(config, *targets)
    scores = scores.pivot_table("value", index="replicate", columns="estimator")
    return seconds, with_difference(scores)


def with_difference(scores):
    return scores.assign(difference=scores["wls"] - scores["reml"])


def describe(side, scores):
    cells = [f"{scores[name].mean():.4f} ({scores[name].sem():.4f})" for name in scores]
    timing.row(side, len(scores), *cells)


def compare(their_seconds, theirs):
    # A pilot on another seed says how many replicates reach SimDesign's errors. It also compiles.
    _, pilot = variolab(REPLICATES // 2, True, TABLES, seed=2)
    needed = (pilot.std() / theirs.sem()) ** 2
    plans = {
        "As many replicates": (REPLICATES, False),
        "The error of both means": (math.ceil(needed[list(ESTIMATORS)].max()), True),
        "The error of their difference": (math.ceil(needed["difference"]), True),
    }
    heads = "Replicates", "SimDesign (s)", "Ours (s)", "Ratio", "With the report (s)", "Ratio"
    timing.heading("To reach", *heads)
    ours = {}
    for goal, plan in plans.items():
        seconds, ours[goal] = variolab(*plan, TABLES)
        whole, _ = variolab(*plan)
        ratios = f"{their_seconds / seconds:.1f}×", f"{their_seconds / whole:.1f}×"
        timing.row(goal, plan[0], their_seconds, seconds, ratios[0], whole, ratios[1])

    timing.heading("Mean RMSE (its error)", "Replicates", "REML", "Least squares", "Difference")
    describe("SimDesign", theirs)
    for goal, scores in ours.items():
        describe(goal, scores)
    drawn = ours["As many replicates"]
    errors = abs(drawn.mean() - theirs.mean()) / np.hypot(drawn.sem(), theirs.sem())
    if errors.max() > MAX_ERRORS:
        sys.exit(f"The two sides differ in {errors.idxmax()}, so their times do not count.")


if peer := simdesign():
    compare(*peer)
else:
    print("\nSimDesign is skipped. It needs R with the packages SimDesign, nlme, gstat and sp.")
