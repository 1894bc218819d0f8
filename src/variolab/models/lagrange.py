"""Compiled interpolation through eight evenly spaced nodes.

A *position* counts nodes, and lies between the fourth and the fifth of its eight. A position of 0
is not interpolated: it takes the first node, which stands apart for the distance 0.
"""

import numpy as np

from variolab.arrays import Array
from variolab.compiled import compiled

# Central differences take this step in the position.
_STEP = 1e-3


@compiled(reorder=True)
def values(at_nodes: Array, positions: Array) -> Array:
    """Return each function at the `positions`, from its row of values `at_nodes`.

    With t measured from the middle of its interval, the nodes lie at ±½, ±1½, ±2½ and ±3½. The two
    at ±a have Lagrange's weights (a ± t)·Π(t² − b²)/[2a·Π(a² − b²)], over the other three b.
    """
    result = np.empty((len(at_nodes), len(positions)))
    for i in range(len(positions)):
        if not positions[i] > 0:
            for k in range(len(at_nodes)):
                result[k, i] = at_nodes[k, 0] + positions[i]  # which passes a NaN on
            continue
        interval = np.uintp(positions[i])
        t, first = positions[i] - interval - 0.5, interval - np.uintp(3)
        p1, p2, p3, p4 = t * t - 0.25, t * t - 2.25, t * t - 6.25, t * t - 12.25
        w1, w2 = p2 * p3 * p4 / -144, p1 * p3 * p4 / 240
        w3, w4 = p1 * p2 * p4 / -720, p1 * p2 * p3 / 5040
        before = w4 * (3.5 - t), w3 * (2.5 - t), w2 * (1.5 - t), w1 * (0.5 - t)
        weights = (*before, w1 * (0.5 + t), w2 * (1.5 + t), w3 * (2.5 + t), w4 * (3.5 + t))
        for k in range(len(at_nodes)):
            total = 0.0
            for node in range(8):
                total += weights[node] * at_nodes[k, first + np.uintp(node)]
            result[k, i] = total
    return result


def derivatives(at_nodes: Array, positions: Array) -> Array:
    """Return each function's derivative in the position. It needs one more node on either side."""
    step = _STEP * (positions > 0)
    return (values(at_nodes, positions + step) - values(at_nodes, positions - step)) / (2 * _STEP)
