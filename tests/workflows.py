"""Two ways to run a config in a test: by Snakemake, or by its job files in this process."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from support import ROOT

from variolab.config.plan import make_plan
from variolab.lazy import load
from variolab.runner import code
from variolab.runner.dates import Dates, declared_inputs, job_file
from variolab.runner.job_files import JobFile
from variolab.runner.jobs import Jobs

SCORED = "results/metrics.parquet"


def call(job):
    """Call a job's function, with no job file and no receipt."""
    return load(job.function)(json.loads(job.config), **job.arguments)


def run_batches(plan, before_each=lambda: None):
    """Simulate, fit and score in this process, as the jobs would."""
    jobs = Jobs(plan)
    for name, scenario in plan.scenarios.items():
        for estimator, method in scenario.estimators.items():
            if method.training:
                call(jobs.prepare_method(name, estimator))
        for batch in scenario.batches:
            before_each()
            call(jobs.simulate(name, batch))
            for estimator in scenario.estimators:
                call(jobs.fit(name, estimator, batch))
            call(jobs.score(name, batch))
    return jobs


def copy_of_home(folder):
    """For tests that edit a study, or that need the shipped files at another path."""
    for name in ("workflow", "config", "profiles"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, folder)
    return folder


def job_counts(output):
    stats = output.partition("Job stats:")[2].partition("total")[0]
    return Counter({rule: int(n) for rule, n in re.findall(r"^(\w+) +(\d+)$", stats, re.M)})


def scramble_dates(folder, seed=0):
    """As a careless copy leaves them, with some in the future."""
    rng = np.random.default_rng(seed)
    for path in sorted(Path(folder).rglob("*")):
        os.utime(path, (time.time() + rng.uniform(-1e5, 1e5),) * 2)


class _Folder:
    """A working folder with the config mine.yaml. `home` has the workflow and the studies."""

    def __init__(self, folder, home=ROOT):
        self.folder, self.home = Path(folder), home
        self.results = self.folder / "results"
        self.folder.mkdir(exist_ok=True)

    def configure(self, **config):
        text = yaml.safe_dump({"studies": []} | config, sort_keys=False)
        (self.folder / "mine.yaml").write_text(text)
        return self

    def metrics(self):
        return pd.read_parquet(self.results / "metrics.parquet")

    def stamps(self, pattern):
        return {path: path.stat().st_mtime_ns for path in self.results.glob(pattern)}


class Workflow(_Folder):
    """A folder in which Snakemake runs the real Snakefile."""

    python = sys.executable

    def start(self, *arguments, cores=2, by_variolab=False, **popen):
        command = [self.python, "-m", "snakemake", *arguments, "-s", self.home / "Snakefile"]
        if by_variolab:
            command = [Path(sys.executable).with_name("variolab"), "run", *arguments]
        command += ["--configfile", "mine.yaml", *(["--cores", str(cores)] if cores else [])]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, cwd=self.folder, text=True, **pipes, **popen)

    def run(self, *arguments, succeeds=True, **options):
        process = self.start(*arguments, **options)
        output = process.communicate()[0]
        assert (process.returncode == 0) == succeeds, output[-5000:]
        return output

    def pending(self, *arguments):
        """How many jobs of each rule a run would start."""
        return job_counts(self.run(*arguments, "--dry-run"))


class InProcess(_Folder):
    """A folder whose job files run in this process. They are chosen by dates, as Snakemake would.

    A target is a study or the output of a job.
    """

    def _to_run(self, targets):
        code.forget_digests()
        jobs = Jobs(make_plan(self.home, [Path("mine.yaml")]), lambda: targets)
        last = jobs.everything()
        files = [target for target in targets if "/" in target]
        dates = Dates()
        for job in [jobs._makers[path] for path in files] or last:
            dates.settle(job)
        chosen = {}
        for first, verdict in dates.verdicts.items():
            job = verdict.job
            follows = any(maker.outputs[0] in chosen for maker in job.makers.values())
            if follows or _is_out_of_date(job):
                chosen[first] = job
        return list(chosen.values())

    def pending(self, *targets):
        with chdir(self.folder):
            return Counter(job.rule for job in self._to_run(targets))

    def run(self, *targets):
        """Return how many jobs of each rule ran."""
        with chdir(self.folder):
            jobs = self._to_run(targets)
            for job in jobs:
                JobFile.read(job_file(job)).run()
        return Counter(job.rule for job in jobs)


def _is_out_of_date(job):
    if not all(map(os.path.exists, job.outputs)):
        return True
    oldest = min(Path(path).stat().st_mtime for path in job.outputs)
    inputs = [job_file(job), *declared_inputs(job)]
    return oldest > 0 and any(Path(path).stat().st_mtime > oldest for path in inputs)
