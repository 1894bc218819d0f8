"""Parameters by name, and their place in the one vector that an optimiser moves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from variolab.arrays import Array

Parameters = Mapping[str, Any]
"""Names, with a number or a one-dimensional array each."""


@dataclass(frozen=True, eq=False)
class ParameterBounds:
    """The bounds of a parameter, and the most that it may change in one step.

    While it is over a standard error above `low`, a step covers at most the share `fall` of the way
    there. That suits a variance, near whose bound the likelihood is far from quadratic.
    """

    low: float | Array = -math.inf
    high: float | Array = math.inf
    stride: float | Array = math.inf
    fall: float = 1.0


@dataclass(frozen=True, eq=False)
class SearchResult:
    """Parameters, and the log-likelihood there."""

    parameters: Parameters
    value: float


class Packing:
    """A vector of the parameters that have `bounds`. The others stay as they are in `start`."""

    def __init__(self, start: Parameters, bounds: Mapping[str, ParameterBounds]) -> None:
        self._start = start
        self.names: list[str] = []
        self._places: dict[str, slice | int] = {}
        for name in bounds:
            first = len(self.names)
            is_vector = isinstance(start[name], np.ndarray | list)
            self.names += [name] * (len(start[name]) if is_vector else 1)
            self._places[name] = slice(first, len(self.names)) if is_vector else first
        self.low = self.pack({name: bound.low for name, bound in bounds.items()})
        self.high = self.pack({name: bound.high for name, bound in bounds.items()})
        self.stride = self.pack({name: bound.stride for name, bound in bounds.items()})
        self.fall = self.pack({name: bound.fall for name, bound in bounds.items()})

    def pack(self, parameters: Parameters) -> Array:
        vector = np.empty(len(self.names))
        for name, place in self._places.items():
            vector[place] = parameters[name]
        return vector

    def within(self, vector: Array) -> Array:
        return np.minimum(np.maximum(vector, self.low), self.high)

    def step_bounds(self, vector: Array, information: Array) -> tuple[Array, Array]:
        """Return the least and the greatest step from `vector`."""
        down, up = vector - self.low, self.high - vector
        is_far = information.diagonal() > 1 / np.maximum(down, 1e-150) ** 2
        down = np.where(is_far, self.fall * down, down)
        return -np.minimum(down, self.stride), np.minimum(up, self.stride)

    def unpack(self, vector: Array) -> Parameters:
        return {**self._start, **{name: vector[place] for name, place in self._places.items()}}
