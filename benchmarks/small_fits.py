"""Matérn fits at the sizes of simulation studies, beside GPBoost and beside the bare algebra.

python small_fits.py PEER_PYTHON [SITES ...]
"""

import timing  # isort: skip

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from peer_runs import Absent, run_peer
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

import variolab as vl

TRUTH = vl.model("matern", range=0.2, smoothness=1.5, nugget=0.1)
# A fit's number of steps depends on its data, so each size has several fields.
FIELD_COUNTS = {60: 20, 250: 10, 1000: 3}
# Each fit has its method, its options, and the peer's task if it has one.
FITS = {
    "`ml`, ν = 3/2": ("ml", {"model": "matern", "fixed": {"smoothness": 1.5}}, "matern"),
    "`ml`, ν fitted": ("ml", {"model": "matern"}, "matern_with_smoothness"),
    "`reml`, default": ("reml", {}, None),
}


def fields(size):
    """Return the coordinates and values of each field. No two have the same sites."""
    drawn = []
    for seed in range(FIELD_COUNTS[size]):
        coords = np.random.default_rng([size, seed]).random((size, 2))
        drawn.append((coords, vl.simulate(TRUTH, coords, 1, seed)[0]))
    return drawn


def factorisation_seconds(coords):
    """Time one Cholesky factorisation and inverse of a covariance matrix at these sites."""
    matrix = np.asfortranarray(np.exp(-cdist(coords, coords)) + np.eye(len(coords)))

    def invert():
        lower, _ = lapack.dpotrf(matrix, lower=1, clean=0)
        lapack.dpotri(lower, lower=1, overwrite_c=1)

    return timing.timed(invert, repeats=20)[0]


def peer_seconds(task, data, fits):
    """Return GPBoost's mean time, once it is clear that none of its likelihoods is above ours."""
    inputs = {f"field{k:02}": np.column_stack(field) for k, field in enumerate(data)}
    with tempfile.TemporaryDirectory() as scratch:
        seconds, heights = run_peer(sys.argv[1], "python_peers.py", task, Path(scratch), **inputs)
    for fit, height in zip(fits, heights, strict=True):
        shortfall = height - fit.details["log_likelihood"]
        # Our ν stops at 10, where GPBoost's may go on for a slight gain.
        assert shortfall < 1e-4 or fit.smoothness > 9.99, (shortfall, fit)
    return seconds


if __name__ == "__main__":
    timing.heading("Fit", "Sites", "Ours (ms)", "In factorisations", "GPBoost (ms)", "Ratio")
    for label, (method, options, task) in FITS.items():
        for size in map(int, sys.argv[2:] or FIELD_COUNTS):
            data = fields(size)
            runs = [timing.timed(partial(vl.fit, *field, method, **options)) for field in data]
            times, fits = zip(*runs, strict=True)
            ours = np.mean(times)
            multiple = ours / factorisation_seconds(data[0][0])
            compared = ["", ""]
            if task:
                try:
                    theirs = peer_seconds(task, data, fits)
                    compared = [f"{1000 * theirs:,.1f}", f"{theirs / ours:.2f}×"]
                except Absent:
                    compared = ["skipped: not installed", ""]
            timing.row(label, f"{size:,}", f"{1000 * ours:,.1f}", round(multiple), *compared)
