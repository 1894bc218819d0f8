"""Predictions that are a mean alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from variolab.arrays import Array
from variolab.prediction.base import Predictions
from variolab.prediction.transforms import Transform


@dataclass(frozen=True, eq=False)
class PointPrediction(Predictions):
    """Predicted means, with no distribution to score."""

    kind = "points"

    points: Array

    @property
    def mean(self) -> Array:
        return self.points

    @property
    def arrays(self) -> dict[str, Array]:
        return {"mean": self.points}

    @classmethod
    def restored(cls, arrays: Mapping[str, Array], constants: Mapping[str, float]) -> Self:
        return cls(arrays["mean"])

    def shifted(self, shift: Array) -> Self:
        return type(self)(self.points + shift)

    def taken_back(self, transform: Transform) -> Self:
        """Take each mean back as if it were a median."""
        return type(self)(transform.inverse(self.points))
