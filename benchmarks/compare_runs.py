"""Compare the CPU time and the scorecard of two runs, on the jobs that the older one has.

    python benchmarks/compare_runs.py OLD NEW [arguments for Snakemake]

Each of OLD and NEW is the results folder of a finished run, or a checkout of variolab. Checkouts
are run side by side, on one core each, so that a busy machine slows both alike. Run each once
before, or its jobs will include compiling.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import timing

# isort: split
import numpy as np
import pandas as pd

# The jobs of these rules each take a batch of replicates.
BY_BATCH = ("simulate", "fit", "score")


def start(checkout, folder, arguments):
    folder.mkdir()
    command = [sys.executable, "-m", "snakemake", *arguments, "--cores", "1", "--quiet", "all"]
    return subprocess.Popen(
        [*command, "--snakefile", checkout / "Snakefile"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(checkout / "src")},
        stdout=subprocess.DEVNULL,
    )


def results_of(paths, scratch, arguments):
    """Return the results folder of each path, once the checkouts among them have been run."""
    folders, runs = [], []
    for name, path in zip(("old", "new"), paths, strict=True):
        if (path / "Snakefile").exists():
            runs.append(start(path, scratch / name, arguments))
            folders.append(scratch / name / "results")
        elif (path / "logs").is_dir():
            folders.append(path)
        else:
            sys.exit(f"{path} is neither a checkout nor a results folder")
    failures = [run.wait() for run in runs]
    if any(failures):
        sys.exit("A run failed.")
    return folders


def jobs(results):
    """Return the CPU seconds and the replicates of each job, with its batches added up."""
    rows = []
    for log in (results / "logs").rglob("*.log"):
        seconds = re.findall(r"CPU seconds: ([\d.]+)", log.read_text())
        if not seconds:
            continue
        rule, *names = log.relative_to(results / "logs").with_suffix("").parts
        replicates = 1
        if rule in BY_BATCH:
            first, last = map(int, names.pop().split("-"))
            replicates = last - first + 1
        rows.append((rule, "/".join(names), float(seconds[-1]), replicates))
    table = pd.DataFrame(rows, columns=["rule", "job", "seconds", "replicates"])
    return table.groupby(["rule", "job"]).sum()


def side_by_side(old, new):
    return old.add_suffix("_old").join(new.add_suffix("_new"), how="inner")


def compare_times(old, new):
    """A job that has gained replicates counts with the share that the old one had."""
    both = side_by_side(old, new)
    both["seconds_new"] *= both["replicates_old"] / both["replicates_new"]
    by_rule = both.groupby("rule")[["seconds_old", "seconds_new"]].sum()
    by_rule.loc["All"] = by_rule.sum()
    timing.heading("Rule", "Old (s)", "New (s)", "Ratio")
    for rule, before, after in by_rule.itertuples():
        timing.row(rule, f"{before:.1f}", f"{after:.1f}", f"{after / before:.0%}")

    # Drawing and summaries may have moved between jobs, so the cautious ratio counts them all.
    gone = old.drop(both.index)
    added = new.drop(both.index)
    others = added[~added.index.get_level_values("rule").isin(BY_BATCH)]
    before, after = by_rule.loc["All"]
    cautious = (after + others["seconds"].sum()) / before
    print(
        f"\nLeft out are {gone['seconds'].sum():.0f} s of jobs that only the old run has, and "
        f"{added['seconds'].sum():.0f} s that only the new one has. Of those, "
        f"{others['seconds'].sum():.0f} s belong to no batch. "
        f"With these the ratio is {cautious:.0%}."
    )


def compare_scorecards(old, new):
    old, new = (pd.read_csv(folder / "scorecard.csv", index_col="id") for folder in (old, new))
    cells = side_by_side(old, new).dropna(subset="ours_old")
    same = np.isclose(cells["ours_new"], cells["ours_old"], rtol=1e-4)
    change = (cells["ours_new"] - cells["ours_old"]).abs()
    errors = (change / np.hypot(cells["ours_se_old"], cells["ours_se_new"])).mask(same, 0)
    print(
        f"\nOf the {len(cells)} cells in both scorecards, {same.sum()} agree to four digits, and "
        f"{(errors <= 2).sum()} within two standard errors of their difference."
    )
    moved = cells[~(errors <= 2) | (cells["verdict_old"] != cells["verdict_new"])]
    if len(moved):
        timing.heading("Cell", "Old", "New", "Old verdict", "New verdict")
    for cell in moved.itertuples():
        timing.row(cell.Index, cell.ours_old, cell.ours_new, cell.verdict_old, cell.verdict_new)


if len(sys.argv) < 3:
    sys.exit(__doc__)
with tempfile.TemporaryDirectory() as scratch:
    paths = [Path(argument).resolve() for argument in sys.argv[1:3]]
    old, new = results_of(paths, Path(scratch), sys.argv[3:])
    compare_times(jobs(old), jobs(new))
    if (old / "scorecard.csv").exists() and (new / "scorecard.csv").exists():
        compare_scorecards(old, new)
