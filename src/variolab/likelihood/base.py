"""The interface of a likelihood, whichever way it is computed.

A likelihood names the `lags` at which it needs the covariance. An estimator supplies the covariance
there and, to climb, its slopes in each parameter. So neither knows how the other works.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from variolab.arrays import Array, Indices
from variolab.likelihood.anisotropy_transform import AnisotropyTransform

Jacobian = Mapping[str, Array]
"""For each parameter, the covariance's derivative at the lags; a row for each entry of a vector."""


@dataclass(frozen=True, eq=False)
class Score:
    """The gradient of a log-likelihood, and its information. `names` has each row's parameter."""

    names: Sequence[str]
    gradient: Array
    information: Array

    @classmethod
    def named(
        cls,
        slopes: Jacobian,
        stretches: int,
        with_nugget: bool,
        gradient: Array,
        information: Array,
    ) -> "Score":
        """From rows in the order of the arguments. A nugget's row that is not wanted is dropped."""
        names = [name for name, x in slopes.items() for _ in range(len(x) if x.ndim > 1 else 1)]
        names += ["stretch"] * stretches + ["nugget"] * with_nugget
        return cls(names, gradient[: len(names)], information[: len(names), : len(names)])

    def in_logs(self, name: str, value: float) -> "Score":
        """With the parameter `name`, which has that `value`, replaced by its log, "log_<name>"."""
        row, names = self.names.index(name), list(self.names)
        rates = np.ones(len(names))
        rates[row], names[row] = value, f"log_{name}"
        return Score(names, rates * self.gradient, rates[:, None] * rates * self.information)

    def of(self, names: Sequence[str]) -> "Score":
        """For these parameters alone, in this order."""
        rows = _rows(tuple(self.names), tuple(names))
        return Score(names, self.gradient[rows], self.information.take(rows, 0).take(rows, 1))


def in_use(by_lag: Array, rows: range) -> Array:
    """Return the first entry along the last axis, which is for the lag 0, and those of `rows`."""
    if len(rows) + 1 == by_lag.shape[-1]:
        return by_lag
    return np.concatenate([by_lag[..., :1], by_lag[..., rows.start : rows.stop]], axis=-1)


@lru_cache(64)
def _rows(own: tuple[str, ...], wanted: tuple[str, ...]) -> Indices:
    return np.array(
        [k for name in dict.fromkeys(wanted) for k in range(len(own)) if own[k] == name]
    )


class Evaluation(ABC):
    """The log-likelihood `value` at one covariance; −∞ if that is not positive definite.

    `best_multiple` is the multiple of this covariance that fits best, and `best_value` the
    log-likelihood there.
    """

    value = best_value = -math.inf
    best_multiple = 1.0

    def _settle(self, constant: float, squares: float, freedom: int) -> None:
        """From value = constant − ½·squares, a sum of `freedom` squared whitened residuals."""
        self.value = constant - squares / 2
        self.best_multiple = squares / freedom
        self.best_value = self.value + (squares - freedom * (1 + math.log(self.best_multiple))) / 2

    def times(self, multiple: float) -> "Evaluation":
        """Return the point at that `multiple` of this covariance and nugget."""
        raise NotImplementedError

    @abstractmethod
    def score(self, slopes: Jacobian, with_nugget: bool) -> Score:
        """In the parameters of `slopes`, in the "stretch" if any, and perhaps in the "nugget"."""


class Likelihood(ABC):
    """Of (realizations, sites) values: with a known mean, or else a drift for each realization.

    The values are divided by `scale`, and covariances are in those units. Log-likelihoods are in
    the original ones, in the form of R's nlme. `freedom` counts the values, less the coefficients
    that are integrated out. `neighbours` is 0 if the likelihood is exact.
    """

    lags: Array
    scale: float
    freedom: int
    neighbours = 0

    @abstractmethod
    def at(
        self, covariance: Array, nugget: float, stretch: AnisotropyTransform | None = None
    ) -> Evaluation:
        """For the `covariance`, without the nugget, at the lags that are `in_use`."""

    def rows(self, stretch: AnisotropyTransform | None = None) -> range:
        """Return which of the `lags`, besides the first, are in use after that `stretch`."""
        return range(1, len(self.lags))

    def white_noise_value(self) -> float:
        """Return the greatest log-likelihood that the values have if they are independent."""
        return self.at(np.zeros(1 + len(self.rows())), 1.0).best_value

    def coarser(self) -> "Likelihood | None":
        """A cheaper likelihood, of a part of the data, whose maximum is a good place to start."""
        return None

    def suited_to(self, stretch: AnisotropyTransform) -> "Likelihood":
        """This likelihood, approximated as well as it can be near that `stretch`."""
        return self

    def tolerance(self, exact: float) -> float:
        """The least gain that is worth a step, where `exact` would be for an exact likelihood."""
        return exact

    def announce(self, task: str) -> None:  # noqa: B027 - most have nothing to say
        """Log the start of a climb, if this likelihood is one that takes long."""
