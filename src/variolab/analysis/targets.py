"""Where a data set is mapped: on a grid, or at the sites of a file."""

import math
from dataclasses import replace

import numpy as np

from variolab.config.schema import DatasetEntry
from variolab.datafiles.reader import Data, SiteFile, read_sites, trend_terms
from variolab.errors import InputError
from variolab.fields import layouts
from variolab.fields.sites import Sites

MOST_PREDICTIONS = 2_000_000


def targets(entry: DatasetEntry, data: Data) -> Sites:
    kriging, sites = entry.kriging, data.sites
    assert kriging
    shape = (kriging.grid or [1]) * (len(entry.coords) // len(kriging.grid or [1]))
    _check_count(math.prod(shape) * len(data.values))
    if kriging.targets:
        keys = {key: getattr(entry, key) for key in SiteFile.model_fields}
        file = SiteFile.parse(keys | {"path": kriging.targets, "sheet": None})
        found = read_sites(file, entry.covariates)
        _check_count(len(found) * len(data.values))
    else:
        axes = zip(*sites.box, shape, strict=True)
        found = Sites.of(layouts.lattice([np.linspace(*axis) for axis in axes]), sites.geometry)
    terms = trend_terms(entry, sites, found.coords)
    return replace(found, drift=np.column_stack([found.drift, *terms.values()]))


def _check_count(count: int) -> None:
    if count > MOST_PREDICTIONS:
        raise InputError(f"{count:,} predictions are past the limit of {MOST_PREDICTIONS:,}")
