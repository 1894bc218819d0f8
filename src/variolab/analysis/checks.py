"""What the checks of a data set found, as it is stored for the report."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from variolab.datafiles.atomic import write_text
from variolab.empirical.directional import Directional
from variolab.store import paths


@dataclass(frozen=True, eq=False)
class Checks:
    """What the checks found. The `warnings` are about the data and the map, for any estimator."""

    warnings: list[str]
    advice: list[str]
    directional: Directional | None

    def save(self, folder: Path) -> None:
        """Write the checks as JSON. That has no NaN, so a bin with too few pairs has null."""
        arrays = vars(self.directional) if self.directional else {}
        directional = {key: np.ma.masked_invalid(rows).tolist() for key, rows in arrays.items()}
        content = {"warnings": self.warnings, "advice": self.advice, "directional": directional}
        write_text(folder / paths.CHECKS, json.dumps(content, ensure_ascii=False))

    @classmethod
    def read(cls, folder: Path) -> Self:
        content = json.loads((folder / paths.CHECKS).read_bytes())
        arrays = {key: np.array(rows, float) for key, rows in content["directional"].items()}
        directional = Directional(**arrays) if arrays else None
        return cls(content["warnings"], content["advice"], directional)
