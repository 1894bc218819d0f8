"""Ver Hoef et al.'s method: Laplace's approximation to the restricted likelihood."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import expit

# The limits of the search for the logarithms of the sill, the range and the nugget.
BOUNDS = np.log([(1e-3, 100), (0.01, 15), (1e-6, 10)])


def moments(w, family):
    """Return the data's log partition function, mean and variance, given the latent values."""
    if family == "poisson":
        return np.exp(w), np.exp(w), np.exp(w)
    return np.logaddexp(0, w), expit(w), expit(w) * expit(-w)


def least_squares(covariance, design, z):
    """Return the factor, the coefficients' information, their estimates, and Σ⁻¹ times the rest."""
    factor = cho_factor(covariance, check_finite=False)
    solved = cho_solve(factor, np.column_stack([design, z]), check_finite=False)
    information = design.T @ solved[:, :-1]
    beta = np.linalg.solve(information, design.T @ solved[:, -1])
    return factor, information, beta, solved[:, -1] - solved[:, :-1] @ beta


def mode(w, y, family, covariance, design):
    """Move `w` to its mode by Newton's method, and return −2 log L with the last step's fit."""
    for _ in range(100):
        _, mean, weights = moments(w, family)
        z = w + (y - mean) / weights
        fit = least_squares(covariance + np.diag(1 / weights), design, z)
        (root, _), information, _, solved = fit
        step = z - solved / weights - w
        w += step.clip(-1, 1)
        if abs(step).max() < 1e-4:
            break
    determinants = np.log(root.diagonal() ** 2 * weights).sum() + np.linalg.slogdet(information)[1]
    return determinants + solved @ w - 2 * (y @ w - moments(w, family)[0].sum()), fit


def laplace(coords, values, covariates, targets, target_covariates, family, corrected=True):
    """Estimate the coefficients and predict w. The naive variances take w for observed."""
    [y] = values
    design = np.column_stack([np.ones(len(y)), *covariates.values()])
    lags = cdist(coords, coords)
    w = np.log(y + 0.5) if family == "poisson" else np.zeros(len(y))

    def covariance(logs):
        sill, scale, nugget = np.exp(logs)
        return sill * np.exp(-lags / scale) + nugget * np.eye(len(y))

    def deviance(logs):
        return mode(w, y, family, covariance(logs), design)[0]

    start = np.log([0.5, 0.3, 0.05])
    search = {"initial_simplex": start + np.eye(4, 3), "xatol": np.inf, "fatol": 1e-3}
    logs = minimize(deviance, start, method="Nelder-Mead", bounds=BOUNDS, options=search).x
    factor, information, beta, solved = mode(w, y, family, covariance(logs), design)[1]
    if not corrected:
        factor, information, _, _ = least_squares(covariance(logs), design, w)

    sill, scale, nugget = np.exp(logs)
    cross = sill * np.exp(-cdist(coords, targets) / scale)
    at_targets = np.column_stack([np.ones(len(targets)), *target_covariates.values()])
    weights = cho_solve(factor, cross)
    unmet = at_targets.T - design.T @ weights
    variance = sill + nugget - (cross * weights).sum(axis=0)
    variance += (unmet * np.linalg.solve(information, unmet)).sum(axis=0)
    errors = np.sqrt(np.linalg.inv(information).diagonal())
    terms = zip(["intercept", *covariates], beta, errors, strict=True)
    return {
        "mean": at_targets @ beta + cross.T @ solved,
        "sd": np.sqrt(variance),
        "estimates": {name: {"estimate": b, "se": se} for name, b, se in terms},
    }
