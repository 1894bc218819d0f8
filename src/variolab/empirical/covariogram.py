"""Empirical covariances, about each realization's own mean."""

import numpy as np

from variolab.arrays import Array
from variolab.empirical.bins import classify
from variolab.empirical.pairs import LagBins
from variolab.errors import InputError


def pair_covariances(bins: LagBins, centred: Array) -> Array:
    """Return rows of the count of pairs, their summed distance and their mean product, by bin."""
    sums = bins.sums(centred, "product")
    sums[2] /= np.maximum(sums[0], 1)
    return sums


def axis_covariances(bins: LagBins, centred: Array) -> Array:
    """Return the rows of `pair_covariances`, from pairs along the axes of a grid only.

    Sums of products are divided by the number of values, and not of pairs. This is eq. (2) of
    Genton & Gorsich (2002), averaged over the axes. Along one axis it is positive definite.
    """
    grid = bins.sites.grid
    if grid is None:
        raise InputError("axis_covariogram needs sites on a regular grid; use covariogram")
    image = np.full((len(centred), grid.size), np.nan)
    image[:, grid.cells] = centred
    result = np.zeros((3, len(bins)))
    offsets = np.zeros(len(bins))
    for axis, (count, spacing) in enumerate(zip(grid.shape, grid.spacing, strict=True)):
        lines = np.moveaxis(image.reshape(-1, *grid.shape), axis + 1, 0)
        steps = np.arange(1, count)
        groups = classify(spacing * steps, bins.edges, bins.sites)
        for step, group in zip(steps, groups, strict=True):
            if group >= 0:
                products = lines[step:] * lines[:-step]
                pairs = np.count_nonzero(~np.isnan(products))
                result[:, group] += pairs, pairs * step * spacing, np.nansum(products)
                offsets[group] += 1
    result[2] /= np.maximum(offsets, 1) * np.count_nonzero(~np.isnan(centred))
    return result
