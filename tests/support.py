"""What several test files share."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import yaml
from scipy.spatial.distance import cdist

import variolab as vl
from variolab.runner.jobs import Jobs
from variolab.stages.fit import fit_batch
from variolab.stages.score import score_batch
from variolab.stages.simulate import simulate_batch
from variolab.store import paths

ROOT = Path(__file__).parents[1]
DATA = ROOT / "config" / "data"


def gstat(name):
    return pd.read_csv(ROOT / "tests/data/gstat" / f"{name}.csv")


def code_blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def sample(count=60, dimension=2, size=1, seed=0, **params):
    """Uniform sites in a box of side 10, and (size, count) values of an exponential field."""
    rng = np.random.default_rng(seed)
    coords = 10 * rng.random((count, dimension))
    truth = vl.model("exponential", **{"range": 2, "nugget": 0.1} | params)
    return coords, vl.simulate(truth, coords, size, rng)


def assert_valid(model, points):
    """No contrast of values at the points has a negative variance."""
    gamma = model.semivariogram(cdist(points, points))
    centre = np.eye(len(points)) - 1 / len(points)
    assert np.linalg.eigvalsh(-centre @ gamma @ centre)[0] >= -1e-9 * gamma.max() * len(points)


def small_scenario(**changes):
    return {
        "truth": {"model": "exponential", "range": 2, "nugget": 0.1},
        "sites": {"layout": "grid", "shape": [8, 8]},
        "replicates": 4,
        "estimators": ["wls"],
        "metrics": ["ise"],
    } | changes


def run_batches(plan, before_each=lambda: None):
    """Simulate, fit and score in this process, as the jobs would."""
    jobs = Jobs(plan, list)
    for name, scenario in plan.scenarios.items():
        for job in (SimpleNamespace(scenario=name, batch=batch) for batch in scenario.batches):
            before_each()
            fields = paths.FIELDS.format(**vars(job))
            simulate_batch(json.loads(jobs.simulate_job(job)), fields)
            for job.estimator in scenario.estimators:
                fit_batch(json.loads(jobs.fit_job(job)), fields, paths.FITS.format(**vars(job)))
            outputs = (path.format(**vars(job)) for path in (paths.SCORES, paths.ESTIMATES))
            score_batch(json.loads(jobs.score_job(job)), fields, jobs.fits(job), *outputs)
    return jobs


def copy_of_checkout(folder):
    """For tests that edit the source or a study."""
    for name in ("src", "workflow", "config", "profiles"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, folder)
    return folder


def job_counts(output):
    stats = output.partition("Job stats:")[2].partition("total")[0]
    return Counter({rule: int(n) for rule, n in re.findall(r"^(\w+) +(\d+)$", stats, re.M)})


def scramble_dates(folder):
    """As a careless copy leaves them, with some in the future."""
    rng = np.random.default_rng(0)
    for path in sorted(Path(folder).rglob("*")):
        os.utime(path, (time.time() + rng.uniform(-1e5, 1e5),) * 2)


class Workflow:
    """Runs the real Snakefile, of this checkout or of a copy, in `folder`."""

    def __init__(self, folder, home=ROOT):
        self.folder, self.home, self.python = Path(folder), home, sys.executable
        self.results = self.folder / "results"
        self.folder.mkdir(exist_ok=True)

    def configure(self, **config):
        text = yaml.safe_dump({"studies": []} | config, sort_keys=False)
        (self.folder / "mine.yaml").write_text(text)
        return self

    def start(self, *arguments, cores=2, by_variolab=False, **popen):
        command = [self.python, "-m", "snakemake", *arguments, "-s", self.home / "Snakefile"]
        if by_variolab:
            command = [Path(sys.executable).with_name("variolab"), "run", *arguments]
        command += ["--configfile", "mine.yaml", *(["--cores", str(cores)] if cores else [])]
        return subprocess.Popen(
            command,
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(self.home / "src")},
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            **popen,
        )

    def run(self, *arguments, succeeds=True, **options):
        process = self.start(*arguments, **options)
        output = process.communicate()[0]
        assert (process.returncode == 0) == succeeds, output[-5000:]
        return output

    def pending(self, *arguments):
        """How many jobs of each rule a run would start."""
        return job_counts(self.run(*arguments, "--dry-run"))

    def metrics(self):
        return pd.read_parquet(self.results / "metrics.parquet")

    def stamps(self, pattern):
        return {path: path.stat().st_mtime_ns for path in self.results.glob(pattern)}


# A module of one's own that draws random numbers in every usual way.
RANDOM_FUNCTIONS = """
import random

import numpy as np
import scipy.stats

import variolab as vl

AT_IMPORT = np.random.rand() + random.random()
GENERATORS = modern, legacy, plain = (
    np.random.default_rng(42), np.random.RandomState(42), random.Random(42)
)


def draws(rng):
    sources = (rng, np.random, random, *GENERATORS)
    return [*(source.random() for source in sources), scipy.stats.uniform.rvs()]


def noisy(coords, values, rng):
    numbers = draws(rng)
    fit = vl.model("exponential", range=1 + sum(numbers), nugget=AT_IMPORT)
    return fit.with_details(draws=np.array(numbers))


def lottery(truth, fit, design, *, rng):
    return AT_IMPORT + sum(draws(rng))
"""


def write_points(path, coords, crs, layer=None, **columns):
    import pyogrio
    import shapely

    given = shapely.to_wkb(shapely.points(np.array(coords))), list(columns.values()), list(columns)
    pyogrio.raw.write(str(path), *given, layer=layer, geometry_type="Point", crs=crs)
    return path


def write_geotiff(path, images, affine, crs, nodata=None):
    import rasterio

    images = np.asarray(images)
    count, height, width = images.shape
    place = {"crs": crs, "transform": rasterio.Affine(*affine), "nodata": nodata}
    with rasterio.open(path, "w", "GTiff", width, height, count, dtype=images.dtype, **place) as to:
        to.write(images)
    return path
