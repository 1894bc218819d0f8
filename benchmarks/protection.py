"""What it costs to run a user's method in a worker: `python benchmarks/protection.py`.

It times the job that fits one batch, with and without the worker, and divides the difference by the
number of replicates. The start and the end of the worker count too, so the batch size matters.
"""

from timing import heading, row  # isort: skip

import gc
import json
import os
import resource
import tempfile
import time
from contextlib import chdir, nullcontext
from pathlib import Path

import numpy as np

from variolab.config.plan import make_plan
from variolab.lazy import load
from variolab.plugins import workers
from variolab.runner.home import home
from variolab.runner.jobs import Jobs

BATCH_SIZES = (100, 1000)
REPEATS = 21
METHOD = """
import numpy as np

def average(coords, values, targets):
    return np.full(len(targets), values.mean())
"""
CONFIG = """
studies: []
scenarios:
  s:
    truth: {model: exponential}
    sites: {layout: uniform, count: 100, extent: [10, 10]}
    holdout: 20
    replicates: 1000
    estimators: ["trivial:average", idw]
    metrics: [rmse]
"""


def clocks():
    """Return the time on the clock, and the CPU time of this process and its ended children."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = time.process_time() + children.ru_utime + children.ru_stime
    return np.array([time.perf_counter(), cpu])


def milliseconds(job, protect):
    started = clocks()
    with workers.protected(logs=True) if protect else nullcontext():
        load(job.function)(json.loads(job.config), **job.arguments)
    return 1000 * (clocks() - started)


def main():
    Path("trivial.py").write_text(METHOD)
    Path("config.yaml").write_text(CONFIG)
    jobs = Jobs(make_plan(home(), [Path("config.yaml")]))
    gc.freeze()  # as in the process from which a run's jobs fork
    heading("Method", "Batch", "Unprotected, ms", "Added, ms", "Added CPU, ms", "Workers")
    for size in BATCH_SIZES:
        batch = f"0-{size - 1}"
        milliseconds(jobs.simulate("s", batch), protect=False)
        for method in ("average", "idw"):
            job = jobs.fit("s", method, batch)
            starts = workers.state.starts
            pairs = [(milliseconds(job, False), milliseconds(job, True)) for _ in range(REPEATS)]
            plain, protected = np.swapaxes(pairs, 0, 1) / size
            added = np.median(protected - plain, axis=0)
            started = (workers.state.starts - starts) // REPEATS
            row(method, size, np.median(plain[:, 0]), *added, started)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder), Path("job.log").open("w") as log:
        terminal = os.dup(2)
        os.dup2(log.fileno(), 2)
        try:
            main()
        finally:
            os.dup2(terminal, 2)
