"""Time the workflow on two cores in a scratch folder; arguments go to Snakemake.

With --plan, time instead the dry run of 200 scenarios with 1,000 replicates each.
"""

import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import timing

LARGE = f"""
studies: []
scenarios:
  s:
    truth: {{model: matern, nugget: 0.1}}
    sweep: {{truth.range: {list(range(1, 41))}, truth.smoothness: [0.5, 1, 1.5, 2, 2.5]}}
    sites: {{layout: grid, shape: [20, 20]}}
    replicates: 1000
    estimators: [spline_spectrum, wls]
"""

with tempfile.TemporaryDirectory() as scratch:
    arguments = sys.argv[1:]
    planning = arguments == ["--plan"]
    if planning:
        Path(scratch, "large.yaml").write_text(LARGE)
        arguments = ["--dry-run", "--configfile", "large.yaml"]
    command = [sys.executable, "-m", "snakemake", *arguments, "--cores", "2", "--snakefile"]
    started = time.monotonic()
    subprocess.run(
        [*command, Path(__file__).parents[1] / "Snakefile"],
        cwd=scratch,
        check=True,
        capture_output=True,
    )
    elapsed = time.monotonic() - started
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    logs = "".join(path.read_text() for path in Path(scratch).glob("results/logs/**/*.log"))

if planning:
    print(f"Planned in {elapsed:.0f} s.")
else:
    jobs = re.findall(r"CPU seconds: ([\d.]+); peak megabytes: (\d+)", logs)
    total = usage.ru_utime + usage.ru_stime
    work = sum(float(seconds) for seconds, _ in jobs)
    timing.heading(
        "Run", "Jobs", "Wall (s)", "CPU (s)", "Scheduling and start-up", "Largest job (MB)"
    )
    largest = max(int(megabytes) for _, megabytes in jobs)
    timing.row(
        " ".join(arguments) or "default",
        len(jobs),
        round(elapsed),
        round(total),
        f"{1 - work / total:.0%}",
        largest,
    )
