"""The keys that say how to read a file. They import no reader."""

from typing import Annotated, Literal

from pydantic import Field

from variolab.errors import InputError
from variolab.options import Options, Text, Texts
from variolab.prediction.transforms import TransformName


class SiteFile(Options):
    """A file with a row for each site, and how to read it."""

    path: Text
    coords: Annotated[Texts, Field(min_length=1, max_length=3)] = ["x", "y"]  # noqa: RUF012
    lonlat: bool | None = None
    crs: Text | None = None
    missing: Texts = []  # noqa: RUF012
    decimal: Literal[".", ","] | None = None
    encoding: Text | None = None
    sheet: Text | None = None


class DataFile(SiteFile):
    """Realizations are several `value` columns, or rows that a `realization` column labels.

    `trend` is the degree of a polynomial in the centred coordinates, which joins the covariates.
    `classes` are covariates that hold classes, even if those are coded as numbers.
    `rasters` are covariates that are images, each by its name; they are sampled at every place.
    `anomalies` subtracts each site's mean over the realizations.
    """

    value: Annotated[Texts, Field(min_length=1)]
    realization: Text | None = None
    covariates: Texts = []  # noqa: RUF012
    classes: Texts = []  # noqa: RUF012
    rasters: dict[Text, Text] = {}  # noqa: RUF012
    trend: Literal[0, 1, 2] = 0
    transform: TransformName | None = None
    anomalies: bool = False

    def model_post_init(self, context: object) -> None:
        if self.anomalies and self.transform == "auto":
            raise InputError("anomalies need a transform that you name, not `auto`")
        for name in set(self.classes) & set(self.coords):
            raise InputError(f'"{name}" is a coordinate, so it cannot hold classes')
        for name in self.rasters.keys() & {*self.coords, *self.value, self.realization}:
            raise InputError(f'"{name}" names a column; give the raster another name')
        if self.rasters and len(self.coords) == 1:
            raise InputError("rasters are images, so they need two coordinates or three")

    @property
    def terms(self) -> list[str]:
        """The covariates that make the mean."""
        return list(dict.fromkeys([*self.covariates, *self.classes, *sorted(self.rasters)]))

    @property
    def term_columns(self) -> list[str]:
        """Those of the `terms` that each file must hold itself."""
        return [name for name in self.terms if name not in self.rasters]

    @property
    def files(self) -> list[str]:
        return [self.path, *self.rasters.values()]

    def like(self, path: str, sheet: str | None) -> "DataFile":
        """Another file with the same columns."""
        return self.model_copy(update={"path": path, "sheet": sheet})


def check_sheets(entry: Options, *keys: str) -> None:
    """Refuse a layer or sheet that is named for one of the `keys`, if that key names no file."""
    for key in keys:
        if getattr(entry, f"{key}_sheet") and not isinstance(getattr(entry, key), str):
            raise InputError(f"`{key}_sheet` needs a file as `{key}`")
