"""What every kind of prediction offers, be it normal, quantiles, draws or a mean alone."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.fields.held_out import Normal
from variolab.prediction.transforms import Transform

# An expected score with no closed form is a sum over these normal scores. Such a sum is exact to
# round-off for a smooth integrand, and good to about four digits where that has a kink.
_SCORES = np.linspace(-8, 8, 641)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) * (_SCORES[1] - _SCORES[0]) / math.sqrt(2 * math.pi)
# A sum takes about this many terms at a time.
_BLOCK = 2**16


class Predictions(ABC):
    """Predictions at (realizations, targets). A score that they say too little for is None.

    They are stored under their `kind`, as their `arrays` and their `constants`.
    """

    kind: ClassVar[str]

    @property
    @abstractmethod
    def mean(self) -> Array:
        """The point predictions."""

    @property
    def sd(self) -> Array | None:
        """The standard deviations, if they are distributions."""
        return None

    @property
    @abstractmethod
    def arrays(self) -> dict[str, Array]:
        """The named matrices that determine them."""

    @property
    def constants(self) -> dict[str, float]:
        return {}

    @classmethod
    @abstractmethod
    def restored(cls, arrays: Mapping[str, Array], constants: Mapping[str, float]) -> Self:
        """Return the predictions that have those `arrays` and `constants`."""

    @property
    def parts(self) -> dict[str, Any]:
        """The keys of the answer with which a user's method would give them."""
        return {"mean": self.mean}

    @abstractmethod
    def shifted(self, shift: Array) -> Self:
        """Return the predictions of the values plus a `shift`."""

    @abstractmethod
    def taken_back(self, transform: Transform) -> Self:
        """Return the predictions of the values whose `transform` these predict."""

    def interval(self, level: float) -> tuple[Array, Array] | None:
        return None

    def crps(self, observed: Array) -> Array | None:
        return None

    def log_score(self, observed: Array) -> Array | None:
        return None

    def expected_crps(self, true: Normal) -> Array | None:
        """Return the mean of the CRPS over the `true` distribution of the value."""
        return None

    def expected_log_score(self, true: Normal) -> Array | None:
        """Return the mean of the log score over the `true` distribution of the value."""
        return None


def normal_mean(function: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
    """Return the mean of a `function` of a standard normal z, whose values have that `shape`.

    The function gets many z at once, along a further first axis.
    """
    total = np.zeros(shape)
    step = max(1, _BLOCK // total.size)
    for start in range(0, len(_SCORES), step):
        block = slice(start, start + step)
        z = _SCORES[block].reshape(-1, *[1] * len(shape))
        total += np.tensordot(_WEIGHTS[block], function(z), 1)
    return total


def integrated_crps(quantile_at: Callable[[Array], Array], true: Normal) -> Array:
    """Return the expected CRPS of the distributions with those quantiles at each normal score.

    It is the mean over p of the quantile loss 2·[(1 − p)·E max(q − Y, 0) + p·E max(Y − q, 0)].
    """

    def loss(z: Array) -> Array:
        quantile = quantile_at(z)
        return true.excess(quantile) + scipy.special.ndtr(-z) * (quantile - true.mean)

    return 2 * normal_mean(loss, true.mean.shape)
