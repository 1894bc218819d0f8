"""Other packages' automatic routes from data to predictions, as methods for any study.

Name one as `{method: "peers:gpboost"}`, once you have installed its package. `peers.R` has gstat.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# A forest gives these quantiles, which include the limits of the usual intervals.
_PROBABILITIES = np.round([0.005, 0.01, *np.arange(0.025, 0.98, 0.025), 0.99, 0.995], 3)


def gpboost(
    coords: Array, values: Array, targets: Array, covariance: str = "matern"
) -> dict[str, Array]:
    """Fit a Matérn model by GPBoost's maximum likelihood, with ν = 3/2 unless it is estimated.

    `covariance` is its `cov_function`: "matern_estimate_shape" fits ν, "matern_ard" fits a range
    for each axis, and "matern_ard_estimate_shape" does both.
    """
    from gpboost import GPModel

    model = GPModel(
        gp_coords=coords, cov_function=covariance, cov_fct_shape=1.5, num_parallel_threads=1
    )
    model.fit(_single(values), np.ones((len(coords), 1)))
    found = model.predict(
        gp_coords_pred=targets, X_pred=np.ones((len(targets), 1)), predict_var=True
    )
    return {"mean": found["mu"], "sd": np.sqrt(found["var"])}


def gstlearn(coords: Array, values: Array, targets: Array, directions: int = 1) -> dict[str, Array]:
    """Krige with gstlearn's fit of a nugget, an exponential and a spherical model.

    The variogram has 10 lags up to a third of the diagonal, in that many `directions`.
    """
    import gstlearn as gl

    def table(points: Array) -> Any:
        names = [f"x{axis}" for axis in range(points.shape[1])]
        db = gl.Db()
        for name, column in zip(names, points.T, strict=True):
            db[name] = column.copy()
        db.setLocators(names, gl.ELoc.X)
        return db

    gl.defineDefaultSpace(gl.ESpaceType.RN, coords.shape[1])
    data, where = table(coords), table(targets)
    data["z"] = _single(values)
    data.setLocator("z", gl.ELoc.Z)
    lag = _diagonal(coords) / 3 / 10
    if directions > 1:
        bins = gl.VarioParam.createMultiple(ndir=directions, nlag=10, dlag=lag)
    else:
        bins = gl.VarioParam.createOmniDirection(nlag=10, dlag=lag)
    model = gl.Model()
    shapes = [gl.ECov.NUGGET, gl.ECov.EXPONENTIAL, gl.ECov.SPHERICAL]
    model.fit(gl.Vario.computeFromDb(bins, data), types=shapes)
    model.setDriftIRF(0)
    gl.kriging(data, where, model, gl.NeighUnique.create())
    return {"mean": where["Kriging.z.estim"], "sd": where["Kriging.z.stdev"]}


def scikit_learn(coords: Array, values: Array, targets: Array) -> dict[str, Array]:
    """Fit scikit-learn's Gaussian process, with a Matérn kernel of ν = 3/2 and white noise."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    unit = _diagonal(coords)
    kernel = kernels.ConstantKernel() * kernels.Matern(0.1, nu=1.5) + kernels.WhiteKernel(0.1)
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit(coords / unit, _single(values))
    mean, sd = model.predict(targets / unit, return_std=True)
    return {"mean": mean, "sd": sd}


def pykrige(
    coords: Array, values: Array, targets: Array, model: str = "linear"
) -> dict[str, Array]:
    """Krige in the plane with PyKrige's fit of that variogram `model`, by default its default."""
    from pykrige.ok import OrdinaryKriging

    if coords.shape[1] != 2:
        raise ValueError(f"this method takes two coordinates, not {coords.shape[1]}")
    kriging = OrdinaryKriging(*coords.T, _single(values), variogram_model=model)
    mean, variance = map(np.asarray, kriging.execute("points", *targets.T))
    return {"mean": mean, "sd": np.sqrt(variance.clip(0))}


def quantile_forest(
    coords: Array,
    values: Array,
    targets: Array,
    covariates: Mapping[str, Array],
    target_covariates: Mapping[str, Array],
    rng: np.random.Generator,
    trees: int = 500,
    coordinates: bool = True,
) -> dict[str, Any]:
    """Grow Meinshausen's (2006) quantile regression forest, from scikit-learn's trees.

    Its features are the covariates, and the `coordinates` with their diagonals. As in R's
    randomForest, a split tries a third of them, and a node needs five sites to be split.
    """
    from sklearn.ensemble import RandomForestRegressor

    known = _features(coords, covariates, coordinates)
    new = _features(targets, target_covariates, coordinates)
    observed = _single(values)
    forest = RandomForestRegressor(
        trees, max_features=1 / 3, min_samples_split=5, random_state=rng.integers(2**32)
    ).fit(known, observed)
    # A tree shares its weight equally among the sites in the target's leaf.
    order = np.argsort(observed)
    weights = np.zeros((len(new), len(known)))
    for site_leaves, target_leaves in zip(
        forest.apply(known[order]).T, forest.apply(new).T, strict=True
    ):
        together = target_leaves[:, None] == site_leaves
        weights += together / together.sum(axis=1, keepdims=True)
    cumulative = weights.cumsum(axis=1) / trees
    quantiles = {p: observed[order][(cumulative < p).sum(axis=1)] for p in _PROBABILITIES}
    return {"mean": forest.predict(new), "quantiles": quantiles}


def _features(points: Array, covariates: Mapping[str, Array], coordinates: bool) -> Array:
    columns = list(covariates.values())
    if coordinates:
        columns += list(points.T)
    if coordinates and points.shape[1] > 1:
        columns += [points[:, 0] + points[:, 1], points[:, 0] - points[:, 1]]
    if not columns:
        raise ValueError("without the coordinates, the forest needs covariates")
    return np.column_stack(columns)


def _single(values: Array) -> Array:
    if len(values) != 1:
        raise ValueError(f"this method takes one realization, not {len(values)}")
    return values[0]


def _diagonal(coords: Array) -> float:
    return float(np.linalg.norm(np.ptp(coords, axis=0)))
