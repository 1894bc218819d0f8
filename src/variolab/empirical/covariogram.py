"""Empirical covariances, about each realization's own mean."""

import numpy as np

from variolab.arrays import Array
from variolab.empirical.bins import classify
from variolab.empirical.pairs import LagBins
from variolab.errors import InputError


def pair_covariances(classes: LagBins, centred: Array) -> Array:
    """Rows of pairs, Σ distance and the mean product, by class."""
    sums = classes.sums(centred, "product")
    sums[2] /= np.maximum(sums[0], 1)
    return sums


def axis_covariances(classes: LagBins, centred: Array) -> Array:
    """The same along the axes of a grid only, dividing by the number of values, not of pairs.

    This is eq. (2) of Genton & Gorsich (2002), averaged over the axes. Along one axis it is
    positive definite.
    """
    grid = classes.sites.grid
    if grid is None:
        raise InputError("axis_covariogram needs sites on a regular grid; use covariogram")
    image = np.full((len(centred), grid.size), np.nan)
    image[:, grid.cells] = centred
    result, offsets = np.zeros((3, len(classes))), np.zeros(len(classes))
    for axis, (count, spacing) in enumerate(zip(grid.shape, grid.spacing, strict=True)):
        lines = np.moveaxis(image.reshape(-1, *grid.shape), axis + 1, 0)
        steps = np.arange(1, count)
        for step, group in zip(
            steps, classify(spacing * steps, classes.edges, classes.sites), strict=True
        ):
            if group >= 0:
                products = lines[step:] * lines[:-step]
                pairs = np.count_nonzero(~np.isnan(products))
                result[:, group] += pairs, pairs * step * spacing, np.nansum(products)
                offsets[group] += 1
    result[2] /= np.maximum(offsets, 1) * np.count_nonzero(~np.isnan(centred))
    return result
