"""A truth, a layout, a marginal, an estimator and a metric of one's own."""

import numpy as np

import variolab as vl


def cauchy(h, width):
    return 1 - 1 / np.sqrt(1 + (h / width) ** 2)


def ring(rng, count):
    angle, radius = rng.uniform(0, 2 * np.pi, count), rng.uniform(2, 4, count)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def censored(coords, values, limit):
    return np.maximum(values, limit)


def jittered(coords, values, rng, spread):
    return vl.model("exponential", sill=np.var(values), range=rng.lognormal(0, spread), nugget=0.1)


def gap(truth, fit, design, lag):
    return {"curve": fit.semivariogram(lag) - truth.semivariogram(lag), "sites": len(design.coords)}
