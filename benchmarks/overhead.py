"""The CPU time of two small studies, beside that of an earlier commit. Most of it is overhead.

python overhead.py [COMMIT]
"""

import timing  # isort: skip

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

RELEASE = "0ba13cd"
ESTIMATORS = {name: {"method": name, "model": "exponential"} for name in ("reml", "wls")}
SCENARIO = {
    "truth": {"model": "exponential", "range": 1.5, "nugget": 0.1},
    "sites": {"layout": "uniform", "count": 100, "extent": [10, 10]},
    "holdout": 100,
    "replicates": 20,
    "estimators": list(ESTIMATORS),
    "metrics": ["ise", "rmse"],
}
SWEEP = {"truth.range": [k / 2 for k in range(1, 11)], "truth.nugget": [0, 0.1, 0.2, 0.4, 0.8]}
SMALL = {"estimators": ESTIMATORS, "scenarios": {"s": SCENARIO}}
SWEPT = {"estimators": ESTIMATORS, "scenarios": {"s": SCENARIO | {"sweep": SWEEP}}}
# The two commits take turns, so that a change in the machine's speed affects both.
TURNS = 5


def show(study, seconds, earlier):
    timing.row(study, seconds, earlier, f"{seconds / earlier:.0%}")


def compare(commit, earlier):
    trees = timing.ROOT, earlier
    for tree in trees:  # to compile its loops and its bytecode
        timing.of_study(SMALL, tree=tree)
    timing.heading("Study", "CPU (s)", f"At {commit} (s)", "Share")
    turns = [[timing.of_study(SMALL, tree=tree)[0] for tree in trees] for _ in range(TURNS)]
    show("One scenario", *map(statistics.median, zip(*turns, strict=True)))
    now, then = (timing.of_study(SWEPT, tree=tree)[0] for tree in trees)
    show("A sweep of 50", now, then)
    skipping, _ = timing.of_study(SWEPT | {"scenario_figures": False})
    show("The sweep, with `scenario_figures: false`", skipping, then)


commit = sys.argv[1] if sys.argv[1:] else RELEASE
archive = subprocess.run(["git", "archive", commit], cwd=timing.ROOT, capture_output=True)
if archive.returncode:
    print(f"\nThe overhead is skipped, since this is no clone that has the commit {commit}.")
else:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        compare(commit, Path(folder))
