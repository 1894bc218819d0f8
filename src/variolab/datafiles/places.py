"""Read where each row of a file lies, and its covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from variolab.arrays import Array, Mask
from variolab.datafiles.dates import column_days, hint_at_compact_dates
from variolab.datafiles.gis import systems
from variolab.datafiles.keys import SiteFile
from variolab.datafiles.labels import column_labels, is_categorical
from variolab.datafiles.numbers import column_numbers
from variolab.datafiles.realizations import natural_order
from variolab.datafiles.rows import Sheet
from variolab.errors import InputError, warn
from variolab.fields.classes import indicators
from variolab.fields.degrees import check_order, hint_at_degrees

_MAX_CLASSES = 200


@dataclass(frozen=True)
class Legend:
    """What the columns of the data mean, and so those of its targets and its test file.

    `dated` has the kind of each column of dates, and `classes` those of each column of them. `unit`
    is that of a distance, if it is known.
    """

    lonlat: bool = False
    crs: str | None = None
    unit: str = ""
    dated: Mapping[str, str] = field(default_factory=dict)
    classes: Mapping[str, Sequence[str]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Places:
    """The `coords` and the columns of the mean of each row, which count if it is `complete`.

    The coordinates are in the system of the `legend`, and `written` has them as the file does.
    """

    coords: Array
    written: Array
    covariates: dict[str, Array]
    complete: Mask
    legend: Legend

    @property
    def table(self) -> Array:
        return np.column_stack([self.coords, *self.covariates.values()])


def read_places(
    sheet: Sheet, file: SiteFile, covariates: Sequence[str], classes: Sequence[str], used: Mask
) -> Places:
    """The `used` rows tell which classes there are. `classes` are such even if they are numbers."""
    columns, dated = _columns(sheet, file, covariates, classes, by_content=True)
    present = used & _complete(columns)
    kinds = {
        name: _classes(name, cells[present])
        for name, cells in columns.items()
        if cells.dtype == object
    }
    coords = np.column_stack([columns[name] for name in file.coords])
    legend = replace(_frame(sheet, file, coords, dated), dated=dated, classes=kinds)
    return _places(coords, columns, covariates, legend)


def read_places_like(
    sheet: Sheet, file: SiteFile, covariates: Sequence[str], legend: Legend
) -> Places:
    """In the coordinate system and with the classes of the data that the `legend` is of."""
    columns, dated = _columns(sheet, file, covariates, list(legend.classes), by_content=False)
    for name in columns:
        here, there = (kinds.get(name, "numbers") for kinds in (dated, legend.dated))
        if here != there:
            raise InputError(f'column "{name}" holds {here}, but in the data it holds {there}')
    for name, kinds in legend.classes.items():
        if strange := sorted(set(columns[name]) - {"", *kinds}):
            rows = np.isin(columns[name], strange)
            warn(f'no site has the class "{strange[0]}" of {sheet.where(rows.argmax(), name)}')
            columns[name][rows] = ""
    coords = written = np.column_stack([columns[name] for name in file.coords])
    if (own := stored_crs(sheet, file)) and legend.crs:
        coords = systems.moved(written, own, legend.crs)
    return replace(_places(coords, columns, covariates, legend), written=written)


def stored_crs(sheet: Sheet, file: SiteFile) -> str | None:
    """The coordinate system of the first two `coords`, if the file gives one."""
    names = [sheet.column(name) for name in file.coords[:2]]
    for (x, y), crs in sheet.systems.items():
        if names == [y, x]:
            raise InputError(f"coords are {file.coords}, but {x} comes first")
        if names == [x, y]:
            return crs
    return None


def _columns(
    sheet: Sheet,
    file: SiteFile,
    covariates: Sequence[str],
    classes: Sequence[str],
    by_content: bool,
) -> tuple[dict[str, Array], dict[str, str]]:
    """Each as numbers, days or labels, and the kind of those that are dates."""
    columns, dated = {}, {}
    for wanted in dict.fromkeys([*file.coords, *covariates]):
        name, may_be_class = sheet.column(wanted), wanted not in file.coords
        if may_be_class and wanted in classes:
            columns[wanted] = column_labels(sheet, name, file.missing)
        elif days := column_days(sheet, name, file.missing):
            columns[wanted], dated[wanted] = days
        elif may_be_class and by_content and is_categorical(sheet, name, file.missing):
            columns[wanted] = column_labels(sheet, name, file.missing)
        else:
            advice = "; if the column holds classes, name it under `classes`" * may_be_class
            columns[wanted] = column_numbers(sheet, name, file.decimal, file.missing, advice)
    return columns, dated


def _complete(columns: Mapping[str, Array]) -> Mask:
    known = [
        cells != "" if cells.dtype == object else ~np.isnan(cells) for cells in columns.values()
    ]
    return np.logical_and.reduce(known)


def _classes(name: str, labels: Array) -> list[str]:
    kinds = sorted(set(labels), key=natural_order)
    if len(kinds) == 1:
        raise InputError(f'column "{name}" has the one class "{kinds[0]}"; leave it out')
    if len(kinds) > min(_MAX_CLASSES, len(labels) / 2):
        raise InputError(
            f'column "{name}" holds text, and its {len(kinds):,} classes, such as "{kinds[0]}", '
            f"are too many; the limit is {_MAX_CLASSES}, or half of the rows"
        )
    folded = [kind.casefold() for kind in kinds]
    if alike := [kind for kind in kinds if folded.count(kind.casefold()) > 1]:
        warn(f'column "{name}" has classes that differ in case alone: {", ".join(alike)}')
    return kinds


def _frame(sheet: Sheet, file: SiteFile, coords: Array, dated: Mapping[str, str]) -> Legend:
    """How the coordinates become distances. What the user states overrides the file."""
    names = [sheet.column(name) for name in file.coords]
    stored = stored_crs(sheet, file)
    if file.crs and stored and not systems.same(file.crs, stored):
        warn(f"the file is in {systems.name(stored)}; `crs` overrides that, and converts nothing")
    if crs := file.crs or stored:
        if not systems.is_lonlat(crs):
            if file.lonlat:
                raise InputError(f"`lonlat` is set, but the coordinates are in {systems.name(crs)}")
            return Legend(False, crs, systems.unit(crs))
        if file.lonlat is False:
            return Legend(False, crs, "degrees")
    if times := [name for name in file.coords if name in dated]:
        if crs or file.lonlat:
            raise InputError(f'column "{times[0]}" holds dates, not degrees')
        if len(file.coords) > 1:
            warn(f'there is no space-time model: a day of "{times[0]}" counts as a unit of length')
        return Legend(unit="days" * (len(file.coords) == 1))
    if crs or file.lonlat:
        check_order(names)
        return Legend(True, crs or systems.LONLAT, "km")
    if file.lonlat is None:
        hint_at_degrees(
            names, coords, "set `lonlat` to true (--lonlat), or to false if that is meant"
        )
    if len(names) == 1:
        hint_at_compact_dates(coords[:, 0], names[0])
    unit, *others = {sheet.units.get(name, "") for name in names}
    return Legend(unit="" if others else unit)


def _places(
    coords: Array, columns: Mapping[str, Array], covariates: Sequence[str], legend: Legend
) -> Places:
    terms: dict[str, Array] = {}
    for name in covariates:
        kinds = legend.classes.get(name)
        terms |= indicators(name, columns[name], kinds[1:]) if kinds else {name: columns[name]}
    return Places(coords, coords, terms, _complete(columns) & ~np.isnan(coords).any(axis=1), legend)
