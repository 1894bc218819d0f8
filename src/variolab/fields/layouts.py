"""Arrangements of sites, and of the targets at which kriging is scored."""

from collections.abc import Sequence

import numpy as np

from variolab.arrays import Array


def lattice(axes: Sequence[Array]) -> Array:
    """Return every combination of the coordinates along `axes`; the last axis varies fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def grid(shape: Sequence[int], spacing: float, origin: float = 0) -> Array:
    return lattice([origin + spacing * np.arange(count) for count in shape])


def uniform(count: int, extent: Sequence[float] | Array, rng: np.random.Generator) -> Array:
    return rng.random((count, len(extent))) * np.array(extent)


def clustered(
    count: int, extent: Sequence[float], clusters: int, spread: float, rng: np.random.Generator
) -> Array:
    """Return sites that are shared evenly among uniformly placed centres.

    Their scatter about a centre is normal, with the standard deviation `spread`.
    """
    centres = uniform(clusters, extent, rng)
    return centres[np.arange(count) % clusters] + rng.normal(0, spread, (count, len(extent)))


def half_steps(shape: Sequence[int], count: int, rng: np.random.Generator) -> Array:
    """Return random points of the grid of spacing ½ that are not on the grid of spacing 1."""
    between = np.ones([2 * size - 1 for size in shape], bool)
    between[(slice(None, None, 2),) * len(shape)] = False
    chosen = rng.choice(np.flatnonzero(between), count, replace=False)
    return np.transpose(np.unravel_index(chosen, between.shape)) / 2


def spread_over(low: Array, high: Array, count: int) -> Array:
    """Return points of a Kronecker sequence, which fill a box evenly and never form a grid."""
    steps = np.sqrt([2, 3, 7])[: len(low)]
    return low + (high - low) * (np.outer(np.arange(1, count + 1), steps) % 1)
