"""What the benchmarks share. Import it first: it limits every library to one thread."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

ROOT = Path(__file__).resolve().parents[1]


def timed(work, repeats=3):
    """Return the least CPU time of `repeats` calls, and the result."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        result = work()
        times.append(time.process_time() - started)
    return min(times), result


def row(*cells):
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def of_command(command, **options):
    """Run a command, and return the CPU time of all its processes."""
    before = os.times()
    subprocess.run(command, capture_output=True, text=True, check=True, **options)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def of_study(config, *arguments, tree=ROOT):
    """Return the CPU time of `variolab run` in a new folder, and its scores.

    The `tree` is a checkout. Python keeps its bytecode, as it does for an installed package.
    """
    import pandas as pd  # it loads NumPy, which must find the limit on threads

    variables = os.environ | {"PYTHONPATH": str(tree / "src")}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    program = Path(sys.executable).with_name("variolab")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(json.dumps({"studies": []} | config))
        command = [program, "run", *arguments, "--cores", "2"]
        seconds = of_command(command, cwd=folder, env=variables)
        return seconds, pd.read_parquet(Path(folder, "results", "metrics.parquet"))
