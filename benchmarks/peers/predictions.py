"""python predictions.py ROUTE FOLDER: another package's automatic route from data to predictions.

It writes CPU seconds, then the means and the variances at the targets, to answer.txt.
"""

import sys
import time
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np


def by_gpboost(coords, values, targets, covariance="matern"):
    import gpboost

    model = gpboost.GPModel(
        gp_coords=coords, cov_function=covariance, cov_fct_shape=1.5, num_parallel_threads=1
    )
    model.fit(values, np.ones((len(values), 1)))
    law = model.predict(gp_coords_pred=targets, X_pred=np.ones((len(targets), 1)), predict_var=True)
    return law["mu"], law["var"]


def by_gstlearn(coords, values, targets, directions=4):
    """A nugget, an exponential and a spherical model, on 10 lags up to a third of the diagonal."""
    import gstlearn as gl

    def table(points):
        db = gl.Db()
        db["x"], db["y"] = points.T.copy()
        db.setLocators(["x", "y"], gl.ELoc.X)
        return db

    data, where = table(coords), table(targets)
    data["z"] = values
    data.setLocator("z", gl.ELoc.Z)
    lag = np.linalg.norm(np.ptp(coords, axis=0)) / 3 / 10
    classes = (
        gl.VarioParam.createMultiple(ndir=directions, nlag=10, dlag=lag)
        if directions > 1
        else gl.VarioParam.createOmniDirection(nlag=10, dlag=lag)
    )
    model = gl.Model()
    shapes = [gl.ECov.NUGGET, gl.ECov.EXPONENTIAL, gl.ECov.SPHERICAL]
    model.fit(gl.Vario.computeFromDb(classes, data), types=shapes)
    model.setDriftIRF(0)
    gl.kriging(data, where, model, gl.NeighUnique.create())
    return where["Kriging.z.estim"], where["Kriging.z.stdev"] ** 2


def by_sklearn(coords, values, targets):
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    unit = np.linalg.norm(np.ptp(coords, axis=0))
    kernel = kernels.ConstantKernel() * kernels.Matern(0.1, nu=1.5) + kernels.WhiteKernel(0.1)
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit(coords / unit, values)
    mean, deviation = model.predict(targets / unit, return_std=True)
    return mean, deviation**2


def by_pykrige(coords, values, targets):
    from pykrige.ok import OrdinaryKriging

    return OrdinaryKriging(*coords.T, values).execute("points", *targets.T)


ROUTES = {
    "gpboost": ("gpboost", by_gpboost),
    "gpboost_ard": ("gpboost", partial(by_gpboost, covariance="matern_ard")),
    "gpboost_nu": ("gpboost", partial(by_gpboost, covariance="matern_estimate_shape")),
    "gstlearn": ("gstlearn", by_gstlearn),
    "gstlearn_iso": ("gstlearn", partial(by_gstlearn, directions=1)),
    "sklearn": ("scikit-learn", by_sklearn),
    "pykrige": ("pykrige", by_pykrige),
}

if __name__ == "__main__":
    (package, route), folder = ROUTES[sys.argv[1]], Path(sys.argv[2])
    data, targets = np.loadtxt(folder / "data.txt"), np.loadtxt(folder / "targets.txt")
    started = time.process_time()
    try:
        answer = route(data[:, :2].copy(), data[:, 2].copy(), targets)
    except ModuleNotFoundError:
        sys.exit(3)
    np.savetxt(folder / "answer.txt", np.append(time.process_time() - started, answer))
    (folder / "version.txt").write_text(version(package))
