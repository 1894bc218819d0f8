"""What the tests of every release's promises share."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

import variolab as vl

SCORED = "results/metrics.parquet"
# An optimiser may stop elsewhere on a flat likelihood, so answers are compared to this share.
TOLERANCE = 5e-3


def run(command, *arguments):
    program = Path(sys.executable).with_name(command)
    result = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True)
    assert result.returncode == 0, (result.stdout + result.stderr)[-3000:]
    return result.stdout + result.stderr


def stored_models(path):
    """Rebuild the fits of a file, as the releases' results/README.md says."""
    rows = pd.read_parquet(path).dropna(subset="model").itertuples()
    return [vl.model(row.model, **dict(row.params), **dict(row.param_arrays)) for row in rows]


def studies_as_config(folder, path):
    """Write each study's entries as a user's own config, under names that start with `my_`."""
    entries = {"estimators": {}, "metrics": {}, "scenarios": {}, "datasets": {}}
    for file in sorted(folder.glob("*.yaml")):
        study = yaml.safe_load(file.read_text("utf-8"))
        for kind, renamed in entries.items():
            for name, entry in study.get(kind, {}).items():
                renamed[f"my_{file.stem}_{name}"] = _renamed(entry, study, f"my_{file.stem}_")
    Path(path).write_text(yaml.safe_dump(entries))


def _renamed(entry, study, prefix):
    def renamed(name, kind):
        return prefix + name if name in study.get(kind, {}) else name

    entry = dict(entry)
    for kind in entry.keys() & {"estimators", "metrics"}:
        entry[kind] = [renamed(name, kind) for name in entry[kind]]
    if "reference" in entry:
        entry["reference"] = renamed(entry["reference"], "estimators")
    return entry
