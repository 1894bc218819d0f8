"""The keys that say how to read a file of sites. They import no reader."""

from typing import Annotated, Literal

from pydantic import Field

from variolab.options import Options, Text, Texts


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
