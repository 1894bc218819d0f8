"""The regions of a data set: which targets each one holds, and the table of their means."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy

from variolab.arrays import Array, Mask
from variolab.errors import InputError, warn
from variolab.prediction.joint_prediction import JointPrediction

_SUMMARIES = ("mean", "sd", "lower", "upper")
_MAX_NAMES = 5


@dataclass(frozen=True, eq=False)
class Members:
    """The sparse `weights` have a row for each of the `names`, and a column for each target."""

    names: list[str]
    weights: Any

    @property
    def covered(self) -> Mask:
        """Return which targets lie in some region."""
        return self.weights.sum(axis=0) > 0

    def among(self, targets: Mask, areas: Array) -> Self:
        """Keep those of the `targets`, each weighted by the area that it stands for."""
        weights = scipy.sparse.csr_array(self.weights * areas)[:, np.flatnonzero(targets)]
        empty = [name for name, n in zip(self.names, np.diff(weights.indptr), strict=True) if not n]
        if len(empty) == len(self.names):
            raise InputError(
                "no target lies in a region; are the regions in the coordinate system of the data?"
            )
        if empty:
            listed = ", ".join(empty[:_MAX_NAMES]) + (", ..." if len(empty) > _MAX_NAMES else "")
            warn(
                f"{len(empty):,} of the regions hold no target, and get no mean ({listed}); "
                "use a finer grid or more targets"
            )
        return type(self)(self.names, weights)

    def table(self, joint: JointPrediction, realizations: tuple[str, ...]) -> dict[str, list[Any]]:
        """Return the columns of a row for each realization and region, with None for no number."""
        averages = joint.average(self.weights)
        columns: dict[str, list[Any]] = {"region": self.names * len(realizations)}
        if len(realizations) > 1:
            columns["realization"] = [name for name in realizations for _ in self.names]
        for name in _SUMMARIES:
            columns[name] = np.ma.masked_invalid(getattr(averages, name)).ravel().tolist()
        counts = np.zeros(averages.mean.shape, int)
        for part in joint.parts:
            weights = self.weights[:, part.request.targets]
            counts[part.request.realizations] = np.diff(weights.indptr)
        return columns | {"targets": counts.ravel().tolist()}
