"""python python_peers.py TASK FOLDER: write CPU seconds and the answer to answer.txt."""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

# GPBoost's default, and Fisher scoring.
OPTIMISERS = ("lbfgs", "fisher_scoring")


def huang(folder):
    """Time one replicate as built from GSTools and cvxopt, with the set-up spread over 100."""
    import cvxopt
    import gstools
    from scipy.special import j0

    started = time.process_time()
    axis = 0.4 * np.arange(60)
    points = np.reshape(np.meshgrid(axis, axis, indexing="ij"), (2, -1))
    lags = np.unique(np.hypot(*points).round(9))
    lags = lags[(lags > 0) & (lags <= 8)]
    edges = np.r_[0.2, (lags[1:] + lags[:-1]) / 2, 8.001]
    generator = gstools.SRF(
        gstools.Rational(dim=2, var=0.5, len_scale=2**0.5, alpha=0.5, nugget=0.16)
    )
    knots = 0.05 * np.arange(1, 201)
    basis = np.c_[0.05 * (1 - j0(np.outer(lags, knots))) * (1 + knots**-2), np.ones(len(lags))]
    second = np.c_[np.diff(np.eye(200), 2, axis=0) / 0.05, np.zeros(198)]
    band = 0.05 * (2 / 3 * np.eye(198) + (np.eye(198, k=1) + np.eye(198, k=-1)) / 6)
    penalty = second.T @ np.linalg.solve(band, second)
    bounds = cvxopt.matrix(-np.eye(201)), cvxopt.matrix(np.zeros(201))
    options = {"abstol": 1e-12, "feastol": 1e-12, "reltol": 1e-14, "show_progress": False}
    prepared = time.process_time()
    for seed in range(3):
        field = generator(points, seed=seed)
        _, gamma, pairs = gstools.vario_estimate(points, field, edges, return_counts=True)
        data = 2 * gamma
        weights = 2.0 * pairs
        left, singular, _ = np.linalg.svd(np.sqrt(weights)[:, None] * basis, full_matrices=False)
        most = weights @ (left[:, singular**2 > 201 * 2.2e-16 * singular[0] ** 2] ** 2).sum(axis=1)
        path = []
        for smoothing in np.logspace(0, 6, 20):
            hessian = basis.T * weights @ basis + smoothing * penalty
            linear = cvxopt.matrix(-basis.T @ (weights * data))
            v = np.ravel(
                cvxopt.solvers.qp(cvxopt.matrix(hessian), linear, *bounds, options=options)["x"]
            )
            free = v > 1e-7
            weighted = basis[:, free].T * weights
            trace = np.sum(weighted * np.linalg.solve(hessian[np.ix_(free, free)], weighted))
            path.append((weights @ (data - basis @ v) ** 2 / (1 - trace / most) ** 2, v))
        fitted = basis @ min(path, key=lambda step: step[0])[1] / 2
    np.savetxt(folder / "field.txt", field)
    return (prepared - started) / 100 + (time.process_time() - prepared) / 3, fitted


def kriging(folder):
    from pykrige.ok import OrdinaryKriging

    sites, targets = np.loadtxt(folder / "data.txt"), np.loadtxt(folder / "targets.txt")
    # PyKrige's range is three times the exponential's scale.
    parameters = {"psill": 1, "range": 0.6, "nugget": 0.1}
    times = []
    for _ in range(3):
        started = time.process_time()
        answer = OrdinaryKriging(*sites.T, "exponential", parameters).execute("points", *targets.T)
        times.append(time.process_time() - started)
    return min(times), np.concatenate(answer)


def likelihood(folder, optimiser, name="data", **options):
    """Return the CPU seconds of GPBoost's fit to the file of that `name`, and the fit."""
    import gpboost

    *coords, values = np.loadtxt(folder / f"{name}.txt").T
    options = {"cov_function": "exponential", **options}
    started = time.process_time()
    model = gpboost.GPModel(gp_coords=np.transpose(coords), num_parallel_threads=1, **options)
    # It misreads values that are not contiguous.
    model.fit(values.copy(), np.ones((len(values), 1)), params={"optimizer_cov": optimiser})
    return time.process_time() - started, model


def exact(folder):
    """Use the quicker of GPBoost's optimisers."""
    runs = [likelihood(folder, optimiser) for optimiser in OPTIMISERS]
    seconds, model = min(runs, key=lambda run: run[0])
    return seconds, np.ravel(model.get_cov_pars(std_err=False))


def vecchia(folder):
    """Use scoring, which is quicker here than GPBoost's default optimiser."""
    seconds, model = likelihood(folder, "fisher_scoring", gp_approx="vecchia", num_neighbors=30)
    return seconds, np.ravel(model.get_cov_pars(std_err=False))


def matern(folder, cov_function="matern"):
    """Return the mean seconds of the quicker optimiser, and its log-likelihood of each field.

    Where that optimiser breaks down, the other one's run stands in, and the breakdown is free.
    """
    names = sorted(path.stem for path in folder.glob("field*.txt"))
    first, second = (
        np.array([matern_run(folder, optimiser, name, cov_function) for name in names])
        for optimiser in OPTIMISERS
    )
    mended = [np.where(np.isnan(a), b, a) for a, b in ((first, second), (second, first))]
    seconds, heights = min(mended, key=lambda runs: runs[:, 0].mean()).T
    return seconds.mean(), heights


def matern_run(folder, optimiser, name, cov_function):
    """Return the seconds and the log-likelihood. A short time is the best of three, as ours is."""
    from gpboost.basic import GPBoostError

    run = partial(likelihood, folder, optimiser, name, cov_function=cov_function, cov_fct_shape=1.5)
    try:
        seconds, model = run()
    except GPBoostError:
        return np.nan, np.nan
    if seconds < 2:
        seconds = min(seconds, run()[0], run()[0])
    return seconds, -model.get_current_neg_log_likelihood()


def matern_with_smoothness(folder):
    return matern(folder, "matern_estimate_shape")


if __name__ == "__main__":
    offered = (huang, kriging, exact, vecchia, matern, matern_with_smoothness)
    tasks = {task.__name__: task for task in offered}
    folder = Path(sys.argv[2])
    try:
        seconds, answer = tasks[sys.argv[1]](folder)
    except ModuleNotFoundError:
        sys.exit(3)
    np.savetxt(folder / "answer.txt", np.append(seconds, answer))
