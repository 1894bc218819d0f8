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
    `anomalies` subtracts each site's mean over the realizations.
    """

    value: Annotated[Texts, Field(min_length=1)]
    realization: Text | None = None
    covariates: Texts = []  # noqa: RUF012
    classes: Texts = []  # noqa: RUF012
    trend: Literal[0, 1, 2] = 0
    transform: TransformName | None = None
    anomalies: bool = False

    def model_post_init(self, context: object) -> None:
        if self.anomalies and self.transform == "auto":
            raise InputError("anomalies need a transform that you name, not `auto`")
        for name in set(self.classes) & set(self.coords):
            raise InputError(f'"{name}" is a coordinate, so it cannot hold classes')

    @property
    def terms(self) -> list[str]:
        """The columns that make the mean."""
        return [*self.covariates, *(name for name in self.classes if name not in self.covariates)]

    def like(self, path: str) -> "DataFile":
        """Another file with the same columns."""
        return self.model_copy(update={"path": path, "sheet": None})
