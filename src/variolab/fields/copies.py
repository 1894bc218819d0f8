"""Recognise rows that were entered twice."""

import numpy as np

from variolab.arrays import Array, Mask, observed_sites
from variolab.errors import warn
from variolab.fields.sites import Sites


def without_copies(sites: Sites, values: Array) -> Array:
    """Return the values with NaN for each repeat at a site, if all repeats are exact copies.

    True replicates would differ. Copies would make the likelihood infinite at a nugget of 0, and
    would make kriging trust their sites twice as much.
    """
    if not sites.repeated:
        return values
    realization, site = np.nonzero(~np.isnan(values))
    cells = realization * len(sites) + sites.places[site]
    _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
    observed = values[realization, site]
    original = first[cell]
    if len(first) == len(cells) or (observed != observed[original]).any():
        return values
    if (sites.drift[site] != sites.drift[site[original]]).any():
        return values
    warn("the repeated observations at a site are exact copies, and count once")
    single = np.full(values.shape, np.nan)
    single[realization[first], site[first]] = observed[first]
    return single


def usable_rows(sites: Sites, values: Array) -> tuple[Sites, Array, Mask]:
    """Leave out copies, and sites with no value. Return what is left, and which rows those are."""
    values = without_copies(sites, values)
    rows = observed_sites(values)
    if rows.all():
        return sites, values, rows
    return sites.subset(rows), values[:, rows], rows
