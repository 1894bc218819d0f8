"""Where a data set is mapped: on a grid, or at the sites of a file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from variolab.analysis.regions import Members
from variolab.arrays import Array, Indices, Mask
from variolab.config.schema import MAX_SIMULATED_VALUES, DatasetEntry
from variolab.datafiles.gis import systems
from variolab.datafiles.gis.regions import Regions, read_regions
from variolab.datafiles.keys import DataFile
from variolab.datafiles.places import read_coordinates, read_places_like
from variolab.datafiles.rasters import Raster, raster_of
from variolab.datafiles.reader import Data, open_targets, realizations_of, sites_like
from variolab.datafiles.rows import Sheet
from variolab.errors import InputError, collected_warnings, in_file, warn
from variolab.fields import layouts
from variolab.fields.sites import Sites
from variolab.prediction.joint_prediction import check_simulated

MAX_PREDICTIONS = 2_000_000
# Targets are cells of a grid if they fill this share of the crossings of their rows and columns.
_FILLED = 0.1


@dataclass(frozen=True, eq=False)
class Targets:
    """All `coords`, in the system of the data. The `complete` ones are the `sites` to predict at.

    If they are cells of an image, `image` has its raster and the cell of each. If each belongs to
    one realization, `realizations` has its number; otherwise all are mapped at every target.
    `regions` say which of the complete targets each one holds.
    """

    coords: Array
    complete: Mask
    sites: Sites
    image: tuple[Raster, Indices] | None
    realizations: Indices | None = None
    warnings: Sequence[str] = ()
    regions: Members | None = None


def read_targets(entry: DatasetEntry, data: Data) -> Targets:
    kriging = entry.map
    assert kriging
    with collected_warnings() as warnings:
        regions = None
        if entry.regions:
            with in_file(entry.regions):
                regions = read_regions(Path(entry.regions), entry.regions_sheet, entry.encoding)
                regions = replace(regions, crs=data.legend.system_of(entry.regions, regions.crs))
        if kriging.targets:
            with in_file(kriging.targets):
                targets = _of_file(entry.like(kriging.targets, kriging.targets_sheet), data)
        else:
            targets = _of_grid(entry, kriging.grid or [], data, regions)
        if entry.regions and regions:
            with in_file(entry.regions):
                targets = _within(targets, regions, data)
    copies = len(data.values) if targets.realizations is None else 1
    check_simulated(entry.simulations * copies * len(targets.coords), MAX_SIMULATED_VALUES)
    return replace(targets, warnings=warnings)


def _of_grid(entry: DatasetEntry, grid: list[int], data: Data, regions: Regions | None) -> Targets:
    """Return a grid from the first site to the last, or whose cells tile the box of `regions`."""
    shape = grid * (len(entry.coords) // len(grid))
    _check_count(math.prod(shape) * len(data.values))
    low, high = data.sites.box
    if regions:
        near, far = regions.box(data.legend.system_beside(regions.crs), data.sites.geometry)
        half_cell = (far - near) / (2 * np.array(shape[:2]))
        low[:2], high[:2] = near + half_cell, far - half_cell
    coords = layouts.lattice([np.linspace(*axis) for axis in zip(low, high, shape, strict=True)])
    image = _image(coords, data.legend.crs, None)
    if not entry.rasters:
        wrapped = np.column_stack([data.legend.wrapped(coords[:, 0]), coords[:, 1:]])
        return Targets(coords, np.ones(len(coords), bool), sites_like(entry, data, wrapped), image)
    columns = dict(zip(entry.coords, coords.T, strict=True))
    sheet = Sheet.of_arrays(columns, {name: [name] for name in columns}, "target", {})
    complete, sites = _sites(sheet, entry, data, np.ones(len(coords), bool))
    return Targets(coords, complete, sites, image)


def _within(targets: Targets, regions: Regions, data: Data) -> Targets:
    """Keep the targets in the `regions`."""
    crs = data.legend.system_beside(regions.crs)
    members = Members(regions.names, regions.members(targets.coords, crs))
    kept = members.covered
    members = members.among(kept & targets.complete, _areas(targets, data.legend.crs))
    image = targets.image
    if image:
        raster, cells = image
        image = raster, cells[kept]
    rows = kept[targets.complete]
    sites = targets.sites
    sites = replace(sites, coords=sites.coords[rows], drift=sites.drift[rows])
    own = None if targets.realizations is None else targets.realizations[kept]
    return Targets(targets.coords[kept], targets.complete[kept], sites, image, own, regions=members)


def _areas(targets: Targets, crs: str | None) -> Array:
    """Return what area each target stands for. Cells that span degrees shrink towards the poles."""
    coords = targets.coords[:, :2]
    if targets.image:
        raster, cells = targets.image
        coords, crs = raster.centres()[cells], raster.crs
    if systems.is_lonlat(crs) and (targets.image or _in_rows_and_columns(coords)):
        return np.cos(np.radians(coords[:, 1]))
    return np.ones(len(coords))


def _in_rows_and_columns(coords: Array) -> bool:
    """Return whether the points form a grid, even one with uneven steps like a Gaussian grid."""
    distinct = np.unique(coords[np.isfinite(coords).all(axis=1)], axis=0)
    columns, rows = (len(np.unique(axis)) for axis in distinct.T)
    return len(distinct) > max(columns, rows, _FILLED * columns * rows)


def _of_file(file: DataFile, data: Data) -> Targets:
    sheet = open_targets(file, data)
    legend = data.legend
    positions = legend.positions(sheet, file)
    sheet = legend.bring(sheet, file, positions)
    realizations = realizations_of(sheet, file, data)
    _check_count(len(sheet.lines) * (len(data.values) if realizations is None else 1))
    wanted = np.ones(len(sheet.lines), bool)
    # If the targets are the image of the data itself, its cells with no data are to be filled.
    if sheet.blank is not None and not legend.is_data(file.path):
        wanted = ~sheet.blank
    complete, sites = _sites(sheet, file, data, wanted)
    image: tuple[Raster, Indices] | None = None
    if len(file.coords) == 2 and sheet.raster:
        image = replace(sheet.raster, crs=positions[0].crs), np.arange(len(wanted))
    elif len(file.coords) == 2:
        images = (_image(coords, crs, realizations) for coords, crs in positions)
        image = next(filter(None, images), None)
    coords, _ = read_coordinates(sheet, file)
    return Targets(coords, complete, sites, image, realizations)


def _sites(sheet: Sheet, file: DataFile, data: Data, wanted: Mask) -> tuple[Mask, Sites]:
    """Return which of the `wanted` rows can be predicted, and their sites."""
    found = read_places_like(sheet, file, data.legend)
    complete = wanted & found.complete
    if not complete.any():
        raise InputError("no target has all of its coordinates and covariates")
    incomplete = wanted & ~complete
    if incomplete.any():
        warn(
            f"{incomplete.sum():,} of the targets lack a coordinate or covariate, and are gaps in "
            f"the map; the first is {sheet.where(incomplete.argmax())}"
        )
    return complete, sites_like(file, data, found.table[complete])


def _image(
    coords: Array, crs: str | None, realizations: Indices | None
) -> tuple[Raster, Indices] | None:
    """Return the image of targets that lie on a grid, with no cell twice in one realization."""
    if realizations is None:
        return raster_of(coords, crs, systems.is_lonlat(crs))
    distinct, place = np.unique(coords, axis=0, return_inverse=True)
    image = raster_of(distinct, crs, systems.is_lonlat(crs))
    if not image or len(np.unique(place.ravel() + len(distinct) * realizations)) < len(coords):
        return None
    raster, cells = image
    return raster, cells[place.ravel()]


def _check_count(count: int) -> None:
    if count > MAX_PREDICTIONS:
        raise InputError(
            f"{count:,} predictions are past the limit of {MAX_PREDICTIONS:,}; give fewer targets, "
            "or a coarser `grid`"
        )
