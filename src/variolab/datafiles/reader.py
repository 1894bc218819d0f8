"""The one reader of site files and data sets."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from variolab.arrays import Array, observed_sites
from variolab.datafiles.numbers import column_numbers
from variolab.datafiles.realizations import anomalies, natural_order, places, widen
from variolab.datafiles.sheets import Sheet, read_sheet
from variolab.datafiles.workbooks import Formula
from variolab.errors import InputError, located, warn
from variolab.fields.sites import Sites
from variolab.fields.trend import polynomial
from variolab.inference import transforms
from variolab.inference.transforms import Transform, TransformName
from variolab.models.geometry import Geometry
from variolab.options import Options, Text, Texts


class SiteFile(Options):
    """A file with a row for each site, and how to read it."""

    path: Text
    coords: Annotated[Texts, Field(min_length=1, max_length=3)]
    lonlat: bool = False
    missing: Texts = []  # noqa: RUF012
    decimal: Literal[".", ","] | None = None
    encoding: Text | None = None
    sheet: Text | None = None


class DataFile(SiteFile):
    """Realizations are several `value` columns, or rows that a `realization` column labels.

    `trend` is the degree of a polynomial in the centred coordinates, which joins the covariates.
    `anomalies` subtracts each site's mean over the realizations.
    """

    value: Annotated[Texts, Field(min_length=1)]
    realization: Text | None = None
    covariates: Texts = []  # noqa: RUF012
    trend: Literal[0, 1, 2] = 0
    transform: TransformName | None = None
    anomalies: bool = False

    def model_post_init(self, context: object) -> None:
        if self.anomalies and self.transform == "auto":
            raise InputError("anomalies need a transform that you name, not `auto`")


@dataclass(frozen=True, eq=False)
class Data:
    """Sites, each with at least one of the (realizations, sites) `values`.

    These are the `transform` of what the file calls `name`. Anomalies cannot be transformed back,
    so their `name` includes any transform.
    """

    sites: Sites
    values: Array
    realizations: tuple[str, ...]
    missing: int
    name: str
    transform: Transform

    @property
    def label(self) -> str:
        return self.transform.label(self.name)


def read_sites(file: SiteFile, covariates: Sequence[str] = ()) -> Sites:
    """The sites of a file; their drift is not checked, since nothing is estimated from it."""
    with located(file.path, path=False):
        sheet = _sheet(file, covariates)
        table = _numbers(sheet, file, [*file.coords, *covariates])
        if np.isnan(table).any():
            row, column = np.argwhere(np.isnan(table))[0]
            name = [*file.coords, *covariates][column]
            raise InputError(f'line {sheet.lines[row]}, column "{name}": the value is missing')
        coords, columns = np.hsplit(table, [len(file.coords)])
        sites = Sites.of(coords, Geometry(file.lonlat))
        drift = np.hstack([sites.drift, columns])
        return Sites(coords, sites.geometry, drift, ("intercept", *covariates))


def read_data(file: DataFile) -> Data:
    with located(file.path, path=False):
        labels = [file.realization] if file.realization else []
        sheet = _sheet(file, [*file.value, *file.covariates, *labels])
        taken = {_column(sheet, name) for name in [*file.coords, *file.covariates, *labels]}
        names = [name for wanted in file.value for name in sheet.matches[wanted]]
        names = [name for name in dict.fromkeys(names) if name not in taken]
        if not names:
            raise InputError(f'"{file.value[0]}" is the value, and a coordinate or covariate too')
        if labels and len(names) > 1:
            raise InputError("give several value columns or a realization column, but not both")
        values = np.array([_values(sheet, name, file) for name in names])
        table = _numbers(sheet, file, [*file.coords, *file.covariates])
        lines = np.array(sheet.lines)
        present, complete = observed_sites(values), ~np.isnan(table).any(axis=1)
        missing = int(np.isnan(values[:, complete]).sum())
        if (dropped := present & ~complete).any():
            warn(
                f"{dropped.sum()} of the rows lack a coordinate or covariate and are left out; "
                f"the first is line {lines[dropped][0]}"
            )
        if not (kept := present & complete).any():
            raise InputError(f'no row has both its coordinates and a value of "{names[0]}"')
        table, values = table[kept], values[:, kept]
        if labels:
            cells = sheet.columns[_column(sheet, labels[0])]
            tags = np.array(list(map(_label, cells)))[kept]
            if (tags == "").any():
                line = lines[kept][tags == ""][0]
                raise InputError(f'line {line}, column "{labels[0]}": the realization is missing')
            names = sorted(set(tags.tolist()), key=natural_order)
            place = {name: k for k, name in enumerate(names)}
            index = np.array([place[tag] for tag in tags.tolist()])
            spots = places(table[:, : len(file.coords)])
            missing = len(names) * (spots.max() + 1) - len(np.unique(spots * len(names) + index))
            table, values = widen(table, index, values[0])
        coords, covariates = np.hsplit(table, [len(file.coords)])
        sites = Sites.of(coords, Geometry(file.lonlat))
        terms = trend_terms(file, sites, coords)
        drift = np.column_stack([sites.drift, covariates, *terms.values()])
        sites = sites.with_drift(drift, ["intercept", *file.covariates, *terms])
        name, transform = file.value[0] if len(file.value) == 1 else "value", Transform()
        if file.anomalies:
            before = transforms.fixed(file.transform)
            name, values = before.label(name), anomalies(before(values), places(coords))
        else:
            transform = transforms.chosen(file.transform, sites, values)
        return Data(sites, transform(values), tuple(names), int(missing), name, transform)


def read_test(file: DataFile, path: str, data: Data) -> tuple[Sites, Array]:
    """The sites of a test file, with the drift of `data`, and its values in the data's units.

    The values have a row for each realization of `data`.
    """
    raise NotImplementedError


def trend_terms(file: DataFile, sites: Sites, coords: Array) -> dict[str, Array]:
    """The terms of the file's trend over the `sites`, at `coords`."""
    return polynomial(sites, coords, file.trend, file.coords)


def _sheet(file: SiteFile, others: Sequence[str]) -> Sheet:
    wanted = list(dict.fromkeys([*file.coords, *others]))
    sheet = read_sheet(Path(file.path), wanted, file.sheet, file.encoding)
    if len({name for wanted in file.coords for name in sheet.matches[wanted]}) != len(file.coords):
        raise InputError(f"coords must name different columns, one each, not {file.coords}")
    return sheet


def _column(sheet: Sheet, wanted: str) -> str:
    first, *others = sheet.matches[wanted]
    if others:
        raise InputError(f'"{wanted}" matches {first} and {others[0]}; name each column in full')
    return first


def _label(cell: object) -> str:
    absent = cell is None or (isinstance(cell, float) and np.isnan(cell))
    return "" if absent or isinstance(cell, Formula) else str(cell).strip()


def _numbers(sheet: Sheet, file: SiteFile, wanted: Sequence[str]) -> Array:
    names = [_column(sheet, name) for name in wanted]
    return np.column_stack([column_numbers(sheet, n, file.decimal, file.missing) for n in names])


def _values(sheet: Sheet, name: str, file: DataFile) -> Array:
    values = column_numbers(sheet, name, file.decimal, file.missing)
    if fault := transforms.refusal(file.transform, values):
        raise InputError(
            f'line {sheet.lines[fault[0]]}, column "{name}": {fault[1]}; or if it marks a missing '
            "value, name it under `missing`"
        )
    return values
